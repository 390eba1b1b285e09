"""`optimize_design`: a global search of Appendix F's variables for the most valuable test."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, differential_evolution

from ..basics.arrays import Array, random_generator
from ..delivery.costs import Cost, repeated
from ..errors import MteError, check_choice, check_integer, check_number
from ..experiment.assignment import SAME_SPEND
from .design import Design, check_design
from .platform_rules import rules_of
from .prospect import NO_CONTRAST, Prospect
from .space import Limits, Space, check_pins, settings_of
from .worlds import Prior

_MOST_CELLS = 12
_POPULATION, _SAMPLED = 20, 2000
# More cells are more to set up, so fewer win unless they lose this share of what perfect knowledge
# would earn or, where the test's cost does not count, of what the best design still loses.
_OF_PERFECT, _OF_LOSS = 0.01, 0.1
# A suggestion's cells differ at least this many times in budget per person, and each gets at
# least this share of the budget.
_DISTINCT, _LEAST_BUDGET = 2, 0.01


def optimize_design(
    cost: Cost,
    budget: float,
    audience: float,
    value: float,
    baseline: float,
    cells: int | str = "best",
    seed: int = 0,
    *,
    max_reach: float = 0.95,
    min_share: float = 0.05,
    min_holdout: float = 0.05,
    shared_holdout: bool = False,
    pinned: Mapping[str, Mapping[int, float]] | None = None,
    start: Design | None = None,
    prior: Prior = None,
    campaigns: float | None = None,
    platform: str | None = None,
    current_budget: float | None = None,
    progress: Callable[[float], object] | None = None,
) -> Design:
    """The most profitable design that spends `budget`, by a search of Appendix F's variables.

    Whether even that one is worth running, or a smaller test is better, is for `preview_design`.

    Args:
        cost: The cost curve.
        budget: The test's budget, all of which is spent.
        audience: The people in the test.
        value: Money per conversion.
        baseline: The conversion rate without ads. An earlier fit brings its own.
        cells: The number of cells, or "best" to choose from one to four (two to five
            without `campaigns`).
        seed: Fixes the search.
        max_reach: The highest reach that the platform can deliver in a cell.
        min_share: The smallest cell, as a share of the audience.
        min_holdout: The smallest holdout, as a share of its cell, or of the audience if shared.
        shared_holdout: Whether all cells share one holdout, in place of one each.
        pinned: Settings to keep, by name and cell index, such as `{"shares": {0: 0.5}}`.
        start: A design to improve. If it meets the constraints, raises no warning and has a
            number of cells that is asked for, the result is never worse.
        prior: What you expect of the ads, as for `preview_design`.
        campaigns: How many later campaigns will use the decision. The design then maximises the
            profit during the test plus theirs, and has a holdout. Left out, it maximises the later
            profit alone, whatever the test costs.
        platform: "meta" or "generic", whose rules the design then obeys.
        current_budget: Today's budget, for this audience and the test's length. Left out, it is
            the test's.
        progress: Called during the search with the share of it that is done.

    Returns:
        The design. Its `plan` method gives each cell's people and money.

    Examples:
        >>> cost = mte.PowerCost(0.3, 2)
        >>> design = mte.optimize_design(cost, 90_000, 3_000_000, 60, 0.01, cells=2, campaigns=3)
        >>> low, high = design.plan(cost, 90_000, 3_000_000).spend_per_test_user
        >>> print(high >= 2 * low)
        True
    """
    later = 1 if campaigns is None else campaigns
    campaign = (cost, budget, audience, value, baseline)
    it = Prospect.of(*campaign, prior, later, seed, current_budget)
    limits = max_reach, min_share, min_holdout, shared_holdout, pinned, platform
    return optimised(it, campaigns is not None, cells, *limits, start, progress)


def optimised(
    it: Prospect,
    counts_cost: bool,
    cells: int | str,
    max_reach: float,
    min_share: float,
    min_holdout: float,
    shared_holdout: bool,
    pinned: Mapping[str, Mapping[int, float]] | None,
    platform: str | None,
    start: Design | None,
    progress: Callable[[float], object] | None,
) -> Design:
    """As `optimize_design`, with the campaign checked."""
    check_number("budget", it.budget, above=0)
    goal = _Goal(it, counts_cost, counts_cost or platform is not None)
    least_holdout = check_number("min_holdout", min_holdout, at_least=0, below=1)
    limits = Limits(
        cost=repeated(it.cost, it.length),
        budget=it.budget,
        audience=it.audience,
        max_reach=check_number("max_reach", max_reach, above=0, at_most=1),
        min_share=max(check_number("min_share", min_share, at_least=0, at_most=1), 1e-4),
        min_holdout=max(least_holdout, 0.01 * goal.counts_cost),
        shared_holdout=bool(shared_holdout),
        pinned=check_pins(pinned),
        rules=rules_of(platform),
    )
    if start is not None:
        check_design("start", start)
    spaces = _spaces(limits, cells, start, 1 if goal.counts_cost else 2)
    steps, done = sum(map(_generations, spaces)), 0

    def advance(*_: object) -> None:
        nonlocal done
        done += 1
        if progress is not None:
            progress(done / steps)

    found = [_search(space, goal, start, random_generator(it.seed), advance) for space in spaces]
    ranked = [(*goal.rank(design), design) for design in found if design is not None]
    if not ranked:
        raise spaces[0].refusal()
    clean, most = max(rank[:2] for rank in ranked)
    perfect = it.campaigns * it.scorer.perfect()
    enough = most - (_OF_PERFECT * perfect if goal.counts_cost else _OF_LOSS * (perfect - most))
    if start is not None and any(space.allows(start) for space in spaces):
        enough = max((clean, enough), goal.rank(start))[1]
    return next(design for *rank, design in ranked if rank >= [clean, min(enough, most)])


@dataclass(frozen=True)
class _Goal:
    """What the search maximises, per person, and whether it steers clear of our own warnings."""

    prospect: Prospect
    counts_cost: bool
    is_careful: bool

    def score(self, tested: Array, spend: Array, holdout: Array) -> Array:
        it = self.prospect
        learned = it.scorer.learned(tested, spend, holdout) * it.comparable(spend, holdout)
        during = it.scorer.earned(tested, spend, holdout)
        return it.campaigns * learned + self.counts_cost * it.length * during

    def flaws(self, tested: Array, spend: Array, holdout: Array) -> Array:
        """How much is wrong with each design. A warning outweighs all that is merely untidy."""
        it, rising = self.prospect, np.sort(spend, axis=-1)
        found = 1.0 * ~it.comparable(spend, holdout)
        if self.is_careful:
            alike, close = (
                (rising[:, 1:] <= ratio * rising[:, :-1]).sum(axis=-1) / spend.shape[-1]
                for ratio in (SAME_SPEND, _DISTINCT)
            )
            starved = (tested * spend < _LEAST_BUDGET * it.budget).mean(axis=-1)
            found += ~it.measurable(tested, spend, holdout) + np.ceil(alike) + (close + starved) / 3
        return np.asarray(found, dtype=float)

    def rank(self, design: Design) -> tuple[int, float]:
        """The higher the better: first by the preview's warnings, and then by the score."""
        it = self.prospect
        plan = it.plan(design)
        warnings = [*plan.warnings, *it.worth(design).faults]
        count = len(warnings) if self.is_careful else warnings.count(NO_CONTRAST)
        return -count, float(self.score(*it.arms(plan))[0])


def _spaces(limits: Limits, cells: int | str, start: Design | None, fewest: int) -> list[Space]:
    """A space for each number of cells that is asked for and can meet the constraints."""
    if not isinstance(cells, str):
        return [Space(limits, check_integer("cells", cells, at_least=1, at_most=_MOST_CELLS))]
    check_choice("cells", cells, ["best"])
    spaces, refusals = [], []
    for count in sorted(
        {*range(fewest, fewest + 4), min(len(start.shares), _MOST_CELLS) if start else 2}
    ):
        try:
            spaces.append(Space(limits, count))
        except MteError as refusal:
            refusals.append(refusal)
    if not spaces:
        needed = max((max(pins, default=0) for pins in limits.pinned.values()), default=0) + 1
        raise refusals[min(max(needed - fewest, 0), len(refusals) - 1)]
    return spaces


def _generations(space: Space) -> int:
    return 8 * min(space.cells, 5)


def _search(
    space: Space,
    goal: _Goal,
    start: Design | None,
    rng: np.random.Generator,
    advance: Callable[..., None],
) -> Design | None:
    """The best design in one space; None if the platform accepts none."""
    it = goal.prospect
    # The least flaw outweighs any difference in score.
    flaw = 100 * (it.campaigns + it.length) * (it.scorer.perfect() + abs(it.scorer.untested))
    flaw += 100 * it.budget / it.audience

    def loss(points: Array, /) -> Any:  # SciPy's stubs do not know of vectorized=True
        settings = space.decode(points.T)
        allowed, found = space.meets(*settings), np.full(points.shape[1], 10 * flaw)
        if allowed.any():
            arms = it.batch(*space.arms(*(column[allowed] for column in settings)))
            found[allowed] = flaw * goal.flaws(*arms) - goal.score(*arms)
        return np.asarray(found, dtype=float)

    known = [space.roomiest]
    if start is not None and len(start.shares) == space.cells:
        known.append(space.design(*settings_of(start)))
    # Pins and rules may leave few points allowed, so the search starts from those that are.
    points = np.vstack([*map(space.encode, known), rng.random((_SAMPLED, space.dimensions))])
    points = points[space.meets(*space.decode(points))]
    if len(points):
        flaws = goal.flaws(*it.batch(*space.arms(*space.decode(points))))
        points = np.resize(
            points[np.argsort(flaws, kind="stable")], (3 * _POPULATION, space.dimensions)
        )
        best = differential_evolution(
            loss,
            Bounds(np.zeros(space.dimensions), 1),
            init=points[np.argsort(loss(points.T), kind="stable")[:_POPULATION]],
            maxiter=_generations(space),
            tol=0,
            atol=-1,  # never early, so that progress is even
            recombination=0.9,
            mutation=(0.4, 0.9),
            rng=rng,
            callback=lambda intermediate_result: advance(),
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        known.append(_in_order(space, *space.decode(best.x)))
    return max(filter(space.allows, known), key=goal.rank, default=None)


def _in_order(space: Space, shares: Array, tests: Array, budgets: Array) -> Design:
    """The design with its cells in order of budget per person, unless pins forbid that."""
    order = np.argsort(budgets / (shares * tests), kind="stable")
    ordered = space.design(shares[order], tests[order], budgets[order])
    return ordered if space.allows(ordered) else space.design(shares, tests, budgets)
