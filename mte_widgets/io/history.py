"""`design_regions`: from a table of regions' sales to a test on them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..core.errors import Caution, MteError
from ..core.planning.regions import RegionDesign, plan_regions
from ..core.regions.history import SalesHistory, history_of
from .columns.matching import Columns
from .columns.options import Options
from .examine import ReadAttempt
from .read import examine_source
from .tables.notes import some


def history_options(**given: Any) -> Options:
    """Those that read any table as a panel, and take it no further."""
    return Options(**given, cells={})


def history_in(attempt: ReadAttempt) -> SalesHistory:
    """The history that a reading with `history_options` found, or its refusal."""
    if attempt.panel is not None:
        cautions = [it.saved for it in map(Caution, attempt.notes.cautions)]
        return history_of(attempt.panel, cautions)
    if attempt.error and not (attempt.layout and "date" not in attempt.layout.roles):
        raise attempt.error
    raise MteError(
        "A history needs a column of dates, with the regions in another or across the table."
        + (f" Its columns are {some(attempt.table.names)}." if attempt.table else "")
    )


def read_history(source: Any, **options: Any) -> SalesHistory:
    """From anything that `read_experiment` takes, with its options."""
    if isinstance(source, SalesHistory):
        return source
    return history_in(examine_source(source, history_options(**options)))


def design_regions(
    history: Any,
    value: float,
    current_budget: float,
    days: int = 28,
    seed: int = 0,
    *,
    exclude: Iterable[str] = (),
    keep: Iterable[str] = (),
    prior: Any = None,
    campaigns: float = 1,
    columns: Columns | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> RegionDesign:
    """Assign regions at random to a dark, a usual and a heavy cell, and say if the test would pay.

    Args:
        history: Each region's sales by day or week, as a path or a data frame. Twelve weeks do for
            a test of four. Any spend in it says how today's budget is divided.
        value: Money per conversion, or per unit of revenue.
        current_budget: Today's budget for all regions, over the test's length.
        days: The test's length. Whole weeks are best.
        seed: Fixes the assignment.
        exclude: Regions to leave out of the test and of its analysis. They spend as usual.
        keep: Regions to keep in the usual cell.
        prior: What you expect of the ads: "purchases" (the default), "sign-ups", "visits" or an
            `Expectation`.
        campaigns: How many later campaigns of the test's length will use the decision.
        columns: As for `read_experiment`.
        decimal: As for `read_experiment`.
        sheet: As for `read_experiment`.

    Returns:
        Each region's cell and daily budget, with the test's precision, gain and cost.
        `setup_sheet` writes it out.

    Examples:
        >>> from mte_widgets.simulation import RegionTruth
        >>> design = mte.design_regions(RegionTruth().history(), 40, 224_000, campaigns=6)
        >>> design.worth_running, sorted(set(design.cells.values()))
        (True, ['dark', 'heavy', 'usual'])
    """
    history = read_history(history, columns=columns, decimal=decimal, sheet=sheet)
    return plan_regions(history, value, current_budget, days, seed, exclude, keep, prior, campaigns)
