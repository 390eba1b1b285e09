"""A verdict in words, the same in Python, at a terminal, on the screen and in the report."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

from ..diagnostics.contributions import finding_of, in_a_sentence
from ..experiment.effects import lacks_holdout
from ..fit.fit import Fit, Interval
from ..market.market import Market
from ..market.measured import measured_total
from ..scenarios import Priced, gain_of
from ..text import chance, listing, money, percent, pieces, significant
from .departure import WHO, Departure, added_in_test
from .payoff import Payoff
from .verdict import CONVINCED, SURE, WORTH_MOVING, Verdict


def _budget(scenario: Priced, currency: str) -> str:
    return money(scenario.budget, currency) if scenario.budget else "nothing"


def _has_gains(verdict: Verdict) -> bool:
    """Whether a gain over today's budget means anything."""
    return verdict.is_comparable and not verdict.flaw


def _moves(verdict: Verdict) -> bool:
    """Whether the best guess is expected to gain enough to be called a move."""
    gain = verdict.best.profit - verdict.today.profit
    return _has_gains(verdict) and gain >= WORTH_MOVING * verdict.stake


def _from_split(verdict: Verdict) -> float:
    """What today's total would gain if it were split as well as it can be."""
    return verdict.resplit.profit - verdict.today.profit if _has_gains(verdict) else 0.0


def _resplits(verdict: Verdict, move: Priced) -> bool:
    """Whether a move owes enough to a better split that the total alone would mislead."""
    return bool(move.budget) and _from_split(verdict) >= WORTH_MOVING / 2 * verdict.stake


def _leaning(verdict: Verdict, currency: str) -> str:
    today, best, per = verdict.today, verdict.best, verdict.today.period.per
    now, guess, gain = money(today.budget, currency), _budget(best, currency), gain_of(best, today)
    if not _has_gains(verdict):
        return f"Unclear whether to change the budget of {now}{per}: the best guess is {guess}."
    if not _moves(verdict):
        return f"Unclear, but leaning toward keeping the budget near {now}{per}."
    way = "a raise" if best.budget > today.budget else "a cut"
    split = " with a new split" * _resplits(verdict, best)
    return (
        f"Unclear, but leaning toward {way} from {now} to {guess}{per}{split}, for an expected "
        f"gain of {money(gain.mean, currency)} (chance of a gain: {chance(gain.chance)})."
    )


def headline(verdict: Verdict, likely: Callable[[], Interval], currency: str) -> str:
    """The verdict in one sentence. An unclear one adds where the best budget is `likely` to be."""
    today, step, per = verdict.today, verdict.step, verdict.today.period.per
    now = money(today.budget, currency)
    if verdict.kind == "keep":
        within = " within the cap" * math.isfinite(verdict.cap)
        return (
            f"Keep the budget at {now}{per}: the chance is {chance(verdict.chance_to_keep)} that "
            f"no other{within} would gain more than {money(verdict.tolerated, currency)}."
        )
    if step is None:
        span = best_range(likely(), verdict.best, verdict.cap, currency)
        return _leaning(verdict, currency) + f" {span}" * (not verdict.flaw)
    gain = gain_of(step, today)
    move = f"from {now}{per} to nothing"
    if step.budget:
        move = f"from {now} to {money(step.budget, currency)}{per}"
        move += " and split it anew" * _resplits(verdict, step)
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
    """Today's budget and one other, by name: the step if a move is firm, or else the best guess."""
    if verdict is None:
        return {"Best budget": best}
    found = {"Today": verdict.today}
    if verdict.step is not None:
        found["Recommended"] = verdict.step
    elif _budget(verdict.best, "") != _budget(verdict.today, ""):
        found["Best guess"] = verdict.best
    return found


def side_by_side(verdict: Verdict | None, best: Priced) -> list[tuple[str, ...]]:
    """A table with a column for each of `budgets`, header first."""
    named, currency, period = budgets(verdict, best), best.currency, best.period
    interval, sent = f"{percent(best.level)} interval", "Pieces" if best.is_mailed else "Ads"

    def column(it: Priced) -> dict[str, str]:
        spends = bool(it.budget)
        found = {
            f"Budget{period.per}": money(it.budget, currency),
            f"Reach{period.per_test}": "" if it.reach is None else percent(it.reach),
            f"{sent} per person reached{period.per_test}": significant(it.frequency, 2)
            if it.frequency
            else "",
            f"Extra profit{period.per}": money(it.profit, currency),
            interval: f"{money(it.low, currency)} to {money(it.high, currency)}" * spends,
            "Chance of a profit": chance(it.chance_of_profit) * spends,
        }
        if verdict is not None and not verdict.is_comparable and it is verdict.today:
            return dict.fromkeys(found, "") | {f"Budget{period.per}": money(it.budget, currency)}
        if verdict is not None and _has_gains(verdict):
            gain, moves = gain_of(it, verdict.today), it is not verdict.today
            found["Gain over today"] = money(gain.mean, currency) * moves
            found["Chance of a gain"] = chance(gain.chance) * moves
        return found

    columns = [column(it) for it in named.values()]
    rows = [(label, [it[label] for it in columns]) for label in columns[0]]
    return [("", *named), *((label, *(it or "–" for it in row)) for label, row in rows if any(row))]


def mailing_plan(plan: Priced, market: Market, verdict: Verdict | None) -> str:
    """The pieces for each segment, in a sentence."""
    names = defaultdict(list)
    for segment, dose in zip(market.segments, plan.allocation.tolist(), strict=True):
        names[dose].append(segment.name or "")
    parts = []
    for dose, who in sorted(names.items(), reverse=True):
        whom = listing(who) if len(who) < 6 else f"{len(who)} segments"
        whom = "everyone" if len(names) == 1 else whom
        parts.append(f"{pieces(dose)} each to {whom}" if dose else f"nothing to {whom}")
    cost = money(plan.budget, plan.currency) + plan.period.per
    said = f"{'; '.join(parts)}{plan.period.per_test}. That costs {cost}"
    lead = "The best guess is to send" if verdict and verdict.kind == "unclear" else "Send"
    return f"{lead} {said if plan.budget else 'nothing'}."


def without_today(best: Priced, fit: Fit, currency: str) -> str:
    """The most profitable budget in one sentence, which a weak test may offer only as a guess."""
    said = best.summary(currency)
    if finding_of(fit) != "weak":
        return said
    return f"The test is too small to tell, so this is only a guess. {said}"


def reasons(
    verdict: Verdict | None,
    best: Priced,
    payoff: Payoff | None,
    fit: Fit,
    departure: Departure | None,
) -> list[str]:
    """What stands behind the headline, a sentence or two at a time."""
    shown = [payoff.summary()] if payoff and payoff.overall.spend else []
    if pooled := in_a_sentence(fit):
        shown = [pooled, *(f"Taken alone, {it[0].lower()}{it[1:]}" for it in shown)]
    if departure:
        shown.append(departure.sentences())
    if lacks_holdout(fit.data):
        shown.append(
            "Every group saw ads, so the test measures what one budget gains over another. Extra "
            "profit is against no ads at all, and rests on the curve's assumed shape."
        )
    if verdict is None:
        bad, loss = percent((1 - best.level) / 2), money(-best.low, best.currency)
        risk = [f"In the worst {bad} of cases, this budget loses at least {loss}."] * (best.low < 0)
        return [*risk, "To say whether to spend more or less takes today's budget.", *shown]
    if payoff and payoff.overall.spend and not lacks_holdout(fit.data):
        shown += _spread_evenly(verdict)
    return [*_how_sure(verdict), *_stakes(verdict), *shown]


def _spread_evenly(verdict: Verdict) -> list[str]:
    """Said where today's budget is the test's spend, and yet earns clearly more or less."""
    has_worths = any(it.worth != 1 for it in verdict.market.segments)
    if has_worths or verdict.parts or verdict.market.conditions.clause:  # these have a say too
        return []
    today, spend = verdict.today, measured_total(verdict.market).spend
    fitted = verdict.terms.value * added_in_test(verdict.market) - spend
    if (
        not math.isclose(spend, today.budget, rel_tol=0.1)
        or abs(fitted - today.profit) <= 0.1 * spend
    ):
        return []
    how = "split between segments as well as it can be"
    if len(verdict.market.segments) == 1 or verdict.market.is_idle:
        whole = "audience" if verdict.market.data.has_people else "market"
        how = f"spread evenly over the whole {whole}"
    return [
        f"On the curve, the test's cells earn {money(fitted, today.currency)}. Today's budget "
        f"earns {'more' if today.profit > fitted else 'less'} with about the same money, because "
        f"it is {how}."
    ]


def _how_sure(verdict: Verdict) -> Iterator[str]:
    """What keeps a move from being firm, or how far it convinces the one who doubts it."""
    if verdict.flaw:
        yield (
            f"No verdict is firm, because {verdict.flaw}. The figures here hold only if the groups "
            "were alike after all, so settle that warning first."
        )
        return
    if verdict.is_silent:
        yield (
            "The test is too noisy to bear on the budget: its ads could have returned nothing, or "
            "many times their cost. The best guess is almost all assumption."
        )
        return
    move = verdict.step or verdict.best
    if verdict.kind == "keep" or verdict.is_forced or not _moves(verdict):
        return
    if verdict.is_thin and move.budget > verdict.budget:
        yield "The test has too few conversions to justify more money."
    elif chances := verdict.chances(move):
        name = min(chances, key=lambda name: chances[name])
        odds = f"{WHO[name]}, would give this move a chance of {chance(chances[name])}"
        if verdict.step:
            yield f"Even {odds}."
        elif chances[name] < CONVINCED:
            yield (
                f"{odds[0].upper()}{odds[1:]}. A firm move needs {percent(CONVINCED)} from them, "
                f"and {percent(SURE)} overall."
            )
        else:
            yield f"A firm move needs a chance of {percent(SURE)}."


def _stakes(verdict: Verdict) -> Iterator[str]:
    today, step, best, currency = verdict.today, verdict.step, verdict.best, verdict.today.currency
    if not verdict.is_comparable:
        yield "Today's budget is past the end of the cost curve, so nothing says what it earns."
        return
    if today.chance_of_profit <= 1 - SURE and today.profit < 0 and (step is None or step.budget):
        yield f"Today's budget is expected to lose {money(-today.profit, currency)}."
    if step is not None:
        yield _downside(step, today, "the new budget" if step.budget else "stopping")
    elif verdict.kind == "unclear" and _moves(verdict):
        yield _downside(best, today, "the best guess")
    elif "Best guess" in budgets(verdict, best) and not verdict.flaw:
        yield (
            f"The best guess is to spend {_budget(best, currency)}, but that is expected to add "
            f"only {money(best.profit - today.profit, currency)}."
        )
    if _resplits(verdict, verdict.lead) and verdict.kind != "keep":
        yield (
            f"Today's total, split between the segments as well as it can be, would by itself "
            f"gain {money(_from_split(verdict), currency)}."
        )
    if verdict.is_capped and not verdict.is_forced:
        yield f"The cap of {money(verdict.cap, currency)} rules out any larger budget."


def best_range(found: Interval, best: Priced, cap: float, currency: str) -> str:
    """Where the truly best budget lies, from `Decision.budget_range`."""
    low, high = (money(end, currency) for end in (found.low, found.high))
    within = " within the cap" * (found.high >= cap * (1 - 1e-6))
    place = f"is {low}" if low == high else f"lies between {low} and {high}"
    return f"The truly best budget{within} probably {place} ({percent(best.level)} interval)."


def _downside(choice: Priced, today: Priced, name: str) -> str:
    gain, bad = gain_of(choice, today), percent((1 - choice.level) / 2)
    amount = money(abs(gain.low), choice.currency)
    if gain.low < 0:
        return f"In the worst {bad} of cases, {name} does at least {amount} worse than today."
    return f"In all but the worst {bad} of cases, {name} does at least {amount} better than today."
