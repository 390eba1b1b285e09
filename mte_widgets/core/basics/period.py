"""The test's dates, and the period that a budget is for."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from ..errors import Diagnostic, MteError, check_number
from ..remedies import Place
from ..text import significant

# Where the parser's answer changes with its default, the text left that part out.
_DEFAULTS = (datetime(2000, 1, 1), datetime(2004, 3, 2))


def moments_in(text: str, day_first: bool) -> list[datetime]:
    """The time that `text` names under each of two defaults, or nothing if it names no month.

    `day_first` says how to read 02/03/2026. A date that needs the other order names nothing.
    """
    from dateutil.parser import parse

    first = re.match(r"(\d\d?)[./-]\d", text)
    try:
        found = [
            parse(text, dayfirst=day_first and bool(first), default=it, ignoretz=True)
            for it in _DEFAULTS
        ]
    except (ValueError, ArithmeticError):
        return []
    is_swapped = first and int(first[1]) != (found[0].day if day_first else found[0].month)
    return [] if is_swapped or found[0].month != found[1].month else found


def check_day(name: str, value: Any) -> date:
    """A date, or one in writing that reads only one way, as 2026-03-02."""
    if isinstance(value, date) and value == value:  # pandas' missing date is one too
        return date(value.year, value.month, value.day)
    text = value.strip()[:60] if isinstance(value, str) else ""
    days = {it.date() for day_first in (True, False) for it in moments_in(text, day_first)}
    if len(days) == 1 and f"{min(days).year:04}" in text:
        return min(days)
    raise MteError(
        Place(name), f" is {value!r:.40}; write a date as 2026-03-02 or as 2 March 2026."
    )


def period_between(budget_days: float | None = None, **days: Any) -> Period:
    """From a first and a last day, by their arguments' names. Either may be None."""
    start, end = (None if it is None else check_day(name, it) for name, it in days.items())
    if start and end and end < start:
        raise MteError(
            Place(list(days)[1]),
            f" is {end}, which is before the test's start, {start}. Correct one.",
        )
    return Period(start, end, budget_days)


def _day(day: date) -> str:
    return f"{day.day} {day:%B} {day.year}"


def _days(count: float) -> str:
    return f"{significant(count, 6)} day{'s' * (count != 1)}"


@dataclass(frozen=True)
class Period:
    """A test from `start` to `end`, both included, and a budget for `budget_days`.

    Any may be unknown. Left out, the budget is for as long as the test.
    """

    start: date | None = None
    end: date | None = None
    budget_days: float | None = None

    def __post_init__(self) -> None:
        if self.budget_days is None:
            return
        check_number("budget_days", self.budget_days, at_least=1, at_most=3660)
        if self.test_days is None:
            raise MteError(
                Place("budget_days"),
                f" is {self.budget_days:g}, but nothing says how long the test ran. Give ",
                *(Place("test_start"), " and ", Place("test_end"), " too."),
            )

    @property
    def test_days(self) -> int | None:
        """How long the test ran."""
        return (self.end - self.start).days + 1 if self.start and self.end else None

    @property
    def days(self) -> float | None:
        """How long the budget lasts."""
        return self.budget_days or self.test_days

    @property
    def repeats(self) -> float:
        """How many campaigns of the test's length the budget pays for."""
        return self.budget_days / self.test_days if self.budget_days and self.test_days else 1.0

    @property
    def per(self) -> str:
        """What follows a budget, such as " per 28 days"; empty if that is not known."""
        return f" per {_days(self.days).removeprefix('1 ')}" if self.days else ""

    @property
    def length(self) -> str:
        """The budget's period in words."""
        return _days(self.days) if self.days else "a period as long as the test"

    @property
    def per_test(self) -> str:
        """What follows a reach or a frequency where the budget's period is not the test's."""
        return Period(self.start, self.end).per * (self.repeats != 1)

    @property
    def dates(self) -> str:
        """The test's, such as "2 March 2026 to 29 March 2026 (28 days)"; empty if not known."""
        if not (self.start and self.end and self.test_days):
            return ""
        return f"{_day(self.start)} to {_day(self.end)} ({_days(self.test_days)})"

    @property
    def scaling(self) -> str:
        """How amounts go from the test's length to the budget's, in a sentence."""
        return (
            f"The test ran for {_days(self.test_days or 0)}, so amounts for {self.length} are "
            f"multiplied by {significant(self.repeats)}."
        )

    @property
    def warnings(self) -> list[Diagnostic]:
        """One if amounts are scaled from the test's length to another."""
        if self.repeats == 1 or self.test_days is None:
            return []
        test = _days(self.test_days)
        doubt = (
            f"That assumes that each {test} works as well as the first, though its ads mostly "
            "go to the same people again."
            if self.repeats > 1
            else "A shorter campaign is seen by fewer people, so its ads may wear out sooner."
        )
        remedy = f"Commit to {test} at a time, or test for as long as the budget lasts."
        return [Diagnostic("other_period", f"{self.scaling} {doubt}", remedy)]
