"""Meta: a lift study's reply and workbook, and the reach and frequency forecast."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from ...core.errors import MteError
from ...core.remedies import Answer, option
from ..columns.names import currency_in, meanings, squashed
from ..columns.options import Options
from ..tables.json import objects
from ..tables.notes import Notes, quoted
from ..tables.numbers import is_number
from ..tables.table import Table
from .base import Forecast, Platform, field_of, holders, only_curve, points, size_of

# Every field of an outcome starts with one of these, which gives the kind of outcome.
_FAMILIES = {"conversions": "count", "buyers": "binary", "sales": "continuous"}
_FIELD = re.compile(f"({'|'.join(_FAMILIES)})(.+)")
_ADJUSTED, _RAW = "controlscaled", "controlrawscaled"
_ROLES = {
    "test": "test_conversions",
    "exposed": "exposed_conversions",
    "incrementallower": "lift_lower",
    "incrementalupper": "lift_upper",
    "rawpvalue": "p_value",
    "frequentistpvalue": "p_value",
}
_NOT_NEEDED = re.compile(r"incremental.*|.*(confidence|pvalue|rank|scaled)|cpi.|roas")
_SOURCES = {
    role: f"Meta calls it {name}. It is among a lift objective's results, in the study's download "
    "and in the API's reply."
    for role, name in {
        "test_users": "population_test",
        "control_users": "population_control",
        "exposed_users": "population_reached",
        "test_conversions": "conversions_test",
        "control_conversions": "conversions_control_scaled",
    }.items()
}
# Meta counts a forecast's money in hundredths, except in these currencies.
_WHOLE_UNITS = {"CLP", "COP", "CRC", "HUF", "ISK", "IDR", "JPY", "KRW", "PYG", "TWD", "VND"}


class Meta(Platform):
    def results_reply(self, reply: Any) -> list[dict[str, Any]] | None:
        """The cells of all the objectives, each with its objective's name."""
        _refuse_daily_curve(reply)
        objectives = [
            it for it in holders(reply, "results") if holders(it["results"], "population_test")
        ]
        if len(objectives) == 1 and not objectives[0].get("name"):
            # A batch has each reply as text in its "body".
            cells = [it for it in objects(reply) if "population_test" in it]
            return cells if holders(reply, "body") else None
        names = [it.get("name") or it.get("id") for it in objectives]
        if not (names and all(names)):
            return None
        repeated = Counter(map(str, names))
        records = []
        for name, objective in zip(map(str, names), objectives, strict=True):
            label = name if repeated[name] == 1 else f"{name} ({objective.get('id')})"
            results = (
                objective["results"]
                if isinstance(objective["results"], list)
                else [objective["results"]]
            )
            records += [{"objective_name": label, **next(objects(cell), {})} for cell in results]
        return records

    def results(self, table: Table, options: Options, notes: Notes) -> Table | None:
        names = list(map(squashed, table.titles))
        fields = {
            i: found.groups() for i, name in enumerate(names) if (found := _FIELD.fullmatch(name))
        }
        sizes = "populationtest" in names and {"populationcontrol", "populationreached"} & set(
            names
        )
        words = list(map(meanings, table.titles))
        if not sizes and not any({"control", "scaled"} <= it for it in words):
            return None
        # "Not exposed" is Meta's estimate of the reached without ads, not the people who saw none.
        table = replace(table, standard={i: "" for i, it in enumerate(words) if "unexposed" in it})
        if not sizes and not any(rest in (_ADJUSTED, _RAW) for _, rest in fields.values()):
            return table  # It may be Meta's under other names, but no more can be known.
        filled = {field for i, field in fields.items() if any(map(is_number, table.column(i)))}
        family = _family({name for name, rest in filled if rest == "test"}, options)
        if family is None:
            return replace(table, sources=_SOURCES)
        if options.outcome == "binary" and family == "conversions":
            notes.caution(
                "The results have no buyers_test, so conversions were read as people, though one "
                "person can have several. The results may then look surer than they are.",
                option=option("outcome", Answer("count", "they are events", "They are events")),
            )
        if (
            table.grid.unit == "Entry"
            and len(table.rows) == 1
            and not any("cell" in it for it in words)
        ):
            notes.caution(
                "The reply has no cell_id, so it was read as one cell. If the study has several, "
                'request it again with breakdowns=["cell_id"].'
            )
        raw = (family, _RAW) in filled and (family, _ADJUSTED) not in filled
        roles = _ROLES | {_RAW if raw else _ADJUSTED: "control_conversions_scaled"}
        if raw and not (options.columns or {}).keys() & {"control_conversions_scaled"}:
            notes.caution(
                f"The results have no {family}_control_scaled, so Meta's raw holdout was used. "
                "Meta's own lift rests on the adjusted one, which can differ by several percent. "
                "Add that field if you can."
            )
        standard = {**table.standard} | {
            i: roles.get(rest, "") if name == family else ""
            for i, (name, rest) in fields.items()
            if name != family or rest in roles or _NOT_NEEDED.fullmatch(rest)
        }
        if family != "buyers":
            standard |= {i: "test_buyers" for i, it in fields.items() if it == ("buyers", "test")}
        return replace(table, standard=standard, outcome=_FAMILIES[family], sources=_SOURCES)

    def forecast_reply(self, reply: Any, notes: Notes) -> Forecast | None:
        _refuse_daily_curve(reply)
        curve = only_curve(reply, "curve_budget_reach")
        if curve is None:
            return None
        budgets, reach = field_of(curve, "budget"), field_of(curve, "reach")
        if not (
            isinstance(budgets, list) and isinstance(reach, list) and len(budgets) == len(reach)
        ):
            raise MteError(
                "curve_budget_reach must hold the lists budget and reach, of one length."
            )
        currency = field_of(reply, "currency")
        if not isinstance(currency, str) or not re.fullmatch("[A-Za-z]{3}", currency.strip()):
            raise MteError(
                f"The forecast's currency is {quoted(currency or 'missing')}, and the unit of "
                'Meta\'s budgets depends on it. Add a field such as "currency": "USD".'
            )
        notes.currency = currency_in(currency) or currency.strip()
        ends = [size_of(reply, f"audience_size_{end}_bound") for end in ("lower", "upper")]
        sizes = [size for size in ends if size]
        if len(sizes) == 1:
            notes.caution("The audience is one end of Meta's range, as the other is missing.")
        notes.remarks += ["The audience is the middle of Meta's range."] * (len(set(sizes)) > 1)
        unit = "budget" if currency.strip().upper() in _WHOLE_UNITS else "budget (cents)"
        rows = [list(point) for point in zip(budgets, reach, strict=True)]
        return points([unit, "reach"], rows, sum(sizes) / len(sizes) if sizes else None)


def _family(present: set[str], options: Options) -> str | None:
    """The outcome whose fields are read: the one that was mapped or asked for, or the first."""
    columns = options.columns or {}
    mapped = _FIELD.fullmatch(squashed(str(columns.get("test_conversions"))))
    if mapped and mapped[1] in present:
        return mapped[1]
    asked = [name for name in present if _FAMILIES[name] == options.outcome]
    if present and not asked and options.outcome == "continuous":
        raise MteError(
            "These results have no amounts: Meta reports sales_test only for an objective whose "
            "events carry a value. Choose such an objective.",
            option=option("outcome", Answer("count", "conversions will do", "Use conversions")),
        )
    return next((name for name in [*asked, *_FAMILIES] if name in present), None)


def _refuse_daily_curve(reply: Any) -> None:
    if holders(reply, "daily_outcomes_curve"):
        raise MteError(
            "This is Meta's delivery estimate. Its daily_outcomes_curve is for one day, not for a "
            "campaign, and its spend is reportedly in cents. For a cost curve, use a reach and "
            "frequency prediction (curve_budget_reach) or Campaign Planner's points for the "
            "campaign's dates."
        )
