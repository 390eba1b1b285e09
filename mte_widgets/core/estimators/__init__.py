"""`estimate`: from an experiment to a fit, by any method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..costs import spend_is_plausible
from ..curves import Responses
from ..delivery.readings import Readings
from ..diagnostics import check_curves, check_data
from ..errors import (
    Diagnostic,
    MteError,
    check_choice,
    check_integer,
    check_type,
    random_generator,
    warnings_of,
)
from ..experiment import Experiment, check_experiment
from ..fit import Fit
from ..lifts import weak_test
from ..moments import Moments, distinct_arms
from ..segments import in_segment, labelled
from ..text import percent
from .conjugate import ConjugatePrior, conjugate_posterior
from .interpolating import RESTRICTIONS
from .methods import ESTIMATORS, METHODS
from .repeats import repeats_posterior
from .smooth import Beliefs, smooth_mean, smooth_posterior

__all__ = [
    "ESTIMATORS",
    "METHODS",
    "RESTRICTIONS",
    "Beliefs",
    "ConjugatePrior",
    "estimate",
    "point_estimate",
]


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
) -> Fit:
    """Estimate the marginal treatment effect curve, one for each segment if there are any.

    Where cells have spend or impressions, the default method also allows for repeat views.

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
    """
    check_experiment(data)
    _check_options(method, restriction, beliefs, prior, plug_in)
    draws = check_integer("draws", draws, at_least=20, at_most=1_000_000)
    rng = random_generator(seed)

    read, solve = warnings_of(data.cautions), _solver(method, restriction)

    def fit_one(part: Experiment, *earlier: Diagnostic) -> Fit:
        readings = Readings.of(part) if solve is None and spend_is_plausible(part) else None
        _check_contrast(part, by_spend=readings is not None)
        warnings = [*weak_test(part), *check_data(part, by_spend=readings is not None)]
        impossible = any(warning.code == "impossible_response" for warning in warnings)
        believed = beliefs or Beliefs()
        if readings is not None:
            posterior = repeats_posterior(part, readings, believed, draws, rng, not impossible)
        elif solve is None:
            moments = Moments.of(part, ghosts=True)
            posterior = smooth_posterior(moments, believed, draws, rng, not impossible)
        else:
            # The paper's methods pass through every mean, so they have no use for ghost groups.
            moments = Moments.of(part)
            posterior = conjugate_posterior(solve, moments, prior or ConjugatePrior(), draws, rng)
            if plug_in:
                posterior = replace(posterior, mean=solve(moments))
            if not impossible:
                warnings += check_curves(part, posterior.mean)
        return Fit(part, method, (*earlier, *warnings), posterior)

    if not data.segments:
        return fit_one(data, *read)
    fits = {}
    for name in sorted(data.segments):  # so that the rows' order cannot change the draws
        with in_segment(name):
            fits[name] = fit_one(data.segment(name))
    fits = {name: fits[name] for name in data.segments}
    warnings = tuple(w for name, fit in fits.items() for w in labelled(name, fit.warnings))
    return Fit(data, method, (*read, *warnings), segments=fits)


def _check_contrast(data: Experiment, by_spend: bool) -> None:
    """Refuse arms that do not differ in anything that the method can use."""
    if by_spend and len({(arm.spend or 0) / arm.users for arm in data.arms}) > 1:
        return
    if not data.has_reach and by_spend:
        raise MteError(
            "Every arm has the same spend per person, so nothing shows what ads add. Include the "
            "holdout, or a cell with another budget."
        )
    if len(arms := distinct_arms(data, by_spend)) < 2:
        raise MteError(
            f"Every arm has a reach of {percent(arms[0].reach)}, so nothing shows what "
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
) -> None:
    check_choice("method", method, METHODS)
    if restriction is not None:
        check_choice("restriction", restriction, RESTRICTIONS)
    check_type("beliefs", beliefs or Beliefs(), Beliefs, "Beliefs, such as Beliefs(lift=0.2)")
    check_type("prior", prior or ConjugatePrior(), ConjugatePrior, "a ConjugatePrior")
    given = {"restriction": restriction, "prior": prior, "plug_in": plug_in}
    for name, value in (given | {"beliefs": beliefs not in (None, Beliefs())}).items():
        if value and name not in ESTIMATORS[method].options:
            owner = next(other for other, it in ESTIMATORS.items() if name in it.options)
            raise MteError(
                f'{name} does not apply to method "{method}". Leave it out, or use "{owner}".'
            )
