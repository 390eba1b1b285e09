"""Simulated response shapes: a random family that tuned the default prior, and held-out ones."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mte_widgets.core.basics.arrays import Array
from mte_widgets.simulation import Truth

Shape = Callable[[Array], Array]


def _sloped(u: Array) -> Array:
    return 1.6 - 1.2 * u


def _flat(u: Array) -> Array:
    return np.ones_like(u)


# m0 and the MTE in units of the baseline. None of these took part in any tuning.
HELD_OUT: dict[str, tuple[Shape, Shape]] = {
    "no effect": (_sloped, np.zeros_like),
    "steady": (_flat, lambda u: 0.35 + 0 * u),
    "gentle fall": (_sloped, lambda u: 0.9 / (1 + 3 * u)),
    "steep fall near zero": (
        lambda u: 0.6 + 3.5 / (1 + (u / 0.08) ** 2),
        lambda u: 2.5 / (1 + (u / 0.06) ** 2),
    ),
    "rise": (lambda u: 1.3 - 0.6 * u, lambda u: 0.8 * np.sqrt(u)),
    "hump": (_sloped, lambda u: 12 * u**2 * (1 - u) ** 2),
    "wave": (_flat, lambda u: 0.45 + 0.3 * np.cos(3 * np.pi * u)),
    "cliff": (lambda u: 0.8 + 0.4 * u, lambda u: 0.7 - 0.7 * np.clip((u - 0.3) / 0.25, 0, 1)),
    "backfire": (_sloped, lambda u: 0.6 - 0.9 * np.sqrt(u)),
    "the paper's Appendix G": (
        lambda u: 1.616 / (1 + u) ** 2 + 0.384 * np.sin(2 * np.pi * u) ** 2,
        lambda u: 2.814 / (1 + u) - 1.616 / (1 + u) ** 2 - 0.384 * np.sin(2 * np.pi * u) ** 2,
    ),
}


def held_out(baseline: float) -> dict[str, Truth]:
    """The held-out shapes at about this conversion rate without ads."""
    return {name: _truth(name, m0, mte, baseline) for name, (m0, mte) in HELD_OUT.items()}


def tuning_shape(rng: np.random.Generator, baseline: float) -> Truth:
    """One draw from the family that the weights of the default prior were fitted to."""
    u, r = np.linspace(0, 1, 401), rng.uniform

    def pick(*options: tuple[float, Array]) -> Array:
        return options[rng.choice(len(options), p=[weight for weight, _ in options])][1]

    m0 = pick(
        (0.20, np.ones_like(u)),
        (0.40, 1 + r(0.3, 1.6) * (0.5 - u)),
        (0.15, np.exp(-r(0.5, 3) * u)),
        (0.12, 1 + r(1, 15) * np.exp(-r(5, 30) * u)),
        (0.07, 1 + r(0.2, 1) * (u - 0.5)),
        (0.06, 1 + r(0.1, 0.5) * np.sin(r(3, 10) * u + r(0, 6))),
    )
    m0 = m0 / m0.mean()
    phase = r(0, 2 * np.pi) * (rng.random() < 0.5)
    mte = rng.lognormal(np.log(0.75), 0.6) * pick(
        (0.11, 0 * u),
        (0.07, 0.55 + 0 * u),
        (0.10, 1 - r(0.6, 1.1) * u ** r(0.8, 2)),
        (0.14, 1.2 * np.exp(-r(1, 4) * u)),
        (0.13, r(1.5, 4) * np.exp(-r(5, 25) * u) + r(0, 0.1) * (rng.random() < 0.5)),
        (0.11, r(0, 0.3) + r(0.5, 1) * u ** r(0.7, 2)),
        (0.12, r(0, 0.15) + np.exp(-0.5 * ((u - r(0.25, 0.7)) / r(0.1, 0.25)) ** 2)),
        (0.10, 0.5 + r(0.25, 0.5) * np.sin(2 * np.pi * r(0.8, 2) * u + phase)),
        (0.05, 1 / (1 + np.exp(r(8, 30) * (u - r(0.25, 0.7))))),
        (0.03, r(0.4, 1) - r(1, 1.6) * u),
        (0.01, -0.3 + 0 * u),
        (0.03, 0.5 * m0),
    )
    return Truth.from_points(u, baseline * m0, baseline * np.maximum(m0 + mte, 0.1 * m0), "tuning")


def _truth(name: str, m0: Shape, mte: Shape, baseline: float) -> Truth:
    return Truth(lambda u: baseline * m0(u), lambda u: baseline * (m0(u) + mte(u)), name)
