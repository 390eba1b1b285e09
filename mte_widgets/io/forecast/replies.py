"""Meta's and Google's reach forecasts, as their APIs document them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from ...core.errors import MteError, check_number
from ..columns.names import currency_in, squashed
from ..tables.grid import Grid, entry
from ..tables.json import from_json, is_json, load_json
from ..tables.notes import Notes, quoted
from ..tables.numbers import parse

# Meta counts money in hundredths, except in these currencies.
_WHOLE_UNITS = {"CLP", "COP", "CRC", "HUF", "ISK", "IDR", "JPY", "KRW", "PYG", "TWD", "VND"}


def _holders(node: Any, key: str) -> Iterator[dict[str, Any]]:
    """Every object with this key, its keys squashed so that camelCase is snake_case."""
    if isinstance(node, dict):
        fields = {squashed(name): value for name, value in node.items()}
        if key in fields:
            yield fields
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _holders(child, key)


def _field(node: Any, key: str) -> Any:
    return next((fields[key] for fields in _holders(node, key)), None)


def _size(node: Any, key: str) -> float | None:
    value = _field(node, squashed(key))
    if value is None:
        return None
    number = parse(entry(value), ".")
    return check_number(key, number.value if number else value, at_least=0) or None


def from_reply(reply: Any, notes: Notes) -> tuple[list[Grid], float | None]:
    """A platform's forecast as a table in whole units of money, and its audience."""
    found = [*_holders(reply, "curvebudgetreach"), *_holders(reply, "reachforecasts")]
    if len(found) > 1:
        raise MteError(f"The reply holds {len(found)} forecasts. Give one of them.")
    if not found:
        return from_json(reply), _size(reply, "audience")
    if "reachforecasts" in found[0]:
        header, points = ["cost_micros", "on_target_reach"], found[0]["reachforecasts"]
        # Google leaves out a field whose value is zero.
        rows = [
            [_field(point, "costmicros") or 0, _field(point.get("forecast"), "ontargetreach") or 0]
            for point in (points if isinstance(points, list) else [])
            if isinstance(point, dict)
        ]
        audience = _size(reply, "youtube_audience_size") or _size(reply, "census_audience_size")
    else:
        header, rows, audience = _from_meta(reply, found[0]["curvebudgetreach"], notes)
    entries = [list(map(entry, header)), *(list(map(entry, row)) for row in rows)]
    if not rows:
        raise MteError("The forecast has no points. Request it again for a wider audience.")
    return [Grid(entries, plain=True, unit="Point", first=0)], audience


def _from_meta(
    reply: Any, curve: Any, notes: Notes
) -> tuple[list[str], list[list[Any]], float | None]:
    curve = load_json(curve) if isinstance(curve, str) and is_json(curve) else curve
    budgets, reach, currency = (
        _field(curve, "budget"),
        _field(curve, "reach"),
        _field(reply, "currency"),
    )
    if not (isinstance(budgets, list) and isinstance(reach, list) and len(budgets) == len(reach)):
        raise MteError("curve_budget_reach must hold the lists budget and reach, of one length.")
    if not isinstance(currency, str) or not re.fullmatch("[A-Za-z]{3}", currency.strip()):
        raise MteError(
            f"The forecast's currency is {quoted(currency or 'missing')}, and the unit of Meta's "
            'budgets depends on it. Add a field such as "currency": "USD".'
        )
    notes.currency = currency_in(currency) or currency.strip()
    ends = [_size(reply, f"audience_size_{end}_bound") for end in ("lower", "upper")]
    sizes = [size for size in ends if size]
    if len(sizes) == 1:
        notes.caution("The audience is one end of Meta's range, as the other is missing.")
    notes.remarks += ["The audience is the middle of Meta's range."] * (len(set(sizes)) > 1)
    unit = "budget" if currency.strip().upper() in _WHOLE_UNITS else "budget (cents)"
    points = [list(point) for point in zip(budgets, reach, strict=True)]
    return [unit, "reach"], points, sum(sizes) / len(sizes) if sizes else None
