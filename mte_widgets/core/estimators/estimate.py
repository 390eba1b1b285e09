"""`estimate`: from an experiment to a fit, by any method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..basics.arrays import random_generator
from ..basics.segments import in_segment, labelled
from ..curves import Responses
from ..diagnostics.checks import check_curves, check_data
from ..diagnostics.contributions import inherited, revised
from ..diagnostics.lifts import weak_test
from ..errors import Diagnostic, MteError, check_choice, check_integer, check_type, warnings_of
from ..experiment.effects import effects_of
from ..experiment.results import Experiment, check_experiment
from ..fit.fit import Fit, Posterior
from ..moments import Moments, distinct_arms
from ..text import percent
from .beliefs import Beliefs
from .conjugate import ConjugatePrior
from .default import spend_points_of
from .earlier.checks import check_earlier, parts_for
from .interpolating import RESTRICTIONS
from .methods import ESTIMATORS, METHODS, Estimator, Settings
from .sharing import shared

# Groups whose doses all lie within this ratio have no contrast.
_SAME_DOSE = 1.02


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

    Where cells have spend or impressions, the default method fits what each spend adds, which
    allows for repeat views and needs no counts of people. The paper's own method, from its
    section 3, is "polynomial".

    Args:
        data: The experiment, from `read_experiment` or `simulate`.
        method: "smooth", "polynomial" (the paper's), "direct", "local_iv" or "normal".
        seed: Fixes the posterior draws behind bands and intervals.
        restriction: For "polynomial" with one cell, the assumption that fills the gap
            (Appendix D): "constant_m1" (the default), "constant_effect", "m1_through_zero"
            or "effect_through_zero".
        beliefs: For "smooth", what you believed of the curve before the test.
        prior: For the other methods, the prior on each group's mean (Appendix E).
        draws: The number of posterior draws. Times the segments, it may be up to 500,000 for
            "smooth" and a million for the others.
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
        the reached (ATT)  5.1 per 1,000  4.4 to 5.8 per 1,000
        everyone (ATE)     3.8 per 1,000  3 to 4.7 per 1,000
    """
    check_experiment(data)
    earlier = () if earlier is None else check_earlier(data, earlier)
    draws = check_integer("draws", draws, at_least=20)
    settings = Settings(restriction, beliefs, prior, plug_in, earlier, draws)
    estimator, rng = _estimator(method, settings), random_generator(seed)
    _check_draws(draws, len(data.segments), estimator)

    def posterior_for(part: Experiment, name: str | None) -> tuple[Posterior, list[Diagnostic]]:
        by_spend = estimator.has_prior and spend_points_of(part) is not None
        _check_contrast(part, by_spend)
        warnings = [*weak_test(part), *check_data(part, by_spend)]
        bounded = all(warning.code != "impossible_response" for warning in warnings)
        own = replace(settings, earlier=parts_for(name, earlier), bounded=bounded)
        posterior = estimator.posterior(part, own, rng)
        if bounded and not estimator.has_prior:
            warnings += check_curves(part, posterior.mean)
        return posterior, warnings

    # In order of name, so that the rows' order cannot change the draws.
    parts: dict[Any, Experiment] = {name: data.segment(name) for name in sorted(data.segments)}
    parts, alone = parts or {None: data}, {}
    for name, part in parts.items():
        with in_segment(name):
            alone[name] = posterior_for(part, name)
    posteriors, fits = shared([it for it, _ in alone.values()], beliefs or Beliefs()), {}
    for (name, part), posterior in zip(parts.items(), posteriors, strict=True):
        tests = tuple(filter(None, parts_for(name, earlier)))
        fits[name] = revised(Fit(part, method, tuple(alone[name][1]), posterior, {}, tests))
    if data.segments:
        fits = {name: fits[name] for name in data.segments}
        warnings = tuple(labelled({name: fit.warnings for name, fit in fits.items()}))
        whole = Fit(data, method, warnings, segments=fits, earlier=earlier)
    else:
        whole = replace(fits[None], earlier=earlier)
    read = warnings_of(data.cautions)
    return replace(whole, warnings=(*read, *whole.warnings, *inherited(whole)))


def _check_draws(draws: int, segments: int, estimator: Estimator) -> None:
    """Refuse more than fit in about 2.5 GB. A draw of the default has two models' curves."""
    most = (500_000 if estimator.has_prior else 1_000_000) // max(segments, 1)
    if draws > most:
        each = f" for each of {segments} segments" * (segments > 1)
        raise MteError(
            f"draws is {draws:,}, which{each} would need too much memory. Use at most {most:,}; "
            "the default of 1,000 is enough for a budget."
        )


def _check_contrast(data: Experiment, by_spend: bool) -> None:
    """Refuse arms that do not differ in anything that the method can use."""
    groups = effects_of(data).groups
    doses = [groups.reach, *((groups.spend, groups.impressions) if by_spend else ())]
    known = [dose[~np.isnan(dose)] for dose in doses]
    if any(len(dose) and dose.max() > _SAME_DOSE * dose.min() for dose in known):
        return
    if not data.has_reach and by_spend:
        raise MteError(
            "Every group has the same spend per person, so nothing shows what ads add. Include the "
            "holdout, or a cell with another budget."
        )
    raise MteError(
        f"Every group has a reach of {percent(distinct_arms(data)[0].reach)}, so nothing shows "
        "what ads add. Include the holdout, or a cell with another reach."
    )


def point_estimate(
    moments: Moments,
    method: str = "smooth",
    *,
    restriction: str | None = None,
    beliefs: Beliefs | None = None,
) -> Responses:
    """One curve for each sample in a batch: the smooth posterior mean, or else the plug-in."""
    settings = Settings(restriction, beliefs)
    return _estimator(method, settings).point(moments, settings)


def _estimator(method: str, settings: Settings) -> Estimator:
    """The method's record, or a refusal of settings that it does not take."""
    estimator = ESTIMATORS[check_choice("method", method, METHODS)]
    if settings.restriction is not None:
        check_choice("restriction", settings.restriction, RESTRICTIONS)
    beliefs, prior = settings.beliefs or Beliefs(), settings.prior or ConjugatePrior()
    check_type("beliefs", beliefs, Beliefs, "Beliefs, such as Beliefs(lift=0.2)")
    check_type("prior", prior, ConjugatePrior, "a ConjugatePrior")
    given = {
        name: getattr(settings, name) for name in ("restriction", "prior", "plug_in", "earlier")
    }
    for name, value in (given | {"beliefs": beliefs != Beliefs()}).items():
        if value and name not in estimator.options:
            owner = next(other for other, record in ESTIMATORS.items() if name in record.options)
            raise MteError(
                f'{name} does not apply to method "{method}". Leave it out, or use "{owner}".'
            )
    return estimator
