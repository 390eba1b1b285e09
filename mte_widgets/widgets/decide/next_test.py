"""The test that would settle an unclear verdict, and the button that plans it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import ipywidgets as w

from ...core.decision.decision import Decision, solution_of
from ...study.design_edits import plan_next_test
from ...study.history import NEXT_TEST
from .. import markup
from ..base import box, set_visible, styled, text
from ..controls import Action
from ..link import Link
from ..pacing import Throttle

_HELP = "Opens Design with this test. You can put your own design back there."


def next_test_row(link: Link, shown: Callable[[], Decision | None]) -> w.Box:
    """It shows while the decision on screen is unclear. Only a workbench has the button."""

    def plan() -> None:
        link.check_entries()
        with link.history.undoable(NEXT_TEST):
            plan_next_test(link.study)
        if link.go_to is not None:
            link.go_to("design")

    said = styled(text(), "grow")
    buttons = [Action("Plan this test", plan, primary=True, help=_HELP)] if link.go_to else []
    row = box("row", said, *buttons)

    def draw() -> None:
        decision = shown()
        test = solution_of(decision).next_test if decision else None
        set_visible(row, test is not None)
        for button in buttons:
            button.refuse("")
            set_visible(button, link.study.data.has_people)  # Design plans tests on people
        said.value = markup.sentence(test.summary(link.study.currency) if test else "")

    link.follow(draw, pace=partial(Throttle, delay=0.12))
    return row
