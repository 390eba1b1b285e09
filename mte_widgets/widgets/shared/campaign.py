"""Controls that more than one screen offers."""

from __future__ import annotations

from collections.abc import Callable

import ipywidgets as w

from ...charts.units import MONEY, PEOPLE, PERCENT, VALUE
from ...core.text import money
from .. import markup
from ..base import box, text
from ..controls import DateBox, NumberBox, Slider
from ..link import Link
from ..wording import PERIOD_LABELS
from .cost_editor import CostEditor


def value_slider(link: Link) -> Slider:
    """The value per conversion."""
    return link.field(
        Slider,
        "Value per conversion",
        "value",
        span=(1, 1000),
        limits=(0, 1e15),
        log=True,
        unit=VALUE,
        help="value",
        confirms=True,
    )


def value_field(link: Link, outcome: Callable[[], str]) -> w.Box:
    """The same, with what it means where the `outcome` is revenue."""
    note = text()

    def draw() -> None:
        one, margin = (money(it, link.study.currency) for it in (1, 0.4))
        said = (
            f"The outcome is an amount, so give the profit on each {one} of it, such as {margin}."
        )
        note.value = markup.note(said * (outcome() == "continuous"))

    link.follow(draw)
    return box("stack tight", value_slider(link), note)


def budget_fields(link: Link) -> list[w.Widget]:
    """The audience, the test's budget and the cost curve."""
    audience = link.field(
        NumberBox, "Audience", "audience", unit=PEOPLE, limits=(1, 1e12), help="audience"
    )
    budget = link.field(
        Slider,
        "Test budget",
        "budget",
        span=(1e4, 1e6),
        limits=(0, 1e15),
        log=True,
        unit=MONEY,
        digits=6,
    )
    return [audience, budget, CostEditor(link)]


def campaigns_field(link: Link) -> NumberBox:
    """How many will use a test's answer."""
    about = (
        "How many campaigns will set their budget by the test's answer. The more there are, the "
        "more a test is worth."
    )
    return link.field(NumberBox, "Later campaigns", "campaigns", limits=(0.01, 1e6), help=about)


def period_fields(link: Link) -> list[w.Widget]:
    """The test's dates, and the days that budgets are for."""
    start, end, days = PERIOD_LABELS
    return [
        *(link.field(DateBox, PERIOD_LABELS[name], name) for name in (start, end)),
        link.field(
            NumberBox, PERIOD_LABELS[days], days, limits=(1, 3660), blank="As long as the test"
        ),
    ]


def lift_fields(link: Link, beliefs: str) -> list[w.Widget]:
    """The likely lift and its uncertainty, in the study's setting `beliefs`."""
    parts = {
        "lift": ("Likely lift", "By how much you expect ads to raise the conversion rate."),
        "lift_sd": ("Give or take", "The standard deviation of your belief, in points of lift."),
    }
    return [
        link.belief(NumberBox, label, beliefs, part, unit=PERCENT, blank="No view", help=help)
        for part, (label, help) in parts.items()
    ]
