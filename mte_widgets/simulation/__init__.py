"""Known truths, experiments drawn from them, and Monte Carlo studies."""

from .calibration import calibrate
from .campaigns import Campaign, DeliveredTruth, random_campaign
from .exposures import exposure_truths, simulate_exposures
from .named import DELIVERED_TRUTHS, PAPER_TRUTHS, TRUTHS, named_truth
from .paper import normal_truth
from .sampling import Cells, simulate, simulate_cells
from .scoring import distances
from .studies import monte_carlo
from .truth import Truth

__all__ = [
    "DELIVERED_TRUTHS",
    "PAPER_TRUTHS",
    "TRUTHS",
    "Campaign",
    "Cells",
    "DeliveredTruth",
    "Truth",
    "calibrate",
    "distances",
    "exposure_truths",
    "monte_carlo",
    "named_truth",
    "normal_truth",
    "random_campaign",
    "simulate",
    "simulate_cells",
    "simulate_exposures",
]
