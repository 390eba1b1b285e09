"""An experiment's results, as a reader or a simulation gives them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import Caution, Diagnostic, MteError, check_choice, check_type
from ..text import Displayed, people, per_thousand, percent
from .arms import Arm, check_arm

OUTCOMES = ("binary", "count", "continuous")
MAX_CELLS = 50
MAX_SEGMENTS = 500


@dataclass(frozen=True, repr=False)
class Experiment(Displayed):
    """The results of a lift test with one cell or many.

    `read_experiment`, `example` and `simulate` each return one.

    Attributes:
        arms: Every test group and holdout.
        outcome: "binary" (people who converted), "count" (events) or "continuous" (revenue).
        simulated: Whether the results come from no real campaign. Every display then says so.
        cautions: What a reader had to assume. They become warnings on every fit and decision.
        currency: The sign that the file had on its spend, if any. It only labels amounts.

    Examples:
        >>> data = mte.example("three_cells")
        >>> data.cells, data.users
        (('light', 'medium', 'heavy'), 3000000.0)
    """

    arms: tuple[Arm, ...]
    outcome: str = "binary"
    simulated: bool = False
    cautions: tuple[str | Diagnostic, ...] = ()
    currency: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "arms", tuple(self.arms))
        check_type("cautions", self.cautions, (tuple, list), "a list of sentences")
        object.__setattr__(self, "cautions", tuple(map(Caution, self.cautions)))
        check_choice("outcome", self.outcome, OUTCOMES)
        for arm in self.arms:
            check_type("An item of arms", arm, Arm, "an Arm")
            check_arm(arm, self.outcome)
        _check_layout(self.arms)

    @property
    def test_arms(self) -> tuple[Arm, ...]:
        """The test groups, which could be shown ads: one for each cell."""
        return tuple(arm for arm in self.arms if arm.eligible)

    @property
    def control_arms(self) -> tuple[Arm, ...]:
        """The holdouts as they were reported, before pooling."""
        return tuple(arm for arm in self.arms if not arm.eligible)

    @property
    def cells(self) -> tuple[str, ...]:
        """The names of the cells that have a test group."""
        return tuple(dict.fromkeys(arm.cell for arm in self.test_arms))

    @property
    def users(self) -> float:
        """Everyone in the experiment, holdouts included."""
        return math.fsum(arm.users for arm in self.arms)

    @property
    def has_reach(self) -> bool:
        """Whether the results say how many people each cell reached."""
        return all(arm.exposed_users is not None for arm in self.arms)

    @property
    def tested_reach(self) -> tuple[float, float]:
        """The lowest and the highest reach among the test groups that reached anyone."""
        reach = [arm.reach for arm in self.test_arms if arm.reached] or [0.0]
        return min(reach), max(reach)

    @property
    def segments(self) -> tuple[str, ...]:
        """The segments' names; empty when the results have none."""
        return tuple(dict.fromkeys(arm.segment for arm in self.arms if arm.segment is not None))

    def segment(self, name: str) -> Experiment:
        """One segment's results.

        Args:
            name: One of `segments`.

        Returns:
            An experiment of their own, with no segments.
        """
        check_choice("segment", name, self.segments)
        arms = (replace(arm, segment=None) for arm in self.arms if arm.segment == name)
        return replace(self, arms=tuple(arms))

    def pooled(self) -> Experiment:
        """All segments added together. This misleads when segments differ in their cell shares."""
        alike = defaultdict(list)
        for arm in self.arms:
            alike[arm.cell, arm.eligible].append(replace(arm, segment=None))
        return replace(self, arms=tuple(Arm.merged(arms) for arms in alike.values()))

    def _headline(self) -> str:
        cells = f"{len(self.cells)} cell{'s' * (len(self.cells) != 1)}"
        segments = f" in {len(self.segments)} segments" if len(self.segments) > 1 else ""
        kind = "Simulated experiment" if self.simulated else "Experiment"
        return f"{kind}: {cells}{segments}, {people(self.users)} people, {self.outcome} outcome."

    def _table(self) -> Sequence[Sequence[str]]:
        return [("Group", "People", "Reach", "Outcome")] + [
            (
                arm.place,
                people(arm.users),
                "not reported" if arm.exposed_users is None else percent(arm.reach),
                per_thousand(arm.total.mean, 3),
            )
            for arm in self.arms
        ]


def counterparts(arms: Sequence[Arm], eligible: bool) -> Iterator[tuple[Arm, list[Arm]]]:
    """Each test arm, or each holdout, with the arms of the other kind that it is compared with.

    That is its own cell's or, where a holdout is shared, all of its segment's.
    """
    others: dict[str | None, list[Arm]] = defaultdict(list)
    for arm in arms:
        if arm.eligible != eligible:
            others[arm.segment].append(arm)
    for arm in arms:
        if arm.eligible == eligible:
            peers = others[arm.segment]
            yield arm, [other for other in peers if other.cell == arm.cell] or peers


def check_experiment(data: Any) -> Experiment:
    """Return a `data` argument if it is an Experiment, or refuse it."""
    check_type("data", data, Experiment, "an Experiment: pass it to read_experiment first")
    return data


def _check_layout(arms: Sequence[Arm]) -> None:
    if not any(arm.eligible for arm in arms):
        raise MteError("The experiment has no test group. Give at least one cell that ran ads.")
    seen = set()
    for arm in arms:
        if (arm.segment, arm.cell, arm.eligible) in seen:
            raise MteError(f"{arm.place} appears twice. Give each cell its own name.")
        seen.add((arm.segment, arm.cell, arm.eligible))
        if (arm.segment is None) != (arms[0].segment is None):
            raise MteError(f"{arm.place}: only some groups have a segment. Give each one.")
    tests = [arm for arm in arms if arm.eligible]
    if (unknown := [arm for arm in tests if arm.exposed_users is None]) and unknown != tests:
        raise MteError(f"{unknown[0].place} has no reach, though others have. Give it for all.")
    if unknown and any(arm.exposed_users or arm.ghost for arm in arms):
        raise MteError("A holdout has a reach, but the test groups have none. Give theirs too.")
    cells = Counter(arm.segment for arm in arms if arm.eligible)
    for arm in arms:
        if arm.segment not in cells:
            raise MteError(f"Segment {arm.segment!r} has no test group. Add one, or remove it.")
    if len(cells) > MAX_SEGMENTS:
        raise MteError(
            f"The experiment has {len(cells):,} segments; the limit is {MAX_SEGMENTS}. "
            "Merge the small ones."
        )
    if max(cells.values()) > MAX_CELLS:
        raise MteError(
            f"The experiment has {max(cells.values()):,} cells; the limit is {MAX_CELLS}. "
            "Check that the cell column names cells, not people or days."
        )
