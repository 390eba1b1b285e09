"""A decision in figures and sentences."""

from __future__ import annotations

from ...core.decision.decision import Decision, solution_of
from ...core.errors import MteError
from ...core.readouts import briefing
from ...core.scenarios import Scenario
from ...core.text import chance, delivered, money, significant
from .. import markup


def side_by_side(decision: Decision) -> str:
    """Today's budget and one other, each with its figures."""
    header, *rows = briefing.side_by_side(decision)
    title = "The budgets side by side" if len(header) > 2 else "The budget in figures"
    reach = f" Reach: {markup.TERMS['reach']}" * (decision.reach is not None)
    about = f"Extra profit: {markup.TERMS['profit']}{reach} {markup.TERMS['interval']}"
    return markup.heading(title, about) + markup.table(header, rows)


def scenario(decision: Decision, budget: float | None) -> Scenario | MteError | None:
    """The what-if, if there is one, or the reason why it cannot be spent."""
    try:
        return None if budget is None else decision.at(budget)
    except MteError as refusal:
        return refusal


def what_if(other: Scenario | MteError | None, decision: Decision, currency: str) -> str:
    """What another budget would do against today's or the best, or why it cannot be spent."""
    if not isinstance(other, Scenario):
        return markup.problem(f"The what-if {other}" if other else "")
    today = solution_of(decision).budgets.get("Today")
    gap, name = (today or decision).profit - other.profit, "today's" if today else "the best"
    versus = f"{money(abs(gap), currency)} {'less' if gap >= 0 else 'more'} than {name} budget"
    odds = f" Chance of a profit: {chance(other.chance_of_profit)}." if other.budget else ""
    period = solution_of(decision).terms.period
    reached = delivered(other.reach, other.frequency, decision.fit.data.assigned_doses)
    buys = "gives" if other.reach is None else f"reaches {reached}{period.per_test}, for"
    return markup.sentence(
        f"{money(other.budget, currency)}{period.per} {buys} an expected "
        f"extra profit of {money(other.profit, currency)}: {versus}.{odds}"
    )


def split_table(decision: Decision, currency: str) -> str:
    """Each segment's part of the budget to act on."""
    lead, parts = briefing.lead_split(decision)
    if not lead.budget:
        return ""

    def given(part: Scenario) -> str:
        if not lead.is_mailed:
            return delivered(part.reach, part.frequency)
        return "–" if part is lead else significant(part.frequency or 0)

    today = briefing.split_today(decision)
    today |= {"Total": sum(today.values())} if today else {}
    rows = (
        (
            name,
            *([money(today[name], currency)] if today else []),
            money(part.budget, currency),
            given(part),
            money(part.profit, currency),
        )
        for name, part in (*parts.items(), ("Total", lead))
    )
    note = briefing.split_note(decision)
    reach = ("Pieces each" if lead.is_mailed else "Reach") + lead.period.per_test
    table = markup.table(
        ("Segment", *["Today"] * bool(today), "Budget", reach, "Extra profit"), rows
    )
    return markup.heading(briefing.split_title(decision)) + table + markup.note(note)
