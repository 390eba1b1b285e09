"""Results by budget per person and by the number of earlier exposures (Appendix C.2)."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..errors import MteError, check_integer, check_number, check_type
from ..experiment.arms import Arm, Group
from ..experiment.results import MAX_CELLS, Experiment
from ..text import Displayed, people, per_thousand, percent, significant

MAX_EARLIER = 50


@dataclass(frozen=True)
class ExposureRow:
    """The chances to show an ad to people who began with `budget` and had seen it `earlier` times.

    A group's `users` counts such opportunities, so one person can be in it more than once.
    """

    budget: float
    earlier: int
    exposed: Group
    unexposed: Group

    @property
    def users(self) -> float:
        """All of the row's opportunities."""
        return self.exposed.users + self.unexposed.users


@dataclass(frozen=True, repr=False)
class ExposureTable(Displayed):
    """What `read_exposures` returns: a test that randomised the budget per person.

    Attributes:
        rows: The opportunities to show an ad, by starting budget and number of earlier exposures.
        opportunities: How many of them one person has.
        outcome: "binary", "count" or "continuous".
        simulated: Whether the results come from no real campaign.
    """

    rows: tuple[ExposureRow, ...]
    opportunities: float
    outcome: str = "binary"
    simulated: bool = False

    def __post_init__(self) -> None:
        each = check_number("opportunities", self.opportunities, at_least=1, at_most=1e6)
        object.__setattr__(self, "opportunities", each)
        for row in self.rows:
            check_type("An item of rows", row, ExposureRow, "an ExposureRow")
            check_number("A budget per person", row.budget, at_least=0)
            check_integer("A number of earlier exposures", row.earlier, at_most=MAX_EARLIER)
        object.__setattr__(self, "rows", _merged(self.rows))
        if not 2 <= len(self.budgets) <= MAX_CELLS:
            raise MteError(
                f"The table has {len(self.budgets)} different budgets per person; it needs from 2 "
                f"to {MAX_CELLS}. Give the budget that each cell started with, 0 for the holdout."
            )
        if self.levels[0] != 0:
            raise MteError(
                f"The fewest earlier exposures in the table is {self.levels[0]}, but everyone "
                "starts with 0. Count only the exposures before each opportunity."
            )
        for row in self.rows:
            try:
                Experiment((Arm.from_groups(_name(row), row.exposed, row.unexposed),), self.outcome)
            except MteError as error:
                raise error.within(f"{after(row.earlier)}: ") from None

    @property
    def budgets(self) -> tuple[float, ...]:
        """The budgets per person that were tested, in order."""
        return tuple(sorted({row.budget for row in self.rows}))

    @property
    def levels(self) -> tuple[int, ...]:
        """The numbers of earlier exposures that occur, in order."""
        return tuple(sorted({row.earlier for row in self.rows}))

    @property
    def people(self) -> float:
        """Everyone in the test."""
        return math.fsum(row.users for row in self.rows) / self.opportunities

    def experiment(self, earlier: int | None = None) -> Experiment:
        """Some of the opportunities, as an ordinary lift test.

        Args:
            earlier: Keep those that follow this many exposures. Left out, all are kept.

        Returns:
            An experiment with a cell for each budget.
        """
        rows = _merged(
            ExposureRow(row.budget, 0, row.exposed, row.unexposed)
            for row in self.rows
            if earlier in (None, row.earlier)
        )
        arms = (
            Arm.from_groups(_name(row), row.exposed, row.unexposed, eligible=row.exposed.users > 0)
            for row in rows
        )
        return Experiment(tuple(arms), self.outcome, self.simulated)

    def records(self) -> list[dict[str, float]]:
        """The table as `read_exposures` takes it, ready for `pandas.DataFrame`."""

        def measured(group: Group) -> dict[str, float]:
            if self.outcome == "continuous":
                return {"mean": group.mean, "sd": math.sqrt(group.variance)}
            return {"conversions": round(group.conversions, 6)}

        return [
            {"budget": row.budget, "earlier_exposures": row.earlier, "exposed": exposed}
            | {"users": group.users, **measured(group)}
            | {"opportunities_per_person": self.opportunities, "simulated": self.simulated}
            for row in self.rows
            for exposed, group in enumerate((row.unexposed, row.exposed))
            if group.users
        ]

    def _headline(self) -> str:
        return (
            f"{'Simulated repeated' if self.simulated else 'Repeated'} exposures: "
            f"{people(self.people)} people, {len(self.budgets)} budgets; opportunities per person: "
            f"{significant(self.opportunities)}."
        )

    def _table(self) -> Sequence[Sequence[str]]:
        return [
            ("Budget per person", "Earlier exposures", "Opportunities", "Reached", "Outcome")
        ] + [
            (
                significant(row.budget),
                str(row.earlier),
                people(row.users),
                percent(row.exposed.users / row.users),
                per_thousand(Group.merged([row.exposed, row.unexposed]).mean, 3),
            )
            for row in self.rows
        ]


def after(earlier: int) -> str:
    """A level in words, such as "After 2 exposures"."""
    return f"After {earlier} exposure{'s' * (earlier != 1)}" if earlier else "Before any exposure"


def _name(row: ExposureRow) -> str:
    return f"budget {row.budget:.15g}"


def _merged(rows: Iterable[ExposureRow]) -> tuple[ExposureRow, ...]:
    """One row for each budget and level that has anyone, in order."""
    alike = defaultdict(list)
    for row in rows:
        if row.users:
            alike[float(row.budget), int(row.earlier)].append(row)
    return tuple(
        ExposureRow(
            *key,
            Group.merged(row.exposed for row in alike[key]),
            Group.merged(row.unexposed for row in alike[key]),
        )
        for key in sorted(alike)
    )
