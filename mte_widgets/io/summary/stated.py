"""What else a table says of its noise: buyers, a p-value or a margin. None may go unheeded."""

from __future__ import annotations

import math
from collections.abc import Sequence

from scipy.special import ndtri

from ...core.diagnostics.lifts import z_score
from ...core.experiment.arms import Arm
from ...core.experiment.results import counterparts
from ...core.experiment.stated_intervals import (
    added_outcome,
    implied_error,
    variance_factor,
    widened,
)
from ...core.text import significant
from ..columns.names import LEVEL, meanings
from ..tables.notes import Notes, quoted
from .grouping import Cell, RowGrouper

# A stated error within this ratio of ours may differ only in its level or its method.
_AGREES = 1.35
# A p-value near 1 says next to nothing of the error, so its z-score counts as at least this.
_LEAST_Z = 0.25
# Reports often show one of these for anything smaller.
_FLOORS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)


def with_buyers(arms: Sequence[Arm], grouper: RowGrouper, notes: Notes) -> list[Arm]:
    """`arms`, each at least as noisy as it is if all its buyers bought the same."""
    buyers = {
        True: grouper.optional("buyers") | grouper.optional("test_buyers"),
        False: grouper.optional("buyers", False) | grouper.optional("control_buyers"),
    }
    each = {
        arm: arm.total.conversions / count.value
        for arm in arms
        if (count := buyers[arm.eligible].get((arm.segment, arm.cell))) and count.value
    }
    if not each or grouper.outcome == "binary" or grouper.without_sd or grouper.has_interval:
        return list(arms)
    found, factors = [], [1.0]
    for arm in arms:
        # Where a group's buyers are not given, they are taken to buy as the others' do.
        size, total = each.get(arm, min(each.values())), arm.total
        factor = total.mean * (size - total.mean) / total.variance if total.variance else 1.0
        factors.append(factor)
        found.append(widened(arm, factor) if factor > 1.01 else arm)
    if max(factors) > 1.01:
        notes.remarks.append(
            f"Each buyer accounts for {significant(max(each.values()), 2)} on average, so the "
            f"errors are at least {significant(max(factors) ** 0.5, 2)} times as large as the "
            "other figures imply. That least was used: they are larger if a few buy far more."
        )
    return found


def contradictions(arms: Sequence[Arm], grouper: RowGrouper) -> dict[Cell, tuple[float, str]]:
    """The cells whose p-value or margin rules out our error, with the stated one and its column."""
    chances, margins, found = grouper.stated("p_value"), grouper.stated("lift_margin"), {}
    for test, holdouts in counterparts(arms, eligible=True):
        cell = test.segment, test.cell
        if grouper.has_interval or not holdouts:
            continue
        if not (ours := implied_error(test, holdout := Arm.merged(holdouts))):
            continue
        added = abs(added_outcome(test, holdout))
        if (p := chances.get(cell)) and 0 < p.value <= 1 and p.value not in _FLOORS:
            # Two-sided, and rounded either way, since that is the reading that doubts ours least.
            most, least = (-float(ndtri(min(p.value + it * p.step / 2, 1) / 2)) for it in (-1, 1))
            # A platform's own method may well be surer, but an unusual reading has to fit closely.
            lowest = 0.7 * least - 0.1 if grouper.are_errors else (least - 1) / 2
            if not lowest <= added / ours <= 1.1 * most + 0.3:
                found[cell] = added / max(-float(ndtri(p.value / 2)), _LEAST_Z), "p_value"
        elif (margin := margins.get(cell)) and margin.value > 0:
            name = grouper.table.titles[grouper.roles["lift_margin"]]
            level = int(stated[0]) / 100 if (stated := LEVEL.search(name)) else 0.9
            error = margin.value / (1 if "se" in meanings(name) else z_score(level))
            # In the outcome's unit, relative to the baseline, or per person.
            baseline = abs(holdout.total.mean) * test.users
            errors = [error * it for it in (1, baseline, test.users) if it]
            if not any(1 / 2 < it / ours < _AGREES for it in errors):
                usual = baseline if margin.percent else test.users if grouper.has_means else 1
                found[cell] = error * usual, "lift_margin"
    return found


def with_stated_errors(arms: Sequence[Arm], grouper: RowGrouper, notes: Notes) -> list[Arm]:
    """`arms`, as noisy as the table says where it contradicts them, but never less so."""
    stated, factors = contradictions(arms, grouper), {}
    for test, holdouts in counterparts(arms, eligible=True):
        if (cell := (test.segment, test.cell)) in stated:
            factors[cell] = variance_factor(test, Arm.merged(holdouts), stated[cell][0])
    if not factors:
        _caution_small_sd(arms, grouper, notes)
        return list(arms)
    cell = max(factors, key=factors.__getitem__)
    name, ratio = grouper.table.names[grouper.roles[stated[cell][1]]], factors[cell] ** 0.5
    # A bare margin may be of some other figure, and a smaller one changes nothing.
    (notes.caution if ratio > 1 or stated[cell][1] == "p_value" else notes.remarks.append)(
        f"The column {quoted(name)} implies an error {significant(ratio, 2)} times the one that "
        "the other figures give, and the larger of the two was used. Check that it is for this "
        "outcome, and that the groups' sizes count people."
    )
    shared = factors[cell] * (len(arms) < 2 * sum(arm.eligible for arm in arms))
    own = (factors.get((it.segment, it.cell), shared * (not it.eligible)) for it in arms)
    return [widened(arm, it) if it > 1 else arm for arm, it in zip(arms, own, strict=True)]


def _caution_small_sd(arms: Sequence[Arm], grouper: RowGrouper, notes: Notes) -> None:
    """Most people buy nothing, so an amount's sd is usually several times its mean."""
    spreads = [(math.sqrt(it.total.variance), abs(it.total.mean), it.users) for it in arms]
    if grouper.spreads and all(
        10 * sd < mean < 2 * sd * math.sqrt(users) for sd, mean, users in spreads
    ):
        notes.caution(
            f"The column {quoted(grouper.spreads[0])} was read as one person's standard deviation, "
            "but is small enough to be the standard error of the mean. If it is, the results are "
            "far less sure than they look: name such columns se, as in test_se and control_se."
        )
