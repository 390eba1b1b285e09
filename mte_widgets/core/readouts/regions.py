"""A test on regions in figures and sentences, for the screen and the report."""

from __future__ import annotations

import math

from ..basics.period import period_between
from ..experiment.regions import DOUBTS, Course
from ..experiment.results import Experiment
from ..text import cell_named, counted, in_words

TITLE = "The test, cell by cell"


def added_by(course: Course) -> float:
    """Actual less expected, over the whole test."""
    during = len(course.errors)
    return math.fsum(course.actual[-during:]) - math.fsum(course.expected[-during:])


def days_of_spend(data: Experiment) -> int:
    """The test's length without any cool-down."""
    assert data.regions is not None
    return period_between(start=data.start, end=data.end).test_days or data.regions.counted_days


def checks_of(course: Course) -> str:
    """What placebo tests found for a cell, and what its interval rests on."""
    said = f"{cell_named(course.cell)} has too few regions to compare with for placebo tests."
    if count := len(course.placebos):
        where = "the control's regions" if course.in_regions else "earlier weeks"
        beyond = sum(abs(it) >= abs(added_by(course)) for it in course.placebos)
        said = (
            f"Of {counted(count, 'placebo test')} on {where}, "
            f"{in_words(beyond) if beyond else 'none'} found as large a difference as in "
            f"{course.cell!r}."
        )
    if course.doubt and count:
        return f"{said} Its interval is as wide as they say or wider, since {DOUBTS[course.doubt]}."
    return f"{said} Its interval comes from how much the regions differ."


def members(data: Experiment) -> list[tuple[str, str]]:
    """Each cell with its regions, header first."""
    assert data.regions is not None
    cells = [(it.cell, it.regions) for it in data.regions.cells]
    cells.append((data.regions.control, data.regions.regions))
    return [("Cell", "Regions"), *((cell, ", ".join(names)) for cell, names in cells)]
