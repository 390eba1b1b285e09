"""What to expect of ads before a test: a published lift, or a stated lift or return."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..basics.arrays import Array
from ..errors import MteError, check_choice, check_number

# Median lifts among the reached, for the lower, middle and upper funnel, in Gordon, Moakler and
# Zettelmeyer's 663 Facebook tests (arXiv 2201.07055).
PUBLISHED = {"purchases": 0.06, "sign-ups": 0.19, "visits": 0.28}
# Log standard deviations: of published lifts, and of a figure that a person states.
_PUBLISHED_SD, _STATED_SD = 1.5, 0.6
# Advertisers spend about where ads pay. The median is Meridian's prior on a channel's return.
_USUAL_RETURN, _RETURN_SD = 1.2, 1.2
# The chance that ads do nothing, under a published lift and under a stated figure.
_NONE, _NONE_STATED = 0.1, 0.05


@dataclass(frozen=True)
class Expectation:
    """What you expect of the ads at today's budget, for planning a test.

    Pass it as `prior` to `preview_design`, `optimize_design` or `required_size`.

    Attributes:
        outcome: "purchases", "sign-ups" or "visits", which picks a published lift.
        lift: In its place, your own typical lift among the people reached: 0.08 is 8%.
        return_on_budget: Or the value that today's budget adds, over that budget: 1 breaks even.

    Examples:
        >>> mte.Expectation(lift=0.08)
        Expectation(outcome='purchases', lift=0.08, return_on_budget=None)
    """

    outcome: str = "purchases"
    lift: float | None = None
    return_on_budget: float | None = None

    def __post_init__(self) -> None:
        check_choice("outcome", self.outcome, PUBLISHED)
        if self.lift is not None:
            check_number("lift (0.08 means 8%)", self.lift, above=0, at_most=100)
        if self.return_on_budget is not None:
            check_number("return_on_budget", self.return_on_budget, above=0, at_most=1000)
        if self.lift is not None and self.return_on_budget is not None:
            raise MteError(
                f"lift is {self.lift:g} and return_on_budget is {self.return_on_budget:g}, but "
                "each follows from the other. Give one."
            )


def lifts(expected: Expectation, break_even: float, chances: Array) -> Array:
    """The lift among the reached at each quantile. At `break_even`, today's budget just pays."""
    none, spread = _NONE_STATED, _STATED_SD
    if expected.lift is not None:
        centre = np.log(expected.lift)
    elif expected.return_on_budget is not None:
        centre = np.log(expected.return_on_budget * break_even)
    else:  # the product of two lognormals
        medians = np.log([PUBLISHED[expected.outcome], _USUAL_RETURN * break_even])
        precisions = np.array([_PUBLISHED_SD, _RETURN_SD]) ** -2
        centre = np.average(medians, weights=precisions)
        none, spread = _NONE, precisions.sum() ** -0.5
    return np.exp(centre + spread * ndtri(np.maximum(chances - none, 0) / (1 - none)))
