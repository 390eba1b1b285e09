"""The way back to results that an upload, an example or a simulation replaced."""

from __future__ import annotations

import ipywidgets as w

from ...study.history import RESULTS
from ...study.results import Settings, left_behind
from ..base import set_visible
from ..controls import Action
from ..link import Link
from ..shared.undo import undo_row

_SAME = "Copies the audience, cost curve, budgets and beliefs that you gave for those results."


def set_aside(link: Link) -> w.Box:
    """Offers the results last replaced or, for a newer export of the same test, their settings."""
    study = link.study

    def theirs() -> Settings:
        step = link.history.last(RESULTS)
        return left_behind(study, step.settings) if step else {}

    def describe(earlier: Settings) -> str:
        example = earlier["origin"].example
        name = example.title if example else earlier["source"] or "your earlier results"
        return f"Set aside: {name}" + ", with the settings that you gave for it" * bool(theirs())

    keep = Action("Same campaign: keep its settings", lambda: study.update(**theirs()), help=_SAME)
    link.follow(lambda: set_visible(keep, bool(theirs())))
    return undo_row(link, RESULTS, "Put my results back", describe, keep)
