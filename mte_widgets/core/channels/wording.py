"""A split in words, the same in Python, at a terminal, on the screen and in the report."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from ..decision.verdict import WORTH_MOVING
from ..scenarios import Gain, Scenario
from ..text import chance, listing, money, percent, whole_money
from .allocator import Allocator
from .next_tests import strength

ASSUMPTION = (
    "This assumes that channels do not interact: spending on one changes nothing that another "
    "adds, and no conversion is counted in two."
)

_SOURCES = {"test": "test's", "control": "control's", "usual": "regions' usual", "sheet": "sheet's"}


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each channel's budget under a `ceiling`, and what the `whole` earns and gains."""

    allocator: Allocator
    budgets: Mapping[str, float]
    ceiling: float | None
    whole: Scenario
    gain: Gain | None
    is_firm: Callable[[], bool]  # slow, and the table does not need it

    def money(self, amount: float) -> str:
        return money(amount, self.allocator.currency)

    def span(self, low: float, high: float) -> str:
        return f"{percent(self.whole.level)} interval {self.money(low)} to {self.money(high)}"

    @property
    def unspent(self) -> float:
        left = (self.ceiling or 0) - self.whole.budget
        return left if left > 1e-3 * self.whole.budget else 0.0

    @property
    def is_as_today(self) -> bool:
        """Whether today's split keeps the limits, and no move from it is worth making."""
        today, channels = self.allocator.today or {}, self.allocator.channels
        if self.gain is None or self.gain.mean > WORTH_MOVING * self.gain.alternative.budget:
            return False
        is_within = all(channels[n].floor <= it <= channels[n].cap for n, it in today.items())
        return is_within and (self.ceiling is None or sum(today.values()) <= 1.001 * self.ceiling)


def headline(it: Outcome) -> str:
    """What to spend, and what that gains."""
    whole, gain, said = it.whole, it.gain, "spend nothing"
    if whole.budget:
        part = f" of the {it.money(it.ceiling or 0)}" * bool(it.unspent)
        said = f"spend {it.money(whole.budget)}{part}{it.allocator.period.per}"
    if gain is None:
        profit = f"{it.money(whole.profit)} ({it.span(whole.low, whole.high)})"
        said += f", for an expected extra profit of {profit}" * bool(whole.budget)
    elif it.is_as_today:
        more = it.money(max(gain.mean, 0))
        said = (
            f"little is expected from a change: the best guess is to {said}, for only {more} more"
        )
    elif gain.mean < 0:
        said += (
            ". Within these limits, even the best split is expected to earn "
            f"{it.money(-gain.mean)} less than today's"
        )
    else:
        said = "the best guess is to " * (not it.is_firm()) + said
        said += (
            f", for an expected gain of {it.money(gain.mean)} over today's split (chance of a "
            f"gain: {chance(gain.chance)})"
        )
    return f"{said[0].upper()}{said[1:]}."


def reasons(it: Outcome) -> Iterator[str]:
    """What stands under the headline, a sentence or two at a time."""
    allocator, whole = it.allocator, it.whole
    if plain := allocator.in_test:
        parts = (f"{it.money(b)} for {name!r}" for name, b in plain.budgets(it.ceiling).items())
        yield f"Under the tests' own conditions, the split would be {', '.join(parts)}."
    yield from _against_today(it)
    weak = [
        name
        for name, decision in allocator.decisions.items()
        if any(warning.code == "weak_test" for warning in decision.fit.warnings)
    ]
    if weak:
        yield f"What goes to {listing(weak)} rests on a test too small to tell whether ads work."
    if it.unspent:
        yield (
            f"{it.money(it.unspent)} is left unspent: within the limits, no channel is expected to "
            "earn it back."
        )
    elif whole.budget < 0.999 * allocator.most:
        yield f"With no ceiling, the best total would be {it.money(allocator.most)}."


def _against_today(it: Outcome) -> Iterator[str]:
    solutions, gain = it.allocator.solutions, it.gain
    if gain is None:
        verdicts = ((name, solution.verdict) for name, solution in solutions.items())
        name, own = next((name, own) for name, own in verdicts if not own or own.unpriced)
        why = "is past the end of its cost curve" if own else "is not known"
        yield f"There is no comparison with today, since the budget of {name!r} today {why}."
        return
    yield f"The gain over today's split is {it.money(gain.mean)} ({it.span(gain.low, gain.high)})."
    if gain.mean > 0 and not it.is_firm() and not it.is_as_today:
        yield (
            "The tests do not settle that this split beats today's. Move toward it in steps, and "
            "test again the channels that change most."
        )
    sources = {name: own.today.source for name, own in solutions.items() if own.today}
    if assumed := [name for name, source in sources.items() if source != "given"]:
        whose = (
            "Each channel's budget"
            if len(assumed) == len(solutions)
            else f"For {listing(assumed)}, the budget"
        )
        spender = " or ".join(sorted({_SOURCES[sources[name]] for name in assumed}, reverse=True))
        yield f"{whose} today is taken to be its {spender} spend, scaled to its audience."


def basis(allocator: Allocator) -> str:
    """The period that amounts are for, and what the split assumes."""
    period = allocator.period
    length = period.length if period.days else "each test's length, so those must be alike"
    clauses: dict[str, list[str]] = {}
    for name, solution in allocator.solutions.items():
        clauses.setdefault(solution.market.conditions.clause, []).append(name)
    each = "; and that ".join(
        f"in {listing(names)}, " * (len(clauses) > 1) + clause
        for clause, names in clauses.items()
        if clause
    )
    assumed = f"It is assumed, not measured, that {each}. " * bool(each)
    return f"Amounts are for {length}. {assumed}{ASSUMPTION}"


def table(
    it: Outcome, parts: Mapping[str, Scenario], returns: Mapping[str, float]
) -> list[tuple[str, ...]]:
    """A row for each channel and one for all; header first."""
    allocator, currency = it.allocator, it.allocator.currency

    def row(today: float | None, budget: float, limit: str, own: Scenario) -> tuple[str, ...]:
        return (
            "–" if today is None else whole_money(today, currency),
            whole_money(budget, currency) + f" ({limit})" * bool(limit),
            it.money(own.profit),
            f"{it.money(own.low)} to {it.money(own.high)}" if budget else "–",
        )

    names = (
        "Channel",
        "Today",
        "New budget",
        "Extra profit",
        f"{percent(it.whole.level)} interval",
    )
    rows: list[tuple[str, ...]] = [(*names, f"Return on the next {money(1, currency)}", "Evidence")]
    for name, own in parts.items():
        channel, budget = allocator.channels[name], it.budgets[name]
        ends = {"floor": channel.floor or math.nan, "cap": channel.cap}
        limit = next(
            (word for word, at in ends.items() if math.isclose(budget, at, rel_tol=1e-6)), ""
        )
        marginal = f"{round(returns[name], 2) or 0:,.2f}".replace("-", "−")
        figures = row(allocator.decisions[name].current_budget, budget, limit, own)
        rows.append((name, *figures, marginal, strength(channel.solution)))
    today = None if allocator.today is None else math.fsum(allocator.today.values())
    return [*rows, ("All channels", *row(today, it.whole.budget, "", it.whole), "", "")]
