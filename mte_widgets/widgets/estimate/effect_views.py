"""A fit in figures and sentences."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...charts.effect import RANKS
from ...core.diagnostics.contributions import tests_used
from ...core.diagnostics.lifts import Comparison, both_ways, compared
from ...core.errors import MteError
from ...core.estimators.methods import ESTIMATORS
from ...core.experiment.effects import effects_of
from ...core.experiment.results import given_to, per_member
from ...core.fit.fit import Fit, Interval, effect_in_test, main_effect, tested_range, tested_spends
from ...core.readouts import figures as readouts
from ...core.readouts.briefing import effect_in_words
from ...core.text import in_full, money, outcome_amount, percent
from .. import markup
from ..wording import on_screen

_CLAIMS = {
    "harm": "ads did harm",
    "none": "ads had little or no effect",
    "weak": "the test is too small to tell whether ads work",
}
_IN_TEST = "The average effect on everyone who could be shown ads, whether they saw one or not."
_IN_MARKET = (
    "What the tested spend adds on average in the whole market, against no ads, on the curve. It "
    "weighs the test against the method's prior, so it can differ from the test's own figure."
)
_PIECES = "What each test group was sent. A plan never sends more than the highest."
_MARKET_SPEND = "Each tested spend, divided by its cell's share of the market."


def effect_sentence(fit: Fit, level: float, segment: str | None, currency: str) -> str:
    """What the test measured, with no model, in one sentence."""
    said = "by the newest results alone, " * (tests_used(fit) > 1) + _measured(fit, level, currency)
    return f"{said[0].upper()}{said[1:]}." if segment is None else f"In {segment}, {said}."


def _measured(fit: Fit, level: float, currency: str) -> str:
    found, outcome = compared(fit.data), fit.data.outcome
    if found is None or found.is_thin:
        return _CLAIMS["weak"]

    def written(it: Comparison, sign: int) -> str:
        mean, *ends = (sign * end for end in vars(it.added(level)).values())
        mean, low, high = (
            outcome_amount(end, outcome, currency, in_full) for end in (mean, *sorted(ends))
        )
        unit = "" if outcome == "continuous" else " conversion" + "s" * (mean != "1")
        return f"{mean}{unit} ({percent(level)} interval {low} to {high})"

    if sides := both_ways(fit.data):
        changes = " and ".join(f"{written(it, 1)} in {name!r}" for name, it in sides.items())
        claim = f"{_CLAIMS[found.finding]}: " if found.finding != "added" else ""
        return f"{claim}the change against the control is {changes}"
    amount = written(found, found.sign)
    is_relative = bool(found.control_spend) or not found.has_control
    if not is_relative and (lift := found.lift(level)):
        amount += f", a lift of {percent(lift.mean)}"
    if found.finding == "added":
        return f"{'the higher spend' if is_relative else 'ads'} added {amount}"
    claim = _CLAIMS[found.finding].replace("ads", "the extra ads" if is_relative else "ads")
    return f"{claim}: the measured change is {amount}"


def shape_sentence(fit: Fit, currency: str) -> str:
    """How the effect changes over the tested reach."""
    if not fit.data.has_people:
        return "The curve below is for the whole market, as if all of it ran at each spend."
    if fit.data.assigned_doses:
        return "Everyone in a group got the same number of pieces, so the curve follows their cost."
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
    effects = fit.mte(np.clip([low, high], RANKS[0], RANKS[-1]))
    first, last = (per_member(it, fit.data, currency) for it in effects)
    return (
        f"On the curve, reaching more people adds {first} at a reach of {percent(low)}, and "
        f"{last} at {percent(high)}."
    )


def effect_figures(fit: Fit, level: float, currency: str) -> str:
    """Tiles for the ATT, the ATE and the tested reach and frequency."""

    def tile(label: str, effect: Callable[[float], Interval], help: str) -> markup.Tile:
        try:
            found = effect(level)
        except MteError as refusal:
            return label, "Not available", on_screen(refusal), help
        mean, span = effect_in_words(found, fit.data, currency)
        return label, mean, f"fitted; {percent(level)} interval {span}", help

    cells = f"in {len(fit.data.cells)} cell{'s' * (len(fit.data.cells) != 1)}"
    if (tests := tests_used(fit)) > 1:
        cells = f"in {tests} tests"
    if not fit.data.has_people:
        return _market_figures(fit, level, currency, cells)
    if not fit.data.has_reach:
        effect = tile("On everyone in test", partial(effect_in_test, fit), _IN_TEST)
        tested = "Reach tested", "Not reported", cells, "reach"
        if fit.data.assigned_doses:
            doses = sorted({given_to(arm, fit.data) for arm in fit.data.test_arms}, key=float)
            tested = "Pieces tested", ", ".join(doses), "for each person", _PIECES
        return markup.figures([effect, tested])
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
    mean, span = effect_in_words(effect_in_test(fit, level), fit.data, currency)
    spends = dict.fromkeys(money(spend, currency) for spend in tested_spends(fit)[[0, -1]])
    added = "Added in the whole market", mean, f"fitted; {percent(level)} interval {span}"
    tested = "Spend tested", " to ".join(spends), f"for the whole market, {cells}"
    return markup.figures([(*added, _IN_MARKET), (*tested, _MARKET_SPEND)])


def segment_table(fit: Fit, level: float, currency: str) -> str:
    """Each segment's effect on the people reached or, without reach, on its test groups."""
    effects = {
        name: main_effect(part, level)
        for name, part in fit.segments.items()
        if effects_of(part.data).groups.is_tested.any()
    }
    who = "those reached" if fit.data.has_reach else "everyone in test"
    header = ("Segment", f"Fitted effect on {who}", f"{percent(level)} interval")
    return markup.table(
        header, ((name, *effect_in_words(it, fit.data, currency)) for name, it in effects.items())
    )
