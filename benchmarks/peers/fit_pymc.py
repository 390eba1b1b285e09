"""Fit pymc-marketing to each campaign's weeks, without our table and with it."""

from __future__ import annotations

import json
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pymc_marketing.mmm import MichaelisMentenSaturation, NoAdstock
from pymc_marketing.mmm.multidimensional import MMM


def curve(campaign: dict[str, Any], table: pd.DataFrame | None) -> list[float]:
    """The posterior mean of what the channel adds in a week, at each of the campaign's `grid`."""
    weeks = pd.DataFrame(campaign["weeks"]).astype({"date": "datetime64[ns]"})
    spend, outcome = weeks[["date", "meta"]], weeks["outcome"]
    model = MMM(
        date_column="date",
        channel_columns=["meta"],
        target_column="outcome",
        adstock=NoAdstock(l_max=1),
        saturation=MichaelisMentenSaturation(),
    )
    model.build_model(spend, outcome)
    if table is not None:
        model.add_lift_test_measurements(table)
    settings = {"chains": 2, "cores": 1, "draws": 400, "tune": 500, "target_accept": 0.9}
    model.fit(spend, outcome, random_seed=0, progressbar=False, **settings)
    top, half = (
        np.ravel(model.idata.posterior[f"saturation_{name}"])[:, None] for name in ("alpha", "lam")
    )
    scaled = np.array(campaign["grid"]) / weeks["meta"].max()
    return (outcome.max() * (top * scaled / (half + scaled)).mean(axis=0)).tolist()


if __name__ == "__main__":
    given, answer = map(Path, sys.argv[1:])
    curves = [
        [
            curve(campaign, table)
            for table in (None, pd.read_csv(campaign["tables"]["pymc-marketing"]))
        ]
        for campaign in json.loads(given.read_text())
    ]
    answer.write_text(json.dumps({"version": version("pymc-marketing"), "found": curves}))
