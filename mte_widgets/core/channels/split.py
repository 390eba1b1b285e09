"""What `allocate` returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..basics.arrays import Array
from ..basics.segments import labelled
from ..decision.verdict import is_sure
from ..errors import Diagnostic
from ..fit.fit import interval
from ..scenarios import Gain, Priced, Scenario, gain_of, scenario_of
from ..text import Displayed
from . import wording
from .allocator import Allocator
from .checks import joint_warnings


class Split(Displayed):
    """What `allocate` returns: one budget across channels. Each mapping is by the channel's name.

    Attributes:
        budgets: The money that each channel gets.
        budget: Their total, which may be below the ceiling.
        max_budget: That ceiling, or None.
        level: The probability that intervals hold.
    """

    def __init__(self, allocator: Allocator, budget: float | None) -> None:
        self._allocator = allocator
        self.budgets = allocator.budgets(budget)
        self.budget = math.fsum(self.budgets.values())
        self.max_budget = None if budget is None else float(budget)
        self.level = allocator.level

    @property
    def profit(self) -> float:
        """The expected extra profit of all channels together, net of the budget."""
        return self._whole.profit

    @property
    def low(self) -> float:
        """The low end of the profit's interval."""
        return self._whole.low

    @property
    def high(self) -> float:
        """The high end of the profit's interval."""
        return self._whole.high

    @cached_property
    def channels(self) -> Mapping[str, Scenario]:
        """What each channel's budget reaches and earns."""
        solutions = self._allocator.solutions
        return {name: solutions[name].priced(it) for name, it in self._allocations.items()}

    @cached_property
    def marginal_returns(self) -> Mapping[str, float]:
        """The value that one more unit of money would add in each channel; 1 breaks even."""
        channels = self._allocator.channels
        return {
            name: float(channels[name].marginal_return(it))
            for name, it in self._allocations.items()
        }

    @cached_property
    def gain(self) -> Gain | None:
        """The profit over today's split, which is its `alternative`.

        It is None where a channel's budget today is unknown, or past the end of its cost curve.
        """
        verdicts = {name: it.verdict for name, it in self._allocator.solutions.items()}
        today = {name: it.today for name, it in verdicts.items() if it and not it.unpriced}
        return gain_of(self._whole, self._total(today)) if len(today) == len(verdicts) else None

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Those on the channels together, then each channel's own at its new budget, by name."""
        found = joint_warnings(self._allocator.decisions)
        return (*found, *labelled(self._own_warnings, "Channel"))

    def summary(self) -> str:
        """The split in a sentence or two."""
        return wording.headline(self._outcome)

    @cached_property
    def _allocations(self) -> dict[str, Array]:
        channels = self._allocator.channels
        return {name: channels[name].allocation(it) for name, it in self.budgets.items()}

    @cached_property
    def _whole(self) -> Priced:
        return self._total(self._in_money)

    @cached_property
    def _in_money(self) -> dict[str, Priced]:
        return {
            name: scenario_of(it.market, self._allocations[name], it.terms, with_reach=False)
            for name, it in self._allocator.solutions.items()
        }

    def _total(self, parts: Mapping[str, Priced]) -> Priced:
        allocator = self._allocator
        draws = allocator.total_draws({name: it.profit_draws for name, it in parts.items()})
        profit = interval(math.fsum(it.profit for it in parts.values()), draws, self.level)
        return Priced(
            *(None, math.fsum(it.budget for it in parts.values()), profit.mean, profit.low),
            *(profit.high, float((draws > 0).mean()), self.level, allocator.currency),
            _period=allocator.period,
            allocation=np.empty(0),
            profit_draws=draws,
        )

    @cached_property
    def _is_firm(self) -> bool:
        """Whether the gain is sure, with each channel in the view that most doubts its move."""
        if self.gain is None:
            return False
        doubted = {}
        for name, it in self._allocator.solutions.items():
            assert it.verdict is not None
            doubted[name] = it.verdict.doubted_gain(self._allocations[name])
        chance = (self._allocator.total_draws(doubted) > 0).mean()
        return bool(is_sure(np.array([self.gain.chance, chance])))

    @cached_property
    def _own_warnings(self) -> dict[str, tuple[Diagnostic, ...]]:
        found = {}
        for name, decision in self._allocator.decisions.items():
            is_best = math.isclose(self.budgets[name], decision.budget, rel_tol=1e-9)
            own = (
                decision.warnings
                if is_best
                else self._allocator.solutions[name].warnings_at(self._allocations[name], False)
            )
            found[name] = (*self._allocator.cautions.get(name, ()), *own)
        return found

    @cached_property
    def _outcome(self) -> wording.Outcome:
        figures = self.budgets, self.max_budget, self._whole, self.gain
        return wording.Outcome(self._allocator, *figures, lambda: self._is_firm)

    def _headline(self) -> str:
        simulated = all(it.fit.data.simulated for it in self._allocator.decisions.values())
        return self.summary() + " The data are simulated." * simulated

    def _lines(self) -> list[str]:
        return [*wording.reasons(self._outcome), wording.basis(self._allocator)]

    def _table(self) -> list[tuple[str, ...]]:
        return wording.table(self._outcome, self._in_money, self.marginal_returns)
