"""What to type into the ad platform, on screen and as a sheet."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets as w

from ... import io
from ...core.basics.period import Period
from ...core.errors import MteError
from ...study.model import length_of, planned_period
from ...study.planning import is_market
from .. import markup
from ..base import box, styled, text
from ..controls import Choice
from ..controls.transfer import Download
from ..link import Link
from ..pacing import Throttle
from ..shared.for_people import not_for_markets
from ..wording import PLANNED_LABELS, on_screen
from .length import budget_note, date_field
from .plan_views import plan_table

_HOLDOUTS = {False: "One in each cell", True: "One shared by all cells"}
_SHEET = "The sheet has these settings, and a blank table for the results."
_MARKET = (
    "Each cell is a random part of the market. For a list of regions, choose “Whole regions” under "
    "“The test assigns”."
)
_PERCENTAGES = " Percentages are of the whole audience."
_NO_DATES = " Give the dates for daily budgets."


def holdout_choice(link: Link) -> Choice:
    """One holdout in each cell, or one for all."""
    study = link.study

    def share(shared: bool) -> None:
        study.design = replace(study.design, shared_holdout=shared)

    choice = Choice("Holdout", _HOLDOUTS, False, share, help="holdout")
    link.follow(lambda: choice.show(study.design.shared_holdout))
    return choice


def plan_download(link: Link) -> Download:
    """The planned test as a report, whether or not the study has results."""

    def plan() -> tuple[str, str]:
        from ...report.document import render_plan

        link.check_entries()
        return "test-plan.html", render_plan(link.study)

    return Download("Download test plan", plan)


def set_up_card(link: Link) -> w.Box:
    """The holdout's kind, the dates, the table and the buttons for the sheet."""
    study, table = link.study, text()

    def sheet(kind: str) -> tuple[str, bytes]:
        link.check_entries()
        period, today = planned_period(study), study.design_current_budget
        content = io.setup_sheet(
            study.plan,
            format=kind,
            platform=study.platform,
            currency=study.currency,
            start=period.start,
            end=period.end,
            current_budget=today and today * length_of(study),
            title=study.title,
        )
        return f"set-up-sheet.{kind}", content or b""

    def draw() -> None:
        try:
            period, problem = planned_period(study), ""
        except MteError as refusal:
            period, problem = Period(), on_screen(refusal)
        plan = study.plan_status.result
        said = _MARKET if is_market(study) else _SHEET + _PERCENTAGES * bool(study.platform)
        said += _NO_DATES * (not period.test_days)
        rows = plan_table(plan, study.currency, study.platform, period) if plan else ""
        table.value = markup.problem(problem) + rows + markup.note(said)

    sheets = (
        Download("Download set-up sheet", lambda: sheet("xlsx"), primary=True),
        Download("As CSV", lambda: sheet("csv")),
    )
    holdout = holdout_choice(link)
    not_for_markets(link, *sheets, holdout)
    link.follow(draw, pace=Throttle)
    dates = (date_field(link, name) for name in PLANNED_LABELS)
    top = box(
        "row",
        styled(text(markup.heading("Settings for the ad platform")), "grow"),
        *sheets,
        plan_download(link),
    )
    return box("card", top, box("fields", *dates, holdout), budget_note(link), table)
