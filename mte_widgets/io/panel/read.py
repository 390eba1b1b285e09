"""A table of regions as an Experiment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from ...core.errors import MteError, warnings_of
from ...core.experiment.results import Experiment
from ...core.regions.panel import Panel
from ...core.regions.regression import RECENT_DAYS
from ...core.regions.results import Test, experiment_of
from ...core.regions.spending import DARK, USUAL, first_change
from ...core.regions.window import window_of
from ...core.remedies import ANY, Answer, Place, option
from ..assignment.costs import by_cell
from ..columns.flags import arm_named, truth_of
from ..columns.layout import Layout
from ..columns.names import names_times
from ..columns.where import matching
from ..tables.notes import Notes, quoted, some
from .cells import Assignment, assignment_of
from .shape import Shaped


def read_panel(layout: Layout, found: Shaped, notes: Notes) -> Experiment:
    """The test that the options, and any table of cells, say was run on a panel."""
    options, panel = layout.options, found.panel
    for name in ("unit_cost", "split", "holdout"):
        if getattr(options, name) is not None:
            raise MteError(Place(name), " is for tests on people, and this is on regions. Omit it.")
    if isinstance(options.cells, Mapping) and not options.cells:  # a history, which has none yet
        raise MteError(Place("cells"), " is empty. Give each region's cell.")
    assigned = assignment_of(layout, found, notes)
    notes.groups = names = sorted(set(assigned.cells) - {""})
    control = _control(options.controls, names)
    if options.spend is not None or panel.spend is None or _never_changes(panel):
        notes.cells = names
    change, start = _first_change(panel, assigned.cells), options.start or assigned.start
    if panel.step and start is None:
        raise _no_start(panel, change or _flagged_start(layout, found))
    if start and change and not 0 <= (start - change).days < panel.step + 1:
        notes.caution(
            f"The test's first day is {start}, but the cells' spend parts on {change}.",
            option=option("start", Answer(str(change), "it began then", f"It began on {change}")),
        )
    window_of(panel, start, options.end)  # refuses wrong dates before any spend is asked for
    spend = _spend(layout, panel, assigned, control, notes)
    by_people = not panel.step and layout.roles.keys() & {"users", "before"} == {"users"}
    test = Test(assigned.cells, start, options.end, control, spend, assigned.end, by_people)
    data = experiment_of(panel, test)
    notes.cautions += warnings_of(data.cautions)
    if unused := [layout.names[i] for i in layout.unused if "outcome" in layout.roles]:
        notes.remarks.append(f"Columns not used: {some(unused)}.")
    return replace(data, cautions=())


def _control(given: Sequence[str], names: Sequence[str]) -> str | None:
    found = {str(it) for label in given for it in matching(label, names)}
    if given and len(found) != 1:
        raise MteError(
            Place("control"),
            f" is {some(given)}, but it must be one of the cells {some(names)}.",
            option=option("control", *(Answer(name, label=name) for name in names)),
        )
    return min(found, default=None)


def _first_change(panel: Panel, cells: Sequence[str]) -> date | None:
    if panel.spend is None or not panel.step:
        return None
    members = np.array(sorted(set(cells) - {""}))[:, None] == np.array(cells)
    sizes = members @ np.abs(np.nansum(panel.outcome, axis=1)) + 1e-300
    at = first_change(members @ np.nan_to_num(panel.spend), sizes, RECENT_DAYS // panel.step)
    return None if at is None else panel.day(at)


def _flagged_start(layout: Layout, found: Shaped) -> date | None:
    """The day on which a column such as "treatment_period" first has its second value."""
    dates = found.columns.labels(layout.roles["date"])
    flags = [i for i in layout.unused if names_times(layout.names[i]) or layout.names[i] == "post"]
    for labels in map(found.columns.labels, flags):
        later = len(set(dates.codes[labels.codes == labels.codes[-1]].tolist()))
        earlier = len(set(dates.codes[labels.codes == labels.codes[0]].tolist()))
        is_after = truth_of(labels.names[labels.codes[-1]])
        if len(labels.names) == 2 and is_after and earlier + later == len(found.panel.days):
            return found.panel.day(earlier)
    return None


def _no_start(panel: Panel, likely: date | None) -> MteError:
    answer = Answer(ANY, "you know it")
    if likely:
        when = f"it began on {likely}, as the table suggests"
        answer = Answer(str(likely), when, f"It began on {likely}")
    return MteError(
        f"The table has sales by region from {panel.day(0)} to {panel.day(-1, last=True)}, so it "
        "needs the test's first day.",
        option=option("start", answer),
    )


def _never_changes(panel: Panel) -> bool:
    """Whether each region has one spend on all dates, which may then be a total."""
    assert panel.spend is not None
    lowest, highest = (pick.reduce(panel.spend, axis=1) for pick in (np.fmin, np.fmax))
    return bool(panel.step) and not (highest > lowest).any()


def _is_dark(name: str) -> bool:
    return bool(DARK.fullmatch(name)) or arm_named(name) is False or truth_of(name) is False


def _spend(
    layout: Layout, panel: Panel, assigned: Assignment, control: str | None, notes: Notes
) -> Mapping[str, float] | None:
    """Each cell's as the user gives it or, if the panel has none, as the table of cells does."""
    given, names = layout.options.spend, notes.groups
    ask = option("spend", Answer(ANY, "you know each cell's"), key=names[-1] if names else "")
    if isinstance(given, Mapping):
        needed = [name for name in names if not _is_dark(name)]
        return dict.fromkeys(names, 0.0) | by_cell(given, names, needed, "spend")
    if given is not None:
        is_held = control is not None and not (USUAL.fullmatch(control) or truth_of(control))
        paid = [name for name in names if not (_is_dark(name) or (is_held and name == control))]
        if len(paid) != 1:
            raise MteError(f"One spend cannot be divided between {some(names)}.", option=ask)
        return {name: given * (name in paid) for name in names}
    if panel.spend is not None and _never_changes(panel):
        raise MteError(
            f"The column {quoted(layout.names[layout.roles['spend']])} is the same on every date, "
            "before the test too, so it could be a total or a rate. It takes what each cell spent "
            "during the test.",
            option=ask,
        )
    if panel.spend is None and assigned.is_planned:
        notes.caution("The table has no spend, so each cell's budget stands in.", option=ask)
    return assigned.spend if panel.spend is None else None
