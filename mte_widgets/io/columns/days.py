"""A column's entries as days."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

from ...core.basics.period import moments_in
from ..tables.grid import Entry
from .where import label_of

_TWO_WAYS = re.compile(r"\d\d?[./-]\d")
# A spreadsheet's number for a day from 2009 to 2036, and the day that it counts from.
_SERIAL, _EPOCH = re.compile(r"4\d{4}"), date(1899, 12, 30)


def _day(label: str, day_first: bool) -> date | None:
    if _SERIAL.fullmatch(label):
        return _EPOCH + timedelta(int(label))
    with suppress(ValueError):
        return date.fromisoformat(label)
    is_date_like = 5 < len(label) < 40 and not re.fullmatch(r"\d*[.,]?\d*", label)
    days = {it.date() for it in moments_in(label, day_first)} if is_date_like else set()
    return days.pop() if len(days) == 1 else None


def readings(labels: Sequence[str]) -> list[list[date | None]]:
    """Each label's day or None, under the likeliest order of day and month; two if both fit.

    Read the wrong way round, days that follow each other would be scattered over the year.
    """
    orders = [True, False][: 1 + any(map(_TWO_WAYS.match, labels))]
    found = [[_day(label, day_first) for label in labels] for day_first in orders]

    def misfit(days: list[date | None]) -> tuple[int, int]:
        known = [day.toordinal() for day in days if day] or [0]
        return days.count(None), max(known) - min(known)

    best = min(found, key=misfit)
    return [best, *(it for it in found if it != best and misfit(it) == misfit(best))]


def certain(labels: Sequence[str]) -> list[str]:
    """The labels as 2026-03-02 if only one order of day and month reads them all, else as given."""
    found = {tuple(_day(label, day_first) for label in labels) for day_first in (True, False)}
    whole = [days for days in found if all(days)]
    return list(map(str, whole[0]) if len(whole) == 1 else labels)


def is_day(value: Entry, numbers: bool = False) -> bool:
    """Whether an entry names one day. Only with `numbers` may it do so in digits alone."""
    label = label_of(value)
    return (numbers or not label.isdigit()) and any(_day(label, it) for it in (True, False))
