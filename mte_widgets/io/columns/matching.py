"""Matching a table's columns to roles, the same way for results, forecasts and exposures."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import NamedTuple

from ...core.errors import MteError, check_choice
from ...core.remedies import ANY, Answer, option
from ..tables.notes import quoted, some
from ..tables.numbers import MARKS, is_missing, is_number, parse, values_of
from ..tables.table import Table
from .flags import is_flag, truth_of
from .names import is_harmless, meanings, squashed, tokens_of

Columns = Mapping[str, str | None]

# No group of a real test is smaller than this share of the group that holds it.
_LEAST_PART = 0.005
# One such word in a name says that its whole numbers are neither people nor conversions.
_NO_COUNTS = {"impressions", "frequency", "spend", "budget", "revenue", "id"}
# And these, that they belong to a role with this in its name.
_OWN_WORDS = {"reach": "exposed", "control": "control", "scaled": "scaled"}


class Role(NamedTuple):
    """What a column can be.

    `kind` is what it holds: a "label", a "flag", or one of `read_column`'s kinds of figure. It is
    `within` the roles that it can never exceed. `source` says where to get it, and `per_cell`
    marks a figure of a whole cell, which a long table gives once or on every row. `peer` is the
    same figure of the other arm, which is never hundreds of times larger.
    """

    kind: str
    within: tuple[str, ...] = ()
    source: str = ""
    per_cell: bool = False
    peer: str = ""


class Claim(NamedTuple):
    """How vague a name is, from 0, and the roles that it could have, likeliest first."""

    vagueness: int = 0
    roles: Sequence[str] = ()


class Vocabulary(NamedTuple):
    """One kind of table. `claims(titles, roles already given)` has a Claim for each title."""

    roles: Mapping[str, Role]
    claims: Callable[[Sequence[str], Collection[str]], list[Claim]]


@dataclass(frozen=True)
class Match:
    """The position of each role's column in a `table`.

    `chosen` has the roles that the user gave, with None where they said that no column has one.
    `rivals` are columns whose names claim a role as clearly as the column that got it.
    """

    table: Table
    known: Mapping[str, Role]
    roles: dict[str, int]
    chosen: Mapping[str, int | None]
    rivals: list[tuple[str, int]]

    @property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each column."""
        return self.table.names

    @property
    def absent(self) -> frozenset[str]:
        """The roles that the user says no column has."""
        return frozenset(role for role, i in self.chosen.items() if i is None)

    @property
    def unused(self) -> list[int]:
        """The positions of the columns that have no role."""
        return [i for i in range(len(self.names)) if i not in self.roles.values()]

    @property
    def unknown(self) -> list[int]:
        """The unused columns that might hold something needed."""
        return [
            i
            for i in self.unused
            if i not in self.table.standard and not is_harmless(self.names[i])
        ]

    def check_rivals(self) -> None:
        """Refuse two columns for one role."""
        for role, other in self.rivals:
            pair = self.names[self.roles[role]], self.names[other]
            label = role.replace("_", " ").capitalize()
            answers = (Answer(it, f"it is {quoted(it)}", f"{label}: {it}") for it in pair)
            raise MteError(
                f"The columns {quoted(pair[0])} and {quoted(pair[1])} could both be {role}. "
                "Remove one.",
                option=option("columns", *answers, key=role),
            )

    def candidates(self, role: str, among: Iterable[int] | None = None) -> list[str]:
        """The unknown columns whose entries could be `role`'s, the most like its name first."""
        found = [i for i in (self.unknown if among is None else among) if self._fits(role, i)]
        return sorted((self.names[i] for i in found), key=lambda name: -_likeness(role, name))

    def suggestion(self, role: str, among: Iterable[int] | None = None) -> list[Answer]:
        """The answer that gives `role` a column. It names one only if that stands out."""
        names = self.candidates(role, among)
        likeness = [_likeness(role, name) for name in names[:2]]
        if len(names) == 1 or (names and likeness[0] > max(0.6, likeness[1])):
            return [Answer(names[0], f"it is {quoted(names[0])}")]
        return [Answer(ANY, f"it is one of {some(names)}")] if names else []

    def lacking(
        self, missing: Sequence[str], problem: str = "", among: Iterable[int] | None = None
    ) -> MteError:
        """The refusal of a table that has no column for these roles."""
        role = missing[0]
        answers = self.suggestion(role, among)
        source = self.table.sources.get(role) or self.known[role].source
        return MteError(
            problem or f"The table has no column for {', '.join(missing)}.",
            f" Its columns are {some(self.names)}. ",
            f"Add a column for {role}. {source}".strip(),
            option=option("columns", *answers, key=role) if answers else None,
        )

    def _fits(self, role: str, column: int) -> bool:
        words = {word for token in tokens_of(self.names[column]) for word in meanings(token)}
        others = {word for word, part in _OWN_WORDS.items() if part not in role}
        if self.known[role].kind in ("people", "count") and words & (_NO_COUNTS | others):
            return False
        entries = [value for value in self.table.column(column) if not is_missing(value)]
        if not entries or self.known[role].kind == "flag":
            return bool(entries) and all(is_flag(value, role) for value in set(entries))
        if self.known[role].kind == "outcome":
            return all(is_number(value) or truth_of(value) is not None for value in set(entries))
        return any(self._figures_fit(role, column, mark) for mark in MARKS)

    def _figures_fit(self, role: str, column: int, mark: str) -> bool:
        kind, entries = self.known[role].kind, self.table.column(column)
        numbers = [parse(value, mark) for value in entries if not is_missing(value)]
        values = [number.value for number in numbers if number]
        if len(values) < len(numbers) or (min(values) < 0 and kind != "signed"):
            return False
        if kind in ("people", "count"):
            whole = all(value.is_integer() for value in values)
            signs = any(number and (number.percent or number.currency) for number in numbers)
            if signs or not (whole or (kind == "count" and max(values) > 1)):
                return False

        def between(whole: str, part: str, most: float) -> bool:
            positions = self.roles | {role: column}
            sizes = (values_of(self.table.column(positions[it]), mark) for it in (whole, part))
            least = _LEAST_PART * (self.known[whole].kind == self.known[part].kind)
            return all(least <= b / a <= most for a, b in zip(*sizes, strict=True) if a and b)

        peer = self.known[role].peer
        return (peer not in self.roles or between(peer, role, 1 / _LEAST_PART)) and all(
            between(whole, part, 1)
            for other in self.roles
            for whole, part in ((other, role), (role, other))
            if whole in self.known[part].within
        )


def _likeness(role: str, name: str) -> float:
    return SequenceMatcher(None, squashed(role), squashed(name)).ratio()


def match(table: Table, vocabulary: Vocabulary, columns: Columns | None) -> Match:
    """Give each role to the column that the user chose, a platform knows, or names it best."""
    chosen = _chosen(table.names, columns, list(vocabulary.roles))
    titles = [table.standard.get(i, title) for i, title in enumerate(table.titles)]
    claims = vocabulary.claims(titles, chosen)
    for i, role in table.standard.items():
        if role:
            check_choice(f"The platform's role for {table.names[i]!r}", role, vocabulary.roles)
        claims[i] = Claim(-2, [role] if role else [])
    taken, vagueness, rivals = dict(chosen), {}, []
    for i, claim in sorted(enumerate(claims), key=lambda item: item[1].vagueness):
        if i in chosen.values() or not claim.roles:
            continue
        first = claim.roles[0]
        if free := next((role for role in claim.roles if role not in taken), None):
            taken[free], vagueness[free] = i, claim.vagueness
        elif vagueness.get(first) == claim.vagueness and len(claim.roles) == 1:
            rivals.append((first, i))
    roles = {role: i for role, i in taken.items() if i is not None}
    differing = [
        (role, i)
        for role, i in rivals
        if not table.rows or table.column(i) != table.column(roles[role])
    ]
    return Match(table, vocabulary.roles, roles, chosen, differing)


def position_of(name: object, names: Sequence[str], given_by: str) -> int:
    """The one column of this name, in any case and spacing if none has it exactly."""
    found = [i for i, other in enumerate(names) if other == str(name)] or [
        i for i, other in enumerate(names) if squashed(other) == squashed(str(name))
    ]
    if len(found) != 1:
        raise MteError(
            f"{given_by} is {quoted(name)}, but the table has {len(found) or 'no'} columns of "
            f"that name. Its columns are {some(names)}."
        )
    return found[0]


def _chosen(
    names: Sequence[str], columns: Columns | None, roles: Sequence[str]
) -> dict[str, int | None]:
    """The position of each column that the user named, or None where they said there is none."""
    chosen: dict[str, int | None] = {}
    for role, name in (columns or {}).items():
        if name in roles and (role not in roles or (role in names and name not in names)):
            role, name = str(name), role  # written as for DataFrame.rename
        check_choice("A key of columns", role, roles)
        position = None if name is None else position_of(name, names, f"The column for {role}")
        if position is not None and position in chosen.values():
            raise MteError(f"columns uses {quoted(name)} twice. Give each column one role.")
        chosen[role] = position
    return chosen
