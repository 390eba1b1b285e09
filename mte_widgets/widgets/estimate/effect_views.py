"""A fit in figures and sentences."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...charts.effect import RANKS
from ...core.diagnostics.contributions import finding_of, tests_used
from ...core.diagnostics.lifts import Comparison, compared, lift_range
from ...core.errors import MteError
from ...core.estimators.methods import ESTIMATORS
from ...core.experiment.effects import effects_of
from ...core.fit.fit import Fit, Interval, effect_in_test, main_effect, tested_range, tested_spends
from ...core.readouts import figures as readouts
from ...core.text import in_full, money, per_thousand, percent, significant
from .. import markup
from ..wording import on_screen

_CLAIMS = {
    "added": "ads worked",
    "harm": "ads did harm",
    "none": "ads had little or no effect",
    "weak": "the test is too small to tell whether ads work",
}
_IN_TEST = "The average effect on everyone who could be shown ads, whether they saw one or not."
_IN_MARKET = (
    "What the tested spend adds on average in the whole market, against no ads, on the curve. It "
    "weighs the test against the method's prior, so it can differ from the test's own figure."
)
_MARKET_SPEND = "Each tested spend, divided by its cell's share of the market."


def _span(effect: Interval) -> str:
    return f"{significant(1000 * effect.low, 2)} to {significant(1000 * effect.high, 2)}"


def _outcome(fit: Fit) -> str:
    return "in outcome value" if fit.data.outcome == "continuous" else "conversions"


def effect_sentence(fit: Fit, level: float, segment: str | None) -> str:
    """What the test shows of the ads, in one sentence."""
    said = _finding(fit, level)
    return f"{said[0].upper()}{said[1:]}." if segment is None else f"In {segment}, {said}."


def _finding(fit: Fit, level: float) -> str:
    """The counts decide what may be claimed. The estimate gives its size, where it agrees."""
    effect, counts = main_effect(fit, level), compared(fit.data)
    interval = f"{percent(level)} interval"
    claim = "added" if effect.low > 0 else "harm" if effect.high < 0 else "weak"
    if counts is None and any(warning.code == "few_conversions" for warning in fit.warnings):
        claim = "weak"
    finding, tests = finding_of(fit), tests_used(fit)
    if counts is not None and (counts.control_spend or not fit.data.has_people):
        return "by the newest results alone, " * (tests > 1) + _measured(fit, counts, level)
    if tests > 1 and finding == claim == "weak":
        return f"even together, the {tests} tests are too small to tell whether ads work"
    if counts is not None and (finding != claim or claim == "weak"):
        lift = None if counts.is_thin else counts.lift(level)
        size = f": a lift of {percent(lift.mean)} ({interval} {lift_range(lift)})" if lift else ""
        return "by the newest results alone, " * (tests > 1) + _CLAIMS[counts.finding] + size
    who = "reached" if fit.data.has_reach else "in the test"
    amount = significant(1000 * effect.mean, 2)
    what = _outcome(fit).removesuffix("s") if amount == "1" else _outcome(fit)
    opening = "ads added" if claim == "added" else f"{_CLAIMS[claim]}:"
    opening = f"with {tests} tests weighed together, " * (tests > 1) + opening
    return f"{opening} {amount} {what} per 1,000 people {who} ({interval} {_span(effect)})"


def _measured(fit: Fit, found: Comparison, level: float) -> str:
    """In totals, for a test that has no people or did not measure ads against none."""
    mean, *ends = (found.sign * end for end in vars(found.added(level)).values())
    low, high = map(in_full, sorted(ends))
    amount = f"{in_full(mean)} {_outcome(fit)} ({percent(level)} interval {low} to {high})"
    if found.finding == "added":
        return f"{'the higher spend' if found.control_spend else 'ads'} added {amount}"
    claim = _CLAIMS[found.finding].replace("ads", "the extra ads" if found.control_spend else "ads")
    return f"{claim}: it measured {amount}" if found.finding == "weak" else f"{claim}: {amount}"


def shape_sentence(fit: Fit) -> str:
    """How the effect changes over the tested reach."""
    if not fit.data.has_people:
        return "The curve below is for the whole market, as if all of it ran at each spend."
    if not fit.data.has_reach:
        return "The results give no reach, so cells are compared by their spend per person."
    if any(warning.code == "weak_test" for warning in fit.warnings):
        return "The curve below rests largely on the method's assumptions."
    (low, high), ads = tested_range(fit), readouts.tested_frequency(fit)
    if len(ads) > 1 and ESTIMATORS[fit.method].has_prior:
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


def effect_figures(fit: Fit, level: float, currency: str) -> str:
    """Tiles for the ATT, the ATE and the tested reach and frequency."""

    def tile(label: str, effect: Callable[[float], Interval], help: str) -> markup.Tile:
        try:
            found = effect(level)
        except MteError as refusal:
            return label, "Not available", on_screen(refusal), help
        return label, per_thousand(found.mean), f"{percent(level)} interval {_span(found)}", help

    cells = f"in {len(fit.data.cells)} cell{'s' * (len(fit.data.cells) != 1)}"
    if (tests := tests_used(fit)) > 1:
        cells = f"in {tests} tests"
    if not fit.data.has_people:
        return _market_figures(fit, level, currency, cells)
    if not fit.data.has_reach:
        effect = tile("On everyone in test", partial(effect_in_test, fit), _IN_TEST)
        return markup.figures([effect, ("Reach tested", "Not reported", cells, "reach")])
    low, high = map(percent, tested_range(fit))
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


def _market_figures(fit: Fit, level: float, currency: str, cells: str) -> str:
    mean, low, high = map(significant, vars(effect_in_test(fit, level)).values())
    spends = dict.fromkeys(money(spend, currency) for spend in tested_spends(fit)[[0, -1]])
    added = "Added in the whole market", mean, f"fitted; {percent(level)} interval {low} to {high}"
    tested = "Spend tested", " to ".join(spends), f"for the whole market, {cells}"
    return markup.figures([(*added, _IN_MARKET), (*tested, _MARKET_SPEND)])


def segment_table(fit: Fit, level: float) -> str:
    """Each segment's effect on the people reached or, without reach, on its test groups."""
    effects = {
        name: main_effect(part, level)
        for name, part in fit.segments.items()
        if effects_of(part.data).groups.is_tested.any()
    }
    who = "those reached" if fit.data.has_reach else "everyone in test"
    header = ("Segment", f"Effect on {who}", f"{percent(level)} interval")
    return markup.table(header, ((n, per_thousand(e.mean), _span(e)) for n, e in effects.items()))
