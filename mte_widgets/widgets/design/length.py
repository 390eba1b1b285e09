"""How long the planned test runs, and what other lengths would teach and cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial

import ipywidgets as w

from ...core.errors import MteError
from ...core.planning.lengths import Length, best_length, length_rows
from ...core.text import money
from ...study import design_edits
from ...study.campaign import Settings
from ...study.history import LENGTH
from ...study.model import campaign_days_of, planned_days
from .. import markup
from ..base import box, set_visible, text
from ..controls import Action, DateBox, Foldout, NumberBox
from ..link import Link
from ..shared.undo import undo_row
from ..wording import LENGTH_LABELS, PLANNED_LABELS

_HELP = {
    "design_days": "The test's budget follows, at the same amount each day. A longer test is more "
    "precise, and costs more.",
    "campaign_days": "Today's budget, the conversion rate, the cost curve and each later campaign "
    "are for this many days. Only the test's own budget is for the whole test.",
}
_ABOUT = (
    "Each spends the same per day. Every {days:g} days are taken to work as well as the first, and "
    "conversions to follow soon after the ads. If yours take weeks, test for longer."
)


def _set_days(link: Link, days: float) -> None:
    with _new_length(link):
        design_edits.set_days(link.study, days)


def _set_date(link: Link, name: str, day: str | None) -> None:
    with _new_length(link):
        design_edits.set_date(link.study, name, day)


@contextmanager
def _new_length(link: Link) -> Iterator[None]:
    last = link.history.last(LENGTH)
    with link.history.undoable(LENGTH):
        yield
    if link.history.last(LENGTH) is not last:
        link.history.forget(last)


def budget_note(link: Link) -> w.Box:
    """It says so when a new length has changed the test's budget, and offers the old one."""
    study, history = link.study, link.history

    def describe(before: Settings) -> str:
        old, new = (money(it, study.currency, 6) for it in (before["budget"], study.budget))
        return f"With its new length, the test's budget went from {old} to {new}."

    def drop() -> None:
        """A budget that was typed since is the person's own."""
        history.forget(history.last(LENGTH) if history.is_edited(LENGTH) else None)

    link.follow(drop)
    return undo_row(link, LENGTH, "Keep the old budget", describe)


def length_fields(link: Link) -> w.Box:
    """The days of the test, and of the campaign's figures."""
    study = link.study
    changes = {
        "design_days": (partial(_set_days, link), planned_days),
        "campaign_days": (partial(setattr, study, "campaign_days"), campaign_days_of),
    }
    boxes = {
        name: NumberBox(LENGTH_LABELS[name], None, change, limits=(1, 3660), help=_HELP[name])
        for name, (change, _) in changes.items()
    }

    def draw() -> None:
        for name, (_, days_of) in changes.items():
            with suppress(MteError):  # the preview says what is wrong
                boxes[name].show(days_of(study))

    link.follow(draw)
    return box("pair", *(link.track(it, name) for name, it in boxes.items()))


def date_field(link: Link, name: str) -> DateBox:
    """The test's first or last day."""
    field = DateBox(PLANNED_LABELS[name], None, partial(_set_date, link, name))
    link.follow(lambda: field.show(getattr(link.study, name)))
    return link.track(field, name)


def lengths_foldout(link: Link, lengths: Callable[[], Mapping[float, Length]]) -> Foldout:
    """A table of `lengths`, and a button to take the best."""
    study, table, take = link.study, text(), partial(_set_days, link)
    button = Action(
        "Take the best length", lambda: take(best_length(lengths()) or planned_days(study))
    )

    def draw() -> None:
        found = lengths()
        header, *rows = length_rows(found, study.currency)
        about = _ABOUT.format(days=campaign_days_of(study))
        table.value = markup.table(header, rows) + markup.note(about)
        set_visible(button, best_length(found) not in (None, planned_days(study)))

    return link.draw_when_open(Foldout("Compare lengths", table, box("row", button)), draw)
