"""The delivery curve, and the choice of a cost curve where the user gives none."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..basics.arrays import Array
from ..errors import MteError, check_type
from ..experiment.effects import effects_of, has_spend
from ..experiment.lift import NO_PEOPLE
from ..experiment.results import Experiment, check_experiment
from .axis import KNOTS, SplineCurve
from .cell_costs import check_spend, cost_through_cells, no_curve, spend_is_plausible
from .costs import Cost, PlannerCost
from .points import DeliveryPoints, column
from .posterior import Deliveries, deliveries


class DeliveryCurve(PlannerCost):
    """What each spend per person buys: reach, which has a ceiling, impressions and frequency.

    `fit_cost` makes one from results or a forecast. As a cost curve, it is the mean of the
    deliveries that fit its points.

    Args:
        points: Each has a spend, a reach and impressions, all per person, and then the people in
            its cell. A 0 stands for a reach or impressions that are not known, and for the people
            of a planner's point.

    Examples:
        >>> curve = mte.fit_cost(mte.example("study11"))
        >>> reach, ads = curve.reach_at(0.05), curve.impressions(0.05)
        >>> print(f"{reach:.0%} reached, with {ads / reach:.0f} ads each")
        59% reached, with 11 ads each
    """

    def __init__(self, points: Sequence[Sequence[float]] | DeliveryPoints) -> None:
        observed = (
            points if isinstance(points, DeliveryPoints) else DeliveryPoints.from_points(points)
        )
        found = deliveries(observed)
        reach = found.reach.mean(axis=0)[1:]
        # Each step must add a little, or a reach would not say which budget it stands for.
        reach = np.minimum(reach, 1 - 1e-5) * (1 + 1e-5 * KNOTS[1:])
        super().__init__(found.axis.spend(KNOTS[1:]), reach, audience=1)
        self._deliveries = found

    def __repr__(self) -> str:
        count = len(self._deliveries.observed.items)
        return f"<DeliveryCurve through {count} points, up to a reach of {self.max_reach:.3g}>"

    @property
    def points(self) -> tuple[tuple[float, ...], ...]:
        """What the curve was fitted to."""
        return tuple(map(astuple, self._deliveries.observed.items))

    @property
    def scale(self) -> float:
        """The scale of the `PowerCost` that is nearest to the curve over its points."""
        return float(np.exp(self._power_law[1]))

    @property
    def power(self) -> float:
        """That PowerCost's power."""
        return float(self._power_law[0])

    @cached_property
    def _power_law(self) -> Array:
        spend = column(self._deliveries.observed.items, "spend")
        spend = np.geomspace(spend[0] / 1.1, spend[-1], 9)
        return np.polyfit(np.log(self.reach_at(spend)), np.log(spend), 1)

    @cached_property
    def _shown(self) -> SplineCurve:
        return SplineCurve(self._deliveries.impressions.mean(axis=0))

    def reach_at(self, spend: ArrayLike) -> Array:
        """The reach that a spend buys.

        Args:
            spend: Money per audience member.

        Returns:
            The fraction of the audience reached; `max_reach` for any spend beyond the curve's end.
        """
        return self.inverse(np.minimum(spend, self.budgets[-1]))

    def impressions(self, spend: ArrayLike) -> Array:
        """The ads that a spend buys.

        Args:
            spend: Money per audience member.

        Returns:
            Ads per audience member, reached or not. Divide by `reach_at` for the frequency.
        """
        shown = self._shown.integral(self._deliveries.axis.position(spend))
        return np.maximum(shown, self.reach_at(spend))


def deliveries_of(curve: DeliveryCurve) -> Deliveries:
    """The deliveries behind a curve."""
    return curve._deliveries


def forecast_in(cost: Cost) -> PlannerCost | None:
    """The planner's points that `cost` is, or that it was fitted to; None if there are none."""
    if not isinstance(cost, DeliveryCurve):
        return cost if isinstance(cost, PlannerCost) else None
    planned = [item for item in deliveries_of(cost).observed.items if not item.people]
    if len({item.reach for item in planned}) < 2:
        return None
    with suppress(MteError):  # a delivery curve smooths over points that make no curve themselves
        return PlannerCost(column(planned, "spend"), column(planned, "reach"), audience=1)
    return None


@lru_cache(maxsize=64)
def delivery_curve(observed: DeliveryPoints) -> DeliveryCurve:
    """The curve that fits these points."""
    return DeliveryCurve(observed)


def delivery_of(data: Experiment | None, forecast: PlannerCost | None = None) -> DeliveryCurve:
    """One segment's delivery curve in money, or a refusal that asks for a cost curve."""
    if data is not None:
        check_spend(data)
    observed = DeliveryPoints.of(data, forecast)
    if observed is None or not observed.in_money:
        raise no_curve(
            "The data give no cell's spend, so they do not say what reach costs. The test's "
            "own spend would settle that."
        )
    return delivery_curve(observed)


def cost_with_forecast(data: Experiment, forecast: PlannerCost) -> Cost | dict[str, Cost]:
    """The curve of the cells' spend and a planner's points together, one for each segment.

    Cells that give no plausible spend have nothing to add to the points.
    """

    def of(part: Experiment) -> Cost:
        is_priced = has_spend(part) and spend_is_plausible(part)
        return delivery_of(part, forecast) if is_priced else forecast

    return {name: of(data.segment(name)) for name in data.segments} or of(data)


def cost_for_reach(data: Experiment) -> Cost:
    """The cost curve of the paper's methods: a law through the cells, where they give one."""
    return cost_through_cells(data) or delivery_of(data)


def fit_cost(data: Experiment | None, forecast: PlannerCost | None = None) -> Cost:
    """The cost curve that a test's cells, a planner's forecast, or both together imply.

    Args:
        data: An experiment whose cells have spend, or None to use the forecast alone.
        forecast: A planner's points, as `read_forecast` gives them.

    Returns:
        Usually a `DeliveryCurve`, which has a ceiling on reach. Cells of different reach with no
        impressions and no forecast give the paper's kind of curve: a power law that fits each cell
        to within 3%, or else a curve through them. Passed to `decide` with the same results, a
        curve without a forecast gives the same decision as none.

    Examples:
        >>> cost = mte.fit_cost(mte.example("three_cells"))
        >>> print(f"{cost.scale:.2f} × reach ** {cost.power:.1f}")
        0.30 × reach ** 2.0
    """
    if forecast is not None:
        check_type("forecast", forecast, PlannerCost, "a PlannerCost, as read_forecast gives")
    if data is None and forecast is not None:
        return delivery_of(None, forecast)
    data = check_experiment(data)
    if len(data.segments) > 1:
        raise MteError("Each segment has its own cost curve. Fit data.segment(name) instead.")
    if forecast is not None and not data.has_people:
        raise MteError(f"{NO_PEOPLE} A planner's forecast is for people, so leave it out.")
    if forecast is not None and data.assigned_doses:
        raise MteError(
            "Each piece has its price, so a planner's forecast adds nothing. Leave it out."
        )
    if forecast is None and not (effects_of(data).groups.impressions > 0).any():
        return cost_for_reach(data)
    return delivery_of(data, forecast)
