"""The type of our arrays, the source of random ones, and amounts free of rounding error."""

import numpy as np
from numpy.typing import NDArray

from ..errors import check_integer

Array = NDArray[np.float64]


def random_generator(seed: object) -> np.random.Generator:
    """The generator for a caller's `seed`, a whole number from zero up."""
    return np.random.default_rng(check_integer("seed", seed))


def tidied(amount: float) -> float:
    """To 13 figures, so that an amount does not come back a hair off for having been scaled."""
    return float(f"{amount:.13g}")
