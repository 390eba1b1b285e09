"""Which decimal mark a table uses: a point or a comma."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from ...core.errors import MteError
from ...core.remedies import Answer, option
from .notes import Notes, quoted
from .numbers import MARKS, parse

T = TypeVar("T")


class NumberEntry(NamedTuple):
    """An entry at `place` that holds "people", "money", a "budget", a "count" or a "ratio"."""

    place: str
    text: str
    kind: str


class FractionalPeopleError(MteError):
    """A number of people that is whole only under the other decimal mark."""


class NotBinaryError(MteError):
    """More conversions than people, which is possible if they are events."""


def check_decimal(decimal: str | None) -> None:
    """Refuse a `decimal` option that is not a decimal mark."""
    if decimal not in (None, *MARKS):
        raise MteError(f"decimal is {decimal!r}; it must be '.' or ','.")


def read_with_decimal_mark(
    entries: Iterable[NumberEntry],
    read: Callable[[str, Notes], T],
    notes: Notes,
    decimal: str | None = None,
    plain: bool = False,
) -> T:
    """Run `read` with the decimal mark that the table's entries and its arithmetic allow.

    "1.210" is a thousand times more under one mark than under the other. Where nothing decides
    between them, this asks.
    """
    if decimal is not None:
        return read(decimal, notes)
    proof: dict[str, NumberEntry] = {}
    ambiguous = []
    for item in entries:
        point, comma = parse(item.text, "."), parse(item.text, ",")
        if point and comma and point.value != comma.value:
            ambiguous.append(item)
        elif bool(point) != bool(comma):
            proof.setdefault("." if point else ",", item)
    # Nobody counts people to three decimals, so "15.000" of them needs a decimal comma.
    for item in ambiguous if proof else ():
        if item.kind == "people" and item.text.endswith("000") and not plain:
            proof.setdefault("," if "." in item.text else ".", item)
    if len(proof) > 1:
        raise MteError(
            proof["."].place,
            f" is {quoted(proof['.'].text)}, which needs a decimal point, but "
            f"{_inline(proof[','].place)} is {quoted(proof[','].text)}, which needs a decimal "
            "comma. Write all the numbers in one way.",
        )
    if proof or not ambiguous:
        return read(next(iter(proof), "."), notes)
    return _by_arithmetic(ambiguous, read, notes, plain)


def _by_arithmetic(
    ambiguous: list[NumberEntry], read: Callable[[str, Notes], T], notes: Notes, plain: bool
) -> T:
    first = min(ambiguous, key=lambda item: item.kind != "people")
    small, large = (".", ",") if "." in first.text else (",", ".")
    results, errors, trial = {}, {}, {mark: Notes() for mark in MARKS}
    for mark in MARKS:
        try:
            results[mark] = read(mark, trial[mark])
        except MteError as error:
            errors[mark] = error
            notes.keep_names(trial[mark])
    usual = plain and small == "."
    if not results:
        natural = usual and not isinstance(errors[small], FractionalPeopleError)
        raise errors[small if natural else large]
    fewest = min(trial[mark].mismatches for mark in results)
    marks = [mark for mark in results if trial[mark].mismatches == fewest]
    if marks == [small] and large in errors and not usual:
        # A slip in the table must not turn thousands into decimals.
        if plain or first.kind == "people":
            raise errors[large]
        if isinstance(errors[large], NotBinaryError):
            marks = list(MARKS)
    elif len(marks) > 1:
        if _is_whole(first, ambiguous, large, usual):
            marks = [large]
        elif usual and all(item.kind == "ratio" for item in ambiguous):
            marks = [small]
    values = {mark: f"{getattr(parse(first.text, mark), 'value', 0):.12g}" for mark in MARKS}
    if len(marks) > 1:
        answers = (
            Answer(mark, f"it means {values[mark]}", f"{first.text} means {values[mark]}")
            for mark in (large, small)
        )
        raise MteError(
            first.place,
            f" is {quoted(first.text)}, which could be {values[large]} or {values[small]}, and "
            "the rest of the table does not say which.",
            option=option("decimal", *answers),
        )
    mark = marks[0]
    notes.extend(trial[mark])
    (notes.caution if mark == small and not usual else notes.remarks.append)(
        f"Numbers such as {quoted(first.text)} were read as {values[mark]}, going by the rest "
        "of the table."
    )
    return results[mark]


def _is_whole(first: NumberEntry, ambiguous: list[NumberEntry], large: str, usual: bool) -> bool:
    """Whether the entry is of a kind that nobody writes with three decimals."""
    if first.kind == "people":
        return not usual
    if first.kind not in ("money", "budget") or any(item.kind != first.kind for item in ambiguous):
        return False
    number = parse(first.text, large)
    # A planner's budgets are round numbers.
    planned = first.kind == "budget" and not usual and all("00" in item.text for item in ambiguous)
    return planned or bool(number and number.currency)


def _inline(place: str) -> str:
    return place[:1].lower() + place[1:]
