"""The type of our arrays, and the source of random ones."""

import numpy as np
from numpy.typing import NDArray

from ..errors import check_integer

Array = NDArray[np.float64]


def random_generator(seed: object) -> np.random.Generator:
    """The generator for a caller's `seed`, a whole number from zero up."""
    return np.random.default_rng(check_integer("seed", seed))
