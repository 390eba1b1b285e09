"""What the screens and the report read off a fit or a decision, beyond its public figures."""

from __future__ import annotations

import math

import numpy as np

from ..basics.arrays import Array
from ..decision.decision import Decision, solution_of
from ..delivery.curve import DeliveryCurve
from ..delivery.points import frequencies
from ..diagnostics.contributions import weighed
from ..fit.fit import Fit, posterior_of, tested_range, tested_reaches, tested_spends
from ..scenarios import ProfitCurve, Scenario
from ..text import significant


def tested_frequency(fit: Fit) -> list[str]:
    """The cells' least and most ads per person reached, in words: one if alike, or none."""
    found = [ads for test, weight in weighed(fit) if test and weight for ads in frequencies(test)]
    return list(dict.fromkeys(significant(end(found), 2) for end in (min, max) if found))


def last_reach(fit: Fit) -> float:
    """Where one segment's MTE stops being worth drawing: with repeats, at twice the top spend."""
    delivery = repeats_delivery(fit)
    if delivery is None:
        return 1.0
    most = float(delivery.reach_at(2 * tested_spends(fit)[-1]))
    return max(most, tested_range(fit)[1])


def repeats_delivery(fit: Fit) -> DeliveryCurve | None:
    """The delivery behind one segment's fit, if its cells' frequency was measured."""
    response = posterior_of(fit).response
    return response.delivery if response and frequencies(fit.data) else None


def repeats_note(fit: Fit) -> str:
    """What the MTE means where frequency was measured; empty otherwise."""
    if not frequencies(fit.data):
        return ""
    cut = any(map(repeats_delivery, fit.segments.values() or [fit]))
    return (
        "A budget that reaches more people can also show more ads to those already reached. This "
        "curve counts what those repeat views add along with each new person, so it can rise "
        "where reach gets hard to buy. It is not the effect of one ad on one person."
    ) + " It stops at the reach that twice the highest tested spend would buy." * cut


def audiences(decision: Decision) -> float | dict[str, float] | None:
    """The decision's audience, or each segment's where they are not split as in the test.

    It is None for a market.
    """
    solution, data = solution_of(decision), decision.fit.data
    if not data.has_people:
        return None
    sizes = {it: it.audience / solution.terms.period.repeats for it in solution.market.segments}
    scale = decision.audience / data.users
    if all(math.isclose(size, scale * it.fit.data.users) for it, size in sizes.items()):
        return decision.audience
    return {str(it.name): size for it, size in sizes.items()}


def tested_reach(decision: Decision) -> Array:
    """The reach of each of `tested_budgets`."""
    only = solution_of(decision).market.segments[0]
    if only.fit.data.has_reach:
        return tested_reaches(only.fit)
    return np.asarray(only.reach(np.minimum(only.cells, only.top)))


def tested_budgets(decision: Decision) -> Array:
    """The budgets that match the cells, rising; infinite past the cost curve's end.

    There are none for segments, which were each tested at budgets of their own.
    """
    if decision.fit.segments:
        return np.empty(0)
    only = solution_of(decision).market.segments[0]
    budgets = only.audience * only.spend(np.minimum(only.cells, only.top))
    return np.where(only.cells <= only.top * (1 + 1e-9), budgets, np.inf)


def untested(cells: Array, end: float) -> list[tuple[float, float]]:
    """The stretches from 0 to `end` on either side of the rising `cells`."""
    sides = [(0.0, min(cells[0], end)), (cells[-1], end)] if len(cells) else []
    return [(float(start), float(stop)) for start, stop in sides if start < stop]


def next_unit(curve: ProfitCurve, audience: float) -> tuple[Array, Array, Array] | None:
    """Budgets, with the new people and the repeat views that one more unit of money buys at each.

    None without both reach and impressions.
    """
    if curve.reach is None or curve.frequency is None:
        return None
    steps = np.diff(curve.budget)
    real = (steps > 0) & (curve.budget[1:] > curve.budget[-1] / 1000)  # the first cents say little
    new, shown = (
        audience * np.diff(total)[real] / steps[real]
        for total in (curve.reach, curve.reach * curve.frequency)
    )
    return (curve.budget[1:] - steps / 2)[real], new, np.maximum(shown - new, 0)


def by_money(scenario: Scenario) -> bool:
    """Whether the margin is better told as the next unit of money than as the next person."""
    return scenario.reach is None or scenario.frequency is not None
