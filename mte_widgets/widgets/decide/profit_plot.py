"""`ProfitPlot`: the Decide tab."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import ipywidgets as w

from ...charts.profit import AXES, MarginalChart, NextUnitChart, ProfitChart, curve_of, in_view
from ...charts.units import MONEY, PEOPLE
from ...core.decision.decision import Decision, solution_of
from ...core.delivery.costs import Cost
from ...core.diagnostics.contributions import finding_of, tests_used
from ...core.experiment.effects import effects_by_segment
from ...core.fit.programme import and_earlier
from ...core.market.today import tested_budget
from ...core.readouts import briefing
from ...core.readouts import figures as readouts
from ...core.scenarios import ProfitCurve, Scenario
from ...study.cautions import has_borrowed_value, in_order, total_audience
from .. import markup
from ..base import box, set_visible, text
from ..charts.chart import LiveChart
from ..controls import Check, Choice, NumberBox, Slider
from ..pacing import Throttle
from ..shared.bounds import bounds_foldout
from ..shared.campaign import value_field
from ..shared.cost_editor import CostEditor
from ..shared.for_people import for_people
from ..shared.payoff import payoff_card
from ..shared.whose_results import question_card
from ..start import lacks_results, no_results
from ..study_view import Answer, Shared, StudyView, last_good
from ..wording import on_screen
from . import profit_views
from .evidence import evidence_foldout
from .exports import exports_foldout
from .meeting import meeting_foldout
from .next_test import next_test_row
from .period import period_part, segments_foldout

# Seconds for the browser to paint the profit chart, before the rest of the tab is sent.
_PAINT_TIME = 0.06
_ASK_VALUE = "Type your value per conversion, to get a verdict."
_STAND_IN = "The box has a value from before these results; press Enter there to keep it. It gives:"
_BLANKS = {"test": "As in the test", "control": "As in the control", "usual": "The usual spend"}


class ProfitPlot(StudyView):
    """Show the verdict on today's budget, with its risk and the profit at every other budget.

    This is the workbench's Decide tab. Amounts are in the study's currency, and are for a period as
    long as the test unless the setting `budget_days` gives another.

    Args:
        data: The test's results, as an `Experiment`, a `Fit`, a `Decision`, a path or a data frame;
            or a `Study` to share. Left out, it is the simulated three-cell example.
        cost: The cost curve, or one for each segment. Left out, it is fitted to the cells' spend.
        audience: The number of people that the budget is for, or one number for each segment. Left
            out, it is the people in the test.
        **settings: Any of a `Study`'s settings, such as `value` and `current_budget`.

    Attributes:
        value: The profit from one conversion, before the cost of ads.
        cost: As the argument, or None.
        audience: As the argument, or None.
        max_budget: The most that may be spent, or None for no cap.
        current_budget: Today's budget. If None, it is the test's spend, scaled to the audience.
        what_if_budget: Another budget to mark on the chart, or None.
        decision: The `Decision`. Read-only.
        study: The `Study` behind the widget, which other widgets can share.

    Examples:
        >>> import mte_widgets as mte
        >>> plot = mte.ProfitPlot(mte.example("three_cells"), value=60)  # simulated
        >>> plot.decision.verdict
        'keep'
        >>> plot.current_budget = 400_000
        >>> plot.decision.verdict
        'cut'
        >>> plot.close()
    """

    value = Shared()
    cost = Shared("decision_cost")
    audience = Shared("decision_audience")
    max_budget = Shared()
    current_budget = Shared()
    what_if_budget = Shared()
    decision = Shared(read_only=True)

    def __init__(
        self,
        data: Any = None,
        *,
        cost: Cost | Mapping[str, Cost] | None = None,
        audience: float | Mapping[str, float] | None = None,
        **settings: Any,
    ) -> None:
        if isinstance(data, Decision):
            data, settings = data.fit, _settings_of(data) | settings
        given = {"decision_cost": cost, "decision_audience": audience}
        super().__init__(data, **(settings | {k: v for k, v in given.items() if v is not None}))
        link = self._link
        self._answer = Answer(link)
        self._chart, self._marginal, self._next_unit = (
            ProfitChart(),
            MarginalChart(),
            NextUnitChart(),
        )
        self._buys = LiveChart(self._next_unit)
        self._figures, self._warnings, self._split = text(), text(), text()
        self._what_if_text, self._bounds_text, self._reasons = text(), text(), text()
        self._curve: tuple[Decision, float, ProfitCurve] | None = None
        controls = self._controls()
        axis = link.option(Choice, "Plot profit against", "profit_axis", options=AXES)
        self._show_truth = link.option(Check, "Show the simulated truth", "show_truth")
        self._why = box("card", self._reasons, next_test_row(link, self._shown))
        results = box(
            "stack",
            *(self._why, self._warnings),
            box("card", LiveChart(self._chart), self._figures, self._split),
            evidence_foldout(link),
            payoff_card(link, beside_value=True),
            box("card", LiveChart(self._marginal), self._buys),
            meeting_foldout(link),
        )
        self._options = box("card", box("fields", axis), self._show_truth)
        extras = box(
            "stack",
            self._options,
            for_people(link, bounds_foldout(link, self._bounds_text), "assumptions"),
            exports_foldout(link),
        )
        self._answer.results = [results, self._what_if_text]
        main = box("stack", question_card(link), self._answer.widget)
        main.children += (box("sidebar", controls, results, extras),)
        waiting = no_results(link)
        self._show(waiting, main)
        link.follow(lambda: set_visible(waiting, lacks_results(self.study)))
        link.follow(lambda: set_visible(main, not lacks_results(self.study)))
        # The profit chart follows every move of a slider; the rest comes a moment after it.
        link.follow(self._draw_chart)
        link.follow(self._draw_rest, pace=partial(Throttle, delay=_PAINT_TIME))

    def _controls(self) -> w.Widget:
        link = self._link
        amount: dict[str, Any] = {"unit": MONEY, "limits": (0, 1e15)}
        self._today = link.field(
            NumberBox, "Today's budget", "current_budget", blank="", help="today's budget", **amount
        )
        cap = link.field(NumberBox, "Budget cap", "max_budget", blank="No cap", **amount)
        audience = link.field(
            NumberBox,
            "Audience",
            "decision_audience",
            shown=total_audience,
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
        people = (
            for_people(link, audience, "decision_audience"),
            for_people(link, cost, "decision_cost"),
        )
        value = value_field(link, lambda: self.study.data.outcome)
        fields = box("fields", value, self._today, cap, *people, self._what_if)
        return box("card", fields, self._what_if_text, segments_foldout(link), *period_part(link))

    def _shown(self) -> Decision | None:
        return last_good(self.study.decision_status, lambda found: found.fit.data, self.study)

    def _cost_in_use(self) -> object:
        decision = self._shown()
        return decision and decision.cost

    def _curve_of(self, decision: Decision) -> ProfitCurve:
        top = max(solution_of(decision).horizon, self.study.what_if_budget or 0)
        if self._curve is None or self._curve[0] is not decision or self._curve[1] != top:
            self._curve = (decision, top, curve_of(decision, top))
        return self._curve[2]

    def _draw_chart(self) -> None:
        study, viewed, decision = self.study, self._link.viewed, self._shown()
        if decision is None:
            return
        bounds = study.profit_bounds_status
        what_if = profit_views.scenario(decision, study.what_if_budget)
        self._chart.show(
            decision,
            self._curve_of(decision),
            axis=viewed("profit_axis") if viewed("profit_axis") in AXES else "budget",
            currency=study.currency,
            what_if=what_if if isinstance(what_if, Scenario) else None,
            truth=study.truth if viewed("show_truth") and decision.fit.data == study.data else None,
            bounds=None if bounds.stale or bounds.error else bounds.result,
        )

    def _draw_rest(self) -> None:
        study, status, currency = self.study, self.study.decision_status, self.study.currency
        decision, error = self._shown(), on_screen(status.refusal)
        for part in self._answer.results:
            set_visible(part, decision is not None)
        set_visible(self._show_truth, study.truth is not None)
        tested = tested_budget((effects, 1) for effects in effects_by_segment(study.data))
        blank = _BLANKS[tested.source] if tested else "Needed for a verdict"
        blank = blank if study.data.current_budget is None else "As on the set-up sheet"
        self._today.box.placeholder = "Each segment's own" if study.segment_budgets else blank
        if decision is None:
            self._answer.say("", error=error)
            return
        curve = self._curve_of(decision)
        badge = "Simulated data" * decision.fit.data.simulated
        weak = "Weak test" * (finding_of(decision.fit) == "weak")
        answer, basis = decision.summary(currency), self._basis(decision)
        if has_borrowed_value(study):
            answer, basis = _ASK_VALUE, f"{_STAND_IN} {answer} {basis}"
        self._answer.say(answer, basis, badge, error, weak)
        self._marginal.show(decision, curve, currency)
        set_visible(self._buys, self._next_unit.show(decision, curve, currency))
        set_visible(self._options, decision.reach is not None)
        self._figures.value = profit_views.side_by_side(decision)
        self._reasons.value = markup.points(solution_of(decision).reasons(with_test=False))
        set_visible(self._why, bool(self._reasons.value))
        self._warnings.value = markup.warnings(in_order(study, decision))
        self._split.value = (
            profit_views.split_table(decision, currency) if decision.fit.segments else ""
        )
        self._what_if_text.value = profit_views.what_if(
            profit_views.scenario(decision, study.what_if_budget), decision, currency
        )
        self._what_if.set_span(0, float(curve.budget[in_view(curve, decision)].max()))
        bounds = study.profit_bounds_status
        found = markup.warnings(bounds.result.warnings) if bounds.result else ""
        about = markup.note("The chart cuts the bounds off where they are very wide.")
        self._bounds_text.value = markup.problem(on_screen(bounds.refusal)) or found + about

    def _basis(self, decision: Decision) -> str:
        study, data, basis = self.study, decision.fit.data, briefing.basis(decision)
        if data.simulated or not study.source:
            return basis
        if example := study.origin.example:
            return f"{basis} Results: {example.title}; its value and costs are illustrations."
        return f"{basis} Results: {study.source}{and_earlier(tests_used(decision.fit) - 1)}"


def _settings_of(decision: Decision) -> dict[str, Any]:
    solution = solution_of(decision)
    period, today = solution.terms.period, solution.today
    is_total = today and today.source == "given" and not today.parts
    return {
        "current_budget": decision.current_budget if is_total else None,
        **{"segment_budgets": briefing.split_today(decision), "segment_values": solution.values},
        **solution.market.conditions._asdict(),
        **{"test_start": period.start, "test_end": period.end, "budget_days": period.budget_days},
        "decision_cost": None if solution.market.fitted else decision.cost,
        "decision_audience": readouts.audiences(decision),
        **{name: getattr(decision, name) for name in ("value", "max_budget", "level")},
    }
