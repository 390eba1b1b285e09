"""`SimulationLab`: repeat a test under a known truth, and see how each method does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np

from ...charts.chart import Chart
from ...charts.units import MONEY, PEOPLE, PER_THOUSAND, PERCENT
from ...core.delivery.costs import Cost, PowerCost
from ...core.errors import MteError
from ...core.estimators.methods import ESTIMATORS, METHODS
from ...core.text import money, people, per_thousand, percent
from ...simulation import (
    DELIVERED_TRUTHS,
    PAPER_TRUTHS,
    TRUTHS,
    Cells,
    DeliveredTruth,
    Truth,
    lab,
    named_truth,
)
from ...simulation.truth import check_truth
from ...study.checks import anything
from ...study.reactive import Input, Result, Strict
from .. import markup
from ..base import box, set_visible, text
from ..charts.chart import LiveChart
from ..controls import Action, Check, Choice, Slider
from ..pacing import DropQueued
from ..study_view import Shared
from .strict_view import StrictView

_MAX_CELLS = 8
_MENU = {**TRUTHS, **DELIVERED_TRUTHS} | {
    name: f"The paper's {PAPER_TRUTHS[name]}" for name in ("dgp1", "dgp2", "appendix_g")
}


def _short(method: str) -> str:
    return ESTIMATORS[method].title


def _truth(name: str, given: Any) -> Truth:
    truth = named_truth(given) if isinstance(given, str) else given
    check_truth(name, truth)
    return truth


def _reach(name: str, given: Any) -> Sequence[float]:
    reach = Cells(given).reach
    if len(reach) > _MAX_CELLS:
        raise MteError(f"{name} has {len(reach)} cells; the lab takes up to {_MAX_CELLS}.")
    return reach


def _methods(name: str, given: Any) -> tuple[str, ...]:
    return tuple(given) if isinstance(given, list | tuple) else (given,)


class _Lab(Strict):
    truth = Input(_truth)
    reach = Input(_reach)
    size = Input(anything)
    methods = Input(_methods)
    value = Input(anything)
    cost = Input(anything)
    samples = Input(anything)
    seed = Input(anything)
    # The method whose tests the charts show.
    charted = Input(anything)

    @Result
    def cost_in_use(self) -> Cost:
        return lab.usual_cost(self.truth) if self.cost is None else self.cost

    @Result
    def trial(self) -> lab.Trial:
        test = (self.truth, self.reach, self.size, self.cost_in_use, self.value)
        return lab.run_trial(*test, self.methods, self.samples, self.seed)

    @Result
    def result(self) -> Any:
        return self.trial.rows


class SimulationLab(StrictView):
    """Repeat a simulated test under a known truth, and see what each method loses.

    Each argument is also a trait. A value that is refused raises `MteError` and changes nothing.

    Args:
        truth: A `Truth`, or the name of one, as for `simulation.named_truth`.
        reach: The reach of each of up to eight cells, from 0 to 1. The cells are equal, and each
            has a holdout of 30%.
        size: The number of people in one test.
        methods: The names of the estimators to compare.
        value: The profit from one conversion, in dollars.
        cost: The cost curve, in dollars per person. Left out, it is one that suits the truth.
        samples: The number of tests to simulate.
        seed: The seed of their noise.

    Attributes:
        result: The data frame that `monte_carlo` gives for these inputs, with a row for each test
            and method. Read-only.

    Examples:
        >>> import mte_widgets as mte
        >>> lab = mte.SimulationLab("fading", methods=["direct"], samples=20)
        >>> len(lab.result), round(float(lab.result.best_reach[0]), 2)
        (20, 0.42)
        >>> lab.close()
    """

    truth = Shared()
    reach = Shared()
    size = Shared()
    methods = Shared()
    value = Shared()
    cost = Shared()
    samples = Shared()
    seed = Shared()
    result = Shared(read_only=True)

    def __init__(
        self,
        truth: Truth | str = "fading",
        reach: Sequence[float] = (0.15, 0.45, 0.8),
        size: float = 1_000_000,
        methods: Sequence[str] = ("smooth", "polynomial", "direct"),
        *,
        value: float = 60,
        cost: Cost | None = None,
        samples: int = 200,
        seed: int = 0,
    ) -> None:
        state = self._state = _Lab()
        state.update(
            truth=truth,
            reach=reach,
            size=size,
            methods=methods,
            value=value,
            cost=cost,
            samples=samples,
            seed=seed,
        )
        super().__init__(state)
        # The truth that the handles were first placed on, and the last one that they made.
        self._undragged: Any = None
        self._dragged: Truth | None = None
        self._table, self._rules = text(), text()
        self._shown = Choice("Method in the charts", {}, None, partial(setattr, state, "charted"))
        charts = self._build_charts()
        self._answer.results = [charts, self._table]
        losses = box(
            "card snug", text(markup.heading("What each method loses")), self._table, self._rules
        )
        self._show(self._answer.widget, self._build_controls(), charts, losses)
        for draw in (self._draw_controls, self._draw_charts, self._draw_losses):
            self._link.follow(draw)

    def _build_charts(self) -> w.Widget:
        effect = self._effect = Chart(
            "Estimates around the truth",
            ("Reach", PERCENT),
            ("Extra conversions per 1,000", PER_THOUSAND),
            height=240,
            help="effect",
        )
        self._cell_marks = effect.rules("A cell's reach")
        self._estimates = effect.line("One test's estimate", faint=True)
        self._true_effect = effect.line("Truth", "ink", style="dashed")
        self._handles = effect.points("Drag to reshape", "green", size=150)
        live, self._following = LiveChart(effect), self._paced(self._follow, DropQueued)
        live.marks[self._handles].on_drag(self._following, self._paced(self._rerun))
        profit = self._profit = Chart(
            "What the choices earn",
            ("Reach", PERCENT),
            ("Profit per million people", MONEY),
            height=240,
            help="profit",
        )
        self._true_profit = profit.line("Truth", "ink", style="dashed")
        self._choices = profit.points("One test's choice", "blue", size=50)
        self._best = profit.points("Best", marker="diamond")
        return box("columns", box("card snug", live), box("card snug", LiveChart(profit)))

    def _build_controls(self) -> w.Widget:
        self._truths = Choice("True curve", {}, None, self._pick_truth)
        counts = {count: str(count) for count in range(1, _MAX_CELLS + 1)}
        self._count = Choice("Cells", counts, 1, self._set_count, help="cell")
        look: Any = {"span": (0.01, 0.99), "limits": (0, 1), "unit": PERCENT, "digits": 3}
        self._reach = [
            Slider(f"Reach of cell {i + 1}", 0.5, partial(self._set_reach, i), slow=True, **look)
            for i in range(_MAX_CELLS)
        ]
        look = {"log": True, "slow": True, "step": 0.05, "limits": (0, 1e12)}
        field = self._link.field
        size = field(Slider, "People in the test", "size", span=(1e3, 1e8), unit=PEOPLE, **look)
        value = field(Slider, "Value per conversion", "value", span=(1, 1e3), unit=MONEY, **look)
        self._ticks = {m: Check(_short(m), False, partial(self._tick, m)) for m in METHODS}
        again = Action("Draw new samples", lambda: self.update(seed=self.seed + 1))
        fields = (self._truths, self._count, size, value, *self._reach, self._shown)
        for control in (self._truths, self._count, *self._reach, *self._ticks.values()):
            self._link.track(control)
        methods = box("row middle", text(markup.heading("Compare")), *self._ticks.values(), again)
        return box("card snug", box("fields", *fields), methods)

    def _pick_truth(self, name: str | None) -> None:
        if name is not None:
            self.truth = name

    def _set_count(self, count: int) -> None:
        spread = np.linspace(0.15, 0.8, count).round(2) if count > 1 else [0.45]
        self.reach = tuple(spread)

    def _set_reach(self, cell: int, reach: float) -> None:
        self.reach = tuple(reach if i == cell else now for i, now in enumerate(self.reach))

    def _tick(self, method: str, ticked: bool) -> None:
        self.methods = [m for m in METHODS if (ticked if m == method else m in self.methods)]

    def _follow(self, handle: int, _: float, effect: float) -> None:
        """Redraw the truth under the pointer; the samples wait for the drop."""
        effects = self._handles.y[0].copy()
        effects[handle] = effect
        self._dragged = lab.with_effect(self._undragged, effects)
        self._draw_truth(self._dragged)
        self._effect.draw(x=(0, 1), y=self._effect.y.range)

    def _rerun(self) -> None:
        self._following.flush()
        self.truth = self._dragged or self.truth

    def _draw_controls(self) -> None:
        if self.truth is not self._dragged:
            self._undragged = self.truth
        name = next((name for name in _MENU if named_truth(name) is self.truth), None)
        self._truths.show(name, _MENU if name else _MENU | {None: self.truth.name})
        self._count.show(len(self.reach))
        for cell, slider in enumerate(self._reach):
            set_visible(slider, cell < len(self.reach))
            if cell < len(self.reach):
                slider.show(self.reach[cell])
            else:
                slider.refuse("")
        for method, tick in self._ticks.items():
            tick.show(method in self.methods)
            tick.refuse("")
        cost = self._state.cost_in_use
        price = "Reach costs what your cost curve says."
        if isinstance(cost, PowerCost):
            price = f"A campaign costs {money(cost.scale)} × reach^{cost.power:g} per person."
        elif self.cost is None:
            most = percent(cost.max_reach)
            price = f"Most of a larger budget buys repeat views, and reach ends at {most}."
        noise = "" if self.truth.valid else " This truth's rates go below 0, so noise is Gaussian."
        self._rules.value = markup.note(f"Cells are equal, each with a 30% holdout. {price}{noise}")

    def _draw_truth(self, truth: Truth) -> None:
        self._true_effect.set(lab.RANKS, truth.mte(lab.RANKS))
        self._handles.set(lab.HANDLES, truth.mte(lab.HANDLES))

    def _draw_charts(self) -> None:
        trial, cost = self._state.trial, self._state.cost_in_use
        self._shown.show(
            self._state.charted if self._state.charted in trial.tallies else None,
            {method: _short(method) for method in trial.tallies},
        )
        tally, best = trial.tallies[self._shown.value], trial.best
        self._effect.stamp = f"Simulated: {METHODS[self._shown.value]}"
        self._draw_truth(self.truth)
        self._cell_marks.set(self.reach)
        if len(tally.curves):
            self._estimates.set(lab.RANKS, tally.curves)
        else:
            self._estimates.clear()
        # The axis follows the truth alone, so that methods and sizes can be compared by eye.
        true, top = self._true_effect.y, cost.max_reach
        if isinstance(self.truth, DeliveredTruth):  # near its ceiling, both charts run off
            top = max(*self.reach, best.reach)
            true = true[:, : max(lab.RANKS.searchsorted(top), 1)]
        room = 0.6 * (np.abs(true).max() or abs(self.truth.baseline) / 2)
        self._effect.draw(x=(0, 1), y_covers=(true.min() - room, true.max() + room))
        profit = partial(self.truth.profit, value=self.value, cost=cost, audience=lab.AUDIENCE)
        reach = np.linspace(0, min(max(top, *tally.reach), cost.max_reach), 81)
        self._true_profit.set(reach, profit(reach))
        self._choices.set(tally.reach, profit(tally.reach))
        self._best.set(best.reach, best.profit)
        self._profit.draw(x=(0, 1))

    def _draw_losses(self) -> None:
        tallies, best = self._state.trial.tallies, self._state.trial.best
        rows = [
            (
                _short(method),
                money(tally.lost_profit),
                percent(tally.lost_profit / best.profit) if best.profit > 0 else "n/a",
                " to ".join(map(percent, tally.reach_range)),
                per_thousand(tally.l2),
            )
            for method, tally in tallies.items()
        ]
        header = (
            *("Method", "Mean loss per million people", "Share of the best profit"),
            *("Reach chosen in 9 of 10 tests", "Typical error of the curve"),
        )
        notes = [
            f"{_short(method)}: {why}" for method, why in self._state.trial.refusals.items()
        ] + [
            f"{_short(method)}: {tally.refused} tests gave no estimate, and so spent nothing."
            for method, tally in tallies.items()
            if tally.refused
        ]
        self._table.value = markup.table(header, rows) + "".join(map(markup.note, notes))

        def loss(method: str) -> str:
            lost = tallies[method].lost_profit
            if best.profit > 0:
                return f"{percent(lost / best.profit)} of the best possible profit"
            return f"{money(lost)} per million people"

        charted = self._state.charted if self._state.charted in tallies else next(iter(tallies))
        winner = min([charted, *tallies], key=lambda method: tallies[method].lost_profit)
        better = f"{_short(winner)} loses least: {loss(winner)}. " * (winner != charted)
        self._answer.say(
            f"{_short(charted)} loses {loss(charted)} on average.",
            f"{better}"
            f"{people(self.samples)} tests of {people(self.size)} people each; the charts show "
            f"the first {min(lab.SHOWN, self.samples)}. The best reach is {percent(best.reach)}.",
            "Simulated",
        )
