"""The truths, costs and cells of Waisman and Gordon (2024)."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import erfcx, ndtri

from ..core.basics.arrays import Array
from ..core.errors import check_number
from ..core.experiment.arms import NOBODY, Arm, Group
from ..core.experiment.results import Experiment
from .calibration import calibrate
from .truth import Truth

STUDY4_PEOPLE = 25_553_093
# One person's standard deviation in Study 4: unexposed, exposed (Appendix C.5).
STUDY4_SD = (0.0158245, 0.0185584)


def study4() -> Experiment:
    """Study 4 of Gordon, Zettelmeyer, Bhargava and Chapsky (2019), at its published rates."""

    def group(share: float, rate: float) -> Group:
        return Group(share * STUDY4_PEOPLE, rate, rate * (1 - rate))

    test = Arm.from_groups("Study 4", group(0.7 * 0.37, 0.00079), group(0.7 * 0.63, 0.00025))
    return Experiment(
        (test, Arm.from_groups("Study 4", NOBODY, group(0.3, 0.00033), eligible=False))
    )


def normal_truth(
    mean0: float = 0.0002505,
    mean1: float = 0.002443738,
    correlation0: float = -0.006081128,
    correlation1: float = 0.3,
    *,
    sd: Sequence[float] = STUDY4_SD,
    name: str = "The normal selection model",
) -> Truth:
    """The normal selection model, in which each curve is mean + correlation × sd × Φ⁻¹(u).

    The defaults are those of Appendix C.5 before any exposure.

    Args:
        mean0: The mean outcome without ads.
        mean1: The mean outcome with ads.
        correlation0: How the outcome without ads goes with the difficulty of reaching a person.
        correlation1: The same for the outcome with ads.
        sd: The standard deviation of one person's outcome: without ads, and with.
        name: The title under which the truth shows.

    Returns:
        The truth. Its curves are not bounded, so simulate it with `noise="gaussian"`.

    Examples:
        >>> from mte_widgets.simulation import normal_truth
        >>> print(f"{normal_truth(mean0=1.0, mean1=1.5).mte(0.5):.1f}")
        0.5
    """

    def curve(side: int, mean: float, correlation: float) -> Callable[[Array], Array]:
        mean = check_number(f"mean{side}", mean)
        correlation = check_number(f"correlation{side}", correlation, at_least=-1, at_most=1)
        # Φ⁻¹ is infinite at both ends; as in a fit, a reach of one in a million stands in.
        return lambda u: mean + correlation * spread[side] * ndtri(np.clip(u, 1e-6, 1 - 1e-6))

    spread = Truth(np.zeros_like, np.zeros_like, sd=sd).sd or STUDY4_SD
    return Truth(curve(0, mean0, correlation0), curve(1, mean1, correlation1), name, sd=spread)


def _dgp(name: str, m0: list[float], m1: list[float]) -> Truth:
    truth = calibrate(study4(), m0, m1)
    return Truth(truth.m0, truth.m1, name, sd=STUDY4_SD)


def _appendix_g(name: str) -> Truth:
    """m1 = a / (1 + u) and m0 = b / (1 + u)² + c·sin²(2πu), with a, b and c from Study 4."""
    test, control = study4().arms
    assert test.exposed and test.unexposed
    p = test.reach
    a = test.exposed.mean * p / np.log1p(p)
    unexposed = [1 / (2 * (1 + p)), 1 / 2 + np.sin(4 * np.pi * p) / (8 * np.pi * (1 - p))]
    b, c = np.linalg.solve([unexposed, [1 / 2, 1 / 2]], [test.unexposed.mean, control.total.mean])
    return Truth(
        lambda u: b / (1 + u) ** 2 + c * np.sin(2 * np.pi * u) ** 2,
        lambda u: a / (1 + u),
        name,
        sd=STUDY4_SD,
    )


def _monotone_effect(name: str) -> Truth:
    # Appendix H.1 gives only the MTE. This baseline keeps both curves within [0, 1].
    return Truth(lambda u: 0.05, lambda u: 0.05 + 2.7 / (2 + 2 ** (10 * u)), name)


def _monotone_response(name: str) -> Truth:
    """Appendix H.2: Y0 is normal around a cubic; Y1 is a standard normal cut off below Y0."""
    m0 = Polynomial([0, 0.9, -3.8, 3.3])
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    weights = weights / weights.sum()

    def moments(u: Array) -> tuple[Array, Array]:
        y0 = m0(u)[..., None] + nodes
        mean = np.sqrt(2 / np.pi) / erfcx(y0 / np.sqrt(2))
        return mean @ weights, (1 + y0 * mean) @ weights

    mean, square = moments(np.linspace(0, 1, 101))
    return Truth(m0, lambda u: moments(u)[0], name, sd=(1, np.sqrt(np.mean(square - mean**2))))


# name -> (title, builder). The paper prints DGP 1 and 2 too coarsely to reproduce its tables;
# these free coefficients do.
BUILDERS: dict[str, tuple[str, Callable[[str], Truth]]] = {
    "dgp1": ("DGP 1", lambda name: _dgp(name, [0.0219, -0.0027], [0.007, 0.004])),
    "dgp2": ("DGP 2", lambda name: _dgp(name, [0.0278, -0.003], [0.0032, -0.001])),
    "appendix_g": ("Appendix G: a wavy effect", _appendix_g),
    "monotone_effect": ("Appendix H: a monotone effect", _monotone_effect),
    "monotone_response": ("Appendix H: monotone treatment response", _monotone_response),
    "normal": ("Appendix C: the normal model", lambda name: normal_truth(name=name)),
}
