"""A fit's charts: the effect by reach and by spend, and the rates with and without ads."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from ..core.estimators.methods import ESTIMATORS
from ..core.experiment.results import Experiment
from ..core.fit.fit import Fit, tested_range, tested_reaches
from ..core.readouts import figures as readouts
from ..core.readouts.measurements import added_curve
from ..core.text import percent
from ..simulation import DeliveredTruth, Truth
from .chart import Axis, Chart
from .units import MONEY, NUMBER, PER_THOUSAND, PERCENT

# Closer together near zero, where curves are steepest. The ends are left out: the normal
# model is infinite there.
RANKS = np.clip(np.linspace(0, 1, 101) ** 1.3, 1e-3, 1 - 1e-3)
_COLOURS = ("sky", "red", "green", "pink", "gold")


def _measure(axis: Axis, data: Experiment, opening: str = "Extra ") -> None:
    """Word an axis of the outcome per member."""
    is_money = data.outcome == "continuous"
    each = (" per person" if is_money else " per 1,000") * data.has_people
    axis.label = f"{opening}{'outcome' if is_money else 'conversions'}{each}".capitalize()
    axis.unit = MONEY if is_money else PER_THOUSAND if data.has_people else NUMBER


class EffectChart(Chart):
    """The MTE and its band, with the tested reach, other methods, bounds and the truth."""

    def __init__(self, full_names: bool = False) -> None:
        y = ("Extra conversions per 1,000", PER_THOUSAND)
        title = "What ads add for the next person reached"
        super().__init__(title, ("Reach", PERCENT), y, height=340, help="effect")
        self._untested = self.shade("Not tested")
        self._cells = self.rules("A cell's reach")
        self.zero_line()
        self.bounds = self.limits()
        self._band = self.band("")
        self._overlays = {
            method: self.line(it.label if full_names else it.title, colour, thin=True)
            for (method, it), colour in zip(ESTIMATORS.items(), cycle(_COLOURS))
        }
        self._truth = self.line("Simulated truth", "ink", style="dashed")
        self.estimate = self.line("Estimate")

    def show(
        self,
        fit: Fit,
        level: float,
        truth: Truth | None,
        overlays: Mapping[str, Fit],
        currency: str,
    ) -> None:
        """Draw one segment's `fit`; `bounds` keeps what it was last set to."""
        _measure(self.y, fit.data)
        self._band.label = f"{percent(level)} band"
        ranks = RANKS * readouts.last_reach(fit)
        self.estimate.set(ranks, fit.mte(ranks))
        self._band.set(ranks, *fit.band(ranks, level))
        self._untested.set(readouts.untested(np.array(tested_range(fit)), 1))
        self._cells.set(tested_reaches(fit))
        self._truth.plot(ranks, truth.mte if truth else None)
        for method, series in self._overlays.items():
            series.plot(RANKS, overlays[method].mte if method in overlays else None)
        self.draw(x=(0, 1), y_covers=self._view_range(), currency=currency)

    def _view_range(self) -> tuple[float, float]:
        """The estimate and its band, and as much of wilder curves as leaves those readable."""
        own = np.concatenate([[0.0], self._band.y.ravel(), self._truth.y.ravel()])
        others = [series.y.ravel() for series in (*self.bounds, *self._overlays.values())]
        room = np.ptp(own)
        shown = np.clip(np.concatenate([own, *others]), own.min() - room, own.max() + room)
        return float(shown.min()), float(shown.max())


class AddedChart(Chart):
    """All that ads add at each spend or reach, with its band and what each cell measured."""

    def __init__(self) -> None:
        about = (
            "The total effect, against no ads at all. The dots are the test's own results, and "
            "need no model."
        )
        super().__init__("", ("", MONEY), ("", PER_THOUSAND), height=300, help=about)
        self._untested = self.shade("Not tested")
        self.zero_line()
        self._band = self.band("")
        self._truth = self.line("Simulated truth", "ink", style="dashed")
        self.estimate = self.line("Estimate")
        self.measured = self.results()

    def show(self, fit: Fit, level: float, truth: Truth | None, currency: str) -> bool:
        """Draw one segment's `fit`, and say whether it has such a curve."""
        if (curve := added_curve(fit, level)) is None:
            return False
        members = 1000 if fit.data.has_people and curve.by_spend else 1
        self.title = f"What ads add at each {'spend' if curve.by_spend else 'reach'}"
        spend = "Spend per 1,000 people" if members > 1 else "Spend in the whole market"
        self.x.label, self.x.unit = (spend, MONEY) if curve.by_spend else ("Reach", PERCENT)
        _measure(self.y, fit.data)
        self._band.label = f"{percent(level)} band"
        x = members * curve.x
        self.estimate.set(x, curve.mean)
        self._band.set(x, curve.low, curve.high)
        self._untested.set(readouts.untested(members * curve.cells, x[-1]))
        self.measured.set(curve.measured, level, members)
        if isinstance(truth, DeliveredTruth) and curve.by_spend:
            self._truth.set(x, truth.added(curve.x))
        else:
            self._truth.plot(x, truth.lift if truth and not curve.by_spend else None)
        self.draw(x=(0, x[-1]), currency=currency)
        return True


class ResponseChart(Chart):
    """The conversion rate with and without ads: m1 and m0."""

    def __init__(self) -> None:
        super().__init__(
            "How the next person reached converts",
            ("Reach", PERCENT),
            ("Conversions per 1,000", PER_THOUSAND),
            height=260,
            help="The paper's m1 (with ads) and m0 (without). The gap is that person's own effect.",
        )
        looks = {"m0": ("Without ads", "orange"), "m1": ("With ads", "blue")}
        self._bands = {name: self.band("", colour) for name, (_, colour) in looks.items()}
        self._truth = self.line("Simulated truth", "ink", style="dashed", thin=True)
        self._lines_by_name = {name: self.line(*look) for name, look in looks.items()}

    def show(self, fit: Fit, level: float, truth: Truth | None, currency: str) -> None:
        """Draw one segment's `fit`, which must have the two curves."""
        _measure(self.y, fit.data, "")
        ranks = RANKS * readouts.last_reach(fit)
        for name, line in self._lines_by_name.items():
            line.plot(ranks, getattr(fit, name))
            self._bands[name].set(ranks, *fit.band(ranks, level, name))
        if truth is None:
            self._truth.clear()
        else:
            self._truth.set(ranks, truth.m0(ranks), truth.m1(ranks))
        self.draw(x=(0, 1), currency=currency)
