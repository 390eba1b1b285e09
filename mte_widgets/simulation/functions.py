"""A known function of rank, with its integral."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.basics.arrays import Array
from ..core.errors import MteError, check_reach

# Even panels, halved again and again toward both ends, where the normal model is unbounded.
_ENDS = 2.0 ** -np.arange(40, 10, -1)
_EDGES = np.concatenate([[0], _ENDS, np.arange(1, 1024) / 1024, 1 - _ENDS[::-1], [1]])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


class RankFunction:
    """Any function on [0, 1], made to take arrays, checked once and integrated by quadrature."""

    def __init__(self, name: str, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            raise MteError(
                f"{name} is {function!r}; it must be a function of rank, such as "
                "lambda u: 0.01 - 0.005 * u."
            )
        self._name, self._function = name, function
        ranks = _EDGES[:-1, None] + np.diff(_EDGES)[:, None] * _NODES
        try:
            values = self._evaluate(ranks)
        except Exception:
            # Written for one number at a time, with `if` or the math module.
            self._function = np.vectorize(function, otypes=[float])
            values = self._evaluate_or_refuse(ranks)
        if not np.isfinite(values).all():
            where = ~np.isfinite(values)
            raise MteError(
                f"{name}({ranks[where][0]:.3g}) is {values[where][0]}; it must be a finite number "
                "for every rank between 0 and 1."
            )
        self._values = values

    def __call__(self, u: ArrayLike) -> Array:
        return self._evaluate_or_refuse(check_reach("u", u))[()]

    def integral(self, reach: ArrayLike) -> Array:
        """The integral from 0 to `reach`."""
        reach = check_reach("reach", reach)
        panel = np.searchsorted(_EDGES, reach, side="right") - 1
        start = _EDGES[panel]
        width = reach - start
        inside = np.where(width[..., None] > 0, start[..., None] + width[..., None] * _NODES, 0.5)
        return self._cumulative[panel] + width * (self._evaluate(inside) @ _WEIGHTS)

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest value inside (0, 1)."""
        return float(self._values.min()), float(self._values.max())

    @cached_property
    def _cumulative(self) -> Array:
        return np.concatenate([[0], np.cumsum(np.diff(_EDGES) * (self._values @ _WEIGHTS))])

    def _evaluate(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            values = np.asarray(self._function(u.flatten()), dtype=float)
        return np.broadcast_to(values, u.size).reshape(u.shape).copy()

    def _evaluate_or_refuse(self, u: Array) -> Array:
        try:
            return self._evaluate(u)
        except Exception as error:
            raise MteError(
                f"{self._name} failed with {type(error).__name__}: {error}. It must return one "
                "number for each rank between 0 and 1."
            ) from error
