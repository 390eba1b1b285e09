"""What to expect of ads before a test: a published lift, or a stated lift or return."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .. import priors
from ..basics.arrays import Array
from ..errors import MteError, check_choice, check_number
from ..fit.pool import Bins
from ..market.views import AROUND, VIEWS, bin_chances, return_odds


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


def lifts(expected: Expectation, break_even: float, shapes: Array, chances: Array) -> Array:
    """The lift among the reached that goes with each shape, at a quantile of its own.

    At a lift of `break_even`, today's budget just pays. `shapes` has what each adds at the
    multiples AROUND today's budget, where it adds 1.
    """
    if expected.lift is None and expected.return_on_budget is None:
        scale = priors.PUBLISHED_LIFTS[expected.outcome] / priors.PUBLISHED_LIFTS["purchases"]
        return scale * _in_views(break_even / scale, shapes, chances)
    centre = expected.lift or (expected.return_on_budget or 0) * break_even
    none = priors.NONE_IF_STATED
    return centre * np.exp(priors.STATED_LOG_SD * ndtri(np.maximum(chances - none, 0) / (1 - none)))


def _in_views(break_even: float, shapes: Array, chances: Array) -> Array:
    """Under the views of the decision that will follow, at even odds. Harm counts as no effect."""
    edges = np.sqrt(break_even * priors.TYPICAL_LIFT) * np.exp(np.linspace(-9, 9, 55))
    bins = Bins(np.sqrt(edges[1:] * edges[:-1]), edges[:-1], edges[1:])
    added = shapes[:, None] * (bins.lift / break_even)[:, None]
    odds = sum(
        bin_chances(view, bins) * return_odds(view, bins.lift, added, AROUND)
        for view in VIEWS.values()
    )
    totals = np.cumsum(odds + 1e-300, axis=1)
    none = np.mean([view.no_effect + view.harm for view in VIEWS.values()])
    wanted = (chances - none) / (1 - none) * totals[:, -1]
    steps = np.diff(totals, prepend=0)
    passed = np.clip((wanted[:, None] - totals + steps) / np.maximum(steps, 1e-300), 0, 1).sum(
        axis=1
    )
    return edges[0] * (edges[1] / edges[0]) ** passed * (chances > none)
