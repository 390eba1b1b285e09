"""A player's rounds of the game, kept in a CSV file that a teacher can collect."""

from __future__ import annotations

import csv
import io
import os
from pathlib import Path
from typing import NamedTuple

from ...core.errors import MteError
from ...core.planning.design import Design
from ...io import files

_SHARES = ("shares", "test_shares", "budget_shares")
_COLUMNS = ("seed", "score", "monthly_budget", "test_budget", *_SHARES, "shared_holdout")


class Round(NamedTuple):
    """The test that was run and, once it is chosen, the monthly budget with its score."""

    design: Design
    test_budget: float
    monthly_budget: float | None = None
    score: float | None = None


def read(path: str | os.PathLike[str]) -> dict[int, Round]:
    """Each seed's round. A file that does not exist yet has none."""
    with files.naming(path):
        if not Path(path).expanduser().exists():
            return {}
        rows = csv.DictReader(io.StringIO(files.read(path, 2**24).decode("utf-8-sig", "replace")))
        try:
            return {int(row["seed"]): _round(row) for row in rows}
        except (KeyError, TypeError, ValueError, AttributeError, csv.Error):
            raise MteError(
                f"Line {rows.line_num} is not a round as the game wrote it. Put the original file "
                "back, or give the record another name."
            ) from None


def _round(row: dict[str, str]) -> Round:
    shares, tested, budgets = ([float(it) for it in row[name].split()] for name in _SHARES)
    design = Design(shares, tested, budgets, bool(int(row["shared_holdout"])))
    budget, score = (float(row[it]) if row[it] else None for it in ("monthly_budget", "score"))
    return Round(design, float(row["test_budget"]), budget, score)


def keep(path: str | os.PathLike[str], seed: int, played: Round) -> None:
    """Put this round in the file, beside those of other seeds."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_COLUMNS)
    for number, it in (read(path) | {seed: played}).items():
        shares = (" ".join(map(str, getattr(it.design, name))) for name in _SHARES)
        figures = it.score and round(it.score, 1), it.monthly_budget, it.test_budget
        table.writerow([number, *figures, *shares, int(it.design.shared_holdout)])
    files.write_atomically(path, text.getvalue())
