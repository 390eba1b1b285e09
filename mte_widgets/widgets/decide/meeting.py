"""The questions that a budget meeting asks, and the tables to take away."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ... import io
from ...core.decision import Decision
from ...core.scenarios import Gain
from ...core.text import chance, money, percent, significant
from ...core.units import MONEY, PERCENT
from ...study import Study
from .. import markup
from ..base import boundary, box, text
from ..controls import Choice, Foldout, NumberBox
from ..controls.transfer import Download
from ..link import Link

_MEASURES = {"quantile": "The mildest of them", "cvar": "Their average (CVaR)"}
_RETURNS = {"average": "The whole budget", "marginal": "The last unit spent"}
_TARGET = "The value of the added conversions for each unit spent. At 1, spending breaks even."


def _gain(gain: Gain, currency: str) -> str:
    mean, low, high = (money(amount, currency) for amount in (gain.mean, gain.low, gain.high))
    other = money(gain.alternative.budget, currency)
    if not (gain.low or gain.high):
        return f"Nothing: that also spends {other}."
    return f"{mean} more profit than spending {other} (interval {low} to {high})."


def _questions(study: Study, decision: Decision) -> Iterator[tuple[str, Callable[[], str]]]:
    currency, level = study.currency, percent(decision.level)

    def best_range() -> str:
        found = decision.budget_range()
        low, high = money(found.low, currency), money(found.high, currency)
        if low == high:
            return f"At {low}, in at least {level} of cases."
        return f"{low} to {high} ({level} interval)."

    def break_even() -> str:
        value = decision.break_even_value()
        if math.isinf(value):
            return "None: ads are not expected to add any conversions."
        pays = "this budget loses money" if decision.budget else "no spending pays"
        return f"{money(value, currency)} per conversion. Below that, {pays}."

    if decision.budget:
        yield (
            "Will it make a profit?",
            lambda: f"The chance is {chance(decision.chance_of_profit)}.",
        )
    yield "Where could the best budget be?", best_range
    yield (
        "What is the cautious choice?",
        lambda: decision.cautious(study.risk_quantile, study.risk_measure).summary(currency),
    )
    if (target := study.target_return) is not None:
        yield (
            f"What returns {significant(target)} for each 1 spent?",
            lambda: decision.for_return(target, study.return_kind).summary(currency),
        )
    yield "What value breaks even?", break_even
    if (today := study.current_budget) is not None:
        yield "What do we gain over today?", lambda: _gain(decision.gain_over(today), currency)
    yield (
        "What do we gain over a go/no-go call?",
        lambda: _gain(decision.gain_over_go_no_go(), currency),
    )


def meeting_foldout(link: Link) -> Foldout:
    """The answers, and the settings that some of them need."""
    study, answers = link.study, text()

    def draw() -> None:
        decision, rows = study.decision_status.result, []
        for question, answer in _questions(study, decision) if decision else ():
            said: list[str] = []
            with boundary(said.append):
                said.append(answer())
            rows.append((question, said[0]))
        answers.value = markup.table(("Question", "Answer"), rows, prose=True)

    ask: dict[str, Any] = {"blank": "Optional", "limits": (0, 1e15)}
    worst = "The cautious choice does best in this share of worst cases."
    fields = box(
        "fields",
        link.field(NumberBox, "Today's budget", "current_budget", unit=MONEY, **ask),
        link.field(NumberBox, "Target return", "target_return", help=_TARGET, **ask),
        link.field(Choice, "Return on", "return_kind", options=_RETURNS),
        link.field(
            NumberBox, "Worst cases", "risk_quantile", unit=PERCENT, limits=(0.001, 0.5), help=worst
        ),
        link.field(Choice, "Judge worst cases by", "risk_measure", options=_MEASURES),
    )
    return link.draw_when_open(Foldout("Questions for the budget meeting", answers, fields), draw)


def exports_foldout(link: Link) -> Foldout:
    """Downloads of the decision and its curves, for a spreadsheet."""
    study = link.study

    def sweep(points: int, multiples: list[float]) -> Any:
        decision = study.decision
        values = decision.value * np.array(multiples)
        return io.sweep(decision, decision.curve(points).budget, values)

    def file(name: str, result: Callable[[], Any]) -> tuple[str, bytes]:
        link.check_entries()
        return f"{name}.{kind.value}", io.export_bytes(result(), kind.value)

    results: dict[str, Callable[[], Any]] = {
        "Decision": lambda: study.decision,
        "Profit curve": partial(sweep, 61, [1]),
        "Effect curve": lambda: study.fit,
        "Budget and value sweep": partial(sweep, 16, [0.5, 0.75, 1, 1.5, 2]),
    }
    kind = Choice("File type", {"xlsx": "Excel", "csv": "CSV"}, "xlsx", lambda _: None)
    buttons = [
        Download(label, partial(file, label.lower().replace(" ", "-"), result))
        for label, result in results.items()
    ]
    return Foldout("Export tables", box("fields", kind), box("row", *buttons))
