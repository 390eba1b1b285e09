"""The questions that a budget meeting asks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ...charts.units import PERCENT
from ...core.decision.decision import Decision
from ...core.readouts import briefing
from ...core.text import money, significant
from ...study import Study
from .. import markup
from ..base import boundary, box, text
from ..controls import Choice, Foldout, NumberBox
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
