"""`ProfitPlot`: the Decide tab."""

from __future__ import annotations

from functools import partial
from typing import Any

import ipywidgets as w

from ...core.costs import Cost
from ...core.decision import Decision
from ...core.errors import Diagnostic, MteError, warnings_of
from ...core.scenarios import ProfitCurve, Scenario
from ...core.text import money, people
from ...core.units import MONEY, PEOPLE
from ...io.examples import example_behind
from ...study.stages import cautions
from .. import markup
from ..base import box, set_visible, text
from ..controls import Check, Choice, NumberBox, Slider
from ..estimate.effect_options import bounds_foldout
from ..pacing import Soon
from ..shared.campaign import value_slider
from ..shared.cost_editor import CostEditor
from ..study_view import Answer, Shared, StudyView, last_good
from ..wording import on_screen
from . import profit_views
from .meeting import exports_foldout, meeting_foldout

# Seconds for the browser to paint the profit chart, before the rest of the tab is sent.
_PAINT_TIME = 0.06


class ProfitPlot(StudyView):
    """The most profitable budget, with its risk, its charts and the budget meeting's questions.

    `data` is an Experiment, a Fit, a Decision, a path or a data frame, or a Study to share; left
    out, it is a simulated example. `cost` and `audience` are as for `decide`. `value`,
    `max_budget` and any other of a Study's settings may be given by name. `decision` is the result.
    """

    value = Shared()
    cost = Shared("decision_cost")
    audience = Shared("decision_audience")
    max_budget = Shared()
    what_if_budget = Shared()
    decision = Shared(read_only=True)

    def __init__(
        self,
        data: Any = None,
        *,
        cost: Cost | None = None,
        audience: float | None = None,
        **settings: Any,
    ) -> None:
        if isinstance(data, Decision):
            data, settings = data.fit, _settings_of(data) | settings
        given = {"decision_cost": cost, "decision_audience": audience}
        super().__init__(data, **(settings | {k: v for k, v in given.items() if v is not None}))
        link = self._link
        self._answer = Answer(link)
        self._chart, self._marginal = profit_views.ProfitChart(), profit_views.MarginalChart()
        self._next_unit = profit_views.NextUnitChart()
        self._figures, self._warnings, self._split = text(), text(), text()
        self._what_if_text, self._bounds_text = text(), text()
        self._curve: tuple[Decision, ProfitCurve] | None = None
        self._top = 0.0
        controls = self._controls()
        self._axis = link.option(
            Choice, "Plot profit against", "profit_axis", "budget", options=profit_views.AXES
        )
        self._show_truth = link.option(Check, "Show the simulated truth", "show_truth", True)
        charts = box("card", self._chart, self._split, self._marginal, self._next_unit)
        results = box("stack", self._warnings, self._figures, charts, meeting_foldout(link))
        self._options = box("card", box("fields", self._axis), self._show_truth)
        extras = box(
            "stack",
            self._options,
            bounds_foldout(link, self._bounds_text),
            exports_foldout(link),
        )
        self._answer.results = [results, self._what_if_text]
        self._show(self._answer.widget, box("sidebar", controls, results, extras))
        self._draw_rest_soon = self._later(self._draw_rest, partial(Soon, delay=_PAINT_TIME))
        link.follow(
            "decision_status profit_bounds_status what_if_budget currency view example_value "
            "example_cost",
            self._draw,
        )
        self._draw_rest_soon.flush()

    def _controls(self) -> w.Widget:
        link = self._link
        amount: dict[str, Any] = {"unit": MONEY, "limits": (0, 1e15)}
        cap = link.field(NumberBox, "Budget cap", "max_budget", blank="No cap", **amount)
        audience = link.field(
            NumberBox,
            "Audience",
            "decision_audience",
            unit=PEOPLE,
            limits=(1, 1e12),
            blank="Same as in the test",
            help="audience",
        )
        self._what_if = link.field(
            Slider,
            "What if we spent",
            "what_if_budget",
            span=(0, 200),
            step=1,
            blank="Try one",
            **amount,
        )
        cost = CostEditor(link, deciding=True, in_use=self._cost_in_use)
        fields = box("fields", value_slider(link), cap, audience, cost, self._what_if)
        return box("card", fields, self._what_if_text)

    def _shown(self) -> Decision | None:
        return last_good(self.study.decision_status, lambda found: found.fit.data, self.study)

    def _cost_in_use(self) -> object:
        decision = self._shown()
        return decision and decision.cost

    def _draw(self) -> None:
        """The profit chart follows every move of a slider; the rest comes a moment after it."""
        study, decision = self.study, self._shown()
        if decision is not None:
            top = max(decision._horizon, study.what_if_budget or 0)
            if self._curve is None or self._curve[0] is not decision or top != self._top:
                self._curve, self._top = (decision, profit_views.curve_of(decision, top)), top
            bounds = study.profit_bounds_status
            known = self._show_truth.tick.value and decision.fit.data is study.data
            what_if = self._scenario(decision)
            self._chart.show(
                *self._curve,
                axis=self._axis.value,
                currency=study.currency,
                what_if=what_if if isinstance(what_if, Scenario) else None,
                truth=study.truth if known else None,
                bounds=None if bounds.stale or bounds.error else bounds.result,
            )
        self._draw_rest_soon()

    def _scenario(self, decision: Decision) -> Scenario | MteError | None:
        """The what-if, if there is one, or the reason why it cannot be spent."""
        budget = self.study.what_if_budget
        try:
            return None if budget is None else decision.at(budget)
        except MteError as refusal:
            return refusal

    def _draw_rest(self) -> None:
        study, status, currency = self.study, self.study.decision_status, self.study.currency
        shown, error = self._shown(), on_screen(status.refusal)
        for part in self._answer.results:
            set_visible(part, shown is not None)
        set_visible(self._show_truth, study.truth is not None)
        if shown is None or self._curve is None:
            self._answer.say("", error=error)
            return
        decision, curve = self._curve
        badge = "Simulated data" * decision.fit.data.simulated
        self._answer.say(decision.summary(currency), self._basis(decision), badge, error)
        self._marginal.show(decision, curve, currency)
        set_visible(self._next_unit, self._next_unit.show(decision, curve, currency))
        set_visible(self._options, decision.reach is not None)
        self._figures.value = profit_views.decision_figures(decision, currency)
        self._warnings.value = markup.warnings([*cautions(study), *_in_order(decision)])
        self._split.value = (
            profit_views.split_table(decision, currency) if decision.segments else ""
        )
        self._what_if_text.value = profit_views.what_if(
            self._scenario(decision), decision, currency
        )
        self._what_if.set_span(0, float(curve.budget[profit_views.in_view(curve, decision)].max()))
        bounds = study.profit_bounds_status
        found = markup.warnings(bounds.result.warnings) if bounds.result else ""
        about = markup.note("The chart cuts the bounds off where they are very wide.")
        self._bounds_text.value = markup.problem(on_screen(bounds.refusal)) or found + about

    def _basis(self, decision: Decision) -> str:
        study, data = self.study, decision.fit.data
        unit = "unit of outcome" if data.outcome == "continuous" else "conversion"
        basis = (
            f"For an audience of {people(decision.audience)}, at "
            f"{money(decision.value, study.currency, 6)} per {unit}."
        )
        if data.simulated or not study.source:
            return basis
        if example := example_behind(study.source):
            return f"{basis} Results: {example.title}; its value and costs are illustrations."
        return f"{basis} Results: {study.source}"

    def _picture(self) -> bytes:
        from ...report.figures import png, profit_figure

        return png(profit_figure(self.study.decision, self.study.currency))


def _in_order(decision: Decision) -> list[Diagnostic]:
    """Doubts about what was read come first, then the decision's own, then the fit's."""
    read = warnings_of(decision.fit.data.cautions)
    return sorted(decision.warnings, key=lambda it: (it not in read, it in decision.fit.warnings))


def _settings_of(decision: Decision) -> dict[str, Any]:
    names = {"decision_cost": "cost", "decision_audience": "audience"}
    names |= {name: name for name in ("value", "max_budget", "level")}
    settings = {setting: getattr(decision, name) for setting, name in names.items()}
    return settings | ({"decision_cost": None} if decision._market.fitted else {})
