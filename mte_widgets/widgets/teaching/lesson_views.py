"""The parts of the Design and Decide tabs that a lesson needs, small enough for one screen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import ipywidgets as w

from ...charts.profit import MarginalChart, NextUnitChart, ProfitChart, curve_of, in_view
from ...charts.units import MONEY, PERCENT
from ...core.decision.decision import solution_of
from ...core.errors import check_choice
from ...core.scenarios import Scenario
from ...core.text import money
from .. import markup
from ..base import box, set_visible, styled, text
from ..charts.chart import LiveChart
from ..controls import NumberBox, Slider
from ..decide import profit_views
from ..design.cell_designer import CellDesigner
from ..shared.campaign import value_slider
from ..study_view import Answer, StudyView, last_good
from ..wording import on_screen

_AMOUNT: dict[str, Any] = {"unit": MONEY, "limits": (0, 1e15)}
_BOXES = {
    "current_budget": ("Today's budget", "As in the test"),
    "max_budget": ("Budget cap", "No cap"),
}
_CONTROLS = ("value", "what_if_budget", *_BOXES)
_SECOND_CHARTS: dict[str, type[MarginalChart | NextUnitChart]] = {
    "marginal": MarginalChart,
    "frequency": NextUnitChart,
}


class DesignSliders(CellDesigner):
    """A `CellDesigner` with only the cells, their pictures, the budget and the expected lift."""

    def _arrange(self, main: w.Box) -> None:
        link, study = self._link, self.study

        def expect(lift: float) -> None:
            study.expectation = replace(study.expectation, lift=lift, return_on_budget=None)

        budget = link.field(
            Slider, "Test budget", "budget", span=(1e4, 1e6), log=True, digits=6, **_AMOUNT
        )
        lift = Slider(
            "Expected lift", None, expect, span=(0.01, 0.5), unit=PERCENT, blank="Published"
        )
        link.follow(lambda: lift.show(study.expectation.lift))
        styled(self._answer.widget, "steady")
        self._frame(main, box("card snug", box("fields bottom", budget, link.track(lift))))

    def _frame(self, main: w.Box, campaign: w.Widget) -> None:
        set_visible(self._suggestion.limits, False)
        self._show(self._answer.widget, campaign, main, self._suggestion.limits)

    def _whose_figures(self) -> tuple[str, str]:
        return "", ""


class ProfitSliders(StudyView):
    """The verdict and a few of the Decide tab's controls, over the profit chart and one other.

    Args:
        data: An `Experiment`, or a `Study` to share.
        controls: The settings that get a control: "value", "what_if_budget", "current_budget"
            or "max_budget".
        beside: The second chart. "marginal" shows what the next person or dollar brings in, and
            "frequency" shows the first views and the repeats that the next dollar buys.
        **settings: Any of a `Study`'s settings.
    """

    def __init__(
        self,
        data: Any = None,
        controls: Sequence[str] = ("value",),
        beside: str = "marginal",
        **settings: Any,
    ) -> None:
        names = [check_choice("A control", name, _CONTROLS) for name in controls]
        self._second = _SECOND_CHARTS[check_choice("beside", beside, _SECOND_CHARTS)]()
        super().__init__(data, **settings)
        self._answer, self._profit = Answer(self._link), ProfitChart()
        self._what_if, self._warnings = text(), text()
        self._controls = {name: self._control(name) for name in names}
        self._profit.height = self._second.height = 290
        cards = (box("card snug", LiveChart(chart)) for chart in (self._profit, self._second))
        charts = box("columns", *cards)
        self._answer.results = [charts, self._what_if]
        fields = box("card snug", box("fields bottom", *self._controls.values()))
        answer = styled(self._answer.widget, "two-lines")
        self._show(answer, fields, charts, self._what_if, self._warnings)
        self._link.follow(self._draw)

    def _control(self, name: str) -> NumberBox:
        if name == "value":
            return value_slider(self._link)
        if name in _BOXES:
            label, blank = _BOXES[name]
            return self._link.field(NumberBox, label, name, blank=blank, **_AMOUNT)
        return self._link.field(
            Slider, "What if we spent", name, span=(0, 200), step=1, blank="Try one", **_AMOUNT
        )

    def _draw(self) -> None:
        study, status, currency = self.study, self.study.decision_status, self.study.currency
        decision = last_good(status, lambda found: found.fit.data, study)
        error = on_screen(status.refusal)
        for part in self._answer.results:
            set_visible(part, decision is not None)
        if decision is None:
            self._answer.say("", error=error)
            return
        tried = profit_views.scenario(decision, study.what_if_budget)
        curve = curve_of(decision, max(solution_of(decision).horizon, study.what_if_budget or 0))
        self._profit.show(
            decision,
            curve,
            currency=currency,
            bounds=None,
            what_if=tried if isinstance(tried, Scenario) else None,
        )
        self._second.show(decision, curve, currency)
        amount = money(decision.budget, currency)
        best = f"The best guess at the most profitable budget is {amount}."
        badge = "Simulated data" * decision.fit.data.simulated
        self._answer.say(decision.summary(currency), best, badge, error)
        self._what_if.value = profit_views.what_if(tried, decision, currency)
        self._warnings.value = markup.warnings(decision.warnings)
        if isinstance(slider := self._controls.get("what_if_budget"), Slider):
            slider.set_span(0, float(curve.budget[in_view(curve, decision)].max()))
