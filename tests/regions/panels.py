"""Simulated panels whose right answers are known without the code under test.

The figures in the CSV files beside this one are invented.
"""

from pathlib import Path

import numpy as np
import pandas as pd

HERE, START = Path(__file__).parent, "2026-03-02"
# What each cell spends in a day for each unit of size, and the lift that this gives over no ads.
DOSES = {"dark": (0, 0.0), "usual": (2, 0.10), "heavy": (5, 0.16)}


def panel(cells=("dark", "usual", "heavy"), each=12, before=56, days=28, after=0, **settings):
    """A row for each region and day. Outside the test, every region has the `usual` cell's dose.

    Region i has a size of 100 + 10 i, and sells that times a weekly pattern without ads.
    """
    noise, doses = settings.get("noise", 0), settings.get("doses", DOSES)
    rng, rows = np.random.default_rng(settings.get("seed", 0)), []
    day = np.arange(-before, days + after)
    dates = (pd.Timestamp(START) + pd.to_timedelta(day, "D")).strftime("%Y-%m-%d")
    for i in range(each * len(cells)):
        cell, size, during = cells[i % len(cells)], 100 + 10 * i, (day >= 0) & (day < days)
        spend, lift = np.where(
            during[:, None], doses[cell], doses[settings.get("usual", "usual")]
        ).T
        wobble = noise * (rng.standard_normal(len(day)) + rng.standard_normal() * day / 100)
        revenue = size * (1 + 0.2 * (day % 7 > 4)) * (1 + lift) * (1 + wobble)
        columns = {"date": dates, "region": f"Town {i}", "cell": cell, "revenue": revenue.round(6)}
        rows.append(pd.DataFrame(columns | {"spend": size * spend}))
    return pd.concat(rows, ignore_index=True)


def size_of(cell=None, cells=("dark", "usual", "heavy"), each=12):
    """Of one cell's regions, or of all."""
    return sum(
        100 + 10 * i for i in range(each * len(cells)) if cell in (None, cells[i % len(cells)])
    )


def added_in(cell, days=28, **layout):
    """The true revenue of a cell, less what the usual spend would have given it."""
    return size_of(cell, **layout) * days * (1 + 0.2 * 2 / 7) * (DOSES[cell][1] - DOSES["usual"][1])


def cells_of(frame):
    return dict(zip(frame.region, frame.cell, strict=True))


def figures(data):
    return [it for lift in data.lifts for it in (lift.spend, lift.added, lift.se, lift.share)]
