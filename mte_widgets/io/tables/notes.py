"""What a reader skipped, assumed or has to ask."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ...core.errors import MteError
from ...core.experiment import Experiment


class QuestionError(MteError):
    """A refusal that one option settles. `answers` maps each of its values to a label."""

    def __init__(
        self, message: str, option: str = "", answers: dict[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.option = option
        self.answers = answers or {}


@dataclass
class Notes:
    """`remarks` say what was done; `cautions` could change the answer, so nobody may miss them.

    `skipped` has the numbers of the rows that were not data, and `currency` the sign on money.
    """

    remarks: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    skipped: set[int] = field(default_factory=set)
    currency: str = ""
    mismatches: int = 0

    @property
    def sign(self) -> str:
        """`currency` as it is written before an amount."""
        sign = self.currency
        return sign.upper() if len(sign) == 3 or "$" in sign else sign

    def mismatch(self, caution: str) -> None:
        """Record arithmetic that does not hold, which counts against this reading of the table."""
        self.mismatches += 1
        self.cautions.append(caution)

    def extend(self, other: Notes) -> None:
        """Take over another's notes."""
        self.remarks += other.remarks
        self.cautions += other.cautions
        self.skipped |= other.skipped
        self.currency = self.currency or other.currency

    def marked(self, data: Experiment, simulated: bool = False) -> Experiment:
        """`data` with these cautions, so that they reach its decision, its study and its report."""
        cautions = (*data.cautions, *briefly(self.cautions))
        currency = self.sign or data.currency
        simulated = simulated or data.simulated
        return replace(data, simulated=simulated, cautions=cautions, currency=currency)

    def warn(self) -> None:
        """Raise the cautions as Python warnings, on behalf of the caller's caller."""
        for caution in briefly(self.cautions):
            warnings.warn(caution, stacklevel=3)


def briefly(lines: Iterable[str], most: int = 8) -> list[str]:
    """The first few distinct lines, and a count of the rest."""
    distinct = list(dict.fromkeys(lines))
    rest = len(distinct) - most
    return [*distinct[:most], f"There are {rest:,} more such notes."] if rest > 1 else distinct


def quoted(value: object) -> str:
    """A user's value as a message shows it, cut short if it is long."""
    if isinstance(value, float):
        return f"{value:,.12g}"
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def some(values: Iterable[object]) -> str:
    """The first few of a user's values, for a message."""
    shown = [quoted(value) for value in values]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12:,} more" if len(shown) > 12 else "")
