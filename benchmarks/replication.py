"""Every table of Waisman and Gordon (2024), from our code, beside the paper's figures.

python -m benchmarks.replication            prints them, from 10,000 samples each
python -m benchmarks.replication --write    also puts them into docs/replication.md
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from tqdm import tqdm

from mte_widgets.core.basics.arrays import Array
from mte_widgets.core.delivery.costs import Cost
from mte_widgets.core.estimators.estimate import estimate
from mte_widgets.core.text import people, significant
from mte_widgets.simulation import Cells, monte_carlo, named_truth, simulate_cells
from mte_widgets.simulation.batches import Samples
from mte_widgets.simulation.paper import STUDY4_PEOPLE

from . import replication_inputs as paper
from .harness import table

PAGE = Path(__file__).parent.parent / "docs" / "replication.md"
SAMPLES = 10_000
_DGPS = {"dgp1": "DGP 1", "dgp2": "DGP 2"}
_RESTRICTIONS = {
    "constant_m1": "λ11 = 0",
    "constant_effect": "λ11 = λ01",
    "m1_through_zero": "λ10 = 0",
    "effect_through_zero": "λ10 = λ00",
}
_study = partial(monte_carlo, value=1, progress=False)


def _population(truth: str, cells: Cells, method: str, cost: Cost = paper.BASE_COST) -> pd.Series:
    """The one row that unlimited data give."""
    rows = _study(truth, cells, STUDY4_PEOPLE, cost, method, samples=1, noise="none", plug_in=True)
    return rows.iloc[0]


def _choice_range(truth: str, cells: Cells, method: str, samples: int) -> str:
    """Where 90% of the posterior-mean choices fall in binomial samples of Study 4's size."""
    reach = _study(truth, cells, STUDY4_PEOPLE, paper.BASE_COST, method, samples=samples).reach
    return f"{reach.quantile(0.05):.3f} to {reach.quantile(0.95):.3f}"


def _beside(theirs: Iterable[str], ours: Iterable[str]) -> list[str]:
    return [figure for pair in zip(theirs, ours, strict=True) for figure in pair]


def _distances(row: pd.Series) -> list[str]:
    return [f"{figure:.5f}" for figure in (row.sup, row.l2, row.ate_error)]


def _choice(row: pd.Series) -> list[str]:
    return [f"{row.reach:.3f}", f"{row.loss_percent:.2f}"]


def _paired(*names: str) -> list[str]:
    return [title for name in names for title in (f"{name}, paper", "ours")]


def distance_table(_: int) -> str:
    """Table 1, with the one-sided error that the paper calls the sup-norm."""
    rows, u = [], np.linspace(0, 1, 2001)
    for name, title in _DGPS.items():
        truth = named_truth(name)
        data = simulate_cells(paper.TWO_CELLS, truth, STUDY4_PEOPLE, noise="none")
        error = truth.mte(u) - estimate(data, "polynomial", plug_in=True).mte(u)
        ours = _distances(_population(name, paper.TWO_CELLS, "polynomial"))
        sides = f"{error.max():.5f} and {-error.min():.5f}"
        rows.append([title, *_beside(paper.PAPER_DISTANCES[name], ours), sides])
    return table(
        ["Truth", *_paired("Sup", "L2", "ATE error"), "Largest error below and above"], rows
    )


def choice_table(samples: int) -> str:
    """Table 2 and Appendix D's."""
    rows = []
    for name, title in _DGPS.items():
        best = named_truth(name).best(1, paper.BASE_COST).reach
        rows.append([title, "The truth", paper.PAPER_BEST[name], f"{best:.3f}", "", "", ""])
        for method in ("polynomial", *_RESTRICTIONS):
            cells = paper.ONE_CELL if method in _RESTRICTIONS else paper.TWO_CELLS
            label = f"One cell, {_RESTRICTIONS[method]}" if cells is paper.ONE_CELL else "Two cells"
            both = _beside(
                paper.PAPER_CHOICES[name, method], _choice(_population(name, cells, method))
            )
            rows.append([title, label, *both, _choice_range(name, cells, method, samples)])
    return table(["Truth", "Estimate", *_paired("Reach", "Loss"), "90% of samples' reach"], rows)


def direct_table(_: int) -> str:
    """The figures in the text of section 4.4, with local IV beside them."""
    rows = []
    for name, (cells, cost) in paper.SCENARIOS.items():
        direct, local_iv = (_population("dgp2", cells, m, cost) for m in ("direct", "local_iv"))
        ours = (f"{direct.reach:.3f}", f"{100 - direct.loss_percent:.2f}")
        rows.append(
            [name, *_beside(paper.PAPER_DIRECT[name], ours), f"{100 - local_iv.loss_percent:.2f}"]
        )
    return table(["Design", *_paired("Reach", "Share of best profit"), "Local IV's share"], rows)


def appendix_g_table(samples: int) -> str:
    """Appendix G's table."""
    rows = []
    for count, cells in paper.APPENDIX_G.items():
        row = _population("appendix_g", cells, "polynomial")
        both = _beside(paper.PAPER_APPENDIX_G[count], [*_distances(row), *_choice(row)])
        rows.append([str(count), *both, _choice_range("appendix_g", cells, "polynomial", samples)])
    best = f"{named_truth('appendix_g').best(1, paper.BASE_COST).reach:.3f}"
    rows.append(["The truth", *[""] * 6, paper.PAPER_BEST["appendix_g"], best, "", "", ""])
    header = _paired("Sup", "L2", "ATE error", "Reach", "Loss")
    return table(["Cells", *header, "90% of samples' reach"], rows)


def local_search_losses(cells: Cells, cost: Cost, size: int, method: str, samples: int) -> Array:
    """The losses when Brent's method, which stops at any local peak, chooses the reach."""
    truth, grid = named_truth("dgp2"), np.linspace(0, 1, 4001)
    rng, reach = np.random.default_rng(0), []
    for start in range(0, samples, 1000):
        drawn = Samples.of(truth, cells, size, "gaussian", min(1000, samples - start), rng)
        for _, mte in drawn.curves(method, plug_in=True):
            for loss in cost(grid) - mte.integral(grid):
                at = partial(np.interp, xp=grid, fp=loss)
                reach.append(minimize_scalar(at, bounds=(0, 1), options={"xatol": 1e-4}).x)
    return truth.loss_percent(reach, 1, cost)


def _percentiles(losses: Array | pd.Series) -> str:
    low, median, high = (
        significant(x, 3 if x > 1 else 2) for x in np.quantile(losses, [0.05, 0.5, 0.95])
    )
    return f"{low} / **{median}** / {high}"


def loss_table(scenario: str, samples: int) -> str:
    """One half of Table 3, 4 or 5."""
    cells, cost = paper.SCENARIOS[scenario]
    rows = []
    for size, printed in zip(paper.SIZES, paper.PAPER_LOSSES[scenario], strict=True):
        study = partial(_study, "dgp2", cells, size, cost, samples=samples)
        for method, theirs in zip(("polynomial", "direct"), printed, strict=True):
            losses: tuple[Array | pd.Series, ...] = (
                study(method, noise="gaussian", plug_in=True).loss_percent,
                local_search_losses(cells, cost, size, method, samples),
                study(method, noise="binomial").loss_percent,
            )
            theirs = "{} / **{}** / {}".format(*theirs.split())
            rows.append([people(size), method, theirs, *map(_percentiles, losses)])
        smooth = study("smooth", noise="gaussian").loss_percent
        rows.append([people(size), "smooth", "", _percentiles(smooth), "", ""])
    return table(["People", "Method", "Paper", "Ours", "Local search", "As described"], rows)


TABLES: dict[str, Callable[[int], str]] = {
    "Distances": distance_table,
    "Choices": choice_table,
    "Direct method": direct_table,
    **{scenario: partial(loss_table, scenario) for scenario in paper.SCENARIOS},
    "Appendix G": appendix_g_table,
}


def tables(samples: int) -> dict[str, str]:
    """Each table in Markdown, by name."""
    return {name: make(samples) for name, make in tqdm(TABLES.items(), unit="table", delay=5)}


def with_tables(page: str, made: dict[str, str]) -> str:
    """The page with each table put between its markers."""
    for name, text in made.items():
        start, end = f"<!-- table: {name} -->\n", "<!-- end -->"
        marked = re.search(f"{re.escape(start)}.*?{end}", page, flags=re.DOTALL)
        if marked is None:
            raise SystemExit(f"{PAGE.name} has no place for the table {name!r}.")
        page = page.replace(marked[0], f"{start}\n{text}\n\n{end}")
    return page


def main(arguments: list[str] | None = None) -> None:
    """Print the tables, and on request write them into the docs."""
    parser = argparse.ArgumentParser(description="Regenerate the paper's tables.")
    options = parser.add_mutually_exclusive_group()
    options.add_argument("--samples", type=int, default=SAMPLES, help="samples for each row")
    options.add_argument("--write", action="store_true", help="update docs/replication.md")
    chosen = parser.parse_args(arguments)
    made = tables(chosen.samples)
    print(*(f"## {name}\n\n{text}\n" for name, text in made.items()), sep="\n")
    if chosen.write:
        PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8"), made), encoding="utf-8")


if __name__ == "__main__":
    main()
