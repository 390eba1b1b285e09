"""What a decision assumes beyond the test: the period ahead, and each segment's own figures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..basics.segments import in_segment
from ..errors import MteError, check_number
from ..remedies import Place
from ..text import listing, significant


class Conditions(NamedTuple):
    """If a budget b added g(b) in the test's period, it adds `demand` × g(b / `ad_price`)."""

    demand: float = 1.0
    ad_price: float = 1.0

    @classmethod
    def of(cls, demand: Any, ad_price: Any) -> Conditions:
        """From a caller's arguments, or a refusal."""
        given = {"demand": demand, "ad_price": ad_price}
        return cls(*(check_number(k, it, at_least=0.01, at_most=100) for k, it in given.items()))

    @property
    def clause(self) -> str:
        """Both in words; empty where they are the test's."""
        factors = {"add": self.demand, "cost": self.ad_price}
        said = [
            f"{verb} {significant(it, 4)} times as much" for verb, it in factors.items() if it != 1
        ]
        return f"ads {' and '.join(said)} as in the test" if said else ""

    @property
    def sentence(self) -> str:
        """The same, marked as an assumption."""
        return f"It is assumed, not measured, that {self.clause}." * bool(self.clause)


def by_segment(name: str, given: Mapping[Any, Any], segments: Mapping[str, Any]) -> list[float]:
    """An amount for each segment, in their order, or a refusal."""
    if not segments:
        raise MteError(Place(name), " is by segment, but the results have none. Give one number.")
    if unknown := [str(it) for it in given if it not in segments]:
        raise MteError(
            Place(name),
            f" has {listing(unknown[:3])}, but the segments are {listing(list(segments)[:12])}. "
            "Correct the name.",
        )
    if missing := [it for it in segments if it not in given]:
        raise MteError(
            Place(name),
            f" has no amount for {listing(missing[:12])}. Give every segment's, or none.",
        )
    found = []
    for segment in segments:
        with in_segment(segment):
            found.append(check_number(name, given[segment], at_least=0, at_most=1e100))
    return found


def mean_and_worths(values: list[float], audiences: list[float]) -> tuple[float, list[float]]:
    """The mean of the segments' values over their members, and each as a multiple of it."""
    mean = math.fsum(map(math.prod, zip(values, audiences, strict=True))) / math.fsum(audiences)
    return mean, [value / mean if mean else 1.0 for value in values]
