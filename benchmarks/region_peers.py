"""Meridian GeoX beside us, on the same files. It runs in an environment of its own."""

from __future__ import annotations

import json
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from .harness import table
from .peers import ask, environment
from .region_panels import Trial, given_panel, ours, sales_in, scores, simulated, trials


def _tests(sales: np.ndarray, count: int, seed: int) -> list[Trial]:
    """GeoX needs three times a test's length before it."""
    days = 7 * min(sales.shape[1] // 28, 4)
    return list(trials(sales, count, seed, before=3 * days, days=days))


def _timed(path: str, start: str) -> tuple[float, ...]:
    began = time.perf_counter()
    return *ours(path, start), time.perf_counter() - began


def _rows(name: str, tests: list[Trial], python: Path) -> tuple[str, list[tuple[str, ...]]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, f"{i}.csv")) for i in range(len(tests))]
        for path, test in zip(paths, tests, strict=True):
            test.frame.to_csv(path, index=False)
        pairs = list(zip(paths, tests, strict=True))
        asked = [{"path": path, "start": it.start, "days": it.days} for path, it in pairs]
        (given := Path(folder, "tests.json")).write_text(json.dumps(asked))
        version, theirs = ask(python, "analyse_geox.py", given)
        own = [_timed(path, test.start) for path, test in pairs]
    kept = [i for i, it in enumerate(theirs) if it]
    figures = [
        (*scores([(tests[i], it[i]) for i in kept]), np.median([it[i][3] for i in kept]))
        for it in (theirs, own)
    ]
    return version, [
        (
            *(name, tool, str(len(kept)), f"{error:.2%} ({error / figures[0][0]:.2f}×)"),
            *(f"±{margin:.2%}", f"{covered:.0%}", f"{took:.2f} s ({took / figures[0][3]:.3f}×)"),
        )
        for tool, (error, margin, covered, took) in zip(("GeoX", "Ours"), figures, strict=True)
    ]


def run(quick: bool = False) -> str:
    """The Markdown section."""
    python, count = environment("meridian-geox>=1.0.1"), 2 if quick else 30
    example = next(python.parents[1].rglob("example_design_data_single_cell.csv"))
    panels = given_panel() | {"GeoX's own example": sales_in(example)}
    tests = {name: _tests(it, count, 20_000) for name, it in panels.items()}
    markets = enumerate(simulated(count, 20_000, regions=100))
    tests["Simulated, 100 regions"] = [_tests(it, 1, i)[0] for i, it in markets]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = [_rows(name, it, python) for name, it in tests.items()]
    header = ("Panel", "Tool", "Tests", "Error", "90% interval", "Covers", "Time")
    return (
        f"## Regions, beside Meridian GeoX\n\nMeridian GeoX {found[0][0]} is the baseline, with "
        "its default settings. Both tools read the same CSV files, in which a random quarter of "
        "the regions have a known lift. A test has four weeks, or three in GeoX's short example, "
        "and three times that before it. GeoX can also choose the regions, which this does not "
        "try. A test that it refuses counts for neither. The time is the median for reading and "
        "analysing one file.\n\n" + table(header, [row for _, rows in found for row in rows])
    )
