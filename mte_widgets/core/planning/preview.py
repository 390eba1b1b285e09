"""`preview_design`: what a test will show and earn, beside a one-cell test of the same budget."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Array
from ..delivery.costs import Cost
from ..delivery.points import frequencies
from ..errors import Diagnostic
from ..fit.fit import Fit, posterior_of
from ..text import Displayed, chance, money, percent
from . import rehearsal
from .design import Design, Plan, check_design
from .prospect import DesignValue, Prospect, in_money
from .sizing import SmallerTest, smaller_test
from .worlds import Prior


@dataclass(frozen=True, eq=False, repr=False)
class Preview(Displayed):
    """What `preview_design` returns. Money is for the whole audience, against today's budget.

    Attributes:
        plan: The design with its people, money and reach.
        assumed_lift: The mean lift behind these figures, among those whom today's budget reaches.
            From an earlier fit that has no impressions, it is the mean over all ranks.
        u: The ranks at which `band_width` is given.
        band_width: The expected width of the default fit's 90% band for the MTE. It is rehearsed
            when first read, and is infinite for a test that cannot be analysed.
        holdout_conversions: Expected conversions in each cell's holdout.
        exposed_conversions: The same among the people whom each cell reaches.
        unexposed_conversions: The same among each cell's test users who are not reached.
        power: The chance of detecting a lift, one-sided at 5%, averaged over the belief.
        gain: The profit that later campaigns are expected to add, with budgets set after this test.
        testing_cost: The profit given up during the test; below zero if it earns more than today's.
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
    _worth: DesignValue | None = None
    _smaller: SmallerTest | None = None
    _prospect: Prospect | None = None

    def __post_init__(self) -> None:
        if self._prospect is not None and not len(self.band_width):
            object.__delattr__(self, "band_width")

    def __getattr__(self, name: str) -> Array:
        """Only `band_width` can be missing: it takes two dozen fits, so it waits to be read."""
        if name != "band_width":
            raise AttributeError(f"'Preview' object has no attribute {name!r}")
        object.__setattr__(self, name, rehearsal.band_width(prospect_of(self), self.plan))
        return self.band_width

    @property
    def mean_band_width(self) -> float:
        """`band_width` averaged over all ranks."""
        return float(np.trapezoid(self.band_width, self.u))

    @property
    def net_gain(self) -> float:
        """The gain less the cost of testing: the test's whole profit beyond today's budget."""
        return self.gain - self.testing_cost

    @property
    def worth_running(self) -> bool:
        """Whether what the test teaches should add more, later, than it gives up while it runs."""
        return self._worth.pays if self._worth else self.net_gain > 0

    @property
    def _deciding(self) -> tuple[float, float]:
        it = self._worth
        return (it.learned, it.forgone) if it else (self.gain, self.testing_cost)

    @property
    def smaller_budget(self) -> float | None:
        """A smaller test budget that is clearly better, while today's stays as it is; or None."""
        return self._smaller.budget if self._smaller else None

    def summary(self, currency: str = "$") -> str:
        """Whether to run the test, or a smaller one, and the figures that decide it.

        Args:
            currency: The sign or code to show.

        Returns:
            A sentence or two.
        """
        plain = self.gain, self.testing_cost
        worth, it = self._worth or DesignValue(*plain, *plain, 0, ()), self._prospect
        if self._smaller:
            less, planned = (money(it, currency) for it in (self._smaller.budget, self.plan.budget))
            better = f"at {less}, {in_money(self._smaller.worth, currency)}"
            now = f"is worth {money(self._smaller.worth.net - worth.net, currency, 2)} less"
            now = now if worth.pays else "is not worth running"
            return f"Test with less: {better}. At {planned} it {now}."
        said, is_wasteful = worth.summary(currency), self.net_gain > 0 and not worth.pays
        is_wasteful &= not worth.faults
        # A belief alone is a poor reason to spend more, so only a cut is put forward.
        if is_wasteful and it and (best := it.untested_budget) < it.today:
            return f"{said} What you expect points to a budget of {money(best, currency, 2)}."
        return said

    def _headline(self) -> str:
        return f"{self.summary()} That assumes a mean lift of about {percent(self.assumed_lift)}."

    def _lines(self) -> list[str]:
        if not (self._smaller and self._prospect):
            return []
        return [f"With the smaller budget, give current_budget={self._prospect.today:.12g}."]

    def _table(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("Test", "Chance to detect lift", "Teaches", "Gives up")]
        for name, test in (("This design", self), ("One cell", self.one_cell)):
            if test is not None:
                rows.append((name, chance(test.power), *map(money, test._deciding)))
        return rows


def preview_design(
    design: Design,
    cost: Cost,
    budget: float,
    audience: float,
    value: float,
    baseline: float,
    *,
    prior: Prior = None,
    campaigns: float = 1,
    seed: int = 0,
    current_budget: float | None = None,
    platform: str | None = None,
) -> Preview:
    """What this design will show and what that is worth, before any money is spent.

    Args:
        design: The cells.
        cost: The cost curve.
        budget: The test's budget.
        audience: The people in the test, and in each later campaign.
        value: Money per conversion.
        baseline: The conversion rate without ads. An earlier fit brings its own.
        prior: What you expect of the ads: the published lift on "purchases" (the default),
            "sign-ups" or "visits", an `Expectation`, an earlier fit, or `Beliefs` about the MTE.
        campaigns: How many later campaigns will use the decision.
        seed: Fixes the sample of possible curves.
        current_budget: Today's budget, for this audience and the test's length. Left out, it is
            the test's.
        platform: "meta" or "generic", for a warning about each of its rules that is broken.

    Returns:
        The test's power, gain and cost, and whether it is worth running.

    Examples:
        >>> design = mte.Design([0.5, 0.5], [0.9, 0.9], [0.25, 0.75])
        >>> cost = mte.PowerCost(0.3, 2)
        >>> preview = mte.preview_design(design, cost, 90_000, 3_000_000, 60, 0.01, campaigns=3)
        >>> print(preview.summary())
        This test is worth running: what it teaches should add $240,000 later, and it gives up
        about $19,000 while it runs.
    """
    check_design("design", design)
    campaign = (cost, budget, audience, value, baseline)
    it = Prospect.of(*campaign, prior, campaigns, seed, current_budget)
    return preview_of(it, design, platform)


def preview_of(it: Prospect, design: Design, platform: str | None) -> Preview:
    """As `preview_design`, with checked arguments."""
    lift = _assumed_lift(it)

    def preview(plan: Plan, one_cell: Preview | None) -> Preview:
        worth = it.worth(plan.design)
        _, exposed, unexposed = it.conversions(*it.arms(plan)[:2])
        return Preview(
            plan=plan,
            assumed_lift=lift,
            u=rehearsal.RANKS.copy(),
            band_width=np.empty(0),
            holdout_conversions=it.length * plan.holdout * it.worlds.baseline,
            exposed_conversions=exposed[0],
            unexposed_conversions=unexposed[0],
            power=rehearsal.power(it, plan),
            gain=worth.gain,
            testing_cost=worth.cost,
            one_cell=one_cell,
            warnings=(*plan.warnings, *worth.faults),
            _worth=worth,
            _smaller=smaller_test(it, design, worth, platform) if one_cell else None,
            _prospect=it,
        )

    plan = it.plan(design, platform)
    plain = Design([1], [min(plan.test_users.sum() / plan.audience, 1)], [1])
    return preview(plan, preview(it.plan(plain), None))


def prospect_of(preview: Preview) -> Prospect:
    """The campaign behind a preview that `preview_design` made."""
    assert preview._prospect is not None
    return preview._prospect


def worth_of(preview: Preview) -> DesignValue:
    """The figures behind its verdict."""
    assert preview._worth is not None
    return preview._worth


def _assumed_lift(it: Prospect) -> float:
    fit = it.prior
    if isinstance(fit, Fit) and fit.data.has_reach and not frequencies(fit.data):
        effect, base = float(posterior_of(fit).mean.mte.integral(1.0)), it.worlds.baseline
        return effect / base if base else 0.0
    return float(it.lifts.mean())
