"""The classroom game: a hidden truth from a seed, one test within a budget, one choice."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.costs import PowerCost
from ..core.design import Design, check_design
from ..core.errors import MteError, check_integer, check_number
from ..core.experiment import Experiment
from ..core.text import Displayed, money, percent
from .sampling import simulate
from .truth import Optimum, Truth

# The rules, which every player knows.
TEST_AUDIENCE = 600_000
TEST_BUDGET = 30_000
AUDIENCE = 3_000_000
VALUE = 60
BASELINE = 0.01
COST = PowerCost(0.3, 2)
MAX_BUDGET = AUDIENCE * COST.scale
FIRST_DESIGN = Design([0.5, 0.5], [0.7, 0.7], [0.3, 0.7])


@dataclass(frozen=True, repr=False)
class Score(Displayed):
    """A choice under the truth. `score` is its profit as a percentage of the `best` one's."""

    seed: int
    budget: float
    reach: float
    profit: float
    score: float
    best: Optimum
    truth: Truth

    def _headline(self) -> str:
        return (
            f"Simulated game {self.seed}: {money(self.budget)} reaches {percent(self.reach)} and "
            f"earns {money(self.profit)}, for a score of {self.score:.1f} out of 100."
        )


class Game:
    """The world of one `seed`. The same seed and design always give the same results."""

    def __init__(self, seed: int) -> None:
        self.seed = check_integer("seed", seed)

    def run_test(self, design: Design, budget: float) -> Experiment:
        """The results of a test that keeps to the rules."""
        check_design("design", design)
        check_test_budget(budget)
        return simulate(design, self._truth, COST, budget, TEST_AUDIENCE, self.seed)

    def score(self, budget: float) -> Score:
        """What a campaign `budget` truly earns, against the best that any could."""
        reach = reach_of(budget)
        profit = float(self._truth.profit(reach, VALUE, COST, AUDIENCE))
        best = self._truth.best(VALUE, COST, AUDIENCE)
        score = min(100 * profit / best.profit, 100.0)
        return Score(self.seed, float(budget), reach, profit, score, best, self._truth)

    @cached_property
    def _truth(self) -> Truth:
        """A random smooth curve, scaled so that the best reach is anywhere from 18% to 95%."""
        rng, u = np.random.default_rng([self.seed, 1]), np.linspace(0, 1, 6)
        m0 = BASELINE * (1 + rng.uniform(0.4, 1.2) * (0.5 - u))
        # Most often near an end, so that a middling guess does not score well.
        wanted = 0.18 + 0.77 * rng.beta(0.5, 0.5)
        while True:
            shape = np.exp(np.cumsum(rng.normal(-0.2, 0.7, len(u))))
            effect = shape * COST.marginal(wanted) / VALUE / np.interp(wanted, u, shape)
            truth = Truth.from_points(u, m0, m0 + effect, f"Game {self.seed}")
            best = truth.best(VALUE, COST, AUDIENCE)
            # Scores are shares of the best profit, which must therefore be well above zero.
            if (
                abs(best.reach - wanted) < 0.05
                and best.profit > 6e4
                and effect.max() < 2 * BASELINE
            ):
                return truth


def check_test_budget(budget: float) -> None:
    """Refuse a test that spends nothing, or more than the rules allow."""
    if check_number("The test budget", budget, above=0) > TEST_BUDGET * (1 + 1e-9):
        raise MteError(
            f"The test budget is {money(budget, digits=6)}; the rules allow "
            f"{money(TEST_BUDGET)}. Lower it, or lower a cell's reach."
        )


def reach_of(budget: float) -> float:
    """The reach that a campaign budget buys."""
    budget = check_number("The campaign budget", budget, at_least=0, at_most=MAX_BUDGET)
    return float(COST.inverse(budget / AUDIENCE))
