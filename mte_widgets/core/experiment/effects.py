"""`effects_of`: any kind of results, as the record of each cell's effect."""

from __future__ import annotations

import numpy as np

from ..basics.caching import kept_with_first
from .assignment import holdouts_differ
from .counts import effects_of_counts
from .lift import correlations
from .record import CellEffects, Doses
from .results import Experiment


@kept_with_first
def effects_of(data: Experiment, pooled: bool = True) -> CellEffects:
    """The effects in `data`, with any segments added together.

    A curve is fitted to cells against their `pooled` holdouts, which is more precise, unless those
    differ. Otherwise each cell is compared with its own, so that its figures match the platform's.
    """
    if data.lifts:
        return _effects_of_lifts(data)
    arms = (data.pooled() if data.segments else data).arms
    return effects_of_counts(arms, data.outcome, pooled and not holdouts_differ(arms))


@kept_with_first
def effects_by_segment(data: Experiment) -> tuple[CellEffects, ...]:
    """Each segment's cells against their own holdouts; one record if there are no segments."""
    parts = [data.segment(name) for name in data.segments] or [data]
    return tuple(effects_of(part, pooled=False) for part in parts)


def has_spend(data: Experiment) -> bool:
    """Whether any group that ran ads says what they cost."""
    return any((effects.groups.spend > 0).any() for effects in effects_by_segment(data))


def lacks_holdout(data: Experiment) -> bool:
    """Whether ads reached a hundredth or more of every group, so that none shows life without."""
    return not (effects_of(data).groups.reach < 0.01).any()


def _effects_of_lifts(data: Experiment) -> CellEffects:
    """Each cell has a control of its own size. Only regions say how large the real one was."""
    keys = [(it.spend / it.share, it.added / it.share, it.se, it.cell) for it in data.lifts]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    lifts = [data.lifts[i] for i in order]
    count, share = len(lifts), np.array([lift.share for lift in lifts])
    totals = [(it.spend, it.control_spend, it.added, it.se, it.baseline) for it in lifts]
    spend, control_spend, effect, error, baseline = np.array(totals, dtype=float).T / share
    spends = np.append(spend, control_spend)
    unreported = np.where(spends > 0, np.nan, 0.0)
    names, is_cell = 2 * tuple(lift.cell for lift in lifts), np.arange(2 * count) < count
    errors = np.zeros((3 * count, 3 * count))
    correlation = correlations(data.correlation, count)[np.ix_(order, order)]
    errors[:count, :count] = np.outer(error, error) * correlation
    control_share = data.regions.share if data.regions else share
    return CellEffects(
        groups=Doses(names, is_cell, np.tile(share, 2), spends, unreported, unreported),
        contrast=np.hstack([np.eye(count), -np.eye(count)]),
        effect=effect,
        baseline=baseline,
        reached_baseline=np.full(count, np.nan),
        errors=errors,
        audience=1.0,
        has_people=False,
        has_control=True,
        scale=None if np.isnan(baseline).any() else float(share @ baseline / share.sum()),
        variance=float((error**2 / (1 / share + 1 / control_share)).mean()),
        events=np.inf,
        usual_spend=data.regions.usual_spend if data.regions else None,
    )
