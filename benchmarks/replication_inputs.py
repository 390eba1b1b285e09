"""The paper's designs and costs, and the figures that it prints."""

from __future__ import annotations

from mte_widgets.core.delivery.costs import PowerCost
from mte_widgets.simulation import Cells

BASE_COST, HIGH_COST = PowerCost(0.001, 4), PowerCost(0.0055, 3.5)
SIZES = (1_200, 12_000, 120_000, 1_200_000)


def _equal_reached(*test_shares: float) -> list[float]:
    """The reach at which each cell reaches as many people as Study 4's did (Appendix B)."""
    return [0.7 * 0.37 / share for share in test_shares]


_THREE_SHARES = (0.7, 0.42, 0.3)
ONE_CELL = Cells([0.37])
TWO_CELLS = Cells(_equal_reached(0.7, 0.3), test_shares=(0.7, 0.3))
THREE_CELLS = Cells(_equal_reached(*_THREE_SHARES), test_shares=_THREE_SHARES)
HIGH_REACH = Cells([0.85, 0.9, 0.95], test_shares=_THREE_SHARES)
LOW_REACH = Cells([0.05, 0.1, 0.15], test_shares=_THREE_SHARES)

_G_REACH = [*_equal_reached(0.7, 0.3, 0.5), 0.17, *_equal_reached(0.9)]
_G_SHARES = (0.7, 0.3, 0.5, 0.25, 0.9)
APPENDIX_G = {n: Cells(_G_REACH[:n], test_shares=_G_SHARES[:n]) for n in (2, 3, 5)}

SCENARIOS = {
    "Two cells": (TWO_CELLS, BASE_COST),
    "Three cells": (THREE_CELLS, BASE_COST),
    "Three cells, high cost": (THREE_CELLS, HIGH_COST),
    "High reach": (HIGH_REACH, BASE_COST),
    "Low reach": (LOW_REACH, BASE_COST),
}

# Everything below is copied from Waisman and Gordon (2024), only to stand beside our figures.
# Sup distance, L2 distance, relative ATE error.
PAPER_DISTANCES = {
    "dgp1": ("0.00019", "0.00036", "-0.03009"),
    "dgp2": ("0.00015", "0.00014", "0.02432"),
}
PAPER_BEST = {"dgp1": "1", "dgp2": "0.755", "appendix_g": "0.455"}
# Choice and loss.
PAPER_CHOICES = {
    ("dgp1", "polynomial"): ("1", "0.00"),
    ("dgp2", "polynomial"): ("0.762", "0.03"),
    ("dgp1", "constant_m1"): ("0.484", "72.30"),
    ("dgp1", "constant_effect"): ("0.433", "79.04"),
    ("dgp1", "m1_through_zero"): ("1", "0"),
    ("dgp1", "effect_through_zero"): ("0.661", "45.38"),
    ("dgp2", "constant_m1"): ("0.484", "39.10"),
    ("dgp2", "constant_effect"): ("0.433", "50.70"),
    ("dgp2", "m1_through_zero"): ("1", "58.00"),
    ("dgp2", "effect_through_zero"): ("0.662", "5.92"),
}
# The direct method's choice and its share of the best profit.
PAPER_DIRECT = {
    "Two cells": ("0.847", "92.97"),
    "Three cells": ("0.764", "99.94"),
    "Three cells, high cost": ("not given", "26.75"),
    "High reach": ("not given", "not given"),
    "Low reach": ("not given", "not given"),
}
# The three distances, the choice and the loss.
PAPER_APPENDIX_G = {
    2: ("0.00009", "0.00005", "-0.02445", "0.434", "0.10"),
    3: ("0.00027", "0.00008", "0.00585", "0.545", "2.60"),
    5: ("0.00035", "0.00006", "0.00144", "0.696", "25.51"),
}
# For each size, the 5th, 50th and 95th percentile of loss: the polynomial's, then the direct one's.
PAPER_LOSSES = {
    "Two cells": (
        ("0.13 16.97 72.88", "0.45 58.00 72.88"),
        ("0.01 1.85 21.77", "0.09 9.99 58.00"),
        ("0.002 0.20 1.76", "0.52 7.09 20.02"),
        ("0.0003 0.04 0.26", "4.17 7.11 10.68"),
    ),
    "Three cells": (
        ("0.47 21.09 92.08", "8.78 26.66 72.88"),
        ("0.07 6.64 91.91", "0.46 12.36 64.55"),
        ("0.01 0.90 22.93", "0.04 5.38 26.63"),
        ("0.0008 0.09 0.85", "0.005 0.54 4.55"),
    ),
    "Three cells, high cost": (
        ("0.79 45.78 82.20", "4.70 22.61 70.70"),
        ("0.26 18.10 75.55", "1.61 23.80 73.22"),
        ("0.03 3.07 72.71", "1.42 55.66 75.37"),
        ("0.003 0.31 3.27", "61.63 72.78 75.62"),
    ),
    "High reach": (
        ("2.58 58.01 90.92", "0.14 12.66 72.88"),
        ("1.80 53.98 90.53", "0.02 2.21 22.23"),
        ("1.15 18.68 90.17", "0.01 0.54 3.49"),
        ("0.41 11.51 88.99", "0.15 0.52 1.15"),
    ),
    "Low reach": (
        ("0.30 85.46 91.88", "33.35 84.00 90.24"),
        ("0.51 72.87 91.92", "3.67 72.88 90.24"),
        ("1.21 58.00 91.87", "0.83 72.88 90.24"),
        ("0.78 58.00 91.11", "1.76 72.88 90.23"),
    ),
}
