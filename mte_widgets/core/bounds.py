"""Bounds on effects and profit, by the linear programs of Mogstad, Santos and Torgovitsky (2018).

They are the lowest and highest values over all response curves that match the groups' means and
the stated assumptions.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog
from scipy.special import chdtrc, ndtri

from .basics.arrays import Array
from .curves import Basis, Polynomials, Steps
from .delivery.costs import Cost, check_cost
from .delivery.curve import cost_for_reach
from .errors import Diagnostic, MteError, check_choice, check_integer, check_number, check_reach
from .estimators.rank.observations import observe
from .experiment.assignment import ALARM_LEVEL
from .experiment.results import OUTCOME_RANGE, Experiment, check_experiment
from .moments import Moments
from .scenarios import profit_rows
from .text import Displayed, listing, per_thousand

_DIRECTIONS = {"increasing": -1.0, "decreasing": 1.0}
# Denser at the ends, where a polynomial can turn fastest.
_FINE_GRID = (1 - np.cos(np.linspace(0, np.pi, 301))) / 2
_BETWEEN_ARMS = [0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 0.99]

_REJECTED = Diagnostic(
    "assumptions_rejected",
    "The data contradict these assumptions by more than chance explains, so the bounds are only "
    "those of the nearest curves that meet them.",
    "Drop an assumption, or check the counts.",
)
_INEXACT = Diagnostic(
    "inexact_match",
    "Noise keeps every curve that meets these assumptions from matching the data exactly, which "
    "makes the bounds narrower than the evidence allows.",
    "Give a level, such as 0.9, to allow for the noise.",
)


@dataclass(frozen=True, repr=False)
class Bounds(Displayed):
    """What `bounds` returns: the lowest and the highest mean effect that fit the results.

    Attributes:
        low: The lowest mean effect, in outcome units per person; minus infinity if nothing limits
            it.
        high: The highest mean effect; infinity if nothing limits it.
        warnings: Any sign that the results and the assumptions disagree.

    Examples:
        >>> found = mte.bounds(mte.example("three_cells"), 0, 0.3, mte="decreasing", level=0.9)
        >>> print(f"{found.low:.3f} to {found.high:.3f}")
        0.004 to 0.011
    """

    low: float
    high: float
    warnings: tuple[Diagnostic, ...]

    def _headline(self) -> str:
        low, high = (
            per_thousand(x) if np.isfinite(x) else "no limit" for x in (self.low, self.high)
        )
        return f"Bounds on the mean effect: {low} to {high}."


@dataclass(frozen=True, eq=False, repr=False)
class ProfitBounds(Displayed):
    """What `profit_bounds` returns. Each array has one entry for each reach.

    Attributes:
        reach: The fractions of the audience at which profit is bounded.
        budget: The money that buys each reach.
        low: The lowest extra profit that fits, net of the budget.
        high: The highest extra profit that fits.
        warnings: Any sign that the results and the assumptions disagree.

    Examples:
        >>> found = mte.profit_bounds(mte.example("three_cells"), 60, reach=[0.1, 0.2])
        >>> found.budget.round().tolist()
        [9043.0, 36131.0]
    """

    reach: Array
    budget: Array
    low: Array
    high: Array
    warnings: tuple[Diagnostic, ...]

    def _headline(self) -> str:
        return f"Bounds on extra profit at {len(self.reach)} budgets."

    def _table(self) -> list[tuple[str, ...]]:
        rows = profit_rows(self.reach, self.budget, self.low, self.high)
        return [("Reach", "Budget", "Lowest", "Highest"), *rows]


def bounds(
    data: Experiment,
    start: float,
    stop: float,
    m0: str | None = None,
    m1: str | None = None,
    degree: int | None = None,
    *,
    mte: str | None = None,
    nonnegative: bool = False,
    outcome_range: tuple[float | None, float | None] | None = None,
    level: float | None = None,
) -> Bounds:
    """Bounds on the mean effect between two levels of reach. Nothing is assumed unless passed.

    The method is that of Mogstad, Santos and Torgovitsky (2018).

    Args:
        data: The experiment, or one of its segments.
        start: The lower reach.
        stop: The higher reach.
        m0: "increasing" or "decreasing", if the response without ads is so in rank.
        m1: The same for the response with ads.
        degree: If given, both responses are polynomials of at most this degree.
        mte: "increasing" or "decreasing", if the effect is so.
        nonnegative: Whether ads can never lower the mean outcome.
        outcome_range: The lowest and highest mean outcome at any rank, with None for no limit.
            Left out, it is what the outcome allows: 0 to 1 if binary, 0 up for counts.
        level: If given, the bounds widen to hold with this confidence despite sampling noise.
            Left out, the groups' means are taken as exact.

    Returns:
        The lowest and the highest mean effect on the people between the two levels.

    Examples:
        >>> mte.bounds(mte.example("three_cells"), 0.2, 0.4, mte="decreasing", level=0.9)
        Bounds on the mean effect: 1.6 per 1,000 to 8.5 per 1,000.
    """
    start = check_number("start", start, at_least=0, below=1)
    stop = check_number("stop", stop, above=start, at_most=1)
    program = _Program(
        data, np.array([start, stop]), m0, m1, degree, mte, nonnegative, outcome_range, level
    )
    low, high = program.area(start, stop)
    return Bounds(low / (stop - start), high / (stop - start), program.warnings)


def profit_bounds(
    data: Experiment,
    value: float,
    cost: Cost | None = None,
    audience: float | None = None,
    *,
    reach: ArrayLike | None = None,
    **assumptions: Any,
) -> ProfitBounds:
    """Bounds on the profit at each budget, with no model of the curve's shape.

    Args:
        data: The experiment, or one of its segments.
        value: Money per conversion.
        cost: The cost curve. Left out, it is fitted to the cells' spend.
        audience: The people whom the campaign could reach. Left out, it is the experiment's own
            size.
        reach: The fractions of the audience at which to bound profit. Left out, they are an even
            grid, each group's own reach, and points between the groups.
        **assumptions: Any of `m0`, `m1`, `degree`, `mte`, `nonnegative`, `outcome_range` and
            `level`, as for `bounds`.

    Returns:
        The lowest and the highest extra profit at each reach.

    Examples:
        >>> data = mte.example("three_cells")
        >>> found = mte.profit_bounds(data, 60, reach=[0.3], mte="decreasing", level=0.9)
        >>> print(f"{found.low[0]:,.0f} to {found.high[0]:,.0f}")
        158,829 to 536,230
    """
    _check_data(data)
    for name in assumptions:
        known = ("m0", "m1", "degree", "mte", "nonnegative", "outcome_range", "level")
        check_choice("An assumption's name", name, known)
    value = check_number("value", value, at_least=0)
    cost = cost_for_reach(data) if cost is None else cost
    check_cost(cost)
    size = data.users if audience is None else check_number("audience", audience, above=0)
    if reach is None:
        reach = _grid(data, cost.max_reach)
    at = check_reach("reach", reach).ravel()
    budget = size * cost(at)
    program = _Program(data, at, **assumptions)
    areas = np.array([program.area(0, stop) if value else (0, 0) for stop in at])
    low, high = size * value * areas.T - budget
    return ProfitBounds(at, budget, low, high, program.warnings)


def _grid(data: Experiment, top: float) -> Array:
    """Enough points that lines through the bounds do not look much tighter than they are.

    Bounds close in at each arm's reach and open quickly on either side, however near the next is.
    """
    tested = np.union1d([0.0], [min(arm.reach, top) for arm in data.arms])
    # Each point takes two linear programs, so many cells get only their midpoints.
    fractions = _BETWEEN_ARMS if len(tested) <= 10 else [0.5]
    between = tested[:-1, None] + np.diff(tested)[:, None] * fractions
    return np.unique(np.concatenate([np.linspace(0, top, 21), tested, between.ravel()]))


def _check_data(data: Experiment) -> None:
    check_experiment(data)
    if len(data.segments) > 1:
        raise MteError(
            f"The data have the segments {listing(data.segments)}, each with its own bounds. "
            f"Choose one, as in data.segment({data.segments[0]!r})."
        )


class _Program:
    """The curves that fit. Variables: m0's and m1's coefficients, then each group's misfit."""

    def __init__(
        self,
        data: Experiment,
        ends: Array,
        m0: str | None = None,
        m1: str | None = None,
        degree: int | None = None,
        mte: str | None = None,
        nonnegative: bool = False,
        outcome_range: tuple[float | None, float | None] | None = None,
        level: float | None = None,
    ) -> None:
        _check_data(data)
        moments = Moments.of(data)
        groups, observations = moments.groups(), observe(moments)
        # In units of the baseline, or the solver's tolerances would swamp a rare outcome.
        self._unit = abs(observations.unit.item())
        means, errors = groups.mean / self._unit, np.sqrt(observations.noise + 1e-12)
        self._basis: Basis
        if degree is None:
            edges = np.unique([0.0, 1.0, *moments.reach, *ends])
            self._basis, grid = Steps(edges), (edges[1:] + edges[:-1]) / 2
        else:
            self._basis = Polynomials(check_integer("degree", degree, at_most=30))
            grid = _FINE_GRID
        limits = np.array(_outcome_limits(data.outcome, outcome_range)) / self._unit
        shape, most = _shape_rows(self._basis.values(grid), limits, m0, m1, mte, nonnegative)

        observed, count = np.hstack(groups.rows(self._basis)), len(means)
        allowed = np.zeros(count)
        if level is not None:  # every group inside its own interval at once, by Šidák's rule
            each = check_number("level", level, above=0, below=1) ** (1 / count)
            allowed = ndtri((1 + each) / 2) * errors
        self._rows = np.block(
            [
                [shape, np.zeros((len(shape), count))],
                [observed, -np.eye(count)],
                [-observed, -np.eye(count)],
            ]
        )
        self._most = np.concatenate([most, means + allowed, allowed - means])
        self._ranges = [(None, None)] * shape.shape[1] + [(0, None)] * count

        weights = np.append(np.zeros(shape.shape[1]), errors.min() / errors)
        misfit = self._solve(weights).x[-count:]
        self._rows = np.vstack([self._rows, weights])
        self._most = np.append(self._most, weights[-count:] @ misfit * (1 + 1e-6) + 1e-10)
        self.warnings: tuple[Diagnostic, ...] = ()
        if misfit.max() > 1e-6:
            z = np.where(misfit > 1e-6, (misfit + allowed) / errors, 0)
            rejected = level is not None or chdtrc(count, z @ z) < ALARM_LEVEL
            self.warnings = (_REJECTED if rejected else _INEXACT,)

    def _solve(self, objective: Array) -> Any:
        for presolve in (True, False):  # presolve cannot always tell unbounded from infeasible
            found = linprog(
                objective,
                self._rows,
                self._most,
                bounds=self._ranges,
                options={"presolve": presolve},
            )
            if found.status in (0, 3):
                return found
        raise MteError(
            "The bounds could not be solved accurately. Lower the degree, or drop an assumption."
        )

    def area(self, start: float, stop: float) -> tuple[float, float]:
        """The least and the greatest area under the MTE between two ranks."""
        if start == stop:
            return 0.0, 0.0
        effect = np.diff(self._basis.integrals(np.array([start, stop])), axis=0)[0] / (stop - start)
        target = np.zeros(len(self._ranges))
        target[: 2 * len(effect)] = np.concatenate([-effect, effect])
        ends = []
        for sign in (1, -1):
            found = self._solve(sign * target)
            ends.append(sign * (found.fun if found.status == 0 else -np.inf))
        low, high = np.sort(ends) * self._unit * (stop - start)
        return float(low), float(high)


def _outcome_limits(outcome: str, given: Any) -> tuple[float, float]:
    if given is None:
        return OUTCOME_RANGE[outcome]
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise MteError(f"outcome_range is {given!r}; it must be a pair, such as (0, 0.05).")
    low, high = given
    low = -np.inf if low in (None, -np.inf) else check_number("outcome_range[0]", low)
    high = np.inf if high in (None, np.inf) else check_number("outcome_range[1]", high, above=low)
    return low, high


def _shape_rows(
    values: Array, limits: Array, m0: str | None, m1: str | None, mte: str | None, nonnegative: bool
) -> tuple[Array, Array]:
    """The assumptions as `rows @ coefficients <= most`, on the curves themselves."""
    nothing = np.zeros_like(values)
    curves = {
        "m0": np.hstack([values, nothing]),
        "m1": np.hstack([nothing, values]),
        "mte": np.hstack([-values, values]),
    }
    blocks = [(np.zeros((1, 2 * values.shape[1])), 0.0)]
    for sign, limit in zip((-1, 1), limits, strict=True):
        if np.isfinite(limit):
            blocks += [(sign * curves[name], sign * limit) for name in ("m0", "m1")]
    for name, direction in (("m0", m0), ("m1", m1), ("mte", mte)):
        if direction is not None:
            steps = np.diff(curves[name], axis=0)
            steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True), 1e-300)
            blocks.append((_DIRECTIONS[check_choice(name, direction, _DIRECTIONS)] * steps, 0.0))
    if nonnegative:
        blocks.append((-curves["mte"], 0.0))
    most = np.concatenate([np.full(len(rows), limit) for rows, limit in blocks])
    return np.vstack([rows for rows, _ in blocks]), most
