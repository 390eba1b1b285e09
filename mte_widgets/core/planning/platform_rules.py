"""What each ad platform accepts of a test, as data, and the rules that a design breaks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from ..errors import Diagnostic, check_choice
from ..text import money, significant

_SLACK = 1e-6


@dataclass(frozen=True)
class Rules:
    """One platform's limits on each cell. Sizes are percentages of the whole audience, in `step`s.

    `columns` are its names for a cell's test group and holdout in those terms. Where it cannot
    `share_holdout`, each cell gets its part of a shared one. `min_budget` is in any currency.
    """

    name: str
    columns: tuple[str, str]
    min_test: int
    min_holdout: int
    min_budget: float
    share_holdout: bool
    step: float = 1

    @property
    def sizes(self) -> str:
        """How fine a size may be, in words."""
        if self.step == 1:
            return "whole percentages of the audience"
        return f"percentages of the audience in steps of {self.step:g}"


# Meta's smallest test group and its two decimals are from its Ad Study reference. Its least budget
# is about one US dollar a day; 100 covers any usual length of test.
PLATFORMS = {
    "meta": Rules("Meta", ("treatment_percentage", "control_percentage"), 10, 1, 100, False, 0.01),
    "generic": Rules("A typical platform", ("Test percent", "Holdout percent"), 5, 1, 100, True),
}


def rules_of(platform: str | None) -> Rules | None:
    """The rules of a `platform` argument."""
    return None if platform is None else PLATFORMS[check_choice("platform", platform, PLATFORMS)]


def apportion(parts: Array, total: Array | float) -> Array:
    """Whole numbers in proportion to the last axis of `parts`, which add up to `total`.

    A part that comes to a whole number keeps it, and no part moves past one.
    """
    sums = parts.sum(axis=-1, keepdims=True)
    running = np.cumsum(parts, axis=-1) * np.round(total) / np.where(sums > 0, sums, 1)
    return np.diff(np.floor(running + 0.5 + _SLACK), prepend=0)


def in_steps(
    rules: Rules, shares: Array, tests: Array, shared: bool, step: float, min_holdout: float = 0
) -> tuple[Array, Array]:
    """The nearest audience shares and test shares in steps of this percentage of the audience."""
    whole = round(100 / step)

    def held_of(size: Array | int, test: Array, cells: int) -> Array:
        least = np.maximum(np.ceil(min_holdout * size - _SLACK), cells * rules.min_holdout / step)
        most = size - cells * rules.min_test / step
        return np.maximum(np.minimum(np.round(size * (1 - test)), most), least)

    if shared:
        share = (shares * tests).sum(axis=-1, keepdims=True)
        total = np.maximum(whole - held_of(whole, share, shares.shape[-1]), 1)
        return apportion(shares * tests, total) / total, np.broadcast_to(
            total / whole, shares.shape
        )
    sizes = apportion(shares, whole)
    return sizes / whole, np.maximum(1 - held_of(sizes, tests, 1) / np.maximum(sizes, 1), 0)


def breaches(
    rules: Rules, shares: Array, tests: Array, budgets: Array, shared: bool
) -> dict[str, NDArray[np.bool_]]:
    """For each rule, the cells that break it. `budgets` are in money."""
    tested, held = 100 * shares * tests, 100 * shares * (1 - tests)
    whole_held = held.sum(axis=-1, keepdims=True) if shared else held
    least_held = rules.min_holdout * (shares.shape[-1] if shared else 1)
    broken_off = [
        np.abs(it - rules.step * np.round(it / rules.step)) > _SLACK for it in (tested, whole_held)
    ]
    return {
        "min_test": tested < rules.min_test - _SLACK,
        "min_holdout": np.broadcast_to(whole_held < least_held - _SLACK, shares.shape),
        "min_budget": budgets < rules.min_budget - _SLACK,
        "whole": broken_off[0] | broken_off[1],
    }


def broken_rules(
    rules: Rules, names: Sequence[str], shares: Array, tests: Array, budgets: Array, shared: bool
) -> list[Diagnostic]:
    """A warning for each rule that one design breaks, about the first cell that does."""
    found = []
    for rule, cells in breaches(rules, shares, tests, budgets, shared).items():
        if not cells.any():
            continue
        at = int(cells.argmax())
        tested, held = (significant(100 * shares[at] * it, 6) for it in (tests[at], 1 - tests[at]))
        wants, has, remedy = {
            "min_test": (
                f"at least {rules.min_test}% of the audience in each cell's test group",
                f"{tested}%",
                "Make that cell larger, or remove it.",
            ),
            "min_holdout": (
                f"a holdout of at least {rules.min_holdout}% of the audience for each cell",
                f"{held}%",
                "Lower its test share.",
            ),
            "min_budget": (
                f"a budget of at least {money(rules.min_budget, '')} in each cell",
                money(budgets[at], ""),
                "Give that cell more of the budget, or remove it.",
            ),
            "whole": (
                f"test groups and holdouts in {rules.sizes}",
                f"{tested}% in test and {held}% held out",
                "Round the shares, or take a suggested design.",
            ),
        }[rule]
        problem = f"{rules.name} needs {wants}, and {names[at]} has {has}."
        code = "whole_percentages" if rule == "whole" else "platform_rule"
        found.append(Diagnostic(code, problem, remedy))
    return found
