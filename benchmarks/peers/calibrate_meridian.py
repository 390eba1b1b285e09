"""Have Meridian build its prior on each campaign's return from our table."""

from __future__ import annotations

import json
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from meridian.data.data_frame_input_data_builder import DataFrameInputDataBuilder
from meridian.model.calibration.prior_builder import CalibrationBuilder


def prior(campaign: dict[str, Any]) -> list[float]:
    """The 5th, 50th and 95th percentiles of the calibrated prior on the return."""
    weeks = pd.DataFrame(campaign["weeks"]).assign(revenue_per_kpi=campaign["value"])
    weeks = weeks.rename(columns={"date": "time", "outcome": "kpi"})
    data = (
        DataFrameInputDataBuilder(kpi_type="non_revenue")
        .with_kpi(weeks)
        .with_revenue_per_kpi(weeks)
        .with_media(weeks, ["meta"], ["meta"], ["meta"])
        .build()
    )
    row: Any = pd.read_csv(campaign["tables"]["meridian"]).iloc[0].to_dict()
    # The simulated ads act within the week, and Meridian would otherwise allow for carry-over.
    builder = CalibrationBuilder(data, alpha=0.0)
    priors = builder.with_incrementality_experiment_result(**row).build()
    return [float(np.ravel(priors.roi_m.quantile(np.array([it])))[0]) for it in (0.05, 0.5, 0.95)]


if __name__ == "__main__":
    given, answer = map(Path, sys.argv[1:])
    found = [prior(campaign) for campaign in json.loads(given.read_text())]
    answer.write_text(json.dumps({"version": version("google-meridian"), "found": found}))
