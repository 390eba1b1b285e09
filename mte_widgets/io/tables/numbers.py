"""Numbers as any locale writes them, and which decimal mark a table uses."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple, TypeVar

from ...core.errors import MteError
from ...core.remedies import Answer, option
from .grid import Entry, Percentage
from .notes import Notes, quoted

T = TypeVar("T")

MARKS = {".": "point", ",": "comma"}
CURRENCY_CODES = (
    "usd eur gbp jpy cny rmb inr cad aud nzd chf sek nok dkk pln czk huf ron bgn rub uah brl mxn "
    "ars clp cop crc pen pyg zar ngn kes egp aed sar ils krw twd hkd sgd myr thb idr php vnd isk "
    "try mwk dollars euros euro pounds"
)
_LOCAL_CURRENCIES = "kr zł kč ft lei fr sfr rs rp rm tl руб р грн лв 円 元 원 r"
_CURRENCIES = {*CURRENCY_CODES.split(), *_LOCAL_CURRENCIES.split()}
_MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "<na>"}
_SUFFIXES = {"k": 1e3, "m": 1e6, "mn": 1e6, "mio": 1e6, "million": 1e6, "b": 1e9, "bn": 1e9}
_SAME = str.maketrans("−–’‘`´ʼ٬_％٪，．＋－", "--'''''''%%,.+-")
_FORM = re.compile(
    r"(?P<before>[^\d.,]*?)(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)"
    r"(?:e(?P<exponent>[-+]?\d{1,3}))?(?P<after>\D*)"
)


class Number(NamedTuple):
    """A figure, the step to which it was rounded, and the signs that came with it."""

    value: float
    step: float = 0.0
    percent: bool = False
    currency: str = ""


class Doubt(NamedTuple):
    """An entry at `place` that holds "people", "money", a "budget", a "count" or a "ratio"."""

    place: str
    text: str
    kind: str


class FractionalPeopleError(MteError):
    """A number of people that is whole only under the other decimal mark."""


class NotBinaryError(MteError):
    """More conversions than people, which is possible if they are events."""


def is_missing(value: Entry) -> bool:
    """Whether an entry is blank, or one of the usual ways to write "no value"."""
    return isinstance(value, str) and value.lower() in _MISSING


def is_number(value: Entry) -> bool:
    """Whether an entry is a number under either decimal mark."""
    return any(parse(value, mark) for mark in MARKS)


def parse(value: Entry, decimal: str) -> Number | None:
    """The number in an entry when `decimal` is the decimal mark, or None if it holds none."""
    if isinstance(value, str):
        return _parse_text(value, decimal) if len(value) < 400 else None
    return Number(float(value), 0, isinstance(value, Percentage)) if math.isfinite(value) else None


@lru_cache(maxsize=4096)
def _parse_text(text: str, decimal: str) -> Number | None:
    text = re.sub(r"\s+", " ", text.translate(_SAME).lower().replace("٫", decimal))
    text = re.sub(r'^="(.*)"$', r"\1", text).lstrip("'").rstrip("*†‡ ")
    text = re.sub(r"(?<=\d)[.,]-{1,2}(?=\D*$)", "", text)  # 4.725,- is a whole amount
    text = re.sub(r"^(kr|s?fr|rs|rp)\.", r"\1", text)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    form = _FORM.fullmatch(text)
    if not form:
        return None
    whole, _, fraction = form["digits"].partition(decimal)
    grouped = r"[1-9]\d{0,2}([.,' ])(?:(?:\d{3}\1)*|(?<!\d{3}.)(?:\d\d\1)+)\d{3}"
    if not re.fullmatch(rf"\d*|{grouped}", whole) or not re.fullmatch(r"\d*", fraction):
        return None
    signs = _signs(form["before"], form["after"])
    if signs is None:
        return None
    factor, percent, currency = signs
    exponent = int(form["exponent"] or 0) + round(math.log10(abs(factor)))
    digits = re.sub(r"\D", "", whole)
    value = math.copysign(float(f"{digits or 0}.{fraction}0e{exponent}"), factor) + 0.0
    step = float(f"1e{exponent - len(fraction)}")
    return Number(value, step, percent, currency) if math.isfinite(value) else None


def _signs(before: str, after: str) -> tuple[float, bool, str] | None:
    """The factor, percent sign and currency around a figure; None if anything else is there."""
    factor = 1.0
    suffix = re.match(r" ?([a-z]+)\b\.?", after)
    if suffix and suffix[1] in _SUFFIXES:
        factor, after = _SUFFIXES[suffix[1]], after[suffix.end() :]
    rest = f"{before}{after}".replace(" ", "")
    if "-" in rest:
        factor, rest = -factor, rest.replace("-", "", 1)
    rest = rest.replace("+", "", before.count("+") == 1).rstrip(".")
    if rest in ("%", "‰"):
        return factor / (100 if rest == "%" else 1000), True, ""
    symbol = rest and unicodedata.category(rest[-1]) == "Sc" and rest[-1] != "¢"
    if not rest or rest in _CURRENCIES:
        return factor, False, rest
    if symbol and re.fullmatch(r"|us|ca?|au?|nz|hk|nt|mx|r|s|cn|jp", rest[:-1]):
        return factor, False, rest
    return (factor, False, rest[0]) if rest[0] in "$€£" and rest[1:] in _CURRENCIES else None


def is_currency(text: str) -> bool:
    """Whether `text` is a currency's sign or code, and nothing else."""
    signs = _signs("", text.lower()) if text.strip() else None
    return bool(signs and signs[0] == 1 and signs[2])


def values_of(entries: Iterable[Entry], decimal: str) -> list[float | None]:
    """Each entry's number, or None where it has none."""
    return [number.value if (number := parse(value, decimal)) else None for value in entries]


def check_decimal(decimal: str | None) -> None:
    """Refuse a `decimal` option that is not a decimal mark."""
    if decimal not in (None, *MARKS):
        raise MteError(f"decimal is {decimal!r}; it must be '.' or ','.")


def settle(
    entries: Iterable[Doubt],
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
    proof: dict[str, Doubt] = {}
    doubts = []
    for item in entries:
        point, comma = parse(item.text, "."), parse(item.text, ",")
        if point and comma and point.value != comma.value:
            doubts.append(item)
        elif bool(point) != bool(comma):
            proof.setdefault("." if point else ",", item)
    if len(proof) > 1:
        raise MteError(
            proof["."].place,
            f" is {quoted(proof['.'].text)}, which needs a decimal point, but "
            f"{_inline(proof[','].place)} is {quoted(proof[','].text)}, which needs a decimal "
            "comma. Write all the numbers in one way.",
        )
    if proof or not doubts:
        return read(next(iter(proof), "."), notes)
    return _by_arithmetic(doubts, read, notes, plain)


def _by_arithmetic(
    doubts: list[Doubt], read: Callable[[str, Notes], T], notes: Notes, plain: bool
) -> T:
    first = min(doubts, key=lambda item: item.kind != "people")
    small, large = (".", ",") if "." in first.text else (",", ".")
    results, errors, trial = {}, {}, {mark: Notes() for mark in MARKS}
    for mark in MARKS:
        try:
            results[mark] = read(mark, trial[mark])
        except MteError as error:
            errors[mark] = error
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
        if _is_whole(first, doubts, large, usual):
            marks = [large]
        elif usual and all(item.kind == "ratio" for item in doubts):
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


def _is_whole(first: Doubt, doubts: list[Doubt], large: str, usual: bool) -> bool:
    """Whether the entry is of a kind that nobody writes with three decimals."""
    if first.kind == "people":
        return not usual
    if first.kind not in ("money", "budget") or any(item.kind != first.kind for item in doubts):
        return False
    number = parse(first.text, large)
    # A planner's budgets are round numbers.
    planned = first.kind == "budget" and not usual and all("00" in item.text for item in doubts)
    return planned or bool(number and number.currency)


def _inline(place: str) -> str:
    return place[:1].lower() + place[1:]
