"""A decision as its readers get it: the sentences and tables that every front end shows."""

from __future__ import annotations

import math

from ..decision import wording
from ..decision.decision import Decision, solution_of
from ..decision.evidence import Evidence, answers_table, notes
from ..decision.payoff import OWN_VALUES
from ..experiment.results import Experiment, per_member
from ..fit.fit import Interval
from ..scenarios import Priced, Scenario, bad_case
from ..text import Displayed, joined, money, outcome_unit, people, table_of

_TODAY = {
    "test": "the test's spend, {}spread over everyone with no holdout",
    "sheet": "the one on the set-up sheet",
    "control": "the control's spend per person, for everyone",
}
_TODAY_IN_MARKET = {
    "test": "the cells' spend, scaled to the whole market",
    "control": "the control's spend, scaled to the whole market",
    "sheet": "the one on the set-up sheet",
    "usual": "the usual spend of all regions",
}


def side_by_side(decision: Decision) -> list[tuple[str, ...]]:
    """Today's budget and one other as a table, header first."""
    solution = solution_of(decision)
    return wording.side_by_side(solution.verdict, solution.best)


def best_range(decision: Decision) -> str:
    """Where the truly best budget lies, in a sentence."""
    solution = solution_of(decision)
    return wording.best_range(
        solution.budget_range, solution.best, solution.cap, solution.terms.currency
    )


def break_even(decision: Decision) -> str:
    """The value at which the budget to act on just pays, in a sentence."""
    solution = solution_of(decision)
    lead, unit = solution.lead, unit_of(decision)
    even = decision.break_even_value(min(lead.budget, solution.market.capacity))
    if math.isinf(even):
        return f"The ads are not expected to add anything, whatever each {unit} is worth."
    budget, worth = (money(amount, lead.currency) for amount in (lead.budget, even))
    mean = " on average, with the segments' values in the same proportions" * bool(solution.values)
    pays = f"A budget of {budget} pays for itself" if lead.budget else "Some spending would pay"
    return f"{pays} if each {unit} is worth more than {worth}{mean}."


def unit_of(decision: Decision) -> str:
    """What the value is per."""
    return outcome_unit(decision.fit.data.outcome, solution_of(decision).terms.currency)


def bad_profit(scenario: Scenario, quantile: float, measure: str) -> float:
    """The figure that a cautious choice makes as high as it can."""
    assert isinstance(scenario, Priced)
    return float(bad_case(scenario.profit_draws, quantile, measure))


def basis(decision: Decision, currency: str | None = None) -> str:
    """Whom, how long and what value a decision's amounts are for, in a sentence."""
    solution, data = solution_of(decision), decision.fit.data
    period, value = (
        solution.terms.period,
        money(decision.value, currency or solution.terms.currency, 6),
    )
    if solution.values:
        value = own_values(decision, currency)
    whom = f"an audience of {people(decision.audience)}" if data.has_people else "the whole market"
    said = f"For {whom} over {period.length}, at {value} per {unit_of(decision)}."
    if period.repeats != 1:
        said += f" {period.scaling}"
    if assumed := solution.market.conditions.sentence:
        said += f" {assumed}"
    if solution.today and solution.today.source != "given":
        scaled = not math.isclose(solution.members, data.users)
        taken = (_TODAY if data.has_people else _TODAY_IN_MARKET)[solution.today.source]
        said += f" Today's budget is taken to be {taken.format('scaled to that and ' * scaled)}."
    return said


def own_values(decision: Decision, currency: str | None = None) -> str:
    """The segments' values, such as "$95 (new) and $49 (returning)"."""
    solution = solution_of(decision)
    currency = currency or solution.terms.currency
    each = [f"{money(it, currency, 6)} ({name})" for name, it in solution.values.items()]
    return joined(each) if len(each) <= 6 else OWN_VALUES


def lead_split(decision: Decision) -> tuple[Priced, dict[str, Priced]]:
    """The budget to act on, or else the best guess, and each segment's part of it."""
    solution = solution_of(decision)
    return solution.plan, solution.parts(solution.plan)


def split_today(decision: Decision) -> dict[str, float]:
    """Each segment's budget today; empty unless they were given."""
    today = solution_of(decision).today
    return dict(
        zip(decision.fit.segments, today.parts if today and today.parts else (), strict=False)
    )


def split_title(decision: Decision) -> str:
    """The heading over `lead_split`."""
    return "The mailing plan" if decision.fit.data.assigned_doses else "The split across segments"


def split_note(decision: Decision) -> str:
    """Which budget `lead_split` divides."""
    lead, verdict = solution_of(decision).plan, solution_of(decision).verdict
    total = f"{money(lead.budget, lead.currency)}{lead.period.per}"
    if verdict and verdict.parts:
        which = "today's split" if lead is verdict.today else "how to split"
        return f"This is {which} {'of ' * (lead is verdict.today)}{total}."
    said = f"This is the best split of {total}."
    if verdict is None:
        return said
    how = "the test's own split" if verdict.market.is_idle else "the best split too"
    return f"{said} Today's figures assume {how}."


def effect_in_words(
    effect: Interval, data: Experiment, currency: str, digits: int = 2
) -> tuple[str, str]:
    """An effect per member: its mean with the unit, and its interval without."""
    mean, *ends = (per_member(end, data, currency, digits) for end in vars(effect).values())
    return mean, " to ".join(end.partition(" per ")[0] for end in ends)


def figures_table(result: Displayed) -> list[tuple[str, ...]]:
    """For a page, with each interval on a line of its own."""
    return [(name, *(it.replace(" (", "\n(") for it in rest)) for name, *rest in table_of(result)]


def evidence_tables(evidence: Evidence) -> list[tuple[list[tuple[str, ...]], str]]:
    """Measured beside fitted, and then the answers under other assumptions, each with its note."""
    tables = figures_table(evidence), answers_table(evidence)
    return [*zip(tables, notes(evidence), strict=True)]
