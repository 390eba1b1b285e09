"""A new study's first screen, and what stands in for results until there are some."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import ipywidgets as w

from ..study import Study, arrival, results
from ..study.campaign import Campaign
from ..study.cautions import has_borrowed_value
from . import markup
from .base import box, text
from .controls import Action
from .link import Link

_CHOICES = {
    "results": (
        "I have results",
        "Load a platform's export, a lift with its interval, a mailing list or sales by region, "
        "and get a budget.",
    ),
    "planning": (
        "I am planning a test",
        "See whether a test is worth its cost, and get the settings for the ad platform.",
    ),
    "example": ("Show me an example", "Follow one simulated campaign from its design to a budget."),
}
# The example's test sets the budget for the rest of a year.
_EXAMPLE_CAMPAIGNS = 6


def is_untouched(study: Study) -> bool:
    """Whether a study is as new, but for the name that it may have taken from its file."""
    is_new = study.origin.stands_in and not Campaign.of(study).is_work
    return is_new and "start" not in study.view and study.value == study.example_value


def lacks_results(study: Study) -> bool:
    """Whether a person said that their own results are to come, and they have not yet."""
    return study.origin.stands_in and study.view.get("start") in ("results", "planning")


def tab_for(study: Study) -> str:
    """The tab where a study's work stands."""
    campaign, start = Campaign.of(study), study.view.get("start")
    if start == "example" and study.origin.name == "three_cells":
        return "design"
    is_planning = campaign.has_plan or start == "planning" or not (start or campaign.is_work)
    if study.origin.stands_in and is_planning:
        return "design"
    is_ready = not (
        lacks_results(study) or has_borrowed_value(study) or study.decision_status.error
    )
    return "decide" if is_ready else "estimate"


def start_screen(link: Link, go_to: Callable[[str], None]) -> w.Box:
    """Three ways in."""
    study = link.study

    def choose(choice: str) -> None:
        study.view = study.view | {"start": choice}
        if choice == "example":
            example = results.from_example("three_cells") | {"campaigns": _EXAMPLE_CAMPAIGNS}
            arrival.show(study, link.history, example)
        go_to("estimate" if choice == "results" else "design")

    cards = (
        box("card", Action(label, partial(choose, name), primary=True), text(markup.note(about)))
        for name, (label, about) in _CHOICES.items()
    )
    headline = markup.headline("Turn an advertising test into a budget.", "Where are you now?")
    return box("stack start", text(headline), box("columns", *cards))


def no_results(link: Link) -> w.Box:
    """In place of a tab that would otherwise show the example's figures under the study's name."""
    go_to = link.go_to
    buttons = [Action("Load results", partial(go_to, "estimate"), primary=True)] if go_to else []
    said = markup.headline("There are no results yet.", "The budget follows from your test's.")
    return box("stack", text(said), box("row", *buttons))
