"""Real experiments with several doses: each group is hidden, and predicted from the others."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

import mte_widgets as mte
from mte_widgets.core.basics.arrays import Array

from .harness import table
from .hill import hill_draws

_FILE = Path(__file__).parent / "data" / "doses.csv"
_SOURCES = {
    "pandora": (
        "Ads an hour taken off a music service's top load; days active",
        "Goli, Huang, Reiley and Riabov, arXiv 2412.05516",
    ),
    "robocalls": ("Calls; voting", "Kling and Stratmann 2023, doi 10.1017/XPS.2022.16"),
    "donation match": ("The ratio of a match; giving", "Karlan and List 2007"),
    "piece rate": ("Cents for 100 points; points", "DellaVigna and Pope 2018"),
    "vouchers": (
        "Dollars offered; taking up an operation",
        "Thirumurthy et al. 2014, doi 10.1001/jama.2014.9087",
    ),
}


def _experiment(groups: pd.DataFrame) -> mte.Experiment:
    """With the dose as the spend per person."""
    rows = pd.DataFrame(
        {"cell": [f"dose {it}" for it in groups.dose], "users": groups.people.array}
    )
    rows["group"] = np.where(groups.dose > 0, "test", "control")
    rows["spend"] = (groups.dose * groups.people).array
    if groups["count"].notna().all():
        return mte.read_experiment(rows.assign(conversions=groups["count"].array), outcome="binary")
    spread = groups.se * np.sqrt(groups.people)
    return mte.read_experiment(rows.assign(mean=groups["mean"].array, sd=spread.array))


def _predicted(added: Array, seen: pd.DataFrame, error: float) -> Array:
    """Draws of the hidden group's mean, from those of what each `seen` dose adds and its own."""
    weights = seen.se.to_numpy() ** -2.0
    baseline = (seen["mean"].to_numpy() - added[:, :-1]) @ weights / weights.sum()
    noise = np.random.default_rng(0).standard_normal(len(added))
    return baseline + added[:, -1] + np.sqrt(error**2 + 1 / weights.sum()) * noise


def _trials() -> pd.DataFrame:
    rows = []
    for study, groups in pd.read_csv(_FILE).groupby("study", sort=False):
        for index, hidden in groups[groups.dose > 0].iterrows():
            seen = groups.drop(index)
            data, doses = _experiment(seen), np.append(seen.dose, hidden.dose)
            added = {
                "ours": mte.estimate(data, draws=4000).draws(doses * data.users) / data.users,
                "hill": hill_draws(data, doses, 4000),
            }
            row = {"study": study, "groups": 1}
            for name, draws in added.items():
                predicted = _predicted(draws, seen, hidden.se)
                low, high = np.quantile(predicted, [0.05, 0.95])
                row[f"{name} covers"] = int(low <= hidden["mean"] <= high)
                row[f"{name} error"] = ((predicted.mean() - hidden["mean"]) / hidden.se) ** 2
            rows.append(row)
    return pd.DataFrame(rows)


def _row(name: str, sums: pd.Series) -> list[str]:
    ours, hill = (np.sqrt(sums[f"{it} error"] / sums["groups"]) for it in ("ours", "hill"))
    covered = (f"{sums[f'{it} covers']:.0f} of {sums['groups']:.0f}" for it in ("ours", "hill"))
    return [name, *covered, f"{ours:.2f}", f"{ours / hill:.2f}"]


def run(quick: bool = False) -> str:
    """The Markdown section."""
    sums = _trials().groupby("study", sort=False).sum()
    rows = [_row(str(name).capitalize(), it) for name, it in sums.iterrows()]
    sources = [[it.capitalize(), *about] for it, about in _SOURCES.items()]
    header = ["Study", "Covered", "Covered by Hill", "Error", "÷ Hill"]
    return f"""## Real experiments with several doses

We found no public test of ad budgets on sales, so these five are the nearest real thing. \
`benchmarks/data/doses.csv` has each group's totals.

{table(["Study", "Dose and outcome", "Source"], sources)}

Each group with a dose is hidden in turn. The others are fitted with the dose as the spend, and \
`fit.draws` predicts the hidden group's mean. The 90% interval allows for that group's own noise. \
The error is the root mean square miss in that group's standard errors, so a perfect method would \
score about 1. The robocalls were assigned by household, which makes their stated errors too small.

{table(header, [*rows, _row("**All**", sums.sum())])}"""
