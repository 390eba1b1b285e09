"""What cells and a planner's points say about delivery."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Array
from ..errors import MteError, check_numbers, check_type
from ..experiment.effects import effects_by_segment, effects_of
from ..experiment.record import Doses
from ..experiment.results import Experiment
from .costs import PlannerCost


@dataclass(frozen=True, order=True)
class DeliveryPoint:
    """What one spend per member bought, per member; 0 where it is not known.

    `people` is the size of the cell (in a market, its share), and 0 for a planner's point.
    """

    spend: float
    reach: float = 0.0
    impressions: float = 0.0
    people: float = 0.0


@dataclass(frozen=True)
class DeliveryPoints:
    """In order of spend. Unless `in_money`, impressions stand in for spend, which nobody gave.

    With `is_assigned`, everyone in a cell got its impressions, and no platform chose who.
    """

    items: tuple[DeliveryPoint, ...]
    in_money: bool = True
    is_assigned: bool = False

    @classmethod
    def of(
        cls, data: Experiment | None, forecast: PlannerCost | None = None
    ) -> DeliveryPoints | None:
        """The points of one segment's cells and of a forecast; None if there are none."""
        items, in_money = [], forecast is not None
        if data is not None:
            groups = effects_of(data).groups
            in_money |= bool((groups.spend > 0).any())
            figures = [doses(groups, in_money), groups.reach, groups.impressions, groups.size]
            rows = np.nan_to_num(figures).T[groups.is_tested].tolist()
            items = [DeliveryPoint(*row) for row in rows if row[0]]
        if forecast is not None:
            points = zip(forecast.budgets, forecast.reach, strict=True)
            items += [DeliveryPoint(b / forecast.audience, reach) for b, reach in points if reach]
        is_assigned = data is not None and data.assigned_doses
        return cls(tuple(sorted(items)), in_money, is_assigned) if items else None

    @classmethod
    def from_points(cls, points: Sequence[Sequence[float]]) -> DeliveryPoints:
        """Those of `DeliveryCurve.points`, or a refusal."""
        check_type("points", points, (list, tuple), "a list of points")
        items = []
        for number, point in enumerate(points or [()], 1):
            figures = check_numbers(f"Point {number}", point, at_least=0, at_most=1e30)
            if len(figures) != 4 or not figures[0] or figures[1] > 1 or not any(figures[1::2]):
                raise MteError(
                    f"Point {number} is {list(figures)}. Give a spend above 0, a reach of at most "
                    "1, impressions and people; a planner's point needs its reach."
                )
            items.append(DeliveryPoint(*figures))
        return cls(tuple(sorted(items)))

    @property
    def cells(self) -> tuple[DeliveryPoint, ...]:
        """The points that were measured."""
        return tuple(item for item in self.items if item.people)

    @property
    def has_impressions(self) -> bool:
        """Whether frequency was measured anywhere."""
        return any(item.impressions for item in self.items)

    @property
    def usual(self) -> float:
        """The cells' mean spend per person, or else the planner's middle one."""
        if cells := self.cells:
            return float(np.average(column(cells, "spend"), weights=column(cells, "people")))
        return float(np.median(column(self.items, "spend")))


def frequencies(data: Experiment) -> list[float]:
    """The ads per person reached, in each cell that gives both."""
    parts = [effects.groups for effects in effects_by_segment(data)]
    ratios = [part.impressions[part.is_tested] / part.reach[part.is_tested] for part in parts]
    return [frequency for frequency in np.concatenate(ratios).tolist() if frequency > 0]


def doses(groups: Doses, in_money: bool) -> Array:
    """Each group's spend per member or, unless `in_money`, its impressions; NaN if not given."""
    return groups.spend if in_money else groups.impressions


def column(items: Iterable[DeliveryPoint], name: str) -> Array:
    """One field of each reading."""
    return np.array([getattr(item, name) for item in items], dtype=float)
