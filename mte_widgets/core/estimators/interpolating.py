"""The paper's methods. Each maps moments, or a batch of them, straight to curves."""

from __future__ import annotations

import numpy as np

from ..basics.arrays import Array
from ..curves import BasisCurve, NormalScores, Polynomials, Responses, StepCurve
from ..errors import MteError
from ..moments import EXPOSED, UNEXPOSED, Groups, Moments

RESTRICTIONS = {
    "constant_m1": "With ads, everyone converts alike",
    "constant_effect": "Ads add the same for everyone",
    "m1_through_zero": "With ads, the easiest person to reach never converts",
    "effect_through_zero": "Ads add nothing for the easiest person to reach",
}
# Each restriction of Appendix D as a row on the two Legendre coefficients of m0, then of m1.
_RESTRICTION_ROWS = {
    "constant_m1": (0, 0, 0, 1),
    "constant_effect": (0, -1, 0, 1),
    "m1_through_zero": (0, 0, 1, -1),
    "effect_through_zero": (-1, 1, 1, -1),
}


def polynomial(moments: Moments, restriction: str | None = None) -> Responses:
    """Section 3.3: the lowest polynomials m0 and m1 that pass through every group's mean."""
    groups = _split_groups(moments, "polynomial")
    exposed, unexposed = groups.kind == EXPOSED, groups.kind == UNEXPOSED
    size0, size1 = int(unexposed.sum()), int(exposed.sum())
    basis = Polynomials(max(size0, size1) - 1)
    on_m0, on_m1 = groups.rows(basis)
    if restriction is not None:
        if (size0, size1) != (2, 1):
            raise MteError(
                f"restriction is {restriction!r}, but it applies only to one cell that has "
                "people reached, people not reached and a clean holdout. Leave it out."
            )
        rows = np.concatenate([on_m0, on_m1], axis=-1)
        extra = np.broadcast_to(_RESTRICTION_ROWS[restriction], (*rows.shape[:-2], 1, 4))
        means = _padded(groups.mean, 4)
        m0, m1 = np.split(_solve(np.concatenate([rows, extra], axis=-2), means), 2, axis=-1)
    else:
        size = basis.degree + 1
        m0 = _padded(_solve(on_m0[..., unexposed, :size0], groups.mean[..., unexposed]), size)
        m1 = _padded(_solve(on_m1[..., exposed, :size1], groups.mean[..., exposed]), size)
    return Responses(BasisCurve(basis, m1 - m0), BasisCurve(basis, m0))


def normal(moments: Moments) -> Responses:
    """Section 5.3: responses linear in Φ⁻¹(u), by least squares weighted by group size."""
    groups = _split_groups(moments, "normal")
    basis = NormalScores()
    coefficients = []
    for kind, rows in zip((UNEXPOSED, EXPOSED), groups.rows(basis), strict=True):
        side = groups.kind == kind
        if side.sum() < 2:
            raise MteError(
                'method "normal" needs people reached at two levels of reach, and people not '
                'reached at two, and the data have one. Use method "smooth" or "polynomial".'
            )
        x = rows[..., side, :]
        weighted = np.swapaxes(x * groups.users[..., side, None], -1, -2)
        coefficients.append(_solve(weighted @ x, (weighted @ groups.mean[..., side, None])[..., 0]))
    m0, m1 = coefficients
    return Responses(BasisCurve(basis, m1 - m0), BasisCurve(basis, m0))


def direct(moments: Moments) -> Responses:
    """Section 4.4: straight lines between the arms' totals, with the outer two extended."""
    totals = moments.total_mean
    order = np.argsort(np.broadcast_to(moments.reach, totals.shape), axis=-1)
    reach, totals = (
        np.take_along_axis(np.broadcast_to(array, totals.shape), order, axis=-1)
        for array in (moments.reach, totals)
    )
    rise, run = np.diff(totals, axis=-1), np.diff(reach, axis=-1)
    edges = reach.copy()
    edges[..., 0], edges[..., -1] = 0, 1
    return Responses(StepCurve(edges, np.divide(rise, run, out=np.zeros_like(rise), where=run > 0)))


def local_iv(moments: Moments) -> Responses:
    """The slope of the lowest polynomial through the arms' totals."""
    basis = Polynomials(len(moments.users) - 2)
    areas = basis.integrals(moments.reach)
    rows = np.concatenate([np.ones_like(areas[..., :1]), areas], axis=-1)
    return Responses(BasisCurve(basis, _solve(rows, moments.total_mean)[..., 1:]))


def _split_groups(moments: Moments, method: str) -> Groups:
    if not moments.split.all():
        raise MteError(
            f'method "{method}" needs conversions among the reached in every cell, and the data '
            'have only totals for some. Add them, or use method "smooth", "direct" or "local_iv".'
        )
    return moments.groups()


def _solve(rows: Array, means: Array) -> Array:
    try:
        return np.linalg.solve(rows, means[..., None])[..., 0].astype(float, copy=False)
    except np.linalg.LinAlgError:  # two arms of one small sample can have the very same reach
        return (np.linalg.pinv(rows) @ means[..., None])[..., 0]


def _padded(array: Array, size: int) -> Array:
    """`array` with zeros added to make its last axis this long."""
    return np.concatenate([array, np.zeros((*array.shape[:-1], size - array.shape[-1]))], axis=-1)
