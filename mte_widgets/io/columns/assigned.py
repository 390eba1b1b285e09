"""Which column says what people were assigned to, by its labels or its name."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...core.experiment.results import MAX_CELLS
from ..tables.grid import Entry
from ..tables.numbers import is_missing, is_number
from .flags import arm_named, has_control_and_holdout, is_flag, side_named, truth_of
from .matching import Match
from .names import could_assign, meanings, names_pieces, names_sending, squashed
from .where import matching

_TIER = re.compile(r"(rfm|customer|value|loyalty)?(tier|decile|quintile|segment|band)|rfm(group)?")


def labels_in(found: Match, column: int) -> list[Entry]:
    """A column's distinct entries, in order."""
    return [it for it in dict.fromkeys(found.table.column(column)) if not is_missing(it)]


def find_assignment(found: Match, control: Sequence[str], has_unit_cost: bool) -> None:
    """Give `found` the roles of the column that names the groups or doses, where that is clear."""
    roles, titles = found.roles, found.table.titles
    taken = roles.keys() | found.absent
    spare = [*found.unused, *[roles[it] for it in {"segment"} & roles.keys() - found.chosen.keys()]]
    spare = [
        i for i in spare if i not in found.table.standard and len(labels_in(found, i)) <= MAX_CELLS
    ]
    is_open = not any(it.startswith("control_") or it in ("eligible", "holdout") for it in taken)
    is_bare = is_open and not roles.keys() & {"cell", "exposed", "exposed_users", "reach"}

    def give(role: str, column: int) -> None:
        for other in [it for it, i in roles.items() if i == column]:
            del roles[other]
        roles[role] = column

    if "dose" not in taken and (has_unit_cost or (is_bare and not control)):
        doses = [i for i in spare if names_pieces(titles[i]) and counts_pieces(found, i)]
        if len(doses) == 1:
            give("dose", doses[0])
    if "dose" in roles or has_unit_cost:
        tiers = [i for i in found.unused if _TIER.fullmatch(squashed(titles[i]))]
        if len(tiers) == 1 and "segment" not in taken:
            give("segment", tiers[0])
    if "dose" in roles:
        return
    own = [roles[it] for it in ("eligible", "holdout", "cell") if it in roles]
    if control:
        holders = [i for i in [*own, *spare] if matching(control[0], labels_in(found, i))]
        # A sorted log may not start with that label.
        holders = holders or [i for i in spare if could_be_assigned(found, i) and not own]
        if holders and (holders[0] in own or len(holders) == 1):
            if "cell" not in taken:
                give("cell", holders[0])
            elif holders[0] not in own and "eligible" not in taken:
                give("eligible", holders[0])
    elif is_open:
        for i in spare:
            named = set(map(arm_named, labels := labels_in(found, i)))
            if named == {True, False} and not has_control_and_holdout(labels) and i in found.unused:
                give("eligible", i)
                return
            if False in named and len(labels) > 1 and "cell" not in taken:
                give("cell", i)
                return
        sent = [i for i in spare if names_sending(titles[i]) and _is_yes_or_no(found, i)]
        if is_bare and len(sent) == 1:
            give("eligible", sent[0])
        elif {"cell", "users"} <= roles.keys() - found.chosen.keys() and _are_sides(
            labels_in(found, own[0])
        ):
            give("eligible", own[0])
    elif "cell" not in taken and "eligible" in roles.keys() - found.chosen.keys():
        labels = labels_in(found, roles["eligible"])
        others = [it for it in labels if not (is_flag(it, "eligible") or side_named(it))]
        # Beside "test", another word is more likely a slip, unless the column is of groups.
        is_slip = True in map(arm_named, labels) and "group" not in meanings(titles[own[0]])
        if (others and not is_slip and not all(map(is_number, labels))) or has_control_and_holdout(
            labels
        ):
            give("cell", own[0])


def could_be_assigned(found: Match, column: int) -> bool:
    """Whether a column could hold the assignment. A trait, such as being new, cannot."""
    labels = labels_in(found, column)
    is_named = could_assign(found.names[column]) or any(arm_named(it) is not None for it in labels)
    return is_named and 0 < len(labels) <= MAX_CELLS


def _is_yes_or_no(found: Match, column: int) -> bool:
    return None not in (set(map(truth_of, labels_in(found, column))) or {None})


def counts_pieces(found: Match, column: int) -> bool:
    """Whether a column holds only small whole numbers."""
    return all(re.fullmatch(r"\d{1,3}(\.0)?", str(it)) for it in labels_in(found, column) or [""])


def _are_sides(labels: Sequence[Entry]) -> bool:
    """Whether labels divide one test group into the reached and the rest."""
    sides = [side_named(it) for it in labels if arm_named(it) is not False]
    return None not in sides and (True, "unexposed") in sides
