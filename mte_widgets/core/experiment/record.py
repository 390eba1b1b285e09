"""Each cell's effect: the one record between every kind of results and the curve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array


class Doses(NamedTuple):
    """A test's groups, cells and controls alike, with what each was given per member.

    A figure is 0 for a group without ads, and NaN where the results leave it out.
    """

    names: tuple[str, ...]
    is_cell: NDArray[np.bool_]
    size: Array
    spend: Array
    reach: Array
    impressions: Array

    @property
    def ran_ads(self) -> NDArray[np.bool_]:
        """Whether anyone in each saw an ad."""
        return self.reach != 0

    @property
    def is_tested(self) -> NDArray[np.bool_]:
        """Whether each was given a budget: a cell that ran ads, or a control that spent."""
        return self.ran_ads & (self.is_cell | (self.spend > 0))


@dataclass(frozen=True, eq=False)
class CellEffects:
    """What ads added in each cell of one test, against its control and with no prior.

    A *member* is a person or, where the results count none, the whole market, so that a cell's
    size is its share. If a dose d of ads adds g(d) per member, the record says that

        effect ~ Normal(contrast @ g(dose of each group), covariance)

    Arrays are per member. They have a row for each cell that has a control to be compared with,
    in order of dose, so nothing depends on the order in which the cells were given.

    Attributes:
        groups: Every group, with its dose.
        contrast: (cells, groups). A row has 1 at its cell, and weights that add up to −1 at the
            cell's controls.
        effect: The cell's outcome, less its controls'.
        baseline: Its controls' outcome; NaN if unknown.
        reached_baseline: The part of that which is owed to people whom the cell reached, or NaN.
        errors: (3 × cells, 3 × cells). The covariance of those three, one after another.
        audience: The members whom the test stands for, controls included.
        has_people: Whether members are people.
        has_control: False where the cell with the lowest dose had to stand in for one.
        scale: The outcome per member that a lift of 100% adds; None without a baseline.
        variance: That of one member's outcome, which says how noisy another test would be.
        events: The observations per member that carry a mean, such as conversions. It is
            infinite where the errors were stated, and so need no such check.
        usual_spend: What a member would have spent with no test, where the results show it.
    """

    groups: Doses
    contrast: Array
    effect: Array
    baseline: Array
    reached_baseline: Array
    errors: Array
    audience: float
    has_people: bool
    has_control: bool
    scale: float | None
    variance: float
    events: float
    usual_spend: float | None = None

    @property
    def covariance(self) -> Array:
        """Of the errors in `effect`."""
        return self.errors[: len(self.effect), : len(self.effect)]

    @cached_property
    def cells(self) -> NDArray[np.intp]:
        """Each row's place among the groups."""
        return self.contrast.argmax(axis=1)

    @property
    def names(self) -> list[str]:
        """Each row's cell."""
        return [self.groups.names[cell] for cell in self.cells]

    @property
    def size(self) -> Array:
        """Each row's members."""
        return self.groups.size[self.cells]

    @cached_property
    def control_spend(self) -> Array:
        """What each row's controls spent per member. Ads that leaked into one cost it nothing."""
        return np.maximum(-self.contrast, 0) @ np.nan_to_num(self.groups.spend)

    @property
    def extra_spend(self) -> Array:
        """What each cell spent beyond its controls, per member: below 0 if it spent less."""
        return self.groups.spend[self.cells] - self.control_spend

    @property
    def mean_baseline(self) -> float:
        """The controls' outcome per member, over all cells; NaN if unknown."""
        return float(self.size @ self.baseline / self.size.sum()) if len(self.size) else np.nan
