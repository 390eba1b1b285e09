"""`ExposurePlot`: the effect of one more exposure, and the budget per person."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np

from ...charts.chart import Chart
from ...charts.units import MONEY, PEOPLE, PER_THOUSAND, PERCENT
from ...core.errors import MteError, check_type
from ...core.estimators.methods import METHODS
from ...core.exposures.fit import (
    EXPOSURE_METHODS,
    ExposureDecision,
    ExposureFit,
    estimate_exposures,
)
from ...core.exposures.table import ExposureTable, after
from ...core.text import money, table_of
from ...io.exposures import read_exposures
from ...simulation import Truth, exposure_truths, simulate_exposures
from ...simulation.truth import check_truth
from ...study.checks import anything, instance
from ...study.reactive import Input, Result, Strict
from .. import markup
from ..base import box, text
from ..charts.chart import LiveChart
from ..controls import Choice, Foldout, NumberBox, Slider
from ..study_view import Shared
from .strict_view import StrictView

_COLOURS = ("blue", "green", "pink", "sky", "red")
_RANKS = np.linspace(0.01, 0.99, 99)
_ASSUMPTION = (
    "The sequential estimate assumes that, given the number of earlier exposures, how easy a "
    "person is to reach now says nothing of the next opportunity. The naive one ignores earlier "
    "exposures. Profit counts the whole budget as spent."
)


def _table(name: str, given: Any) -> ExposureTable:
    return given if isinstance(given, ExposureTable) else read_exposures(given)


def _truths(name: str, given: Any) -> Any:
    check_type(name, given, (list, tuple, type(None)), "a list of Truths")
    for truth in given or ():
        check_truth(f"An item of {name}", truth)
    return given


class _Exposures(Strict):
    data = Input(_table)
    value = Input(anything)
    method = Input(anything)
    audience = Input(anything)
    max_budget = Input(anything)
    truths = Input(_truths)
    currency = Input(instance(str, 'text, such as "$"'))
    seed = Input(anything)
    # The number of earlier exposures whose curve is shown in detail.
    detail = Input(anything)

    def _implied(self, given: dict[str, Any]) -> dict[str, Any]:
        return {"truths": None} if given.get("data", self.data) is not self.data else {}

    @Result
    def fit(self) -> ExposureFit:
        return estimate_exposures(self.data, self.method, self.seed)

    @Result
    def result(self) -> ExposureDecision:
        if self.value is None:
            raise MteError(
                "value is None; give the profit that one conversion brings, as value=60."
            )
        return self.fit.decide(self.value, self.audience, self.max_budget)


class ExposurePlot(StrictView):
    """Show what one more ad adds after each number of earlier ones, and the best budget per person.

    This is the paper's Appendix C. Each argument is also a trait. A value that is refused raises
    `MteError` and changes nothing.

    Args:
        data: A table from `read_exposures` or `simulation.simulate_exposures`, or a path or a data
            frame to read. Left out, it is the paper's simulation, shown with its truths.
        value: The profit from one conversion, in `currency`. It is needed whenever `data` is given.
        method: The estimator's name, as for `estimate_exposures`.
        audience: The number of people that the budget is for. Left out, it is those in the test.
        max_budget: The most that may be spent on the whole audience, or None for no cap.
        truths: The simulated `Truth` after 0, 1, 2 and more ads, to draw beside the estimates.
        currency: The sign that amounts are written with.
        seed: The seed of the posterior's draws.

    Attributes:
        fit: What `estimate_exposures` returns, with a curve for each number of ads. Read-only.
        result: The decision, with its `budget_per_person` and its `profit`. Read-only.

    Examples:
        >>> import mte_widgets as mte
        >>> plot = mte.ExposurePlot()  # the paper's simulation
        >>> round(plot.result.budget_per_person)
        4
        >>> plot.close()
    """

    data = Shared()
    value = Shared()
    method = Shared()
    audience = Shared()
    max_budget = Shared()
    truths = Shared()
    currency = Shared()
    seed = Shared()
    fit = Shared(read_only=True)
    result = Shared(read_only=True)

    def __init__(
        self,
        data: Any = None,
        value: float | None = None,
        method: str = "smooth",
        *,
        audience: float | None = None,
        max_budget: float | None = None,
        truths: Sequence[Truth] | None = None,
        currency: str = "$",
        seed: int = 0,
    ) -> None:
        if data is None:
            data, truths = simulate_exposures(), exposure_truths()
            value = 1500 if value is None else value
        state = self._state = _Exposures()
        state.update(
            data=data,
            value=value,
            method=method,
            audience=audience,
            max_budget=max_budget,
            truths=truths,
            currency=currency,
            seed=seed,
        )
        super().__init__(state)
        self._table, self._warnings = text(), text()
        charts = self._build_charts()
        self._answer.results = [charts, self._table]
        notes = text(markup.note(_ASSUMPTION))
        controls = self._build_controls()
        figures = Foldout("The figures, and what they assume", self._table, notes)
        self._show(self._answer.widget, controls, charts, self._warnings, figures)
        self._link.follow(self._draw_effects)
        self._link.follow(self._draw)

    def _build_controls(self) -> w.Widget:
        field = self._link.field
        number: Any = {"limits": (0, 1e15), "unit": MONEY}
        methods = {method: METHODS[method] for method in EXPOSURE_METHODS}
        self._level = Choice("Curve in detail", {}, None, partial(setattr, self._state, "detail"))
        fields = (
            field(Slider, "Value per conversion", "value", span=(1, 1e4), log=True, **number),
            field(NumberBox, "Audience", "audience", unit=PEOPLE, blank="As in the test"),
            field(NumberBox, "Budget cap", "max_budget", blank="No cap", **number),
            field(Choice, "Method", "method", options=methods),
        )
        return box("card", box("fields", *fields, self._level))

    def _build_charts(self) -> w.Widget:
        effect = self._effect = Chart(
            "What one more exposure adds",
            ("Share of opportunities won", PERCENT),
            ("Extra conversions per 1,000", PER_THOUSAND),
            help="Each curve is solid as far as the test went, and dotted beyond.",
        )
        self._effect_band = effect.band("", "grey")
        self._truth = effect.line("", "ink", style="dashed")
        self._naive_effect = effect.line("Naive", "orange", style="dashed")
        self._levels = [
            (effect.line("", colour, style="dotted"), effect.line("", colour))
            for colour in reversed(_COLOURS)
        ][::-1]
        profit = self._profit = Chart(
            "What a budget earns",
            ("Budget per person", MONEY),
            ("Extra profit", MONEY),
            help="profit",
        )
        self._tested = profit.rules("Tested")
        self._profit_band = profit.band("90% interval")
        self._naive_profit = profit.line("Naive", "orange", style="dashed")
        self._expected = profit.line("Sequential")
        self._best = profit.points("Recommended", marker="diamond")
        return box("columns", box("card", LiveChart(effect)), box("card", LiveChart(profit)))

    def _draw(self) -> None:
        fit, decision, currency = self.fit, self.result, self.currency
        self._draw_profit(fit, decision)
        self._warnings.value = markup.warnings(decision.warnings)
        header, *rows = table_of(fit)
        self._table.value = markup.table(header, rows)
        naive = money(decision.naive_budget_per_person, currency)
        detail = f"Ignoring earlier exposures, the choice would be {naive} a person."
        self._answer.say(decision.summary(currency), detail, "Simulated" * fit.data.simulated)

    def _draw_effects(self) -> None:
        fits = self.fit.fits
        chosen = self._state.detail if self._state.detail in fits else next(iter(fits))
        self._level.show(chosen, {earlier: after(earlier) for earlier in fits})
        self._effect.stamp = "Simulated data" * self.data.simulated
        others = [earlier for earlier in fits if earlier != chosen][: len(_COLOURS) - 1]
        shown = sorted([chosen, *others])
        for beyond, tested in self._levels:
            beyond.clear()
            tested.clear()
        for earlier, (beyond, tested) in zip(shown, self._levels, strict=False):
            edge = fits[earlier].data.tested_reach[1]
            inside, outside = edge * np.linspace(0.02, 1, 60), np.linspace(edge, 1, 40)
            tested.label = after(earlier)
            tested.set(inside, fits[earlier].mte(inside))
            beyond.set(outside, fits[earlier].mte(outside))
        self._effect_band.set(_RANKS, *fits[chosen].band(_RANKS))
        pooled = self.fit.naive.data.tested_reach[1] * np.linspace(0.02, 1, 60)
        self._naive_effect.set(pooled, self.fit.naive.mte(pooled))
        self._effect_band.label = f"90% interval {after(chosen).lower()}"
        self._truth.label = f"Simulated truth {after(chosen).lower()}"
        if chosen < len(self.truths or ()):
            self._truth.set(_RANKS, self.truths[chosen].mte(_RANKS))
        else:
            self._truth.clear()
        # A wild extrapolation must not squash the part that was tested.
        heights = np.concatenate([tested.y.ravel() for _, tested in self._levels])
        room = 0.3 * np.ptp(np.append(heights, 0))
        self._effect.draw(x=(0, 1), y_covers=(heights.min() - room, heights.max() + room))

    def _draw_profit(self, fit: ExposureFit, decision: ExposureDecision) -> None:
        top = fit.data.budgets[-1]
        budget = np.linspace(0, top, 81)
        low, high, mean, naive = (
            decision.audience * (decision.value * lift - budget)
            for lift in (*fit.band(budget), fit.lift(budget), fit.naive_lift(budget))
        )
        self._tested.set(fit.data.budgets)
        self._profit_band.set(budget, low, high)
        self._expected.set(budget, mean)
        self._naive_profit.set(budget, naive)
        self._best.set(decision.budget_per_person, decision.profit)
        self._profit.draw(x=(0, top), currency=self.currency)
