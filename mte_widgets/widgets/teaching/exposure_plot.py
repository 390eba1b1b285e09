"""`ExposurePlot`: the effect of one more exposure, and the budget per person."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np
import traitlets as t

from ...core.errors import MteError, check_type
from ...core.estimators import METHODS
from ...core.exposures import EXPOSURE_METHODS, ExposureDecision, ExposureFit, estimate_exposures
from ...core.exposures_table import ExposureTable, after
from ...core.text import money
from ...core.units import MONEY, PEOPLE, PER_THOUSAND, PERCENT
from ...io.exposures import read_exposures
from ...simulation import Truth, exposure_truths, simulate_exposures
from ...simulation.truth import check_truth
from .. import markup
from ..base import box, text
from ..charts.chart import Chart
from ..controls import Choice, NumberBox, Slider
from ..inputs_view import InputsView

_COLOURS = ("blue", "green", "pink", "sky", "red")
_RANKS = np.linspace(0.01, 0.99, 99)
_ASSUMPTION = (
    "The sequential estimate assumes that, given the number of earlier exposures, how easy a "
    "person is to reach now says nothing of the next opportunity. The naive one ignores earlier "
    "exposures. Profit counts the whole budget as spent."
)


class ExposurePlot(InputsView):
    """A curve for each number of earlier exposures, the naive one, and the best budget per person.

    `data` is a table from `read_exposures` or `simulate_exposures`, or a path or a data frame to
    read; left out, it is the paper's simulation, shown with its `truths`. Each argument is also a
    trait. `fit` and `result`, the decision, are read-only.
    """

    _INPUTS = ("data", "value", "method", "audience", "max_budget", "truths", "currency", "seed")
    data: Any = t.Any()
    value: Any = t.Any()
    method: Any = t.Any()
    audience: Any = t.Any()
    max_budget: Any = t.Any()
    truths: Any = t.Any()
    currency: Any = t.Any()
    seed: Any = t.Any()
    fit: Any = t.Any(read_only=True)
    result: Any = t.Any(read_only=True)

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
        super().__init__()
        if data is None:
            data, truths = simulate_exposures(), exposure_truths()
            value = 1500 if value is None else value
        self._table, self._warnings = text(), text()
        charts = self._build_charts()
        self._results = [charts, self._table]
        notes = text(markup.note(_ASSUMPTION))
        controls = self._build_controls()
        self._show(self._answer, controls, charts, self._warnings, box("card", self._table, notes))
        given = (data, value, method, audience, max_budget, truths, currency, seed)
        self._start(**dict(zip(self._INPUTS, given, strict=True)))

    def _build_controls(self) -> w.Widget:
        number: Any = {"limits": (0, 1e15), "unit": MONEY}
        self._value = Slider(
            "Value per conversion", 1, self._setter("value"), span=(1, 1e4), log=True, **number
        )
        self._cap = NumberBox(
            "Budget cap", None, self._setter("max_budget"), blank="No cap", **number
        )
        self._audience = NumberBox(
            "Audience", None, self._setter("audience"), unit=PEOPLE, blank="As in the test"
        )
        methods = {method: METHODS[method] for method in EXPOSURE_METHODS}
        self._method = Choice("Method", methods, "smooth", self._setter("method"))
        self._level = Choice("Curve in detail", {}, None, lambda _: self._draw_effects())
        fields = (self._value, self._audience, self._cap, self._method, self._level)
        self._track(*fields)
        return box("card", box("fields", *fields))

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
        return box("columns", box("card", effect), box("card", profit))

    def _compute(self, inputs: dict[str, Any]) -> tuple[dict[str, Any], Callable[[], None]]:
        if not isinstance(inputs["data"], ExposureTable):
            inputs["data"] = read_exposures(inputs["data"])
        if inputs["value"] is None:
            raise MteError(
                "value is None; give the profit that one conversion brings, as value=60."
            )
        check_type("currency", inputs["currency"], str, 'text, such as "$"')
        check_type("truths", inputs["truths"], (list, tuple, type(None)), "a list of Truths")
        for truth in inputs["truths"] or ():
            check_truth("An item of truths", truth)
        if self.fit and inputs["data"] is not self.data and inputs["truths"] is self.truths:
            inputs["truths"] = None  # they were the old table's
        fit = self.fit
        if fit is None or any(
            inputs[n] is not getattr(self, n) for n in ("data", "method", "seed")
        ):
            fit = estimate_exposures(inputs["data"], inputs["method"], inputs["seed"])
        decision = fit.decide(inputs["value"], inputs["audience"], inputs["max_budget"])
        return inputs, partial(self._draw, fit, decision)

    def _draw(self, fit: ExposureFit, decision: ExposureDecision) -> None:
        self.set_trait("fit", fit)
        self.set_trait("result", decision)
        currency = self.currency
        self._value.show(self.value, currency)
        self._cap.show(self.max_budget, currency)
        self._audience.show(self.audience)
        self._method.show(self.method)
        self._level.show(self._level.value, {earlier: after(earlier) for earlier in fit.fits})
        self._draw_effects()
        self._draw_profit(fit, decision)
        self._warnings.value = markup.warnings(decision.warnings)
        header, *rows = fit._table()
        self._table.value = markup.table(header, rows)
        naive = money(decision.naive_budget_per_person, currency)
        detail = f"Ignoring earlier exposures, the choice would be {naive} a person."
        self._say(decision.summary(currency), detail, "Simulated" * fit.data.simulated)

    def _draw_effects(self) -> None:
        fits, chosen = self.fit.fits, self._level.value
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

    def _picture(self) -> bytes:
        from ..charts.picture import picture

        return picture(self._effect, self._profit, note="Simulated data" * self.data.simulated)
