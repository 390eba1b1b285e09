"""The option `where`: which rows hold the results to read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ...core.errors import MteError
from ...core.remedies import Answer, Option, option
from ..tables.grid import Entry, entry
from ..tables.notes import quoted, some
from .flags import name_of, truth_of
from .matching import position_of


def wanted(names: Sequence[str], where: Mapping[str, Any] | None) -> dict[int, Entry]:
    """The entry that `where` asks for, by its column's position."""
    return {
        position_of(name, names, "The column to choose rows by"): entry(value)
        for name, value in (where or {}).items()
    }


def label_of(value: Entry) -> str:
    """An entry as `where` takes it: a workbook's date has no time of day."""
    return re.sub(r"(?<=\d{4}-\d\d-\d\d)[ T]00:00:00$", "", name_of(value))


def labelled(source: str, where: Mapping[str, Any] | None) -> str:
    """A source's name with the rows that were chosen, so that a report says what it is about."""
    chosen = ", ".join(label_of(entry(value)) for value in (where or {}).values())
    return f"{source} ({chosen})" if chosen else source


def matching(value: Entry, entries: Iterable[Entry]) -> set[Entry]:
    """Those of `entries` that are `value`: exactly if any is, and else in another letter case."""
    labels, label = {it: label_of(it) for it in entries}, label_of(value)
    truth = truth_of(value)
    return (
        {it for it in labels if labels[it] == label}
        or {it for it in labels if labels[it].casefold() == label.casefold()}
        or {it for it in labels if truth is not None and truth_of(it) == truth}
    )


def choice_of(name: str, labels: Sequence[str]) -> Option | None:
    """The option that chooses one of `labels` in the column `name`."""
    return option("where", *map(Answer, labels), key=name) if labels else None


def no_rows(name: str, value: Entry, labels: Sequence[str]) -> MteError:
    """The refusal of a `value` that no row with results has."""
    return MteError(
        f"No row with results has {quoted(label_of(value))} in the column {quoted(name)}."
        + f" The choices are {some(labels)}." * bool(labels),
        option=choice_of(name, labels),
    )
