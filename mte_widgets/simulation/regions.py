"""A simulated market of regions, whose response to spend is known."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..core.basics.arrays import Array
from ..core.errors import MteError, check_integer, check_number, check_type
from ..core.experiment.results import Experiment
from ..core.market.buying import maximise
from ..core.planning.regions import RegionDesign
from ..core.regions.panel import MAX_REGIONS, Panel
from ..core.regions.results import Test, experiment_of

if TYPE_CHECKING:
    import pandas as pd

START = date(2026, 8, 3)
_WEEKDAYS = np.array([1.1, 1.05, 1.0, 1.0, 1.05, 0.9, 0.9])
# What is left of a slow swing after a day.
_MEMORY = 0.97
_SEASON, _SPEND_NOISE = 0.05, 0.05


@dataclass(frozen=True)
class RegionTruth:
    """Regions that sell by the day, and a Hill curve of what ads add.

    Pass it to `simulate` with the result of `design_regions`. Any test begins on 2026-08-03.

    Attributes:
        regions: How many there are.
        daily_orders: All regions' in a day without ads.
        daily_budget: What they spend in a day today, in proportion to their size.
        lift: What that adds, as a fraction of `daily_orders`.
        half: The multiple of today's spend at which ads add half of the most that they can.
        slope: Above 1, ads start slowly.
        size_spread: The standard deviation of the logarithm of the regions' sizes.
        swings: That of each region's own slow ups and downs, as a fraction of its orders.
        shared_swings: The same for those that large regions share, and that small ones go against.
        noise: The same for one day in one region, beyond the chance in counting orders.
        effect_spread: That of the logarithm of the regions' responses to ads.
        carry_over: The share of what a day's ads have yet to add that waits for the next day.
        weeks: The length of the history.
        seed: Fixes the regions and their history.

    Examples:
        >>> from mte_widgets.simulation import RegionTruth
        >>> truth = RegionTruth(lift=0.2)
        >>> design = mte.design_regions(truth.history(), value=40, current_budget=224_000)
        >>> mte.simulate(design, truth).cells, round(float(truth.added(224_000)))
        (('dark', 'heavy'), 16800)
    """

    regions: int = 60
    daily_orders: float = 3000
    daily_budget: float = 8000
    lift: float = 0.15
    half: float = 1.0
    slope: float = 1.0
    size_spread: float = 0.8
    swings: float = 0.02
    shared_swings: float = 0.01
    noise: float = 0.05
    effect_spread: float = 0.2
    carry_over: float = 0.0
    weeks: int = 16
    seed: int = 0

    def __post_init__(self) -> None:
        whole = {"regions": (2, MAX_REGIONS), "weeks": (2, 160), "seed": (0, 2**53)}
        for name, (least, most) in whole.items():
            count = check_integer(name, getattr(self, name), at_least=least, at_most=most)
            object.__setattr__(self, name, count)
        for name in ("daily_orders", "daily_budget", "half"):
            check_number(name, getattr(self, name), above=0, at_most=1e12)
        for name in ("size_spread", "swings", "shared_swings", "noise", "effect_spread"):
            check_number(name, getattr(self, name), at_least=0, at_most=3)
        check_number("lift", self.lift, at_least=0, at_most=100)
        check_number("slope", self.slope, above=0, at_most=10)
        check_number("carry_over", self.carry_over, at_least=0, below=1)

    def _lift_at(self, multiple: ArrayLike) -> Array:
        power, half = np.asarray(multiple, dtype=float) ** self.slope, self.half**self.slope
        return np.asarray(self.lift * power / (power + half) * (1 + half))

    def added(self, budget: ArrayLike, days: float = 28) -> Array:
        """The orders that a budget adds in all regions.

        Args:
            budget: One or several, each for so many days.
            days: The period.

        Returns:
            The orders for each budget.
        """
        return days * self.daily_orders * self._lift_at(np.divide(budget, days * self.daily_budget))

    def best(self, value: float, days: float = 28) -> float:
        """The most profitable budget.

        Args:
            value: Money per order.
            days: The period.

        Returns:
            The budget for that period, up to 50 times today's.
        """
        most = 50 * days * self.daily_budget
        return maximise(lambda budget: value * self.added(budget, days) - budget, most)

    def history(self) -> pd.DataFrame:
        """Each region's orders and spend on each day before any test."""
        return _frame(self._panel(np.empty((self.regions, 0)), 0))

    def panel(self, design: RegionDesign, seed: int = 0, cool_down: int = 0) -> pd.DataFrame:
        """The history, followed by a run of a design. It has no column of cells.

        Args:
            design: The result of `design_regions` on this truth's history.
            seed: Fixes the days after the history.
            cool_down: Further days at the usual spend.

        Returns:
            A row for each region and day, marked as simulated.
        """
        return _frame(self._run(design, seed, cool_down))

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(f"Region {i + 1:0{len(str(self.regions))}}" for i in range(self.regions))

    def _run(self, design: RegionDesign, seed: int, cool_down: int) -> Panel:
        check_type("design", design, RegionDesign, "the result of design_regions")
        if set(design.cells) != set(self._names):
            raise MteError("The design is for other regions. Make it from this truth's history().")
        later = np.full((self.regions, design.days + check_integer("cool_down", cool_down)), np.nan)
        later[:, : design.days] = [[design.daily_budgets[name]] for name in self._names]
        return self._panel(later, check_integer("seed", seed))

    def _panel(self, later: Array, seed: int) -> Panel:
        """With these daily budgets after the history, where NaN is the usual one."""
        count, before = self.regions, 7 * self.weeks
        world, after = np.random.default_rng(self.seed), np.random.default_rng([self.seed, seed, 1])
        ranks = -np.sort(world.standard_normal(count))
        shares = np.exp(self.size_spread * ranks) / np.exp(self.size_spread * ranks).sum()
        responses = np.exp(self.effect_spread * world.standard_normal(count))
        responses /= responses @ shares
        usual = self.daily_budget * shares[:, None]
        budgets = np.hstack([np.tile(usual, before), np.where(np.isnan(later), usual, later)])
        lifts = self._lift_at(budgets / usual)
        for day in range(before, budgets.shape[1]):
            lifts[:, day] += self.carry_over * (lifts[:, day - 1] - lifts[:, day])
        swings = world.standard_normal(count + 2)
        orders, spend = np.empty_like(budgets), np.empty_like(budgets)
        for day in range(budgets.shape[1]):
            rng = world if day < before else after
            swings = _MEMORY * swings + np.sqrt(1 - _MEMORY**2) * rng.standard_normal(count + 2)
            own, spent = rng.standard_normal((2, count))
            level = _SEASON * swings[0] + self.shared_swings * ranks * swings[1]
            level += self.swings * swings[2:] + self.noise * own
            rate = _WEEKDAYS[day % 7] * (np.exp(level) + responses * lifts[:, day])
            orders[:, day] = rng.poisson(self.daily_orders * shares * rate)
            spend[:, day] = (budgets[:, day] * (1 + _SPEND_NOISE * spent)).round(2)
        days = START.toordinal() + np.arange(-before, later.shape[1])
        return Panel(self._names, orders, spend, days, 1, simulated=True)


def _frame(panel: Panel) -> pd.DataFrame:
    import pandas as pd

    assert panel.spend is not None
    days = [panel.day(i).isoformat() for i in range(len(panel.days))]
    keys = {"date": np.repeat(days, len(panel.regions)), "region": panel.regions * len(days)}
    figures = {"orders": panel.outcome.T.ravel().astype(int), "spend": panel.spend.T.ravel()}
    return pd.DataFrame(keys | figures | {"simulated": True})


def simulate_regions(design: RegionDesign, truth: RegionTruth, seed: int) -> Experiment:
    """A run of the design, analysed as its panel would be."""
    check_type("truth", truth, RegionTruth, "a RegionTruth, since the design is for regions")
    panel = truth._run(design, seed, 0)
    cells = [design.cells[name].replace("excluded", "") for name in panel.regions]
    return experiment_of(panel, Test(cells, START))
