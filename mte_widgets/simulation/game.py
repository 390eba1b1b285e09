"""The classroom game: a hidden truth from a seed, one month of testing, and one choice.

The test runs on the campaign's own audience, and the chosen budget then runs for `LATER_MONTHS`.
Every month counts towards the score, so a test costs the profit that it gives up.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.delivery.costs import PowerCost
from ..core.errors import MteError, check_integer, check_number
from ..core.experiment.results import Experiment
from ..core.planning.design import Design, check_design
from ..core.text import Displayed, money, percent
from .sampling import simulate
from .truth import Optimum, Truth

# The rules, which every player knows. Amounts are dollars a month.
AUDIENCE = 3_000_000
VALUE = 60
BASELINE = 0.04
COST = PowerCost(0.3, 2)
MAX_BUDGET = AUDIENCE * COST.scale
LATER_MONTHS = 3
# The least and the most lift among the people whom the best budget reaches.
LIFTS = (0.03, 0.3)
FIRST_DESIGN = Design([0.5, 0.5], [0.7, 0.7], [0.3, 0.7])
FIRST_BUDGET = 30_000

# Scores are shares of the best profit, which must therefore be well above zero.
_LEAST_PROFIT = 60_000
# No stretch of the audience has a larger lift than this.
_PEAK_LIFT = 0.5


@dataclass(frozen=True, repr=False)
class Score(Displayed):
    """What a player's test and budget truly earn, against the most that anyone could.

    Amounts are dollars a month. A profit is the value of the conversions that ads add, less the
    spend. With three months after the test's,
    `score = 100 * (test_profit + 3 * profit) / (4 * best.profit)`.

    Attributes:
        seed: The seed of the game's world.
        budget: The budget that the player chose for each month after the test.
        reach: The share of the audience that this budget reaches, from 0 to 1.
        profit: What this budget truly earns in one month.
        score: The profit of all months, as a percentage of what the best budget would have
            earned in them. It is at most 100, and is negative after a loss.
        best: The `budget`, `reach` and monthly `profit` of someone who knew the truth.
        truth: The simulated world, with its `mte` at each rank.
        test_profit: What the first month truly earned. With no test, it equals `profit`.

    Examples:
        >>> from mte_widgets.simulation.game import FIRST_DESIGN, Game
        >>> game = Game(seed=7)
        >>> best = game.score(0).best
        >>> round(game.score(best.budget).score)
        100
        >>> tested = game.score(best.budget, game.run_test(FIRST_DESIGN, 30_000))
        >>> tested.test_cost > 0 and tested.score < 100
        True
    """

    seed: int
    budget: float
    reach: float
    profit: float
    score: float
    best: Optimum
    truth: Truth
    test_profit: float

    @property
    def test_cost(self) -> float:
        """The profit that the first month gave up against the best budget, in dollars."""
        return self.best.profit - self.test_profit

    def _headline(self) -> str:
        return (
            f"Simulated game {self.seed}: the test gave up {money(self.test_cost)}. Then "
            f"{money(self.budget)} a month reaches {percent(self.reach)} and earns "
            f"{money(self.profit)}, for a score of {self.score:.1f} out of 100."
        )


class Game:
    """The world of one `seed`. The same seed and design always give the same results."""

    def __init__(self, seed: int) -> None:
        self.seed = check_integer("seed", seed)

    def run_test(self, design: Design, budget: float) -> Experiment:
        """The results of a test that keeps to the rules."""
        check_design("design", design)
        check_test_budget(budget)
        return simulate(design, self._truth, COST, budget, AUDIENCE, self.seed)

    def score(self, budget: float, test: Experiment | None = None) -> Score:
        """The score of a monthly `budget` after `test`. With none, it runs in every month."""
        reach, best = reach_of(budget), self._best
        profit = float(self._truth.profit(reach, VALUE, COST, AUDIENCE))
        first = profit if test is None else self._profit_of(test)
        share = (first + LATER_MONTHS * profit) / ((1 + LATER_MONTHS) * best.profit)
        score = min(100 * share, 100.0)
        return Score(self.seed, float(budget), reach, profit, score, best, self._truth, first)

    def _profit_of(self, test: Experiment) -> float:
        """What the cells' spend is expected to earn, so that luck in the counts is not scored."""
        users = np.array([arm.users for arm in test.test_arms])
        spend = np.array([arm.spend or 0.0 for arm in test.test_arms])
        reach = COST.inverse(np.minimum(spend / users, COST.scale))
        return float(users @ self._truth.profit(reach, VALUE, COST))

    @cached_property
    def _best(self) -> Optimum:
        return self._truth.best(VALUE, COST, AUDIENCE)

    @cached_property
    def _truth(self) -> Truth:
        """A random smooth curve, scaled so that the best reach is anywhere from 18% to 95%."""
        rng, u = np.random.default_rng([self.seed, 1]), np.linspace(0, 1, 6)
        # Most often near an end, so that a middling guess does not score well.
        wanted = 0.18 + 0.77 * rng.beta(0.5, 0.5)
        while True:
            m0 = BASELINE * (1 + rng.uniform(0.4, 1.2) * (0.5 - u))
            shape = np.exp(np.cumsum(rng.normal(-0.2, 0.7, len(u))))
            effect = shape * COST.marginal(wanted) / VALUE / np.interp(wanted, u, shape)
            if (effect > _PEAK_LIFT * m0).any():
                continue
            truth = Truth.from_points(u, m0, m0 + effect, f"Game {self.seed}")
            best = truth.best(VALUE, COST, AUDIENCE)
            if (
                abs(best.reach - wanted) < 0.05
                and best.profit > _LEAST_PROFIT
                and LIFTS[0] < lift_among_reached(truth, best.reach) < LIFTS[1]
            ):
                return truth


def lift_among_reached(truth: Truth, reach: float) -> float:
    """What ads add for the people up to `reach`, over what they would have done without ads."""
    added = float(truth.lift(reach))
    return added / (reach * float(truth.group_means(reach)[0]) - added)


def check_test_budget(budget: float) -> None:
    """Refuse a test that spends nothing, or more than the rules allow."""
    if check_number("The test budget", budget, above=0) > MAX_BUDGET * (1 + 1e-9):
        raise MteError(
            f"The test budget is {money(budget, digits=6)}; the rules allow "
            f"{money(MAX_BUDGET)}. Lower it, or lower a cell's reach."
        )


def reach_of(budget: float) -> float:
    """The reach that a campaign budget buys."""
    budget = check_number("The campaign budget", budget, at_least=0, at_most=MAX_BUDGET)
    return float(COST.inverse(budget / AUDIENCE))
