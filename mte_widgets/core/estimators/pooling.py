"""Choosing a pool's rows from the components of the default's models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..curves import quantiles
from ..delivery.audiences import Index
from ..fit.pool import WEAR_CLASSES, Bins


class Components(NamedTuple):
    """A mixture posterior: each component's `weight`, with its `bin` and its `wear_class`.

    `chances` are those that the prior behind the weights gave to each of `bins`.
    """

    weight: Array
    bin: Index
    wear_class: Index
    bins: Bins
    chances: Array


class Sample(NamedTuple):
    """The components `chosen` from each model, and then `Pool`'s marks for all of them in turn."""

    chosen: list[Index]
    bins: Bins
    bin: Index
    likelihood: Array
    table: Array
    wear_class: Index


def wear_classes(wear: Array, chances: Array) -> Index:
    """The class of each shape, from how slowly it wears out and from its prior chance."""
    order = np.argsort(wear.round(9), kind="stable")  # equal shapes, in one order on any processor
    below = (np.cumsum(chances[order]) - chances[order] / 2) / chances.sum()
    return (WEAR_CLASSES * below).astype(np.intp)[np.argsort(order)]


def sample(models: Sequence[Components], count: int) -> Sample:
    """`count` components, at even quantiles of the posterior under the wide prior.

    The models' weights add up to 1 together. All rows of one bin and class share its exact
    likelihood, so that rounding their number favours none.
    """
    starts = np.cumsum([0, *(len(it.chances) for it in models)])
    ends = np.cumsum([len(it.weight) for it in models])
    bin_ = np.concatenate([it.bin + start for it, start in zip(models, starts, strict=False)])
    wear_class = np.concatenate([it.wear_class for it in models])
    likelihood = np.concatenate([it.weight / it.chances[it.bin] for it in models])
    wide = likelihood * np.concatenate([it.bins.wide_chances for it in models])[bin_]
    stratum = bin_ * WEAR_CLASSES + wear_class
    order = np.argsort(stratum, kind="stable")
    rows = order[quantiles(wide[order] / wide.sum(), count)]
    sums = np.bincount(stratum, likelihood / likelihood.max(), starts[-1] * WEAR_CLASSES)
    table = sums.astype(np.float64)
    each = table[stratum[rows]] / np.bincount(stratum[rows])[stratum[rows]]
    model = np.searchsorted(ends, rows, side="right")
    chosen = [rows[model == i] - ends[i] + len(it.weight) for i, it in enumerate(models)]
    bins = Bins(*map(np.concatenate, zip(*(it.bins for it in models), strict=True)))
    return Sample(chosen, bins, bin_[rows], each, table.reshape(-1, WEAR_CLASSES), wear_class[rows])
