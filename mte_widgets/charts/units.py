"""How a control, an axis or a hover label writes a number, and how it reads one back."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..core.errors import MteError
from ..core.text import money, significant
from ..io.tables.numbers import typed

# Much of the world writes thousands as "90.000", and a guess would be wrong 1,000 times over.
_TWO_WAYS = re.compile(r"(?<![\d,.])[1-9]\d{0,2}\.\d{3}$")


@dataclass(frozen=True)
class Unit:
    """A kind of number: it is shown times `scale`, with a `suffix` or the currency.

    `not_percent` is what to tell someone who types a percentage where none is taken.
    """

    example: str
    scale: float = 1.0
    suffix: str = ""
    is_money: bool = False
    not_percent: str = ""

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
        bare = text.lower()
        for mark in (self.suffix.strip(), currency.lower() if self.is_money else ""):
            bare = bare.replace(mark, "", 1)
        number = typed(bare)
        if self.is_money and number and number.currency:
            raise MteError(
                f"{name} is “{text.strip()[:40]}”, but the currency is “{currency}”. "
                f"Set Currency to {number.currency.upper()}, or leave the sign out."
            )
        if number is None or number.percent or number.currency:
            found = f"is “{text.strip()[:40]}”" if text.strip() else "is empty"
            wanted = f"a number such as {self.example}, with a point for decimals"
            if self.not_percent and number and number.percent:
                wanted += f". {self.not_percent}"
            raise MteError(f"{name} {found}; type {wanted}.")
        if self.scale == 1 and (figure := _TWO_WAYS.search(bare.strip())):
            raise MteError(
                f"{name} is “{text.strip()}”, which reads two ways; type "
                f"{figure[0].replace('.', '')} for thousands, or {figure[0]}0 for decimals."
            )
        return number.value / self.scale


NUMBER = Unit("2.5")
PEOPLE = Unit("3,000,000")
PERCENT = Unit("43%", scale=100, suffix="%")
PER_THOUSAND = Unit("5.2", scale=1000, suffix=" per 1,000")
MONEY = Unit("1,250.50", is_money=True)
VALUE = Unit(
    "60",
    is_money=True,
    not_percent="A margin of 40% is 40 on a sale of 100, or 0.4 where the outcome is revenue",
)
