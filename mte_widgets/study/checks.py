"""What kind of value each of a study's settings takes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..core.basics.period import check_day
from ..core.delivery.costs import Cost
from ..core.errors import MteError, check_choice, check_integer, check_number, check_type
from ..core.planning.space import SETTINGS
from ..core.regions.history import SalesHistory

T = TypeVar("T")
Check = Callable[[str, Any], T]

ASSUMPTIONS = ("m0", "m1", "mte", "degree", "nonnegative", "outcome_range", "level")


def optional(check: Check[T]) -> Check[T | None]:
    return lambda name, value: None if value is None else check(name, value)


def instance(kind: type[T], wanted: str) -> Check[T]:
    def check(name: str, value: Any) -> T:
        check_type(name, value, kind, wanted)
        return value

    return check


def cost(name: str, value: Any) -> Cost:
    check_type(name, value, Cost, "a cost curve, such as PowerCost(scale=0.3, power=2)")
    return value


def by_segment(check: Check[T]) -> Check[T | dict[str, T]]:
    """One value for everyone, or a dict with one for each segment."""

    def either(name: str, value: Any) -> T | dict[str, T]:
        if not isinstance(value, Mapping) or not value:
            return check(name, value)
        return {text(f"A key of {name}", k): check(f"{name}[{k!r}]", it) for k, it in value.items()}

    return either


def amounts(name: str, value: Any) -> dict[str, float]:
    check_type(name, value, Mapping, 'a dict by segment, such as {"new": 95}')
    return {
        text(f"A key of {name}", k): check_number(f"{name}[{k!r}]", it) for k, it in value.items()
    }


def for_everyone(check: Check[T], instead: str) -> Check[T]:
    """One value, with a pointer to the setting that takes each segment's `instead`."""

    def checked(name: str, value: Any) -> T:
        if isinstance(value, Mapping):
            raise MteError(f"A study's {name} is one number. Give each segment's as {instead}.")
        return check(name, value)

    return checked


def anything(name: str, value: Any) -> Any:
    return value


def choice(options: Iterable[str]) -> Check[str]:
    return lambda name, value: check_choice(name, value, options)


def choices(options: Iterable[str]) -> Check[tuple[str, ...]]:
    def check(name: str, values: Any) -> tuple[str, ...]:
        check_type(name, values, (list, tuple), "a list of names")
        return tuple(dict.fromkeys(check_choice(f"An item of {name}", v, options) for v in values))

    return check


def text(name: str, value: Any) -> str:
    check_type(name, value, str, "text")
    # Half of a surrogate pair, as a badly encoded file name leaves, could never be saved.
    return value.encode(errors="replace").decode()


def names(name: str, values: Any) -> tuple[str, ...]:
    check_type(name, values, (list, tuple), "a list of names")
    return tuple(dict.fromkeys(text(f"An item of {name}", value) for value in values))


def sales_history(name: str, value: Any) -> SalesHistory:
    """From one, from a dict of its fields, or from a table as `design_regions` takes it."""
    if isinstance(value, Mapping) and value.keys() == SalesHistory.__annotations__.keys():
        return SalesHistory(**value)
    from ..io.history import read_history

    return read_history(value)


def day(name: str, value: Any) -> str:
    return check_day(name, value).isoformat()


def flag(name: str, value: Any) -> bool:
    check_type(name, value, (bool, np.bool_), "True or False")
    return bool(value)


def cells(name: str, value: Any) -> int | str:
    if isinstance(value, str):
        return check_choice(name, value, ["best"])
    return check_integer(name, value)


def pins(name: str, value: Any) -> dict[str, dict[int, float]]:
    check_type(name, value, Mapping, 'a dict such as {"shares": {0: 0.5}}')
    pinned = {}
    for kind, by_cell in value.items():
        place = f"{name}[{check_choice(f'A key of {name}', kind, SETTINGS)!r}]"
        check_type(place, by_cell, Mapping, "a dict from a cell's position to its share")
        pinned[kind] = {
            check_integer(f"A cell in {place}", cell): check_number(f"{place}[{cell}]", share)
            for cell, share in by_cell.items()
        }
    return {kind: by_cell for kind, by_cell in pinned.items() if by_cell}


def assumptions(name: str, value: Any) -> dict[str, Any]:
    check_type(name, value, Mapping, 'a dict such as {"mte": "decreasing"}')
    checks: dict[str, Check[Any]] = {
        "degree": check_integer,
        "nonnegative": flag,
        "outcome_range": _range,
        "level": check_number,
    }
    shape = choice(["increasing", "decreasing"])
    for key in value:
        check_choice(f"A key of {name}", key, ASSUMPTIONS)
    return {key: checks.get(key, shape)(key, it) for key, it in value.items() if it is not None}


def _range(name: str, value: Any) -> tuple[float | None, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise MteError(f"{name} is {value!r}; it must be a pair of numbers, (lowest, highest).")
    return tuple(optional(check_number)(f"{name}[{i}]", end) for i, end in enumerate(value))


def view(name: str, value: Any) -> dict[str, Any]:
    check_type(name, value, Mapping, "a dict")
    return {text(f"A key of {name}", k): _plain(f"{name}[{k!r}]", it) for k, it in value.items()}


def _plain(name: str, value: Any) -> Any:
    if value is None or isinstance(value, int):
        return value
    return text(name, value) if isinstance(value, str) else check_number(name, value)
