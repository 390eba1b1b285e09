"""The rank model's prior: a mixture of Gaussian processes on m0 and on the MTE.

Everything here is in units of the baseline rate. A component pairs one process for m0 with one
for the MTE at some amplitude. The data weigh the components, so that none has to be picked.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ...basics.arrays import Array
from ...curves import Hats, matern
from ...fit.pool import Bins
from ...priors import TYPICAL_REACH
from ..beliefs import SMOOTHNESS, Beliefs, chances_in
from ..pooling import wear_classes

# Finer near zero, where real campaigns reach a few very active people first.
NODES = np.linspace(0, 1, 57) ** 2
BASIS = Hats(NODES)
WIDTHS = BASIS.integrals(np.ones(()))
RANK = 24


def envelope(reach: float, floor: float) -> Array:
    """A curve of mean 1 that fades over about `reach`, to `floor` times its start."""
    curve = floor + (1 - floor) * np.exp(-NODES / reach)
    return curve / (curve @ WIDTHS)


def kernel(scale: Array, length: float, wiggle: float, warp: float) -> Array:
    """`scale` times a constant plus a Matérn process of size `wiggle` in u ** `warp`."""
    return np.outer(scale, scale) * (1 + wiggle**2 * matern(NODES**warp, length))


def root(covariances: Array) -> Array:
    """Factors F with F Fᵀ equal to each covariance, to its leading RANK directions."""
    scale = np.sqrt(np.diagonal(covariances, axis1=-2, axis2=-1))[..., None]
    values, vectors = np.linalg.eigh(covariances / scale / np.swapaxes(scale, -1, -2))
    vectors = vectors[..., -RANK:]
    vectors *= np.where(vectors[..., -1:, :] < 0, -1, 1)  # the same draws on every LAPACK
    return scale * vectors * np.sqrt(np.maximum(values[..., None, -RANK:], 0))


@dataclass(frozen=True, eq=False)
class Mixture:
    """Processes for m0 and for the MTE, and the components that pair them.

    A process is a factor F of shape (nodes, RANK): its curves are F z for standard normal z.
    `mte_means` has a row for each component. `bin` is the place of its amplitude among the sizes,
    which have these `chances`.
    """

    m0_means: Array
    m0_factors: Array
    mte_factors: Array
    m0_index: NDArray[np.intp]
    mte_index: NDArray[np.intp]
    amplitude: Array
    log_weight: Array
    mte_means: Array
    bin: NDArray[np.intp]
    chances: Array

    @cached_property
    def wear_class(self) -> NDArray[np.intp]:
        """How slowly each component's envelope fades, among the processes."""
        sizes = np.sqrt((self.mte_factors**2).sum(axis=-1))
        near, far = (sizes @ BASIS.integrals(np.array([0.5, 2]) * TYPICAL_REACH).T).T
        chances = np.bincount(self.mte_index, np.exp(self.log_weight)).astype(np.float64)
        return wear_classes(far / near, chances)[self.mte_index]

    @cached_property
    def m0_members(self) -> Array:
        """Which components use each process for m0, as a matrix of 0 and 1."""
        return np.eye(len(self.m0_factors))[:, self.m0_index]

    @cached_property
    def mte_members(self) -> Array:
        """Which components use each process for the MTE, times their variance."""
        return np.eye(len(self.mte_factors))[:, self.mte_index] * self.amplitude**2


FLAT = np.ones_like(NODES)
# Ties each rank only to its neighbours. It is the yardstick for how much of a fit is prior.
LOCAL_CORRELATION = matern(NODES**0.75, 0.25)

# m0: its mean shape, the warp and size of its departures from that shape, and its weight.
_BASELINES = [
    (FLAT, 1.0, 0.1, 0.18),
    (FLAT, 1.0, 0.5, 0.23),
    (FLAT, 1.0, 4.0, 0.02),
    (envelope(0.8, 0.0), 1.0, 0.25, 0.37),
    (envelope(0.15, 0.15), 0.5, 0.4, 0.12),
    (envelope(0.04, 0.03), 0.5, 0.5, 0.05),
    (envelope(0.01, 0.005), 0.5, 0.7, 0.03),
]
# The MTE: its envelope, length scale, wiggle and warp, and its weight. The weights are
# rounded from a fit to the tuning shapes in benchmarks/shapes.py.
_EFFECTS = [
    (FLAT, 0.7, 0.6, 1.0, 0.06),
    (FLAT, 0.35, 3.0, 1.0, 0.11),
    (FLAT, 0.15, 1.6, 1.0, 0.03),
    (envelope(1.0, 0.0), 0.7, 0.6, 1.0, 0.16),
    (envelope(1.0, 0.0), 0.3, 1.2, 1.0, 0.20),
    (envelope(0.4, 0.0), 0.45, 0.9, 1.0, 0.19),
    (envelope(0.15, 0.02), 0.35, 1.0, 0.5, 0.05),
    (envelope(0.06, 0.01), 0.45, 0.9, 0.5, 0.06),
    (0.2 + NODES, 0.55, 0.7, 1.0, 0.07),
    (0.15 + np.exp(-0.5 * ((NODES - 0.45) / 0.22) ** 2), 0.3, 1.2, 1.0, 0.06),
]
# The weight of an MTE whose size follows m0's: people who buy more also respond more.
_PROPORTIONAL = 0.06
# The MTE's root mean square. Each stands for the sizes around it, which the usual lift weighs.
_AMPLITUDES = np.array([0.004, 0.012, 0.035, 0.1, 0.27, 0.65, 1.5, 4.0, 20.0])
# Ads usually help. The mean of the lift at a typical reach is this share of its root mean square.
_LEAN = 0.85
# The lift among the reached that an amplitude of 1 gives, on average over the shapes.
_LIFT_PER_AMPLITUDE = 0.55
_EDGES = _LIFT_PER_AMPLITUDE * np.sqrt(_AMPLITUDES[1:] * _AMPLITUDES[:-1])
BINS = Bins(
    _LIFT_PER_AMPLITUDE * np.append(0, _AMPLITUDES[1:]),
    np.append(-np.inf, _EDGES),
    np.append(_EDGES, np.inf),
)
# Around a stated lift_sd. The wide last component lets ample data overrule a wrong belief.
_STATED_MULTIPLES = np.array([0.7, 1.0, 1.5, 4.0, 20.0])
_STATED_WEIGHTS = np.array([0.3, 0.45, 0.22, 0.028, 0.002])


@lru_cache(maxsize=8)
def _processes(smoothness: str | None, lean: float) -> tuple[Array, Array, Array]:
    """The factors for m0, and the factors and the means for the MTE."""
    stretch = SMOOTHNESS.get(smoothness or "", 1.0)
    m0 = [kernel(shape, 0.5, wiggle, warp) for shape, warp, wiggle, _ in _BASELINES]
    effects = [row[:-1] for row in _EFFECTS]
    effects += [(shape, 0.5, 0.7, warp) for shape, warp, _, _ in _BASELINES]
    lift = BASIS.integrals(np.array(TYPICAL_REACH))
    covariances, means = [], []
    for shape, length, wiggle, warp in effects:
        scale = shape / np.sqrt((1 + wiggle**2) * shape**2 @ WIDTHS)
        square = kernel(scale, stretch * length, wiggle, warp)
        # Each rank leans as far as it moves with that lift, and keeps its mean square.
        means.append(lean * square @ lift / np.sqrt(lift @ square @ lift))
        covariances.append(square - np.outer(means[-1], means[-1]))
    return root(np.array(m0)), root(np.array(covariances)), np.array(means)


@lru_cache(maxsize=16)
def mixture(lift_sd: float | None = None, smoothness: str | None = None) -> Mixture:
    """The prior's components, around a stated lift with this `lift_sd`, or else the usual one."""
    amplitudes, lean, odds = _AMPLITUDES, _LEAN, chances_in(BINS, Beliefs(), 1.0)
    if lift_sd is not None:
        amplitudes = np.append(lift_sd * _STATED_MULTIPLES, _AMPLITUDES[-2])
        odds, lean = np.append(_STATED_WEIGHTS, 1e-4), 0.0
    components = []
    for i, (shape, _, _, weight) in enumerate(_BASELINES):
        # The steeper m0 is, the less plausible an effect that ignores it.
        tied = _PROPORTIONAL * max(1.0, shape[0] / 2) ** 2
        shares = np.array([effect[-1] for effect in _EFFECTS] + [tied])
        for j, share in zip(
            [*range(len(_EFFECTS)), len(_EFFECTS) + i], shares / shares.sum(), strict=True
        ):
            components += [
                (i, j, a, weight * share * w) for a, w in zip(amplitudes, odds, strict=True)
            ]
    m0_index, mte_index, amplitude, weights = np.array(components).T
    m0_means = np.array([shape for shape, *_ in _BASELINES])
    m0_factors, mte_factors, means = _processes(smoothness, lean)
    i, j = m0_index.astype(np.intp), mte_index.astype(np.intp)
    # The smallest size stands for no effect too, so it leans neither way.
    mte_means = (amplitude * (amplitude > _AMPLITUDES[0]))[:, None] * means[j]
    processes, sizes = (m0_means, m0_factors, mte_factors, i, j), np.arange(len(j)) % len(odds)
    return Mixture(*processes, amplitude, np.log(weights), mte_means, sizes, odds)
