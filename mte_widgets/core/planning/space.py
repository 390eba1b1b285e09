"""The designs that meet a user's constraints, as points of a unit cube."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from ..basics.arrays import Array
from ..delivery.costs import Cost
from ..errors import MteError, check_choice, check_integer, check_number, check_type
from ..remedies import Place
from ..text import counted, money, percent
from .design import Design
from .platform_rules import Rules, breaches, in_steps

SETTINGS = ("shares", "test_shares", "budget_shares")
_SMALLEST_TEST_SHARE = 0.1
# The natural logarithm of the most by which two cells' budgets per person may differ.
_WIDEST = 5.0
_SLACK = 1e-9


@dataclass(frozen=True)
class Limits:
    """What a design must respect; see `optimize_design`."""

    cost: Cost
    budget: float
    audience: float
    max_reach: float
    min_share: float
    min_holdout: float
    shared_holdout: bool
    pinned: Mapping[str, Mapping[int, float]]
    rules: Rules | None


def check_pins(pinned: Any) -> dict[str, dict[int, float]]:
    """The user's pins with every setting present, or a refusal."""
    example = 'a dictionary such as {"shares": {0: 0.5}}'
    check_type("pinned", pinned or {}, Mapping, example)
    pins: dict[str, dict[int, float]] = {name: {} for name in SETTINGS}
    for name, cells in (pinned or {}).items():
        check_choice("A key of pinned", name, SETTINGS)
        check_type(f"pinned[{name!r}]", cells, Mapping, "a dictionary from cell index to share")
        lowest = {"at_least": 0} if name == "budget_shares" else {"above": 0}
        for cell, share in cells.items():
            index = check_integer(f"A cell index in pinned[{name!r}]", cell)
            pins[name][index] = check_number(
                f"pinned[{name!r}][{cell}]", share, at_most=1, **lowest
            )
    return pins


class Space:
    """Designs with a given number of cells. Constraints that none can meet are refused by name.

    A point holds a weight for each cell's size, the budget per person that each asks for, and one
    test share: holdouts are pooled, so it does not matter which cell's they are. Pins override
    these, sizes are rounded as the platform needs, and the budget is scaled to be spent in full.
    """

    def __init__(self, limits: Limits, cells: int) -> None:
        self.limits, self.cells, self.dimensions = limits, cells, 2 * cells + 1
        self._pins = np.full((3, cells), np.nan)
        for row, name in zip(self._pins, SETTINGS, strict=True):
            for index, share in limits.pinned[name].items():
                if index >= cells:
                    raise MteError(
                        f"Cell {index + 1} has a pinned share, but the design is to have only "
                        f"{counted(cells, 'cell')}. Release that pin, or ask for more cells."
                    )
                row[index] = share
        self._check_pins()
        if limits.shared_holdout and limits.pinned["test_shares"]:
            self._pins[1] = np.nanmax(self._pins[1])
        self._free = np.isnan(self._pins)
        self._top_reach = min(limits.max_reach, limits.cost.max_reach)
        # The share of the budget that the whole audience would absorb at the highest reach.
        self._absorbs = limits.audience * float(limits.cost(self._top_reach)) / limits.budget
        self.roomiest = self._roomiest()

    def _check_pins(self) -> None:
        limits, (shares, tests, _) = self.limits, self._pins
        for name, row in (("shares", shares), ("budget_shares", self._pins[2])):
            total, whole = np.nansum(row), not np.isnan(row).any()
            if total > 1 + _SLACK or (whole and total < 1 - _SLACK):
                raise MteError(
                    f"The pinned {name} add up to {total:.4g}, and all cells' must add up to 1. "
                    "Change or release a pin."
                )
        if (shares < limits.min_share - _SLACK).any():
            raise MteError(
                f"A pinned audience share of {percent(np.nanmin(shares))} is below ",
                Place("min_share"),
                f", which is {percent(limits.min_share)}. Raise one or lower the other.",
            )
        if np.where(np.isnan(shares), limits.min_share, shares).sum() > 1 + _SLACK:
            pins = " beside the pinned shares" if limits.pinned["shares"] else ""
            raise MteError(
                Place("min_share"),
                f" is {percent(limits.min_share)}, and {self.cells} "
                f"cells of that size do not fit in the audience{pins}. "
                "Lower it, or use fewer cells.",
            )
        if (tests > 1 - limits.min_holdout + _SLACK).any():
            raise MteError(
                f"A pinned test share of {percent(np.nanmax(tests))} leaves less than ",
                Place("min_holdout"),
                f", which is {percent(limits.min_holdout)}. Lower either.",
            )
        if limits.shared_holdout and len(set(limits.pinned["test_shares"].values())) > 1:
            raise MteError(
                "The pinned test_shares differ, but shared_holdout takes one share from every "
                "cell. Pin them alike, or give each cell its own holdout."
            )

    def _roomiest(self) -> Design:
        """The design that could absorb the largest budget; if it cannot absorb ours, none can."""
        limits, (shares, tests, budgets) = self.limits, self._pins
        tests = np.where(self._free[1], 1 - limits.min_holdout, tests)
        # Each cell with a pinned budget must absorb it, and the other cells the rest together.
        members = np.vstack([np.eye(self.cells)[~self._free[2]], self._free[2]])
        needs = np.append(budgets[~self._free[2]], max(1 - np.nansum(budgets), 0))
        found = linprog(
            np.append(np.zeros(self.cells), -1),
            A_ub=np.column_stack([-members * tests, needs]),
            b_ub=np.zeros(len(needs)),
            A_eq=[np.append(np.ones(self.cells), 0)],
            b_eq=[1],
            bounds=[(limits.min_share, 1) if np.isnan(s) else (s, s) for s in shares] + [(0, None)],
        )
        solution = np.asarray(found.x)
        sizes, most = solution[:-1], solution[-1] * self._absorbs
        if most < 1 - _SLACK and limits.cost.max_reach < limits.max_reach:
            raise MteError(
                f"The cost curve ends at a reach of {percent(self._top_reach)}, and with a holdout "
                f"that takes only {money(most * limits.budget, '')} of the budget of "
                f"{money(limits.budget, '')}. Add a planner point at a higher budget, or lower the "
                "test's budget."
            )
        if most < 1 - _SLACK:
            pins = " and the pinned settings" if not self._free.all() else ""
            raise MteError(
                f"budget is {money(limits.budget, '')}, but with ",
                Place("max_reach"),
                f" at {percent(self._top_reach)}, ",
                Place("min_holdout"),
                f" at {percent(limits.min_holdout)}{pins} "
                f"this audience can absorb only {money(most * limits.budget, '')}. Lower the "
                "budget, or loosen one of those.",
            )
        return self.design(sizes, tests, self._spread(sizes * tests, np.ones(self.cells)))

    def design(self, shares: Array, tests: Array, budgets: Array) -> Design:
        """The Design with these settings, less any rounding past 0 or 1."""
        shares, tests, budgets = np.clip([shares, tests, budgets], 0, 1)
        return Design(shares, tests, budgets, self.limits.shared_holdout)

    def decode(self, points: Array) -> tuple[Array, Array, Array]:
        """Shares, test shares and budget shares for each row of `points`."""
        limits, (size, ask, test) = self.limits, np.split(points, [self.cells, -1], axis=-1)
        floor = np.where(self._free[0], self._smallest, self._pins[0])
        shares = floor + max(1 - floor.sum(), 0) * _normalised((size**2 + 1e-12) * self._free[0])
        highest = 1 - limits.min_holdout
        free = highest - max(highest - _SMALLEST_TEST_SHARE, 0) * test**2
        tests = np.where(self._free[1], free, self._pins[1])
        if limits.rules is not None:
            # Whole percentages are easier to type, but a pin may need the platform's finest.
            step = 1 if self._free[:2].all() else limits.rules.step
            shares, tests = in_steps(
                limits.rules, shares, tests, limits.shared_holdout, step, limits.min_holdout
            )
        return shares, tests, self._spread(shares * tests, np.exp(_WIDEST * ask))

    @property
    def _smallest(self) -> float:
        """The smallest share of the audience that a cell may have."""
        rules, least = self.limits.rules, self.limits.min_share
        if rules is None:
            return least
        return max(math.ceil(100 * least - _SLACK), rules.min_test + rules.min_holdout) / 100

    def _spread(self, tested: Array, wishes: Array) -> Array:
        """Budget shares: the platform's least, and the rest in proportion to the wishes.

        What a full cell cannot take goes to the others.
        """
        rules = self.limits.rules
        wanted = rules.min_budget / self.limits.budget if rules else 0
        room, weights = self._absorbs * tested, tested * wishes
        fixed = np.broadcast_to(~self._free[2], room.shape)
        budgets = np.broadcast_to(np.nan_to_num(self._pins[2]), room.shape)
        for _ in range(self.cells + 1):
            left = np.maximum(1 - (budgets * fixed).sum(axis=-1, keepdims=True), 0)
            count = np.maximum((~fixed).sum(axis=-1, keepdims=True), 1)
            least = np.minimum(wanted, left / count)
            spare = (left - count * least) * _normalised(weights * ~fixed)
            budgets = np.where(fixed, budgets, least + spare)
            full = ~fixed & (budgets > room)
            if not full.any():
                break
            budgets, fixed = np.where(full, room, budgets), fixed | full
        return budgets

    def encode(self, design: Design) -> Array:
        """A point that decodes to `design`, or to something near it."""
        shares, tests, budgets = settings_of(design)
        size = np.sqrt(_normalised(np.maximum(shares - self._smallest, 0)))
        spend = np.log(np.maximum(budgets / (shares * tests), 1e-9))
        highest = 1 - self.limits.min_holdout
        test = max(highest - float(shares @ tests), 0) / max(highest - _SMALLEST_TEST_SHARE, _SLACK)
        ask = np.maximum(1 + (spend - spend.max()) / _WIDEST, 0)
        return np.clip(np.concatenate([size, ask - ask.min() / 2, [test**0.5]]), 0, 1)

    def arms(self, shares: Array, tests: Array, budgets: Array) -> tuple[Array, Array, Array]:
        """Each cell's test users and their spend per person, and the people held out."""
        limits = self.limits
        tested = limits.audience * shares * tests
        spend = limits.budget * budgets / tested
        return tested, spend, limits.audience * (shares * (1 - tests)).sum(axis=-1)

    def meets(self, shares: Array, tests: Array, budgets: Array) -> NDArray[np.bool_]:
        """Whether settings keep the pins, the limits and the platform's rules, and spend it all."""
        limits, settings = self.limits, np.stack([shares, tests, budgets], axis=-2)
        checks = [
            (self._free | (np.abs(settings - self._pins) < _SLACK)).all(axis=-2),
            shares >= limits.min_share - _SLACK,
            (tests > 0) & (tests <= 1 - limits.min_holdout + _SLACK),
            (np.abs(tests - tests[..., :1]) <= _SLACK) | (not limits.shared_holdout),
        ]
        if limits.rules is not None:
            money = limits.budget * budgets
            broken = breaches(limits.rules, shares, tests, money, limits.shared_holdout)
            checks += [~cells for cells in broken.values()]
        spent = np.minimum(budgets, self._absorbs * shares * tests).sum(axis=-1)
        return np.asarray(np.all(checks, axis=(0, -1)) & (spent >= 1 - _SLACK))

    def allows(self, design: Design) -> bool:
        """Whether `design` meets every constraint."""
        return len(design.shares) == self.cells and bool(self.meets(*settings_of(design)))

    def refusal(self) -> MteError:
        """Why no design could be found that the platform accepts."""
        limits, rules = self.limits, self.limits.rules
        assert rules is not None
        wants = f"{rules.sizes}, with {rules.min_test}% or more in each test group"
        remedy = "Release a pin, loosen a limit, or use fewer cells."
        if self.cells * (rules.min_test + rules.min_holdout) > 100:
            remedy = f"Use at most {100 // (rules.min_test + rules.min_holdout)} cells."
        elif self.cells * rules.min_budget > limits.budget:
            wants = f"a budget of at least {money(rules.min_budget, '')} in each cell"
            fewer = ", or use fewer cells" * (self.cells > 1)
            remedy = f"Raise the budget from {money(limits.budget, '')}{fewer}."
        elif self._free.all():
            remedy = "Lower the budget, loosen a limit, or use fewer cells."
        return MteError(
            f"{rules.name} needs {wants}, and no design with {self.cells} "
            f"cell{'s' * (self.cells > 1)} meets that within the limits and pins. {remedy}"
        )


def settings_of(design: Design) -> tuple[Array, Array, Array]:
    """A design's SETTINGS."""
    return np.array(design.shares), np.array(design.test_shares), np.array(design.budget_shares)


def _normalised(weights: Array) -> Array:
    total = weights.sum(axis=-1, keepdims=True)
    return np.divide(weights, total, out=np.zeros(weights.shape), where=total > 0)
