"""The question of whose results are in use, and the way back to the campaign that they replaced."""

from __future__ import annotations

from functools import partial

import ipywidgets as w

from ...core.fit.programme import and_earlier
from ...study import arrival
from ...study.campaign import Campaign, Settings
from ...study.history import RESULTS
from ...study.results import is_in_use
from .. import markup
from ..base import box, set_visible, text
from ..controls import Action
from ..link import Link
from .undo import undo_row

_HELP: dict[arrival.Choice, str] = {
    "another": "They start afresh. The other campaign is set aside until you close the workbench.",
    "next": "The campaign's title, budgets and plan carry over, and all of its tests count.",
    "correction": "They take the place of its newest test, and every setting stays.",
}


def _named(campaign: Campaign) -> str:
    example, source = campaign.origin.example, campaign.tests[0].source
    if not campaign.has_results and (campaign.title or campaign.is_work):
        return f"“{campaign.title}”" if campaign.title else "the campaign that you were planning"
    results = (example.title if example else source or "your earlier results") + and_earlier(
        len(campaign.tests) - 1
    )
    return f"“{campaign.title}” ({results})" if campaign.title else results


def question_card(link: Link) -> w.Box:
    """It shows once results arrive beside real work, until the person says whose they are."""
    said = text()

    def button(choice: arrival.Choice, label: str) -> Action:
        answer = partial(arrival.answer, link.study, link.history, choice)
        return Action(label, answer, primary=True, help=_HELP[choice])

    planned = button("next", "They are this campaign's")
    later = button("next", "Add as the next test"), button("correction", "Use as a correction")
    buttons = planned, *later, button("another", "They are another campaign's")
    card = box("card question", said, box("row", *buttons))

    def draw() -> None:
        asked = link.history.question
        set_visible(card, asked is not None)
        for it in buttons:
            it.reset()
        if asked is None:
            return
        about = asked.campaign
        set_visible(planned, not about.has_results)
        for it in later:
            set_visible(it, about.has_results)
        question = f"Are these results from {_named(about)}, or from another campaign?"
        if about.has_results:
            question = (
                f"Are these results the next test after {_named(about)}, a correction of it, or "
                "another campaign?"
            )
        until = "they use none of its budgets, dates or tests"
        if asked.step is None:
            until = "they keep its title and what you gave on Decide, but not its plan's figures"
        said.value = markup.sentence(question) + markup.note(f"Until you say, {until}.")

    link.follow(draw)
    return card


def set_aside(link: Link) -> w.Box:
    """Offers the campaign that was last replaced."""

    def describe(last: Settings) -> str:
        if is_in_use(last["data"], link.study.data) and last["earlier"] != link.study.earlier:
            return "Set aside: the list of tests as it was."
        return f"Set aside, and not in the study's file: {_named(Campaign.of(last))}"

    return undo_row(link, RESULTS, "Put my results back", describe)
