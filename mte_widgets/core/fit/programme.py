"""What a campaign's earlier tests gave to a fit of its newest one."""

from __future__ import annotations

from dataclasses import dataclass

from ..basics.arrays import Array
from ..experiment.results import Experiment


@dataclass(frozen=True, eq=False)
class Programme:
    """Tests of one audience, newest first. A segment has None for a test that lacked it.

    Attributes:
        tests: All of them, the newest included.
        weights: Each one's share of what the tests say of the effect's size today.
        reach: That of the earlier cells that probably still hold.
        spend: What those cells' ads would cost per person at the newest test's prices; empty if
            that has no spend.
        differs: The place of the first test that clearly disagrees with those after it in time.
            It is left out, with all that are older.
    """

    tests: tuple[Experiment | None, ...]
    weights: Array
    reach: Array
    spend: Array
    differs: int | None = None


def and_earlier(count: int) -> str:
    """What follows the newest test's name, such as " and 2 earlier tests"; empty for none."""
    return f" and {count} earlier test{'s' * (count > 1)}" * bool(count)
