"""The "Suggest a design" button, with its limits, its before and after, and its undo."""

from __future__ import annotations

from ...core.errors import MteError
from ...core.planning import Preview
from ...core.units import PERCENT
from ...study import Study
from ...study.history import SUGGESTION
from .. import markup
from ..base import box, text
from ..controls import Action, Choice, Foldout, NumberBox
from ..link import Link
from ..shared.undo import undo_row
from ..wording import LIMIT_LABELS
from .preview_panel import comparison

_CELLS = {None: "As many as now", "best": "The best number"} | {n: str(n) for n in range(1, 7)}
_LIMIT_HELP = {
    "max_reach": "No cell is asked for more reach than a platform can deliver.",
    "min_share": "As a share of the audience.",
    "min_holdout": "holdout",
}
_DEARER = (
    "The suggestion aims at the best later decision, and here it leaves less after the cost of "
    "testing. It is worth more if several campaigns will use the answer; if only one will, undo it."
)
_UNSPENT = (
    "The earlier design looks cheaper because it could not spend its whole budget. Run the "
    "suggestion, or lower the test's budget and suggest again."
)


class Suggestion:
    """`button` and `undo` go in a row of actions, `report` under it, and `limits` under that."""

    def __init__(self, link: Link) -> None:
        self._study, self._history = link.study, link.history
        self._after: object = None
        self.button = Action("Suggest a design", self.suggest, primary=True, busy="Searching…")
        self.undo = undo_row(link, SUGGESTION, "Undo suggestion")
        self.report = text()
        limits = [
            link.field(NumberBox, label, name, unit=PERCENT, limits=(0, 1), help=_LIMIT_HELP[name])
            for name, label in LIMIT_LABELS.items()
        ]
        cells = link.field(Choice, "Number of cells", "cells", options=_CELLS)
        self.limits = Foldout("Limits for the suggestion", box("fields", cells, *limits))
        link.follow(self._drop_old_report)

    def suggest(self) -> None:
        """Move the design to the best one within the limits and pins."""
        study = self._study
        best = study.suggest_design()
        before = _preview(study)
        with self._history.undoable(SUGGESTION):
            study.design = best
        after = study.preview
        self._after = (after, study.currency)
        named = {"Before": before, "Suggested": after}
        table = comparison({name: it for name, it in named.items() if it}, study.currency)
        self.report.value = (
            markup.heading("Before and after") + markup.note(_advice(before, after)) + table
        )

    def _drop_old_report(self) -> None:
        self.button.refuse("")
        if self._after != (self._study.preview_status.result, self._study.currency):
            self.report.value = ""


def _advice(before: Preview | None, after: Preview) -> str:
    """Why the suggestion can look worse than the design before it, and which to run."""
    if before is None or after.net_gain >= before.net_gain:
        return ""
    if any(warning.code == "unspent_budget" for warning in before.warnings):
        return _UNSPENT
    return _DEARER * (before.gain < after.gain)


def _preview(study: Study) -> Preview | None:
    """The up-to-date preview; a design with none can still be improved."""
    try:
        return study.preview
    except MteError:
        return None
