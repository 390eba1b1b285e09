"""From a panel and its regions' cells to an Experiment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from ..errors import Diagnostic, MteError
from ..experiment.lift import Lift
from ..experiment.regions import Course, Regions
from ..experiment.results import MAX_CELLS, Experiment
from ..remedies import ANY, Answer, option
from ..text import cell_named, listing, per_thousand, percent, significant
from .measure import Measured, measure
from .panel import Panel, filled
from .regression import BEFORE_DAYS
from .spending import Spending, periods_of_spend
from .window import window_of


class Test(NamedTuple):
    """What was done to a panel's regions.

    Attributes:
        cells: Each region's, or empty for one that is part of the market but not of the test.
        start: The test's first day. Only a panel with a row for each region does without.
        end: The last day that counts, if it is not the panel's.
        control: The cell to compare the others with, if the user says.
        spend: Each cell's, in place of the panel's.
        spend_end: The last day of that spend, if it is before `end`.
        counts_people: Whether a panel with a row for each region gives their populations.
    """

    cells: Sequence[str]
    start: date | None = None
    end: date | None = None
    control: str | None = None
    spend: Mapping[str, float] | None = None
    spend_end: date | None = None
    counts_people: bool = False


class _Cells:
    """The part of a panel that is analysed. `members` is (regions, cells), for those in use."""

    def __init__(self, panel: Panel, test: Test) -> None:
        self.panel, self.first, self.warnings = window_of(panel, test.start, test.end)
        self.test, first = test, self.first
        self.recent = slice(max(first - BEFORE_DAYS // (panel.step or 1), 0), first)
        earlier = [slice(0, self.recent.start)]
        self.outcome, is_usable, found = filled(
            self.panel, [self.recent, slice(first, None)], earlier
        )
        self.warnings += found
        self.size = np.maximum(self.outcome[:, self.recent].mean(axis=1), 0)
        self.names = sorted(set(test.cells) - {""})
        if len(self.names) > MAX_CELLS:
            raise MteError(
                f"The regions are in {len(self.names):,} cells; the limit is {MAX_CELLS}. Check "
                "that the cell column names cells."
            )
        self._assigned = np.array(test.cells)[:, None] == np.array(self.names)
        self.members = self._assigned & is_usable[:, None]
        if len(self.names) < 2:
            raise MteError(
                f"Every region is in the cell {listing(self.names or [''])}, so nothing shows what "
                "ads add. Include the regions that had another budget."
            )
        if not (counts := self.members.sum(axis=0)).all():
            lacks = " ".join(it.message for it in found[-2:])
            raise MteError(
                f"{cell_named(self.names[counts.argmin()])} has no regions left. {lacks}"
            )

    def spending(self) -> tuple[Spending, int, float | None] | None:
        """With the periods that it lasted, and all regions' spend at their earlier rate."""
        panel, sizes, during = (
            self.panel,
            self.size @ self.members,
            len(self.panel.days) - self.first,
        )
        if self.test.spend is not None:
            given = np.array([self.test.spend[name] for name in self.names])
            last = (self.test.spend_end or date.max).toordinal()
            periods = int((panel.days[self.first :] <= last).sum()) or during
            return (
                Spending(given * sizes / (self.size @ self._assigned), None, sizes),
                periods,
                None,
            )
        if panel.spend is None:
            return None
        earlier, later = panel.spend[:, self.recent], np.nan_to_num(panel.spend[:, self.first :])
        is_known, earlier = not np.isnan(earlier).all(), np.nan_to_num(earlier)
        by_cell = self.members.T @ later
        periods = periods_of_spend(self.members.T @ earlier, by_cell, sizes)
        rate = periods * earlier.mean(axis=1)
        before = rate @ self.members if is_known else None
        found = Spending(by_cell[:, :periods].sum(axis=1), before, sizes)
        return found, periods, float(rate.sum()) if is_known else None

    def measured(self, others: NDArray[np.intp]) -> tuple[list[Measured], Array]:
        """The cells at these positions, against all the rest."""
        rows = self.members.any(axis=1)
        history, during = np.split(self.outcome[rows], [self.first], axis=1)
        return measure(history, during, self.panel.step, 1.0 * self.members[rows][:, others])

    def regions_in(self, cells: NDArray[np.intp]) -> tuple[str, ...]:
        """The names of those in use, in the cells at these positions."""
        rows = np.flatnonzero(self.members[:, cells].any(axis=1))
        return tuple(self.panel.regions[row] for row in rows)


def experiment_of(panel: Panel, test: Test) -> Experiment:
    """Each cell's lift against the control, which is the usual cell wherever there is one."""
    cells = _Cells(panel, test)
    if (found := cells.spending()) is None:
        raise _no_spend(cells)
    (spending, periods, usual_spend), names = found, cells.names
    usual = spending.usual_cell(names)
    control = spending.lowest_cell() if usual is None else usual
    control = control if test.control is None else names.index(test.control)
    is_control = spending.like_control(control)
    if is_control.all():
        raise MteError(
            f"The cells {listing(names)} spent about the same for their size during the test, so "
            "nothing shows what ads add. Check the spend, the cells and the test's first day."
        )
    if usual is not None and spending.during[usual]:  # it shows what has become of that rate
        whole = cells.size.sum() / spending.sizes[usual]
        if usual_spend and spending.before is not None and spending.before[usual]:
            whole = usual_spend / spending.before[usual]
        usual_spend = float(whole * spending.during[usual])
    others, controls = np.flatnonzero(~is_control), np.flatnonzero(is_control)
    measured, correlation = cells.measured(others)
    during, shares = len(cells.panel.days) - cells.first, spending.sizes / cells.size.sum()
    lifts, courses = [], []
    for i, it in zip(others, measured, strict=True):
        added, baseline = _totals(it, during)
        spends = spending.during[i], spending.as_control(control)[i]
        if baseline <= 0:
            raise MteError(
                f"{cell_named(names[i])} has nothing to go by: its control sold nothing."
            )
        lifts.append(
            Lift(names[i], spends[0], added, it.errors[-1], shares[i], baseline, spends[1])
        )
        courses.append(_course(names[i], cells.regions_in(np.array([i])), it))
    shown = cells.panel.days[-len(measured[0].actual) :] - cells.panel.days[cells.first]
    record = Regions(
        " and ".join(names[i] for i in controls),
        cells.regions_in(controls),
        float(shares[controls].sum()),
        usual_spend,
        tuple(shown.tolist()),
        panel.step,
        tuple(courses),
    )
    warnings = [*cells.warnings, *_drifting(courses, measured)]
    if usual_spend is None and any("heavy" in name.lower() for name in names):
        problem = "No cell kept the usual spend, and the table gives none from before the test."
        warnings.append(Diagnostic("current_budget", problem, "Give today's budget yourself."))
    data = Experiment(
        (),
        panel.kind,
        panel.simulated,
        tuple(warnings),
        lifts=tuple(lifts),
        correlation=tuple(map(tuple, correlation.tolist())),
        regions=record,
    )
    if not panel.step:
        return data
    start, end = cells.panel.day(cells.first), cells.panel.day(cells.first + periods - 1, last=True)
    return replace(data, start=start.isoformat(), end=end.isoformat())


def _totals(cell: Measured, during: int) -> tuple[float, float]:
    """What it added in the last so many periods, and what it would have had without that."""
    added = float(cell.gaps[-during:].sum())
    return added, float(cell.actual[-during:].sum()) - added


def _course(name: str, regions: tuple[str, ...], cell: Measured) -> Course:
    """Rounded, since it is only for charts, so that a saved study stays small."""
    actual, expected, errors, placebos = (
        tuple(float(f"{figure:.7g}") for figure in figures)
        for figures in (cell.actual, cell.actual - cell.gaps, cell.errors, cell.placebos)
    )
    return Course(name, regions, actual, expected, errors, placebos, cell.in_regions, cell.doubt)


def _drifting(courses: Sequence[Course], measured: Sequence[Measured]) -> list[Diagnostic]:
    return [
        Diagnostic(
            "drifting_cells",
            f"{cell_named(course.cell)} was already drifting from its control: in the later half "
            f"of the weeks before the test, it moved by {percent(it.drift)} with no cause. Its "
            "interval was widened to allow for that going on.",
            "Check the test's first day, and that the regions were assigned at random. Look for a "
            "change in those regions, such as a new shop or another campaign.",
        )
        for course, it in zip(courses, measured, strict=True)
        if it.doubt == "drift"
    ]


def _no_spend(cells: _Cells) -> MteError:
    """Without it there is no budget to give, but the refusal can say what the test found."""
    names, test = cells.names, cells.test
    sizes = cells.size @ cells.members
    control = names.index(test.control) if test.control else int(cells.members.sum(0).argmax())
    others, changes = np.delete(np.arange(len(names)), control), []
    for i, it in zip(others, cells.measured(others)[0], strict=True):
        added, baseline = _totals(it, len(cells.panel.days) - cells.first)
        if test.counts_people:
            change, error = (per_thousand(x / sizes[i]) for x in (added, it.errors[-1]))
        elif baseline > 0:
            change, error = (percent(x / baseline) for x in (added, it.errors[-1]))
        else:
            change, error = significant(added), significant(it.errors[-1])
        changes.append(f"{change} in {names[i]!r} (standard error {error})")
    return MteError(
        f"Against the cell {names[control]!r}, the outcome changed by {' and '.join(changes[:4])}. "
        "A budget also takes what each cell spent during the test, and the table has no spend. "
        "A table of cells can give each region's, in a column headed 'spend'.",
        option=option("spend", Answer(ANY, "you know each cell's"), key=names[-1]),
    )
