"""Refusals, warnings, and the argument checks that raise them."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .remedies import NEUTRAL, PYTHON, Option, Place, Wording


class MteError(ValueError):
    """A refusal. Its message names the place, the value found and what would do.

    It is a `ValueError`.

    Attributes:
        problem: What is wrong, without reference to Python, a terminal or a screen.
        place: The argument or the table's entry at fault, or None. An entry has its `row` and
            `column`.
        option: The argument that would settle it, with its `name` and its possible `answers`, or
            None.

    Examples:
        >>> try:
        ...     mte.read_experiment("meta_objectives.csv")
        ... except mte.MteError as refusal:
        ...     print(refusal.option.name, [answer.value for answer in refusal.option.answers])
        where ['Purchase', 'Add to cart']
    """

    def __init__(self, *parts: object, option: Option | None = None) -> None:
        # The problem is kept in parts, so that a front end can rename each one that is a Place.
        self._parts = [part if isinstance(part, Place) else str(part) for part in parts]
        self.problem = "".join(self._parts)
        self.place = next((part for part in self._parts if isinstance(part, Place)), None)
        self.option = option
        super().__init__(self.worded(PYTHON))

    def worded(self, wording: Wording) -> str:
        """The message for one front end.

        Args:
            wording: How that front end names places and options.

        Returns:
            The problem, and then the remedy.
        """
        parts = (wording.place(part) if isinstance(part, Place) else part for part in self._parts)
        return f"{''.join(parts)} {wording.remedy(self.option)}".strip()

    def within(self, context: str) -> MteError:
        """Say where the refusal arose.

        Args:
            context: Words to put first, such as a segment's name.

        Returns:
            A new refusal with the same place and option.
        """
        return MteError(context, *self._parts, option=self.option)


@dataclass(frozen=True)
class Diagnostic:
    """A warning about a result. Fits, plans, previews and decisions list theirs in `warnings`.

    Attributes:
        code: A stable name for the kind of warning, such as "weak_test".
        problem: What is wrong.
        remedy: What to do about it.
        place: The argument or the table's entry at fault, or None.
        option: The argument that would settle it, or None.

    Examples:
        >>> fit = mte.estimate(mte.example("study7"))
        >>> [warning.code for warning in mte.decide(fit, value=1200).warnings]
        ['single_cell', 'current_budget', 'rests_on_prior', 'extrapolation']
    """

    code: str
    problem: str
    remedy: str
    place: Place | None = field(default=None, compare=False)
    option: Option | None = field(default=None, compare=False)

    @property
    def message(self) -> str:
        """The problem and the remedy, with any option as Python sets it."""
        return self.worded(PYTHON)

    def advice(self, wording: Wording) -> str:
        """What to do, for one front end.

        Args:
            wording: How that front end names options.

        Returns:
            The remedy, and how to set the option if there is one.
        """
        return f"{self.remedy} {wording.remedy(self.option)}".strip()

    def worded(self, wording: Wording) -> str:
        """The message for one front end.

        Args:
            wording: How that front end names options.

        Returns:
            The problem, and then the advice.
        """
        return f"{self.problem} {self.advice(wording)}".strip()

    def __str__(self) -> str:
        return self.message


class Caution(str):
    """What a reader had to assume, in words that hold anywhere. `warning` has its fields."""

    warning: Diagnostic

    def __new__(cls, given: object) -> Caution:
        warning = getattr(given, "warning", given)
        if not isinstance(warning, Diagnostic):
            warning = Diagnostic("reading", str(given), "")
        caution = super().__new__(cls, warning.worded(NEUTRAL))
        caution.warning = warning
        return caution

    @property
    def saved(self) -> Diagnostic:
        """The warning without the file that was read, and so with no option left to set."""
        return replace(self.warning, remedy=self.warning.advice(NEUTRAL), place=None, option=None)


def warnings_of(cautions: Iterable[str | Diagnostic]) -> list[Diagnostic]:
    """Each caution as a warning."""
    return [Caution(caution).warning for caution in cautions]


def as_place(name: str) -> Place:
    """`name`, which may be a table's entry already, as a Place."""
    return name if isinstance(name, Place) else Place(name)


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
    raise MteError(as_place(name), f" is {found}; it must be a {f'number {wanted}'.strip()}.")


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
        raise MteError(as_place(name), f" is {value!r}; it must be a whole number.")
    return int(value)


def check_numbers(name: str, values: Any, **limits: float) -> tuple[float, ...]:
    """Return a non-empty sequence as a tuple of floats, each checked as by `check_number`."""
    try:
        items = [] if isinstance(values, str) else list(values)
    except TypeError:
        items = []
    if not items:
        raise MteError(as_place(name), f" is {values!r}; it must be a list of numbers.")
    return tuple(check_number(f"{name}[{i}]", item, **limits) for i, item in enumerate(items))


def check_reach(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """Return fractions of the audience as an array of the same shape, each in [0, 1]."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise MteError(
            as_place(name), f" is {values!r}; it must hold numbers from 0 to 1."
        ) from None
    outside = ~((array >= 0) & (array <= 1))
    if outside.any():
        raise MteError(
            as_place(name),
            f" has the value {array[outside].flat[0]:g}; reach is a fraction of the "
            "audience from 0 to 1, so write 43% as 0.43.",
        )
    return array


def check_choice(name: str, value: Any, options: Iterable[str]) -> str:
    """Return `value` if it is one of `options`; otherwise refuse it and suggest the nearest."""
    known = list(options)
    if isinstance(value, str) and value in known:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise MteError(
        as_place(name), f" is {value!r}; it must be one of {', '.join(map(repr, known))}.{hint}"
    )


def check_type(name: str, value: Any, kind: type | tuple[type, ...], wanted: str) -> None:
    """Refuse a `value` that is not of `kind`; `wanted` says how to get one."""
    if not isinstance(value, kind):
        raise MteError(as_place(name), f" is of type {type(value).__name__}; it must be {wanted}.")
