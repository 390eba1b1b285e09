"""`BudgetGame`: design a test, read its results, pick a budget, and meet the truth."""

from __future__ import annotations

import os
from typing import Any

import ipywidgets as w
import numpy as np
import traitlets as t

from ...charts.chart import Chart
from ...charts.units import MONEY, PER_THOUSAND, PERCENT
from ...core.decision.decision import decide
from ...core.errors import MteError
from ...core.estimators.estimate import estimate
from ...core.experiment.results import Experiment
from ...core.planning.design import Design
from ...core.text import money, people, per_thousand, percent
from ...simulation import game as rules
from .. import markup
from ..base import View, box, set_visible, text
from ..charts.chart import LiveChart
from ..charts.picture import charts_in, picture
from ..controls import Action, Slider
from ..design.set_up_card import holdout_choice
from ..wording import on_screen
from . import game_record
from .lesson_views import DesignSliders

_RANKS = np.linspace(0, 1, 101)
_MONTHS = 1 + rules.LATER_MONTHS
_RULES = (
    f"You advertise to {people(rules.AUDIENCE)} people for {_MONTHS} months. Without ads, "
    f"{percent(rules.BASELINE)} of them convert in a month. A conversion is worth "
    f"{money(rules.VALUE)}, and the lift is somewhere from {percent(rules.LIFTS[0])} to "
    f"{percent(rules.LIFTS[1])}. The first month is your test, and you then choose one monthly "
    "budget for the rest. Every month's profit counts, so a holdout costs you, and so does a cell "
    "that spends too much or too little."
)


class _GameDesigner(DesignSliders):
    """The cells' sliders, with the campaign fixed by the rules and no advice on the design."""

    def __init__(self, run: Action) -> None:
        self._run = run
        super().__init__(
            rules.FIRST_DESIGN,
            cost=rules.COST,
            budget=rules.FIRST_BUDGET,
            audience=rules.AUDIENCE,
        )

    def _arrange(self, main: w.Box) -> None:
        link, span = self._link, (5000, rules.MAX_BUDGET)
        budget = link.field(
            Slider, "Test budget", "budget", span=span, step=5000, unit=MONEY, digits=6
        )
        link.follow(self._check_budget)
        fields = box("fields bottom", budget, holdout_choice(link), self._run)
        # The plan's sentence is under the cells, so the headline is only for a refusal.
        self._frame(main, box("card snug", text(markup.sentence(_RULES)), fields))
        for part in (self._suggestion.button, self._less):
            set_visible(part, False)

    def check_entries(self) -> None:
        """Refuse to run a test other than the one that the screen shows."""
        self._link.check_entries()

    def _check_budget(self) -> None:
        # Dragging a cell along the cost curve can take the budget past the limit.
        self._run.attempt(lambda: rules.check_test_budget(self.study.budget))

    def _draw_verdict(self) -> None:
        error = on_screen(self.study.plan_status.refusal)
        set_visible(self._answer.widget, bool(error))
        self._answer.say("This test cannot be run.", error=error)

    def _draw_warnings(self) -> None:
        plan = self.study.plan_status.result
        self._warnings.value = markup.warnings(plan.warnings if plan else ())
        set_visible(self._faults, bool(self._warnings.value))
        set_visible(self._round, False)


class BudgetGame(View):
    """A classroom game: design one test, read it, set a budget, and then see the hidden truth.

    The campaign lasts four months, of which the first is the test. The score is the true profit
    of all four, as a percentage of what someone who knew the truth would have earned. The manual's
    page on teaching has the rules.

    Args:
        seed: A whole number that sets the hidden world. Everyone with the same seed plays in the
            same world, and the same design gives them the same results.
        record: A CSV file that keeps each seed's design, budgets and score. A seed that it has
            goes on from where it was left. Left out, nothing is kept.

    Attributes:
        data: The test's simulated `Experiment`, or None until the test is run. Read-only.
        result: The `Score`, which holds the truth, or None until a budget is chosen. Read-only.

    Examples:
        >>> import mte_widgets as mte
        >>> game = mte.BudgetGame(seed=7)
        >>> design = mte.Design([0.7, 0.3], [0.9, 0.9], [0.3, 0.7])
        >>> len(game.run_test(design, budget=200_000).cells)
        2
        >>> round(game.choose(225_000).reach, 2)
        0.5
        >>> game.close()
    """

    data: Any = t.Any(read_only=True)
    result: Any = t.Any(read_only=True)

    def __init__(self, seed: int = 0, record: str | os.PathLike[str] | None = None) -> None:
        game = rules.Game(seed)
        played = None if record is None else game_record.read(record).get(game.seed)
        super().__init__()
        self._game = game
        self._record: str | os.PathLike[str] | None = None
        self._answer, self._results, self._tiles, self._warnings = (text() for _ in range(4))
        self._run = Action("Run the test", self.run_test, primary=True, busy="Running…")
        self._designer = _GameDesigner(self._run)
        self._budget = Slider(
            "Monthly budget",
            0,
            self._consider,
            span=(0, rules.MAX_BUDGET),
            step=5000,
            unit=MONEY,
        )
        self._spend = Action("Spend this budget", self._spend_it, primary=True)
        self._choice = box("card snug", box("fields bottom", self._budget, self._spend))
        results = box("card", text(markup.heading("Your test's results")), self._results)
        self._reading = box(
            "stack", self._choice, self._tiles, self._build_charts(), self._warnings, results
        )
        set_visible(self._reading, False)
        self._show(self._answer, self._designer, self._reading)
        self._say(
            "Step 1 of 2: design your test, then run it.",
            "It runs once. A good design learns where the best budget lies, and gives up little.",
        )
        if played:
            self.run_test(played.design, played.test_budget)
            if played.monthly_budget is not None:
                self.choose(played.monthly_budget)
        self._record = record

    def _keep(self, played: game_record.Round) -> None:
        """Called before anything is shown, so that a failed write does not use up the turn."""
        if self._record is not None:
            game_record.keep(self._record, self._game.seed, played)
        self._played = played

    def _build_charts(self) -> w.Widget:
        effect = self._effect = Chart(
            "What ads add",
            ("Reach", PERCENT),
            ("Extra conversions per 1,000", PER_THOUSAND),
            help="effect",
        )
        profit = self._profit = Chart(
            "What a budget earns",
            ("Monthly budget", MONEY),
            ("Extra profit a month", MONEY),
            help="profit",
        )
        effect.stamp = profit.stamp = f"Simulated: game {self._game.seed}"
        self._series = {
            chart: {
                "untested": chart.shade("Not tested"),
                "band": chart.band("90% interval"),
                "estimate": chart.line("Estimate"),
                "truth": chart.line("Truth", "ink", style="dashed"),
                "best": chart.points("Best", marker="diamond"),
                "choice": chart.points("Your choice", "green"),
            }
            for chart in (effect, profit)
        }
        return box("columns", box("card", LiveChart(effect)), box("card", LiveChart(profit)))

    def run_test(self, design: Design | None = None, budget: float | None = None) -> Experiment:
        """Run the game's one test, as the button "Run the test" does.

        Args:
            design: The cells' shares of the audience, of their test groups and of the budget.
                Left out, it is the design on screen.
            budget: What the test spends in its month, above 0 and up to 900,000 dollars. Left
                out, it is the budget on screen.

        Returns:
            The simulated results, which `data` then holds too.

        Raises:
            MteError: The test has been run already, breaks the rules, or could show nothing. A
                refused test does not use up the player's turn.
        """
        if self.data is not None:
            raise MteError("The test has been run, and there is only one. Choose a budget.")
        study = self._designer.study
        if design is None and budget is None:
            self._designer.check_entries()
        design = study.design if design is None else design
        budget = study.budget if budget is None else budget
        data = self._game.run_test(design, budget)
        fit = estimate(data)
        self._keep(game_record.Round(design, float(budget)))
        self._decision = decide(fit, rules.VALUE, rules.COST, rules.AUDIENCE)
        self._draw_estimate(data)
        set_visible(self._designer, False)
        set_visible(self._reading, True)
        self._consider(0)
        self._say(
            f"Step 2 of 2: choose the budget for each of the next {rules.LATER_MONTHS} months.",
            f"Your score is the true profit of all {_MONTHS} months, as a share of the best "
            "possible.",
        )
        self.set_trait("data", data)
        return data

    def choose(self, budget: float) -> rules.Score:
        """Set the budget of the months after the test, which ends the game and shows the truth.

        Args:
            budget: The budget for each month, from 0 to 900,000 dollars.

        Returns:
            The score, which `result` then holds too.

        Raises:
            MteError: No test has been run, a budget has been chosen already, or this one is out
                of range.
        """
        if self.data is None:
            raise MteError("There is no test to choose from yet. Run the test first.")
        if self.result is not None:
            raise MteError("The budget has been spent. For another game, ask for a new seed.")
        result = self._game.score(budget, self.data)
        self._keep(self._played._replace(monthly_budget=result.budget, score=result.score))
        set_visible(self._choice, False)
        self._reveal(result)
        self.set_trait("result", result)
        return result

    def _spend_it(self) -> None:
        self._budget.flush()
        if self._budget.refused:
            raise MteError("The monthly budget above was refused. Correct it first.")
        self.choose(self._budget.value or 0)

    def _say(self, answer: str, detail: str) -> None:
        self._answer.value = markup.headline(answer, detail, [f"Simulated: game {self._game.seed}"])

    def _draw_estimate(self, data: Experiment) -> None:
        fit, curve = self._decision.fit, self._decision.curve()
        effect, profit = self._series.values()
        tested = data.tested_reach[1]
        effect["untested"].set([tested, 1])
        effect["band"].set(_RANKS, *fit.band(_RANKS))
        effect["estimate"].set(_RANKS, fit.mte(_RANKS))
        profit["untested"].set(rules.AUDIENCE * rules.COST([tested, 1]))
        profit["band"].set(curve.budget, curve.low, curve.high)
        profit["estimate"].set(curve.budget, curve.profit)
        rows = [
            (
                arm.cell if arm.eligible or arm.cell == "Holdout" else f"{arm.cell}, holdout",
                people(arm.users),
                money(arm.spend or 0),
                percent(arm.reach),
                people(arm.total.conversions),
                per_thousand(arm.total.mean, 3),
            )
            for arm in data.arms
        ]
        header = ("Group", "People", "Spend", "Reach", "Conversions", "Rate")
        self._results.value = markup.table(header, rows)
        self._warnings.value = markup.warnings(fit.warnings)

    def _consider(self, budget: float) -> None:
        if self.result is not None:
            return
        at = self._decision.at(budget)
        reach = at.reach or 0.0
        interval = f"90% interval {money(at.low)} to {money(at.high)}"
        self._tiles.value = markup.figures(
            [
                ("Reach", percent(reach), "of the campaign's audience", "reach"),
                ("Estimated extra profit a month", money(at.profit), interval, "profit"),
            ]
        )
        self._mark("choice", reach, float(self._decision.fit.mte(reach)), budget, at.profit)

    def _mark(self, name: str, reach: float, effect: float, budget: float, profit: float) -> None:
        self._series[self._effect][name].set(reach, effect)
        self._series[self._profit][name].set(budget, profit)
        self._effect.draw(x=(0, 1))
        self._profit.draw(x=(0, rules.MAX_BUDGET))

    def _reveal(self, result: rules.Score) -> None:
        truth, best = result.truth, result.best
        profit = truth.profit(_RANKS, rules.VALUE, rules.COST, rules.AUDIENCE)
        self._series[self._effect]["truth"].set(_RANKS, truth.mte(_RANKS))
        self._series[self._profit]["truth"].set(rules.AUDIENCE * rules.COST(_RANKS), profit)
        for name, at in (("best", best), ("choice", result)):
            self._mark(name, at.reach, float(truth.mte(at.reach)), at.budget, at.profit)
        advised = self._game.score(min(self._decision.budget, rules.MAX_BUDGET), self.data)
        choices = (("Your budget", result), ("The estimate's pick", advised), ("The best", best))
        self._tiles.value = markup.figures(
            (label, money(at.budget), f"reaches {percent(at.reach)}, earns {money(at.profit)}", "")
            for label, at in choices
        )
        score, advised_score = (f"{at.score:.1f}".replace("-", "−") for at in (result, advised))
        self._say(
            f"You score {score} out of 100.",
            f"The best budget earns {money(best.profit)} a month. Your test's month earned "
            f"{money(result.test_profit)}, and each later month earns {money(result.profit)}. "
            f"Following your test's estimate would have scored {advised_score}.",
        )

    def _picture(self) -> bytes | None:
        return picture(*charts_in(self))
