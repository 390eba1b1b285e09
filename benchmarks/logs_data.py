"""The simulated log that the benchmarks of logs read."""

from __future__ import annotations

import numpy as np
import pandas as pd

REACH = {"light": 0.15, "heavy": 0.8}


def simulated_log(rows: int, seed: int = 0) -> pd.DataFrame:
    """A row per person of a simulated two-cell test in which the effect fades with reach."""
    rng = np.random.default_rng(seed)
    cell, rank = rng.integers(len(REACH), size=rows), rng.random(rows)
    eligible = rng.random(rows) < 0.7
    exposed = eligible & (rank < np.array(list(REACH.values()))[cell])
    rate = 0.01 * (1.6 - 1.2 * rank) + exposed * 0.008 * np.exp(-1.5 * rank)
    flags = {"eligible": eligible, "exposed": exposed, "outcome": rng.random(rows) < rate}
    names = pd.Categorical.from_codes(cell, pd.Index(list(REACH)))
    return pd.DataFrame({"cell": names} | {name: x.astype(np.int64) for name, x in flags.items()})
