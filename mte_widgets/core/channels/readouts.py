"""What the screen, the report and the command read off a split, beyond its public figures."""

from __future__ import annotations

from collections.abc import Mapping

from ..errors import Diagnostic
from .allocator import Allocator
from .split import Split


def allocator_behind(split: Split) -> Allocator:
    """The channels and their limits."""
    return split._allocator


def reasons(split: Split) -> list[str]:
    """The sentences that stand under the summary. The last says what the split assumes."""
    return split._lines()


def own_warnings(split: Split) -> Mapping[str, tuple[Diagnostic, ...]]:
    """Each channel's warnings at its new budget, without its name."""
    return split._own_warnings


def is_simulated(split: Split) -> bool:
    """Whether any channel rests on simulated data."""
    return any(it.fit.data.simulated for it in split._allocator.decisions.values())
