"""Truths by name: valid ones for classrooms and the workbench, and the paper's."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from types import MappingProxyType

import numpy as np

from ..core.basics.arrays import Array
from ..core.errors import MteError, check_choice, check_number
from . import paper
from .calibration import calibrate
from .campaigns import Campaign, DeliveredTruth
from .truth import Truth

Effect = Callable[[Array], Array]

# The MTE in units of the baseline rate. All share one curve without ads, on which the people
# who are easiest to reach convert most.
_EFFECTS: dict[str, tuple[str, Effect]] = {
    "fading": ("Fading: the easiest to reach respond most", lambda u: 0.8 * np.exp(-1.5 * u)),
    "steady": ("Steady: everyone responds alike", lambda u: 0.5 + 0 * u),
    "rising": ("Rising: the hardest to reach respond most", lambda u: 0.3 + 0.6 * u),
    "hump": ("Hump: the middle responds most", lambda u: np.exp(-(((u - 0.45) / 0.25) ** 2))),
    "niche": ("Niche: only the first few respond", lambda u: 2.5 * np.exp(-12 * u)),
    "backfire": ("Backfire: ads put off the hardest to reach", lambda u: 0.6 - 0.9 * u),
    "no_effect": ("No effect: ads change nothing", lambda u: 0 * u),
}
# Two worlds that no one-cell test can tell apart.
_STUDY4: dict[str, tuple[str, Effect]] = {
    "study4_fading": ("Study 4, if the effect fades fast", lambda u: np.exp(-8 * u)),
    "study4_rising": ("Study 4, if the effect keeps growing", lambda u: 0.1 + u),
}
# One campaign with a small lift, under four responses to repeat views.
_USUAL = Campaign(reach=0.62, lift=0.08, spread=1.2)
_DELIVERED = {
    "first_ad": ("Only the first ad counts", replace(_USUAL, response="first_ad")),
    "wear_out": ("Each further ad adds less", _USUAL),
    "build_up": ("It takes a few ads to work", replace(_USUAL, response="hill_s", wear=4)),
    "every_ad": ("Every ad adds as much", replace(_USUAL, response="linear", price_rise=0.5)),
}

DELIVERED_TRUTHS: Mapping[str, str] = MappingProxyType(
    {name: f"{title} (repeat views)" for name, (title, _) in _DELIVERED.items()}
)
"""The names and titles of the ready-made campaigns with repeat views, for `named_truth`."""
TRUTHS: Mapping[str, str] = MappingProxyType(
    {name: title for name, (title, _) in (_EFFECTS | _STUDY4).items()}
)
"""The names and titles of the ready-made truths with one ad per person, for `named_truth`."""
PAPER_TRUTHS: Mapping[str, str] = MappingProxyType(
    {name: title for name, (title, _) in paper.BUILDERS.items()}
)
"""The names and titles of the truths that the paper simulates, for `named_truth`."""


def named_truth(name: str = "fading", baseline: float | None = None) -> Truth:
    """A ready-made truth.

    Args:
        name: A key of `TRUTHS`, `DELIVERED_TRUTHS` or `PAPER_TRUTHS`. "fading" is the truth behind
            the three-cell example. The paper's need not be valid conversion rates.
        baseline: The conversion rate without ads, for any but the paper's. Left out, it is 1%, or
            Study 4's own.

    Returns:
        The truth, for `simulate` or `monte_carlo`.

    Examples:
        >>> from mte_widgets.simulation import named_truth
        >>> named_truth("steady", baseline=0.02)
        Simulated truth, 'Steady: everyone responds alike': 20 per 1,000 without ads, and 10 per
        1,000 more if everyone is reached.
    """
    check_choice("The truth's name", name, [*TRUTHS, *DELIVERED_TRUTHS, *PAPER_TRUTHS])
    if baseline is not None:
        baseline = check_number("baseline", baseline, above=0, below=1)
        if name in PAPER_TRUTHS:
            raise MteError(
                f"{name!r} has the baseline that the paper gives it; leave baseline out."
            )
    return _build(name, baseline)


@lru_cache(maxsize=64)
def _build(name: str, baseline: float | None) -> Truth:
    truth: Truth
    if name in _DELIVERED:
        campaign = replace(_DELIVERED[name][1], baseline=baseline or _USUAL.baseline)
        truth = DeliveredTruth(campaign, DELIVERED_TRUTHS[name])
    elif baseline is not None:
        truth = _rescaled(_build(name, None), baseline)
    elif name in _EFFECTS:
        title, effect = _EFFECTS[name]
        truth = Truth(_without_ads, lambda u: _without_ads(u) + 0.01 * effect(u), title)
    elif name in _STUDY4:
        title, effect = _STUDY4[name]
        truth = calibrate(paper.study4(), effect=effect, name=title)
    else:
        title, builder = paper.BUILDERS[name]
        truth = builder(title)
    truth._recipe = {"named": name, "baseline": baseline}
    truth._rebuild = partial(named_truth, name, baseline)
    return truth


def _without_ads(u: Array) -> Array:
    return 0.01 * (1.6 - 1.2 * u)


def _rescaled(truth: Truth, baseline: float) -> Truth:
    """The same shape at another baseline, flattened only if its peak would pass 100%."""
    own, u = truth.baseline, np.linspace(0, 1, 1001)
    peak = max(truth.m0(u).max(), truth.m1(u).max())
    stretch = min(baseline / own, 0.99 * (1 - baseline) / (peak - own))
    return Truth(
        lambda u: baseline + stretch * (truth.m0(u) - own),
        lambda u: baseline + stretch * (truth.m1(u) - own),
        truth.name,
    )
