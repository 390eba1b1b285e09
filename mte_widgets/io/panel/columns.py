"""A panel's columns, which may have millions of rows, as names, days and figures."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.basics.arrays import Array
from ...core.errors import MteError
from ...core.experiment.arms import MAX_OUTCOME
from ...core.regions.panel import MAX_REGION_PERIODS
from ...core.remedies import Place
from ..columns.entries import read_column
from ..columns.names import scale_of
from ..columns.where import label_of
from ..compression import unpacked
from ..tables.decimal_mark import NumberEntry, read_with_decimal_mark
from ..tables.decoding import decode
from ..tables.grid import Entry, entry, is_pandas
from ..tables.notes import Notes
from ..tables.table import Table

MAX_PANEL_BYTES = 500 * 2**20
# The entries of all columns together that settle the decimal mark.
_SAMPLE = 60


def too_large() -> MteError:
    """The refusal of a panel that is over a limit."""
    return MteError(
        f"The panel has over {MAX_REGION_PERIODS:,} region-days, or over "
        f"{MAX_PANEL_BYTES // 2**20} MB. Keep only the year before the test, or add it up by week."
    )


class Labels(NamedTuple):
    """A column's distinct `names`, and each row's position among them."""

    names: list[str]
    codes: NDArray[np.intp]

    def rows_with(self, wanted: Sequence[bool]) -> NDArray[np.bool_]:
        """Whether each row has one of the names that are `wanted`."""
        return np.array(wanted, dtype=bool)[self.codes]


class Columns:
    """All rows of the table that has this `start`. The frame's index has their numbers."""

    def __init__(self, start: Table, frame: pd.DataFrame) -> None:
        if len(frame) > MAX_REGION_PERIODS:
            raise too_large()
        self.start, self._frame = start, frame
        self._labels: dict[int, Labels] = {}

    @classmethod
    def of_table(cls, table: Table) -> Columns:
        """Of one that is whole."""
        places = range(len(table.titles))
        return cls(table, pd.DataFrame(table.rows, table.numbers, places, dtype=object))

    @classmethod
    def of_frame(cls, start: Table, frame: Any) -> Columns:
        """Of any library's frame."""
        if not is_pandas(frame):
            from ..tables.engines import fetch, select_roles

            every = select_roles(frame, {f"c{i}": i for i in range(len(start.titles))})
            frame = pd.DataFrame(map(tuple, fetch(every.lazy().head(MAX_REGION_PERIODS + 1))))
        return cls(start, frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))

    @classmethod
    def of_text(cls, start: Table, file: Path, encoding: str | None) -> Columns:
        """Of a text file, with a spare column for entries that have slipped sideways."""
        with unpacked(file) as stream:
            if len(content := stream.read(MAX_PANEL_BYTES + 1)) > MAX_PANEL_BYTES:
                raise too_large()
        width, separator = len(start.titles), (start.grid.separator or ",")[0]
        remedy = f"Put quotation marks around any entry that holds the separator {separator!r}."
        try:
            frame = pd.read_csv(
                io.BytesIO(decode(content, encoding, Notes()).encode()),
                sep=separator,
                names=list(range(width + 1)),
                skiprows=start.top + 1,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as fault:
            reason = str(fault).rpartition(": ")[2].strip()
            raise MteError(f"The table cannot be read: {reason}. {remedy}") from None
        frame = frame.set_axis(pd.RangeIndex(len(frame)) + start.top + 2)
        if (slipped := frame.iloc[:, width].to_numpy() != "").any():
            number = frame.index[slipped.argmax()]
            raise MteError(f"Row {number} has more entries than the header. {remedy}")
        return cls(start, frame)

    def __len__(self) -> int:
        return len(self._frame)

    @cached_property
    def numbers(self) -> NDArray[np.int64]:
        """Each row's, in the source."""
        return self._frame.index.to_numpy()

    def only(self, rows: NDArray[np.bool_]) -> Columns:
        """With only these rows."""
        return self if rows.all() else Columns(self.start, self._frame[rows])

    def place(self, row: Any, column: int) -> Place:
        """Where an entry is, for a message."""
        return replace(self.start, numbers=[int(self.numbers[row])]).place(0, column)

    def entry(self, row: Any, column: int) -> Entry:
        """One entry."""
        return entry(self._frame.iat[int(row), column])

    def labels(self, column: int) -> Labels:
        """A column of names. Those that differ only in their spacing are one."""
        if column not in self._labels:
            codes, values = pd.factorize(self._frame.iloc[:, column], use_na_sentinel=False)
            texts = np.array([label_of(entry(value)) for value in values], dtype=object)
            merged, names = pd.factorize(texts)
            self._labels[column] = Labels(names.tolist(), merged[codes])
        return self._labels[column]

    def decimal_mark(self, columns: Sequence[int], given: str | None, notes: Notes) -> str:
        """That of these columns, from entries all through them."""
        rows = np.unique(np.linspace(0, len(self) - 1, min(len(self), 1000)).astype(int))
        columns = columns[:: len(columns) // 20 + 1]
        block = self._frame.iloc[rows, list(columns)].to_numpy()
        texts = [(at, it.strip()) for at, it in np.ndenumerate(block) if isinstance(it, str)]
        # Beside bare whole numbers, three digits after a mark are far more probably thousands.
        kind = "people" if any(it.isdigit() and int(it[:9]) for _, it in texts) else "money"
        marked = [(at, it) for at, it in texts if "." in it or "," in it]
        entries = [
            NumberEntry(self.place(rows[row], columns[column]), it, kind)
            for (row, column), it in marked[:: len(marked) // _SAMPLE + 1]
        ]
        plain = self.start.grid.plain
        return read_with_decimal_mark(entries, lambda mark, _: mark, notes, given, plain)

    def figures(self, column: int, kind: str, mark: str, notes: Notes, title: str) -> Array:
        """As `read_column` has them, with NaN for none. `title` may state their unit."""
        given = self._frame.iloc[:, column]
        values = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
        is_plain = (np.abs(values) <= MAX_OUTCOME) & ((values >= 0) | (kind == "signed"))
        if mark != ".":
            is_plain &= np.array([not isinstance(it, str) or it.isdigit() for it in given])
        # The first entry may carry a workbook's currency. Any others are read once for each text.
        rows = np.union1d([0], np.flatnonzero(~is_plain))
        codes, distinct = pd.factorize(given.iloc[rows], use_na_sentinel=False)
        firsts = rows[np.unique(codes, return_index=True)[1]]
        table = Table((title,), [[entry(it)] for it in distinct], [], self.start.grid)
        places = [self.place(row, column) for row in firsts]
        read = read_column(table, 0, kind, mark, notes, places)
        values = values * scale_of(title)
        values[rows] = np.array([it.value if it else np.nan for it in read])[codes]
        return values
