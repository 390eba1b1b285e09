"""The campaign's tests, and what each gave to the estimate."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets as w

from ...core.diagnostics import contributions
from ...core.fit.fit import Fit
from ...study.cautions import of_history
from ...study.history import RESULTS
from ...study.model import names_of_tests
from ...study.results import remove_test
from .. import markup
from ..base import box, set_visible, text
from ..controls import Choice
from ..link import Link


def history_card(link: Link, shown: Callable[[], Fit | None]) -> w.Box:
    """It shows while the study has earlier tests. `shown` gives the fit that is on screen."""
    study, content = link.study, text()

    def remove(age: int | None) -> None:
        if age is not None:
            with link.history.undoable(RESULTS):
                remove_test(study, age)

    removal = Choice("Remove a test", {}, None, remove)
    card = box("card", content, box("fields", removal))

    def draw() -> None:
        set_visible(card, bool(study.earlier))
        if not study.earlier:
            return
        names, fit, status = names_of_tests(study), shown(), study.fit_status
        removal.show(None, {None: "Choose one…"} | dict(enumerate(names)))
        listed, warnings = markup.points(names), of_history(study)
        if fit and not status.stale and len(contributions.weighed(fit)) == len(names):
            header, *rows = contributions.table(fit, names, study.level)
            listed = markup.table(header, rows) + markup.note(contributions.NOTE)
            warnings = [it for it in fit.warnings if it.code == "tests_differ"] + warnings
        elif status.pending:
            return
        heading = markup.heading("What each test contributed")
        content.value = heading + markup.warnings(warnings) + listed

    link.follow(draw)
    return card
