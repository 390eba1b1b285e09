"""The test to run after an unclear verdict, and the button that plans it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import ipywidgets as w

from ...core.decision.decision import Decision, solution_of
from ...study.design_edits import take_next_test
from .. import markup
from ..base import box, set_visible, text
from ..controls import Action
from ..link import Link
from ..pacing import Debounce
from ..shared.campaign import campaigns_field

_HELP = "Opens Design with this test. You can put your own design back there."


def next_test_row(link: Link, shown: Callable[[], Decision | None]) -> w.Box:
    """It shows while the decision on screen is unclear. Only a workbench has the button."""

    def plan() -> None:
        link.check_entries()
        take_next_test(link.study)
        if link.go_to is not None:
            link.go_to("design")

    said = text()
    buttons = [Action("Plan this test", plan, primary=True, help=_HELP)] if link.go_to else []
    row = box("stack tight", said, box("row level", campaigns_field(link), *buttons))

    def draw() -> None:
        decision = shown()
        test = solution_of(decision).next_test if decision else None
        set_visible(row, test is not None)
        for button in buttons:
            button.refuse("")
            set_visible(button, bool(test and test.proposal))
        said.value = markup.sentence(test.summary(link.study.currency) if test else "")

    link.follow(draw, pace=partial(Debounce, delay=0.2))
    return row
