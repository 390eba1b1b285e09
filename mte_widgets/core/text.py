"""Numbers as people write them, and the one way that results display."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Callable, Iterable, Sequence

# With any currency and punctuation. It never ends inside an entity such as "&amp;".
_NEGATIVE = re.compile(r"\(?−[^\d−]{0,24}?\d[\d,.]*%?[).,:;]{0,2}")
_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def significant(number: float, digits: int = 3) -> str:
    """Round to `digits` significant figures, with thousands separators and no exponent."""
    if not math.isfinite(number):
        return "n/a" if math.isnan(number) else "unlimited"
    if number == 0:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(abs(number)))
    text = f"{round(number, decimals):,.{max(decimals, 0)}f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")


def in_full(number: float) -> str:
    """To the last whole unit, so that it can be matched with a platform's."""
    return significant(number, max(2, len(f"{abs(number):.0f}")))


def money(amount: float, currency: str = "$", digits: int = 3) -> str:
    """An amount such as "$163,000", "−$0.30" or "CHF 1,200"."""
    figure = significant(abs(amount), digits)
    if not math.isfinite(amount):
        return figure
    if len(figure.partition(".")[2]) == 1:
        figure += "0"
    gap = " " if currency[-1:].isalpha() else ""
    return f"{'−' if amount < 0 else ''}{currency}{gap}{figure}"


def whole_money(amount: float, currency: str) -> str:
    """To the nearest whole unit, so that a column visibly adds up."""
    return money(amount, currency, max(3, len(f"{abs(amount):.0f}")))


def outcome_amount(
    amount: float, outcome: str, currency: str, write: Callable[[float], str] = significant
) -> str:
    """A number of conversions or, where the outcome is an amount such as revenue, money."""
    if outcome != "continuous" or not math.isfinite(amount):
        return write(amount)
    digits = len(write(amount).replace(",", "").replace(".", "").strip("−0"))
    return money(amount, currency, max(digits, 2))


def outcome_unit(outcome: str, currency: str) -> str:
    """What a value is per."""
    return f"{money(1, currency)} of outcome" if outcome == "continuous" else "conversion"


def percent(fraction: float) -> str:
    """A fraction such as "43%" or "3.6%"; it shows 100% only when it is."""
    if 0.995 <= fraction < 0.9995:
        return f"{100 * fraction:.1f}%"
    return f"{significant(100 * fraction, 2 if abs(fraction) < 1 else 3)}%"


def in_words(count: int) -> str:
    """A count, spelt out if it is small."""
    return _COUNTS[count] if count < len(_COUNTS) else f"{count:,}"


def counted(count: int, noun: str) -> str:
    """Such as "three regions"."""
    return f"{in_words(count)} {noun}{'s' * (count != 1)}"


def pieces(count: float) -> str:
    """An assigned dose, such as "2 pieces"."""
    return f"{(figure := significant(count, 2 + (count >= 100)))} piece{'s' * (figure != '1')}"


def delivered(reach: float | None, frequency: float | None = None, is_mailed: bool = False) -> str:
    """A reach with any frequency, such as "43% with 3.2 ads each"."""
    if reach is None:
        return "not reported"
    if is_mailed and frequency:
        return f"{'everyone' if reach == 1 else percent(reach)} with {pieces(frequency)} each"
    return percent(reach) + (f" with {significant(frequency, 2)} ads each" if frequency else "")


def chance(probability: float) -> str:
    """A probability, which never claims certainty."""
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else percent(probability)


def per_thousand(rate: float, digits: int = 2) -> str:
    """An outcome per person, such as "5.2 per 1,000"."""
    return f"{significant(1000 * rate, digits)} per 1,000"


def people(count: float) -> str:
    """A count such as "1,250,000"."""
    return f"{count:,.0f}"


def cell_named(name: str) -> str:
    """A cell in a message: "Cell 'light'", but "Cell 2" for one that is already called that."""
    return name if re.fullmatch(r"Cell \d+", str(name)) else f"Cell {name!r}"


def joined(parts: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def listing(names: Iterable[str]) -> str:
    """Quoted names, such as "'light', 'medium' and 'heavy'"."""
    return joined(map(repr, names))


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A table as lines of plain text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def as_html(text: object) -> str:
    """Text as HTML, in which no line breaks between a minus sign and its number."""
    escaped = html.escape(str(text))
    return _NEGATIVE.sub(r'<span style="white-space:nowrap">\g<0></span>', escaped)


def as_notebook_html(text: object) -> str:
    """The same, with each dollar sign in a span, which stops MathJax from pairing two."""
    return as_html(text).replace("$", "<span>$</span>")


class Displayed:
    """A result that shows as a headline, a small table and its warnings, in text and in HTML."""

    def _headline(self) -> str:
        raise NotImplementedError

    def _lines(self) -> Sequence[str]:
        """Sentences between the headline and the table."""
        return []

    def _table(self) -> Sequence[Sequence[str]]:
        """Rows of text; the first is the header."""
        return []

    def _warning_lines(self) -> list[str]:
        return [f"Warning: {warning.message}" for warning in getattr(self, "warnings", ())]

    def __repr__(self) -> str:
        lines = aligned(self._table())
        return "\n".join([self._headline(), *self._lines(), *lines, *self._warning_lines()])

    def _repr_html_(self) -> str:
        def element(tag: str, text: str) -> str:
            return f"<{tag}>{as_notebook_html(text)}</{tag}>"

        rows = "".join(
            f"<tr>{''.join(element('td' if i else 'th', text) for text in row)}</tr>"
            for i, row in enumerate(self._table())
        )
        table = f"<table>{rows}</table>" if rows else ""
        warnings = "".join(element("p", line) for line in self._warning_lines())
        headline = element("strong", self._headline())
        lines = "".join(element("p", line) for line in self._lines())
        return f'<div class="mathjax_ignore"><p>{headline}</p>{lines}{table}{warnings}</div>'


def table_of(result: Displayed) -> Sequence[Sequence[str]]:
    """The table that a notebook shows of a result, header first."""
    return result._table()
