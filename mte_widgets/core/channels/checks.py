"""Whether channels can share a budget, and whether their limits can be met."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from ..basics.currencies import currencies_differ
from ..decision.decision import Decision, solution_of
from ..decision.solution import Solution
from ..errors import Diagnostic, MteError, check_choice, check_number, check_type
from ..text import listing, money

Limits = Mapping[str, Sequence[float | None]]


def check_decisions(decisions: Any) -> dict[str, Decision]:
    """Return a `decisions` argument as a dict, or refuse it."""
    wanted = 'a dict of each channel\'s decision, such as {"Meta": decision}'
    check_type("decisions", decisions, Mapping, wanted)
    if not decisions:
        raise MteError(f"decisions is empty; it must be {wanted}.")
    for name, decision in decisions.items():
        check_type("A key of decisions", name, str, "a channel's name")
        check_type(f"decisions[{name!r}]", decision, Decision, "a Decision: call decide first")
    solutions = {name: solution_of(decision) for name, decision in decisions.items()}
    check_currencies({name: stated_currency(it) for name, it in solutions.items()})
    dated = [(name, it.terms.period) for name, it in solutions.items() if it.terms.period.days]
    for (first, ours), (second, theirs) in combinations(dated, 2):
        if ours.days != theirs.days:
            raise MteError(
                f"Channel {first!r} has budgets for {ours.length}, but {second!r} for "
                f"{theirs.length}. In each study, set the days that budgets are for to the same "
                "number, and give today's budget for that period."
            )
    return dict(decisions)


def stated_currency(solution: Solution) -> str:
    """Empty where "$" is only the default."""
    currency = solution.terms.currency
    return "" if currency == "$" and not solution.fit.data.currency else currency


def check_currencies(currencies: Mapping[str, str]) -> None:
    """Refuse channels that state different currencies."""
    for (first, ours), (second, theirs) in combinations(currencies.items(), 2):
        if currencies_differ(ours, theirs):
            raise MteError(
                f"Channel {first!r} is in {ours}, but {second!r} is in {theirs}. Convert one's "
                "spend, budgets and value per conversion to the other's currency. If they are "
                "the same currency, write it the same way in both."
            )


def limits_as_pairs(name: str, limits: Any) -> dict[str, tuple[float | None, float | None]]:
    """Return a `limits` argument as a dict of pairs of numbers, or refuse it."""
    check_type(name, limits, Mapping, 'a dict such as {"YouTube": (50_000, 200_000)}')
    pairs = {}
    for channel, pair in limits.items():
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise MteError(
                f"{name}[{channel!r}] is {pair!r}; it must be a floor and a cap, such as "
                "(50_000, 200_000). Either may be None."
            )
        floor, cap = (
            None
            if amount is None
            or (word == "cap" and isinstance(amount, float) and amount == math.inf)
            else check_number(f"The {word} of channel {channel!r}", amount, at_least=0)
            for word, amount in zip(("floor", "cap"), pair, strict=True)
        )
        pairs[channel] = floor, cap
    return pairs


def check_limits(
    solutions: Mapping[str, Solution], limits: Limits | None, currency: str
) -> dict[str, tuple[float, float]]:
    """Each channel's floor and cap, its decision's own cap included."""
    given = limits_as_pairs("limits", {} if limits is None else limits)
    for name in given:
        check_choice("A channel with limits", name, solutions)
    found = {}
    for name, solution in solutions.items():
        floor, cap = given.get(name, (None, None))
        floor, cap = floor or 0.0, math.inf if cap is None else cap
        obstacles = {
            "its cap of {}. Lower the floor or raise the cap.": cap,
            "the budget cap of {} in its own decision. Lower the floor or raise that cap.": (
                solution.cap
            ),
            "the {} at which its cost curve ends. Lower the floor or extend the curve.": (
                solution.market.capacity * (1 + 1e-9)
            ),
        }
        for words, most in obstacles.items():
            if floor > most:
                raise MteError(
                    f"Channel {name!r} has a floor of {money(floor, currency, 9)}, which is above "
                    + words.format(money(most, currency, 9))
                )
        found[name] = floor, min(cap, solution.cap)
    return found


def check_budget(budget: Any, floors: Mapping[str, float], currency: str) -> float:
    """The ceiling on the total, which is infinite if there is none."""
    if budget is None:
        return math.inf
    ceiling, least = check_number("budget", budget, at_least=0), math.fsum(floors.values())
    if least > ceiling * (1 + 1e-12):
        names = [name for name, floor in floors.items() if floor]
        whose = (
            f"floor of {listing(names)} is"
            if len(names) == 1
            else f"floors of {listing(names)} add up to"
        )
        raise MteError(
            f"The {whose} {money(least, currency, 9)}, which is above the budget of "
            f"{money(ceiling, currency, 9)}. Raise the budget or lower a floor."
        )
    return ceiling


def joint_warnings(decisions: Mapping[str, Decision]) -> list[Diagnostic]:
    """What only the channels together show."""
    found = []
    simulated = [name for name, it in decisions.items() if it.fit.data.simulated]
    if 0 < len(simulated) < len(decisions):
        problem = f"The results of {listing(simulated)} are simulated, and compete with real ones."
        found.append(Diagnostic("simulated_channel", problem, "Load real results before you act."))
    for name, decision in decisions.items():
        alike = [other for other, it in decisions.items() if it.fit.data == decision.fit.data]
        if len(alike) > 1 and name == alike[0]:
            problem = (
                f"The channels {listing(alike)} have the same results, and so the same errors."
            )
            remedy = "If one is a copy of another, leave it out."
            found.append(Diagnostic("same_results", problem, remedy))
    return found
