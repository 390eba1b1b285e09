"""Truths in which a platform delivers impressions, so that a budget buys reach and repeat views."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq
from scipy.special import betaincinv, expit, gammaincinv, gammaln, ndtr, ndtri

from ..core.basics.arrays import Array, random_generator
from ..core.delivery.costs import PlannerCost
from ..core.errors import MteError, check_choice, check_integer, check_number, check_type
from ..core.text import money, percent, significant
from .truth import Truth

# Each quantile's activity, for a spread that is about the standard deviation of its logarithm.
ACTIVITIES: dict[str, Callable[[Array, float], Array]] = {
    "lognormal": lambda q, spread: np.exp(spread * ndtri(q)),
    "gamma": lambda q, spread: gammaincinv(spread**-2, q),
    "weibull": lambda q, spread: (-np.log1p(-q)) ** spread,
    "log_logistic": lambda q, spread: np.minimum(q / (1 - q), 1e3) ** (0.55 * spread),
    "two_groups": lambda q, spread: np.exp(spread * (0.5 * ndtri(q) + 1.7 * (q > 0.7))),
    "pareto": lambda q, spread: np.maximum(1 - q, 1e-3) ** (-0.4 * spread) - 1,
    "frechet": lambda q, spread: np.maximum(-np.log(q), 2e-3) ** (-0.6 * spread),
    "beta": lambda q, spread: betaincinv(1 / spread**2, 4, q),
}
# The effect of n ads, in any unit. `wear` is about the number of ads by which it tires.
RESPONSES: dict[str, Callable[[Array, float], Array]] = {
    "first_ad": lambda n, wear: np.minimum(n, 1),
    "hill": lambda n, wear: n / (n + wear),
    "hill_s": lambda n, wear: n**2.5 / (n**2.5 + wear**2.5),
    "exponential": lambda n, wear: -np.expm1(-n / wear),
    "power": lambda n, wear: n ** (wear / (wear + 4)),
    "logarithm": lambda n, wear: np.log1p(2 * n / wear),
    "plateau": lambda n, wear: np.minimum(n, max(wear, 1)),
    "threshold": lambda n, wear: expit(4 * (n / wear - 1)) - expit(-4),
    "linear": lambda n, wear: n,
    "arctangent": lambda n, wear: np.arctan(n / wear),
    "first_then_steady": lambda n, wear: np.minimum(n, 1 + (n - 1) * wear / (wear + 15)),
    "nearly_linear": lambda n, wear: n / np.sqrt(1 + n / (4 * wear)),
    "gompertz": lambda n, wear: np.exp(-4 * np.exp(-2 * n / wear)) - np.exp(-4),
    "overkill": lambda n, wear: n / (n + wear) / (1 + n / (30 * wear)),
}
# The price of an ad at `volume` times today's demand, which is 1 today and has elasticity `rise`.
PRICES: dict[str, Callable[[Array, float], Array]] = {
    "power": lambda volume, rise: volume**rise,
    "floor": lambda volume, rise: 0.6 + 0.4 * volume ** (rise / 0.4),
}

_SCORES = np.linspace(-4.5, 4.5, 181)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_VOLUMES = np.geomspace(1e-4, 1e3, 141)
_COUNTS = np.arange(400.0)
_MEANS = np.geomspace(1e-9, 1e7, 801)


@dataclass(frozen=True)
class Campaign:
    """A simulated campaign, described as it runs at today's budget.

    Attributes:
        reach: The share of the audience that sees an ad.
        frequency: Ads per person reached. The share that can be reached at all follows from it.
        lift: What ads add among the reached, as a fraction of what they would do without.
        baseline: The whole audience's conversion rate without ads.
        cpm: The price of 1,000 ads.
        response: How the effect grows with a person's ads: "first_ad", "hill", "exponential",
            "arctangent", "power", "logarithm", "plateau", "first_then_steady", "nearly_linear" or
            "linear"; the S-shaped "hill_s", "threshold" or "gompertz"; or "overkill", which falls.
        wear: About the number of ads by which that growth tires.
        activity: How chances to see an ad are spread over people: "lognormal", "gamma",
            "weibull", "log_logistic", "two_groups", "pareto", "frechet" or "beta".
        spread: About the standard deviation of log activity.
        selection: A person's conversion rate goes as their activity to this power.
        tilt: A person's lift goes as their activity to this power.
        cap: The most ads that one person is shown; None for no cap.
        prices: "power", or "floor" for prices that start level and then climb.
        price_rise: The percentage by which prices rise for 1% more demand.

    Examples:
        >>> from mte_widgets.simulation import Campaign, DeliveredTruth
        >>> DeliveredTruth(Campaign(reach=0.5, frequency=6, lift=0.05))
        Simulated truth, 'A delivered campaign': $0.018 a person reaches 50% with 6 ads each, for a
        lift of 5%.
    """

    reach: float = 0.45
    frequency: float = 4.0
    lift: float = 0.1
    baseline: float = 0.01
    cpm: float = 6.0
    response: str = "hill"
    wear: float = 3.0
    activity: str = "lognormal"
    spread: float = 1.5
    selection: float = 0.25
    tilt: float = 0.0
    cap: int | None = None
    prices: str = "power"
    price_rise: float = 0.15

    def __post_init__(self) -> None:
        limits: dict[str, dict[str, float]] = {
            "reach": {"at_least": 0.001, "below": 1},
            "frequency": {"at_least": 1.01, "at_most": 100},
            "lift": {"at_least": -0.5, "at_most": 20},
            "baseline": {"above": 0, "below": 1},
            "cpm": {"above": 0},
            "wear": {"at_least": 0.05, "at_most": 1000},
            "spread": {"at_least": 0.1, "at_most": 3},
            "selection": {"at_least": -1, "at_most": 1},
            "tilt": {"at_least": -1, "at_most": 1},
            "price_rise": {"at_least": 0, "at_most": 1},
        }
        for name, limit in limits.items():
            object.__setattr__(self, name, check_number(name, getattr(self, name), **limit))
        check_choice("response", self.response, RESPONSES)
        check_choice("activity", self.activity, ACTIVITIES)
        check_choice("prices", self.prices, PRICES)
        if self.cap is not None:
            least = int(self.frequency) + 1
            object.__setattr__(self, "cap", check_integer("cap", self.cap, at_least=least))


class DeliveredTruth(Truth):
    """The truth of a `Campaign`, in which a budget buys both reach and repeat views.

    `simulate` gives its results impressions. Ranks order people by the budget at which they first
    see an ad. The MTE includes the repeat views that come with more reach, and is zero for people
    whom no budget reaches.

    Args:
        campaign: How the campaign runs at today's budget.
        name: The title under which the truth shows.

    Attributes:
        cost: The campaign's own cost curve.
        spend: Today's spend per audience member.

    Examples:
        >>> from mte_widgets.simulation import Campaign, DeliveredTruth
        >>> truth = DeliveredTruth(Campaign())
        >>> today, doubled = truth.added([truth.spend, 2 * truth.spend])
        >>> print(f"{doubled / today:.1f}")
        1.3
    """

    def __init__(self, campaign: Campaign, name: str = "A delivered campaign") -> None:
        check_type("campaign", campaign, Campaign, "a Campaign, such as Campaign(lift=0.06)")
        self.campaign = campaign
        self.spend = campaign.reach * campaign.frequency * campaign.cpm / 1000
        spend, reach, *totals = _deliver(campaign)
        # The curve ends where more money no longer reaches anybody.
        kept = np.append(True, np.logical_and.accumulate(np.diff(reach) > 1e-10))
        self.cost = PlannerCost(spend[kept], reach[kept], audience=1)
        self._shown, self._anyway, self._added = (
            PchipInterpolator(np.append(0, spend), np.append(0, total)) for total in totals
        )
        self._most = float(spend[-1])
        super().__init__(self._without_ads, lambda u: self._without_ads(u) + self._effect(u), name)
        self._recipe = {"name": name, "campaign": asdict(campaign)}
        self._rebuild = partial(DeliveredTruth, campaign, name)

    @property
    def baseline(self) -> float:
        """The mean outcome when nobody sees an ad."""
        return self.campaign.baseline

    @property
    def valid(self) -> bool:
        """True: near the ceiling `m1` carries other people's repeats, but no group's rate does."""
        return True

    def added(self, spend: ArrayLike) -> Array:
        """The outcome that a spend adds.

        Args:
            spend: Money per audience member.

        Returns:
            Outcome units per audience member.
        """
        return np.asarray(self._added(np.minimum(spend, self._most)))[()]

    def impressions(self, reach: ArrayLike) -> Array:
        """The ads that are shown on the way to a reach.

        Args:
            reach: Fractions of the audience.

        Returns:
            Ads per audience member, reached or not.
        """
        return np.maximum(self._shown(self._spend_for(reach)), reach)

    def lift(self, reach: ArrayLike) -> Array:
        return self.added(self._spend_for(reach))

    def _below(self, reach: Array) -> tuple[Array, Array]:
        if (reach > self.cost.max_reach * (1 + 1e-9)).any():
            raise MteError(
                f"A cell has a reach of {percent(reach.max())}, but under {self.name!r} no budget "
                f"reaches more than {percent(self.cost.max_reach)}. Ask for less, or plan with the "
                "truth's own cost curve."
            )
        anyway = self._anyway(self._spend_for(reach))
        return anyway, anyway + self.lift(reach)

    def _spend_for(self, reach: ArrayLike) -> Array:
        return self.cost(np.minimum(reach, self.cost.max_reach))

    def _slope(self, total: PchipInterpolator, u: Array) -> Array:
        at = np.clip(u, 1e-5, self.cost.max_reach)
        return np.asarray(total(self.cost(at), 1) * self.cost.marginal(at))

    def _effect(self, u: Array) -> Array:
        return np.where(u < self.cost.max_reach, self._slope(self._added, u), 0.0)

    def _without_ads(self, u: Array) -> Array:
        top = self.cost.max_reach
        rest = (self.baseline - self._anyway(self.cost(top))) / max(1 - top, 1e-9)
        return np.where(u < top, self._slope(self._anyway, u), rest)

    def _headline(self) -> str:
        it = self.campaign
        return (
            f"Simulated truth, {self.name!r}: {money(self.spend)} a person reaches "
            f"{percent(it.reach)} with {significant(it.frequency, 2)} ads each, for a lift of "
            f"{percent(it.lift)}."
        )


def random_campaign(
    seed: int,
    activities: Sequence[str] = tuple(ACTIVITIES),
    responses: Sequence[str] = tuple(RESPONSES),
) -> DeliveredTruth:
    """A simulated campaign whose reach, frequency and lift are spread as in published tests.

    Args:
        seed: Picks the campaign.
        activities: The families of `Campaign.activity` to draw from.
        responses: The families of `Campaign.response` to draw from.

    Returns:
        Its truth. One campaign in ten has no effect.

    Examples:
        >>> from mte_widgets.simulation import random_campaign
        >>> random_campaign(1)
        Simulated truth, 'Random campaign 1': $0.0212 a person reaches 40% with 5.6 ads each, for a
        lift of 115%.
    """
    rng = random_generator(seed)
    for name, given, known in (
        ("activities", activities, ACTIVITIES),
        ("responses", responses, RESPONSES),
    ):
        check_type(name, given, (list, tuple), "a list of names")
        for item in given or [""]:
            check_choice(f"An item of {name}", item, known)
    lift = 0.0
    if rng.random() > 0.1:  # cut off at about the least and the most that were published
        lift = 0.07 * np.exp(1.7 * ndtri(rng.uniform(*ndtr(np.log([1 / 7, 450 / 7]) / 1.7))))
    frequency = 1 + float(np.clip(3.2 * np.exp(1.1 * rng.standard_normal()), 0.7, 40))
    settings = {
        "frequency": frequency,
        "lift": lift,
        "baseline": 10 ** rng.uniform(-3.3, -1.8),
        "cpm": 6 * np.exp(0.5 * rng.standard_normal()),
        "response": str(rng.choice(responses)),
        "wear": np.exp(rng.uniform(np.log(0.5), np.log(15))),
        "activity": str(rng.choice(activities)),
        "spread": rng.uniform(0.9, 2.0),
        "selection": rng.uniform(0, 0.6),
        "tilt": rng.uniform(-0.25, 0.25),
        "cap": int(frequency * rng.uniform(1.5, 4) + 1) if rng.random() < 0.25 else None,
        "prices": str(rng.choice(list(PRICES))),
        "price_rise": rng.uniform(0, 0.3),
    }
    campaign = Campaign(reach=0.001, **settings)
    reach = _People(campaign).reach * (1 - 0.9 * rng.beta(1, 3))
    return DeliveredTruth(replace(campaign, reach=reach), f"Random campaign {seed}")


@cache
def _chances() -> Array:
    """The Poisson chance of each of _COUNTS, for those of _MEANS that they cover."""
    means = _MEANS[_MEANS < 250, None]
    return np.exp(_COUNTS * np.log(means) - means - gammaln(_COUNTS + 1))


def _expected(effect: Array, beyond: Array) -> Callable[[Array], Array]:
    """The mean of a function of a Poisson count, given its values at _COUNTS and at _MEANS."""
    exact = _chances() @ effect
    table = np.log(np.append(exact, beyond[len(exact) :]))
    return lambda mean: np.exp(np.interp(np.log(mean), np.log(_MEANS), table))


def _reached(mean: Array) -> Array:
    return -np.expm1(-mean)


class _People:
    """Those who can be reached, by quantile of activity, and the mean ads offered to each today."""

    def __init__(self, it: Campaign) -> None:
        activity = ACTIVITIES[it.activity](ndtr(_SCORES), it.spread)
        self.activity = np.maximum(activity / (activity @ _WEIGHTS), 1e-12)
        counts, means = (np.minimum(n, it.cap or np.inf) for n in (_COUNTS, _MEANS))
        respond = RESPONSES[it.response]
        self.shown = _expected(counts, means)
        self.effect = _expected(respond(counts, it.wear), respond(means, it.wear))

        def excess(log_mean: float) -> float:
            mean = np.exp(log_mean) * self.activity
            return float(self.shown(mean) @ _WEIGHTS / (_reached(mean) @ _WEIGHTS)) - it.frequency

        if not excess(-12) < 0 < excess(20):
            raise MteError(
                f"frequency is {it.frequency:g}, which no budget gives with this spread and cap. "
                "Move it further from 1 and from the cap."
            )
        self.today = np.exp(brentq(excess, -12, 20)) * self.activity
        self.reach = float(_reached(self.today) @ _WEIGHTS)


def _deliver(it: Campaign) -> tuple[Array, Array, Array, Array, Array]:
    """Per audience member at each of _VOLUMES: spend, reach, impressions, the conversions that the
    reached would have made anyway, and those that ads add."""
    people = _People(it)
    today, effect, share = people.today, people.effect, it.reach / people.reach
    if share > 1:
        raise MteError(
            f"With this spread of activity, {significant(it.frequency)} ads per person reached "
            f"go with a reach of at most {percent(people.reach)}, not {percent(it.reach)}. Lower "
            "reach or spread, or raise frequency."
        )
    # Those who cannot be reached convert like the median person. The floor keeps rates above 0.
    rate = (people.activity + 0.02) ** it.selection
    rate *= it.baseline / (share * rate @ _WEIGHTS + (1 - share) * rate[len(rate) // 2])
    gain = rate * (people.activity + 0.02) ** it.tilt
    gain *= it.lift * (rate * _reached(today)) @ _WEIGHTS / ((gain * effect(today)) @ _WEIGHTS)
    ads = _VOLUMES[:, None] * today
    impressions, reach, anyway, added = (
        share * each @ _WEIGHTS
        for each in (people.shown(ads), _reached(ads), rate * _reached(ads), gain * effect(ads))
    )
    spend = impressions * it.cpm / 1000 * PRICES[it.prices](_VOLUMES, it.price_rise)
    spend *= 1 + 1e-9 * np.arange(len(spend))  # under a cap, level prices would leave it flat
    return spend, reach, impressions, anyway, np.clip(added, -anyway, reach - anyway)
