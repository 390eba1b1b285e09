"""The way back to results that an upload, an example or a simulation replaced."""

from __future__ import annotations

import ipywidgets as w

from ...core.fit.programme import and_earlier
from ...study.history import RESULTS
from ...study.results import Settings, add_as_next, can_follow, left_behind
from ..base import set_visible
from ..controls import Action
from ..link import Link
from ..shared.undo import undo_row

_NEXT = (
    "These results are a later test of the same campaign. Both tests then count, and the settings "
    "that you gave carry over."
)
_SAME = (
    "These results are a newer export of the same test, and take its place. Copies the audience, "
    "cost curve, budgets, beliefs and earlier tests."
)


def set_aside(link: Link) -> w.Box:
    """Offers the results last replaced: to have back, as an earlier test, or for their settings."""
    study = link.study

    def are_in_use(last: Settings) -> bool:
        return (last["data"], last["data"].currency) == (study.data, study.data.currency)

    def theirs() -> Settings:
        step = link.history.last(RESULTS)
        return left_behind(study, step.settings) if step and not are_in_use(step.settings) else {}

    def may_follow() -> bool:
        step = link.history.last(RESULTS)
        return step is not None and can_follow(study, step.settings)

    def add() -> None:
        if may_follow() and (step := link.history.last(RESULTS)):
            add_as_next(study, step.settings)
            link.history.forget(step)

    def describe(last: Settings) -> str:
        if are_in_use(last) and last["earlier"] != study.earlier:
            return "Set aside: the list of tests as it was."
        example, count = last["origin"].example, len(last["earlier"])
        name = example.title if example else last["source"] or "your earlier results"
        return (
            f"Set aside{', and not saved' * bool(count)}: {name}{and_earlier(count)}"
            + ", with the settings that you gave for it" * bool(theirs())
        )

    follow = Action("Add as the next test", add, help=_NEXT)
    keep = Action("Same test: keep its settings", lambda: study.update(**theirs()), help=_SAME)

    def draw() -> None:
        follow.reset()
        set_visible(follow, may_follow())
        set_visible(keep, bool(theirs()))

    link.follow(draw)
    return undo_row(link, RESULTS, "Put my results back", describe, follow, keep)
