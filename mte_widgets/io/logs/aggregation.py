"""The one aggregation of a log with a row per person, run where the data is."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from ...core.errors import MteError
from ...core.experiment.arms import MAX_OUTCOME
from ...core.experiment.results import MAX_CELLS, MAX_SEGMENTS
from ..columns.roles import LABELS
from ..tables.engines import fetch, select_roles
from ..tables.grid import Entry, entry
from ..tables.notes import quoted

MAX_GROUPS = 200_000
FILTER = "where"
AMOUNTS = ("outcome", "before", "spend")

# Text of these forms becomes a number where the data is, and the key says which form it had.
# Any other text comes back as its own key: "yes", "1,234.50", or the ambiguous "1.210".
_AMBIGUOUS = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
FORMS = {
    "0": r"^[-+]?[0-9]+(?:[eE][-+]?[0-9]{1,2})?$",
    "0.5": r"^[-+]?[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]{1,2})?$",
    "0,5": r"^[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]{1,2})?$",
}


@dataclass(frozen=True)
class Tally:
    """The people who share their `labels` and the form of their amounts."""

    labels: dict[str, Entry]
    totals: dict[str, Any]

    def place(self, name: str) -> str:
        """Where their entries in a column stand, for a message."""
        if "row" in self.totals:
            return f"Row {self.totals['row']}, column {quoted(name)}"
        count = self.totals["users"]
        return f"In {count:,} row{'s' * (count != 1)} of the log, the column {quoted(name)}"


def aggregate(frame: Any, is_amount: bool = False) -> list[Tally]:
    """The group totals of a narwhals frame whose columns are named by their roles.

    Where it has `shown` for impressions, people are also grouped by whether they had any. An
    outcome that is known to be an amount spares the work of finding its kind.
    """
    frame, totals = frame.lazy(), {"users": nw.len()}
    schema = frame.collect_schema()
    if schema.get("outcome") == nw.Boolean:  # counting each of its two values is quickest
        frame = frame.rename({"outcome": "outcome_form"})
        schema = frame.collect_schema()
    for role in filter(schema.__contains__, AMOUNTS):
        frame, amount = _as_number(frame, role, schema[role]), nw.col(role)
        totals[f"{role}_total"] = amount.sum()
        if role != "before":
            totals[f"{role}_known"] = amount.count()
        if role != "spend":
            # Each engine's own variance is a running one; a sum of squares would lose revenue's.
            totals[f"{role}_variance"] = amount.var(ddof=1)
    if "outcome" in schema:
        outcome = nw.col("outcome")
        if not is_amount:
            totals |= {"low": outcome.min(), "high": outcome.max()}
        if not (is_amount or schema["outcome"].is_integer()):
            frame = frame.with_columns(fraction=outcome - outcome.floor())
            totals["fraction"] = nw.col("fraction").max()
        if "before" in schema:  # not every engine has a covariance, which follows from this
            frame = frame.with_columns(joint=outcome + nw.col("before"))
            totals["joint_variance"] = nw.col("joint").var(ddof=1)
    keys = list(filter(_is_label, frame.collect_schema()))
    for name in {"impressions", "shown"} & set(schema):
        count = nw.col("impressions")
        frame = frame.with_columns(impressions=_count(nw.col(name), schema[name]))
        totals |= {"impressions": count.sum(), "impressions_known": count.count()}
        if name == "shown":
            frame = frame.with_columns(shown=count.fill_null(0) > 0)
            keys.append("shown")
    if "row" in schema:
        totals["row"] = nw.col("row").min()
    result = frame.group_by(keys).agg(**totals).head(MAX_GROUPS + 1)
    rows = [dict(zip(result.collect_schema(), row, strict=True)) for row in fetch(result)]
    check_groups(len(rows))
    return [Tally({key: entry(row.pop(key)) for key in keys}, row) for row in rows]


def _as_number(frame: Any, role: str, kind: Any) -> Any:
    """`frame` with an amount as a number, and the form of each entry if they are text."""
    amount = nw.col(role)
    if kind.is_numeric() or kind == nw.Boolean:
        value = amount.cast(nw.Float64)
    else:
        text = amount.cast(nw.String).fill_null("").str.strip_chars(" \t\r\n$€£")
        form = text
        for name, pattern in FORMS.items():
            fits = text.str.contains(pattern) & ~text.str.contains(_AMBIGUOUS)
            form = nw.when(fits).then(nw.lit(name)).otherwise(form)
        frame = frame.with_columns(**{f"{role}_form": form, role: text})
        digits = (
            nw.when(nw.col(f"{role}_form").is_in(list(FORMS))).then(amount).otherwise(nw.lit("0"))
        )
        value = digits.str.replace_all(",", ".", literal=True).cast(nw.Float64)
    # NaN and infinity count as missing, and must not reach a variance. No record is no purchase.
    known = nw.when(value.abs() <= MAX_OUTCOME).then(value)
    if role == "before":
        return frame.with_columns(before=known.otherwise(0.0))
    return frame.with_columns(**{role: value if kind.is_integer() else known})


def _is_label(role: str) -> bool:
    return role in LABELS or role.endswith("_form") or role.startswith(FILTER)


def _count(column: nw.Expr, kind: Any) -> nw.Expr:
    """A column of counts as numbers, with null for an entry that is none."""
    if not (kind.is_numeric() or kind == nw.Boolean):
        text = column.cast(nw.String).fill_null("").str.strip_chars()
        fits = text.str.contains(r"^[0-9]{1,15}(?:\.0{1,2})?$")
        column = nw.when(fits).then(text).otherwise(nw.lit("-1"))
    value = column.cast(nw.Float64)
    return nw.when((value >= 0) & (value <= MAX_OUTCOME)).then(value)


def check_groups(groups: int) -> None:
    """Refuse a log whose labels take too many values to be cells and flags."""
    if groups > MAX_GROUPS:
        raise MteError(
            f"The log falls into more than {MAX_GROUPS:,} groups; the limit is {MAX_CELLS} cells "
            f"in {MAX_SEGMENTS} segments. Check that the cell column names cells, not people, "
            "and that the outcome is a plain number."
        )


def tally_frame(frame: Any, roles: Mapping[str, int], is_amount: bool) -> list[Tally]:
    """The group totals of any library's frame, given the position of each role's column."""
    if isinstance(frame, pd.DataFrame):
        return _tally_pandas({role: _uniform(frame.iloc[:, i]) for role, i in roles.items()})
    return aggregate(select_roles(frame, roles), is_amount)


def repeats(frame: Any, columns: Sequence[int], among: int) -> list[list[Entry]]:
    """Entries that stand together in several of the first rows, each followed by its count."""
    roles = {f"c{k}": i for k, i in enumerate(columns)}
    if isinstance(frame, pd.DataFrame):
        own = {name: _uniform(frame.iloc[:among, i]) for name, i in roles.items()}
        start = nw.from_native(pd.DataFrame(own)).lazy()
    else:
        start = select_roles(frame, roles).lazy().head(among)
    counts = start.group_by(list(roles)).agg(rows=nw.len()).filter(nw.col("rows") > 1)
    most = counts.sort("rows", descending=True).head(1000)
    return [list(map(entry, row)) for row in fetch(most)]


def _tally_pandas(columns: dict[str, pd.Series]) -> list[Tally]:
    """pandas groups by one key twice as fast as by several, so the labels travel as one number."""
    size = len(columns["outcome"])
    if columns["outcome"].dtype == bool:
        columns["outcome_form"] = columns.pop("outcome")
    coded = {role: _coded(columns.pop(role)) for role in list(filter(_is_label, columns))}
    shape = [max(len(values), 1) for _, values in coded.values()]
    check_groups(max(shape))
    key = np.zeros(size, np.min_scalar_type(math.prod(shape)))
    for (codes, _), levels in zip(coded.values(), shape, strict=True):
        key = key * levels + codes.astype(key.dtype)
    tallies = aggregate(nw.from_native(pd.DataFrame({"cell": key, **columns}, copy=False)))
    for tally in tallies:
        positions = np.unravel_index(int(tally.labels.pop("cell")), shape)
        for (role, (_, values)), position in zip(coded.items(), positions, strict=True):
            tally.labels[role] = entry(values[position])
    return tallies


def _coded(column: pd.Series) -> tuple[Any, Any]:
    """A column as positions in a list of its values."""
    if column.dtype == bool:
        return column.to_numpy(), (0, 1)
    return column.factorize(use_na_sentinel=False)


def _uniform(column: pd.Series) -> pd.Series:
    """A pandas column of one type: Python objects of mixed types become numbers or text.

    Zeros and ones become flags, which are quicker to group and to total."""
    column = column.reset_index(drop=True)
    if column.dtype == object:
        column = column.infer_objects()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        values = column.to_numpy()
        if values.min(initial=0) >= 0 and values.max(initial=0) <= 1:
            return column.astype(bool)
    return column.astype("string") if column.dtype == object else column
