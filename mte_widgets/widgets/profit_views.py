"""Pictures of a decision: profit along the budget, and marginal value against marginal cost."""

from __future__ import annotations

import numpy as np

from ..core.bounds import ProfitBounds
from ..core.costs import Cost
from ..core.decision import Decision
from ..core.errors import MteError
from ..core.scenarios import ProfitCurve, Scenario
from ..core.text import chance, money, people, percent
from ..simulation import Truth
from . import markup
from .chart import Chart
from .units import MONEY, PERCENT

AXES = {"budget": "Budget", "reach": "Reach"}
_PROFIT_HELP = f"{markup.TERMS['profit']} {markup.TERMS['interval']}"


def in_view(curve: ProfitCurve, decision: Decision, what_if: Scenario | None = None) -> slice:
    """The points that matter: those before losses, or a steep cost's tail, flatten the peak."""
    loss = max(curve.high.max(), 0.0, decision.budget / 4) or -curve.profit.min() / 4
    reach = max(decision.reach, what_if.reach if what_if else 0.0)
    last = np.flatnonzero((curve.profit >= -loss) | (curve.reach <= reach)).max(initial=0)
    return slice(max(last + 2, 10))


def curve_of(decision: Decision) -> ProfitCurve:
    """The profit curve: few points for speed, or more when only its start is in view."""
    curve = decision.curve(61)
    return decision.curve(301) if in_view(curve, decision).stop < 20 else curve


class ProfitChart(Chart):
    """Expected profit and its band, with the best budget, a what-if, the cap and bounds."""

    def __init__(self) -> None:
        y = ("Extra profit", MONEY)
        super().__init__("Profit at each budget", ("Budget", MONEY), y, height=320, help="profit")
        self._untested = self.shade("Not tested")
        self._over_cap = self.shade("Over the cap", "red")
        self.zero_line()
        self._bounds = self.limits()
        self._band = self.band("")
        self._truth = self.line("Simulated truth", "ink", style="dashed", thin=True)
        self.profit = self.line("Expected profit")
        self._what_if = self.points("What if", "green", marker="diamond", size=120)
        self._best = self.points("Best budget", size=150)

    def show(
        self,
        decision: Decision,
        curve: ProfitCurve,
        *,
        axis: str,
        currency: str,
        what_if: Scenario | None,
        truth: Truth | None,
        bounds: ProfitBounds | None,
    ) -> None:
        """Draw `curve` against `axis`, one of AXES."""
        self.x.label, self.x.unit = AXES[axis], MONEY if axis == "budget" else PERCENT
        self.title = f"Profit at each {axis}"
        self._band.label = f"{percent(decision.level)} band"
        x, kept = getattr(curve, axis), in_view(curve, decision, what_if)
        self.profit.set(x, curve.profit)
        self._band.set(x, curve.low, curve.high)
        self._best.set([getattr(decision, axis)], [decision.profit])
        self._what_if.set(getattr(what_if, axis, []), getattr(what_if, "profit", []))
        for series, end in zip(self._bounds, ("low", "high"), strict=True):
            series.set(getattr(bounds, axis, []), getattr(bounds, end, []))
        if truth is None or not isinstance(decision.cost, Cost):
            self._truth.clear()
        else:
            economics = (decision.value, decision.cost, decision.audience)
            self._truth.set(x, truth.profit(curve.reach, *economics))
        span = self.x.cover(0, x[kept].max(), 1 if axis == "reach" else np.inf)
        tested = np.interp(decision.fit.data.tested_reach[1], curve.reach, x, right=np.inf)
        self._untested.set([tested, span[1]] if tested < span[1] and not decision.segments else [])
        cap = decision.max_budget
        capped = cap is not None and cap < np.interp(span[1], x, curve.budget)
        self._over_cap.set([np.interp(cap or 0, curve.budget, x), span[1]] if capped else [])
        low, high = curve.low[kept].min(), curve.high[kept].max()
        if bounds is not None:
            room = high - low
            low = max(min(low, bounds.low.min()), low - room / 2)
            high = min(max(high, bounds.high.max()), high + room)
        self.draw(x=span, y_covers=(low, high), currency=currency)


class MarginalChart(Chart):
    """What the next person reached brings in, and what reaching them costs."""

    def __init__(self) -> None:
        super().__init__(
            "Is the next person worth reaching?",
            ("Reach", PERCENT),
            ("Per person reached", MONEY),
            height=240,
            help="Marginal value against marginal cost. Profit grows while value is higher.",
        )
        self._best = self.rules("Best reach", "ink")
        self.zero_line()
        self._cost = self.line("What they cost", "red", style="dashed")
        self.value = self.line("What they bring in")

    def show(self, decision: Decision, curve: ProfitCurve, currency: str) -> None:
        """Draw the two marginals."""
        self.value.set(curve.reach[1:], curve.marginal_value[1:])
        self._cost.set(curve.reach[1:], curve.marginal_cost[1:])
        self._best.set([decision.reach])
        span = self.x.cover(0, min(1.5 * curve.reach[in_view(curve, decision)].max(), 1), 1)
        # A steep cost may leave the chart, so that it does not flatten the value.
        values = np.append(self.value.y[0, self.value.x <= span[1]], 0.0)
        costs = np.append(self._cost.y[0, self._cost.x <= span[1]], 0.0)
        top = max(values.max(), min(costs.max(), 2 * max(values.max(), np.median(costs))))
        self.draw(x=span, y_covers=(values.min(), top), currency=currency)


def decision_figures(decision: Decision, currency: str) -> str:
    """Tiles for the budget, its reach, its profit and its risk."""
    low, high = (money(end, currency) for end in (decision.low, decision.high))
    capped = decision.max_budget is not None and decision.budget >= decision.max_budget * 0.9999
    spends = bool(decision.budget)
    odds = chance(decision.chance_of_profit) if spends else "–"
    reached = f"{people(decision.reach * decision.audience)} people"
    return markup.figures(
        [
            ("Budget", money(decision.budget, currency), "held at your cap" * capped, ""),
            ("Reach", percent(decision.reach), reached, "reach"),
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
    return markup.sentence(
        f"{money(other.budget, currency)} reaches {percent(other.reach)}, for an expected "
        f"extra profit of {money(other.profit, currency)}: {versus}.{odds}"
    )


def split_table(decision: Decision, currency: str) -> str:
    """Each segment's part of the budget."""
    rows = (
        (name, money(part.budget, currency), percent(part.reach), money(part.profit, currency))
        for name, part in (*decision.segments.items(), ("Total", decision))
    )
    table = markup.table(("Segment", "Budget", "Reach", "Extra profit"), rows)
    return markup.heading("The split across segments") + table
