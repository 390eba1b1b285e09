"""The campaign's figures, with what is expected of its ads and who will use the answer."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import ipywidgets as w

from ...charts.units import MONEY, PERCENT
from ...core.planning import Expectation
from ...core.planning.platform_rules import PLATFORMS
from ...core.planning.wording import belief
from ...core.priors import PUBLISHED_LIFTS
from ...core.text import percent
from ...study import Study
from ...study.campaign import defaults
from ...study.planning import is_market
from .. import markup
from ..base import box, set_visible, text
from ..controls import Choice, NumberBox
from ..link import Link
from ..shared.campaign import budget_fields, campaigns_field, lift_fields, value_slider
from ..shared.for_people import not_for_markets
from .length import length_fields

_SOURCES = {
    **{name: f"Published, for {name} ({percent(lift)})" for name, lift in PUBLISHED_LIFTS.items()},
    "lift": "My own lift",
    "return_on_budget": "My own return",
    "fit": "From the results under Estimate",
}
_BELIEFS = {"beliefs": "A belief about the curve"}
_PLATFORMS = {None: "Not chosen"} | {name: it.name for name, it in PLATFORMS.items()}
_KINDS = {"people": "People, on an ad platform", "regions": "Whole regions"}
_MARKET = {"market": "Parts of the market, like my last"}
_HELP = {
    "kind": "Where people cannot be held out, as on TV or with sales in shops, regions can be "
    "given different budgets.",
    "source": "A published lift is the median of many tests. It is weighed against the fact that "
    "advertisers mostly spend about where ads pay, so the figure in use may differ.",
    "lift": "By how much today's budget raises the conversion rate of the people it reaches. "
    "The plan allows for half or twice as much.",
    "return_on_budget": "The profit from the conversions that today's budget adds, divided by "
    "that budget. At 1 the ads break even.",
    "today": "What you would spend on this audience in one campaign, if you did not test.",
    "platform": "A suggestion keeps its rules, your own design is checked against them, and the "
    "set-up sheet uses its terms.",
}


def campaign_card(link: Link, *actions: w.Widget) -> w.Widget:
    """Every input that decides whether a test is worth running."""
    study = link.study
    audience, budget, cost = budget_fields(link)
    today = link.field(
        NumberBox,
        "Today's budget",
        "design_current_budget",
        unit=MONEY,
        limits=(0, 1e15),
        blank="As the test's",
        digits=6,
        help=_HELP["today"],
    )
    baseline = link.field(
        NumberBox,
        "Conversion rate without ads",
        "baseline",
        unit=PERCENT,
        limits=(0, 1),
        help="baseline",
    )
    platform = link.field(
        Choice, "Platform", "platform", options=_PLATFORMS, help=_HELP["platform"]
    )
    shared = text(markup.note("Your results on Decide are priced at this value too."))
    link.follow(lambda: set_visible(shared, not study.data.simulated))
    link.follow(lambda: set_visible(baseline, not study.plan_from_fit))
    people, (source, *expected) = box("pair", audience, platform), expectation_fields(link)
    not_for_markets(link, people, source, cost)
    fields = box(
        "fields",
        kind_field(link),
        people,
        length_fields(link),
        budget,
        box("pair", today, campaigns_field(link)),
        box("stack tight", value_slider(link), shared),
        baseline,
        source,
        *expected,
        cost,
    )
    title = box("row spread", text(markup.heading("Campaign")), *actions)
    return box("card", title, fields)


def kind_field(link: Link) -> Choice:
    """Whether the test assigns people, regions or, as results that count no people did, shares."""
    study = link.study

    def pick(kind: str) -> None:
        if kind == "people" and is_market(study):
            study.update(**defaults("audience", "cost", "plan_from_fit"))
        study.design_on = "regions" if kind == "regions" else "people"

    def draw() -> None:
        kind = "market" if is_market(study) and study.design_on == "people" else study.design_on
        menu.show(kind, _KINDS | (_MARKET if is_market(study) else {}))

    menu = Choice("The test assigns", _KINDS, None, pick, help=_HELP["kind"])
    link.follow(draw)
    return menu


def _source(study: Study, stated_only: bool) -> str:
    if not stated_only and (study.plan_from_fit or study.design_beliefs is not None):
        return "fit" if study.plan_from_fit else "beliefs"
    stated = (it for it in ("lift", "return_on_budget") if getattr(study.expectation, it))
    return next(stated, study.expectation.outcome)


def _with(expected: Expectation, part: str, figure: Any) -> Expectation:
    return replace(expected, **{part: figure})


def expectation_fields(link: Link, stated_only: bool = False) -> list[w.Widget]:
    """Where the expected lift comes from, and the boxes for a figure of one's own.

    With `stated_only`, it cannot come from results or from a belief about the curve.
    """
    study = link.study

    def pick(source: str) -> None:
        if source in ("fit", "beliefs"):
            study.plan_from_fit = source == "fit"
            return
        now = study.expectation
        own = {"lift": PUBLISHED_LIFTS[now.outcome], "return_on_budget": 1.0}
        if source in own:
            new = _with(Expectation(now.outcome), source, getattr(now, source) or own[source])
        else:
            new = Expectation(source)
        study.update(expectation=new, design_beliefs=None, plan_from_fit=False)

    def stated(label: str, part: str, **look: Any) -> NumberBox:
        def changed(figure: float) -> None:
            study.expectation = _with(study.expectation, part, figure)

        return NumberBox(label, None, changed, help=_HELP[part], **look)

    menu = Choice("Expected lift", _SOURCES, None, pick, help=_HELP["source"])
    own = {
        "lift": stated("Lift among those reached", "lift", unit=PERCENT, limits=(1e-4, 100)),
        "return_on_budget": stated(
            "Return on today's budget", "return_on_budget", limits=(0.01, 1000)
        ),
    }
    beliefs = box("pair", *lift_fields(link, "design_beliefs"))

    def draw() -> None:
        source = _source(study, stated_only)
        sources = _SOURCES | (_BELIEFS if study.design_beliefs is not None else {})
        others = ("fit", *_BELIEFS) * stated_only
        menu.show(source, {name: it for name, it in sources.items() if name not in others})
        set_visible(beliefs, source == "beliefs")
        for part, field in own.items():
            set_visible(field, source == part)
            if source != part:
                field.reset()
            field.show(getattr(study.expectation, part))

    def draw_meaning() -> None:
        status = study.preview_status
        preview = None if status.error else status.result
        meaning.value = markup.note(belief(preview, study.currency) if preview else "")

    meaning = text()
    link.follow(draw)
    if not stated_only:
        link.follow(draw_meaning)
    return [menu, *(link.track(field, "expectation") for field in own.values()), beliefs, meaning]
