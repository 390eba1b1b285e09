"""What a test shows with no model: each cell against its control, as a platform has it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import repeat
from typing import Literal

import numpy as np
from scipy.special import ndtri

from ..basics.arrays import Array
from ..basics.caching import kept_with_first
from ..errors import Diagnostic, check_number
from ..experiment.arms import FEW_CONVERSIONS
from ..experiment.assignment import ALARM_LEVEL
from ..experiment.effects import effects_by_segment
from ..experiment.results import Experiment
from ..fit.fit import Interval
from ..priors import TYPICAL_LIFT, TYPICAL_REACH
from ..text import in_full, percent

Finding = Literal["added", "harm", "none", "weak"]

_LEVEL = 0.9
_ADDED, _BASELINE, _REACHED = range(3)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Some cells against their controls, added together.

    Attributes:
        totals: What they added, their baseline, and the reached people's part of that. The last
            two are NaN where they are not known.
        covariance: Of the errors in `totals`.
        spend: What they spent beyond their controls; NaN if a cell gives none.
        control_spend: What the controls spent, at the cells' size.
        directions: 1 if cells spent more than their controls, −1 if less, or both. With both, each
            cell that spent less counts the other way round, so that they do not cancel.
        reach: The share that saw ads, less any in the controls.
        is_thin: Whether one side can expect too few conversions for any claim.
        is_leaky: Whether ads reached a holdout that had no spend.
        has_control: False where the cell with the lowest dose had to stand in for one.
    """

    totals: Array
    covariance: Array
    spend: float
    control_spend: float
    directions: frozenset[int]
    reach: float
    is_thin: bool
    is_leaky: bool
    has_control: bool

    @property
    def sign(self) -> int:
        """−1 if the cells are a cut, so that ads which work make `added` negative; else 1."""
        return max(self.directions)

    @property
    def error(self) -> float:
        """The standard error of what was added."""
        return math.sqrt(max(self.covariance[_ADDED, _ADDED], 0))

    def added(self, level: float = _LEVEL) -> Interval:
        """The cells' outcome, less the controls' scaled to the same size."""
        mean = float(self.totals[_ADDED])
        margin = z_score(level) * self.error
        return Interval(mean, mean - margin, mean + margin)

    def lift(self, level: float = _LEVEL) -> Interval | None:
        """`added` over the cells' baseline, if that is known and above 0."""
        return self._over(_BASELINE, level)

    def lift_on_reached(self, level: float = _LEVEL) -> Interval | None:
        """The same over what the reached would have done, if their outcome is reported."""
        return self._over(_REACHED, level)

    def _over(self, base: int, level: float) -> Interval | None:
        """Fieller's interval, which holds zero exactly when `added`'s does."""
        rows = [_ADDED, base]
        top, bottom = self.totals[rows]
        if not bottom > 0:
            return None
        mean = top / bottom
        terms = self.covariance[np.ix_(rows, rows)] * (z_score(level) / bottom) ** 2
        c, b, a = mean**2 - terms[0, 0], mean - terms[0, 1], 1 - terms[1, 1]
        root = math.sqrt(max(b * b - a * c, 0))
        if a > 0:
            return Interval(float(mean), float((b - root) / a), float((b + root) / a))
        # The base could be zero, so the lift has no upper end.
        low = c / (b + root) if root and b + root > 0 else -1.0
        return Interval(float(mean), max(float(low), -1.0), math.inf)

    @property
    def finding(self) -> Finding:
        """Whether ads added something, did harm, had next to no effect, or the test cannot tell.

        Ads seldom do harm, so that claim takes more evidence than its opposite.
        """
        if self.is_thin:
            return "weak"
        effect, error = self.sign * self.added().mean, self.error
        if effect > z_score(_LEVEL) * error:
            return "added"
        if effect < -z_score(1 - 2 * ALARM_LEVEL) * error:
            return "harm"
        own = self.lift_on_reached()
        lift, limit = own or self.lift(), TYPICAL_LIFT * (1 if own else self.reach)
        if lift is None:
            return "weak"
        most = max(self.sign * lift.low, self.sign * lift.high, (lift.high - lift.low) / 2)
        return "none" if most < limit else "weak"


def z_score(level: float) -> float:
    """The standard errors on each side of an interval that has this probability."""
    return float(ndtri((1 + check_number("level", level, above=0, below=1)) / 2))


@kept_with_first
def compared(
    data: Experiment, cell: str | None = None, worths: tuple[float, ...] = ()
) -> Comparison | None:
    """One cell over all segments or, left out, all cells; None if none has a comparison.

    Where there is no control, the cell with the lowest dose stands in. `worths` multiply each
    segment's outcome.
    """
    parts = []
    for effects, worth in zip(effects_by_segment(data), worths or repeat(1.0), strict=False):
        rows = np.array([cell in (None, name) for name in effects.names], dtype=bool)
        if rows.any():
            parts.append((effects, rows, np.where(effects.extra_spend < 0, -1, 1), worth))
    directions = frozenset(int(sign) for _, rows, signs, _ in parts for sign in signs[rows])
    if not directions:
        return None
    totals, covariance, sums = np.zeros(3), np.zeros((3, 3)), np.zeros(7)
    for effects, rows, signs, worth in parts:
        groups, size = effects.groups, effects.size * rows
        signed = size * signs * max(directions)
        # By (total, figure, cell).
        weights = worth * np.eye(3)[:, :, None] * np.array([signed, size, size])
        figures = effects.effect, effects.baseline, effects.reached_baseline
        totals += [each[rows] @ it[rows] for each, it in zip(weights.sum(0), figures, strict=True)]
        covariance += weights.reshape(3, -1) @ effects.errors @ weights.reshape(3, -1).T
        controls = (effects.contrast[rows] < 0).any(axis=0)
        # Without a reach, the higher spend is taken to reach a typical share.
        higher = effects.control_spend + np.maximum(effects.extra_spend, 0)
        differs = effects.extra_spend / np.where(higher == 0, np.inf, higher)
        reach = effects.contrast @ groups.reach
        reach = np.where(np.isnan(reach), TYPICAL_REACH * differs, reach)
        sums += [
            *(signed[rows] @ effects.extra_spend[rows], size @ effects.control_spend),
            *(size @ np.abs(reach), size.sum()),
            *(effects.events * size.sum(), effects.events * groups.size[controls].sum()),
            (controls & groups.ran_ads & ~groups.is_tested).any(),
        ]
    spend, control_spend, reached, members, *events, leaks = sums.tolist()
    is_thin = min(events) < FEW_CONVERSIONS
    whole = totals, covariance, spend, control_spend, directions, reached / members
    return Comparison(*whole, is_thin, leaks > 0, all(it.has_control for it, *_ in parts))


def both_ways(data: Experiment) -> dict[str, Comparison]:
    """The largest cut and the largest rise, by cell, if it has both. Their sum says little."""
    whole = compared(data)
    if whole is None or len(whole.directions) < 2:
        return {}
    cells = {name: it for name in data.cells if (it := compared(data, name))}
    names = (pick(cells, key=lambda name: cells[name].spend) for pick in (min, max))
    return {name: cells[name] for name in names}


def lift_range(lift: Interval) -> str:
    """A lift's interval, such as "−11% to 45%"."""
    high = "no limit" if math.isinf(lift.high) else percent(lift.high)
    return f"{percent(lift.low)} to {high}"


def weak_test(data: Experiment) -> list[Diagnostic]:
    """A warning if one segment's results are too noisy to say whether its ads work."""
    found = compared(data)
    if found is None or found.finding != "weak":
        return []
    lift, added = found.lift(), found.added()
    if found.is_thin:
        why = "it has too few conversions"
    elif lift:
        why = f"the lift could be {lift_range(lift)}"
    else:
        why = f"what they added could be {in_full(added.low)} to {in_full(added.high)}"
    more = "more people, with a larger holdout" if data.has_people else "more of the market"
    return [
        Diagnostic(
            "weak_test",
            f"The test is too small to tell whether the ads work: {why}. That does not show that "
            "they have no effect.",
            f"Test {more}, or measure a more common outcome.",
        )
    ]
