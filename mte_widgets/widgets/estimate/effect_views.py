"""Pictures of a fit: its sentence, its key figures and its curves."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ...core import readouts
from ...core.errors import MteError
from ...core.estimators import METHODS
from ...core.fit import Fit, Interval, effect_in_test, main_effect
from ...core.text import per_thousand, percent, significant
from ...core.units import MONEY, PER_THOUSAND, PERCENT
from ...simulation import DeliveredTruth, Truth
from .. import markup
from ..charts.chart import Chart
from ..wording import on_screen

# Closer together near zero, where curves are steepest. The ends are left out: the normal
# model is infinite there.
RANKS = np.clip(np.linspace(0, 1, 101) ** 1.3, 1e-3, 1 - 1e-3)
_IN_TEST = "The average effect on everyone who could be shown ads, whether they saw one or not."
_COLOURS = dict(zip(METHODS, ("sky", "red", "green", "pink", "gold"), strict=False))


def _span(effect: Interval) -> str:
    return f"{significant(1000 * effect.low, 2)} to {significant(1000 * effect.high, 2)}"


def _outcome(fit: Fit) -> str:
    return "in outcome value" if fit.data.outcome == "continuous" else "conversions"


def effect_sentence(fit: Fit, level: float, segment: str | None) -> str:
    """The effect on the people reached, or without reach on the test arms, in one sentence."""
    effect = main_effect(fit, level)
    who = "reached" if fit.data.has_reach else "in the test"
    amount = significant(1000 * effect.mean, 2)
    what = _outcome(fit).removesuffix("s") if amount == "1" else _outcome(fit)
    size = f"{amount} {what} per 1,000 people {who}"
    if effect.low > 0:
        finding = f"ads added {size}"
    else:
        finding = f"ads {'did harm' if effect.high < 0 else 'had no clear effect'}: {size}"
    opening = finding[0].upper() + finding[1:] if segment is None else f"In {segment}, {finding}"
    return f"{opening} ({percent(level)} interval {_span(effect)})."


def shape_sentence(fit: Fit) -> str:
    """How the effect changes over the tested reach."""
    if not fit.data.has_reach:
        return "The results give no reach, so cells are compared by their spend per person."
    (low, high), ads = fit.data.tested_reach, readouts.tested_frequency(fit)
    if len(ads) > 1 and fit.method == "smooth":
        return (
            f"The cells showed {' to '.join(ads)} ads to each person reached, and the estimate "
            "allows for it."
        )
    if percent(low) == percent(high):
        return f"Only a reach of {percent(low)} was tested, so the curve's shape is assumed."
    first, last = fit.mte(np.clip([low, high], RANKS[0], RANKS[-1]))
    return (
        f"Reaching more people adds {per_thousand(first)} at a reach of {percent(low)}, and "
        f"{per_thousand(last)} at {percent(high)}."
    )


def effect_figures(fit: Fit, level: float) -> str:
    """Tiles for the ATT, the ATE and the tested reach and frequency."""

    def tile(label: str, effect: Callable[[float], Interval], help: str) -> markup.Tile:
        try:
            found = effect(level)
        except MteError as refusal:
            return label, "Not available", on_screen(refusal), help
        return label, per_thousand(found.mean), f"{percent(level)} interval {_span(found)}", help

    cells = f"in {len(fit.data.cells)} cell{'s' * (len(fit.data.cells) != 1)}"
    if not fit.data.has_reach:
        effect = tile("On everyone in test", partial(effect_in_test, fit), _IN_TEST)
        return markup.figures([effect, ("Reach tested", "Not reported", cells, "reach")])
    low, high = map(percent, fit.data.tested_reach)
    tiles = [
        tile("On those reached (ATT)", fit.att, "att"),
        tile("On everyone (ATE)", fit.ate, "ate"),
        ("Reach tested", low if low == high else f"{low} to {high}", cells, "reach"),
    ]
    if delivery := readouts.repeats_delivery(fit):  # an effect on everyone is then not for sale
        most = f"About {percent(round(delivery.max_reach, 2))}"
        tiles[1] = ("Most that can be reached", most, "a rough guess, at any budget", "reach")
    if ads := readouts.tested_frequency(fit):
        tiles.append(("Frequency tested", " to ".join(ads), "ads per person reached", "frequency"))
    return markup.figures(tiles)


def segment_table(fit: Fit, level: float) -> str:
    """Each segment's effect on the people reached or, without reach, on its test arms."""
    effects = {
        name: main_effect(part, level)
        for name, part in fit.segments.items()
        if any(arm.ran_ads for arm in part.data.test_arms)
    }
    who = "those reached" if fit.data.has_reach else "everyone in test"
    header = ("Segment", f"Effect on {who}", f"{percent(level)} interval")
    return markup.table(header, ((n, per_thousand(e.mean), _span(e)) for n, e in effects.items()))


class EffectChart(Chart):
    """The MTE and its band, with the tested reach, other methods, bounds and the truth."""

    def __init__(self) -> None:
        y = ("Extra conversions per 1,000", PER_THOUSAND)
        title = "What ads add for the next person reached"
        super().__init__(title, ("Reach", PERCENT), y, height=340, help="effect")
        self._untested = self.shade("Not tested")
        self._cells = self.rules("A cell's reach")
        self.zero_line()
        self.bounds = self.limits()
        self._band = self.band("")
        self._overlays = {
            method: self.line(label.partition(" (")[0], _COLOURS.get(method, "grey"), thin=True)
            for method, label in METHODS.items()
        }
        self._truth = self.line("Simulated truth", "ink", style="dashed")
        self.estimate = self.line("Estimate")

    def show(
        self, fit: Fit, level: float, truth: Truth | None, overlays: Mapping[str, Fit]
    ) -> None:
        """Draw one segment's `fit`; `bounds` keeps what it was last set to."""
        self.y.label = f"Extra {_outcome(fit).removeprefix('in ')} per 1,000"
        self._band.label = f"{percent(level)} band"
        ranks = RANKS * readouts.last_reach(fit)
        self.estimate.set(ranks, fit.mte(ranks))
        self._band.set(ranks, *fit.band(ranks, level))
        self._untested.set(readouts.untested(np.array(fit.data.tested_reach), 1))
        self._cells.set([arm.reach for arm in fit.data.test_arms])
        self._truth.plot(ranks, truth.mte if truth else None)
        for method, series in self._overlays.items():
            series.plot(RANKS, overlays[method].mte if method in overlays else None)
        self.draw(x=(0, 1), y_covers=self._view_range())

    def _view_range(self) -> tuple[float, float]:
        """The estimate and its band, and as much of wilder curves as leaves those readable."""
        own = np.concatenate([[0.0], self._band.y.ravel(), self._truth.y.ravel()])
        others = [series.y.ravel() for series in (*self.bounds, *self._overlays.values())]
        room = np.ptp(own)
        shown = np.clip(np.concatenate([own, *others]), own.min() - room, own.max() + room)
        return float(shown.min()), float(shown.max())


class SpendChart(Chart):
    """All that ads add at each spend per person, with its band and the tested spend."""

    def __init__(self) -> None:
        about = "The total effect, from new people and repeat views together."
        x, y = ("Spend per 1,000 people", MONEY), ("", PER_THOUSAND)
        super().__init__("What ads add at each spend", x, y, height=300, help=about)
        self._untested = self.shade("Not tested")
        self._cells = self.rules("A cell's spend")
        self.zero_line()
        self._band = self.band("")
        self._truth = self.line("Simulated truth", "ink", style="dashed")
        self.estimate = self.line("Estimate")

    def show(self, fit: Fit, level: float, truth: Truth | None, currency: str) -> bool:
        """Draw one segment's `fit`, and say whether it has such a curve."""
        if (curve := readouts.spend_curve(fit, level)) is None:
            return False
        self.y.label = f"Extra {_outcome(fit).removeprefix('in ')} per 1,000"
        self._band.label = f"{percent(level)} band"
        x, cells = 1000 * curve.spend, 1000 * curve.cells
        self.estimate.set(x, curve.mean)
        self._band.set(x, curve.low, curve.high)
        self._untested.set(readouts.untested(cells, x[-1]))
        self._cells.set(cells)
        if isinstance(truth, DeliveredTruth):
            self._truth.set(x, truth.added(curve.spend))
        else:
            self._truth.clear()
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
            help="The paper's m1 (with ads) and m0 (without). The gap between them is the effect.",
        )
        looks = {"m0": ("Without ads", "orange"), "m1": ("With ads", "blue")}
        self._bands = {name: self.band("", colour) for name, (_, colour) in looks.items()}
        self._truth = self.line("Simulated truth", "ink", style="dashed", thin=True)
        self._lines_by_name = {name: self.line(*look) for name, look in looks.items()}

    def show(self, fit: Fit, level: float, truth: Truth | None) -> None:
        """Draw one segment's `fit`, which must have the two curves."""
        self.y.label = f"{_outcome(fit).removeprefix('in ').capitalize()} per 1,000"
        ranks = RANKS * readouts.last_reach(fit)
        for name, line in self._lines_by_name.items():
            line.plot(ranks, getattr(fit, name))
            self._bands[name].set(ranks, *fit.band(ranks, level, name))
        if truth is None:
            self._truth.clear()
        else:
            self._truth.set(ranks, truth.m0(ranks), truth.m1(ranks))
        self.draw(x=(0, 1))
