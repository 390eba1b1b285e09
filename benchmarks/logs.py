"""From a log on disk to a decision, against three libraries that only read and group it."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import mte_widgets as mte

from . import logs_pymte
from .harness import best_time, table, with_peak_memory
from .logs_data import simulated_log

Reader = Callable[[Path], float]

KEYS = ["cell", "eligible", "exposed"]
ROUNDS = 5
# A first read costs pandas more than us, since it touches gigabytes of new memory.
READS = 3


def _ours(path: Path) -> float:
    data = mte.read_experiment(path, progress=False)
    mte.decide(mte.estimate(data), value=60, cost=mte.PowerCost(0.3, 2))
    return data.users


def _pandas(path: Path) -> float:
    frame = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    return float(frame.groupby(KEYS).outcome.agg(["size", "mean", "var"])["size"].sum())


def _duckdb(path: Path) -> float:
    read = "read_csv" if path.suffix == ".csv" else "read_parquet"
    totals = "count(*), avg(outcome), var_samp(outcome)"
    with duckdb.connect() as engine:
        engine.execute("SET enable_progress_bar = false")
        query = f"SELECT {totals} FROM {read}(?) GROUP BY {', '.join(KEYS)}"
        return float(sum(row[0] for row in engine.execute(query, [str(path)]).fetchall()))


def _polars(path: Path) -> float:
    import polars as pl  # here, so that it adds nothing to the others' memory

    frame = pl.scan_csv(path) if path.suffix == ".csv" else pl.scan_parquet(path)
    outcome = pl.col("outcome")
    groups = frame.group_by(KEYS).agg(pl.len(), mean=outcome.mean(), variance=outcome.var())
    return float(groups.collect(engine="streaming")["len"].sum())


READERS = {"Ours": _ours, "DuckDB": _duckdb, "Polars, streaming": _polars, "pandas": _pandas}
# pandas would need over 30 GB for ten times the rows.
STREAMING = ("Ours", "Polars, streaming")


def _timed(reader: Reader, path: Path, rows: int, reads: int) -> float:
    mte.decide(mte.estimate(mte.example()), value=60)  # imports are not part of the time

    def work() -> None:
        if (read := reader(path)) != rows:
            raise AssertionError(f"{path.name} has {rows:,} rows, but {read:,.0f} were read.")

    return best_time(work, reads)


def measure(reader: Reader, path: Path, rows: int, reads: int = READS) -> tuple[float, float]:
    """The time in seconds, and the peak memory in MB, of a process of its own."""
    return with_peak_memory(_timed, reader, path, rows, reads)


@contextmanager
def tenfold_of(path: Path) -> Iterator[Path]:
    """One file with every row of `path` ten times."""
    larger = path.with_stem("tenfold")
    if path.suffix == ".parquet":
        duckdb.read_parquet([str(path)] * 10).write_parquet(str(larger))
    else:
        shutil.copyfile(path, larger)
        with larger.open("ab") as target:
            for _ in range(9):
                with path.open("rb") as source:
                    source.readline()
                    shutil.copyfileobj(source, target)
    yield larger
    larger.unlink()


def run(quick: bool = False) -> str:
    """Time and memory for CSV and Parquet, at one size and at ten times that size."""
    rows, lines = 300_000 if quick else 25_000_000, []
    with tempfile.TemporaryDirectory() as folder:
        paths = {"CSV": Path(folder, "log.csv"), "Parquet": Path(folder, "log.parquet")}
        log = duckdb.from_df(simulated_log(rows))
        log.write_csv(str(paths["CSV"]))
        log.write_parquet(str(paths["Parquet"]))
        del log
        for name, path in paths.items():
            # In turn, because a shared machine's speed drifts from one minute to the next.
            rounds = np.array(
                [[measure(it, path, rows) for it in READERS.values()] for _ in range(ROUNDS)]
            )
            times = dict(zip(READERS, np.median(rounds[..., 0], axis=0), strict=True))
            for reader, memory in zip(READERS, rounds[..., 1].max(axis=0), strict=True):
                time, tenfold = times[reader], ""
                if reader in STREAMING:
                    with tenfold_of(path) as larger:
                        long_time, long_memory = measure(READERS[reader], larger, 10 * rows, 2)
                    tenfold = f"{long_time / time:.1f}× the time, {long_memory:,.0f} MB"
                ratio = f"{times['Ours'] / time:.2f}×"
                lines.append((name, reader, f"{time:.2f} s", ratio, f"{memory:,.0f} MB", tenfold))
    header = ("File", "Reader", "Time", "Our time ÷ its time", "Memory", "At ten times the rows")
    return (
        "## Logs on disk\n\n"
        f"A simulated log of {rows:,} people in four columns. The baselines are DuckDB "
        f"{version('duckdb')}, Polars {version('polars')} and pandas {version('pandas')} with "
        "their defaults, each reading the file and taking every group's size, mean and variance. "
        "Ours also checks the rows, estimates and decides. They take turns, each in a new process "
        f"that keeps the best of {READS} reads. The time is the median of {ROUNDS} turns, and the "
        "memory is the process's peak. The longer file has one turn of two reads.\n\n"
        + f"{table(header, lines)}\n\n{logs_pymte.run(quick)}"
    )
