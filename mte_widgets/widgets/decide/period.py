"""The period that a budget is for, and each segment's own figures."""

from __future__ import annotations

from functools import partial
from typing import Any

import ipywidgets as w

from ...charts.units import MONEY, VALUE
from ...core.text import money
from .. import markup
from ..base import box, dispose, set_visible, text
from ..controls import Foldout, NumberBox
from ..link import Link, StateLink
from ..shared.campaign import period_fields
from ..wording import AHEAD_LABELS

_PERIOD = (
    "Budgets and profit are for a period as long as the test, unless you give another. Later "
    "ads mostly go to the same people again, so another period comes with a warning."
)
_AHEAD = {
    "demand": "What the same ads will add in the period ahead, against the test's. If ads lift "
    "sales by the same share and sales will be 60% higher, type 1.6. This is your assumption.",
    "ad_price": "What the same ads will cost then, against the test's. For prices that are 30% "
    "higher, type 1.3. This is your assumption.",
}
_SEGMENTS = (
    "A segment with no value of its own takes the one above. Give every segment's budget today, "
    "and the gain from a better split is counted too."
)
_COLUMNS = {
    "segment_values": ("value", "As above", VALUE),
    "segment_budgets": ("budget today", "Not given", MONEY),
}
_MOST_SEGMENTS = 30


def ahead_fields(link: StateLink[Any], blank: str | None = None) -> list[NumberBox]:
    """Demand and the price of ads."""
    return [
        link.field(NumberBox, label, name, limits=(0.01, 100), blank=blank, help=_AHEAD[name])
        for name, label in AHEAD_LABELS.items()
    ]


def period_part(link: Link) -> list[w.Widget]:
    """The test's dates, the budget's days, and what is assumed of them."""
    fields = box("fields", *period_fields(link), *ahead_fields(link))
    study, note = link.study, text()

    def draw() -> None:
        budget, days = study.current_budget, study.budget_days
        said = ""
        if budget and days:
            said = f"Today's budget of {money(budget, study.currency)} counts as for {days:g} days."
        note.value = markup.note(said)

    link.follow(draw)
    return [text(markup.heading("Period", _PERIOD)), fields, note]


def segments_foldout(link: Link) -> Foldout:
    """It shows where the results have segments."""
    study, rows = link.study, box("stack")
    boxes: dict[tuple[str, str], NumberBox] = {}

    def change(setting: str, segment: str, amount: float | None) -> None:
        amounts = getattr(study, setting) | {segment: amount}
        study.update(**{setting: {name: it for name, it in amounts.items() if it is not None}})

    def field(setting: str, segment: str) -> NumberBox:
        (word, blank, unit), changed = _COLUMNS[setting], partial(change, setting, segment)
        made = NumberBox(
            f"{segment}: {word}", None, changed, unit=unit, limits=(0, 1e15), blank=blank
        )
        boxes[setting, segment] = link.track(made, setting)
        return made

    def draw() -> None:
        segments = study.data.segments * (len(study.data.segments) <= _MOST_SEGMENTS)
        set_visible(foldout, bool(segments))
        if [*dict.fromkeys(segment for _, segment in boxes)] != [*segments]:
            old = rows.children
            boxes.clear()
            rows.children = [
                box("pair level", *(field(it, name) for it in _COLUMNS)) for name in segments
            ]
            dispose(old)
        for (setting, segment), it in boxes.items():
            it.show(getattr(study, setting).get(segment), study.currency)

    foldout = Foldout("Each segment's value and budget", text(markup.note(_SEGMENTS)), rows)
    link.follow(draw)
    return foldout
