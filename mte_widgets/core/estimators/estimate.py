"""`estimate`: from an experiment to a fit, by any method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..basics.arrays import random_generator
from ..basics.segments import in_segment, labelled
from ..curves import Responses
from ..delivery.costs import spend_is_plausible
from ..delivery.points import DeliveryPoints
from ..diagnostics.checks import check_curves, check_data
from ..diagnostics.contributions import inherited, revised
from ..diagnostics.lifts import weak_test
from ..errors import MteError, check_choice, check_integer, check_type, warnings_of
from ..experiment.results import Experiment, check_experiment
from ..fit.fit import Fit, Posterior
from ..fit.programme import Programme
from ..moments import Moments, distinct_arms
from ..text import percent
from .conjugate import ConjugatePrior, conjugate_posterior
from .earlier.checks import check_earlier, parts_for
from .interpolating import RESTRICTIONS
from .methods import ESTIMATORS, METHODS
from .rank.model import Beliefs, smooth_mean
from .ranks import rank_posterior
from .spend.model import repeats_posterior

__all__ = [
    "ESTIMATORS",
    "METHODS",
    "RESTRICTIONS",
    "Beliefs",
    "ConjugatePrior",
    "estimate",
    "point_estimate",
]

# Older tests than these would count for next to nothing, and the work grows with their square.
_MOST_EARLIER = 8


def estimate(
    data: Experiment,
    method: str = "smooth",
    seed: int = 0,
    *,
    restriction: str | None = None,
    beliefs: Beliefs | None = None,
    prior: ConjugatePrior | None = None,
    draws: int = 1000,
    plug_in: bool = False,
    earlier: Sequence[Experiment] | None = None,
) -> Fit:
    """Estimate the marginal treatment effect curve, one for each segment if there are any.

    Where cells have spend or impressions, the default method also allows for repeat views. The
    paper's own method, from its section 3, is "polynomial".

    Args:
        data: The experiment, from `read_experiment` or `simulate`.
        method: "smooth", "polynomial" (the paper's), "direct", "local_iv" or "normal".
        seed: Fixes the posterior draws behind bands and intervals.
        restriction: For "polynomial" with one cell, the assumption that fills the gap
            (Appendix D): "constant_m1" (the default), "constant_effect", "m1_through_zero"
            or "effect_through_zero".
        beliefs: For "smooth", what you believed of the curve before the test.
        prior: For the other methods, the prior on each group's mean (Appendix E).
        draws: The number of posterior draws.
        plug_in: For the other methods, pass the curve through the observed means (section 3.3)
            in place of the posterior mean. Intervals still come from the posterior.
        earlier: For "smooth", earlier tests of the same campaign, newest first. Each keeps its own
            baseline, prices and audience, and older ones count for less.

    Returns:
        The fitted curves with their uncertainty and warnings, ready for `decide`.

    Examples:
        >>> mte.estimate(mte.example("three_cells"))
        The smooth fit to simulated data, which tested a reach of 15% to 80%.
        Mean effect on     Estimate       90% interval
        the reached (ATT)  5.1 per 1,000  4.7 to 5.6 per 1,000
        everyone (ATE)     3.8 per 1,000  3.3 to 4.3 per 1,000
    """
    check_experiment(data)
    earlier = () if earlier is None else check_earlier(data, earlier)
    _check_options(method, restriction, beliefs, prior, plug_in, earlier)
    draws = check_integer("draws", draws, at_least=20, at_most=1_000_000)
    rng = random_generator(seed)

    read, solve = warnings_of(data.cautions), _solver(method, restriction)

    def fit_one(part: Experiment, name: str | None) -> Fit:
        observed = DeliveryPoints.of(part) if solve is None and spend_is_plausible(part) else None
        _check_contrast(part, by_spend=observed is not None)
        warnings = [*weak_test(part), *check_data(part, by_spend=observed is not None)]
        impossible = any(warning.code == "impossible_response" for warning in warnings)
        tests = parts_for(name, earlier)
        if solve is None:
            terms = (beliefs or Beliefs(), draws, rng, not impossible)
            posterior = _default_posterior(part, tests, observed, *terms)
        else:
            # The paper's methods pass through every mean, so they have no use for ghost groups.
            moments = Moments.of(part)
            posterior = conjugate_posterior(solve, moments, prior or ConjugatePrior(), draws, rng)
            if plug_in:
                posterior = replace(posterior, mean=solve(moments))
            if not impossible:
                warnings += check_curves(part, posterior.mean)
        return revised(
            Fit(part, method, tuple(warnings), posterior, {}, tuple(filter(None, tests)))
        )

    if data.segments:
        fits = {}
        for name in sorted(data.segments):  # so that the rows' order cannot change the draws
            with in_segment(name):
                fits[name] = fit_one(data.segment(name), name)
        fits = {name: fits[name] for name in data.segments}
        warnings = tuple(w for name, fit in fits.items() for w in labelled(name, fit.warnings))
        whole = Fit(data, method, warnings, segments=fits, earlier=earlier)
    else:
        whole = replace(fit_one(data, None), earlier=earlier)
    return replace(whole, warnings=(*read, *whole.warnings, *inherited(whole)))


def _default_posterior(
    data: Experiment,
    earlier: list[Experiment | None],
    observed: DeliveryPoints | None,
    beliefs: Beliefs,
    draws: int,
    rng: np.random.Generator,
    bounded: bool,
) -> Posterior:
    """Of `data` and of its earlier tests, as far back as none clearly disagrees."""
    start, count, differs = rng.bit_generator.state, _MOST_EARLIER, None
    while True:
        rng.bit_generator.state, used = start, earlier[:count]
        if observed is None:
            posterior = rank_posterior(data, used, beliefs, draws, rng, bounded)
        else:
            posterior = repeats_posterior(data, used, observed, beliefs, draws, rng, bounded)
        found = posterior.programme or Programme((data,), np.ones(1), np.empty(0), np.empty(0))
        if found.differs is None:
            break
        count, differs = found.differs - 1, found.differs
    if not earlier:
        return posterior
    weights = np.pad(found.weights, (0, len(earlier) - len(used)))
    whole = replace(found, tests=(data, *earlier), weights=weights, differs=differs)
    return replace(posterior, programme=whole)


def _check_contrast(data: Experiment, by_spend: bool) -> None:
    """Refuse arms that do not differ in anything that the method can use."""
    if by_spend and len({(arm.spend or 0) / arm.users for arm in data.arms}) > 1:
        return
    if not data.has_reach and by_spend:
        raise MteError(
            "Every group has the same spend per person, so nothing shows what ads add. Include the "
            "holdout, or a cell with another budget."
        )
    if len(arms := distinct_arms(data, by_spend)) < 2:
        raise MteError(
            f"Every group has a reach of {percent(arms[0].reach)}, so nothing shows what "
            "ads add. Include the holdout, or a cell with another reach."
        )


def point_estimate(
    moments: Moments,
    method: str = "smooth",
    *,
    restriction: str | None = None,
    beliefs: Beliefs | None = None,
) -> Responses:
    """One curve for each sample in a batch: the smooth posterior mean, or else the plug-in."""
    _check_options(method, restriction, beliefs, None, False)
    solve = _solver(method, restriction)
    return smooth_mean(moments, beliefs or Beliefs()) if solve is None else solve(moments)


def _solver(method: str, restriction: str | None) -> Callable[[Moments], Responses] | None:
    solve = ESTIMATORS[method].solve
    return partial(solve, restriction=restriction) if solve and restriction else solve


def _check_options(
    method: str,
    restriction: str | None,
    beliefs: Beliefs | None,
    prior: ConjugatePrior | None,
    plug_in: bool,
    earlier: Sequence[Experiment] = (),
) -> None:
    check_choice("method", method, METHODS)
    if restriction is not None:
        check_choice("restriction", restriction, RESTRICTIONS)
    check_type("beliefs", beliefs or Beliefs(), Beliefs, "Beliefs, such as Beliefs(lift=0.2)")
    check_type("prior", prior or ConjugatePrior(), ConjugatePrior, "a ConjugatePrior")
    given = {"restriction": restriction, "prior": prior, "plug_in": plug_in, "earlier": earlier}
    for name, value in (given | {"beliefs": beliefs not in (None, Beliefs())}).items():
        if value and name not in ESTIMATORS[method].options:
            owner = next(other for other, it in ESTIMATORS.items() if name in it.options)
            raise MteError(
                f'{name} does not apply to method "{method}". Leave it out, or use "{owner}".'
            )
