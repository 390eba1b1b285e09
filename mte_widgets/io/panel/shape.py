"""A table of regions as a Panel, whichever way it is laid out."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.basics.arrays import Array
from ...core.errors import MteError
from ...core.regions.panel import MAX_REGION_PERIODS, MAX_REGIONS, Panel
from ..columns.days import readings
from ..columns.entries import is_simulated
from ..columns.flags import check_spelling, name_of
from ..columns.layout import Layout
from ..columns.names import currency_in, meanings, squashed, tokens_of
from ..columns.regional import NOT_REGIONS, region_columns
from ..columns.rows import is_total
from ..columns.where import label_of, matching, no_rows, wanted
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_missing, is_number
from .columns import Columns, Labels, too_large

_KINDS = {"outcome": "signed", "spend": "money", "before": "amount", "users": "amount"}
_EVERYWHERE = re.compile(r"(?i)all( \w+)?|national|nationwide|overall")


class Shaped(NamedTuple):
    """A `panel`, the `columns` of the rows that it came from, and each such row's `region`."""

    panel: Panel
    columns: Columns
    region: NDArray[np.intp]


def shaped(layout: Layout, columns: Columns, notes: Notes) -> Shaped:
    """The panel in all `columns` of a table with this `layout`."""
    columns, roles = _data_rows(layout, columns, notes), layout.roles
    across = region_columns(layout) if roles.keys() == {"date"} else []
    figures = across or [roles[role] for role in _KINDS if role in roles]
    mark = columns.decimal_mark(figures, layout.options.decimal, notes)

    def read(role: str) -> Array | None:
        if (i := roles.get(role)) is None:
            return None
        return columns.figures(i, _KINDS[role], mark, notes, layout.table.titles[i])

    if across:
        names = [name_of(layout.table.titles[i]) for i in across]
        if twice := [name for i, name in enumerate(names) if name in names[:i]][:1]:
            raise MteError(f"Two columns are named {quoted(twice[0])}. Give each region one.")
        regions = Labels(names, np.repeat(np.arange(len(across)), len(columns)))
        outcome = np.concatenate([columns.figures(i, "signed", mark, notes, "") for i in across])
        spend = None
    else:
        regions, spend = _regions(layout, columns, notes), read("spend")
        outcome = np.asarray(read("outcome"))
    if len(regions.names) > MAX_REGIONS:
        raise MteError(
            f"The table has {len(regions.names):,} regions; the limit is {MAX_REGIONS:,}. Merge "
            "small ones that are in the same cell."
        )
    check_spelling("region", regions.names)
    _check_currency(layout, columns, notes)
    is_dated = "date" in roles and len(columns.labels(roles["date"]).names) > 1
    days, period, step = np.array([0, 1]), np.ones(len(columns), dtype=np.intp), 0
    if is_dated:
        days, period, step = _calendar(layout, columns, notes)
    if len(days) * len(regions.names) > MAX_REGION_PERIODS:
        raise too_large()
    _check_once(layout, columns, period + len(days) * regions.codes[: len(columns)])

    def grid(values: Array) -> Array:
        found = np.full((len(regions.names), len(days)), np.nan)
        found[regions.codes, np.resize(period, len(values))] = values
        return found

    outcomes = grid(outcome)
    spends = grid(spend) if spend is not None and np.nansum(spend) else None
    if not is_dated:
        size = next((it for it in map(read, ("before", "users")) if it is not None), None)
        outcomes[regions.codes, 0] = 1 if size is None else size
        if "before" not in roles and "users" in roles and 0 < np.nanmax(outcome, initial=0) < 1:
            notes.remarks.append("The outcome was read as a rate for each of a region's people.")
            outcomes[:, 1] *= outcomes[:, 0]
    kept = _without_total(regions.names, outcomes, notes)
    panel = Panel(
        tuple(name for name, is_kept in zip(regions.names, kept, strict=True) if is_kept),
        outcomes[kept],
        None if spends is None else spends[kept],
        days,
        step,
        _kind(layout, outcomes[:, not is_dated :]),
        is_simulated(layout.table, roles),
    )
    is_kept = kept[regions.codes[: len(columns)]] | bool(across)
    region = (np.cumsum(kept) - 1)[regions.codes[: len(columns)]]
    return Shaped(panel, columns.only(is_kept), region[is_kept])


def _data_rows(layout: Layout, columns: Columns, notes: Notes) -> Columns:
    """Those that `where` asks for, without totals, footnotes and repeated headers."""
    for column, value in wanted(layout.names, layout.options.where).items():
        labels, name = columns.labels(column), layout.names[column]
        notes.choices[name] = sorted(set(labels.names) - {"", name})
        if not (same := matching(value, labels.names)):
            raise no_rows(name, value, notes.choices[name])
        columns = columns.only(labels.rows_with([it in same for it in labels.names]))
    keys = [layout.roles[role] for role in ("date", "region") if role in layout.roles]
    is_data, is_odd = np.ones(len(columns), dtype=bool), np.zeros(len(columns), dtype=bool)
    for i in keys or [layout.roles.get("cell", 0)]:
        labels, title = columns.labels(i), layout.table.titles[i]
        is_data &= ~labels.rows_with([is_total([it]) or it == title != "" for it in labels.names])
        is_odd |= labels.rows_with([it == "" for it in labels.names])
        is_odd |= (np.bincount(labels.codes)[labels.codes] == 1) & (len(keys) < 2)
    others = [i for i in range(len(layout.names)) if i not in keys][:30]
    for row in np.flatnonzero(is_odd & is_data):
        is_data[row] = any(is_number(columns.entry(row, i)) for i in others)
    if not is_data.any():
        raise MteError("The table has no rows of figures. Give each region's below the header.")
    if skipped := columns.numbers[~is_data].tolist():
        notes.skipped |= set(skipped)
        notes.remarks.append(f"Rows with a total or with no figures were skipped: {some(skipped)}.")
    columns = columns.only(is_data)
    for i in keys:
        if "" in (labels := columns.labels(i)).names:
            row = (labels.codes == labels.names.index("")).argmax()
            raise MteError(columns.place(row, i), " is empty. Fill it in, or delete the row.")
    return columns


def _regions(layout: Layout, columns: Columns, notes: Notes) -> Labels:
    if "region" in layout.roles:
        return columns.labels(layout.roles["region"])
    notes.caution(
        "No column names regions, but many rows are in the same group. Each row was taken as one "
        "region that was assigned as a whole.",
        option=NOT_REGIONS,
    )
    return Labels([f"Row {number}" for number in columns.numbers], np.arange(len(columns)))


def _check_currency(layout: Layout, columns: Columns, notes: Notes) -> None:
    for i in (i for i in layout.unused if "currency" in squashed(layout.names[i])):
        signs = sorted({it.upper() for it in columns.labels(i).names if not is_missing(it)})
        if signs[1:]:
            raise MteError(
                f"The column {quoted(layout.names[i])} mixes the currencies {some(signs)}. Convert "
                "the amounts to one."
            )
        notes.currency = currency_in("".join(signs)) or notes.currency


def _calendar(
    layout: Layout, columns: Columns, notes: Notes
) -> tuple[NDArray[np.int64], NDArray[np.intp], int]:
    """Each period's first day, each row's period, and the days in one."""
    column = layout.roles["date"]
    labels, name = columns.labels(column), layout.names[column]
    dates, *others = readings(labels.names)
    if None in dates or others:
        odd = [a != b for a, b in zip(dates, [dates, *others][-1], strict=True)]
        at = dates.index(None) if None in dates else odd.index(True)
        why = "is no date" if None in dates else "could have its day or its month first"
        raise MteError(
            columns.place((labels.codes == at).argmax(), column),
            f" is {quoted(labels.names[at])}, which {why}. Write dates as 2026-03-02.",
        )
    days, period = np.unique([it.toordinal() for it in dates if it], return_inverse=True)
    gaps = np.diff(days)
    if (step := int(gaps.min()) if len(gaps) else 1) != 1 and (step != 7 or (gaps % 7).any()):
        raise MteError(
            f"The dates in the column {quoted(name)} are {step} or more days apart, and not whole "
            "weeks one after another. Give sales by day or by week."
        )
    start = layout.options.start
    is_end = {"end", "ending", "ended"} & set(tokens_of(name))
    if step == 7 and (is_end or (start and (start.toordinal() + 6 - days[0]) % 7 == 0)):
        notes.remarks.append("Each date was read as the last day of its week.")
        days = days - 6
    return days, period[labels.codes], step


def _check_once(layout: Layout, columns: Columns, keys: NDArray[np.intp]) -> None:
    """Refuse two rows with the same key, which stands for their region and date."""
    if not (is_repeated := np.bincount(keys)[keys] > 1).any():
        return
    first, second = np.flatnonzero(keys == keys[is_repeated.argmax()])[:2]
    what = [layout.roles[role] for role in ("region", "date") if role in layout.roles]
    same = " on ".join(quoted(label_of(columns.entry(second, i))) for i in what)
    raise MteError(
        columns.place(second, what[0]),
        f" repeats {same} from row {columns.numbers[first]}. Delete it if it is a copy. If the "
        "rows are parts of the same sales, such as products, add them up first.",
    )


def _without_total(names: list[str], outcome: Array, notes: Notes) -> NDArray[np.bool_]:
    """Whether each region is one, and not the sum of the others."""
    totals = np.nansum(outcome, axis=1)
    is_sum = np.abs(2 * totals - totals.sum()) < 1e-6 * abs(totals.sum()) * (len(names) > 3)
    is_named = [is_total([name]) or bool(_EVERYWHERE.fullmatch(name)) for name in names]
    for i in np.flatnonzero(is_sum | is_named):
        notes.remarks.append(f"{quoted(names[i])} is a total of other regions, and was skipped.")
    return np.asarray(~(is_sum | is_named))


def _kind(layout: Layout, outcome: Array) -> str:
    """Whole numbers of "sales" are as likely to be orders, so only "revenue" settles it."""
    title = layout.table.titles[layout.roles["outcome"]] if "outcome" in layout.roles else ""
    if layout.options.outcome:
        return "continuous" if layout.options.outcome == "continuous" else "count"
    is_rate = "users" in layout.roles and not meanings(title)
    if is_rate or meanings(title) & {"conversions", "buyers"}:
        return "count"
    is_money = currency_in(title) or {"revenue", "value", "turnover"} & set(tokens_of(title))
    return "continuous" if is_money or np.nansum(outcome % 1) else "count"
