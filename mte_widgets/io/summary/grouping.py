"""Grouping figures by arm, side and measure, so that every layout takes one path."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from ...core.errors import Diagnostic, MteError, check_number
from ...core.experiment.arms import AS_EVENTS
from ...core.remedies import Place
from ..assignment.groups import Groups
from ..columns.entries import Figure, check_saved, reach_kind, read_column
from ..columns.flags import arm_named, check_spelling, flag, name_of, truth_of
from ..columns.layout import Layout, everyone_reached, reach_unreported
from ..columns.names import meanings, scale_of, tokens_of
from ..columns.roles import FIGURES, INTERVAL, LABELS, OF_NOISE, ROLES
from ..tables.grid import Entry, text_of
from ..tables.notes import Notes, quoted
from ..tables.numbers import Number, is_missing, parse, values_of
from ..tables.table import Table
from .arms import ArmFigures
from .plausibility import caution_controls, caution_spend

Cell = tuple[str | None, str]

# Results can do without these, so they are read apart from the rest, by `RowGrouper.optional`.
OPTIONAL = ("impressions", "control_impressions", "frequency", "planned_share", *OF_NOISE)
_HOLDOUT_WORDS = {
    "control",
    "controls",
    "ctrl",
    "hold",
    "holdout",
    "holdouts",
    "holdback",
    "shared",
}


@dataclass
class RowGrouper:
    """Sorts a table's figures into arms. With `are_errors`, each sd is that of a group's mean."""

    table: Table
    layout: Layout
    roles: Mapping[str, int]
    outcome: str
    decimal: str
    notes: Notes
    are_errors: bool = False
    by_arm: dict[tuple[str | None, str, bool], ArmFigures] = field(default_factory=dict)
    rows: dict[tuple[str | None, str, bool, str], int] = field(default_factory=dict)
    cells: dict[Cell, list[int]] = field(default_factory=dict)

    @property
    def without_sd(self) -> bool:
        """Whether the outcome is an amount whose spread the table does not give."""
        return self.outcome == "continuous" and not any(r.endswith("sd") for r in self.roles)

    @property
    def has_means(self) -> bool:
        """Whether outcomes are given per person, and not as totals."""
        return any(role.endswith(("mean", "rate")) for role in self.roles)

    @property
    def spreads(self) -> list[str]:
        """The columns that are read as one person's standard deviation."""
        names = [self.table.names[i] for role, i in self.roles.items() if role.endswith("sd")]
        return [name for name in names if not (self.are_errors or "se" in meanings(name))]

    @cached_property
    def groups(self) -> Groups:
        """What the rows' labels mean."""
        rows = range(len(self.table.rows))
        spends = values_of((self._entry(row, "spend") for row in rows), self.decimal)
        layout = replace(self.layout, roles=dict(self.roles))
        return Groups(layout, list(map(self._labels, rows)), spends, self.notes)

    def stated(self, role: str) -> dict[Cell, Number]:
        """Each cell's first plain number in a column that may as well say "<0.001" or "n.s."."""
        found = {
            cell: [parse(self._entry(row, role), self.decimal) for row in rows]
            for cell, rows in self.cells.items()
        }
        return {cell: next(filter(None, own)) for cell, own in found.items() if any(own)}

    @cached_property
    def has_interval(self) -> bool:
        """Whether the table states the lift's interval, which says more than any other sign."""
        return all(map(self.stated, INTERVAL))

    @cached_property
    def _all_reached(self) -> bool:
        return everyone_reached(self.layout)

    @cached_property
    def _errors(self) -> bool:
        return not self.spreads

    @cached_property
    def _no_reach(self) -> bool:
        return reach_unreported(self.layout, self.roles)

    def optional(self, role: str, eligible: bool = True) -> dict[Cell, Figure]:
        """Each test arm's or holdout's figure in an `OPTIONAL` column; none if it is unreadable."""
        if role not in self.roles:
            return {}
        try:
            check_saved(self.table, [self.roles[role]])
            column = self._column(role)[1]
            own = {cell: self._rows_for(role, cell, eligible) for cell in self.cells}
            return {cell: it for cell in own if (it := _one_figure(role, column, own[cell], []))}
        except MteError as fault:
            self.notes.cautions.append(
                Diagnostic("reading", fault.problem, "That column was not used.", fault.place)
            )
            return {}

    def _rows_for(self, role: str, cell: Cell, eligible: bool) -> list[int]:
        """The rows on which a figure of a whole arm is the test arm's, or else the holdout's."""
        if role.startswith("control_") or role == "planned_share":
            return self.cells[cell]
        tests = {self.rows.get((*cell, True, side)) for side in ("total", "exposed", "unexposed")}
        return [row for row in self.cells[cell] if (row in tests) == eligible]

    def arms(self) -> list[ArmFigures]:
        """Each arm's figures, with its cell's spend and planned split."""
        needed = [role for role in self.roles if role in FIGURES and role not in OPTIONAL]
        columns = dict(map(self._column, needed))
        per_cell = {role: columns.pop(role) for role in needed if ROLES[role].per_cell}
        cells = self.cells
        for row in range(len(self.table.rows)):
            cells.setdefault(self._add_row(row, columns), []).append(row)
        arms = list(self.by_arm.values())
        check_spelling("cell", (arm.cell for arm in arms))
        check_spelling("segment", (arm.segment or "" for arm in arms))
        for cell, rows in cells.items():
            if test := self.by_arm.get((*cell, True)):
                for role in per_cell.keys() - {"control_spend"}:
                    own = self._rows_for(role, cell, True)
                    setattr(test, role, _value(role, _one_figure(role, per_cell[role], own, rows)))
                if test.spend is None and (self.layout.options.is_priced or "dose" in self.roles):
                    test.spend = 0.0  # until the user's word on it is applied
            self._add_control_spend(cell, per_cell)
        caution_controls(arms, self.notes)
        if "simulated" not in self.roles:  # a simulation spends exactly what was planned
            caution_spend([arm for arm in arms if arm.eligible], self.notes)
        self._caution_gaps(cells)
        if self._all_reached:
            self.notes.caution(
                "The table gives no reach and its holdout saw a charity's ad or a ghost ad, so "
                "everyone in test was taken as reached. If they were not, add exposed_users."
            )
        elif self._no_reach and "dose" not in self.roles:
            self.notes.remarks.append(
                "The table gives no reach, so cells are compared by their spend per person. Add "
                "the reach from the platform's delivery report to see the effect on each person."
            )
        return arms

    def _add_control_spend(
        self, cell: Cell, columns: Mapping[str, list[tuple[Figure | None, str]]]
    ) -> None:
        """Give a holdout any spend that is not its cell's, given once or repeated on its row."""

        def given(role: str, eligible: bool) -> Figure | None:
            rows = self._rows_for(role, cell, eligible) if role in columns else []
            return _one_figure(role, columns.get(role, []), rows, [])

        test, control = (self.by_arm.get((*cell, it)) for it in (True, False))
        stated, beside, own = (
            given("control_spend", False),
            given("spend", False),
            given("spend", True),
        )
        if stated and stated.value:
            if control is None:
                raise MteError(
                    stated.place,
                    f" is {stated.value:,.12g}, but the cell has no control of its own. Give a "
                    "shared control's whole spend once, on that control's row.",
                )
            control.spend = stated.value
        elif control and beside and beside.value:
            if test and own and not (own.value or test.reached or test.all_reached):
                test.spend = 0.0  # it went dark while its control carried on
            if test is None or test.spend != beside.value:
                control.spend = beside.value

    def _caution_gaps(self, cells: Mapping[tuple[str | None, str], list[int]]) -> None:
        """An empty holdout may be an oversight, unless the cells share one that is filled in."""
        if "control_users" not in self.roles:
            return
        held = {(segment, cell) for segment, cell, eligible in self.by_arm if not eligible}
        own = {cell for cell in held if (*cell, True) in self.by_arm}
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
        column, kind, name = self.roles[role], ROLES[role].kind, role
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

    def _labels(self, row: int) -> dict[str, Entry]:
        return {role: self._entry(row, role) for role in LABELS if role in self.roles}

    def _arm_of(self, row: int) -> tuple[str | None, bool, str]:
        """A row's cell, whether it is of a test arm, and which side its plain columns describe."""
        cell, eligible, side = self.groups.placed(self._labels(row), partial(self._place, row))
        if "exposed" in self.roles:
            value = self._entry(row, "exposed")
            exposed = (eligible or not is_missing(value)) and flag(
                value, "exposed", self._place(row, "exposed")
            )
            side = "exposed" if exposed else "unexposed"
            if not eligible and not is_missing(ghost := self._entry(row, "ghost")):
                side = "exposed" if flag(ghost, "ghost", self._place(row, "ghost")) else side
        return cell, eligible, side or "total"

    def _add_row(
        self, row: int, columns: Mapping[str, list[tuple[Figure | None, str]]]
    ) -> tuple[str | None, str]:
        named, eligible, side = self._arm_of(row)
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
        paid = bool(spend and spend.value)
        if not present or (eligible and paid and not self._is_holdout(row, paid)):
            present.setdefault(eligible, slots[eligible])
        segment = self._name(row, "segment") if "segment" in self.roles else None
        if "cell" in self.roles:
            named = self._name(row, "cell", True not in present) or named or "control"
        cell = named or "all"
        if True not in present and self.layout.kind == "wide" and not self._is_holdout(row, paid):
            self.notes.caution(
                self._place(row),
                " has no test figures, so it was read as a holdout alone. "
                "If it is a cell that ran ads, fill them in.",
            )
        for arm, entries in sorted(present.items(), reverse=True):
            if (earlier := self.rows.setdefault((segment, cell, arm, side), row)) != row:
                raise self._duplicate(earlier, row)
            by_arm = self.by_arm.setdefault(
                (segment, cell, arm), ArmFigures(segment, cell, arm, self._place(row))
            )
            by_arm.is_adjusted = "adjustment" in self.roles
            by_arm.all_reached, by_arm.without_sd = self._all_reached, self.without_sd
            by_arm.no_reach, by_arm.errors = self._no_reach and arm, self._errors
            by_arm.figures |= {key: figure for key, (figure, _) in entries.items() if figure}
            by_arm.blanks |= {key: place for key, (figure, place) in entries.items() if not figure}
            if (value := self._entry(row, "totals_only")) != "":
                by_arm.totals_only = flag(value, "totals_only", self._place(row, "totals_only"))
        return segment, cell

    def _is_holdout(self, row: int, paid: bool) -> bool:
        """Whether a row's name is a holdout's. "Pest control" with a spend is not."""
        if not self._arm_of(row)[1] or truth_of(self._entry(row, "dose")) is False:
            return True
        if self.layout.options.controls or (paid and self.layout.kind == "long"):
            return False
        name = text_of(self._entry(row, "cell"))
        hinted = not paid and _HOLDOUT_WORDS.intersection(tokens_of(name))
        return not name or arm_named(name) is False or bool(hinted)

    def _duplicate(self, first: int, second: int) -> MteError:
        earlier = self.table.row_name(first).lower()
        if "cell" not in self.roles:
            problem = f" has no cell column to tell it from {earlier}. Add one."
            return MteError(self._place(second), problem)
        return MteError(
            self._place(second, "cell"),
            f" repeats the cell of {earlier}. Give each cell one row and its own name.",
        )


def _unscaled(
    scaled: tuple[Figure | None, str], test_users: tuple[Figure | None, str]
) -> tuple[Figure | None, str]:
    """Meta scales the control's conversions to the size of the test arm; this is their rate."""
    (figure, place), (users, _) = scaled, test_users
    if figure and not (users and users.value):
        raise MteError(place, " is scaled to the test users, but there are none. Give them.")
    return (Figure(figure.value / users.value, place) if figure and users else None), place


def _one_figure(
    role: str, column: list[tuple[Figure | None, str]], own: list[int], rows: list[int]
) -> Figure | None:
    """A figure of a whole cell, from its test arm's `own` rows or else from any of its `rows`."""
    given = [figure for i in own if (figure := column[i][0])]
    if not any(figure.value for figure in given):
        given += [figure for i in rows if (figure := column[i][0])]
    distinct = list({figure.value: figure for figure in given if figure.value}.values())
    if len(distinct) > 1:
        raise MteError(
            distinct[1].place,
            f" is {distinct[1].value:,.12g}, but another row of the cell has "
            f"{distinct[0].value:,.12g}. Give the cell's whole {role} once, or the same on each "
            "of its rows.",
        )
    return next(iter(distinct or given), None)


def _value(role: str, figure: Figure | None) -> float | None:
    if figure and role == "planned_test_share":
        share = figure.value / 100 if 1 < figure.value <= 100 else figure.value
        return check_number(figure.place, share, above=0, at_most=1)
    return figure.value if figure else None
