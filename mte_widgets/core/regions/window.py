"""Which of a panel's periods come before a test, and which count as its own."""

from __future__ import annotations

from datetime import date

import numpy as np

from ..errors import Diagnostic, MteError
from ..remedies import Place
from .panel import Panel
from .regression import BEFORE_DAYS, RECENT_DAYS

# A shorter history is warned of, and no more than this is used.
_ENOUGH_DAYS, _MOST_DAYS = 28, 364
LONGER = f"Export the regions' sales from {BEFORE_DAYS // 7} weeks before the test."


def window_of(
    panel: Panel, start: date | None, end: date | None
) -> tuple[Panel, int, list[Diagnostic]]:
    """The periods in use, the position of the test's first among them, and any warnings."""
    if not panel.step:
        return panel, 1, []
    assert start is not None
    span = f"the table runs from {panel.day(0)} to {panel.day(-1, last=True)}"
    ends = panel.days + panel.step - 1
    if start.toordinal() > ends[-1] or start.toordinal() <= panel.days[0]:
        remedy = LONGER if start.toordinal() <= ends[-1] else "Load the sales during the test too."
        raise MteError(Place("start"), f" is {start}, but {span}. Check it. {remedy}")
    # A week counts as the test's if any of it is.
    first, last = int((ends < start.toordinal()).sum()), (end or date.max).toordinal()
    is_kept = (panel.days > panel.days[first] - _MOST_DAYS - 1) & (panel.days <= last)
    if not is_kept[first]:
        raise MteError(Place("end"), f" is {end}, but the table has no figures by then. Check it.")
    before, found = int(is_kept[:first].sum()), []
    days = before * panel.step
    had = f"The table has {days} day{'s' * (days != 1)} before the test's start on {start}"
    if days < RECENT_DAYS:
        raise MteError(
            f"{had}, and at least {RECENT_DAYS} are needed to compare the regions. {LONGER}"
        )
    if days < _ENOUGH_DAYS:
        problem = f"{had}, which is too few to show whether the cells were drifting apart."
        found.append(Diagnostic("short_history", problem, LONGER))
    if end and last > ends[-1]:
        problem = f"The last day that counts is {end}, but {span}, so later sales are left out."
        found.append(Diagnostic("missing_days", problem, "Export the sales again once it is over."))
    if panel.step > 1 and not np.isin(start.toordinal(), panel.days):
        problem = (
            f"The test began on {start}, within the week of {panel.day(first)}, and all of that "
            "week was counted as the test's."
        )
        remedy = "Give sales by day, or check the test's first day."
        found.append(Diagnostic("reading", problem, remedy))
    return panel.periods(is_kept), before, found
