"""From counts of people to each cell's effect.

Every figure here is a *reading*: an array that holds its value, and then its loadings on the
independent standard normal errors of the groups' means and shares. Readings add and scale as the
figures do, and two readings' covariance is the dot product of their loadings.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Array
from .arms import FEW_CONVERSIONS, NOBODY, Arm, Group, evidence
from .record import CellEffects, Doses
from .scale import outcome_scale


class _Readings(NamedTuple):
    """One arm. Its `inside` are the reached or, in a holdout, those who would have been."""

    share: Array
    inside: Array
    outside: Array

    @property
    def from_outside(self) -> Array:
        """The outcome of the others, per member of the whole arm."""
        return self.outside - _product(self.share, self.outside)

    @property
    def mean(self) -> Array:
        return _product(self.share, self.inside) + self.from_outside


def effects_of_counts(arms: Sequence[Arm], outcome: str, pooled: bool) -> CellEffects:
    """The effects in one segment's arms, each against its own holdout or, if `pooled`, all."""
    arms = sorted(arms, key=_dose)
    groups, everyone = _groups(arms), Group.merged(arm.total for arm in arms)
    contrast, has_control = _contrast(groups, pooled)
    cells, controls = contrast.argmax(axis=1), np.maximum(-contrast, 0)
    # No conversions at all may be bad luck.
    typical = max(everyone.variance, (outcome != "continuous") / everyone.users)
    readings = [_read(arm, i, len(arms), typical) for i, arm in enumerate(arms)]
    means = np.array([reading.mean for reading in readings])

    effect, baseline = contrast @ means, controls @ means
    # The people not reached saw no ads, so the rest of the baseline belongs to the reached.
    reached = baseline - np.array([reading.from_outside for reading in readings])[cells]
    ghosts = {cell: ghost for cell in cells if (ghost := _ghosts_of(arms, cell)) is not None}
    if ghosts and pooled:
        zeros = _zero_contrasts(arms, readings, ghosts)
        effect, baseline, reached = (_adjusted(it, zeros) for it in (effect, baseline, reached))
    elif ghosts:
        for row, cell in enumerate(cells):
            if cell in ghosts:
                own, share = readings[cell], arms[cell].reach
                reached[row] = share * readings[ghosts[cell]].inside
                effect[row] = share * own.inside - reached[row]
                baseline[row] = reached[row] + (1 - share) * own.outside
    is_split = np.array([arms[cell].exposed is not None for cell in cells], dtype=bool)
    reached[~is_split | (controls @ groups.ran_ads > 0), 0] = np.nan

    loadings = np.concatenate([effect, baseline, reached])[:, 1:]
    signed = any(arm.total.mean < 0 for arm in arms)
    return CellEffects(
        *(groups, contrast, effect[:, 0], baseline[:, 0], reached[:, 0], loadings @ loadings.T),
        audience=everyone.users,
        has_people=True,
        has_control=has_control,
        scale=_scale(arms, outcome, baseline[:, 0].mean() if len(cells) else everyone.mean),
        variance=everyone.variance,
        events=evidence(replace(everyone, variance=typical), outcome, signed)[0] / everyone.users,
    )


def _dose(arm: Arm) -> tuple[object, ...]:
    given = (arm.spend, arm.impressions, arm.exposed_users)
    doses = ((amount or 0) / arm.users for amount in given)
    return arm.ran_ads, *doses, arm.eligible, arm.total.mean, arm.users, arm.cell


def _groups(arms: Sequence[Arm]) -> Doses:
    size = np.array([arm.users for arm in arms], dtype=float)
    given = [
        (arm.spend or None, arm.exposed_users, arm.impressions or None) if arm.ran_ads else (0,) * 3
        for arm in arms
    ]
    is_cell = np.array([arm.eligible for arm in arms])
    return Doses(tuple(arm.cell for arm in arms), is_cell, size, *np.array(given, float).T / size)


def _contrast(groups: Doses, pooled: bool) -> tuple[Array, bool]:
    """`CellEffects.contrast` and `has_control`."""
    is_control: NDArray[np.bool_] = ~groups.is_cell
    # A cell without ads is one more holdout, unless the control spent and it is the experiment.
    is_dark = groups.is_cell & ~groups.ran_ads & ~(is_control & groups.is_tested).any()
    if pooled or not is_control.any():
        is_control = is_control | is_dark
    if not (has_control := bool(is_control.any())):
        is_control = np.arange(len(is_control)) == 0
    cells = np.flatnonzero(~is_control & ~is_dark)
    contrast = np.eye(len(is_control))[cells]
    for row, cell in zip(contrast, cells, strict=True):
        own = is_control & [name == groups.names[cell] for name in groups.names]
        weights = groups.size * (own if own.any() and not pooled else is_control)
        row -= weights / weights.sum()
    return contrast, has_control


def _sides(arm: Arm) -> tuple[Group, Group]:
    if arm.ghost is not None:
        return arm.ghost, arm.total.without(arm.ghost)
    if arm.exposed is None or arm.unexposed is None:
        return NOBODY, arm.total
    return arm.exposed, arm.unexposed


def _read(arm: Arm, place: int, count: int, typical: float) -> _Readings:
    """The arm at one `place` of `count`. One person's outcome has the `typical` variance."""

    def variance(group: Group) -> float:
        """Of the group's mean. A group with few conversions, or none, is not thereby exact."""
        own = max(group.variance, 0.0)
        is_few = group.users * group.mean**2 < FEW_CONVERSIONS * own or not own
        return group.users and (max(own, typical) if is_few else own) / group.users

    inside, outside = _sides(arm)
    share = inside.users / arm.users
    readings = np.zeros((3, 1 + 3 * count))
    readings[:, 0] = share, inside.mean, outside.mean
    variances = [share * (1 - share) / arm.users, variance(inside), variance(outside)]
    readings[:, 1 + 3 * place : 4 + 3 * place] = np.diag(np.sqrt(variances))
    return _Readings(*readings)


def _product(first: Array, second: Array) -> Array:
    """Of two readings, by the delta method."""
    product = first[0] * second + second[0] * first
    product[0] /= 2
    return product


def _ghosts_of(arms: Sequence[Arm], cell: int) -> int | None:
    """The holdout whose ghost group stands for a cell's reached. One group cannot serve several."""
    test, is_alone = arms[cell], sum(arm.eligible for arm in arms) == 1
    for place, arm in enumerate(arms):
        if arm.ghost and arm.ghost.users and (arm.cell == test.cell or is_alone):
            return place if test.exposed and test.exposed.users else None
    return None


def _zero_contrasts(
    arms: Sequence[Arm], readings: Sequence[_Readings], ghosts: dict[int, int]
) -> Array:
    """Readings whose true value is zero, given each cell's holdout with its `ghosts`."""
    first, *others = (it.mean for it, arm in zip(readings, arms, strict=True) if not arm.ran_ads)
    zeros = [other - first for other in others]
    for cell, holdout in ghosts.items():
        ours, theirs = readings[cell], readings[holdout]
        if max(ours.share[0], theirs.share[0]) < 1:
            zeros += [ours.outside - theirs.outside, ours.share - theirs.share]
    return np.array(zeros).reshape(-1, len(first))


def _adjusted(readings: Array, zeros: Array) -> Array:
    """The readings, less the error that the `zeros` reveal: regression on control variates."""
    sizes = np.linalg.norm(zeros[:, 1:], axis=1, keepdims=True)
    zeros = zeros / np.where(sizes > 0, sizes, np.inf)
    return readings - readings[:, 1:] @ np.linalg.pinv(zeros[:, 1:]) @ zeros


def _scale(arms: Sequence[Arm], outcome: str, baseline: float) -> float:
    sides = [side for arm in arms for side in _sides(arm) if side.users]
    users, mean, variance = np.array([(it.users, it.mean, max(it.variance, 0)) for it in sides]).T
    return abs(outcome_scale(outcome, np.array([baseline]), users, mean, variance)[1].item())
