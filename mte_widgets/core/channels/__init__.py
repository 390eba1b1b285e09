"""`allocate`: one budget, split across channels that each have a decision of their own."""

from __future__ import annotations

from collections.abc import Mapping

from ..decision.decision import Decision
from .allocator import Allocator
from .checks import Limits
from .split import Split

__all__ = ["Allocator", "Split", "allocate"]


def allocate(
    decisions: Mapping[str, Decision], budget: float | None = None, limits: Limits | None = None
) -> Split:
    """The split of one budget across channels that has the highest expected profit.

    It assumes that channels do not interact: spending on one changes nothing that another adds.

    Args:
        decisions: Each channel's result of `decide`, by name. All must be in one currency and for
            one period. Their values per conversion, audiences and cost curves may differ.
        budget: The most that may be spent in all. Money that would not pay is left unspent. Left
            out, the total is whatever pays.
        limits: The floor and the cap of any channel, as `{"YouTube": (50_000, 200_000)}`. Either
            may be None. A decision's own `max_budget` holds too.

    Returns:
        Each channel's budget, with the total profit and its interval.

    Examples:
        >>> fit = mte.estimate(mte.example("three_cells"))
        >>> channels = {"Search": mte.decide(fit, value=60), "Video": mte.decide(fit, value=40)}
        >>> split = mte.allocate(channels, budget=200_000)
        >>> {name: round(budget, -4) for name, budget in split.budgets.items()}
        {'Search': 120000.0, 'Video': 80000.0}
    """
    return Split(Allocator(decisions, limits), budget)
