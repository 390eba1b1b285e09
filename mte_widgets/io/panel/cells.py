"""Each region's cell: from a column of the panel, from a second table, or from a dict."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import MteError
from ...core.experiment.results import MAX_CELLS
from ...core.regions.panel import Panel, regions_counted, some_regions
from ...core.remedies import ANY, Answer, option
from ..columns.days import readings
from ..columns.entries import number_entries, read_column
from ..columns.flags import check_spelling, name_of
from ..columns.layout import Layout
from ..columns.names import meanings, names_places, squashed
from ..columns.regional import names_cell
from ..columns.rows import is_total
from ..columns.where import label_of
from ..sources import content_or_grid
from ..tables.decimal_mark import read_with_decimal_mark
from ..tables.find import grids_of, pick_table
from ..tables.grid import entry
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_missing
from ..tables.table import Table
from .shape import Shaped

_OUTSIDE = ("excluded", "exclude", "notintest")
_DAYS = ("start", "startdate", "teststart"), ("end", "enddate", "testend")


class Assignment(NamedTuple):
    """Each region's cell, in the panel's order and empty for none, and what else its table says.

    `spend` is by cell, and `is_planned` if it is only a budget.
    """

    cells: list[str]
    spend: dict[str, float] | None = None
    is_planned: bool = False
    start: date | None = None
    end: date | None = None


def assignment_of(layout: Layout, found: Shaped, notes: Notes) -> Assignment:
    """From the option `cells`, or else from the panel's own column."""
    given, regions = layout.options.cells, found.panel.regions
    if given is None:
        return Assignment(_matched(_in_column(layout, found), regions, notes))
    if isinstance(given, Mapping):
        return Assignment(_matched(_in_dict(given), regions, notes))
    try:
        return _in_table(given, found.panel, notes)
    except MteError as refusal:  # its options are not the panel's
        raise MteError(f"The table of cells: {refusal.problem}") from None


def _in_dict(given: Mapping[Any, Any]) -> Iterable[tuple[str, str]]:
    for key, value in given.items():
        if isinstance(value, list | tuple | set):  # a cell, with its regions
            yield from ((name_of(entry(region)), name_of(entry(key))) for region in value)
        else:
            yield name_of(entry(key)), name_of(entry(value))


def _pairs(found: Shaped, column: int) -> list[tuple[str, str]]:
    labels, regions = found.columns.labels(column), found.panel.regions
    count = len(labels.names)
    keys = np.unique(found.region * count + labels.codes).tolist()
    return [(regions[key // count], labels.names[key % count]) for key in keys]


def _in_column(layout: Layout, found: Shaped) -> list[tuple[str, str]]:
    if "cell" not in layout.roles:
        raise _no_cells(layout, found)
    pairs, count = _pairs(found, layout.roles["cell"]), len(found.panel.regions)
    holders = defaultdict(set)
    for region, cell in pairs:
        holders[cell].add(region)
    # A label that every region has at some time, such as "pre" or 0, gives way to any other.
    common = [cell for cell, own in holders.items() if len(own) == count][:1]
    others = {region for region, cell in pairs if cell not in common and not is_missing(cell)}
    return [(region, cell) for region, cell in pairs if cell not in common or region not in others]


def _no_cells(layout: Layout, found: Shaped) -> MteError:
    count, answers = len(found.panel.regions), []
    for i in layout.unused * ("outcome" in layout.roles):
        is_few = len(set(layout.table.column(i))) <= MAX_CELLS
        if is_few and len(pairs := _pairs(found, i)) == count > len({it for _, it in pairs}) > 1:
            name = layout.names[i]
            answers.append(Answer(name, f"{quoted(name)} holds the cells", f"Cells: {name}"))
    problem = f"The table has sales for {regions_counted(count)}, but does not say their cells."
    if answers:
        other = " They can come from a column, or from a second table."
        return MteError(problem + other, option=option("columns", *answers, key="cell"))
    when = "you have a table of each region's cell, such as the set-up sheet"
    return MteError(problem, option=option("cells", Answer(ANY, when)))


def _columns(table: Table, regions: Sequence[str]) -> tuple[int, int] | None:
    """Those of the regions and of their cells."""
    known, places = {name.casefold() for name in regions}, range(len(table.titles))

    def likeness(i: int) -> tuple[int, bool]:
        names = {name_of(it).casefold() for it in table.column(i)}
        return len(names & known), names_places(table.titles[i])

    region = max(places, key=likeness)
    others = [i for i in places if i != region and table.titles[i]]
    cells = [i for i in others if names_cell(table.titles[i])] or others * (len(others) == 1)
    cells.sort(key=lambda i: "cell" not in meanings(table.titles[i]))
    return (region, cells[0]) if cells else None


def _in_table(source: Any, panel: Panel, notes: Notes) -> Assignment:
    own, regions = Notes(), panel.regions
    table = pick_table(
        grids_of(content_or_grid(source), None, own),
        lambda name: names_places(name) or squashed(name) in ("cell", "group", "budget", "spend"),
        lambda table: _columns(table, regions) is not None,
        None,
        own,
    )
    if (columns := _columns(table, regions)) is None:
        raise MteError(
            f"No column was recognised as each region's cell, among {some(table.names)}. Head "
            "one 'region' and one 'cell'."
        )
    region, cell = columns
    rows = [
        i for i, row in enumerate(table.rows) if row[cell] != "" and not is_total([row[region]])
    ]
    table = table.only(rows)
    pairs = [(name_of(row[region]), name_of(row[cell])) for row in table.rows]
    if "" in (names := [name for name, _ in pairs]):
        raise MteError(table.place(names.index(""), region), " is empty. Name the region.")
    start, end = _days(table, panel)
    found = Assignment(_matched(pairs, regions, notes), start=start, end=end)
    known = {name.casefold() for name in regions}
    table = table.only([i for i, name in enumerate(names) if name.casefold() in known])
    for word in ("spend", "budget"):
        if spent := [i for i, title in enumerate(table.titles) if meanings(title) == {word}]:
            spend = _spend_by_cell(table, spent[0], cell, notes)
            return found._replace(spend=spend, is_planned=word == "budget")
    return found


def _days(table: Table, panel: Panel) -> list[date | None]:
    """The spend's first and last day, if the table has them in a way that the panel's settle."""
    first = dict(zip(map(squashed, table.titles), [*table.rows, []][0], strict=False))
    labels = [next((label_of(first[it]) for it in names if it in first), "") for names in _DAYS]
    days, *others = readings([*labels, str(panel.day(0)), str(panel.day(-1))])
    return [None, None] if others else days[:2]


def _spend_by_cell(table: Table, column: int, cell: int, notes: Notes) -> dict[str, float]:
    def read(mark: str, found: Notes) -> dict[str, float]:
        totals: dict[str, float] = defaultdict(float)
        figures = read_column(table, column, "money", mark, found)
        for name, figure in zip(table.column(cell), figures, strict=True):
            totals[name_of(name)] += figure.value if figure else 0
        return totals

    entries = number_entries(table, {column: "money"})
    return read_with_decimal_mark(entries, read, notes, None, table.grid.plain)


def _matched(pairs: Iterable[tuple[str, str]], regions: Sequence[str], notes: Notes) -> list[str]:
    """Each of the `regions`' cell. Names match as text, in any letter case."""
    cells: dict[str, tuple[str, str]] = {}
    for region, cell in (pair for pair in pairs if not is_missing(pair[1])):
        if (first := cells.setdefault(region.casefold(), (region, cell))[1]) != cell:
            raise MteError(
                f"The region {quoted(region)} is in two cells, {quoted(first)} and {quoted(cell)}. "
                "Give each region one cell for the whole test."
            )
    check_spelling("cell", (cell for _, cell in cells.values()))
    found = [cells.pop(region.casefold(), ("", ""))[1] for region in regions]
    lacking = [region for region, cell in zip(regions, found, strict=True) if not cell]
    strays = [region for region, cell in cells.values() if squashed(cell) not in _OUTSIDE]
    said = []
    if strays:
        said.append(f"There are no sales for {some_regions(strays)}, which the cells include.")
    if lacking:
        said.append(f"No cell is given for {some_regions(lacking)}.")
    remedy = "Spell each region alike throughout."
    if len(strays) > len(regions) - len(lacking):
        raise MteError(" ".join([*said, remedy]))
    if said:
        said.append("Those regions were left out of the comparison.")
        remedy = remedy if strays else "If they are in the control, give them its cell."
        notes.caution(" ".join([*said, remedy]), code="unassigned_regions")
    return ["" if squashed(cell) in _OUTSIDE else cell for cell in found]
