"""What to expect of ads before a test: a published lift, or a stated lift or return."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .. import priors
from ..basics.arrays import Array
from ..errors import MteError, check_choice, check_number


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
        check_choice("outcome", self.outcome, priors.PUBLISHED_LIFTS)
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
    none, spread = priors.NONE_IF_STATED, priors.STATED_LOG_SD
    if expected.lift is not None:
        centre = np.log(expected.lift)
    elif expected.return_on_budget is not None:
        centre = np.log(expected.return_on_budget * break_even)
    else:  # the product of two lognormals
        medians = np.log(
            [priors.PUBLISHED_LIFTS[expected.outcome], priors.USUAL_RETURN * break_even]
        )
        precisions = np.array([priors.PUBLISHED_LOG_SD, priors.RETURN_LOG_SD]) ** -2
        centre = np.average(medians, weights=precisions)
        none, spread = priors.NONE_IF_PUBLISHED, precisions.sum() ** -0.5
    return np.exp(centre + spread * ndtri(np.maximum(chances - none, 0) / (1 - none)))
