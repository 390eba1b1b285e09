"""The controls for a cost curve: a formula, a planner's points, or the test's own spend."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import ipywidgets as w

from ...core.costs import Cost, PlannerCost, PowerCost, cost_through_cells, scaled_to_spend
from ...core.delivery.curve import DeliveryCurve
from ...core.errors import Diagnostic, MteError
from ...core.text import people
from ...core.units import MONEY
from ...io.forecast.read import examine_plainly, joint_currency
from ...io.tables.notes import Notes
from ...study.stages import scaled_forecast
from ...study.state import STARTING_COST
from .. import markup
from ..base import box, set_visible, text
from ..controls import Action, Choice, Slider, TextBox
from ..controls.transfer import Upload
from ..link import Link

_HEADER = "budget, reach, audience"
_KINDS = {"formula": "A simple formula", "planner": "Points from a reach planner"}
_DECIDE_KINDS = {"fitted": "From the test's own spend", **_KINDS, "design": "Copy the design's"}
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
        self._study, self._deciding, self._in_use = link.study, deciding, in_use
        self._name = "decision_cost" if deciding else "cost"
        self._formula = STARTING_COST
        self._planner: PlannerCost | None = None
        # Whether the box holds the points as a person gave them, rather than as we write them.
        self._typed = False
        self._cautions: tuple[Cost | None, list[Diagnostic]] = (None, [])
        self._drawn: object = self
        self.kind = Choice(
            "Cost curve", _DECIDE_KINDS if deciding else _KINDS, None, self._pick, help="cost curve"
        )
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
            lambda power: self._set(replace(self._formula, power=power)),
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
        self._note = text()
        self._planner_parts = box(
            "stack wide", self.points, box("row", use, self.upload), self._note
        )
        for field in (self.kind, self.scale, self.power, self.points):
            link.track(field)
        parts = [self.kind, self.scale, self.power, self._planner_parts]
        super().__init__(parts, _dom_classes=["mte-box", "mte-inline"])
        link.follow(f"{self._name} currency", self._draw)
        link.follow("decision_audience data" if deciding else "audience", self._draw_note)

    def _set(self, cost: Cost | None) -> None:
        setattr(self._study, self._name, cost)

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
        elif kind == "fitted" or self._planner is not None:
            self._set(None if kind == "fitted" else self._planner)
        self._show_kind(kind)

    def _show_kind(self, kind: str) -> None:
        self.kind.show(kind)
        for part in (self.scale, self.power, self.points):
            if (part is self.points) != (kind == "planner") or kind == "fitted":
                part.reset()
        set_visible(self.scale, kind == "formula")
        set_visible(self.power, kind == "formula")
        set_visible(self._planner_parts, kind == "planner")
        self._draw_note()

    def _draw_note(self) -> None:
        planner = self._planner
        read, cautions = self._cautions
        doubts = [replace(caution, code="forecast") for caution in cautions if read == planner]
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
                doubts += [] if self._deciding else scaled
        self._note.value = markup.warnings(doubts) + markup.note(said)

    def _draw(self) -> None:
        cost = getattr(self._study, self._name)
        if isinstance(cost, PowerCost):
            self._formula = cost
        elif isinstance(cost, PlannerCost) and cost != self._planner:
            self._planner, self._typed = cost, False
            self.points.show(_written(cost, self._audience()))
        self.scale.show(self._formula.scale, self._study.currency)
        self.power.show(self._formula.power)
        if cost is not self._drawn:
            self._drawn = cost
            own = "formula" if isinstance(cost, PowerCost) else "planner"
            self._show_kind("fitted" if cost is None else own)

    def _audience(self) -> float:
        study = self._study
        return (study.decision_audience or study.data.users) if self._deciding else study.audience

    def _read_points(self, points: str) -> None:
        if points.strip():
            cost, currency = self._parse(points)
            self._planner, self._typed = cost, not points.startswith(_HEADER)
            self._use(cost, currency)

    def _confirm(self) -> None:
        if not self.points.box.value.strip():
            raise MteError("Type or paste at least two points above, or upload a forecast.")
        self.points.submit()

    def _read_file(self, name: str, content: bytes) -> None:
        self._use(*self._parse(content))

    def _parse(self, content: bytes | str) -> tuple[PlannerCost, str]:
        # A platform's forecast states its own audience, which then becomes the study's.
        notes = Notes()
        cost = examine_plainly(content, notes, fallback=self._audience())
        study = self._study
        currency = joint_currency(notes, study.currency, stated=bool(study.data.currency))
        self._cautions = (cost, notes.warnings)
        return cost, currency

    def _use(self, cost: PlannerCost, currency: str) -> None:
        name = "decision_audience" if self._deciding else "audience"
        audience = {} if cost.audience == self._audience() else {name: cost.audience}
        self._study.update(**{self._name: cost}, **audience, currency=currency)
        self._show_kind("planner")


def _written(cost: PlannerCost, audience: float) -> str:
    """The points with their audience, without which they would be read back as another curve.

    A curve that is per person is written for `audience`.
    """
    size = audience if cost.audience == 1 else cost.audience
    pairs = zip(cost.budgets, cost.reach, strict=True)
    lines = (f"{b * size / cost.audience:.10g}, {100 * r:.6g}%, {size:.0f}" for b, r in pairs)
    return "\n".join([_HEADER, *lines])
