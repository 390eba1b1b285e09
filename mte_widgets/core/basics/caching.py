"""Results that are kept for as long as what they were computed from."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Function = TypeVar("Function", bound=Callable[..., Any])


def kept_with_first(function: Function) -> Function:
    """Cache a function's results until its first argument is no longer in use.

    A slider asks again for each of up to 500 segments, and a simulation never asks twice, so no
    fixed size suits both.
    """
    kept: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()

    @wraps(function)
    def cached(first: Any, *others: Any, **named: Any) -> Any:
        results, key = kept.setdefault(first, {}), (*others, *named.items())
        if key not in results:
            results[key] = function(first, *others, **named)
        return results[key]

    return cast(Function, cached)
