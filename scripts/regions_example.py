"""Write the simulated example "regions": twelve weeks of history, and then a test of four."""

from __future__ import annotations

from pathlib import Path

import mte_widgets as mte
from mte_widgets.simulation import RegionTruth

TRUTH = RegionTruth(regions=36, daily_orders=6000, daily_budget=16_000, weeks=12, seed=1)


def main() -> None:
    design = mte.design_regions(TRUTH.history(), 70, 28 * TRUTH.daily_budget)
    panel = TRUTH.panel(design)
    panel.insert(2, "cell", panel.region.map(design.cells))
    panel["spend"] = panel.spend.round().astype(int)
    path = Path(mte.__file__).parent / "examples" / "regions.csv"
    panel.to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
