"""`MTEPlot`: the estimated effect of ads at each reach."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter
from typing import Any

import ipywidgets as w
import numpy as np

from ...charts.effect import AddedChart, EffectChart, ResponseChart
from ...core.bounds import bounds
from ...core.errors import Diagnostic
from ...core.estimators.interpolating import RESTRICTIONS
from ...core.estimators.methods import ESTIMATORS, METHODS
from ...core.experiment.results import Experiment
from ...core.fit.fit import Fit
from ...core.readouts.figures import repeats_note
from ...core.text import per_thousand, percent
from ...simulation import Truth
from .. import markup
from ..base import boundary, box, set_visible, text
from ..charts.chart import LiveChart
from ..controls import Check, Choice
from ..pacing import Debounce
from ..shared.bounds import bounds_foldout
from ..shared.for_people import for_people
from ..study_view import Answer, Shared, StudyView, last_good
from ..wording import on_screen
from . import effect_options, effect_views
from .history_card import history_card
from .regions_card import regions_card

_METHOD = (
    "How the curve is drawn through the cells' results. The smooth method stays stable when "
    "cells are many, small or close together."
)
_RESTRICTION = "One cell cannot settle a curve, so the polynomial needs one more assumption."
_BOUND_EDGES = np.linspace(0, 1, 11)


class MTEPlot(StudyView):
    """Show what ads add at each reach, with its band, the mean effects and the fit's warnings.

    The curve is the marginal treatment effect (MTE), drawn in conversions per 1,000 people.

    Args:
        data: The test's results, as an `Experiment`, a `Fit`, a path or a data frame; or a
            `Study` to share. Left out, it is the simulated three-cell example.
        **settings: Any of a `Study`'s settings, such as `method`, `truth`, `overlays` and
            `beliefs`.

    Attributes:
        data: The `Experiment` that is estimated from.
        method: The estimator's name, as for `estimate`.
        overlays: The names of other estimators, whose curves are drawn for comparison.
        truth: The simulated `Truth` to draw beside the estimate, or None.
        fit: The `Fit`, whose effects are per person. Read-only.
        study: The `Study` behind the widget, which other widgets can share.

    Examples:
        >>> import mte_widgets as mte
        >>> plot = mte.MTEPlot(mte.example("three_cells"))  # simulated
        >>> round(1000 * float(plot.fit.mte(0.3)))
        5
        >>> plot.method = "direct"
        >>> plot.fit.method
        'direct'
        >>> plot.close()
    """

    data = Shared()
    method = Shared()
    overlays = Shared()
    truth = Shared()
    fit = Shared(read_only=True)

    def __init__(self, data: Any = None, **settings: Any) -> None:
        super().__init__(data, **settings)
        link = self._link
        self._answer = Answer(link)
        self._chart, self._added, self._responses = EffectChart(), AddedChart(), ResponseChart()
        self._live = {it: LiveChart(it) for it in (self._added, self._chart, self._responses)}
        self._figures, self._warnings, self._segments = text(), text(), text()
        self._repeats, self._no_responses, self._bounds = text(), text(), text()
        self._bounded: object = None
        controls = for_people(link, self._controls(), "method")
        extras = box("stack", *self._foldouts())
        self._charts = box("card")
        self._arrange(mte_first=True)
        results = box("stack", self._warnings, regions_card(link), self._figures, self._charts)
        results.children += tuple(self._bottom())
        self._answer.results = [results]
        top = *self._top(), history_card(link, self._shown)
        self._show(self._answer.widget, *top, box("sidebar", controls, results, extras))
        self._drawing = link.follow(self._draw)
        link.follow(self._draw_bounds, pace=Debounce)

    def _arrange(self, *, mte_first: bool) -> None:
        added, effect, responses = self._live.values()
        ranks = effect, self._repeats, responses, self._no_responses
        curves = (*ranks, added) if mte_first else (added, *ranks)
        self._charts.children = (*curves, self._segments)

    def _top(self) -> list[w.Widget]:
        """What goes under the headline."""
        return []

    def _bottom(self) -> list[w.Widget]:
        """What goes under the charts."""
        return []

    def _foldouts(self) -> list[w.Widget]:
        return [
            for_people(self._link, effect_options.overlays_foldout(self._link), "overlays"),
            effect_options.BeliefsFoldout(self._link, self._shown),
            for_people(self._link, bounds_foldout(self._link, self._bounds), "assumptions"),
        ]

    def _warnings_of(self, fit: Fit) -> Sequence[Diagnostic]:
        """The card of tests says where those of the segment on screen differ."""
        return [it for it in fit.warnings if fit.segments or it.code != "tests_differ"]

    def _controls(self) -> w.Widget:
        link = self._link
        self._segment = Choice("Segment", {"": ""}, "", self._pick_segment)
        self._restriction = link.field(
            Choice, "Assume that", "restriction", options=RESTRICTIONS, help=_RESTRICTION
        )
        self._show_truth = link.option(Check, "Show the simulated truth", "show_truth")
        self._show_responses = link.option(
            Check, "Show rates with and without ads", "show_responses"
        )
        method = link.field(Choice, "Method", "method", options=METHODS, help=_METHOD)
        fields = box("fields", self._segment, method, self._restriction)
        return box("card", fields, box("stack tight", self._show_truth, self._show_responses))

    def _pick_segment(self, name: str) -> None:
        self.study.view = self.study.view | {"segment": name}

    def _segment_name(self, data: Experiment) -> str | None:
        wanted = self._link.viewed("segment")
        return wanted if wanted in data.segments else next(iter(data.segments), None)

    def _part(self, fit: Fit) -> Fit:
        name = self._segment_name(fit.data)
        return fit if name is None else fit[name]

    def _shown(self) -> Fit | None:
        fit = last_good(self.study.fit_status, attrgetter("data"), self.study)
        return fit and self._part(fit)

    def _truth(self, fit: Fit) -> Truth | None:
        wanted = self._link.viewed("show_truth") and fit.data == self.study.data
        return self.study.truth if wanted else None

    def _overlays(self, fit: Fit) -> dict[str, Fit]:
        return {
            method: self._part(other)
            for method, other in (self.study.overlay_fits_status.result or {}).items()
            if isinstance(other, Fit) and other.data == fit.data and method != fit.method
        }

    def _draw(self) -> None:
        study, status = self.study, self.study.fit_status
        whole = last_good(status, attrgetter("data"), study)
        set_visible(self._answer.results[0], whole is not None)
        set_visible(
            self._restriction, ESTIMATORS[study.method].uses("restriction", len(study.data.cells))
        )
        set_visible(self._show_truth, study.truth is not None)
        set_visible(self._segment, whole is not None and bool(whole.segments))
        if whole is None:
            self._answer.say("", error=on_screen(status.refusal))
            return
        fit, segment, level = self._part(whole), self._segment_name(whole.data), study.level
        if self._bounded != self._to_bound():
            self._clear_bounds()
        truth = self._truth(whole)
        self._arrange(mte_first=not repeats_note(fit))
        set_visible(self._live[self._added], self._added.show(fit, level, truth, study.currency))
        for part in (self._live[self._chart], self._show_responses):
            set_visible(part, fit.data.has_reach)
        if fit.data.has_reach:
            self._chart.show(fit, level, truth, self._overlays(whole), study.currency)
        self._repeats.value = markup.note(repeats_note(fit))
        self._answer.say(
            effect_views.effect_sentence(fit, level, segment, study.currency),
            effect_views.shape_sentence(fit, study.currency),
            "Simulated data" * fit.data.simulated,
            on_screen(status.refusal),
        )
        self._figures.value = effect_views.effect_figures(fit, level, study.currency)
        self._warnings.value = markup.warnings(self._warnings_of(whole))
        self._segment.show(segment, {name: name for name in whole.segments} or {"": ""})
        self._segments.value = (
            effect_views.segment_table(whole, level, study.currency) if whole.segments else ""
        )
        self._draw_responses(fit, truth)
        stamps = ["Simulated data" * fit.data.simulated, segment and f"Segment: {segment}"]
        for chart in self._live:
            chart.stamp = ". ".join(filter(None, stamps))

    def _draw_responses(self, fit: Fit, truth: Truth | None) -> None:
        wanted = self._link.viewed("show_responses") and fit.data.has_reach
        set_visible(self._live[self._responses], wanted and fit.has_responses)
        missing = (
            "This fit rests on the cells' totals, so it has no rates with and without ads. They "
            "need the smooth or polynomial method, and conversions among the reached."
        )
        self._no_responses.value = markup.note(missing * (wanted and not fit.has_responses))
        if wanted and fit.has_responses:
            self._responses.show(fit, self.study.level, truth, self.study.currency)

    def _to_bound(self) -> tuple[Experiment, dict[str, Any]] | None:
        """The results and the assumptions that bounds are wanted for."""
        if (assumed := self.study.assumptions) is None:
            return None
        data = self.study.data
        name = self._segment_name(data)
        return data if name is None else data.segment(name), assumed

    def _clear_bounds(self) -> None:
        self._bounded, self._bounds.value = None, ""
        for series in self._chart.bounds:
            series.clear()

    def _draw_bounds(self) -> None:
        """Bounds take a linear program for each stretch of reach, so they follow the chart."""
        wanted = self._to_bound()
        if wanted is None or wanted == self._bounded:
            return
        self._clear_bounds()
        self._bounded = wanted
        data, assumed = wanted
        with boundary(lambda message: setattr(self._bounds, "value", markup.problem(message))):
            stretches = list(pairwise(_BOUND_EDGES))
            found = [bounds(data, *stretch, **assumed) for stretch in stretches]
            for series, end in zip(self._chart.bounds, ("low", "high"), strict=True):
                series.set(np.ravel(stretches), np.repeat([getattr(it, end) for it in found], 2))
            self._bounds.value = _bounds_table(data, assumed) + markup.warnings(found[0].warnings)
        self._drawing.run()


def _bounds_table(data: Experiment, assumed: dict[str, Any]) -> str:
    low, high = data.tested_reach
    rows = []
    for start, stop in dict.fromkeys([(0, low), (low, high), (high, 1), (0, 1)]):
        if stop > start:
            found = bounds(data, start, stop, **assumed)
            ends = (per_thousand(end).removesuffix(" per 1,000") for end in (found.low, found.high))
            rows.append((f"{percent(start)} to {percent(stop)}", *ends))
    about = "Mean effect per 1,000. The chart shows each tenth of reach, cut off where very wide."
    return markup.table(("Reach", "At least", "At most"), rows) + markup.note(about)
