"""The calibrated simulation of repeated exposures (Appendix C.5)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.basics.arrays import random_generator
from ..core.errors import MteError, check_number, check_numbers, check_type
from ..core.experiment.arms import MAX_USERS
from ..core.exposures.table import MAX_EARLIER, ExposureRow, ExposureTable, after
from .paper import STUDY4_PEOPLE, normal_truth
from .sampling import draw
from .truth import Truth


def exposure_truths() -> tuple[Truth, ...]:
    """The paper's truth for repeated exposures, with its parameters as printed (Appendix C.5).

    Returns:
        Three truths, which hold after 0, 1 and 2 exposures.

    Examples:
        >>> from mte_widgets.simulation import exposure_truths
        >>> [truth.name for truth in exposure_truths()]
        ['Before any exposure', 'After 1 exposure', 'After 2 exposures']
    """
    return tuple(
        normal_truth(
            0.0002505 + 0.001 * x - 0.00075 * x**2,
            0.002443738 + 0.007943073 * x - 0.001791018 * x**2,
            name=after(x),
        )
        for x in range(3)
    )


def simulate_exposures(
    audience: float = STUDY4_PEOPLE,
    seed: int = 0,
    *,
    truths: Sequence[Truth] | None = None,
    budgets: Sequence[float] = (0, 1, 2, 3, 4),
    t: float = 2.0,
    noise: str = "gaussian",
) -> ExposureTable:
    """Simulate a test in which a person can see an ad several times (Appendix C.5).

    With a budget B left, an opportunity is won with probability B / (B + `t`), and costs 1.

    Args:
        audience: The people in the test, who are split equally among the budgets.
        seed: Fixes the sample.
        truths: The truth after 0, 1, 2, ... exposures. Each person has one opportunity for each.
            Left out, they are `exposure_truths()`.
        budgets: Each cell's budget per person.
        t: How hard it is to win an opportunity. The paper gives no figure; 2 spreads the
            probability from a third to two thirds.
        noise: "binomial", "gaussian" or "none", as in `simulate`.

    Returns:
        A table for `estimate_exposures`.

    Examples:
        >>> from mte_widgets.simulation import simulate_exposures
        >>> simulate_exposures(budgets=[0, 1, 3]).levels
        (0, 1, 2)
    """
    truths = exposure_truths() if truths is None else truths
    check_type("truths", truths, (list, tuple), "a list, with a Truth for each opportunity")
    if not 1 <= len(truths) <= MAX_EARLIER:
        raise MteError(f"truths has {len(truths)} items; it must have from 1 to {MAX_EARLIER}.")
    start = np.array(check_numbers("budgets", budgets, at_least=0))
    audience = check_number("audience", audience, at_least=len(start), at_most=MAX_USERS)
    t, rng = check_number("t", t, above=0), random_generator(seed)
    # People by their number of exposures so far, and by their first budget.
    waiting = np.zeros((len(truths) + 1, len(start)))
    waiting[0] = audience // len(start)
    rows, outcomes = [], set()
    for opportunity in range(len(truths)):
        won = np.zeros_like(waiting)
        for earlier, truth in enumerate(truths[: opportunity + 1]):
            left = np.maximum(start - earlier, 0)
            draws = draw(truth, left / (left + t), waiting[earlier], noise, 1, rng)
            won[earlier] = draws.users[1, 0]
            outcomes.add(draws.outcome)
            rows += [ExposureRow(b, earlier, *draws.groups(0, i)) for i, b in enumerate(start)]
        waiting += np.roll(won, 1, axis=0) - won
    outcome = "continuous" if "continuous" in outcomes else "binary"
    return ExposureTable(tuple(rows), len(truths), outcome, simulated=True)
