"""A decision's charts: profit along the budget, and what the next money buys and returns."""

from __future__ import annotations

import numpy as np

from ..core.bounds import ProfitBounds
from ..core.decision.decision import Decision, solution_of
from ..core.delivery.costs import Cost
from ..core.delivery.curve import DeliveryCurve
from ..core.readouts import figures as readouts
from ..core.readouts.measurements import measured_profit
from ..core.scenarios import ProfitCurve, Scenario
from ..core.text import money, percent
from ..simulation import DeliveredTruth, Truth
from .chart import Chart
from .units import MONEY, NUMBER, PERCENT

AXES = {"budget": "Budget", "reach": "Reach"}
# The first money can return so much that a chart of it would flatten the crossing at 1.
_MOST_RETURN = 4.0


def in_view(curve: ProfitCurve, decision: Decision, what_if: Scenario | None = None) -> slice:
    """The points that matter: those before losses, or a steep cost's tail, flatten the peak."""
    loss = max(curve.high.max(), 0.0, decision.budget / 4) or -curve.profit.min() / 4
    shown = max(it.budget for it in solution_of(decision).budgets.values())
    budget = max(shown, what_if.budget if what_if else 0.0)
    last = np.flatnonzero((curve.profit >= -loss) | (curve.budget <= budget)).max(initial=0)
    return slice(max(last + 2, 10))


def curve_of(decision: Decision, top: float) -> ProfitCurve:
    """The profit curve up to `top`: few points for speed, or more if only its start is in view."""
    curve = solution_of(decision).curve(top, 61)
    return solution_of(decision).curve(top, 301) if in_view(curve, decision).stop < 20 else curve


def _end(decision: Decision, curve: ProfitCurve) -> float:
    """Where a budget axis must stop. A given cost's end would move it with every slider step."""
    is_fitted = solution_of(decision).market.fitted or isinstance(decision.cost, DeliveryCurve)
    return max(float(curve.budget[-1]), decision.current_budget or 0) if is_fitted else np.inf


def _axis_label(axis: str, decision: Decision) -> str:
    period = solution_of(decision).terms.period
    return AXES[axis] + (period.per if axis == "budget" else period.per_test)


class ProfitChart(Chart):
    """Expected profit and its band, with the cells' results, two budgets, the cap and bounds."""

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
        self.measured = self.results()
        self._what_if = self.points("What if", "green", marker="diamond", size=120)
        looks = {
            "Best guess": ("pink", "diamond", 120),
            "Today": ("ink", "square", 110),
            "Best budget": ("pink", "diamond", 170),
            "Recommended": ("pink", "diamond", 170),
        }
        self._budgets = {
            name: self.points(name, colour, marker=marker, size=size)
            for name, (colour, marker, size) in looks.items()
        }

    def show(
        self,
        decision: Decision,
        curve: ProfitCurve,
        *,
        currency: str,
        bounds: ProfitBounds | None,
        axis: str = "budget",
        what_if: Scenario | None = None,
        truth: Truth | None = None,
    ) -> None:
        """Draw `curve` against `axis`, one of AXES; results without reach have only the budget."""
        axis = "budget" if curve.reach is None else axis
        self.x.label = _axis_label(axis, decision)
        self.x.unit = MONEY if axis == "budget" else PERCENT
        self.y.label = f"Extra profit{solution_of(decision).terms.period.per}"
        self.title = f"Profit at each {axis}"
        self.stamp = "Simulated data" * decision.fit.data.simulated
        whole = "audience" if decision.fit.data.has_people else "market"
        conditions = solution_of(decision).market.conditions
        ahead = " and period" * bool(conditions.clause)
        measured = measured_profit(decision, axis)
        self.measured.set(measured, decision.level, note=f", scaled to the {whole}{ahead}")
        self._band.label = f"{percent(decision.level)} band"
        x, kept = getattr(curve, axis), in_view(curve, decision, what_if)
        self.profit.set(x, curve.profit)
        self._band.set(x, curve.low, curve.high)
        shown = solution_of(decision).budgets
        marked = [(series, shown.get(name)) for name, series in self._budgets.items()]
        for point, it in (*marked, (self._what_if, what_if)):
            point.set(getattr(it, axis, []), getattr(it, "profit", []))
        for series, end in zip(self._bounds, ("low", "high"), strict=True):
            series.set(getattr(bounds, axis, []), getattr(bounds, end, []))
        members, (demand, price) = solution_of(decision).members, conditions
        if isinstance(truth, DeliveredTruth):
            added = members * truth.added(curve.budget / (members * price))
            self._truth.set(x, decision.value * demand * added - curve.budget)
        elif truth is None or curve.reach is None or not isinstance(decision.cost, Cost):
            self._truth.clear()
        else:
            economics = (decision.value * demand / price, decision.cost, members)
            self._truth.set(x, price * truth.profit(curve.reach, *economics))
        last = max(x[kept].max(), *measured.x, *(getattr(it, axis) for it in shown.values()))
        span = self.x.cover(0, last, 1 if axis == "reach" else _end(decision, curve))
        cells = readouts.tested_budgets(decision)
        if axis == "reach" and len(cells):
            cells = readouts.tested_reach(decision)
        self._untested.set(readouts.untested(cells, span[1]))
        cap = decision.max_budget
        capped = cap is not None and cap < np.interp(span[1], x, curve.budget)
        self._over_cap.set([np.interp(cap or 0, curve.budget, x), span[1]] if capped else [])
        low = min(curve.low[kept].min(), *measured.low, *(it.profit for it in shown.values()))
        high = max([curve.high[kept].max(), *measured.high])
        if bounds is not None:
            room = high - low
            low = max(min(low, bounds.low.min()), low - room / 2)
            high = min(max(high, bounds.high.max()), high + room)
        self.draw(x=span, y_covers=(low, high), currency=currency)


class MarginalChart(Chart):
    """What the next person reached, or the next unit of money, brings in and costs."""

    def __init__(self) -> None:
        super().__init__(
            "",
            ("Reach", PERCENT),
            ("", MONEY),
            height=240,
            help="Marginal value against marginal cost. Profit grows while value is higher.",
        )
        self._best = self.rules("Most profitable", "ink")
        self.zero_line()
        self._band = self.band("")
        self._cost = self.line("", "red", style="dashed")
        self.value = self.line("")

    def show(self, decision: Decision, curve: ProfitCurve, currency: str) -> None:
        """Draw the two marginals."""
        axis = "budget" if readouts.by_money(decision) else "reach"
        x, kept = getattr(curve, axis), in_view(curve, decision)
        if axis == "budget":
            one = money(1, currency)
            self.title, self.y.label = f"Is the next {one} worth spending?", f"Per {one} spent"
            self._cost.label, self.value.label = "What it costs", "What it brings in"
            value, cost = curve.marginal_return, np.ones_like(x)
            span = self.x.cover(0, x[kept].max(), _end(decision, curve))
        else:
            self.title, self.y.label = "Is the next person worth reaching?", "Per person reached"
            self._cost.label, self.value.label = "What they cost", "What they bring in"
            value, cost = np.asarray(curve.marginal_value), np.asarray(curve.marginal_cost)
            span = self.x.cover(0, min(1.5 * x[kept].max(), 1), 1)
        self.x.label = _axis_label(axis, decision)
        self.x.unit = MONEY if axis == "budget" else PERCENT
        budgets, *band = solution_of(decision).marginal_band(curve.budget[-1], len(x))
        low, high = (cost[1:] * np.interp(curve.budget[1:], budgets, end) for end in band)
        self._band.label = f"{percent(decision.level)} band"
        self._band.set(x[1:], low, high)
        self.value.set(x[1:], value[1:])
        self._cost.set(x[1:], cost[1:])
        self._best.set([getattr(decision, axis)])
        # A steep cost may leave the chart, so that it does not flatten the value.
        values = np.append(self.value.y[0, self.value.x <= span[1]], 0.0)
        costs = np.append(self._cost.y[0, self._cost.x <= span[1]], 0.0)
        top = max(values.max(), min(costs.max(), 2 * max(values.max(), np.median(costs))))
        ends = np.append(self._band.y[:, self._band.x <= span[1]], 0.0)
        top = max(top, min(ends.max(), 1.5 * top))
        top = min(top, _MOST_RETURN) if axis == "budget" else top
        self.draw(
            x=span, y_covers=(min(values.min(), max(ends.min(), -top)), top), currency=currency
        )


class NextUnitChart(Chart):
    """The ads that one more unit of money buys: first views, and repeats."""

    def __init__(self) -> None:
        about = "Each new person sees a first ad. The other ads go to people already reached."
        super().__init__("", ("Budget", MONEY), ("Ads bought", NUMBER), height=240, help=about)
        self._best = self.rules("Most profitable", "ink")
        self.repeats = self.line("Repeat views", "orange", style="dashed")
        self.new = self.line("New people", "green")

    def show(self, decision: Decision, curve: ProfitCurve, currency: str) -> bool:
        """Draw both, and say whether the results give them."""
        found = readouts.next_unit(curve, solution_of(decision).members)
        if found is None or not len(found[0]) or decision.fit.data.assigned_doses:
            return False
        budget, new, repeats = found
        self.title = f"What the next {money(1, currency)} buys"
        self.x.label = _axis_label("budget", decision)
        self.new.set(budget, new)
        self.repeats.set(budget, repeats)
        self._best.set([decision.budget])
        span = self.x.cover(0, curve.budget[in_view(curve, decision)].max(), _end(decision, curve))
        self.draw(x=span, currency=currency)
        return True
