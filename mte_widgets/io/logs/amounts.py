"""The figures in one of a log's tallies, once the decimal mark is known."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...core.errors import MteError, check_number
from ...core.experiment.adjustment import Paired
from ...core.experiment.arms import MAX_OUTCOME, Group
from ...core.remedies import Answer, option
from ..columns.flags import truth_of
from ..columns.names import scale_of
from ..tables.notes import quoted
from ..tables.numbers import is_missing, parse
from .aggregation import AMOUNTS, FORMS, Tally


class Amounts(NamedTuple):
    """With the outcome's `total`, its ends and whether it is always `whole`."""

    paired: Paired
    spend: float | None
    total: float
    low: float
    high: float
    whole: bool


def _constant(tally: Tally, role: str, name: str, decimal: str) -> float | None:
    """The amount that all these people have, if their text was not summed where the data is."""
    form = tally.labels.get(f"{role}_form", "0")
    truth = truth_of(form) if isinstance(form, str) and form.isalpha() else None
    number = parse(0.0 if is_missing(form) else form if truth is None else float(truth), decimal)
    if number is None:
        found = "has the other decimal mark" if form in FORMS else f"is {quoted(form)}"
        raise MteError(tally.place(name), f" {found}; it must be a number, true/false or yes/no.")
    limits = {"at_least": -MAX_OUTCOME, "at_most": MAX_OUTCOME}
    return None if form in FORMS else check_number(tally.place(name), number.value, **limits)


def amounts_of(tally: Tally, names: Mapping[str, str], decimal: str) -> Amounts:
    """`names` has the column of each role."""
    totals, users = tally.totals, tally.totals["users"]
    fixed = {it: _constant(tally, it, names[it], decimal) for it in AMOUNTS if it in names}
    sums = {it: totals[f"{it}_total"] if v is None else users * v for it, v in fixed.items()}
    y, x, joint = (
        (totals.get(f"{it}_variance") or 0.0) * (users - 1) / users if users > 1 else 0.0
        for it in ("outcome", "before", "joint")
    )
    value, scale = fixed["outcome"], scale_of(names["outcome"])
    if value is None:
        low, high = scale * totals.get("low", -math.inf), scale * totals.get("high", math.inf)
        whole = not totals.get("fraction") and scale >= 1
    else:
        low, high, whole = scale * value, scale * value, scale * value % 1 == 0
    total = float(scale * sums["outcome"])
    paired = Paired(
        Group(users, total / users if low < high else float(low), y * scale**2 * (low < high)),
        Group(users, sums.get("before", 0.0) / users, x),
        scale * (joint - y - x) / 2 * ("joint_variance" in totals),
    )
    spend = sums["spend"] * scale_of(names["spend"]) if "spend" in sums else None
    return Amounts(paired, spend, total, low, high, whole)


def kind_of(amounts: Sequence[Amounts], outcome: str | None, name: str) -> str:
    """The `outcome` that was asked for, if the values allow it, or else the one that they show."""
    low, high = min(it.low for it in amounts), max(it.high for it in amounts)
    whole = all(it.whole for it in amounts)
    found = "continuous" if low < 0 or not whole else "count" if high > 1 else "binary"
    if (outcome == "binary" and found != "binary") or (outcome == "count" and low < 0):
        raise MteError(
            f"The column {quoted(name)} runs from {low:g} to {high:g}, which is no {outcome} "
            "outcome. Correct the values.",
            option=option("outcome", Answer(found, "they are right", "They are right")),
        )
    return outcome or found
