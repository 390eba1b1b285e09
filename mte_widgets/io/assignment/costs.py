"""What each group was given, where the user states its cost or the table its dose."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...core.errors import MteError
from ...core.experiment.arms import Arm
from ...core.experiment.assignment import SAME_SPEND
from ...core.remedies import ANY, Answer, option
from ..columns.control_spend import without_reach
from ..columns.where import matching
from ..tables.notes import Notes, quoted, some
from .groups import Groups


def with_costs(arms: Sequence[Arm], groups: Groups, notes: Notes) -> tuple[list[Arm], bool]:
    """`arms` with any stated spend, and whether everyone in each got the same number of pieces."""
    options, is_dosed = groups.layout.options, "dose" in groups.layout.roles
    arms = [
        _dosed(it, groups.doses.get((it.segment or "", it.cell), 0)) if is_dosed else it
        for it in arms
    ]
    if options.unit_cost is not None:
        price = options.unit_cost
        arms = [replace(it, spend=price * _units(it)) if it.eligible else it for it in arms]
    elif options.spend is not None:
        arms = _with_spend(arms, options.spend, notes)
    if is_dosed and not all(arm.spend for arm in arms if arm.eligible):
        raise MteError(
            "The table gives the pieces that each group was sent, but not what they all cost.",
            option=option("unit_cost", Answer(ANY, "you know the cost of one piece")),
        )
    if not is_dosed and _got_one_each(arms, groups):
        return [_dosed(arm, 1) for arm in arms], True
    return arms, is_dosed


def with_reach_assumed(arms: list[Arm], groups: Groups, ghosts: bool, notes: Notes) -> list[Arm]:
    """The `arms` of a log that does not say who was reached, where all in test count as that."""
    layout, options = groups.layout, groups.layout.options
    if any(arm.spend for arm in arms if not arm.eligible):
        # Both arms had a budget, so their spend is all that tells them apart.
        return [without_reach(arm) if arm.eligible else arm for arm in arms]
    is_sent = "dose" in layout.roles or options.unit_cost or groups.is_sent
    if not (is_sent or ghosts or "exposed" in layout.absent):
        notes.caution(
            "The log does not say who was reached, so everyone in test was taken as reached"
            f"{', once, as by a mailing' * options.is_priced}. If they were not, add a column "
            "'exposed', or each person's 'impressions'."
        )
    return arms


def _dosed(arm: Arm, dose: int) -> Arm:
    if not arm.eligible:
        return Arm(arm.cell, arm.total, eligible=False, segment=arm.segment)
    return replace(without_reach(arm), impressions=dose * arm.users)


def _got_one_each(arms: Sequence[Arm], groups: Groups) -> bool:
    """Whether a list was sent one thing at one price, so that less money could only send fewer."""
    layout, options = groups.layout, groups.layout.options
    is_delivered = layout.ghosts_named or any(
        it.exposed_users not in (None, it.users * it.eligible) or it.impressions for it in arms
    )
    is_listed = layout.kind == "log" and options.is_priced and "exposed" not in layout.roles
    prices = [(arm.spend or 0) / arm.users for arm in arms if arm.eligible]
    is_one_price = bool(prices) and 0 < max(prices) <= SAME_SPEND * min(prices)
    is_sent = options.unit_cost is not None or groups.is_sent or is_listed
    has_holdout = {bool(arm.spend) for arm in arms if not arm.eligible} == {False}
    return is_sent and is_one_price and has_holdout and not is_delivered


def _units(arm: Arm) -> float:
    """What a group's cost is in proportion to: its ads, or else those reached, or else all."""
    return next(it for it in (arm.impressions, arm.exposed_users, arm.users) if it is not None)


def _with_spend(arms: Sequence[Arm], spend: float | Mapping[str, float], notes: Notes) -> list[Arm]:
    cells = list(dict.fromkeys(arm.cell for arm in arms if arm.eligible))
    if isinstance(spend, Mapping):
        names, pots = list(dict.fromkeys(arm.cell for arm in arms)), []
        for name, amount in by_cell(spend, names, cells, "spend").items():
            own = [it for it in arms if it.cell == name and it.eligible == (name in cells)]
            pots += [(own, amount)] * bool(amount or name in cells)
    else:
        pots = [([arm for arm in arms if arm.eligible], spend)]
    parts: dict[Arm, float] = {}
    for own, amount in pots:
        sizes = [_units(it) if it.eligible else it.users for it in own]
        whole = math.fsum(sizes) or 1
        parts |= {it: amount * size / whole for it, size in zip(own, sizes, strict=True)}
    by_ads = all(arm.impressions is not None for arm in parts)
    if len(cells) > 1 and not isinstance(spend, Mapping) and not by_ads:
        notes.caution(
            f"The spend was divided between {some(cells)} by the people that each reached, as if "
            "every person cost the same.",
            option=option("spend", Answer(ANY, "you know each cell's own"), key=cells[0]),
        )
    arms = [replace(arm, spend=parts.get(arm, arm.spend)) for arm in arms]
    if any(arm.spend and not arm.eligible and not arm.exposed_users for arm in arms):
        # The control ran ads too, and nothing says whom they reached.
        return [without_reach(arm) if arm.spend is not None else arm for arm in arms]
    return arms


def by_cell(
    given: Mapping[str, float], names: Sequence[str], needed: Sequence[str], what: str
) -> dict[str, float]:
    """An option's entries under the table's own `names`, with one for each of the `needed`."""
    found = {}
    for key, amount in given.items():
        if len(same := matching(key, names)) != 1:
            raise MteError(
                f"The {what} is given for {quoted(key)}, but the cells are {some(names)}."
            )
        found[str(same.pop())] = amount
    if lacking := [name for name in needed if name not in found]:
        raise MteError(
            f"The {what} is given by cell, but not for {some(lacking)}.",
            option=option(what, Answer(ANY, "you know it"), key=lacking[0]),
        )
    return found
