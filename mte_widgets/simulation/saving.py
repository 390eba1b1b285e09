"""Any truth as JSON data, and back. Nothing that is read is ever run as code."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..core.errors import MteError
from .campaigns import Campaign, DeliveredTruth
from .named import named_truth
from .truth import Truth, check_truth

# Closer together toward the ends, where curves are steepest.
_RANKS = (1 - np.cos(np.linspace(0, np.pi, 201))) / 2


def truth_to_dict(truth: Truth) -> dict[str, Any]:
    """A named truth by its name, one from points by its points, and any other at 201 ranks."""
    check_truth("truth", truth)
    if truth._recipe is None:
        inside = np.clip(_RANKS, 1e-5, 1 - 1e-5)
        curves = truth.m0(inside), truth.m1(inside)
        truth = Truth.from_points(inside, *curves, truth.name, sd=truth.sd)
    return copy.deepcopy(dict(truth._recipe or {}))


def truth_from_dict(saved: Any) -> Truth:
    """The truth that `truth_to_dict` wrote."""
    keys = set(saved) if isinstance(saved, Mapping) else None
    if keys == {"named", "baseline"}:
        return named_truth(saved["named"], saved["baseline"])
    if keys == {"name", "u", "m0", "m1", "sd"}:
        return Truth.from_points(**saved)
    if keys == {"name", "campaign"} and _is_campaign(saved["campaign"]):
        return DeliveredTruth(Campaign(**saved["campaign"]), saved["name"])
    raise MteError(
        "The saved truth is damaged: it must have the fields named and baseline, name and "
        "campaign, or name, u, m0, m1 and sd. Remove it from the file, or simulate again."
    )


def _is_campaign(saved: Any) -> bool:
    return isinstance(saved, Mapping) and set(saved) == {it.name for it in fields(Campaign)}
