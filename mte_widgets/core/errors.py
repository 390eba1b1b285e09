"""Refusals, warnings, and the argument checks that raise them."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class MteError(ValueError):
    """A refusal. Its message names the place, the value found and what would do."""


@dataclass(frozen=True)
class Diagnostic:
    """A warning about a result: a stable `code`, what is wrong, and what to do about it."""

    code: str
    problem: str
    remedy: str

    @property
    def message(self) -> str:
        """The problem and the remedy, one sentence each."""
        return f"{self.problem} {self.remedy}".strip()

    def __str__(self) -> str:
        return self.message


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a finite float within the given limits, or refuse it by `name`."""
    limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    number = _as_float(value)
    if (
        math.isfinite(number)
        and (above is None or number > above)
        and (at_least is None or number >= at_least)
        and (below is None or number < below)
        and (at_most is None or number <= at_most)
    ):
        return number
    wanted = " and ".join(f"{word} {at:,.12g}" for word, at in limits.items() if at is not None)
    found = repr(value) if math.isnan(number) else f"{number:,.12g}"
    raise MteError(f"{name} is {found}; it must be a {f'number {wanted}'.strip()}.")


def _as_float(value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def check_integer(name: str, value: Any, *, at_least: int = 0, at_most: int | None = None) -> int:
    """Return `value` as a whole number within the given limits, or refuse it by `name`."""
    if not check_number(name, value, at_least=at_least, at_most=at_most).is_integer():
        raise MteError(f"{name} is {value!r}; it must be a whole number.")
    return int(value)


def check_numbers(name: str, values: Any, **limits: float) -> tuple[float, ...]:
    """Return a non-empty sequence as a tuple of floats, each checked as by `check_number`."""
    try:
        items = [] if isinstance(values, str) else list(values)
    except TypeError:
        items = []
    if not items:
        raise MteError(f"{name} is {values!r}; it must be a list of numbers.")
    return tuple(check_number(f"{name}[{i}]", item, **limits) for i, item in enumerate(items))


def check_reach(name: str, values: ArrayLike) -> Array:
    """Return fractions of the audience as an array of the same shape, each in [0, 1]."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise MteError(f"{name} is {values!r}; it must hold numbers from 0 to 1.") from None
    outside = ~((array >= 0) & (array <= 1))
    if outside.any():
        raise MteError(
            f"{name} has the value {array[outside].flat[0]:g}; reach is a fraction of the "
            "audience from 0 to 1, so write 43% as 0.43."
        )
    return array


def check_choice(name: str, value: Any, options: Iterable[str]) -> str:
    """Return `value` if it is one of `options`; otherwise refuse it and suggest the nearest."""
    known = list(options)
    if isinstance(value, str) and value in known:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise MteError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, known))}.{hint}")


def check_type(name: str, value: Any, kind: type | tuple[type, ...], wanted: str) -> None:
    """Refuse a `value` that is not of `kind`; `wanted` says how to get one."""
    if not isinstance(value, kind):
        raise MteError(f"{name} is of type {type(value).__name__}; it must be {wanted}.")


def random_generator(seed: Any) -> np.random.Generator:
    """The generator for a caller's `seed`, a whole number from zero up."""
    return np.random.default_rng(check_integer("seed", seed))
