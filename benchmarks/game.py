"""What a guess, the opening design and a thoughtful design score in the classroom game."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

import mte_widgets as mte
from mte_widgets.core.text import money, percent
from mte_widgets.simulation import game as rules

from .harness import table

Player = Callable[[rules.Game], rules.Score]

GUESSES = range(25_000, 400_001, 25_000)
# Each cell's reach, and its share of the audience.
LAYOUTS = (
    ((0.4,), (1.0,)),
    ((0.3, 0.8), (0.7, 0.3)),
    ((0.3, 0.8), (0.85, 0.15)),
    ((0.2, 0.5, 0.9), (1 / 3, 1 / 3, 1 / 3)),
    ((0.25, 0.5, 0.9), (0.45, 0.35, 0.2)),
    ((0.25, 0.5, 0.9), (0.6, 0.25, 0.15)),
)
HOLDOUTS = (0.05, 0.15, 0.3)


@dataclass(frozen=True)
class Test:
    """Cells of a given reach and share of the audience, each with the same holdout."""

    reach: Sequence[float]
    shares: Sequence[float]
    holdout: float

    def player(self) -> Player:
        """One who runs this test and follows its estimate."""
        tested = 1 - self.holdout
        budgets = rules.AUDIENCE * tested * np.array(self.shares) * rules.COST(np.array(self.reach))
        design = mte.Design(self.shares, [tested] * len(budgets), list(budgets / budgets.sum()))
        return partial(follow, design, float(budgets.sum()))


def guess(budget: float, game: rules.Game) -> rules.Score:
    """Spend `budget` in every month, with no test."""
    return game.score(budget)


def ignore(budget: float, game: rules.Game) -> rules.Score:
    """Run the opening design, and then spend `budget` whatever it shows."""
    return game.score(budget, game.run_test(rules.FIRST_DESIGN, rules.FIRST_BUDGET))


def follow(design: mte.Design, budget: float, game: rules.Game) -> rules.Score:
    """Run a test, and then spend what its estimate finds most profitable."""
    data = game.run_test(design, budget)
    decision = mte.decide(mte.estimate(data), rules.VALUE, rules.COST, rules.AUDIENCE)
    return game.score(min(decision.budget, rules.MAX_BUDGET), data)


def _row(name: str, results: Sequence[rules.Score]) -> list[str]:
    scores = np.array([it.score for it in results])
    first = np.mean([100 * it.test_profit / it.best.profit for it in results])
    later = np.mean([100 * it.profit / it.best.profit for it in results])
    error = scores.std(ddof=1) / np.sqrt(len(scores))
    figures = (np.median(scores), scores.max(), first, later)
    words = [f"{scores.mean():.1f} ± {error:.1f}", *(f"{it:.0f}" for it in figures)]
    return [name, *(it.replace("-", "−") for it in words)]


def _listed(shares: Sequence[float]) -> str:
    return ", ".join(map(percent, shares))


def run(quick: bool = False) -> str:
    """The Markdown section."""
    tuning = [rules.Game(seed) for seed in range(3 if quick else 100)]
    held_out = [rules.Game(seed) for seed in range(1000, 1005 if quick else 1400)]

    def mean_score(player: Player) -> float:
        return float(np.mean([player(game).score for game in tuning]))

    budget = max(GUESSES, key=lambda it: mean_score(partial(guess, it)))
    tests = [Test(*layout, holdout) for layout, holdout in product(LAYOUTS, HOLDOUTS)]
    chosen = max(tests[:2] if quick else tests, key=lambda it: mean_score(it.player()))
    players: dict[str, Player] = {
        f"No test, and a guess of {money(budget)}": partial(guess, budget),
        "The opening design, and the same guess": partial(ignore, budget),
        "The opening design, and its estimate": partial(
            follow, rules.FIRST_DESIGN, rules.FIRST_BUDGET
        ),
        "A lavish design, and its estimate": Test((0.5, 0.95), (0.5, 0.5), 0.3).player(),
        "**A thoughtful design, and its estimate**": chosen.player(),
    }
    results = {name: [play(game) for game in held_out] for name, play in players.items()}
    worlds = next(iter(results.values()))
    lifts = [rules.lift_among_reached(it.truth, it.best.reach) for it in worlds]
    low, middle, high = map(percent, np.quantile(lifts, [0, 0.5, 1]))
    header = ["Player", "Mean score", "Median", "Highest", "First month", "Later months"]
    return f"""## The game

Each player plays [the classroom game](teaching.md#the-game) in the same {len(held_out)} simulated \
worlds, from seed {held_out[0].seed} on. The lift among the people whom the best budget reaches \
runs from {low} to {high} in them, with a median of {middle}. The mean score has its standard \
error. The last two columns give the mean profit of those months, as a percentage of the best.

{table(header, [_row(*it) for it in results.items()])}

The guess is the best of {len(GUESSES)} fixed budgets, and the thoughtful design is the best of \
{len(tests)}. Both were chosen on {len(tuning)} other worlds, from seed 0 on. The thoughtful \
design's cells have a reach of {_listed(chosen.reach)}, their shares of the audience are \
{_listed(chosen.shares)}, and each has a holdout of {percent(chosen.holdout)}. The lavish design \
takes two equal cells to a reach of 50% and 95%, with holdouts of 30%."""
