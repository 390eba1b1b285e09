"""A test on regions: a cell's sales over time, their running difference, and placebo tests."""

from __future__ import annotations

import numpy as np

from ..core.diagnostics.lifts import z_score
from ..core.experiment.regions import Course, Regions
from ..core.experiment.results import Experiment
from ..core.readouts.regions import added_by, days_of_spend
from ..core.text import percent
from .chart import Chart
from .units import MONEY, NUMBER

_DAYS = "Days since the test began", NUMBER
_BARS = 24


class RegionChart(Chart):
    """Of one cell's outcome."""

    def show(self, data: Experiment, course: Course, level: float, currency: str) -> bool:
        """Draw it, and say whether the results give this chart."""
        assert data.regions is not None
        self.stamp, self.currency = "Simulated data" * data.simulated, currency
        self.x.is_set = self.y.is_set = False
        is_money = data.outcome == "continuous"
        self._what, self._unit = ("Revenue", MONEY) if is_money else ("Conversions", NUMBER)
        return self._show(data, data.regions, course, level)

    def _show(self, data: Experiment, record: Regions, course: Course, level: float) -> bool:
        raise NotImplementedError


class SalesChart(RegionChart):
    """What the cell sold in each period, and what it would have with the control's spend."""

    def __init__(self) -> None:
        about = (
            "Expected is what these regions would have sold with the control's spend, going by "
            "their own history and by the control. Before the test, the lines should agree."
        )
        super().__init__("Actual and expected", _DAYS, ("", NUMBER), height=260, help=about)
        self._test = self.shade("The test")
        self._expected = self.line("Expected", "orange", style="dashed", thin=True)
        self._actual = self.line("Actual", thin=True)

    def _show(self, data: Experiment, record: Regions, course: Course, level: float) -> bool:
        if not record.step:
            return False
        self.y.label = f"{self._what} per {'week' if record.step == 7 else 'day'}"
        self.y.unit, middles = self._unit, np.add(record.days, record.step / 2)
        self._test.set([0, days_of_spend(data)])
        self._expected.set(middles, course.expected)
        self._actual.set(middles, course.actual)
        both = course.actual + course.expected
        self.draw(x=(record.days[0], record.counted_days), y=self.y.cover(min(both), max(both)))
        return True


class RunningChart(RegionChart):
    """Actual less expected, added up from the test's first day."""

    def __init__(self) -> None:
        about = "Where it ends is the cell's measured effect."
        super().__init__("The difference, added up", _DAYS, ("", NUMBER), height=260, help=about)
        self.zero_line()
        self._band, self._total = self.band(""), self.line("Actual less expected")
        self._end = self.rules("The spend ends")

    def _show(self, data: Experiment, record: Regions, course: Course, level: float) -> bool:
        if not record.step:
            return False
        during, spent = len(course.errors), days_of_spend(data)
        ends = np.append(0, np.add(record.days[-during:], record.step))
        total = np.append(0, np.subtract(course.actual, course.expected)[-during:].cumsum())
        margin = z_score(level) * np.append(0, course.errors)
        self.y.label, self.y.unit = f"{self._what} so far", self._unit
        self._band.label = f"{percent(level)} band"
        self._band.set(ends, total - margin, total + margin)
        self._total.set(ends, total)
        self._end.set([spent] * (spent < record.counted_days))
        self.draw(x=(0, record.counted_days))
        return True


class PlaceboChart(RegionChart):
    """How many placebo tests found each difference, beside the real one."""

    def __init__(self) -> None:
        about = (
            "A placebo test is the same analysis where nothing was done. A real effect stands "
            "apart from what those find."
        )
        axes = ("", NUMBER), ("Placebo tests", NUMBER)
        super().__init__("Placebo tests and the real one", *axes, height=260, help=about)
        self._bars, self._outline = self.band("", "grey"), self.line("Placebos", "grey", thin=True)
        self._stem = self.line("", thin=True)
        self._real = self.points("The real test", "blue", marker="diamond")

    def _show(self, data: Experiment, record: Regions, course: Course, level: float) -> bool:
        if not course.placebos:
            return False
        real = added_by(course)
        ends = min(0, real, *course.placebos), max(0, real, *course.placebos)
        counts, edges = np.histogram(course.placebos, _BARS, ends)
        x, y = np.repeat(edges, 2), np.pad(np.repeat(counts, 2), 1)
        self.x.label, self.x.unit = f"{self._what}, actual less expected", self._unit
        self._bars.set(x, 0 * y, y)
        self._outline.set(x, y)
        self._stem.set([real, real], [0, counts.max()])
        self._real.set(real, counts.max())
        self.draw(y_covers=(0, max(counts.max(), 5)))
        return True


CHARTS = {"sales": SalesChart, "running": RunningChart, "placebos": PlaceboChart}
