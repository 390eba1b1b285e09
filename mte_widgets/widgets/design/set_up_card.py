"""What to type into the ad platform, on screen and as a sheet."""

from __future__ import annotations

from dataclasses import replace

import ipywidgets as w

from ... import io
from ...core.basics.period import Period
from ...core.errors import MteError
from ...study.model import planned_period
from .. import markup
from ..base import box, styled, text
from ..controls import Choice, DateBox
from ..controls.transfer import Download
from ..link import Link
from ..pacing import Throttle
from ..wording import PLANNED_LABELS, on_screen
from .plan_views import plan_table

_HOLDOUTS = {False: "One in each cell", True: "One shared by all cells"}
_SHEET = "The sheet has these settings, and a blank table for the results."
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


def set_up_card(link: Link) -> w.Box:
    """The holdout's kind, the dates, the table and the buttons for the sheet."""
    study, table = link.study, text()

    def sheet(kind: str) -> tuple[str, bytes]:
        link.check_entries()
        period = planned_period(study)
        content = io.setup_sheet(
            study.plan,
            format=kind,
            platform=study.platform,
            currency=study.currency,
            start=period.start,
            end=period.end,
        )
        return f"set-up-sheet.{kind}", content or b""

    def draw() -> None:
        try:
            period, problem = planned_period(study), ""
        except MteError as refusal:
            period, problem = Period(), on_screen(refusal)
        plan = study.plan_status.result
        said = _SHEET + _PERCENTAGES * bool(study.platform) + _NO_DATES * (not period.test_days)
        rows = plan_table(plan, study.currency, study.platform, period) if plan else ""
        table.value = markup.problem(problem) + rows + markup.note(said)

    link.follow(draw, pace=Throttle)
    dates = (link.field(DateBox, label, name) for name, label in PLANNED_LABELS.items())
    top = box(
        "row",
        styled(text(markup.heading("Settings for the ad platform")), "grow"),
        Download("Download set-up sheet", lambda: sheet("xlsx"), primary=True),
        Download("As CSV", lambda: sheet("csv")),
    )
    return box("card", top, box("fields", *dates, holdout_choice(link)), table)
