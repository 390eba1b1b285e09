"""From a log on disk to a decision, against pandas reading and grouping the same file."""

from __future__ import annotations

import multiprocessing
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import psutil

import mte_widgets as mte

from . import logs_pymte
from .harness import best_time, table
from .logs_data import simulated_log

KEYS = ["cell", "eligible", "exposed"]
ROUNDS = 3
# A first read costs pandas more than us, since it touches gigabytes of new memory.
READS = 3


def _ours(path: Path) -> float:
    data = mte.read_experiment(path, progress=False)
    mte.decide(mte.estimate(data), value=60, cost=mte.PowerCost(0.3, 2))
    return data.users


def _pandas(path: Path) -> float:
    frame = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    return float(frame.groupby(KEYS).outcome.agg(["size", "mean", "var"])["size"].sum())


def _timed(ours: bool, path: Path, rows: int) -> float:
    mte.decide(mte.estimate(mte.example()), value=60)  # imports are not part of the time

    def work() -> None:
        if (read := (_ours if ours else _pandas)(path)) != rows:
            raise AssertionError(f"{path.name} has {rows:,} rows, but {read:,.0f} were read.")

    return best_time(work, READS)


def _measure(ours: bool, path: Path, rows: int) -> tuple[float, float]:
    """The time in seconds, and the peak memory in MB, of a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        process = pool.submit(_own_id).result()
        job, peak = pool.submit(_timed, ours, path, rows), 0
        while True:
            peak = max(peak, psutil.Process(process).memory_info().rss)
            try:
                return job.result(timeout=0.02), peak / 1e6
            except TimeoutError:
                continue


def _own_id() -> int:
    return psutil.Process().pid


def _tenfold(path: Path) -> Path:
    """One file with every row of `path` ten times."""
    larger = path.with_stem("tenfold")
    if path.suffix == ".parquet":
        duckdb.read_parquet([str(path)] * 10).write_parquet(str(larger))
        return larger
    shutil.copyfile(path, larger)
    with larger.open("ab") as target:
        for _ in range(9):
            with path.open("rb") as source:
                source.readline()
                shutil.copyfileobj(source, target)
    return larger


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
            larger = _tenfold(path)
            # In turn, because a shared machine's speed drifts from one minute to the next.
            cases = [(False, path, rows), (True, path, rows), (True, larger, 10 * rows)]
            rounds = [[_measure(*case) for case in cases] for _ in range(ROUNDS)]
            baseline, time, long_time = np.median(rounds, axis=0)[:, 0]
            its_memory, memory, long_memory = np.max(rounds, axis=0)[:, 1]
            larger.unlink()
            lines.append(
                (
                    name,
                    f"{baseline:.2f} s, {its_memory:,.0f} MB",
                    f"{time:.2f} s, {memory:,.0f} MB",
                    f"{baseline / time:.1f}×",
                    f"{long_time / time:.1f}× the time, {long_memory:,.0f} MB",
                )
            )
    header = (
        "File",
        "pandas: read and group",
        "Ours: file to decision",
        "Faster by",
        "At ten times the rows",
    )
    return (
        "## Logs on disk\n\n"
        f"A simulated log of {rows:,} people in four columns. The baseline is pandas with its "
        "defaults, reading the file and taking each group's size, mean and variance; ours also "
        "estimates and decides. They take turns, each in a new process that keeps the best of "
        f"{READS} reads. The time is the median of {ROUNDS} turns, and the memory is the "
        "process's peak.\n\n" + f"{table(header, lines)}\n\n{logs_pymte.run(quick)}"
    )
