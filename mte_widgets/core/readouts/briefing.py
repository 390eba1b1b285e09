"""A decision as its readers get it: the sentences and tables that every front end shows."""

from __future__ import annotations

import math

from ..decision import wording as advice
from ..decision.decision import Decision
from ..decision.next_test import NextTest
from ..decision.payoff import Payoff
from ..scenarios import Scenario, bad_case
from ..text import money, people
from .figures import members


def compared(decision: Decision) -> dict[str, Scenario]:
    """Today's budget, the recommended one and the best guess, as far as they differ, by name."""
    return advice.budgets(decision._verdict, decision)


def side_by_side(decision: Decision) -> list[tuple[str, ...]]:
    """Those budgets as a table, header first."""
    return advice.side_by_side(decision._verdict, decision)


def reasons(decision: Decision, *, with_test: bool) -> list[str]:
    """The sentences that stand under the verdict, and perhaps the test that would settle it."""
    return decision._reasons(with_test)


def best_range(decision: Decision) -> str:
    """Where the truly best budget lies, in a sentence."""
    return advice.best_range(decision.budget_range(), decision, decision._cap)


def break_even(decision: Decision) -> str:
    """The value at which the budget to act on just pays, in a sentence."""
    lead, unit = _lead(decision), unit_of(decision)
    even = decision.break_even_value(min(lead.budget, decision._market.capacity))
    if math.isinf(even):
        return f"The ads are not expected to add anything, whatever one {unit} is worth."
    budget, worth = (money(amount, lead._currency) for amount in (lead.budget, even))
    pays = f"A budget of {budget} pays for itself" if lead.budget else "Some spending would pay"
    return f"{pays} if one {unit} is worth more than {worth}."


def unit_of(decision: Decision) -> str:
    """What the value is per."""
    return "unit of outcome" if decision.fit.data.outcome == "continuous" else "conversion"


def bad_profit(scenario: Scenario, quantile: float, measure: str) -> float:
    """The figure that a cautious choice makes as high as it can."""
    return float(bad_case(scenario._draws, quantile, measure))


def basis(decision: Decision, currency: str | None = None) -> str:
    """Whom, how long and what value a decision's amounts are for, in a sentence."""
    said = (
        f"For an audience of {people(decision.audience)} over {decision._period.length}, at "
        f"{money(decision.value, currency or decision._currency, 6)} per {unit_of(decision)}."
    )
    if decision._period.repeats != 1:
        said += f" {decision._period.scaling}"
    if decision._given_budget is None and decision.current_budget is not None:
        scaled = not math.isclose(members(decision), decision.fit.data.users)
        said += (
            f" Today's budget is taken to be the test's spend, {'scaled to that and ' * scaled}"
            "spread over everyone with no holdout."
        )
    return said


def settling_test(decision: Decision) -> NextTest | None:
    """The test that would settle an unclear verdict."""
    return decision._next_test


def _lead(decision: Decision) -> Scenario:
    return decision._verdict.lead if decision._verdict else decision


def lead_split(decision: Decision) -> tuple[Scenario, dict[str, Scenario]]:
    """The budget to act on, or else the best guess, and each segment's part of it."""
    lead = _lead(decision)
    return lead, decision._parts(lead)


def split_note(decision: Decision) -> str:
    """Which budget `lead_split` divides."""
    lead = _lead(decision)
    said = f"This is the best split of {money(lead.budget, lead._currency)}{lead._period.per}."
    return said + " Today's figures assume the best split too." * (decision.verdict is not None)


def uncapped(decision: Decision) -> Decision:
    """The same decision without its cap."""
    return decision._with(decision.value, None)


def payoff_table(payoff: Payoff) -> list[tuple[str, ...]]:
    """For a page, with each interval on a line of its own."""
    return [(name, *(it.replace(" (", "\n(") for it in rest)) for name, *rest in payoff._table()]


def payoff_note(payoff: Payoff) -> str:
    """What a payoff's figures are."""
    return payoff._note()
