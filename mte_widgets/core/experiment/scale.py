"""The outcome that a lift of 100% adds, so that no prior depends on the outcome's unit."""

from __future__ import annotations

import numpy as np

from ..basics.arrays import Array


def outcome_scale(
    outcome: str, baseline: Array, users: Array, mean: Array, variance: Array
) -> tuple[Array, Array]:
    """An offset and a unit, such that (outcome − offset) / unit is about 1 without ads.

    The unit is the baseline wherever that means something. A rate near 1 has a negative unit, so
    that it is measured as a rare failure. An amount near zero, or far from it, is measured in its
    spread.

    `users`, `mean` and `variance` have a test's groups along their last axis. `baseline` and the
    results keep that axis, with a length of 1.
    """
    everyone = users.sum(axis=-1, keepdims=True)

    def pooled(values: Array) -> Array:
        return (users * values).sum(axis=-1, keepdims=True) / everyone

    overall = pooled(mean)
    if outcome != "continuous":
        flip = (baseline > 0.5) & (outcome == "binary")
        offset, sign = flip.astype(float), np.where(flip, -1.0, 1.0)
        rate = np.maximum(sign * (baseline - offset), sign * (overall - offset) / 2)
        return offset, sign * (rate + 0.5 / everyone)
    signed = mean.min(axis=-1, keepdims=True) * mean.max(axis=-1, keepdims=True) < 0
    between = pooled((mean - overall) ** 2)
    spread = np.sqrt(pooled(variance) + between)
    magnitude = np.maximum.reduce(
        [
            np.abs(baseline),
            np.abs(overall) / 2,
            np.sqrt(between) * np.where(signed, 2, 0.25),
            spread / np.sqrt(everyone),
        ]
    )
    size = np.where(spread > 0, np.minimum(magnitude, spread), magnitude)
    unit = np.where(baseline < 0, -1.0, 1.0) * np.where(size > 0, size, 1.0)
    return np.where(size < np.abs(baseline), baseline - unit, 0.0), unit
