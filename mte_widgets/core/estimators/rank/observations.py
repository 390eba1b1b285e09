"""Group means as noisy linear observations of m0 and the MTE, in units of the baseline."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...basics.arrays import Array
from ...experiment.scale import outcome_scale
from ...moments import EXPOSED, GHOST, TOTAL, UNEXPOSED, Groups, Moments, widening
from .prior import BASIS

# A group's variance is shrunk toward the pooled one with the weight of this many conversions.
_PSEUDO_CONVERSIONS = 2.0


@dataclass(frozen=True, eq=False)
class Observations:
    """Each group's mean is `offset + unit * (on_m0 @ m0 + on_mte @ mte + noise)`.

    A rate near 1 has a negative unit, so that it is fitted as a rare failure. The `slip` rows
    say how each mean moves when the arm's true reach is one standard error off its observed one.
    `offset`, `unit` and `baseline` keep a last axis of length 1.
    """

    offset: Array
    unit: Array
    baseline: Array
    mean: Array
    noise: Array
    on_m0: Array
    on_mte: Array
    slip_m0: Array
    slip_mte: Array
    arm: NDArray[np.intp]

    def extended(self, on_mte: Array, mean: Array, keeps_own: bool) -> Observations:
        """With more observations of the MTE alone, of standard normal noise; or with only those."""
        count, kept = len(mean), slice(None if keeps_own else 0)
        more = dict.fromkeys(("on_m0", "slip_m0", "slip_mte"), np.zeros_like(on_mte))
        more |= {"on_mte": on_mte, "mean": mean, "noise": np.ones(count), "arm": np.full(count, -1)}
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(self, name)[kept], it]) for name, it in more.items()
        }
        return replace(self, **joined)

    def head(self, count: int) -> Observations:
        """Only the first `count`."""
        names = "mean", "noise", "on_m0", "on_mte", "slip_m0", "slip_mte", "arm"
        return replace(self, **{name: getattr(self, name)[:count] for name in names})


def observe(moments: Moments, own_error: float = 0.0) -> Observations:
    """The observations in `moments`, or in each of a batch of them.

    `own_error` is the share of its measured effect by which each cell may be off the curve.
    """
    groups = moments.groups()
    users = np.maximum(groups.users, 1e-9)
    everyone = moments.users.sum()

    def pooled(values: Array) -> Array:
        return (users * values).sum(axis=-1, keepdims=True) / everyone

    treated = np.where(moments.ghost, 0.0, moments.reach)
    lowest = np.broadcast_to(treated, moments.total_mean.shape).argmin(axis=-1)[..., None]
    baseline = np.take_along_axis(moments.total_mean, lowest, axis=-1)
    overall, typical, own = pooled(groups.mean), pooled(groups.variance), groups.variance
    offset, unit = outcome_scale(moments.outcome, baseline, users, groups.mean, own)
    if moments.outcome != "continuous":
        typical = np.maximum(typical, np.abs(unit) / 2)
        if moments.outcome == "binary":  # two of two converting does not make a rate exact
            rate = (users * groups.mean + overall) / (users + 1)
            own = rate * (1 - rate) * widening(groups.mean, groups.variance)
    weight = _PSEUDO_CONVERSIONS * (1 + typical / unit**2)
    variance = np.maximum(own, (users * own + weight * typical) / (users + weight))

    on_m0, on_m1 = groups.rows(BASIS)
    slip_m0, slip_m1 = _slips(groups, on_m0, on_m1, moments.users[groups.arm])
    per_reached = (moments.total_mean - baseline) / np.where(treated > 0, treated, np.inf)
    effect = per_reached[..., groups.arm] * on_m1.sum(axis=-1)
    return Observations(
        offset=offset,
        unit=unit,
        baseline=baseline,
        mean=(groups.mean - offset) / unit,
        noise=(variance / users + (own_error * effect) ** 2) / unit**2,
        on_m0=on_m0 + on_m1,
        on_mte=on_m1,
        slip_m0=slip_m0 + slip_m1,
        slip_mte=slip_m1,
        arm=groups.arm,
    )


def _slips(groups: Groups, on_m0: Array, on_m1: Array, arm_users: Array) -> tuple[Array, Array]:
    """The change in each group's rows for one standard error of its arm's reach."""
    edge = BASIS.values(groups.reach)
    error = np.sqrt(groups.reach * (1 - groups.reach) / arm_users)
    step = (error / np.maximum(groups.share, 1e-12))[..., None]
    kind = groups.kind[:, None]
    slip_m0 = np.where(kind == UNEXPOSED, on_m0 - edge, np.where(kind == TOTAL, -edge, 0))
    slip_m0 = np.where(kind == GHOST, edge - on_m0, slip_m0)
    slip_m1 = np.where(kind == EXPOSED, edge - on_m1, np.where(kind == TOTAL, edge, 0))
    return step * slip_m0, step * slip_m1
