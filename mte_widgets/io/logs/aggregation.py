"""The one aggregation of a log with a row per person, run where the data is."""

from __future__ import annotations

import math
from collections.abc import Mapping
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

MAX_GROUPS = 200_000
FILTER = "where"

# Text of these forms becomes a number where the data is, and the key says which form it had.
# Any other text comes back as its own key: "yes", "$1,234.50", or the ambiguous "1.210".
_AMBIGUOUS = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
FORMS = {
    "0": r"^[-+]?[0-9]+(?:[eE][-+]?[0-9]{1,2})?$",
    "0.5": r"^[-+]?[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]{1,2})?$",
    "0,5": r"^[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]{1,2})?$",
}


@dataclass(frozen=True)
class Tally:
    """The people who share their `labels` and the form of their outcome."""

    labels: dict[str, Entry]
    totals: dict[str, Any]


def aggregate(frame: Any) -> list[Tally]:
    """The group totals of a narwhals frame whose columns are named by their roles.

    Where it has `shown` for impressions, people are also grouped by whether they had any.
    """
    frame = frame.lazy()
    schema = frame.collect_schema()
    if schema.get("outcome") == nw.Boolean:  # counting each of its two values is quickest
        frame = frame.rename({"outcome": "form"})
        schema = frame.collect_schema()
    totals = {"users": nw.len()}
    if "outcome" in schema:
        frame, outcomes = _outcome_totals(frame, schema["outcome"])
        totals |= outcomes
    keys = list(filter(_is_label, frame.collect_schema()))
    if "spend" in schema:
        frame = frame.with_columns(nw.col("spend").cast(nw.Float64))
        totals |= {"spend": nw.col("spend").sum(), "spend_known": nw.col("spend").count()}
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


def _outcome_totals(frame: Any, kind: Any) -> tuple[Any, dict[str, nw.Expr]]:
    """`frame` with its outcome as a number, and the totals to take of that."""
    outcome = nw.col("outcome")
    if kind.is_numeric():
        value = outcome.cast(nw.Float64)
    else:
        text = outcome.cast(nw.String).fill_null("").str.strip_chars()
        form = text
        for name, pattern in FORMS.items():
            fits = text.str.contains(pattern) & ~text.str.contains(_AMBIGUOUS)
            form = nw.when(fits).then(nw.lit(name)).otherwise(form)
        frame = frame.with_columns(form=form, outcome=text)
        digits = nw.when(nw.col("form").is_in(list(FORMS))).then(outcome).otherwise(nw.lit("0"))
        value = digits.str.replace_all(",", ".", literal=True).cast(nw.Float64)
    totals = {"known": outcome.count(), "total": outcome.sum()}
    # Each engine's own variance is a running one; a sum of squares would lose revenue's.
    totals |= {"variance": outcome.var(ddof=1), "low": outcome.min(), "high": outcome.max()}
    if kind.is_integer():
        return frame.with_columns(outcome=value), totals
    # NaN and infinity count as missing, and must not reach the variance.
    frame = frame.with_columns(outcome=nw.when(value.abs() <= MAX_OUTCOME).then(value))
    frame = frame.with_columns(fraction=outcome - outcome.floor())
    return frame, totals | {"fraction": nw.col("fraction").max()}


def _is_label(role: str) -> bool:
    return role in (*LABELS, "form") or role.startswith(FILTER)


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


def tally_frame(frame: Any, roles: Mapping[str, int]) -> list[Tally]:
    """The group totals of any library's frame, given the position of each role's column."""
    if isinstance(frame, pd.DataFrame):
        return _tally_pandas({role: _uniform(frame.iloc[:, i]) for role, i in roles.items()})
    return aggregate(select_roles(frame, roles))


def _tally_pandas(columns: dict[str, pd.Series]) -> list[Tally]:
    """pandas groups by one key twice as fast as by several, so the labels travel as one number."""
    size = len(columns["outcome"])
    if columns["outcome"].dtype == bool:
        columns["form"] = columns.pop("outcome")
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
