"""The "Suggest a design" button, with its limits, its before and after, and its undo."""

from __future__ import annotations

import ipywidgets as w

from ...charts.units import PERCENT
from ...core.errors import MteError
from ...core.planning import Preview
from ...study import Study
from ...study.history import SUGGESTION
from .. import markup
from ..base import box, set_visible, styled, text
from ..controls import Action, Choice, Foldout, NumberBox
from ..link import Link
from ..shared.undo import REDO, undo_row
from ..wording import LIMIT_LABELS
from .preview_panel import comparison

_CELLS = {"best": "The best number"} | {n: str(n) for n in range(1, 7)}
_LIMIT_HELP = {
    "max_reach": "No cell is asked for more reach than a platform can deliver.",
    "min_share": "As a share of the audience.",
    "min_holdout": "holdout",
}
_REPAIRED = "The earlier design left more, but broke a rule or a limit, or raised a warning."
_AT_THE_END = (
    "The top cell is where the cost curve ends. A planner point at a higher budget may allow a "
    "better test."
)
_UNSPENT = (
    "The earlier design looks cheaper because it could not spend its whole budget. Run the "
    "suggestion, or lower the test's budget and suggest again."
)


class Suggestion:
    """`button`, `progress` and `undo` go in a row of actions; `report` and `limits` anywhere."""

    def __init__(self, link: Link) -> None:
        self._study, self._history = link.study, link.history
        self._after: object = None
        self.button = Action("Suggest a design", self.suggest, primary=True, busy="Searching…")
        self.undo = undo_row(link, SUGGESTION, "Undo suggestion", redo=REDO)
        self.progress = styled(w.FloatProgress(max=1, tooltip="Searching"), "progress")
        set_visible(self.progress, False)
        self._report = text()
        self.report = box("card", self._report)
        limits = [
            link.field(NumberBox, label, name, unit=PERCENT, limits=(0, 1), help=_LIMIT_HELP[name])
            for name, label in LIMIT_LABELS.items()
        ]
        cells = link.field(Choice, "Number of cells", "cells", options=_CELLS, shown=_or_best)
        self.limits = Foldout("Limits for the suggestion", box("fields", cells, *limits))
        link.follow(self._drop_old_report)

    def move(self) -> None:
        """Move the design to the best one within the limits, the pins and the platform's rules."""
        _preview(self._study)  # now, since its arrival would clear a refusal
        self.progress.value = 0
        set_visible(self.progress, True)
        try:
            self._study.design = self._study.suggest_design(
                _or_best(self._study.cells), self._advance
            )
        finally:
            set_visible(self.progress, False)

    def suggest(self) -> None:
        """The same, with a comparison and a way back."""
        study, before = self._study, _preview(self._study)
        with self._history.undoable(SUGGESTION):
            self.move()
        after = study.preview
        self._after = (after, study.currency)
        named = {"Before": before, "Suggested": after}
        table = comparison({name: it for name, it in named.items() if it}, study.currency)
        advice = markup.note(_advice(before, after)) + markup.note(_at_the_end(study))
        self._report.value = markup.heading("Before and after") + advice + table
        set_visible(self.report, True)

    def _advance(self, done: float) -> None:
        self.progress.value = round(done * 20) / 20

    def _drop_old_report(self) -> None:
        self.button.refuse("")
        if self._after != (self._study.preview_status.result, self._study.currency):
            set_visible(self.report, False)


def _or_best(cells: int | str | None) -> int | str:
    return "best" if cells is None else cells


def _at_the_end(study: Study) -> str:
    top = study.cost.max_reach
    return _AT_THE_END * bool(top < study.max_reach and study.plan.reach.max() > 0.99 * top)


def _advice(before: Preview | None, after: Preview) -> str:
    """Why the suggestion can look worse than the design before it."""
    if before is None or after.net_gain >= before.net_gain - 1e-9 * after.plan.budget:
        return ""
    if any(warning.code == "unspent_budget" for warning in before.warnings):
        return _UNSPENT
    return _REPAIRED


def _preview(study: Study) -> Preview | None:
    """The up-to-date preview; a design with none can still be improved."""
    try:
        return study.preview
    except MteError:
        return None
