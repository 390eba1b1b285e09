"""`optimize_design`: a global search of Appendix F's variables for the most valuable test."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, differential_evolution

from ..costs import Cost
from ..design import Design, check_design
from ..errors import Array, MteError, check_choice, check_integer, check_number, random_generator
from ..estimators.smooth import Beliefs
from ..fit import Fit
from .space import SETTINGS, Limits, Space, check_pins
from .value import Appraiser
from .worlds import worlds_for

_MOST_CELLS = 12
_POPULATION, _GENERATIONS = 48, 70
# More cells are more to set up, so fewer win unless they lose this much more profit.
_WORTH_A_CELL = 0.1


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
    prior: Fit | Beliefs | None = None,
) -> Design:
    """The design that spends `budget` and makes the later decision most profitable.

    Args:
        cost: The cost curve.
        budget: The test's budget, all of which is spent.
        audience: The people in the test.
        value: Money per conversion.
        baseline: The conversion rate without ads. An earlier fit brings its own.
        cells: The number of cells, or "best" to choose from two to five.
        seed: Fixes the search.
        max_reach: The highest reach that the platform can deliver in a cell.
        min_share: The smallest cell, as a share of the audience.
        min_holdout: The smallest holdout, as a share of its cell, or of the audience if shared.
        shared_holdout: Whether all cells share one holdout, in place of one each.
        pinned: Settings to keep, by name and cell index, such as `{"shares": {0: 0.5}}`.
        start: A design to improve. If it meets the constraints and has a number of cells that
            is asked for, the result is never worse.
        prior: An earlier fit, or your beliefs. Left out, the lift is 30%, give or take 45 points.
    """
    appraiser = Appraiser(worlds_for(baseline, prior, seed), cost, value)
    limits = Limits(
        cost=cost,
        budget=check_number("budget", budget, above=0),
        audience=check_number("audience", audience, above=0),
        max_reach=check_number("max_reach", max_reach, above=0, at_most=1),
        min_share=max(check_number("min_share", min_share, at_least=0, at_most=1), 1e-4),
        min_holdout=check_number("min_holdout", min_holdout, at_least=0, below=1),
        shared_holdout=bool(shared_holdout),
        pinned=check_pins(pinned),
    )
    if start is not None:
        check_design("start", start)
    spaces = _spaces(limits, cells, start)
    found = [_search(space, appraiser, start, random_generator(seed)) for space in spaces]
    most = max(gain for gain, _ in found)
    enough = most - _WORTH_A_CELL * max(appraiser.perfect_gain() - most, 0)
    for space in spaces:
        if start is not None and space.allows(start):
            enough = max(enough, _gain_of(start, space, appraiser))
    return next(design for gain, design in found if gain >= enough)


def _spaces(limits: Limits, cells: int | str, start: Design | None) -> list[Space]:
    """A space for each number of cells that is asked for and can meet the constraints."""
    if not isinstance(cells, str):
        return [Space(limits, check_integer("cells", cells, at_least=1, at_most=_MOST_CELLS))]
    check_choice("cells", cells, ["best"])
    spaces, refusals = [], []
    for count in sorted({2, 3, 4, 5, min(len(start.shares), _MOST_CELLS) if start else 2}):
        try:
            spaces.append(Space(limits, count))
        except MteError as refusal:
            refusals.append(refusal)
    if not spaces:
        needed = max((max(pins, default=0) for pins in limits.pinned.values()), default=0) + 1
        raise refusals[min(max(needed - 2, 0), len(refusals) - 1)]
    return spaces


def _gain(space: Space, appraiser: Appraiser, shares: Array, tests: Array, budgets: Array) -> Array:
    members = space.limits.audience * shares
    holdout = np.asarray((members * (1 - tests)).sum(axis=-1))
    reach = space.reach(shares, tests, budgets)
    return appraiser.gain(members * tests, reach, holdout) * appraiser.comparable(reach, holdout)


def _gain_of(design: Design, space: Space, appraiser: Appraiser) -> float:
    return float(_gain(space, appraiser, *(np.array(getattr(design, name)) for name in SETTINGS)))


def _search(
    space: Space, appraiser: Appraiser, start: Design | None, rng: np.random.Generator
) -> tuple[float, Design]:
    """The best design in one space, and its gain."""

    def loss(points: Array, /) -> Any:  # SciPy's stubs do not know of vectorized=True
        settings = space.decode(points.T)
        unspent = space.shortfall(*settings)
        return np.where(unspent > 0, unspent, -_gain(space, appraiser, *settings))

    known = [space.roomiest]
    if start is not None and space.allows(start):
        known.append(space.design(*(np.array(getattr(start, name)) for name in SETTINGS)))
    population = rng.random((_POPULATION, 3 * space.cells))
    population[: len(known)] = [space.encode(design) for design in known]
    best = differential_evolution(
        loss,
        Bounds(np.zeros(3 * space.cells), 1),
        init=population,
        maxiter=_GENERATIONS,
        tol=0,
        recombination=0.9,
        mutation=(0.4, 0.9),
        rng=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    settings = space.decode(best.x)
    if not space.shortfall(*settings):
        known.append(_tidied(space, space.design(*settings)))
    return max(((_gain_of(d, space, appraiser), d) for d in known), key=lambda pair: pair[0])


def _tidied(space: Space, design: Design) -> Design:
    """The same test, easier to read: cells in order of reach, with one test share if allowed.

    Holdouts are pooled, so moving held-out people between cells changes nothing.
    """
    shares, tests, budgets = (np.array(getattr(design, name)) for name in SETTINGS)
    order = np.argsort(space.reach(shares, tests, budgets))
    tested = shares * tests
    even = (tested / tested.sum(), np.full(len(tests), tested.sum()), budgets)
    for settings in (even, (shares, tests, budgets)):
        for arrangement in (order, slice(None)):
            candidate = space.design(*(column[arrangement] for column in settings))
            if space.allows(candidate):
                return candidate
    return design
