"""What is believed of the lift before a test: the usual prior, or a user's own `Beliefs`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from .. import priors
from ..basics.arrays import Array
from ..errors import check_choice, check_number, check_type
from ..fit.pool import Bins

SMOOTHNESS = {"smooth": 2.0, "wiggly": 0.5}


@dataclass(frozen=True)
class Beliefs:
    """What you believed of the MTE before the test, in place of the default prior.

    Attributes:
        lift: The likely mean effect as a fraction of the baseline: 0.2 is a lift of 20%.
        lift_sd: How far off that could be, in the same unit. Left out, it is as large as `lift`.
        smoothness: "smooth" for a curve that changes slowly, "wiggly" for one that may turn.
        falling: Whether returns can only diminish. Where cells have spend or impressions, each
            further unit of those adds no more than the last. Otherwise the MTE falls with reach.

    Examples:
        >>> beliefs = mte.Beliefs(lift=0.4, falling=True)
        >>> fit = mte.estimate(mte.example("three_cells"), beliefs=beliefs)
        >>> print(fit.mte(0.1) > fit.mte(0.9))
        True
    """

    lift: float | None = None
    lift_sd: float | None = None
    smoothness: str | None = None
    falling: bool = False

    def __post_init__(self) -> None:
        if self.lift is not None:
            check_number("lift (0.2 means 20%)", self.lift, at_least=-1, at_most=100)
        if self.lift_sd is not None:
            check_number("lift_sd (0.1 means 10 points)", self.lift_sd, above=0, at_most=100)
        if self.smoothness is not None:
            check_choice("smoothness", self.smoothness, SMOOTHNESS)
        check_type("falling", self.falling, (bool, np.bool_), "True or False")


def stated_lift(beliefs: Beliefs) -> tuple[float, float] | None:
    """The mean and the standard deviation of the lift, if `beliefs` state either."""
    if beliefs.lift is None and beliefs.lift_sd is None:
        return None
    centre = beliefs.lift or 0.0
    return centre, beliefs.lift_sd or max(abs(centre), priors.STATED_LIFT_SD)


def chances_in(bins: Bins, beliefs: Beliefs, per_baseline: float) -> Array:
    """The prior chance of each bin of the lift among the reached.

    Beliefs are fractions of everyone's baseline, which is `per_baseline` times the reached's.
    """
    edges = np.array([bins.low, bins.high])
    below = _usual_chance_below(edges)
    if stated := stated_lift(beliefs):
        own = ndtr((edges / per_baseline - stated[0]) / stated[1])
        below = (1 - priors.STATED_DOUBT) * own + priors.STATED_DOUBT * below
    return np.maximum(below[1] - below[0], 1e-12)


def _usual_chance_below(lift: Array) -> Array:
    """The usual prior's chance that the lift among the reached is below each `lift`."""
    size = np.log(np.maximum(np.abs(lift), 1e-300))

    def beyond(part: priors.Lognormal) -> Array:
        return part.chance * ndtr((np.log(part.median) - size) / part.log_sd)

    return np.where(lift < 0, beyond(priors.HARM), 1 - sum(map(beyond, priors.GAINS)))
