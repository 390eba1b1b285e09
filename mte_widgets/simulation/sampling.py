"""Draw an experiment's group sizes and means from a truth. No person is ever drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..core.basics.arrays import Array, random_generator
from ..core.delivery.costs import Cost
from ..core.errors import MteError, check_choice, check_number, check_numbers, check_type
from ..core.experiment.arms import MAX_USERS, Arm, Group
from ..core.experiment.results import MAX_CELLS, Experiment
from ..core.planning.design import Design, Plan
from ..core.planning.regions import RegionDesign
from ..core.text import people, percent
from .campaigns import DeliveredTruth
from .regions import RegionTruth, simulate_regions
from .truth import Truth, check_truth

NOISES = ("binomial", "gaussian", "none")


@dataclass(frozen=True)
class Cells:
    """A test described by what it reaches, whatever that costs.

    Attributes:
        reach: The fraction of each cell's test group that is reached.
        shares: Each cell's share of the audience. Left out, the cells are of equal size.
        test_shares: The part of each cell that may see ads: one number for all, or one for each.

    Examples:
        >>> from mte_widgets.simulation import Cells
        >>> Cells([0.2, 0.6], test_shares=0.8)
        Cells(reach=(0.2, 0.6), shares=(0.5, 0.5), test_shares=(0.8, 0.8))
    """

    reach: Sequence[float]
    shares: Sequence[float] | None = None
    test_shares: Sequence[float] | float = 0.7

    def __post_init__(self) -> None:
        reach = check_numbers("reach", self.reach, at_least=0, at_most=1)
        if len(reach) > MAX_CELLS:
            raise MteError(f"reach has {len(reach)} cells; the limit is {MAX_CELLS}.")
        shares = [1 / len(reach)] * len(reach) if self.shares is None else self.shares
        tested = [self.test_shares] * len(reach) if np.isscalar(self.test_shares) else None
        shares = check_numbers("shares", shares, above=0)
        test_shares = check_numbers("test_shares", tested or self.test_shares, above=0, at_most=1)
        for name, values in (("reach", reach), ("shares", shares), ("test_shares", test_shares)):
            if len(values) != len(reach):
                raise MteError(
                    f"{name} has {len(values)} values for {len(reach)} cells; give one for each."
                )
            object.__setattr__(self, name, values)
        if abs(sum(shares) - 1) > 1e-6:
            raise MteError(f"shares add up to {sum(shares):g}; they must add up to 1.")

    def _sizes(self, audience: float) -> tuple[Array, Array]:
        """Whole people in each cell's test arm and holdout."""
        audience = check_number("The number of people", audience, at_least=1, at_most=MAX_USERS)
        cells = np.diff(np.round(audience * np.cumsum(np.asarray(self.shares))), prepend=0)
        tested = np.round(cells * np.asarray(self.test_shares))
        if not tested.all():
            raise MteError(
                f"With {people(audience)} people, cell {np.argmin(tested) + 1} has nobody to show "
                "ads to. Simulate more people, or give that cell a larger share."
            )
        return tested, cells - tested


@dataclass(frozen=True)
class Draws:
    """Samples of some arms. Each array is (side, sample, arm): the unexposed, then the exposed."""

    users: Array
    mean: Array
    variance: Array
    outcome: str

    def groups(self, sample: int, arm: int) -> tuple[Group, Group]:
        """One arm's exposed and unexposed."""
        exposed, unexposed = (
            Group(
                *(float(part[side, sample, arm]) for part in (self.users, self.mean, self.variance))
            )
            for side in (1, 0)
        )
        return exposed, unexposed

    def arm(
        self, name: str, sample: int, arm: int, truth: Truth, reach: float, *, eligible: bool
    ) -> Arm:
        """One arm of one sample, whose true reach was `reach`."""
        found = Arm.from_groups(name, *self.groups(sample, arm), eligible=eligible)
        if not (eligible and isinstance(truth, DeliveredTruth)):
            return found
        shown = max(round(found.users * float(truth.impressions(reach))), found.reached)
        spend = found.users * float(truth.cost(reach))
        return replace(found, spend=spend, impressions=shown if found.reached else 0.0)


def as_cells(name: str, design: Cells | Plan | Sequence[float]) -> Cells:
    """The cells of a Plan, or equal cells at a list of reach."""
    if isinstance(design, Design):
        raise MteError(
            f"{name} is a Design, whose reach depends on the budget. "
            "Pass design.plan(cost, budget, audience), or a list of each cell's reach."
        )
    if isinstance(design, Plan):
        tested, everyone = np.asarray(design.test_users), np.add(design.test_users, design.holdout)
        return Cells(list(design.reach), list(everyone / everyone.sum()), list(tested / everyone))
    return design if isinstance(design, Cells) else Cells(design)


def expected(truth: Truth, reach: Array, noise: str) -> tuple[Array, Array, str]:
    """Each group's true mean and variance as (side, arm), and the kind of outcome."""
    check_truth("truth", truth)
    check_choice("noise", noise, NOISES)
    mean = np.stack(truth.group_means(reach)[::-1])
    impossible = (mean < -1e-12) | (mean > 1 + 1e-12)
    if truth.sd is not None and (noise == "gaussian" or (noise == "none" and impossible.any())):
        return mean, np.square(truth.sd)[:, None] + 0 * mean, "continuous"
    if impossible.any():
        side, arm = np.argwhere(impossible)[0]
        remedy = "" if truth.sd else " with a truth that has an sd"
        raise MteError(
            f"Under {truth.name!r}, the {('unexposed', 'exposed')[side]} at a reach of "
            f"{percent(reach[arm])} would convert at a rate of {mean[side, arm]:.3g}, and no "
            "yes-or-no outcome has a rate outside 0 to 1. Choose a valid truth or another reach, "
            f'or use noise="gaussian"{remedy}.'
        )
    mean = np.clip(mean, 0, 1)
    return mean, mean * (1 - mean), "continuous" if noise == "gaussian" else "binary"


def draw(
    truth: Truth, reach: Array, users: Array, noise: str, samples: int, rng: np.random.Generator
) -> Draws:
    """Sample arms of `users` people at `reach`. Gaussian noise treats the variance as known."""
    mean, variance, outcome = expected(truth, reach, noise)
    shape = (samples, len(reach))
    if noise == "none":
        exposed = np.broadcast_to(users * reach, shape)
    else:
        exposed = rng.binomial(users.astype(np.int64), reach, shape).astype(float)
    sizes = np.stack([users - exposed, exposed])
    mean, variance = mean[:, None], variance[:, None]
    if noise == "binomial":
        mean = rng.binomial(sizes.astype(np.int64), mean) / np.maximum(sizes, 1)
        variance = mean * (1 - mean)
    elif noise == "gaussian":
        mean = mean + np.sqrt(variance / np.maximum(sizes, 1)) * rng.standard_normal(sizes.shape)
    return Draws(sizes, np.where(sizes > 0, mean, 0), np.where(sizes > 0, variance, 0), outcome)


def simulate(
    design: Design | RegionDesign,
    truth: Truth | RegionTruth,
    cost: Cost | None = None,
    budget: float | None = None,
    audience: float | None = None,
    seed: int = 0,
    *,
    noise: str = "binomial",
) -> Experiment:
    """The results that running a design could give, if a truth held.

    Args:
        design: The cells. The result of `design_regions` takes only a `RegionTruth` and a seed.
        truth: The simulated world.
        cost: The cost curve. A `DeliveredTruth` has a platform of its own: that, and not `cost`,
            then says what each cell's budget reaches and how many ads it shows.
        budget: The test's budget.
        audience: The people in the test.
        seed: Fixes the sample.
        noise: "binomial" (a yes-or-no outcome), "gaussian" (a continuous one) or "none" (the
            population's means, as if from unlimited data).

    Returns:
        An experiment with each cell's spend, marked as simulated.

    Examples:
        >>> from mte_widgets.simulation import named_truth
        >>> design = mte.Design([0.5, 0.5], [0.8, 0.8], [0.2, 0.8])
        >>> data = mte.simulate(design, named_truth(), mte.PowerCost(0.3, 2), 24_000, 1_000_000)
        >>> [arm.spend for arm in data.test_arms]
        [4800.0, 19200.0]
    """
    if isinstance(design, RegionDesign):
        return simulate_regions(design, cast(RegionTruth, truth), seed)
    check_type("design", design, Design, "a Design; for cells by their reach, use simulate_cells")
    truth = cast(Truth, truth)
    cost = cast(Cost, truth.cost if isinstance(truth, DeliveredTruth) else cost)
    plan = design.plan(cost, cast(float, budget), cast(float, audience))  # which checks all three
    data = _experiment(as_cells("design", plan), truth, plan.audience, seed, noise, plan.names)
    # Money that a cell cannot absorb is never spent.
    spent = np.minimum(plan.budgets, cost(cost.max_reach) * plan.test_users)
    tests = [
        replace(arm, spend=float(spend)) for arm, spend in zip(data.test_arms, spent, strict=True)
    ]
    if not design.shared_holdout:
        by_cell = {arm.cell: arm for arm in tests}
        return replace(data, arms=tuple(by_cell[a.cell] if a.eligible else a for a in data.arms))
    if data.control_arms:
        tests.append(
            replace(Arm.merged(data.control_arms), cell="Holdout", planned_test_share=None)
        )
    return replace(data, arms=tuple(tests))


def simulate_cells(
    cells: Cells | Plan | Sequence[float],
    truth: Truth,
    audience: float,
    seed: int = 0,
    *,
    noise: str = "binomial",
) -> Experiment:
    """The results of a test whose cells are given by their reach, if a truth held.

    Args:
        cells: Each cell's reach, or a `Cells` or a `Plan`.
        truth: The simulated world.
        audience: The people in the test.
        seed: Fixes the sample.
        noise: "binomial", "gaussian" or "none", as in `simulate`.

    Returns:
        An experiment, marked as simulated. Its cells have spend only under a `DeliveredTruth`.

    Examples:
        >>> from mte_widgets.simulation import named_truth, simulate_cells
        >>> data = simulate_cells([0.2, 0.6], named_truth(), 1_000_000)
        >>> [round(arm.reach, 2) for arm in data.test_arms]
        [0.2, 0.6]
    """
    cells = as_cells("cells", cells)
    names = [f"Cell {index + 1}" for index in range(len(cells.reach))]
    return _experiment(cells, truth, audience, seed, noise, names)


def _experiment(
    cells: Cells, truth: Truth, audience: float, seed: int, noise: str, names: Sequence[str]
) -> Experiment:
    count = len(names)
    reach = np.concatenate([cells.reach, np.zeros(count)])
    users = np.concatenate(cells._sizes(audience))
    draws = draw(truth, reach, users, noise, 1, random_generator(seed))

    arms = [
        replace(
            draws.arm(name, 0, arm, truth, reach[arm], eligible=arm < count),
            planned_test_share=float(np.asarray(cells.test_shares)[cell]),
        )
        for cell, name in enumerate(names)
        for arm in (cell, cell + count)
        if users[arm]
    ]
    return Experiment(tuple(arms), draws.outcome, simulated=True)
