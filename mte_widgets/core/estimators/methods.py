"""One record for each estimator, from which every front end learns of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..curves import Responses
from ..experiment.results import Experiment
from ..fit.fit import Posterior
from ..moments import Moments
from .beliefs import Beliefs
from .conjugate import ConjugatePrior, conjugate_posterior
from .default import default_posterior
from .interpolating import direct, local_iv, normal, polynomial
from .rank.model import rank_mean


@dataclass(frozen=True)
class Settings:
    """The arguments of `estimate` for one segment. `bounded` asks for rates that are possible."""

    restriction: str | None = None
    beliefs: Beliefs | None = None
    prior: ConjugatePrior | None = None
    plug_in: bool = False
    earlier: Sequence[Experiment | None] = ()
    draws: int = 1000
    bounded: bool = True


@dataclass(frozen=True)
class Estimator:
    """A method of `estimate`.

    `title` names it, and `remark` follows that in a menu. `assumes` is the report's sentence.
    `posterior` fits one segment, and `point` gives one curve for each of a batch of samples.
    `options` are the arguments of `estimate` that it takes. `sure_at` is how many standard errors
    its objection to another method's budget must reach.
    """

    title: str
    remark: str
    assumes: str
    posterior: Callable[[Experiment, Settings, np.random.Generator], Posterior]
    point: Callable[[Moments, Settings], Responses]
    options: tuple[str, ...] = ("prior", "plug_in")
    sure_at: float = 3.0
    fits_exposures: bool = False

    @property
    def label(self) -> str:
        """Its entry in a menu."""
        return f"{self.title} ({self.remark})" if self.remark else self.title

    @property
    def has_prior(self) -> bool:
        """Whether it has a prior on the curve, and with it the means to allow for repeat views."""
        return "beliefs" in self.options

    def uses(self, option: str, cells: int) -> bool:
        """Whether an option has any bearing on results with this many cells."""
        return option in self.options and (option != "restriction" or cells == 1)


def through_means(solve: Callable[..., Responses], *words: str, **fields: Any) -> Estimator:
    """A method that passes curves through the groups' means, with the paper's posterior."""

    def point(moments: Moments, settings: Settings) -> Responses:
        return solve(moments, settings.restriction) if settings.restriction else solve(moments)

    def posterior(data: Experiment, settings: Settings, rng: np.random.Generator) -> Posterior:
        # It passes through every mean, so it has no use for ghost groups.
        moments, prior = Moments.of(data), settings.prior or ConjugatePrior()
        curves = partial(point, settings=settings)
        found = conjugate_posterior(curves, moments, prior, settings.draws, rng)
        return replace(found, mean=curves(moments)) if settings.plug_in else found

    title, remark, assumes = words
    return Estimator(title, remark, assumes, posterior, point, **fields)


def _default_posterior(data: Experiment, settings: Settings, rng: np.random.Generator) -> Posterior:
    beliefs = settings.beliefs or Beliefs()
    return default_posterior(data, settings.earlier, beliefs, settings.draws, rng, settings.bounded)


ESTIMATORS = {
    "smooth": Estimator(
        "Smooth",
        "recommended",
        "The effect is taken to change smoothly with reach.",
        _default_posterior,
        lambda moments, settings: rank_mean(moments, settings.beliefs or Beliefs()),
        options=("beliefs", "earlier"),
        sure_at=1.645,
        fits_exposures=True,
    ),
    "polynomial": through_means(
        polynomial,
        "Polynomial",
        "the paper's",
        "A polynomial passes through every group's mean, noise included.",
        options=("restriction", "prior", "plug_in"),
        fits_exposures=True,
    ),
    "direct": through_means(
        direct, "Direct", "lines between totals", "Straight lines join the cells' total outcomes."
    ),
    "local_iv": through_means(
        local_iv,
        "Local IV",
        "curve through totals",
        "A polynomial passes through the cells' total outcomes, noise included.",
    ),
    "normal": through_means(
        normal,
        "Normal selection model",
        "",
        "Outcomes and the ease of reaching people are taken to be jointly normal.",
        fits_exposures=True,
    ),
}
METHODS = {name: estimator.label for name, estimator in ESTIMATORS.items()}
