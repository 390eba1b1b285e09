"""Columns and rows from any library's data frame, taken by that library's own engine."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import narwhals as nw

from .grid import Entry, entry, is_pandas


def fetch(result: Any) -> Iterable[Sequence[Any]]:
    """The rows of a small, lazy narwhals frame."""
    # narwhals collects these two through Arrow, which a few rows do not need.
    if result.implementation.is_duckdb():
        # Python's own types for a time with a zone would need pytz.
        zoned = [
            name
            for name, kind in result.collect_schema().items()
            if getattr(kind, "time_zone", None)
        ]
        result = result.with_columns(nw.col(zoned).cast(nw.String)) if zoned else result
        return result.to_native().fetchall()
    if result.implementation.is_spark_like():
        return result.to_native().collect()
    return result.collect().rows()


def first_rows(frame: Any, columns: Sequence[int], most: int) -> list[list[Entry]]:
    """The start of some columns of any library's frame."""
    rows: Iterable[Sequence[Any]]
    if is_pandas(frame):
        rows = frame.iloc[:most, list(columns)].itertuples(index=False, name=None)
    else:
        rows = fetch(select_roles(frame, {f"c{i}": i for i in columns}).lazy().head(most))
    return [list(map(entry, row)) for row in rows]


def select_roles(frame: Any, roles: Mapping[str, int]) -> Any:
    """A frame's used columns, renamed by position so that no name is ever parsed."""
    engine = nw.from_native(frame).implementation
    if engine.is_duckdb():
        frame = frame.project(", ".join(f'#{i + 1} AS "{role}"' for role, i in roles.items()))
    elif engine.is_spark_like():
        frame = frame.toDF(*(f"_{i}" for i in range(len(frame.columns))))
        frame = frame.select(*(frame[f"_{i}"].alias(role) for role, i in roles.items()))
    elif engine.is_polars():
        import polars

        frame = frame.select(polars.nth(i).alias(role) for role, i in roles.items())
    else:
        wrapped = nw.from_native(frame)
        frame = wrapped.select(nw.nth(i).alias(role) for role, i in roles.items()).to_native()
    return nw.from_native(frame)
