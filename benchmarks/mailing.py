"""From a customer log to a mailing plan: its profit, its interval, and the time that it takes."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

import mte_widgets as mte

from .harness import table
from .logs import measure, tenfold_of
from .mailing_data import MARGIN, SHAPES, TIERS, UNIT_COST, simulated_mailing

COLUMNS = {"dose": "catalogues", "before": "last_year_spend"}
ROUNDS = 5


def _read(source: Any, columns: dict[str, str] = COLUMNS) -> mte.Experiment:
    return mte.read_experiment(source, unit_cost=UNIT_COST, columns=columns, progress=False)


def _one(rows: int, seed: int, shape: str) -> list[float]:
    """The best profit; ours, the unadjusted plan's and the table's own; coverage; and the error."""
    log, added = simulated_mailing(rows, seed, shape)
    tiers, sizes = np.arange(len(TIERS)), log.rfm_tier.value_counts(sort=False).to_numpy()
    profits = sizes[:, None] * (MARGIN * added - UNIT_COST * np.arange(5))
    data, raw = _read(log), _read(log, {"dose": "catalogues"})
    decisions = [mte.decide(mte.estimate(it), MARGIN) for it in (data, raw)]
    plans = [[round(it.segments[name].frequency or 0) for name in TIERS] for it in decisions]
    means = log.groupby(["rfm_tier", "catalogues"]).revenue.mean().unstack()
    plans.append(list((MARGIN * means - UNIT_COST * np.array(means.columns, float)).idxmax(axis=1)))
    assert decisions[0].payoff is not None and data.adjustment is not None
    found = decisions[0].payoff.overall.added
    truth = added[log.rfm_tier.cat.codes, log.catalogues].sum()
    earned = [profits[tiers, plan].sum() for plan in plans]
    covered = found.low <= truth <= found.high, decisions[0].low <= earned[0] <= decisions[0].high
    return [profits.max(axis=1).sum(), *earned, *covered, data.adjustment]


def plans(quick: bool, first_seed: int = 1000) -> str:
    """Seeds below 1,000 are for trying settings."""
    rows, count = (40_000, 2) if quick else (400_000, 50)
    found = {
        shape: np.array([_one(rows, first_seed + count * k + i, shape) for i in range(count)])
        for k, shape in enumerate(SHAPES)
    }
    lines = [
        (
            name.capitalize(),
            *(f"{it[:, k].sum() / it[:, 0].sum():.1%}" for k in (1, 2, 3)),
            f"{(it[:, 1] / it[:, 0]).min():.0%}",
            *(f"{it[:, k].mean():.0%}" for k in (4, 5)),
            f"{it[:, 6].mean():.2f}×",
        )
        for name, it in (found | {"all": np.vstack(list(found.values()))}).items()
    ]
    header = (
        *("Response", "Our plan", "Without `before`", "Best cell in each tier", "Our worst log"),
        *("Added revenue covered", "Plan's profit covered", "Error with `before`"),
    )
    return (
        f"There are {count * len(SHAPES)} simulated logs of {rows:,} customers in four tiers, sent "
        "0 to 4 catalogues at random, with heavy-tailed revenue. Half of the tests leave out 3. A "
        "plan's profit is given as a share of the best plan's. The baseline sends each tier "
        "whichever tested number had the highest mean profit. Intervals are 90%.\n\n"
        + table(header, lines)
    )


def _ours(path: Path) -> float:
    data = _read(path)
    mte.decide(mte.estimate(data), MARGIN)
    return data.users


def _bare(path: Path) -> float:
    y, x = "revenue", "last_year_spend"
    sums = f"count(*), avg({y}), var_samp({y}), avg({x}), var_samp({x}), covar_samp({y}, {x})"
    read = "read_csv" if path.suffix == ".csv" else "read_parquet"
    with duckdb.connect() as engine:
        engine.execute("SET enable_progress_bar = false")
        query = f"SELECT {sums} FROM {read}(?) GROUP BY rfm_tier, catalogues"
        return float(sum(row[0] for row in engine.execute(query, [str(path)]).fetchall()))


def _reading(path: Path) -> float:
    return _read(path).users


def speed(quick: bool) -> str:
    """One log on disk, and another ten times as long."""
    rows, lines = 300_000 if quick else 25_000_000, []
    with tempfile.TemporaryDirectory() as folder:
        paths = {"CSV": Path(folder, "log.csv"), "Parquet": Path(folder, "log.parquet")}
        log = duckdb.from_df(simulated_mailing(rows, 1).log)
        log.write_csv(str(paths["CSV"]))
        log.write_parquet(str(paths["Parquet"]))
        del log
        for name, path in paths.items():
            turns = [
                [measure(it, path, rows) for it in (_bare, _reading, _ours)] for _ in range(ROUNDS)
            ]
            bare, reading, ours = np.median(turns, axis=0)
            with tenfold_of(path) as longer:
                memory = measure(_ours, longer, 10 * rows, reads=1)[1]
            ratios = (f"{it[0] / bare[0]:.2f}×" for it in (reading, ours))
            lines.append(
                (name, f"{bare[0]:.2f} s", *ratios, f"{ours[1]:,.0f} MB", f"{memory:,.0f} MB")
            )
    header = (
        "File",
        "DuckDB",
        "Reading",
        "Reading and deciding",
        "Our memory",
        "At ten times the rows",
    )
    return (
        f"One such log of {rows:,} rows, timed as [other logs](#logs-on-disk) are. The baseline is "
        "one DuckDB query for each group's size, means, variances and covariance.\n\n"
        + table(header, lines)
    )


def run(quick: bool = False) -> str:
    """Both tables."""
    return f"## Mailing tests\n\n{plans(quick)}\n\n{speed(quick)}"
