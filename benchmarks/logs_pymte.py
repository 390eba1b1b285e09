"""From a log in memory to a posterior, against pymte's point estimate of the same model.

pymte is an optional peer under the GPL. The package neither imports it nor depends on it.
"""

from __future__ import annotations

import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

import mte_widgets as mte

from .harness import best_time, table
from .logs_data import REACH, simulated_log

_HEADING = "### Logs in memory, against pymte\n\n"


def run(quick: bool = False) -> str:
    """Both packages' times from one data frame, and the gap between their estimates."""
    if find_spec("pymte") is None:
        return f"{_HEADING}Not run: this comparison needs `pip install pymte`."
    import pymte

    rows = 100_000 if quick else 1_200_000
    log = simulated_log(rows).astype({"cell": str})  # as it would come from a file
    cells = len(REACH)
    m0, m1 = (" + ".join(["1", *(f"I(u**{k})" for k in range(1, n))]) for n in (cells + 1, cells))

    def peer(**target: Any) -> float:
        model: dict[str, Any] = {
            "m0": f"~ {m0}",
            "m1": f"~ {m1}",
            "propensity": "exposed ~ C(cell):eligible",
            "link": "linear",
        }
        with warnings.catch_warnings(action="ignore"):  # it announces point identification
            result: Any = pymte.ivmte(log, outcome="outcome", **model, **target)
        return float(result.point_estimate)

    def ours(method: str) -> mte.Interval:
        return mte.estimate(mte.read_experiment(log, progress=False), method=method).ate()

    baseline = best_time(lambda: peer(target="ate"), 3)
    lines = [("pymte, point estimate", f"{baseline:.3f} s", "1×")]
    for method in ("polynomial", "smooth"):
        time = best_time(lambda method=method: ours(method), 5)  # type: ignore[misc]
        lines.append((f"Ours, {method} posterior", f"{time:.3f} s", f"{baseline / time:.0f}×"))
    fit = mte.estimate(mte.read_experiment(log, progress=False), method="polynomial", plug_in=True)
    gaps = [
        fit.late(start, stop).mean / peer(target="genlate", genlate_lb=start, genlate_ub=stop) - 1
        for start, stop in ((0, 1), (0, 0.3), (0.3, 0.6))
    ]
    return (
        f"{_HEADING}A simulated two-cell log of {rows:,} people in a pandas frame. The baseline is "
        "pymte's regression estimate of the ATE with the paper's polynomial (a quadratic m0 and a "
        "linear m1). Both start from that frame, and ours "
        "makes 1,000 posterior draws. Over three ranges of "
        "reach, our plug-in polynomial's mean effect differs from pymte's by a fraction of at most "
        f"{np.abs(gaps).max():.0e}.\n\n" + table(("Estimator", "Time", "Faster by"), lines)
    )
