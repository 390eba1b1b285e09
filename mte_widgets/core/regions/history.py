"""Regions' sales before any test, in the whole weeks that planning one needs."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from ..basics.arrays import Array
from ..basics.period import check_day
from ..errors import Diagnostic, MteError, check_choice, check_numbers, check_type
from ..text import money
from .panel import Panel, filled, regions_counted
from .regression import BEFORE_DAYS

_MOST_WEEKS, _FEWEST_WEEKS = 40, 3


@dataclass(frozen=True)
class SalesHistory:
    """A row of `weeks` for each of the `regions`, up to the day `end`.

    `spend` has each region's in a recent week, or is None. `outcome` is "count" or "continuous".
    """

    regions: tuple[str, ...]
    weeks: tuple[tuple[float, ...], ...] = field(hash=False)
    spend: tuple[float, ...] | None
    end: str
    outcome: str
    simulated: bool
    warnings: tuple[Diagnostic, ...]

    def __post_init__(self) -> None:
        for name in ("regions", "weeks", "warnings"):
            check_type(name, getattr(self, name), (list, tuple), "a list")
        spend = None if self.spend is None else check_numbers("spend", self.spend, at_least=0)
        warnings = (Diagnostic(**it) if isinstance(it, dict) else it for it in self.warnings)
        object.__setattr__(self, "regions", tuple(self.regions))
        object.__setattr__(self, "weeks", tuple(map(tuple, self.weeks)))
        object.__setattr__(self, "spend", spend)
        object.__setattr__(self, "warnings", tuple(warnings))
        check_day("end", self.end)
        check_choice("outcome", self.outcome, ("count", "continuous"))
        counts = {len(set(self.regions)), len(self.regions), len(self.weeks)}
        if len(counts | {len(spend or self.regions)}) > 1 or len(set(map(len, self.weeks))) != 1:
            raise MteError("The history needs the same weeks for each region. Load it again.")

    @cached_property
    def sales(self) -> Array:
        """`weeks` as an array."""
        return np.array(self.weeks, dtype=float)

    @cached_property
    def sizes(self) -> Array:
        """Each region's outcome in a recent week."""
        return np.maximum(self.sales[:, -BEFORE_DAYS // 7 :].mean(axis=1), 0)

    @property
    def daily_spend(self) -> float | None:
        """All regions', lately."""
        return None if self.spend is None else sum(self.spend) / 7


def in_brief(history: SalesHistory, currency: str) -> str:
    """What a history holds, in a sentence or two."""
    what = "revenue" if history.outcome == "continuous" else "conversions"
    said = (
        f"{len(history.weeks[0])} weeks of {'simulated ' * history.simulated}{what} in "
        f"{regions_counted(len(history.regions))}, up to {history.end}."
    )
    if history.daily_spend is None:
        return f"{said} It has no spend, so today's budget is divided by the regions' sales."
    return f"{said} Lately they spent {money(history.daily_spend, currency)} a day."


def history_of(panel: Panel, warnings: list[Diagnostic]) -> SalesHistory:
    """A panel's last weeks. A region that cannot be used has no sales in them."""
    last = int(panel.days[-1]) + panel.step - 1
    count = min((last + 1 - int(panel.days[0])) // 7, _MOST_WEEKS) * bool(panel.step)
    if count < _FEWEST_WEEKS:
        raise MteError(
            f"The history has {count} whole week{'s' * (count != 1)}, which is too few to rehearse "
            "a test on. Give each region's sales by day or week, for 12 weeks or more."
        )
    panel = panel.periods(panel.days > last - 7 * count)
    recent = int((panel.days <= last - BEFORE_DAYS).sum())
    outcome, is_usable, found = filled(panel, [slice(recent, None)], [slice(0, recent)])
    # A week that no region has is passed over.
    starts = np.unique((panel.days - last - 1) // 7, return_index=True)[1]
    weeks = np.add.reduceat(outcome, starts, axis=1) * is_usable[:, None]
    spend = None
    if panel.spend is not None and (lately := np.nansum(panel.spend[:, recent:], axis=1)).any():
        spend = tuple((lately / (starts >= recent).sum()).round(2).tolist())
    return SalesHistory(
        panel.regions,
        tuple(tuple(float(f"{it:.7g}") for it in row) for row in weeks),
        spend,
        date.fromordinal(last).isoformat(),
        panel.kind,
        panel.simulated,
        (*warnings, *found),
    )
