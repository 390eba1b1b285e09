"""Filing each figure under its arm, side and measure, so that every layout takes one path."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...core.errors import MteError, check_number
from ...core.experiment import AS_EVENTS
from ...core.remedies import Answer, Place, option
from ..columns.entries import reach_kind, read_column
from ..columns.flags import check_spelling, flag, name_of, side_named
from ..columns.layout import Layout
from ..columns.names import FIGURES, meanings, scale_of
from ..tables.grid import Entry, text_of
from ..tables.notes import Notes, quoted
from ..tables.numbers import is_missing, parse
from ..tables.table import Table
from .arms import ArmFigures, Figure
from .plausibility import caution_controls, caution_spend

_KINDS = {"users": "people", "spend": "money", "conversions": "count", "scaled": "count"}


def kind_of(role: str) -> str:
    """What a role's column holds: "people", "money", a "count" or a "ratio"."""
    return _KINDS.get(role.rpartition("_")[2], "ratio")


@dataclass
class Filing:
    """Sorts a table's figures into arms."""

    table: Table
    layout: Layout
    roles: Mapping[str, int]
    outcome: str
    decimal: str
    notes: Notes
    filed: dict[tuple[str | None, str, bool], ArmFigures] = field(default_factory=dict)
    rows: dict[tuple[str | None, str, bool, str], int] = field(default_factory=dict)

    def arms(self) -> list[ArmFigures]:
        """Each arm's figures, with its cell's spend and planned split."""
        columns = dict(self._column(role) for role in self.roles if role in FIGURES)
        per_cell = {r: columns.pop(r) for r in ("spend", "planned_test_share") if r in columns}
        cells = defaultdict(list)
        for row in range(len(self.table.rows)):
            cells[self._file_row(row, columns)].append(row)
        arms = list(self.filed.values())
        check_spelling("cell", (arm.cell for arm in arms))
        check_spelling("segment", (arm.segment or "" for arm in arms))
        for (segment, cell), rows in cells.items():
            if test := self.filed.get((segment, cell, True)):
                own = [i for i in rows if self._arm_of(i)[0]]
                for role, figures in per_cell.items():
                    setattr(test, role, _one_value(role, figures, own, rows))
        caution_controls(arms, self.notes)
        if "simulated" not in self.roles:  # a simulation spends exactly what was planned
            caution_spend([arm for arm in arms if arm.eligible], self.notes)
        self._caution_gaps(cells)
        return arms

    def _caution_gaps(self, cells: Mapping[tuple[str | None, str], list[int]]) -> None:
        """An empty holdout may be an oversight, unless the cells share one that is filled in."""
        if "control_users" not in self.roles:
            return
        held = {(segment, cell) for segment, cell, eligible in self.filed if not eligible}
        own = {cell for cell in held if (*cell, True) in self.filed}
        covered = {segment for segment, _ in held}
        one_each = len(own) <= len({segment for segment, _ in own})
        for (segment, cell), rows in cells.items():
            value = self._entry(rows[0], "control_users")
            shared = one_each and segment in covered and not str(value).startswith("#")
            if (segment, cell) not in held and is_missing(value) and not shared:
                self.notes.caution(
                    self._place(rows[0], "control_users"),
                    f" is "
                    f"{quoted(value) if value else 'empty'}, so the cell has no holdout. Fill it "
                    "in, or write 0 if that is right.",
                )

    def _entry(self, row: int, role: str) -> Entry:
        return self.table.rows[row][self.roles[role]] if role in self.roles else ""

    def _place(self, row: int, role: str | None = None) -> str:
        cell = text_of(self._entry(row, "cell"))
        label = f" (cell {quoted(cell)})" if cell else ""
        if role is None:
            return Place(self.table.row_name(row) + label, self.table.numbers[row])
        return self.table.place(row, self.roles[role], label)

    def _column(self, role: str) -> tuple[str, list[tuple[Figure | None, str]]]:
        """A role's figures with their places. Reach in people becomes the exposed users."""
        column, kind, name = self.roles[role], kind_of(role), role
        places = [self._place(row, role) for row in range(len(self.table.rows))]
        if role == "reach":
            if "exposed_users" in self.roles:
                return "unused", []
            kind = reach_kind(self.table, column, self.decimal)
            name = "exposed_users" if kind == "people" else role
        elif role.endswith(("mean", "sd")) or (kind == "count" and self.outcome == "continuous"):
            kind = "signed" if self.outcome == "continuous" and role[-2:] != "sd" else "amount"
        figures = read_column(self.table, column, kind, self.decimal, self.notes, places)
        for row, figure in enumerate(figures):
            if figure and (name == "reach" or (role.endswith("rate") and self.outcome == "binary")):
                self._check_fraction(figure, row, role)
        return name, list(zip(figures, places, strict=True))

    def _check_fraction(self, figure: Figure, row: int, role: str) -> None:
        value = self._entry(row, role)
        bare = scale_of(self.table.titles[self.roles[role]]) == 1
        bare &= not getattr(parse(value, self.decimal), "percent", False)
        if figure.value > 1:
            raise MteError(
                figure.place,
                f" is {quoted(value)}, which is over 100%. "
                f"{'Add the % sign if it is a percentage' if bare else 'Check it'}.",
                option=None if role == "reach" else AS_EVENTS,
            )
        if bare and role != "reach" and figure.value > 0.1:
            self.notes.caution(
                f"Rates without a % sign were read as fractions: 0.5 is 50%. If those in "
                f"{quoted(self.table.names[self.roles[role]])} are percentages, add the sign."
            )

    def _name(self, row: int, role: str, optional: bool = False) -> str:
        name = name_of(self._entry(row, role))
        if not name and not optional:
            raise MteError(self._place(row, role), f" is empty; it must name the {role}.")
        return name

    def _arm_of(self, row: int) -> tuple[bool, str]:
        """Whether the row is of a test arm, and which side its plain columns describe."""
        role = next((role for role in ("eligible", "holdout") if role in self.roles), None)
        if role is None:
            named = meanings(str(self._entry(row, "cell"))) - {"group", "cell"} == {"control"}
            eligible, side = not named or "exposed" in self.roles, "total"
            eligible |= self.layout.kind == "wide" and "control_users" in self.roles
        else:
            value = self._entry(row, role)
            eligible, side = side_named(value) or (
                flag(value, role, self._place(row, role)),
                "total",
            )
        if "exposed" in self.roles:
            value = self._entry(row, "exposed")
            exposed = (eligible or not is_missing(value)) and flag(
                value, "exposed", self._place(row, "exposed")
            )
            side = "exposed" if exposed else "unexposed"
        return eligible, side

    def _file_row(
        self, row: int, columns: Mapping[str, list[tuple[Figure | None, str]]]
    ) -> tuple[str | None, str]:
        eligible, side = self._arm_of(row)
        slots: dict[bool, dict[tuple[str, str], tuple[Figure | None, str]]] = defaultdict(dict)
        for role, figures in columns.items():
            *part, measure = {"reach": "exposed_reach"}.get(role, role).split("_")
            if measure == "scaled":
                if "control_conversions" not in self.roles and "test_users" in columns:
                    slots[False]["total", "rate"] = _unscaled(
                        figures[row], columns["test_users"][row]
                    )
            elif figures:
                where = part[-1] if part and "exposed" in part[-1] else "total" if part else side
                slots[eligible and "control" not in part][where, measure] = figures[row]
        present = {
            arm: entries
            for arm, entries in slots.items()
            if any(figure and figure.value for figure, _ in entries.values())
            or (side != "total" and any(figure for figure, _ in entries.values()))
        }
        spend = parse(self._entry(row, "spend"), self.decimal)
        if not present or (eligible and spend and spend.value and not self._is_holdout(row)):
            present.setdefault(eligible, slots[eligible])
        segment = self._name(row, "segment") if "segment" in self.roles else None
        cell = self._name(row, "cell", True not in present) if "cell" in self.roles else "all"
        cell = cell or "control"
        if True not in present and self.layout.kind == "wide" and not self._is_holdout(row):
            self.notes.caution(
                self._place(row),
                " has no test figures, so it was read as a holdout alone. "
                "If it is a cell that ran ads, fill them in.",
            )
        for arm, entries in sorted(present.items(), reverse=True):
            if (earlier := self.rows.setdefault((segment, cell, arm, side), row)) != row:
                raise self._duplicate(earlier, row)
            filed = self.filed.setdefault(
                (segment, cell, arm), ArmFigures(segment, cell, arm, self._place(row))
            )
            filed.figures |= {key: figure for key, (figure, _) in entries.items() if figure}
            filed.blanks |= {key: place for key, (figure, place) in entries.items() if not figure}
            if (value := self._entry(row, "totals_only")) != "":
                filed.totals_only = flag(value, "totals_only", self._place(row, "totals_only"))
        return segment, cell

    def _is_holdout(self, row: int) -> bool:
        name = text_of(self._entry(row, "cell")).casefold()
        return not name or any(word in name for word in ("control", "hold", "shared", "ctrl"))

    def _duplicate(self, first: int, second: int) -> MteError:
        rows = self.table.rows
        differing = [
            self.table.names[i] for i in self.layout.unused if rows[first][i] != rows[second][i]
        ]
        role = "segment" if "cell" in self.roles else "cell"
        problem = (
            "repeats the cell of" if "cell" in self.roles else "has no cell column to tell it from"
        )
        remedy = "Give each cell one row and its own name" if "cell" in self.roles else "Add one"
        answers = [Answer(name, f"{quoted(name)} names the {role}s") for name in differing[:1]]
        place = self._place(second, "cell" if "cell" in self.roles else None)
        return MteError(
            place,
            f" {problem} {self.table.row_name(first).lower()}. {remedy}.",
            option=option("columns", *answers, key=role) if answers else None,
        )


def _unscaled(
    scaled: tuple[Figure | None, str], test_users: tuple[Figure | None, str]
) -> tuple[Figure | None, str]:
    """Meta scales the control's conversions to the size of the test arm; this is their rate."""
    (figure, place), (users, _) = scaled, test_users
    if figure and not (users and users.value):
        raise MteError(place, " is scaled to the test users, but there are none. Give them.")
    return (Figure(figure.value / users.value, place) if figure and users else None), place


def _one_value(
    role: str, column: list[tuple[Figure | None, str]], own: list[int], rows: list[int]
) -> float | None:
    """A cell's spend or planned split, which a long table gives once or on every row."""
    given = [figure for i in own if (figure := column[i][0])]
    if not any(figure.value for figure in given):
        given += [figure for i in rows if (figure := column[i][0])]
    values = {figure.value: figure.place for figure in given if figure.value}
    if len(values) > 1:
        (first, _), (second, place), *_ = values.items()
        raise MteError(
            place,
            f" is {second:,.12g}, but another row of the cell has {first:,.12g}. Give the "
            f"cell's whole {role} once, or the same on each of its rows.",
        )
    value, place = next(iter(values.items()), (0.0 if given else None, ""))
    if role == "planned_test_share" and value is not None:
        share = value / 100 if 1 < value <= 100 else value
        return check_number(place or given[0].place, share, above=0, at_most=1)
    return value
