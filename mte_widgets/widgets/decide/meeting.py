"""The questions that a budget meeting asks, and the tables to take away."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ... import io
from ...core import briefing
from ...core.decision import Decision
from ...core.errors import MteError
from ...core.text import money, significant
from ...core.units import PERCENT
from ...study import Study
from .. import markup
from ..base import boundary, box, text
from ..controls import Choice, Foldout, NumberBox
from ..controls.transfer import Download
from ..link import Link

_MEASURES = {"quantile": "The mildest of them", "cvar": "Their average (CVaR)"}
_RETURNS = {"average": "The whole budget", "marginal": "The last unit spent"}
_TARGET = "The value of the added conversions for each unit spent. At 1, spending breaks even."


def _questions(study: Study, decision: Decision) -> Iterator[tuple[str, Callable[[], str]]]:
    currency = study.currency

    def over_go_no_go() -> str:
        gain, best = decision.gain_over_go_no_go(), money(decision.budget, currency)
        mean, low, high = (money(amount, currency) for amount in (gain.mean, gain.low, gain.high))
        other = money(gain.alternative.budget, currency)
        if not (gain.low or gain.high):
            return f"Nothing: that also spends {other}."
        return f"{mean} more profit from {best} than from {other} (interval {low} to {high})."

    yield "Where could the best budget be?", lambda: briefing.best_range(decision)
    yield (
        "What is the cautious choice?",
        lambda: decision.cautious(study.risk_quantile, study.risk_measure).summary(currency),
    )
    if (target := study.target_return) is not None:
        yield (
            f"What returns {significant(target)} for each 1 spent?",
            lambda: decision.for_return(target, study.return_kind).summary(currency),
        )
    yield "What value breaks even?", lambda: briefing.break_even(decision)
    yield "What do we gain over a go/no-go call?", over_go_no_go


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

    def payoff() -> Any:
        if (found := study.decision.payoff) is None:
            raise MteError("These results have no holdout, so they do not show what ads added.")
        return found

    def file(name: str, result: Callable[[], Any]) -> tuple[str, bytes]:
        link.check_entries()
        return f"{name}.{kind.value}", io.export_bytes(result(), kind.value)

    results: dict[str, Callable[[], Any]] = {
        "Decision": lambda: study.decision,
        "Lift by cell": payoff,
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
