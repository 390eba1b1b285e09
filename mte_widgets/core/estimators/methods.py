"""One record for each estimator, from which every front end learns of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..curves import Responses
from .interpolating import direct, local_iv, normal, polynomial


@dataclass(frozen=True)
class Estimator:
    """A method of `estimate`.

    `title` names it, and `remark` follows that in a menu. `assumes` is the report's sentence.
    `solve` passes curves through the groups' means; the default has none, since it weighs them
    against a prior on the curve. `options` are the arguments of `estimate` that it takes.
    `sure_at` is how many standard errors its objection to another method's budget must reach.
    """

    title: str
    remark: str
    assumes: str
    solve: Callable[..., Responses] | None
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
        return self.solve is None

    def uses(self, option: str, cells: int) -> bool:
        """Whether an option has any bearing on results with this many cells."""
        return option in self.options and (option != "restriction" or cells == 1)


ESTIMATORS = {
    "smooth": Estimator(
        "Smooth",
        "recommended",
        "The effect is taken to change smoothly with reach.",
        None,
        options=("beliefs", "earlier"),
        sure_at=1.645,
        fits_exposures=True,
    ),
    "polynomial": Estimator(
        "Polynomial",
        "the paper's",
        "A polynomial passes through every group's mean, noise included.",
        polynomial,
        options=("restriction", "prior", "plug_in"),
        fits_exposures=True,
    ),
    "direct": Estimator(
        "Direct", "lines between totals", "Straight lines join the cells' total outcomes.", direct
    ),
    "local_iv": Estimator(
        "Local IV",
        "curve through totals",
        "A polynomial passes through the cells' total outcomes, noise included.",
        local_iv,
    ),
    "normal": Estimator(
        "Normal selection model",
        "",
        "Outcomes and the ease of reaching people are taken to be jointly normal.",
        normal,
        fits_exposures=True,
    ),
}
METHODS = {name: estimator.label for name, estimator in ESTIMATORS.items()}
