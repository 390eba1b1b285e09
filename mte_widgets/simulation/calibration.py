"""Truths that reproduce an observed result exactly (the paper's Appendix B)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import least_squares
from scipy.special import expit, logit

from ..core.basics.arrays import Array
from ..core.errors import MteError, check_numbers
from ..core.experiment.arms import Arm
from ..core.experiment.results import Experiment, check_experiment
from .functions import RankFunction
from .truth import Truth

Function = Callable[[Any], Any]
Shape = Function | Sequence[float]
# Each group's first rank, last rank and mean.
Groups = list[tuple[float, float, float]]


def calibrate(
    data: Experiment,
    m0: Shape | None = None,
    m1: Shape | None = None,
    *,
    effect: Function | None = None,
    name: str = "Calibrated curves",
) -> Truth:
    """A truth under which `data` is exactly what one would expect (section 4.1).

    One cell gives three means, which fix a constant and a slope in `m0` and a constant in `m1`.
    Each further group fixes one more power of the rank u. The rest is free, and the arguments
    choose it. A conversion rate that you gave no shape is bent, if it must be and can be, to stay
    within [0, 1].

    Args:
        data: Results that report the conversions of the people reached, and have no segments.
        m0: What to add to the curve without ads: a function of u, or the coefficients of the next
            powers. With one cell, `[a, b]` adds a·u² + b·u³.
        m1: The same for the curve with ads. With one cell, `[c, d]` adds c·u + d·u².
        effect: In place of `m1`, the MTE's shape as a function of u. It is scaled to match.
        name: The title under which the truth shows.

    Returns:
        The truth. Its `valid` says whether both curves can be conversion rates.

    Examples:
        >>> from mte_widgets.simulation import calibrate
        >>> calibrate(mte.example("study4"), effect=lambda u: 1 - u).valid
        True
    """
    check_experiment(data)
    if effect is not None and m1 is not None:
        raise MteError("Both m1 and effect are given; each sets the curve with ads, so give one.")
    if data.segments:
        raise MteError("The data has segments. Calibrate to one of them: data.segment(name).")
    exposed, unexposed = [], []
    controls = [Arm.merged(data.control_arms)] if data.control_arms else []
    for arm in (*data.test_arms, *controls):
        if arm.exposed is None or arm.unexposed is None:
            raise MteError(
                f"{arm.place} reports only its total; calibration needs exposed_conversions too."
            )
        exposed += [(0.0, arm.reach, arm.exposed.mean)] if arm.exposed.users else []
        unexposed += [(arm.reach, 1.0, arm.unexposed.mean)] if arm.unexposed.users else []

    def response(name: str, side: str, groups: Groups, shape: Shape | None) -> Function:
        curve = _match(side, groups, _free_part(name, shape, len(groups)), np.ones_like)
        low, high = RankFunction(name, curve).extremes
        if shape is None and data.outcome == "binary" and (low < 0 or high > 1):
            return _match_rates(groups) or curve
        return curve

    without = response("m0", "unexposed", unexposed, m0)
    if effect is None:
        with_ads = response("m1", "exposed", exposed, m1)
    else:
        with_ads = _match("exposed", exposed, without, RankFunction("effect", effect))
    return Truth(without, with_ads, name, sd=None if data.outcome == "binary" else _sd(data))


def _free_part(name: str, shape: Shape | None, solved: int) -> Function:
    if shape is None:
        return np.zeros_like
    if callable(shape):
        return RankFunction(name, shape)
    return Polynomial([0.0] * solved + list(check_numbers(name, shape)))


def _match(side: str, groups: Groups, fixed: Function, shape: Function) -> Function:
    """`fixed` plus `shape` times the lowest polynomial that gives each group its mean."""
    if not groups:
        raise MteError(f"Nobody in the data is {side}; calibration needs both kinds of people.")
    observed = np.array(groups)[:, 2]

    def term(power: int) -> Function:
        return lambda u: shape(u) * u**power

    matrix = np.column_stack([_means(groups, term(power)) for power in range(len(groups))])
    if np.linalg.matrix_rank(matrix) < len(groups):
        raise MteError(
            f"No curve of this shape gives the {side} their means. Two groups have the same reach, "
            "or the effect's shape is zero wherever the test reached; change one of them."
        )
    solved = Polynomial(np.linalg.solve(matrix, observed - _means(groups, fixed)))
    return lambda u: fixed(u) + shape(u) * solved(u)


def _match_rates(groups: Groups) -> Function | None:
    """A curve within [0, 1] that gives each group its mean, if one is found."""
    observed = np.array(groups)[:, 2]
    if not ((observed > 0) & (observed < 1)).all():
        return None

    def curve(coefficients: Array) -> Function:
        # The root lets it be steep at the start, as real conversion rates are.
        return lambda u: expit(Polynomial(coefficients)(np.sqrt(u)))

    def misses(coefficients: Array) -> Array:
        return _means(groups, curve(coefficients)) / observed - 1

    start = np.append(logit(observed.mean()), np.zeros(len(groups) - 1))
    found = least_squares(misses, start, gtol=1e-14)
    return curve(found.x) if np.abs(found.fun).max() < 1e-8 else None


def _means(groups: Groups, function: Function) -> Array:
    start, stop, _ = np.array(groups).T
    integral = RankFunction("The curve", function).integral
    return (integral(stop) - integral(start)) / (stop - start)


def _sd(data: Experiment) -> list[float]:
    everyone = Arm.merged(data.arms)
    return [group.variance**0.5 for group in (everyone.unexposed, everyone.exposed) if group]
