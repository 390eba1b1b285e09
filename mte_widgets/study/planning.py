"""Planning the next test from a study's results, with the figures that its decision has."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ..core.decision.decision import solution_of
from ..core.decision.next_test import baseline_of
from ..core.errors import MteError
from ..core.planning.lengths import LENGTHS, Length
from ..core.planning.prospect import Prospect
from ..core.planning.regions import length_behind
from ..core.planning.worlds import check_plannable
from .campaign import Settings, defaults
from .cautions import campaign_audience
from .earlier import days_between
from .model import Model, on_regions, period_of, planned_days


def is_market(study: Model) -> bool:
    """Whether the planned test is of a whole market, as results that count no people are."""
    return study.plan_from_fit and study.audience == 1 and not study.data.has_people


def _figures(study: Model, it: Prospect) -> Settings:
    """The settings with which Design has this very campaign."""
    found = {"audience": it.audience, "cost": it.cost, "budget": it.budget}
    found |= {"design_current_budget": it.today, "campaign_days": it.campaign_days}
    return found | {"design_days": it.days, "baseline": baseline_of(study.data) or study.baseline}


def _plan(study: Model, it: Prospect, **more: Any) -> None:
    check_plannable(study.data)
    fresh = defaults("design_start", "design_end", "design_on", "pinned")
    study.update(**fresh | _figures(study, it) | {"plan_from_fit": True} | more)


def plan_from_results(study: Model) -> None:
    """Take the campaign's figures, and what to expect of its ads, from the results in use."""
    _plan(study, solution_of(study.decision).campaign)


def plan_next_test(study: Model) -> None:
    """The same, with the test that the decision proposes."""
    found = solution_of(study.decision).best_test
    if (test := found.proposal) is None:
        raise MteError(found.summary(study.currency))
    _plan(study, test.prospect, design=test.design)


def left_to_results(study: Model, given: Settings) -> Settings:
    """In a plan from results, their own figures for those that are still the example's."""
    if not study.plan_from_fit or study.origin.name == "three_cells" or study.data.assigned_doses:
        return {}
    names = ("audience", "cost", "budget", "baseline", "design_current_budget", "campaign_days")
    left = [name for name, it in defaults(*names).items() if getattr(study, name) == it]
    if not (left := [name for name in left if name not in given]):
        return {}
    try:
        it = solution_of(study.decision).campaign
    except MteError:  # the decision says what is missing
        return {"audience": campaign_audience(study)} if "audience" in left else {}
    if span := days_between(study.design_start, study.design_end):
        # Today's budget, if it was given, is for those dates.
        is_rescaled = period_of(study).test_days and "design_current_budget" in left
        it = it.lasting(span) if is_rescaled else it.over(span, span)
    elif "design_days" in given or study.design_days != Model.design_days.default_value:
        it = it.lasting(planned_days(study))
    else:
        left += ["design_days"] * ("campaign_days" in left)
    return {name: figure for name, figure in _figures(study, it).items() if name in left}


def region_lengths(study: Model) -> dict[float, Length]:
    """The planned test on regions at each length that its history can rehearse."""
    found = {float(study.region_design.days): length_behind(study.region_design)}
    for days in set(LENGTHS) - found.keys():
        with suppress(MteError):
            found[days] = length_behind(on_regions(study, days))
    return dict(sorted(found.items()))
