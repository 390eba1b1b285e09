"""A portfolio's section that ranks its channels' next tests."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ..core.channels import next_tests
from ..study.portfolio import Channels
from . import markup
from .base import box, dispose, text
from .controls import Action
from .controls.foldout import Foldout
from .link import StateLink


def next_tests_foldout(link: StateLink[Channels], plan: Callable[[str], object]) -> Foldout:
    """With a button to `plan` each test that is worth running, by its channel's name."""
    state, content, buttons = link.state, text(), box("row")

    def draw() -> None:
        allocator, old = state.allocator_status.result, buttons.children
        if allocator is None:
            return
        tests = next_tests.ranked(allocator.solutions)
        header, *rows = next_tests.rows(tests, allocator.currency)
        advice = markup.sentence(next_tests.advice(tests, allocator.currency))
        content.value = advice + markup.table(header, rows) + markup.note(next_tests.NOTE)
        names = [name for name, test in tests.items() if test.proposal]
        if [f"Plan the test of {name}" for name in names] != [it.label for it in old]:
            buttons.children = [
                Action(f"Plan the test of {name}", partial(plan, name), primary=name == names[0])
                for name in names
            ]
            dispose(old)

    return link.draw_when_open(Foldout(next_tests.TITLE, content, buttons), draw)
