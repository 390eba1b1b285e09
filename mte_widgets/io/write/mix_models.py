"""`to_mix_model`: a decision's curve as the table that calibrates a marketing mix model."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
from scipy.special import ndtr

from ...core.basics.period import period_between
from ...core.decision.decision import Decision, solution_of
from ...core.diagnostics.contributions import finding_of
from ...core.errors import Diagnostic, MteError, check_choice, check_type
from ...core.readouts.mix_steps import as_it_ran, as_tested, at_usual_spend, between_cells
from ...core.remedies import Place
from ...core.text import percent

# The days in each period that a model's rows may stand for.
PERIODS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
_NOTICEABLE = 0.1


@dataclass(frozen=True)
class _Request:
    decision: Decision
    channel: str
    start: date
    end: date
    period: str
    metric: str | None

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def is_revenue(self) -> bool:
        return self.decision.fit.data.outcome == "continuous"

    def dates(self, model: str) -> tuple[str, str]:
        if self.start == self.end:
            raise MteError(
                Place("end"), f" is the test's first day, but {model} needs a test of two or more."
            )
        return self.start.isoformat(), self.end.isoformat()


def _pymc_marketing(it: _Request) -> dict[str, Any]:
    periods = it.days / PERIODS[it.period]
    x, delta_x, delta_y, sigma = (figure / periods for figure in between_cells(it.decision))
    return {"channel": it.channel, "x": x, "delta_x": delta_x, "delta_y": delta_y, "sigma": sigma}


def _meridian(it: _Request) -> dict[str, Any]:
    """It takes every row as a measurement of one return, so there is only one."""
    (start, end), (_, spend, added, error) = it.dates("Meridian"), at_usual_spend(it.decision)
    if added + 1.96 * error < 0:
        raise MteError(
            "The ads clearly lowered the outcome, and Meridian takes no such result. Check that "
            "the test and the holdout were read the right way round."
        )
    return {
        "channel_name": it.channel,
        "point_estimates": added / spend,
        "standard_errors": error / spend,
        "experiment_kpi_types": "revenue" if it.is_revenue else "non_revenue",
        "experiment_total_spends": spend,
        "experiment_start_dates": start,
        "experiment_end_dates": end,
    }


def _robyn(it: _Request) -> dict[str, Any]:
    """It compares the lift with its own for the spend that really ran on those dates."""
    if mark := re.search(r"[+,;\s]", it.channel):
        raise MteError(
            Place("channel"),
            f" is {it.channel!r}, which Robyn would split at {mark[0]!r} into several channels. "
            "Give the name of the channel's spend column, such as facebook_S.",
        )
    (start, end), (_, spend, added, error) = it.dates("Robyn"), as_it_ran(it.decision)
    if it.days <= math.ceil(PERIODS[it.period]):
        raise MteError(
            f"The test ran for {it.days} days, which is one row of a model whose data are by "
            f"{it.period}, and Robyn would divide by zero. Give a longer test, or use a model of "
            "daily data and set ",
            *(Place("period"), " to a day."),
        )
    return {
        "channel": it.channel,
        "liftStartDate": start,
        "liftEndDate": end,
        "liftAbs": added,
        "spend": spend,
        "confidence": 2 * ndtr(abs(added) / error) - 1,
        "metric": it.metric or ("revenue" if it.is_revenue else "conversions"),
        "calibration_scope": "immediate",
    }


def _robyn_cautions(it: _Request, table: pd.DataFrame) -> list[Diagnostic]:
    """It scales its own lift by the test's days over those between its first and last row."""
    rows = max(round(it.days / PERIODS[it.period]), 2)
    excess = (it.days - 1) / (PERIODS[it.period] * (rows - 1)) - 1
    problem = (
        f"Robyn rescales its own lift by days. For a test of {it.days} days in data by "
        f"{it.period}, that overstates it by about {percent(excess)}, so calibration will pull the "
        "channel's effect too low."
    )
    remedy = "Use daily data, or a longer test."
    return [Diagnostic("mix_model", problem, remedy)] * (excess > _NOTICEABLE)


def _pymc_cautions(it: _Request, table: pd.DataFrame) -> list[Diagnostic]:
    problem = "The table's effect is negative, which pymc-marketing takes only from version 1.3.0."
    return [Diagnostic("mix_model", problem, "Check your version.")] * bool(table.delta_y.min() < 0)


@dataclass(frozen=True)
class MixModel:
    """A model's `title`, its table's `columns`, options and `cautions`, and what it `needs`."""

    title: str
    columns: Callable[[_Request], dict[str, Any]]
    options: tuple[str, ...] = ()
    cautions: Callable[[_Request, pd.DataFrame], list[Diagnostic]] = lambda *_: []
    needs: str = ""


MIX_MODELS = {
    "pymc-marketing": MixModel("pymc-marketing", _pymc_marketing, ("period",), _pymc_cautions),
    "meridian": MixModel(
        "Meridian",
        _meridian,
        needs="Unless the outcome is revenue, Meridian takes the table only if its model has "
        "revenue_per_kpi.",
    ),
    "robyn": MixModel("Robyn", _robyn, ("period", "metric"), _robyn_cautions),
}


def to_mix_model(
    decision: Decision,
    model: str,
    channel: str,
    start: str | date | None = None,
    end: str | date | None = None,
    period: str = "week",
    metric: str | None = None,
) -> pd.DataFrame:
    """The table that a marketing mix model takes as calibration.

    Its figures are read off the fitted curve, for the decision's whole audience and the test's own
    conditions. Robyn's are what the test itself spent and added. Spend is in money and the effect
    in the outcome's own unit. A weak test, simulated data, and a table that the model may misread
    each raise a UserWarning, since the table has no place for one.

    Args:
        decision: The result of `decide`.
        model: "pymc-marketing", "meridian" or "robyn".
        channel: The channel's name in the mix model.
        start: The test's first day. A study's decision may know it already.
        end: Its last day, which counts as part of it.
        period: For pymc-marketing and Robyn, what one row of the model's data covers: "day",
            "week" or "month".
        metric: For Robyn, the model's `dep_var`. Left out, it is "conversions" or "revenue".

    Returns:
        A data frame with the columns that the model expects.

    Examples:
        >>> decision = mte.decide(mte.estimate(mte.example("study11")), value=150)
        >>> table = mte.to_mix_model(decision, "pymc-marketing", "meta", "2026-03-02", "2026-03-29")
        >>> list(table.columns)
        ['channel', 'x', 'delta_x', 'delta_y', 'sigma']
    """
    table, cautions = mix_table(decision, model, channel, start, end, period, metric)
    for warning in (*mix_warnings(decision), *cautions):
        warnings.warn(warning.message, stacklevel=2)
    return table


def mix_table(
    decision: Decision, model: str, channel: str, start: Any, end: Any, period: str, metric: Any
) -> tuple[pd.DataFrame, list[Diagnostic]]:
    """As `to_mix_model`, with the ways in which the model may misread the table."""
    check_type("decision", decision, Decision, "a Decision: call decide first")
    chosen = MIX_MODELS[check_choice("model", model, MIX_MODELS)]
    check_choice("period", period, PERIODS)
    check_type("metric", metric or "", str, "the name of the model's outcome")
    check_type("channel", channel, str, "the channel's name in the mix model")
    if not channel.strip():
        raise MteError(Place("channel"), " is empty. Give the channel's name in the mix model.")
    known = solution_of(decision).terms.period
    given = period_between(start=start or known.start, end=end or known.end)
    if not (given.start and given.end):
        raise MteError(
            Place("end" if given.start else "start"),
            " is missing. A mix model needs the test's first and last day.",
        )
    if known.test_days not in (None, given.test_days):
        raise MteError(
            f"start and end give {given.dates}, but the decision's test ran from {known.dates}. "
            "Leave them out, or correct the study's dates."
        )
    request = _Request(as_tested(decision), channel, given.start, given.end, period, metric)
    table = pd.DataFrame(chosen.columns(request))
    return table, chosen.cautions(request, table)


def mix_warnings(decision: Decision) -> list[Diagnostic]:
    """Why a mix model should perhaps not be given this decision's table."""
    found = []
    if decision.fit.data.simulated:
        problem = "The table rests on simulated data."
        found.append(Diagnostic("simulated", problem, "Calibrate no real model with it."))
    if finding_of(decision.fit) == "weak":
        problem = (
            "The test is too small to tell whether the ads work, so the table comes largely from "
            "the method's assumptions. A mix model would take it for evidence."
        )
        found.append(Diagnostic("weak_test", problem, "Add another test before you calibrate."))
    return found
