"""The controls for a cost curve: a formula, a planner's points, or the test's own spend."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as w

from ...charts.units import MONEY
from ...core.delivery.cell_costs import cost_through_cells, scaled_to_spend, with_power
from ...core.delivery.costs import Cost, PlannerCost, PowerCost
from ...core.delivery.curve import DeliveryCurve, forecast_in
from ...core.errors import Diagnostic, MteError
from ...core.text import people
from ...io.columns.options import Options
from ...io.forecast.read import examine_forecast, joint_currency, without_option
from ...io.tables.notes import Notes
from ...study.cautions import campaign_audience, scaled_forecast
from ...study.model import STARTING_COST, forecast_of
from ...study.results import own_currency
from .. import markup
from ..base import box, set_visible, text
from ..controls import Action, AnswerButtons, Choice, Slider, TextBox
from ..controls.transfer import Upload
from ..link import Link
from ..wording import BUTTONS

_HEADER = "budget, reach, audience"
_KINDS = {"formula": "A simple formula", "planner": "Points from a reach planner"}
_DECIDE_KINDS = {"fitted": "From the test's own spend", **_KINDS, "design": "Copy the design's"}
_BY_SEGMENT = {"segments": "One for each segment, as given in Python"}
_INFORMED = {"informed": "The test and Design's points"}
_MEASURED = {"measured": "Fitted to a test's spend"}
_SCALE = "What it would cost to reach the whole audience, divided by the number of people in it."
_POWER = (
    "How fast cost rises with reach. At 1 everyone costs the same; at 2, twice the reach costs "
    "four times as much."
)
_POINTS = (
    "One budget and its reach on each line, with reach in people or as a percentage. You can "
    "paste two columns from a spreadsheet."
)


class CostEditor(w.Box):
    """Edits the design's cost curve or, with `deciding`, the decision's.

    `in_use()` gives the curve behind the result on screen, from which a formula starts.
    """

    def __init__(
        self, link: Link, *, deciding: bool = False, in_use: Callable[[], object] = lambda: None
    ) -> None:
        self._study, self._history = link.study, link.history
        self._deciding, self._in_use = deciding, in_use
        self._kinds = _DECIDE_KINDS if deciding else _KINDS
        self._name = "decision_cost" if deciding else "cost"
        self._entered_for: object = None
        self.kind = Choice("Cost curve", self._kinds, None, self._pick, help="cost curve")
        self.scale = Slider(
            "Cost per person at full reach",
            0.3,
            lambda scale: self._set(replace(self._formula, scale=scale)),
            span=(0.01, 10),
            limits=(1e-12, 1e12),
            log=True,
            unit=MONEY,
            digits=4,
            help=_SCALE,
        )
        self.power = Slider(
            "Steepness",
            2,
            self._set_power,
            span=(1, 6),
            limits=(0.1, 50),
            step=0.05,
            digits=4,
            help=_POWER,
        )
        sample = "budget, reach\n20000, 25%\n80000, 50%\n250000, 80%"
        self.points = TextBox(
            "Planner points", "", self._read_points, rows=5, placeholder=sample, help=_POINTS
        )
        # Leaving the text area sends its text, so the button has only to report what is missing.
        use = Action("Use points", self._confirm)
        self.upload = Upload("Upload forecast", self._read_file, max_bytes=5 * 2**20)
        self._answers, self._note = AnswerButtons(self._answer), text()
        self._planner_parts = box(
            "stack wide", self.points, box("row", use, self.upload), self._answers, self._note
        )
        for field in (self.kind, self.scale, self.power, self.points):
            link.track(field, self._name)
        parts = [self.kind, self.scale, self.power, self._planner_parts]
        super().__init__(parts, _dom_classes=["mte-box", "mte-inline"])
        self._forget()
        link.follow(self._draw)

    def _forget(self) -> None:
        """Drop the curves and the text that are kept for when their kind is picked again."""
        self._formula = STARTING_COST
        self._planner: PlannerCost | None = None
        # Whether the box holds the points as a person gave them, rather than as we write them.
        self._typed = False
        self._given: tuple[bytes | str, Options] = ("", Options())
        self._cautions: tuple[Cost | None, list[Diagnostic]] = (None, [])
        self._drawn: object = self
        self.points.show("")
        self._settle()

    def _settle(self) -> None:
        self.points.reset()
        self.upload.message = ""
        self._answers.show([])

    def _set(self, cost: Cost | None) -> None:
        setattr(self._study, self._name, cost)

    def _set_power(self, power: float) -> None:
        formula, data = self._formula, self._study.data
        self._set(
            with_power(formula, power, data) if self._deciding else replace(formula, power=power)
        )

    def _start_from(self, cost: Cost) -> None:
        """Use `cost`. If nobody chose it, fit it to any spend and have the study warn of it."""
        if self._deciding and cost == STARTING_COST:
            cost = scaled_to_spend(STARTING_COST, self._study.data)
            self._study.update(decision_cost=cost, example_cost=cost)
        else:
            self._set(cost)

    def _pick(self, kind: str) -> None:
        if kind == "formula":
            in_use = self._in_use()
            if isinstance(in_use, DeliveryCurve):
                in_use = cost_through_cells(self._study.data)
            self._start_from(in_use if isinstance(in_use, PowerCost) else self._formula)
        elif kind == "design":
            self._start_from(self._study.cost)
            self._drawn = self
            self._draw()
            return
        elif kind in ("fitted", "informed"):
            use = kind == "informed" or not self._has_forecast()
            self._study.update(decision_cost=None, use_forecast=use)
        elif kind == "planner" and self._planner is not None:
            self._set(self._planner)
        self._show_kind(kind)

    def _has_forecast(self) -> bool:
        return self._deciding and forecast_in(self._study.cost) is not None

    def _show_kind(self, kind: str) -> None:
        cost = getattr(self._study, self._name)
        more = [
            (_INFORMED, self._has_forecast()),
            (_BY_SEGMENT, isinstance(cost, dict)),
            (_MEASURED, isinstance(cost, DeliveryCurve)),
        ]
        self.kind.show(kind, self._kinds | {k: v for it, on in more if on for k, v in it.items()})
        for part in (self.scale, self.power, self.points):
            if (part is self.points) != (kind == "planner") or kind not in _KINDS:
                part.reset()
        if kind != "planner":
            self._settle()
        set_visible(self.scale, kind == "formula")
        set_visible(self.power, kind == "formula")
        set_visible(self._planner_parts, kind == "planner")
        self._draw_note()

    def _draw_note(self) -> None:
        planner = self._planner
        read, cautions = self._cautions
        warnings = [replace(it, code="forecast", option=None) for it in cautions if read == planner]
        if planner is None:
            said = "Give at least two points. Until then, nothing changes."
        elif planner.audience == 1:
            said = "These points trace a curve of spend per person, which suits any audience."
        else:
            said = f"These points are for an audience of {people(planner.audience)}."
            if scaled := scaled_forecast(planner, self._audience()):
                said += f" If the planner's was {people(self._audience())}, " + (
                    "press “Use points” again." if self._typed else "give its points again."
                )
                # Decide has this warning among the decision's.
                warnings += [] if self._deciding else scaled
        self._note.value = markup.warnings(warnings) + markup.note(said)

    def _draw(self) -> None:
        cost = getattr(self._study, self._name)
        # What was entered for another study, or for other results, must not come back here.
        entered_for = (self._history.opened, self._study.data if self._deciding else None)
        if entered_for != self._entered_for and (cost is None or cost != self._planner):
            self._forget()
        self._entered_for = entered_for
        if isinstance(cost, PowerCost):
            self._formula = cost
        elif type(cost) is PlannerCost and cost != self._planner:
            self._planner, self._typed = cost, False
            self.points.show(_written(cost, self._audience()))
            self._settle()
        self.scale.show(self._formula.scale, self._study.currency)
        self.power.show(self._formula.power)
        informed = self._deciding and forecast_of(self._study) is not None
        if (drawn := (cost, informed, self._has_forecast())) != self._drawn:
            self._drawn = drawn
            kinds: dict[type, str] = {
                dict: "segments",
                PowerCost: "formula",
                DeliveryCurve: "measured",
            }
            kinds[type(None)] = "informed" if informed else "fitted"
            self._show_kind(kinds.get(type(cost), "planner"))
        self._draw_note()

    def _audience(self) -> float:
        return campaign_audience(self._study) if self._deciding else self._study.audience

    def _read_points(self, points: str) -> None:
        if points.strip():
            self._read(points)

    def _confirm(self) -> None:
        if not self.points.box.value.strip():
            raise MteError("Type or paste at least two points above, or upload a forecast.")
        self.points.submit()

    def _read_file(self, name: str, content: bytes) -> None:
        self._read(content)

    def _answer(self, name: str, value: Any, key: str) -> None:
        content, options = self._given
        self._given = (content, options.answered(name, value, key))
        self.upload.message = ""
        self.points.attempt(lambda: self._read(content))

    def _read(self, content: bytes | str) -> None:
        """Use a forecast, or refuse it with a button for each answer that would settle it."""
        if content != self._given[0]:
            self._given = (content, Options())
        notes = Notes()
        try:
            cost = examine_forecast(content, self._given[1], notes, fallback=self._audience())
        except MteError as refusal:
            self._answers.show([refusal.option], primary=True)
            if self._answers.children:
                raise MteError(refusal.worded(BUTTONS)) from None
            raise without_option(refusal) if refusal.option else refusal from None
        self._settle()
        settings = {self._name: cost} | self._settings_with(cost, notes)
        self._cautions = (cost, notes.warnings)
        if isinstance(content, str):
            self._planner, self._typed = cost, not content.startswith(_HEADER)
        self._study.update(**settings)
        self._show_kind("planner")

    def _settings_with(self, cost: PlannerCost, notes: Notes) -> dict[str, Any]:
        """A platform's forecast states its own audience and currency, which become the study's."""
        study = self._study
        settings: dict[str, Any] = {}
        if cost.audience != self._audience():
            settings["decision_audience" if self._deciding else "audience"] = cost.audience
        currency = joint_currency(notes, study.currency, stated=bool(study.data.currency))
        if currency != study.currency:
            fallback = own_currency(study) if self._deciding else None
            settings |= {"currency": currency, "fallback_currency": fallback}
        return settings


def _written(cost: PlannerCost, audience: float) -> str:
    """The points with their audience, without which they would be read back as another curve.

    A curve that is per person is written for `audience`.
    """
    size = audience if cost.audience == 1 else cost.audience
    pairs = zip(cost.budgets, cost.reach, strict=True)
    lines = (f"{b * size / cost.audience:.10g}, {100 * r:.6g}%, {size:.0f}" for b, r in pairs)
    return "\n".join([_HEADER, *lines])
