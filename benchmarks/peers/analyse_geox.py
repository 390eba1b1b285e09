"""Have Meridian GeoX analyse each test on regions, with its default settings."""

from __future__ import annotations

import json
import sys
import time
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from meridian_geox import analysis, api


def analysed(test: dict[str, Any]) -> list[float] | None:
    """The added outcome, its 90% interval and the seconds taken; None if it refuses."""
    began, start = time.perf_counter(), pd.Timestamp(test["start"])
    data = pd.read_csv(test["path"], parse_dates=["date"], dtype={"region": str})
    treated = set(data.region[data.cell == "test"])
    data = data.rename(columns={"region": "location", "sales": "conversions"}).drop(columns="cell")
    design = api.Design(
        {"cell_1": api.PerCellDesign(treated, 0.0, 0.0, 1.0, 0.0)},
        set(data.location) - treated,
        set(),
        design_config=api.DesignConfig(
            timedelta(test["days"]), geo_assignment_rule=api.GeoAssignmentRule.RANDOM
        ),
        constraints=api.Constraints(),
        data=data[data.date < start],
    )
    try:
        config = api.AnalysisConfig(design, start, data.date.max())
        lift = analysis.analyze(data, config).results["cell_1"].lift
    except ValueError as refusal:
        print(refusal, file=sys.stderr)
        return None
    ends = (lift.point_estimate, lift.lower_bound, lift.upper_bound)
    return [*map(float, ends), time.perf_counter() - began]


if __name__ == "__main__":
    found = list(map(analysed, json.loads(Path(sys.argv[1]).read_text())))
    Path(sys.argv[2]).write_text(json.dumps({"version": version("meridian-geox"), "found": found}))
