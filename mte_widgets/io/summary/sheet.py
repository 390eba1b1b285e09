"""What a set-up sheet carries back of its campaign: name, currency, dates and today's budget."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core.experiment.results import Experiment
from ..columns.days import readings
from ..columns.entries import read_column
from ..columns.names import squashed
from ..columns.where import label_of
from ..tables.notes import Notes, some
from ..tables.numbers import is_missing
from ..tables.table import Table

CARRIED = ("campaign", "currency", "start", "end", "current_budget")


def with_campaign(data: Experiment, table: Table, mark: str, notes: Notes) -> Experiment:
    """`data` with what the columns "planned_…" of CARRIED state. The name goes to `notes`."""
    titles = [squashed(title) for title in table.titles]
    wanted = {name: squashed(f"planned_{name}") for name in CARRIED}
    columns = {name: titles.index(title) for name, title in wanted.items() if title in titles}
    labels = {
        name: next((label_of(it) for it in table.column(i) if not is_missing(it)), "")
        for name, i in columns.items()
    }
    if "plannedbudget" in titles or "campaign" in labels:
        notes.campaign = labels.get("campaign", "")
    stated: dict[str, Any] = {"currency": data.currency or labels.get("currency", "")}
    if "current_budget" in columns:
        figures = read_column(table, columns["current_budget"], "money", mark, Notes())
        stated["current_budget"] = next((it.value for it in figures if it), None)
    if any(days := [labels.get(name, "") for name in ("start", "end")]):
        found = [
            (start, end)
            for start, end in readings(days)
            if [bool(start), bool(end)] == [*map(bool, days)]
            and not (start and end and end < start)
        ]
        if len(set(found)) == 1:
            stated["start"], stated["end"] = found[0]
        else:
            notes.caution(
                f"The planned dates, {some(days)}, do not read as one first and last day, so they "
                "were left out. Write them as 2026-03-02."
            )
    return replace(data, **stated)
