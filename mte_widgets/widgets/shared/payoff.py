"""Whether the test itself paid, beside the figures that a platform reports."""

from __future__ import annotations

import ipywidgets as w

from ...core.basics.period import Period
from ...core.decision.payoff import payoff_note, payoff_of
from ...core.errors import MteError
from ...core.readouts import briefing
from ...study.cautions import has_borrowed_value
from ...study.model import period_of
from .. import markup
from ..base import box, set_visible, text
from ..link import Link
from ..pacing import Throttle

_HELP = (
    "Lift is the added conversions over those that the cell would have had as its control. "
    "These figures are measured, and need no curve."
)


def payoff_card(link: Link, *, beside_value: bool) -> w.Box:
    """Unless it is `beside_value`'s box and its warning, a value that nobody gave is not used."""
    study, content = link.study, text()
    card = box("card", content)

    def draw() -> None:
        withheld = study.value < 0 or (has_borrowed_value(study) and not beside_value)
        value, level = None if withheld else study.value, study.level
        try:
            period = period_of(study)
        except MteError:  # the decision says what is wrong with the dates
            period = Period()
        payoff = payoff_of(study.data, value, level, study.currency, period)
        if study.segment_values and (decision := study.decision_status.result):
            payoff = decision.payoff if decision.fit.data == study.data else payoff
        set_visible(card, payoff is not None and 0 < level < 1)
        if payoff is None or not 0 < level < 1:
            return
        header, *rows = briefing.figures_table(payoff)
        said = payoff.summary() + " Enter it on Decide." * bool(withheld and payoff.overall.spend)
        content.value = (
            markup.heading(f"Did the {'newest ' * bool(study.earlier)}test pay?", _HELP)
            + markup.sentence(said * (not beside_value or not payoff.overall.spend))
            + markup.table(header, rows)
            + markup.note(payoff_note(payoff))
        )

    link.follow(draw, pace=Throttle)
    return card
