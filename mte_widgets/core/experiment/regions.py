"""What a test on regions keeps beside its lifts: who was in each cell, and how sales ran."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import MteError, check_number, check_numbers, check_type

# Why a cell's interval is as wide as placebo tests say.
DOUBTS = {
    "few": "it or its control has few regions",
    "unlike": "its regions differ in size from the control's",
    "drift": "it was drifting before the test",
}


@dataclass(frozen=True)
class Course:
    """One cell over time, in totals for its `regions`.

    Attributes:
        actual: Its outcome in each period, before the test and during it.
        expected: What that would have been with the control's spend.
        errors: The standard error of the running difference, in each period of the test.
        placebos: The differences that placebo tests found.
        in_regions: Whether those were on the control's regions, rather than on earlier weeks.
        doubt: A key of DOUBTS, or empty.
    """

    cell: str
    regions: tuple[str, ...]
    actual: tuple[float, ...]
    expected: tuple[float, ...]
    errors: tuple[float, ...]
    placebos: tuple[float, ...]
    in_regions: bool
    doubt: str


@dataclass(frozen=True)
class Regions:
    """A test on regions.

    Attributes:
        control: The cell that the others are compared with.
        regions: Its regions.
        share: Its part of the whole market.
        usual_spend: What all regions would have spent with no test, if their earlier spend says.
        days: Each period's first day, counted from the test's.
        step: The days in a period, or 0 where each region had one row.
        cells: The other cells.
    """

    control: str
    regions: tuple[str, ...]
    share: float
    usual_spend: float | None
    days: tuple[int, ...]
    step: int
    cells: tuple[Course, ...]

    @property
    def counted_days(self) -> int:
        """From the test's first day to the last that counts."""
        return self.days[-1] + self.step


def check_regions(given: Any, cells: Sequence[str]) -> Regions:
    """The record for lifts with these `cells`, from one or from a dict of its fields."""
    if isinstance(given, Mapping):
        try:
            courses = tuple(Course(**_frozen(it)) for it in given["cells"])
            given = Regions(**_frozen({**given, "cells": courses}))
        except (TypeError, KeyError, AttributeError):
            raise MteError("regions lacks a field, or has one too many. Leave it out.") from None
    check_type("regions", given, Regions, "as read_experiment gives it for a test on regions")
    check_number("The control's share", given.share, above=0, at_most=1)
    if given.usual_spend is not None:
        check_number("usual_spend", given.usual_spend, at_least=0)
    during = sum(day >= 0 for day in check_numbers("days", given.days))
    lengths = {(len(it.actual), len(it.expected), len(it.errors)) for it in given.cells}
    is_whole = during and lengths == {(len(given.days), len(given.days), during)}
    is_known = all(it.doubt in ("", *DOUBTS) for it in given.cells)
    if not (is_whole and is_known) or [it.cell for it in given.cells] != list(cells):
        raise MteError("regions does not go with these lifts. Leave it out.")
    return given


def _frozen(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: tuple(it) if isinstance(it, list) else it for name, it in fields.items()}
