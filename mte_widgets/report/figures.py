"""The report's figures: the screens' own charts, with a panel for each of the largest segments."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from ..charts.chart import Chart
from ..charts.effect import AddedChart, EffectChart
from ..charts.profit import MarginalChart, NextUnitChart, ProfitChart, curve_of
from ..charts.regions import CHARTS
from ..core.bounds import ProfitBounds
from ..core.decision.decision import Decision, decision_of, solution_of
from ..core.fit.fit import Fit
from ..core.scenarios import ProfitCurve
from ..study import Study
from .picture import figure_of

MAX_PANELS, _MOST_CELLS = 12, 6


def figures(study: Study, bounds: ProfitBounds | None) -> dict[str, Figure]:
    """Each figure that the results give, by name."""
    decision, fit, currency = study.decision, study.fit, study.currency[:8]
    names = sorted(fit.segments, key=lambda name: -fit[name].data.users)[:MAX_PANELS]
    curve = _whole_curve(decision)
    profit, next_unit = ProfitChart(), NextUnitChart()
    profit.show(decision, curve, currency=currency, bounds=bounds)

    def figure(charts: Sequence[Chart], titles: Sequence[str] = ()) -> Figure:
        for chart in charts:
            chart.stamp = profit.stamp
        note = f"The {MAX_PANELS} largest of {len(fit.segments)} segments"
        return figure_of(charts, titles or [""], note * (0 < len(titles) < len(fit.segments)))

    parts = [decision_of(solution_of(decision).part(name)) for name in names]
    marginals = [_marginal(part, _whole_curve(part), currency) for part in parts]
    found = {
        "profit": figure([profit]),
        "marginal": figure(marginals or [_marginal(decision, curve, currency)], names),
    }
    fits = [fit[name] for name in names] or [fit]
    if len(added := [chart for it in fits for chart in _added(study, it, currency)]) == len(fits):
        found["added"] = figure(added, names)
    if fit.data.has_reach:
        found["mte"] = figure([_effect(study, name, currency) for name in names or [""]], names)
    if next_unit.show(decision, curve, currency):
        found["next_unit"] = figure([next_unit])
    courses = study.data.regions.cells[:_MOST_CELLS] if study.data.regions else ()
    for name, kind in CHARTS.items():
        charts = {it.cell: kind() for it in courses}
        drawn = [
            it.cell for it in courses if charts[it.cell].show(study.data, it, study.level, currency)
        ]
        if drawn:
            found[name] = figure([charts[cell] for cell in drawn], drawn)
    return found


def _whole_curve(decision: Decision) -> ProfitCurve:
    return curve_of(decision, solution_of(decision).horizon)


def _marginal(decision: Decision, curve: ProfitCurve, currency: str) -> Chart:
    chart = MarginalChart()
    chart.show(decision, curve, currency)
    return chart


def _added(study: Study, fit: Fit, currency: str) -> list[Chart]:
    chart = AddedChart()
    return [chart] if chart.show(fit, study.level, study.truth, currency) else []


def _effect(study: Study, segment: str, currency: str) -> Chart:
    fit = study.fit.segments.get(segment, study.fit)
    others = {
        method: other.segments.get(segment, other)
        for method, other in study.overlay_fits.items()
        if isinstance(other, Fit) and method != fit.method
    }
    chart = EffectChart(full_names=True)
    chart.show(fit, study.level, study.truth, others, currency)
    return chart
