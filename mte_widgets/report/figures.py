"""The static figures: in the report, and in place of a widget where none can run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core import readouts
from ..core.bounds import ProfitBounds
from ..core.costs import Cost
from ..core.decision import Decision
from ..core.design import Plan
from ..core.errors import Array
from ..core.estimators import METHODS
from ..core.fit import Fit
from ..core.text import money, percent, significant
from ..simulation import Truth
from .canvas import COLOURS, label_axis, legend, new_figure, png, title

__all__ = ["design_figure", "marginal_figure", "mte_figure", "new_figure", "png", "profit_figure"]

MAX_PANELS = 12
_MULTIPLES = ((1e9, "bn"), (1e6, "M"), (1, ""))
_RANKS = 0.002 + 0.996 * np.linspace(0, 1, 121) ** 1.5
_OVERLAYS = (("green", "-."), ("pink", ":"), ("red", (0, (6, 2))), ("sky", (0, (3, 1, 1, 1, 1, 1))))


def mte_figure(
    fit: Fit,
    truth: Truth | None = None,
    overlays: Mapping[str, Any] | None = None,
    level: float = 0.9,
) -> Figure:
    """The MTE with its band and the tested reach; a panel for each of the largest segments.

    Results without reach get the total effect at each spend instead.
    """
    if not fit.data.has_reach:
        return _spend_figure(fit, level)
    figure, panels = _panels(fit)
    others = {method: it for method, it in (overlays or {}).items() if isinstance(it, Fit)}
    others.pop(fit.method, None)
    for ax, name, part in panels:
        ranks = _RANKS * readouts.last_reach(part)
        _band(ax, ranks, part.mte(ranks), *part.band(ranks, level), "Estimated effect", level)
        if truth is not None:
            look: Any = {"color": COLOURS["ink"], "ls": "--", "lw": 1.2}
            ax.plot(ranks, truth.mte(ranks), label="Simulated truth", **look)
        for (method, other), (colour, dashes) in zip(others.items(), cycle(_OVERLAYS)):
            curve = other.segments.get(name, other).mte(_RANKS)
            # A wild rival must not squash the estimate.
            ax.set_ylim(ax.get_ylim())
            ax.plot(_RANKS, curve, color=COLOURS[colour], ls=dashes, label=METHODS[method])
        reach = np.array([arm.reach for arm in part.data.test_arms])
        ax.plot(reach, part.mte(reach), "o", color=COLOURS["blue"], label="A cell's reach")
        _untested(ax, np.array(part.data.tested_reach), 1)
        ax.set_xlim(0, 1)
        label_axis(ax.xaxis, "Reach, from the easiest person to the hardest", percent)
        _label_effect(ax, fit)
    return _finished(figure, fit)


def _spend_figure(fit: Fit, level: float) -> Figure:
    figure, panels = _panels(fit)
    for ax, _, part in panels:
        if (curve := readouts.spend_curve(part, level)) is not None:
            _band(ax, *curve[:4], "Estimated effect", level)
            added = np.interp(curve.cells, curve.spend, curve.mean)
            ax.plot(curve.cells, added, "o", color=COLOURS["blue"], label="A cell's spend")
            _untested(ax, curve.cells, curve.spend[-1])
            ax.set_xlim(0, curve.spend[-1])
        label_axis(ax.xaxis, "Spend per 1,000 people", lambda x: significant(1000 * x, 4))
        _label_effect(ax, fit)
    return _finished(figure, fit)


def _label_effect(ax: Axes, fit: Fit) -> None:
    what = "outcome" if fit.data.outcome == "continuous" else "conversions"
    label_axis(ax.yaxis, f"Extra {what} per 1,000", lambda y: significant(1000 * y, 4))


def profit_figure(
    decision: Decision, currency: str = "$", bounds: ProfitBounds | None = None
) -> Figure:
    """Expected profit against budget, with its band, the recommendation and the cap."""
    figure, (ax,) = new_figure()
    curve = decision.curve(301)
    shown = _worth_showing(decision, curve.budget)
    budget = curve.budget[shown]
    band = (curve.profit[shown], curve.low[shown], curve.high[shown])
    _band(ax, budget, *band, "Expected profit", decision.level)
    if bounds is not None:
        ax.set_ylim(ax.get_ylim())
        for edge in (bounds.low, bounds.high):
            ax.plot(bounds.budget, edge, color=COLOURS["green"], ls="-.", lw=1.1, label="Bounds")
    _recommended(ax, decision.budget, decision.profit)
    if decision.max_budget is not None and decision.max_budget <= budget[-1]:
        ax.axvline(decision.max_budget, color=COLOURS["red"], ls=":", label="Budget cap")
    cells = readouts.tested_budgets(decision)
    for cell in cells[cells <= budget[-1]]:
        ax.axvline(cell, color=COLOURS["grey"], ls=":", lw=1.2, label="Tested")
    _untested(ax, cells, budget[-1])
    ax.set_xlim(0, budget[-1])
    label_axis(ax.xaxis, "Budget", _money(currency), ticks=4)
    label_axis(ax.yaxis, "Extra profit, after the budget", _money(currency))
    return _finished(figure, decision.fit)


def marginal_figure(decision: Decision, currency: str = "$") -> Figure:
    """What the next person reached, or the next unit of money, is worth against what it costs."""
    figure, panels = _panels(decision.fit)
    segments = {it.name or "": it for it in decision._market.segments}
    one = money(1, currency[:8])
    for ax, name, _ in panels:
        segment, part = segments[name], decision.segments.get(name, decision)
        tested = float(segment.spend(min(max(segment.cells[-1], 0.01), segment.top)))
        last = max(1.25 * segment.audience * tested, 3 * part.budget)
        level = segment.ladder(last, 121)[1:]
        reach = segment.reach(level)
        value, price = segment.marginals(level, reach, decision.value)
        if readouts.by_money(decision) or reach is None or price is None:
            x, best, price = segment.audience * segment.spend(level), part.budget, 1 + 0 * level
            names = f"Value of the next {one}", "Its cost", f"Money per {one} spent"
            label_axis(ax.xaxis, "Budget", _money(currency), ticks=4)
            top = max(min(1.1 * value.max(), readouts.MOST_RETURN), 1.3)
        else:
            x, best, value = reach, part.reach or 0, value * price
            names = "Value of the next person", "Cost of reaching them", "Money per person"
            label_axis(ax.xaxis, "Reach", percent)
            # Either curve may shoot up at one end, far from where the two cross.
            top = 1.3 * max(np.quantile(value, 0.9), np.quantile(price, 0.6))
        ax.axhline(0, color=COLOURS["grey"], lw=0.9)
        ax.plot(x, value, color=COLOURS["blue"], lw=2, label=names[0])
        ax.plot(x, price, color=COLOURS["red"], ls="--", label=names[1])
        ax.axvline(best, color=COLOURS["orange"], label="Recommended", clip_on=False, zorder=5)
        ax.set(xlim=(0, x[-1]), ylim=(min(0, 1.1 * np.quantile(value, 0.02)), top))
        label_axis(ax.yaxis, names[2], _money(currency))
    return _finished(figure, decision.fit)


def next_unit_figure(decision: Decision, currency: str = "$") -> Figure | None:
    """The new people and the repeat views that one more unit of money buys, where that is known."""
    curve = decision.curve(301)
    if (found := readouts.next_unit(curve, decision.audience)) is None:
        return None
    figure, (ax,) = new_figure()
    look: Any = {"colors": [COLOURS["green"], COLOURS["sky"]], "alpha": 0.6, "lw": 0}
    ax.stackplot(*found, labels=["New people", "Repeat views"], **look)
    ax.axvline(decision.budget, color=COLOURS["orange"], label="Recommended", clip_on=False)
    ax.set_xlim(0, curve.budget[_worth_showing(decision, curve.budget)][-1])
    label_axis(ax.xaxis, "Budget", _money(currency), ticks=4)
    label_axis(ax.yaxis, f"Ads that the next {money(1, currency[:8])} buys", significant)
    return _finished(figure, decision.fit)


def design_figure(plan: Plan, cost: Cost, currency: str = "$") -> Figure:
    """The audience as a mosaic of the cells' groups, beside the cells on the cost curve."""
    figure, (mosaic, ax) = new_figure(2)
    width = np.array(plan.design.shares)
    middle, tested = width.cumsum() - width / 2, np.array(plan.design.test_shares)
    groups = (
        ("Exposed", tested * plan.reach, 0, "blue", 1),
        ("Unexposed", tested * (1 - plan.reach), tested * plan.reach, "sky", 0.45),
        ("Holdout", 1 - tested, tested, "grey", 0.45),
    )
    for label, height, bottom, colour, alpha in groups:
        look: Any = {"color": COLOURS[colour], "alpha": alpha, "edgecolor": COLOURS["paper"]}
        mosaic.bar(middle, height, width, bottom=bottom, label=label, **look)
    label_axis(mosaic.xaxis, "Cell (width: share of audience)", str)
    mosaic.set_xticks(middle, [str(i + 1) for i in range(len(width))])
    label_axis(mosaic.yaxis, "Share of the cell", percent)
    mosaic.set(xlim=(0, 1), ylim=(0, 1))
    mosaic.grid(False)

    reach = np.linspace(0, cost.max_reach, 101)
    ax.plot(reach, cost(reach), color=COLOURS["ink"], label="Cost curve")
    ax.plot(plan.reach, cost(plan.reach), "o", color=COLOURS["orange"], label="Cells")
    for i, at in enumerate(plan.reach):
        place: Any = {"xytext": (-8, 5), "textcoords": "offset points", "color": COLOURS["ink"]}
        ax.annotate(str(i + 1), (at, float(cost(at))), **place)
    label_axis(ax.xaxis, "Reach", percent)
    label_axis(ax.yaxis, "Budget per test user", _money(currency))
    legend(figure)
    return figure


def _panels(fit: Fit) -> tuple[Figure, list[tuple[Axes, str, Fit]]]:
    """A figure with one panel for the fit, or a named one for each of its largest segments."""
    names = sorted(fit.segments, key=lambda name: -fit[name].data.users)[:MAX_PANELS]
    figure, axes = new_figure(len(names) or 1)
    if not names:
        return figure, [(axes[0], "", fit)]
    for ax, name in zip(axes, names, strict=True):
        title(ax, name)
    return figure, [(ax, name, fit[name]) for ax, name in zip(axes, names, strict=True)]


def _money(currency: str) -> Callable[[float], str]:
    def write(amount: float) -> str:
        size, letters = next(it for it in _MULTIPLES if abs(amount) >= it[0] or it[0] == 1)
        return money(amount / size, currency[:8], 4) + letters

    return write


def _worth_showing(decision: Decision, budget: Array) -> Any:
    """The points up to well past the recommendation; far greater losses would hide its peak."""
    tested = budget <= 1.25 * max(readouts.tested_budgets(decision), default=np.inf)
    best = decision.budget
    near = (budget <= 3 * best) | (tested & (budget <= 8 * (best or np.inf)))
    return np.arange(min(max(near.sum() + 1, 12), len(budget)))


def _band(
    ax: Axes, x: Array, mean: Array, low: Array, high: Array, name: str, level: float
) -> None:
    ax.axhline(0, color=COLOURS["grey"], lw=0.9)
    ax.plot(x, mean, color=COLOURS["blue"], lw=2, label=name)
    label = f"{percent(level)} interval"
    ax.fill_between(x, low, high, color=COLOURS["blue"], alpha=0.2, lw=0, label=label)


def _recommended(ax: Axes, x: float, y: float) -> None:
    ax.plot(x, y, "D", color=COLOURS["orange"], ms=8, label="Recommended", clip_on=False, zorder=5)


def _untested(ax: Axes, cells: Array, end: float) -> None:
    for start, stop in readouts.untested(cells, end):
        ax.axvspan(start, stop, color=COLOURS["grey"], alpha=0.14, lw=0, label="Not tested")


def _finished(figure: Figure, fit: Fit) -> Figure:
    legend(figure)
    notes = ["Simulated data"] * fit.data.simulated
    if len(figure.axes) == MAX_PANELS < len(fit.segments):
        notes.append(f"The {MAX_PANELS} largest of {len(fit.segments)} segments")
    if notes:
        figure.suptitle(". ".join(notes), x=0.99, ha="right", size=9, color=COLOURS["grey"])
    return figure
