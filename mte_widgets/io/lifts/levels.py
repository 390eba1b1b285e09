"""The probability that a stated interval holds."""

from __future__ import annotations

import math
import re

from ...core.errors import MteError
from ...core.experiment.stated_intervals import standard_error
from ...core.remedies import Answer, option
from ..columns.lift_names import PERCENTILE
from ..columns.roles import INTERVAL
from ..tables.find import HEADER_ROWS
from ..tables.notes import quoted, some
from .columns import LiftColumns

USUAL_LEVEL = 0.9
_CUSTOMARY = (0.8, 0.85, 0.9, 0.95, 0.99)
_IN_PROSE = re.compile(r"(?i)\b(?:80|85|95|99)(?:\.0)? ?%")
_OF_INTERVALS = re.compile(r"(?i)\b(ci|cis|confidence|credible|intervals?)\b")
_REMEDY = "If it is another, put it in the ends' names, as in 'Lower (95%)', or in a column level."


def stated_levels(columns: LiftColumns) -> list[float]:
    """Each cell's level, from a column of them or from the ends' names; none if neither says."""
    named = _in_names(*map(columns.title, INTERVAL))
    if not columns.has("level"):
        return [named] * len(columns.layout.table.rows) if named else []
    levels = columns.fractions("level", at_least=0.5, below=1)
    for row, level in enumerate(levels):
        if named and not math.isclose(level, named):
            problem = f", but the ends' names say {100 * named:g}%. Correct one."
            raise columns.refusal(row, "level", problem)
        if round(level, 6) not in _CUSTOMARY and "level" not in columns.layout.chosen:
            columns.notes.caution(
                columns.place(row, "level"),
                f" was taken as the interval's level, though {100 * level:g}% is an unusual one.",
                option=option("columns", Answer(None, "it is the chance of a lift"), key="level"),
            )
    return levels


def _in_names(*titles: str) -> float | None:
    """The level in names such as "Lower (95%)", or between the percentiles "2.5%" and "97.5%"."""
    found = [float(it.replace(",", ".")) for title in titles for it in PERCENTILE.findall(title)]
    stated = sorted({100 * it if it < 1 and max(found) < 1 else it for it in found})
    if len(stated) == 2 and math.isclose(sum(stated), 100):
        return (stated[1] - stated[0]) / 100
    levels = [it / 100 for it in stated if it >= 50]
    if len(levels) > 1:
        raise MteError(f"The columns {some(titles)} state different levels. Give one interval.")
    return levels[0] if levels else None


def caution_level(columns: LiftColumns, added: list[float], ends: list[list[float]]) -> None:
    """Say that the level was assumed: as a caution if the sheet hints at another, or it matters.

    It matters most where a lift would not be clear of zero at the lowest customary level.
    """
    table, notes = columns.layout.table, columns.notes
    said = f"No column states the interval's level, so it was taken as {USUAL_LEVEL:.0%}."
    for row in [*table.grid.rows[:HEADER_ROWS], *table.grid.rows[-20:]]:
        line = " ".join(str(it) for it in row[:50] if it != "")
        if _IN_PROSE.search(line) and _OF_INTERVALS.search(line):
            notes.caution(f"{said} But the sheet says {quoted(line)}. {_REMEDY}")
            return
    margins = (
        standard_error(lower, upper, _CUSTOMARY[0]) / standard_error(-1, 1, USUAL_LEVEL)
        for lower, upper in ends
    )
    if any(abs(total) < margin for total, margin in zip(added, margins, strict=True)):
        notes.caution(f"{said} {_REMEDY}")
    else:
        notes.remarks.append(said)
