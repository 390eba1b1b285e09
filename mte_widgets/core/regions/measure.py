"""Each cell's effect against the control, with an error that placebo tests bear out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from ..basics.arrays import Array
from ..errors import MteError
from ..experiment.assignment import ALARM_LEVEL
from .placebos import Placebos, in_earlier_weeks, in_other_regions
from .regression import Regression, are_few, halves, regression_on, widening


class Measured(NamedTuple):
    """One cell, in totals for its regions.

    Attributes:
        actual: Its outcome in each period, before the test and during it.
        gaps: The part of that which its regions' history and the control do not explain.
        errors: The standard error of the running total of `gaps`, in each period of the test.
        placebos: The totals that placebo tests found, in other regions or else in earlier weeks.
        in_regions: Which of those two they are.
        doubt: Why placebo tests had a say in the error: "few", "unlike", "drift" or "".
        drift: How far it moved from the control before the test, as a fraction.
    """

    actual: Array
    gaps: Array
    errors: Array
    placebos: Array
    in_regions: bool
    doubt: str
    drift: float


def measure(history: Array, during: Array, step: int, flags: Array) -> tuple[list[Measured], Array]:
    """Each column of `flags`, and the correlation of their errors. Arrays have a row per region."""
    periods = during.shape[1]
    fit, mean = regression_on(history, step, periods), during.mean(axis=1, keepdims=True)
    shown = np.hstack([fit.before, during])
    effects = fit.effects(flags, shown)
    running = fit.errors(flags, during.cumsum(axis=1) / periods)
    drifts, is_drifting = _drifts(fit, flags)
    causes = {"drift": is_drifting, "few": are_few(flags), "unlike": _are_unlike(fit.size, flags)}
    doubts = [next((it for it in causes if causes[it][i]), "") for i in range(len(drifts))]
    earlier = in_earlier_weeks(fit, history, flags, periods) if any(doubts) else []
    found, kept = [], []
    for cell, doubt in enumerate(doubts):
        placebos, own = in_other_regions(fit, flags, cell, mean), running[cell]
        error = own[-1]
        if doubt:
            # From the middle of the weeks before to the middle of the test.
            carried = abs(drifts[cell]) * is_drifting[cell] * (1 + periods / fit.before.shape[1])
            error = max(_borne_out(error, placebos, earlier[cell]), carried)
        # Sales that are all but exact still need an error above zero.
        error = max(error, 1e-9)
        shape = own / own[-1] if own[-1] > 0 else np.sqrt(np.arange(1, periods + 1) / periods)
        kept.append(own[-1] / error if own[-1] > 0 else 1.0)
        size, in_regions = flags[:, cell] @ fit.size, bool(len(placebos.effects))
        others = placebos if in_regions else earlier[cell]
        figures = size * effects[cell], size * periods * error * shape
        found.append(
            Measured(
                flags[:, cell] @ shown,
                *figures,
                size * periods * others.effects,
                in_regions,
                doubt,
                float(drifts[cell]),
            )
        )
    # What placebo tests add to a cell's error is its own, and not the control's.
    correlation = fit.correlation(flags) * np.outer(kept, kept)
    np.fill_diagonal(correlation, 1)
    return found, correlation


def _borne_out(own: float, elsewhere: Placebos, earlier: Placebos) -> float:
    """The widest of three errors. Earlier weeks are few, which counts only if they are all."""
    known = [it for it in (own, elsewhere.error) if not np.isnan(it)]
    errors = [*known, earlier.spread if known else earlier.error]
    if np.isnan(errors).all():
        raise MteError(
            "There are too few regions to show how much they differ by chance. Give more regions, "
            "each by itself, or their sales by day or week for eight weeks before the test."
        )
    return float(np.nanmax(errors))


def _drifts(fit: Regression, flags: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Each cell's effect in the later half of the weeks before, and whether it is beyond chance."""
    count = flags.shape[1]
    if not fit.step:
        return np.zeros(count), np.zeros(count, dtype=bool)
    first, second = halves(fit.before, fit.step)
    earlier = Regression(first.mean(axis=1, keepdims=True), 0, fit.power)
    drifts, freedom = earlier.effects(flags, second)[:, 0], max(earlier.freedom(flags), 1)
    errors = earlier.errors(flags, second)[:, 0] / widening(freedom)
    limit = -stdtrit(freedom, ALARM_LEVEL / count) * errors
    return drifts, np.abs(drifts) > np.maximum(limit, 1e-9)


def _are_unlike(size: Array, flags: Array) -> NDArray[np.bool_]:
    """Whether each cell's regions are larger or smaller than the control's, beyond chance."""
    logs, is_control = np.log(size), flags.sum(axis=1) == 0
    counts = flags.sum(axis=0)
    gaps = logs @ flags / counts - logs[is_control].mean()
    errors = logs.std() * np.sqrt(1 / counts + 1 / is_control.sum())
    return np.asarray(np.abs(gaps) > -ndtri(ALARM_LEVEL) * errors + 1e-9)
