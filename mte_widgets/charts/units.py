"""How a control, an axis or a hover label writes a number, and how it reads one back."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ..core.errors import MteError
from ..core.text import money, significant

_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "bn": 1e9}
_FIGURE = re.compile(
    r"(?P<figure>(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[+-]?\d+)?)(?P<multiple>k|m|bn|)"
)
# Much of the world writes thousands as "90.000", and a guess would be wrong 1,000 times over.
_TWO_WAYS = re.compile(r"(?<![\d,.])[1-9]\d{0,2}\.\d{3}$")


@dataclass(frozen=True)
class Unit:
    """A kind of number: it is shown times `scale`, with a `suffix` or the currency."""

    example: str
    scale: float = 1.0
    suffix: str = ""
    is_money: bool = False

    def write(self, number: float, currency: str = "$", digits: int = 3) -> str:
        """The number as people write it."""
        shown = number * self.scale
        figure = money(shown, currency, digits) if self.is_money else significant(shown, digits)
        if self.scale == 1 and _TWO_WAYS.search(figure.replace(currency, "")):
            figure += "0"
        return figure + self.suffix

    def write_all(self, numbers: Sequence[float], currency: str = "$") -> str:
        """One number, or a range such as "3.6 to 5.4 per 1,000"."""
        written = " to ".join(self.write(number, currency) for number in numbers)
        return written.replace(" per 1,000 to", " to")

    def tick(self, number: float, currency: str = "$", span: float = 0.0) -> str:
        """The number on an axis that goes up to `span`; shortened, as "$200k", if that is long."""
        size = abs(number) * self.scale
        if len(self.write(span, currency, 1).removesuffix(" per 1,000")) > 8:
            for multiple, letters in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
                if size >= multiple:
                    sign = money(math.copysign(1, number), currency if self.is_money else "")[:-1]
                    return f"{sign}{significant(size / multiple, 4)}{letters}"
        return self.write(number, currency, 4).removesuffix(" per 1,000")

    def read(self, name: str, text: str, currency: str = "$") -> float:
        """The number in `text`, such as "$90,000", "90k" or "43%"; `name` is for the refusal."""
        bare = text.lower().replace("−", "-")
        for mark in (self.suffix.strip(), currency.lower() if self.is_money else ""):
            bare = bare.replace(mark, "", 1)
        bare = re.sub(r"(?<=\d)\s(?=\d{3}\b)", ",", bare)
        bare = re.sub(r"(?<!\d)\s+|\s+(?!\d)", "", bare)
        sign = -1.0 if bare.startswith("-") else 1.0
        match = _FIGURE.fullmatch(bare[1:] if bare[:1] in ("+", "-") else bare)
        try:
            number = float(match["figure"].replace(",", "")) if match else math.nan
        except ValueError:
            number = math.nan
        if self.is_money and (other := [c for c in bare if unicodedata.category(c) == "Sc"]):
            raise MteError(
                f"{name} is “{text.strip()[:40]}”, but the currency is “{currency}”. "
                f"Set Currency to {other[0]}, or leave the sign out."
            )
        if match is None or not math.isfinite(number):
            found = f"is “{text.strip()[:40]}”" if text.strip() else "is empty"
            raise MteError(
                f"{name} {found}; type a number such as {self.example}, with a point for decimals."
            )
        if self.scale == 1 and _TWO_WAYS.fullmatch(match[0]):
            raise MteError(
                f"{name} is “{text.strip()}”, which reads two ways; type "
                f"{match[0].replace('.', '')} for thousands, or {match[0]}0 for decimals."
            )
        return sign * number * _MULTIPLES[match["multiple"]] / self.scale


NUMBER = Unit("2.5")
PEOPLE = Unit("3,000,000")
PERCENT = Unit("43%", scale=100, suffix="%")
PER_THOUSAND = Unit("5.2", scale=1000, suffix=" per 1,000")
MONEY = Unit("1,250.50", is_money=True)
