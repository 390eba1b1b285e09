"""A verdict in words, the same in Python, at a terminal, on the screen and in the report."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..diagnostics.contributions import finding_of, in_a_sentence, tests_used
from ..experiment.effects import effects_by_segment, lacks_holdout
from ..fit.fit import Fit, Interval, added_in_cells
from ..scenarios import Priced, gain_of
from ..text import chance, money, percent, significant
from .payoff import Payoff
from .verdict import SURE, WORTH_MOVING, Verdict


def _budget(scenario: Priced, currency: str) -> str:
    return money(scenario.budget, currency) if scenario.budget else "nothing"


def headline(verdict: Verdict, fit: Fit, currency: str) -> str:
    """The verdict in one sentence."""
    today, step, per = verdict.today, verdict.step, verdict.today.period.per
    now = money(today.budget, currency)
    if verdict.kind == "keep":
        within = " within the cap" * math.isfinite(verdict.cap)
        return (
            f"Keep the budget at {now}{per}: the chance is {chance(verdict.chance_to_keep)} that "
            f"no other{within} would gain more than {money(verdict.tolerated, currency)}."
        )
    if step is None:
        tests = "these tests do" if tests_used(fit) > 1 else "this test does"
        return f"Unclear: {tests} not settle whether to change the budget of {now}{per}."
    gain = gain_of(step, today)
    move = f"from {now}{per} to nothing"
    if step.budget:
        move = f"from {now} to {money(step.budget, currency)}{per}"
    amount, odds = money(abs(gain.mean), currency), chance(gain.chance)
    if not verdict.is_comparable:
        return f"Cut the budget {move}, because the cap demands it."
    if verdict.is_forced:
        return (
            f"Cut the budget {move}, because the cap demands it: that is expected to "
            f"{'gain' if gain.mean > 0 else 'give up'} {amount}."
        )
    if not step.budget:
        return (
            f"Cut the budget {move}, to avoid an expected loss of {amount} (chance of a loss: "
            f"{odds})."
        )
    return (
        f"{verdict.kind.capitalize()} the budget {move}, for an expected gain of {amount} (chance "
        f"of a gain: {odds})."
    )


def budgets(verdict: Verdict | None, best: Priced) -> dict[str, Priced]:
    """The budgets to show side by side, by name."""
    if verdict is None:
        return {"Best budget": best}
    found = {"Today": verdict.today}
    if verdict.step is not None:
        found["Recommended"] = verdict.step
    if _budget(verdict.best, "") != _budget(verdict.step or verdict.today, ""):
        found["Best guess"] = verdict.best
    return found


def side_by_side(verdict: Verdict | None, best: Priced) -> list[tuple[str, ...]]:
    """A table with a column for each of `budgets`, header first."""
    named, currency, period = budgets(verdict, best), best.currency, best.period
    interval = f"{percent(best.level)} interval"

    def column(it: Priced) -> dict[str, str]:
        spends = bool(it.budget)
        found = {
            f"Budget{period.per}": money(it.budget, currency),
            f"Reach{period.per_test}": "" if it.reach is None else percent(it.reach),
            f"Ads per person reached{period.per_test}": significant(it.frequency, 2)
            if it.frequency
            else "",
            f"Extra profit{period.per}": money(it.profit, currency),
            interval: f"{money(it.low, currency)} to {money(it.high, currency)}" * spends,
            "Chance of a profit": chance(it.chance_of_profit) * spends,
        }
        if verdict is not None and not verdict.is_comparable and it is verdict.today:
            return dict.fromkeys(found, "") | {f"Budget{period.per}": money(it.budget, currency)}
        if verdict is not None and verdict.is_comparable:
            gain, moves = gain_of(it, verdict.today), it is not verdict.today
            found["Gain over today"] = money(gain.mean, currency) * moves
            found["Chance of a gain"] = chance(gain.chance) * moves
        return found

    columns = [column(it) for it in named.values()]
    rows = [(label, [it[label] for it in columns]) for label in columns[0]]
    return [("", *named), *((label, *(it or "–" for it in row)) for label, row in rows if any(row))]


def without_today(best: Priced, fit: Fit, currency: str) -> str:
    """The most profitable budget in one sentence, which a weak test may offer only as a guess."""
    said = best.summary(currency)
    if finding_of(fit) != "weak":
        return said
    return f"The test is too small to tell, so this is only a guess. {said}"


def reasons(verdict: Verdict | None, best: Priced, payoff: Payoff | None, fit: Fit) -> list[str]:
    """What stands behind the headline, a sentence or two at a time."""
    shown = [payoff.summary()] if payoff and payoff.overall.spend else []
    if pooled := in_a_sentence(fit):
        shown = [pooled, *(f"Taken alone, {it[0].lower()}{it[1:]}" for it in shown)]
    if lacks_holdout(fit.data):
        shown.append(
            "Every group saw ads, so the test measures what one budget gains over another. Extra "
            "profit is against no ads at all, and rests on the curve's assumed shape."
        )
    if verdict is None:
        bad, loss = percent((1 - best.level) / 2), money(-best.low, best.currency)
        risk = [f"In the worst {bad} of cases, this budget loses at least {loss}."] * (best.low < 0)
        return [*risk, "To say whether to spend more or less takes today's budget.", *shown]
    if payoff and not pooled:
        shown += _why_profits_differ(verdict, payoff, fit)
    if verdict.kind == "unclear":
        return [*shown, *_stakes(verdict)]
    is_weak = payoff and payoff.overall.finding == "weak" and payoff.paid is None
    is_weak = is_weak and (not pooled or finding_of(fit) == "weak")
    leaning = [_leaning(payoff, fit)] if payoff and is_weak and not verdict.is_forced else []
    return [*_stakes(verdict), *shown, *leaning]


def _why_profits_differ(verdict: Verdict, payoff: Payoff, fit: Fit) -> list[str]:
    """Said only where the test and today's budget spend alike, and yet earn clearly differently."""
    found, today = payoff.overall, verdict.today
    if not found.spend or found.return_on_spend is None or found.finding != "added":
        return []
    measured = found.spend * (found.return_on_spend.mean - 1)
    alike = math.isclose(found.spend, today.budget, rel_tol=0.1) and not lacks_holdout(fit.data)
    if not alike or abs(measured - today.profit) <= 0.1 * found.spend:
        return []
    # The gap has two parts: from the measurement to the fit in the same cells, and on from there.
    added = math.fsum(map(added_in_cells, fit.segments.values() or [fit]))
    fitted = verdict.terms.value * added - found.spend
    why = "it is estimated for that money spread evenly over everyone"
    if abs(fitted - measured) > abs(today.profit - fitted):
        why = (
            "the estimate weighs a noisy result against the method's assumptions, and puts the "
            f"test's profit at {money(fitted, today.currency)}"
        )
    return [
        f"Today's profit differs from the test's own, which was {money(measured, today.currency)}, "
        f"because {why}."
    ]


def _stakes(verdict: Verdict) -> Iterator[str]:
    today, step, currency = verdict.today, verdict.step, verdict.today.currency
    if not verdict.is_comparable:
        yield "Today's budget is past the end of the cost curve, so nothing says what it earns."
        return
    if today.chance_of_profit <= 1 - SURE and today.profit < 0 and (step is None or step.budget):
        yield f"Today's budget is expected to lose {money(-today.profit, currency)}."
    if step is not None:
        yield _downside(step, today, "the new budget" if step.budget else "stopping")
    if "Best guess" in budgets(verdict, verdict.best):
        yield _guess(verdict)
    if verdict.is_capped and not verdict.is_forced:
        yield f"The cap of {money(verdict.cap, currency)} rules out any larger budget."


def best_range(found: Interval, best: Priced, cap: float) -> str:
    """Where the truly best budget lies, from `Decision.budget_range`."""
    low, high = (money(end, best.currency) for end in (found.low, found.high))
    within = " within the cap" * (found.high >= cap * (1 - 1e-6))
    place = f"is {low}" if low == high else f"lies between {low} and {high}"
    return f"The truly best budget{within} probably {place} ({percent(best.level)} interval)."


def _leaning(payoff: Payoff, fit: Fit) -> str:
    said = "So the verdict is firm only with the method's assumptions."
    if effects_by_segment(fit.data)[0].scale is not None:
        said += (
            " By default, these include that most lifts are a few percent, as in published tests."
        )
    lift, earned = payoff.overall.lift, payoff.overall.return_on_spend
    if lift is None or earned is None or not earned.mean:
        return said
    return f"{said} To pay, this test needed a lift of {percent(abs(lift.mean / earned.mean))}."


def _downside(choice: Priced, today: Priced, name: str) -> str:
    gain, bad = gain_of(choice, today), percent((1 - choice.level) / 2)
    amount = money(abs(gain.low), choice.currency)
    if gain.low < 0:
        return f"In the worst {bad} of cases, {name} does at least {amount} worse than today."
    return f"In all but the worst {bad} of cases, {name} does at least {amount} better than today."


def _guess(verdict: Verdict) -> str:
    best, currency = verdict.best, verdict.best.currency
    guess = f"The best guess is to spend {_budget(best, currency)}"
    more = best.profit - (verdict.step or verdict.today).profit
    if verdict.kind == "keep" or more < WORTH_MOVING * verdict.stake:
        return f"{guess}, but that is expected to add only {money(more, currency)}."
    gain = gain_of(best, verdict.today)
    return (
        f"{guess}, for a gain of {money(gain.mean, currency)}. It is only a guess: the chance that "
        f"it does better than today is {chance(gain.chance)}. "
        f"{_downside(best, verdict.today, 'it')}"
    )
