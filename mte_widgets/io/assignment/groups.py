"""Which group each row was assigned to, and whether it was assigned at all."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...core.errors import MteError
from ...core.experiment.assignment import MAIL
from ...core.experiment.results import MAX_DOSE
from ...core.remedies import Answer, option
from ...core.text import pieces
from ..columns.flags import (
    arm_named,
    flag,
    has_control_and_holdout,
    holdout_word,
    name_of,
    side_named,
)
from ..columns.layout import Layout, no_holdout
from ..columns.names import names_conduct, names_sending, squashed
from ..columns.where import matching
from ..tables.grid import Entry
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import MARKS, is_missing, parse

Row = Mapping[str, Entry]


class Placed(NamedTuple):
    """A row's cell if it names one, whether it is of a test group, and any side of that."""

    cell: str | None
    eligible: bool
    side: str | None


class Groups:
    """The labels of one table's `rows`, each by role, as test groups and holdouts.

    `spends` has each row's, or None where the table gives none. `doses` collects each cell's,
    and `is_sent` says that names speak of something sent to a list.
    """

    def __init__(
        self,
        layout: Layout,
        rows: Sequence[Row],
        spends: Sequence[float | None],
        notes: Notes,
    ) -> None:
        self.layout, options = layout, layout.options
        self.doses: dict[tuple[str, str], int] = {}
        roles = layout.roles
        # In a wide table the columns tell the groups apart, and a dose does so better than a name.
        self._by_columns = layout.kind == "wide" and "control_users" in roles
        by_name = ["cell"] * (not self._by_columns and "dose" not in roles)
        self._role = next((it for it in ("eligible", "holdout", *by_name) if it in roles), "")
        labels = [it for it in dict.fromkeys(row.get(self._role, "") for row in rows) if it != ""]
        name = layout.names[roles[self._role]] if self._role else ""
        self._labels = labels
        self.is_sent = names_sending(name) or any(MAIL.search(str(label)) for label in labels)
        self._holdouts = self._named(labels) if options.controls else None
        notes.groups = list(map(name_of, labels)) * (self._role == "cell")
        if self._role and self._holdouts is None:
            self._check_assigned(labels, notes)
            paid = {row[self._role] for row, it in zip(rows, spends, strict=True) if it}
            if isinstance(options.spend, Mapping):
                given = [name for name, amount in options.spend.items() if amount]
                paid = {label for name in given for label in matching(name, labels)}
            self._holdouts = self._unpaid(labels, paid)
        is_guessed = "dose" in roles.keys() - layout.chosen.keys() and layout.kind == "log"
        if is_guessed and "dose" not in squashed(layout.names[roles["dose"]]):
            self._caution_taken("dose", "how many pieces each person was assigned", notes)

    def placed(self, row: Row, place: Callable[[str], str]) -> Placed:
        """One row. `place` says where a role's entry stands."""
        cell, label = name_of(row["cell"]) if "cell" in row else None, row.get(self._role, "")
        eligible, side = True, None
        if self._holdouts is not None and label != "":
            eligible = label not in self._holdouts
        elif (both := side_named(label)) and (self._role != "cell" or self.layout.kind == "log"):
            (eligible, side), cell = both, None if self._role == "cell" else cell
        elif self._role == "cell":
            eligible = arm_named(label) is not False
        elif self._role:
            eligible = flag(label, self._role, place(self._role))
        if "dose" not in row or (is_missing(row["dose"]) and (self._by_columns or not eligible)):
            return Placed(cell, eligible, side)
        dose = _dose(row["dose"], place("dose"))
        cell = cell or pieces(dose)
        key = name_of(row.get("segment", "")), cell
        own = dose if self._role and not eligible else self.doses.setdefault(key, dose)
        if own != dose or (self._role and eligible != bool(dose)):
            raise MteError(
                place("dose"),
                f" is {dose}, which is not what others in that group were assigned. Give the "
                "number that was planned for each person, whatever arrived: the same for a whole "
                "group, and 0 for a holdout.",
                option=option("columns", Answer(None, "no number was assigned"), key="dose"),
            )
        return Placed(cell, bool(dose) or self._by_columns, side)

    def no_holdout(self) -> MteError:
        """The refusal of a log in which no group was found to be one."""
        if self._role != "cell" or len(self._labels) < 2:
            return no_holdout(self.layout)
        return MteError(
            f"The log's groups are {some(self._labels)}, and none is named as a holdout. If each "
            "was sent something, it has no holdout, and cannot show what ads add.",
            option=option("control", *_choices(self._labels)),
        )

    def _named(self, labels: list[Entry]) -> set[Entry]:
        controls = self.layout.options.controls
        found = [matching(name, labels) for name in controls]
        if not self._role:
            raise MteError("The table's own columns mark its holdout. Leave control out.")
        if not all(found) or not set(labels).difference(*found):
            column = quoted(self.layout.names[self.layout.roles[self._role]])
            raise MteError(
                f"The holdout is given as {some(controls)}, but the column {column} "
                f"has {some(labels)}. It must be among them, beside a test group.",
                option=option("control", *_choices(labels)),
            )
        return set().union(*found)

    def _unpaid(self, labels: list[Entry], paid: set[Entry]) -> set[Entry] | None:
        """The holdouts, where the table has both a "control" and a "holdout"."""
        named = [it for it in labels if holdout_word(it)]
        if not has_control_and_holdout(labels) or paid >= set(named):
            return None
        if paid:
            return {it for it in labels if arm_named(it) is False and it not in paid}
        held = tuple(name_of(it) for it in named if holdout_word(it) == "holdout")
        raise MteError(
            f"The groups {some(named)} could all be holdouts, but a control is often sent the "
            "usual version, and no spend says whether this one was.",
            option=option(
                "control",
                Answer(held, f"only {some(held)} got nothing", f"Only {some(held)} got nothing"),
                Answer(tuple(map(name_of, named)), "all got nothing", "All of them got nothing"),
            ),
        )

    def _check_assigned(self, labels: list[Entry], notes: Notes) -> None:
        """People who happened to see or open an ad differ from the rest before any ad works."""
        roles, sides = self.layout.roles, set(map(side_named, labels))
        name, others = self.layout.names[roles[self._role]], roles.keys() - {self._role}
        is_split = sides == {(True, "exposed"), (True, "unexposed")} and "cell" not in others
        did = [it for it in labels if names_conduct(str(it))]
        if is_split or (did and not others & {"exposed", "exposed_users", "reach"}):
            without = [it for it in labels if arm_named(it) is False] or [
                it for it in labels if re.match("un|no|did", squashed(str(it)))
            ]
            said = "people were assigned to these groups at random, before any ad"
            yes = (Answer(name_of(it), said, "They were assigned at random") for it in without[:1])
            raise MteError(
                f"The groups {some(labels)} are named for what people did or saw. Those who "
                "happened not to see ads are no holdout: they differ in other ways, which would "
                "pass for the ads' effect. Load a test that kept a random group from the ads.",
                option=option("control", *yes) if without else None,
            )
        if self._role != "cell" and names_conduct(name):
            notes.caution(
                f"The column {quoted(name)} is named for what people did, but was taken for their "
                "assignment. Unless that was random, the lift is not the ads' effect."
            )
        elif self._role not in self.layout.chosen and self._role != "cell" and names_sending(name):
            self._caution_taken(self._role, "who was assigned to the test", notes)

    def _caution_taken(self, role: str, meaning: str, notes: Notes) -> None:
        name = self.layout.names[self.layout.roles[role]]
        notes.caution(
            f"The column {quoted(name)} was taken to say {meaning} at random. If people chose, or "
            "were chosen for their record, the lift is not the ads' effect.",
            option=option("columns", Answer(name, "it was random", "It was random"), key=role),
        )


def _choices(labels: Sequence[Entry]) -> list[Answer]:
    """Each label as the holdout's. None is put forward as an example, since none is likelier."""
    return [
        Answer(it, f"{quoted(it)} got nothing", f"Holdout: {it}") for it in map(name_of, labels[:8])
    ]


def _dose(value: Entry, place: str) -> int:
    for number in filter(None, (parse(value, mark) for mark in MARKS)):
        if number.value.is_integer() and 0 <= number.value <= MAX_DOSE and not number.percent:
            return int(number.value)
    raise MteError(
        place,
        f" is {quoted(value) if value != '' else 'empty'}; as the dose it must be a whole number "
        f"of pieces from 0 to {MAX_DOSE}.",
    )
