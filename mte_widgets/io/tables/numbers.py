"""Numbers as any locale writes them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .grid import Entry, Percentage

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


def typed(text: str) -> Number | None:
    """The number that someone typed into a box or a flag, where a point is the decimal mark."""
    return parse(text.strip(), ".")


def is_currency(text: str) -> bool:
    """Whether `text` is a currency's sign or code, and nothing else."""
    signs = _signs("", text.lower()) if text.strip() else None
    return bool(signs and signs[0] == 1 and signs[2])


def values_of(entries: Iterable[Entry], decimal: str) -> list[float | None]:
    """Each entry's number, or None where it has none."""
    return [number.value if (number := parse(value, decimal)) else None for value in entries]
