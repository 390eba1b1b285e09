from .calibration import calibrate as calibrate
from .campaigns import Campaign as Campaign
from .campaigns import DeliveredTruth as DeliveredTruth
from .campaigns import random_campaign as random_campaign
from .exposures import exposure_truths as exposure_truths
from .exposures import simulate_exposures as simulate_exposures
from .named import DELIVERED_TRUTHS as DELIVERED_TRUTHS
from .named import PAPER_TRUTHS as PAPER_TRUTHS
from .named import TRUTHS as TRUTHS
from .named import named_truth as named_truth
from .paper import normal_truth as normal_truth
from .regions import RegionTruth as RegionTruth
from .sampling import Cells as Cells
from .sampling import simulate as simulate
from .sampling import simulate_cells as simulate_cells
from .scoring import distances as distances
from .studies import monte_carlo as monte_carlo
from .truth import Truth as Truth

__all__: list[str]
