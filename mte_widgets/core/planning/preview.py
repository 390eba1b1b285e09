"""`preview_design`: what a test will show and earn, beside a one-cell test of the same budget."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..costs import Cost
from ..design import Design, Plan, check_design
from ..diagnostics import FEW_CONVERSIONS
from ..errors import Array, Diagnostic, check_number, random_generator
from ..estimators.smooth import Beliefs, condition
from ..estimators.smooth.prior import WIDTHS
from ..fit import Fit
from ..moments import Moments
from ..text import Displayed, chance, money, per_thousand, percent
from .value import Appraiser
from .worlds import lift_of, worlds_for

_RANKS = np.linspace(0, 1, 21)
_LEVEL = 0.9
_REHEARSALS = 32
_TOO_SMALL = Diagnostic(
    "few_conversions",
    f"A cell can expect fewer than {FEW_CONVERSIONS} conversions among the people it reaches.",
    "Give the test more people or budget, or use fewer cells.",
)
_NO_CONTRAST = Diagnostic(
    "no_comparison",
    "There is no holdout and only one level of reach, so nothing will show what ads add.",
    "Hold some people out, or give the cells different budgets per person.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Preview(Displayed):
    """What to expect of a test. Money is for the whole audience.

    Attributes:
        plan: The design with its people, money and reach.
        assumed_lift: The mean lift, as a fraction of the baseline, behind these figures.
        u: The ranks at which `band_width` is given.
        band_width: The expected width of the default fit's 90% band for the MTE.
        holdout_conversions: Expected conversions in each cell's holdout.
        exposed_conversions: The same among each cell's exposed.
        unexposed_conversions: The same among each cell's unexposed test users.
        power: The chance of detecting the assumed lift, in a one-sided test at 5%.
        gain: The profit that later campaigns are expected to add by deciding after this test.
        testing_cost: The profit forgone meanwhile, on holdouts and on off-target spend.
        one_cell: The same for one cell with this budget and holdout; None on that preview.
        warnings: The plan's, and any about the test's size.
    """

    plan: Plan
    assumed_lift: float
    u: Array
    band_width: Array
    holdout_conversions: Array
    exposed_conversions: Array
    unexposed_conversions: Array
    power: float
    gain: float
    testing_cost: float
    one_cell: Preview | None
    warnings: tuple[Diagnostic, ...]

    @property
    def mean_band_width(self) -> float:
        """`band_width` averaged over all ranks."""
        return float(np.trapezoid(self.band_width, self.u))

    @property
    def net_gain(self) -> float:
        """The gain less the cost of testing."""
        return self.gain - self.testing_cost

    @property
    def worth_running(self) -> bool:
        """Whether the gain exceeds the cost, in a test that is able to measure a lift."""
        return self.net_gain > 0 and not {_TOO_SMALL, _NO_CONTRAST} & set(self.warnings)

    def summary(self, currency: str = "$") -> str:
        """Whether the test is worth running, in one sentence."""
        if _NO_CONTRAST in self.warnings:
            return "This test is not worth running: it has nothing to compare the ads with."
        if _TOO_SMALL in self.warnings:
            return "This test is not worth running: a cell would see too few conversions."
        return (
            f"This test is {'' if self.worth_running else 'not '}worth running: a better budget "
            f"should add {money(self.gain, currency, 2)}, and testing costs about "
            f"{money(self.testing_cost, currency, 2)} in profit."
        )

    def _headline(self) -> str:
        return f"{self.summary()} That assumes a lift of about {percent(self.assumed_lift)}."

    def _table(self) -> list[tuple[str, ...]]:
        rows = [("Test", "Band width", "Chance to detect lift", "Gain", "Cost of testing")]
        for name, test in (("This design", self), ("One cell", self.one_cell)):
            if test is not None:
                width, odds = per_thousand(test.mean_band_width), chance(test.power)
                rows.append((name, width, odds, money(test.gain), money(test.testing_cost)))
        return list(rows)


def preview_design(
    design: Design,
    cost: Cost,
    budget: float,
    audience: float,
    value: float,
    baseline: float,
    *,
    prior: Fit | Beliefs | None = None,
    campaigns: float = 1,
    seed: int = 0,
) -> Preview:
    """What this design will show and what that is worth, before any money is spent.

    Args:
        design: The cells.
        cost: The cost curve.
        budget: The test's budget.
        audience: The people in the test, and in each later campaign.
        value: Money per conversion.
        baseline: The conversion rate without ads. An earlier fit brings its own.
        prior: An earlier fit, or your beliefs. Left out, the lift is 30%, give or take 45 points.
        campaigns: How many later campaigns will use the decision.
        seed: Fixes the sample of possible curves.
    """
    check_design("design", design)
    campaigns = check_number("campaigns", campaigns, above=0)
    appraiser = Appraiser(worlds_for(baseline, prior, seed), cost, value)
    beliefs = prior if isinstance(prior, Beliefs) else Beliefs()

    def preview(plan: Plan, one_cell: Preview | None) -> Preview:
        arms = arms_of(plan)
        moments = appraiser.expected_moments(*arms)
        m0, mte = appraiser.worlds.mean
        cells = slice(len(plan.reach))
        exposed = plan.test_users * plan.reach * moments.exposed_mean[cells]
        comparable = appraiser.comparable(*arms[1:])
        faults = [(_NO_CONTRAST, comparable), (_TOO_SMALL, appraiser.measurable(*arms))]
        return Preview(
            plan=plan,
            assumed_lift=float(mte @ WIDTHS / (m0 @ WIDTHS)) if m0 @ WIDTHS else 0.0,
            u=_RANKS.copy(),
            band_width=_band_width(appraiser, moments, beliefs, seed),
            holdout_conversions=plan.holdout * (m0 @ WIDTHS),
            exposed_conversions=exposed,
            unexposed_conversions=plan.test_users
            * (1 - plan.reach)
            * moments.unexposed_mean[cells],
            power=_power(appraiser, moments),
            gain=float(campaigns * plan.audience * appraiser.gain(*arms) * comparable),
            testing_cost=float(plan.audience * appraiser.testing_cost(*arms)),
            one_cell=one_cell,
            warnings=(*plan.warnings, *(fault for fault, passed in faults if not passed)),
        )

    plan = design.plan(cost, budget, audience)
    plain = Design([1], [min(plan.test_users.sum() / plan.audience, 1)], [1])
    return preview(plan, preview(plain.plan(cost, budget, audience), None))


def arms_of(plan: Plan) -> tuple[Array, Array, Array]:
    """A plan as the Appraiser takes it."""
    return plan.test_users, plan.reach, np.asarray(plan.holdout.sum())


def _band_width(appraiser: Appraiser, moments: Moments, beliefs: Beliefs, seed: int) -> Array:
    """Rehearse the real estimator on results from a spread of the possible worlds."""
    conditioned, worlds = condition(moments, beliefs), appraiser.worlds
    data = conditioned.data
    # Evenly through the worlds by the size of their effect, which is what drives the width.
    order = np.argsort(worlds.mte**2 @ WIDTHS)
    picked = order[((np.arange(_REHEARSALS) + 0.5) * len(order) / _REHEARSALS).astype(int)]
    means = worlds.m0[picked] @ data.on_m0.T + worlds.mte[picked] @ data.on_mte.T
    noise = np.sqrt(data.noise) * random_generator(seed).standard_normal(means.shape)
    widths = conditioned.band_widths((means - data.offset) / data.unit + noise, _RANKS, _LEVEL)
    return np.abs(data.unit) * widths.mean(axis=0)


def _power(appraiser: Appraiser, moments: Moments) -> float:
    """For the slope of the arms' totals on reach; with one cell, the usual lift test."""
    contrast = moments.users * (moments.reach - np.average(moments.reach, weights=moments.users))
    variance = contrast**2 @ (appraiser.worlds.person_variance(moments.total_mean) / moments.users)
    signal = contrast @ lift_of(appraiser.worlds.mean[1], moments.reach)
    return float(ndtr((signal / np.sqrt(variance) if variance else 0) - ndtri((1 + _LEVEL) / 2)))
