"""Each region's outcome and spend over time, and the part of it that an analysis can use."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from ..errors import Diagnostic
from ..text import counted, listing

MAX_REGIONS, MAX_REGION_PERIODS = 4_000, 5_000_000
# A region that lacks more of the periods before the test, or of those during it, is left out.
_MOST_MISSING = 0.25
_IF_NO_SALES = "If nothing was sold then, add those rows with a 0."


@dataclass(frozen=True, eq=False)
class Panel:
    """Arrays are (regions, periods), with NaN where the table has nothing.

    Attributes:
        regions: Their names.
        outcome: Of the `kind` "count" or "continuous".
        spend: None if the table has none.
        days: Each period's first day, as an ordinal.
        step: The days in a period. It is 0 where each region has one row: there are then two
            periods, a measure of its size and the test.
    """

    regions: tuple[str, ...]
    outcome: Array
    spend: Array | None
    days: NDArray[np.int64]
    step: int
    kind: str = "count"
    simulated: bool = False

    def day(self, period: int, last: bool = False) -> date:
        """A period's first day, or its `last`."""
        return date.fromordinal(int(self.days[period])) + timedelta(last * (self.step - 1))

    def periods(self, kept: slice | NDArray[np.bool_]) -> Panel:
        """With only these periods."""
        spend = None if self.spend is None else self.spend[:, kept]
        return replace(self, outcome=self.outcome[:, kept], spend=spend, days=self.days[kept])

    @property
    def unit(self) -> str:
        """What a period is called."""
        return "week" if self.step == 7 else "day"


def some_regions(names: list[str]) -> str:
    """Up to four by name, and how many more there are."""
    if len(names) <= 4:
        return listing(names)
    return f"{', '.join(map(repr, names[:3]))} and {len(names) - 3:,} more"


def regions_counted(count: int) -> str:
    """Such as "three regions"."""
    return counted(count, "region")


def filled(
    panel: Panel, parts: list[slice], earlier: list[slice]
) -> tuple[Array, NDArray[np.bool_], list[Diagnostic]]:
    """The outcome with no gaps, whether each region can be used, and a warning for each lack.

    A gap gets its region's level in the same one of the `parts`, times that period's over all
    regions, so that nothing is carried from before a test into it. The first part gives each
    region's size. `earlier` ones are filled in too, but rule no region out.
    """
    outcome, is_known = np.nan_to_num(panel.outcome), ~np.isnan(panel.outcome)
    is_whole = np.ones(len(outcome), dtype=bool)
    for part in (*parts, *earlier):
        values, known = outcome[:, part], is_known[:, part]
        level = values.sum(axis=1) / np.maximum(known.sum(axis=1), 1)
        usual = level @ known
        values += ~known * np.outer(level, values.sum(axis=0) / np.where(usual > 0, usual, np.inf))
        is_whole &= (known.sum(axis=1) >= (1 - _MOST_MISSING) * known.shape[1]) | (part in earlier)
    is_usable = is_whole & (outcome[:, parts[0]].sum(axis=1) > 0)
    found = [*_skipped_periods(panel), *_gaps(panel, ~is_known & is_usable[:, None])]
    gaps = f"over a quarter of the {panel.unit}s missing", _IF_NO_SALES
    for lacking, why, remedy in (
        (~is_whole, *(gaps if panel.step else ("a figure missing", "Fill it in."))),
        (is_whole & ~is_usable, "no sales to go by", "Check their rows."),
    ):
        if names := [panel.regions[i] for i in np.flatnonzero(lacking)]:
            was = "was" if len(names) == 1 else "were"
            problem = f"With {why}, {regions_counted(len(names))} {was} left out: "
            found.append(Diagnostic("missing_days", f"{problem}{some_regions(names)}.", remedy))
    return outcome, is_usable, found


def _skipped_periods(panel: Panel) -> list[Diagnostic]:
    skipped = np.diff(panel.days) // (panel.step or 1) - 1
    if not panel.step or not skipped.any():
        return []
    first = panel.day(int((skipped > 0).argmax())) + timedelta(panel.step)
    count = int(skipped.sum())
    problem = (
        f"No region has figures for {counted(count, panel.unit)}, starting with {first}, so "
        "neither sales nor spend count for that time."
    )
    return [Diagnostic("missing_days", problem, "If anything was sold then, add those rows.")]


def _gaps(panel: Panel, is_gap: NDArray[np.bool_]) -> list[Diagnostic]:
    if not (count := int(is_gap.sum())):
        return []
    region, period = np.argwhere(is_gap)[0]
    problem = (
        f"The outcome is missing for {count:,} region-{panel.unit}{'s' * (count > 1)} in "
        f"{regions_counted(int(is_gap.any(axis=1).sum()))}, such as {panel.regions[region]!r} on "
        f"{panel.day(period)}. Each gap was filled in from its region's other {panel.unit}s."
    )
    return [Diagnostic("missing_days", problem, _IF_NO_SALES)]
