"""What a reader skipped, assumed or has to ask."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TypeVar

from ...core.errors import Diagnostic, MteError, warnings_of
from ...core.experiment.results import Experiment
from ...core.remedies import ANY, Answer, Option, option

T = TypeVar("T")

NAME_ENCODING = option("encoding", Answer(ANY, "you know its encoding"))


@dataclass
class Notes:
    """`remarks` say what was done; `cautions` could change the answer, so nobody may miss them.

    `skipped` has the numbers of the rows that were not data, and `currency` the sign on money.
    `choices` has the values that `where` could take, for each column that it names or should,
    `groups` those that `control` could take, and `cells` those that `spend` could. `campaign` is
    the title on a set-up sheet, and None for any other table.
    """

    remarks: list[str] = field(default_factory=list)
    cautions: list[Diagnostic] = field(default_factory=list)
    skipped: set[int] = field(default_factory=set)
    currency: str = ""
    mismatches: int = 0
    choices: dict[str, list[str]] = field(default_factory=dict)
    groups: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)
    guessed_encoding: str = ""
    campaign: str | None = None

    @property
    def sign(self) -> str:
        """`currency` as it is written before an amount."""
        sign = self.currency
        return sign.upper() if len(sign) == 3 or "$" in sign else sign

    def caution(self, *parts: str, option: Option | None = None, code: str = "reading") -> None:
        """Record an assumption, given as a refusal is."""
        fault = MteError(*parts)
        self.cautions.append(Diagnostic(code, fault.problem, "", fault.place, option))

    def check_names(self, data: Experiment) -> Experiment:
        """`data`, with a caution if its names rest on a guessed encoding. No figure ever does."""
        odd = [name for name in (*data.cells, *data.segments) if not name.isascii()]
        if odd and self.guessed_encoding:
            self.caution(
                f"The file does not state its encoding and was read as {self.guessed_encoding}. "
                f"If names such as {quoted(odd[0])} look wrong, save it as UTF-8.",
                option=NAME_ENCODING,
            )
        return data

    def mismatch(self, *parts: str) -> None:
        """Record arithmetic that does not hold, which counts against this reading of the table."""
        self.mismatches += 1
        self.caution(*parts)

    @property
    def warnings(self) -> list[Diagnostic]:
        """The first few cautions. One with a code of its own is never among those left out."""
        ordered = sorted(self.cautions, key=lambda caution: caution.code == "reading")
        return warnings_of(briefly(ordered))

    def extend(self, other: Notes) -> None:
        """Take over another's notes."""
        self.remarks += other.remarks
        self.cautions += other.cautions
        self.skipped |= other.skipped
        self.keep_names(other)
        self.currency = self.currency or other.currency
        self.campaign = self.campaign if other.campaign is None else other.campaign

    def keep_names(self, other: Notes) -> None:
        """Take over the groups that a reading found, even one that then failed."""
        self.groups, self.cells = other.groups or self.groups, other.cells or self.cells

    def marked(self, data: Experiment, simulated: bool = False) -> Experiment:
        """`data` with these cautions, so that they reach its decision, its study and its report."""
        cautions = (*data.cautions, *self.warnings)
        currency = self.sign or data.currency
        simulated = simulated or data.simulated
        return replace(data, simulated=simulated, cautions=cautions, currency=currency)

    def warn(self) -> None:
        """Raise the cautions as Python warnings, on behalf of the caller's caller.

        An implausible lift is no assumption of the reader's but a doubt about the result, so it
        waits, like any other, to show on the fit and the decision.
        """
        for caution in self.warnings:
            if caution.code != "implausible_lift":
                warnings.warn(caution.message, stacklevel=3)


def briefly(lines: Iterable[T], most: int = 8) -> list[T | str]:
    """The first few distinct lines, and a count of the rest."""
    distinct: list[T | str] = list(dict.fromkeys(lines))
    rest = len(distinct) - most
    return [*distinct[:most], f"There are {rest:,} more such notes."] if rest > 1 else distinct


def quoted(value: object, most: int = 60) -> str:
    """A user's value as a message shows it, cut short if it is long."""
    if isinstance(value, float):
        return f"{value:,.12g}"
    text = str(value)
    return repr(text if len(text) <= most else f"{text[: most - 3]}...")


def some(values: Iterable[object], most: int = 12) -> str:
    """The first few of a user's values, for a message."""
    shown = [quoted(value) for value in values]
    return ", ".join(shown[:most]) + f" and {len(shown) - most:,} more" * (len(shown) > most)
