"""A curve's integral is the same alone, in a batch and by quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad

from mte_widgets.core.curves import BasisCurve, Hats


@pytest.mark.parametrize("seed", range(5))
def test_the_area_under_straight_lines(seed):
    rng = np.random.default_rng(seed)
    nodes = np.array([0, *np.sort(rng.random(6)), 1])
    heights = rng.normal(size=8)
    u = np.concatenate([nodes, rng.random(8)])
    expected = [quad(np.interp, 0, end, (nodes, heights), points=nodes)[0] for end in u]
    alone, batch = BasisCurve(Hats(nodes), heights), BasisCurve(Hats(nodes), heights[None])
    assert alone.integral(u) == pytest.approx(expected, abs=1e-12)
    assert batch.integral(u)[0] == pytest.approx(expected, abs=1e-12)
    assert alone.integral(u.reshape(4, 4)).ravel() == pytest.approx(expected, abs=1e-12)
    assert alone.integral(u[-1]) == pytest.approx(expected[-1], abs=1e-12)
