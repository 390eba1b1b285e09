"""Repeated exposures (Appendix C): a curve for each number of earlier ones, and a budget."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from ..basics.arrays import Array
from ..errors import Diagnostic, MteError, check_choice, check_integer, check_number, check_type
from ..estimators.estimate import estimate
from ..estimators.methods import ESTIMATORS
from ..experiment.arms import Arm, Group
from ..fit.fit import Fit, central, posterior_of
from ..market.buying import maximise
from ..text import Displayed, money, per_thousand, percent, significant
from .table import ExposureTable, after

# The budget depends on the outcome without ads at each level, which the other methods lack.
EXPOSURE_METHODS = tuple(name for name, it in ESTIMATORS.items() if it.fits_exposures)
_DRAWS = 1000


@dataclass(frozen=True, repr=False)
class ExposureDecision(Displayed):
    """What `ExposureFit.decide` returns: the best budget per person under repeated exposures.

    Attributes:
        budget_per_person: The most profitable budget for one person.
        budget: The same for the whole audience.
        profit: The expected extra profit for the whole audience, net of the whole budget.
        low: The low end of the profit's interval.
        high: The high end.
        naive_budget_per_person: The choice of a fit that ignores earlier exposures.
        naive_profit: What the sequential fit expects of that choice.
        value: Money per conversion.
        audience: The people whom the decision is for.
        level: The probability that the interval holds.
        simulated: Whether the data are simulated.
        warnings: Reasons to doubt the recommendation.
    """

    budget_per_person: float
    budget: float
    profit: float
    low: float
    high: float
    naive_budget_per_person: float
    naive_profit: float
    value: float
    audience: float
    level: float
    simulated: bool
    warnings: tuple[Diagnostic, ...]

    def summary(self, currency: str = "$") -> str:
        """The decision in words.

        Args:
            currency: The sign or code to show.

        Returns:
            One sentence.
        """
        if not self.budget:
            return "Spend nothing: no tested budget is expected to pay for itself."
        each, total, profit, low, high = (
            money(amount, currency)
            for amount in (self.budget_per_person, self.budget, self.profit, self.low, self.high)
        )
        return (
            f"Spend {each} a person, {total} in all: expected extra profit {profit} "
            f"({percent(self.level)} interval {low} to {high})."
        )

    def _headline(self) -> str:
        return "Simulated data. " * self.simulated + self.summary()

    def _table(self) -> list[tuple[str, ...]]:
        return [
            ("Estimate", "Budget per person", "Expected extra profit"),
            ("Sequential", money(self.budget_per_person), money(self.profit)),
            ("Naive", money(self.naive_budget_per_person), money(self.naive_profit)),
        ]


@dataclass(frozen=True, eq=False, repr=False)
class ExposureFit(Displayed):
    """What `estimate_exposures` returns. Effects are per opportunity to show an ad.

    Attributes:
        data: The table that was fitted.
        method: The estimator's name.
        fits: A `Fit` for each number of earlier exposures that the data can support.
        naive: The `Fit` that ignores earlier exposures.
        warnings: Reasons to doubt the estimate.
    """

    data: ExposureTable
    method: str
    fits: Mapping[int, Fit]
    naive: Fit
    warnings: tuple[Diagnostic, ...]
    _seed: int

    def lift(self, budget: ArrayLike) -> Array:
        """The outcome that a budget adds, over all of a person's opportunities.

        Args:
            budget: Money per person, up to the highest that was tested.

        Returns:
            Outcome units per person, at each budget.
        """
        return self._lift(self._tested(budget), draws=False)[()]

    def band(self, budget: ArrayLike, level: float = 0.9) -> tuple[Array, Array]:
        """The credible band of `lift`.

        Args:
            budget: Money per person, up to the highest that was tested.
            level: The probability that the band holds.

        Returns:
            The low ends and the high ends.
        """
        return central(self._lift(self._tested(budget), draws=True), level)

    def naive_lift(self, budget: ArrayLike) -> Array:
        """`lift` as the naive fit has it.

        Args:
            budget: Money per person, up to the highest that was tested.

        Returns:
            Outcome units per person, at each budget.
        """
        reach = {arm_budget: arm.reach for arm_budget, arm in self._naive_arms}
        at = _between({0.0: 0.0, **reach})
        lift = self.naive.lift(at(self._tested(budget))) - self.naive.lift(at(np.zeros(())))
        return self.data.opportunities * lift

    def decide(
        self,
        value: float,
        audience: float | None = None,
        max_budget: float | None = None,
        level: float = 0.9,
    ) -> ExposureDecision:
        """The budget per person, up to the highest tested, with the most expected profit.

        Args:
            value: Money per conversion.
            audience: The people whom the campaign could reach. Left out, it is the test's own size.
            max_budget: The most that may be spent on the whole audience.
            level: The probability that the profit's interval holds.

        Returns:
            The best budget, beside the naive fit's choice.
        """
        value = check_number("value", value, at_least=0)
        audience = self.data.people if audience is None else audience
        audience = check_number("audience", audience, above=0)
        top = highest = self.data.budgets[-1]
        if max_budget is not None:
            top = min(top, check_number("max_budget", max_budget, at_least=0) / audience)
        best = maximise(lambda budget: value * self.lift(budget) - budget, top)
        naive = maximise(lambda budget: value * self.naive_lift(budget) - budget, top)

        def profit(lift: Array, budget: float) -> float:
            return audience * (value * float(lift) - budget)

        warnings = self.warnings
        if best >= highest * (1 - 1e-9):
            problem = "Profit is still rising at the highest budget that was tested."
            remedy = "The best budget may be higher; add a cell above it to the next test."
            warnings += (Diagnostic("extrapolation", problem, remedy),)
        low, high = (profit(end, best) for end in self.band(best, level))
        return ExposureDecision(
            budget_per_person=best,
            budget=audience * best,
            profit=profit(self.lift(best), best),
            low=low,
            high=high,
            naive_budget_per_person=naive,
            naive_profit=profit(self.lift(naive), naive),
            value=value,
            audience=audience,
            level=level,
            simulated=self.data.simulated,
            warnings=warnings,
        )

    @property
    def _naive_arms(self) -> list[tuple[float, Arm]]:
        return list(zip(self.data.budgets, self.naive.data.arms, strict=True))

    def _tested(self, budget: ArrayLike) -> Array:
        highest = self.data.budgets[-1]
        try:
            amounts = np.asarray(budget, dtype=float)
        except (TypeError, ValueError):
            raise MteError(f"budget is {budget!r}; it must hold numbers.") from None
        outside = ~((amounts >= 0) & (amounts <= highest * (1 + 1e-9)))
        if outside.any():
            raise MteError(
                f"budget is {amounts[outside].flat[0]:g} per person; it must be from 0 to "
                f"{highest:g}, the highest that was tested."
            )
        return amounts

    def _lift(self, budget: Array, draws: bool) -> Array:
        """Appendix C.3's expected outcome, less that of a budget of zero."""
        at = np.append(budget, 0.0)
        shares = np.array([share(at) for share in self._shares])
        outcomes = (self._outcome(earlier, at, draws) for earlier in self.data.levels)
        total = sum(
            (share * outcome for share, outcome in zip(shares, outcomes, strict=True)), np.zeros(())
        )
        total = total * self.data.opportunities / shares.sum(axis=0)
        return (total[..., :-1] - total[..., -1:]).reshape(total.shape[:-1] + budget.shape)

    @cached_property
    def _shares(self) -> list[Callable[[Array], Array]]:
        """For each level, its share of the opportunities as a function of budget."""
        totals = {budget: arm.users for budget, arm in self._naive_arms}
        users = {(row.budget, row.earlier): row.users for row in self.data.rows}
        return [
            _between(
                {0.0: float(earlier == 0)}
                | {budget: users.get((budget, earlier), 0) / n for budget, n in totals.items()}
            )
            for earlier in self.data.levels
        ]

    def _outcome(self, earlier: int, budget: Array, draws: bool) -> Array:
        """The mean outcome of an opportunity at this level, exposed or not."""
        rows = [row for row in self.data.rows if row.earlier == earlier]
        if earlier in self.fits:
            reach = {row.budget: row.exposed.users / row.users for row in rows}
            posterior = posterior_of(self.fits[earlier])
            curves = posterior.draws if draws else posterior.mean
            assert curves.m0 is not None
            at = _between(reach if earlier else {0.0: 0.0} | reach)(budget)
            return curves.m0.integral(np.ones(1)) + curves.mte.integral(at)
        # Without a curve, the level's own means stand in.
        groups = [Group.merged([row.exposed, row.unexposed]) for row in rows]
        means = np.array([group.mean for group in groups])
        if draws:
            noise = np.random.default_rng([self._seed, earlier]).normal(size=(_DRAWS, len(rows)))
            means = means + noise * [np.sqrt(group.variance / group.users) for group in groups]
        tested = [row.budget for row in rows]
        return means @ np.array([np.interp(budget, tested, unit) for unit in np.eye(len(rows))])

    def _headline(self) -> str:
        source = "simulated data" if self.data.simulated else "the experiment"
        return f"The sequential {self.method} fit to {source}, with the naive fit beside it."

    def _table(self) -> list[tuple[str, ...]]:
        fits = {after(earlier): fit for earlier, fit in self.fits.items()}
        rows: list[tuple[str, ...]] = [("Opportunity", "Effect on the reached", "90% interval")]
        for name, fit in {**fits, "Naive: all together": self.naive}.items():
            att = fit.att()
            span = f"{significant(1000 * att.low)} to {per_thousand(att.high, 3)}"
            rows.append((name, per_thousand(att.mean, 3), span))
        return rows


def estimate_exposures(data: ExposureTable, method: str = "smooth", seed: int = 0) -> ExposureFit:
    """Estimate the effect of one more exposure, for each number of earlier ones (Appendix C).

    It assumes that, given the number of earlier exposures, how easy a person is to reach at one
    opportunity says nothing of the next (Appendix C.2).

    Args:
        data: The table, from `read_exposures` or `simulation.simulate_exposures`.
        method: "smooth", "polynomial" (the paper's) or "normal".
        seed: Fixes the posterior draws behind bands and intervals.

    Returns:
        A curve for each number of earlier exposures. Its `decide` method gives the budget.

    Examples:
        >>> from mte_widgets.simulation import simulate_exposures
        >>> fit = mte.estimate_exposures(simulate_exposures())
        >>> sorted(fit.fits)  # after 0, 1 and 2 exposures
        [0, 1, 2]
    """
    check_type("data", data, ExposureTable, "a table of exposures: pass it to read_exposures first")
    check_choice("method", method, EXPOSURE_METHODS)
    seed = check_integer("seed", seed)
    naive = estimate(data.experiment(), method, seed, draws=_DRAWS)
    fits: dict[int, Fit] = {}
    warnings: list[Diagnostic] = []
    if data.budgets[0]:
        problem = "No cell had a budget of 0, so the outcome without ads is an extrapolation."
        remedy = "Add the holdout's rows, or include a holdout in the next test."
        warnings.append(Diagnostic("no_holdout", problem, remedy))
    for earlier in data.levels:
        try:
            # A seed of its own keeps each level's draws independent of the others'.
            fit = estimate(data.experiment(earlier), method, seed + earlier, draws=_DRAWS)
        except MteError as error:
            if not earlier:
                raise error.within(f"{after(earlier)}: ") from None
            problem = f"{after(earlier)}: too few budgets led to another exposure to give a curve."
            remedy = "The budget uses this level's observed outcomes in its place."
            warnings.append(Diagnostic("no_curve", problem, remedy))
            continue
        fits[earlier] = fit
        warnings += [replace(w, problem=f"{after(earlier)}: {w.problem}") for w in fit.warnings]
    return ExposureFit(data, method, MappingProxyType(fits), naive, tuple(warnings), seed)


def _between(points: Mapping[float, float]) -> Callable[[Array], Array]:
    """A curve through the tested budgets that never overshoots them, and is flat beyond."""
    budgets: Sequence[float] = sorted(points)
    if len(budgets) == 1:
        return lambda at: np.full(np.shape(at), points[budgets[0]])
    curve = PchipInterpolator(budgets, [points[budget] for budget in budgets])
    return lambda at: np.clip(curve(np.clip(at, budgets[0], budgets[-1])), 0, 1)
