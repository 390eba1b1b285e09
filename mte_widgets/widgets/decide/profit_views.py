"""A decision in figures and sentences."""

from __future__ import annotations

from ...core.decision import Decision
from ...core.errors import MteError
from ...core.scenarios import Scenario
from ...core.text import chance, delivered, money, people, percent, significant
from .. import markup

_PROFIT_HELP = f"{markup.TERMS['profit']} {markup.TERMS['interval']}"


def decision_figures(decision: Decision, currency: str) -> str:
    """Tiles for the budget, its reach and frequency, its profit and its risk."""
    low, high = (money(end, currency) for end in (decision.low, decision.high))
    capped = decision.max_budget is not None and decision.budget >= decision.max_budget * 0.9999
    spends = bool(decision.budget)
    odds = chance(decision.chance_of_profit) if spends else "–"
    delivery: list[markup.Tile] = []
    if (reach := decision.reach) is not None:
        reached = f"{people(reach * decision.audience)} people"
        delivery.append(("Reach", percent(reach), reached, "reach"))
    if decision.frequency:
        ads = significant(decision.frequency, 2)
        delivery.append(("Frequency", ads, "ads per person reached", "frequency"))
    return markup.figures(
        [
            ("Budget", money(decision.budget, currency), "held at your cap" * capped, ""),
            *delivery,
            (
                "Extra profit",
                money(decision.profit, currency),
                f"{low} to {high}" * spends,
                _PROFIT_HELP,
            ),
            ("Chance of a profit", odds, "nothing is spent" * (not spends), ""),
        ]
    )


def what_if(other: Scenario | MteError | None, decision: Decision, currency: str) -> str:
    """What another budget would do against the best one, or why it cannot be spent."""
    if not isinstance(other, Scenario):
        return markup.problem(f"The what-if {other}" if other else "")
    gap = decision.profit - other.profit
    versus = f"{money(abs(gap), currency)} {'less' if gap >= 0 else 'more'} than the recommendation"
    odds = f" Chance of a profit: {chance(other.chance_of_profit)}." if other.budget else ""
    buys = (
        "gives"
        if other.reach is None
        else f"reaches {delivered(other.reach, other.frequency)}, for"
    )
    return markup.sentence(
        f"{money(other.budget, currency)} {buys} an expected "
        f"extra profit of {money(other.profit, currency)}: {versus}.{odds}"
    )


def split_table(decision: Decision, currency: str) -> str:
    """Each segment's part of the budget."""
    rows = (
        (
            name,
            money(part.budget, currency),
            delivered(part.reach, part.frequency),
            money(part.profit, currency),
        )
        for name, part in (*decision.segments.items(), ("Total", decision))
    )
    table = markup.table(("Segment", "Budget", "Reach", "Extra profit"), rows)
    return markup.heading("The split across segments") + table
