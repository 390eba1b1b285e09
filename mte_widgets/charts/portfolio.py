"""A split's chart: the profit of all channels together, at each total."""

from __future__ import annotations

from ..core.channels import Split
from ..core.channels.readouts import allocator_behind, is_simulated
from ..core.text import percent
from .chart import Chart
from .units import MONEY

_ABOUT = (
    "Each total is split in the best way within the limits. The curve levels off where more money "
    "would not pay."
)


class TotalChart(Chart):
    """The best split's expected profit and its band, with today's split and the new one."""

    def __init__(self) -> None:
        super().__init__("Profit at each total", ("", MONEY), ("", MONEY), height=280, help=_ABOUT)
        self.zero_line()
        self._band = self.band("")
        self.profit = self.line("Best split")
        self._today = self.points("Today", "ink", marker="square")
        self._new = self.points("New split", size=150)

    def show(self, split: Split) -> None:
        """Draw it."""
        allocator = allocator_behind(split)
        curve, today = allocator.frontier, split.gain and split.gain.alternative
        self.x.label, self.y.label = (
            it + allocator.period.per for it in ("Total budget", "Extra profit")
        )
        self.stamp = "Simulated data" * is_simulated(split)
        self._band.label = f"{percent(split.level)} band"
        self.profit.set(curve.budget, curve.profit)
        self._band.set(curve.budget, curve.low, curve.high)
        self._today.set(getattr(today, "budget", []), getattr(today, "profit", []))
        self._new.set(split.budget, split.profit)
        self.draw(x=(0, allocator.horizon), currency=allocator.currency)
