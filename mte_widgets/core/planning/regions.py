"""A test on regions: which go dark, which carry on, and which get the dark ones' money."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..basics.arrays import Array, random_generator
from ..delivery.curve import DeliveryCurve
from ..errors import Diagnostic, MteError, check_integer, check_number, check_type
from ..regions.drawing import CELLS, EXCLUDED, USUAL, Pattern, assigned, rehearsed_errors
from ..regions.history import SalesHistory
from ..regions.panel import regions_counted
from ..regions.regression import BEFORE_DAYS, FEW_REGIONS, RECENT_DAYS
from ..remedies import Place
from ..text import Displayed, chance, in_words, money, percent, significant, whole_money
from . import rehearsal
from .design import Design
from .expectation import Expectation
from .lengths import Length
from .platform_rules import apportion
from .prospect import MOST_LATER, DesignValue, Prospect
from .worlds import Worlds, check_prior, worlds_of_market

# The dark, usual and heavy regions in a stratum. The heavy get twice or three times their spend.
_PATTERNS: tuple[Pattern, ...] = ((1, 1, 1), (1, 2, 1), (1, 4, 1), (1, 8, 1), (2, 3, 1), (2, 7, 1))
NAMES = (*CELLS, "excluded")
_FEWEST_DRAWN = 6


@dataclass(frozen=True)
class _Market(Prospect):
    """A whole market as an audience of one, whose outcome is `baseline` with this `variance`."""

    variance: float = 1.0

    @cached_property
    def worlds(self) -> Worlds:
        assert isinstance(self.prior, Expectation)
        campaign = self.cost, self.rate, self.value, self.baseline
        return worlds_of_market(self.prior, *campaign, self.variance, self.seed)

    @property
    def has_people(self) -> bool:
        return False


@dataclass(frozen=True, eq=False, repr=False)
class RegionDesign(Displayed):
    """What `design_regions` returns. The test spends today's budget, moved between regions.

    Attributes:
        cells: Each region's: "dark", "usual", "heavy" or "excluded". `read_experiment` takes it.
        daily_budgets: What each region spends in a day of the test.
        usual_budgets: What it spends in a day before and after.
        days: The test's length.
        errors: The standard error of the dark and the heavy cell's lift, as a fraction of sales.
        power: The chance of showing that more spend sells more, averaged over the belief.
        gain: The profit that later campaigns are expected to add, with budgets set after this test.
        testing_cost: The profit given up during the test.
        warnings: About the history, and about the cells.
    """

    cells: Mapping[str, str]
    daily_budgets: Mapping[str, float]
    usual_budgets: Mapping[str, float]
    days: int
    errors: Mapping[str, float]
    power: float
    gain: float
    testing_cost: float
    warnings: tuple[Diagnostic, ...]
    _history: SalesHistory
    _market: _Market
    _design: Design
    _worth: DesignValue

    @property
    def worth_running(self) -> bool:
        """Whether what the test teaches should add more, later, than it gives up while it runs."""
        return self._worth.pays

    def summary(self, currency: str = "$") -> str:
        """Whether to run the test, and the figures that decide it.

        Args:
            currency: The sign or code to show.

        Returns:
            One sentence.
        """
        return self._worth.summary(currency)

    def _headline(self) -> str:
        return self.summary() + " The history is simulated." * self._history.simulated

    def _lines(self) -> list[str]:
        return grounds(self, "$")

    def _table(self) -> list[tuple[str, ...]]:
        return cell_rows(self, "$")


def plan_regions(
    history: SalesHistory,
    value: float,
    current_budget: float,
    days: int,
    seed: int,
    exclude: Iterable[str],
    keep: Iterable[str],
    prior: Any,
    campaigns: float,
    campaign_days: float | None = None,
) -> RegionDesign:
    """As `design_regions`, with the history read. Later campaigns may have another length."""
    budget = check_number("current_budget", current_budget, above=0, at_most=1e15)
    weeks = round(check_integer("days", days, at_least=7, at_most=366) / 7)
    prior = check_prior(prior)
    check_type("prior", prior, Expectation, 'an outcome such as "purchases", or an Expectation')
    fixed, sizes = _fixed(history, exclude, keep), history.sizes
    warnings = [*history.warnings, *_check_length(history, weeks)]
    period = campaign_days or days
    shares, baseline, today = sizes / sizes.sum(), sizes.sum() * period / 7, budget * period / days
    cost = DeliveryCurve(((today, 0, 0, 1),))
    market = _Market.of(cost, budget, 1, value, baseline, prior, campaigns, seed, today)
    market = market.over(days, period)

    @cache
    def errors_of(pattern: Pattern) -> Array:
        return rehearsed_errors(history.sales, sizes, fixed, pattern, weeks, random_generator(0))

    def judged(pattern: Pattern, errors: Array) -> _Market:
        """The market whose noise would give these errors, as if it were made of people."""
        parts = _parts(pattern, shares, fixed)
        variances = (
            market.length * (baseline * errors) ** 2 / (1 / parts[[0, 2]] + 1 / parts[USUAL])
        )
        return replace(market, variance=max(float(variances.mean()), (1e-6 * baseline) ** 2))

    def total(pattern: Pattern) -> float:
        parts = _parts(pattern, shares, fixed)
        spends = np.array([0, parts[USUAL], parts[0] + parts[2]])
        return rough.worth(_design(parts, spends)).net

    free = len(sizes) - len(fixed)
    allowed = [it for it in _PATTERNS if free * min(it) / sum(it) >= FEW_REGIONS]
    rough = judged(_PATTERNS[0], errors_of(_PATTERNS[0]))
    pattern = max(allowed, key=total, default=_PATTERNS[0])
    cells, errors = assigned(sizes, fixed, pattern, random_generator(seed)), errors_of(pattern)
    members = cells[:, None] == np.arange(len(CELLS))
    usual = np.array(history.spend) if history.spend else shares
    usual = usual if (usual @ members).all() else shares
    dark, _, heavy = usual @ members
    spends = usual * np.select([cells == 0, cells == 2], [0, 1 + dark / heavy], 1)
    design, market = _design(shares @ members, spends @ members), judged(pattern, errors)
    worth = market.worth(design)

    def daily(weights: Array) -> dict[str, float]:
        cents = apportion(weights, 100 * budget / days) / 100
        return dict(zip(history.regions, cents.tolist(), strict=True))

    return RegionDesign(
        {name: NAMES[i] for name, i in zip(history.regions, cells, strict=True)},
        daily(spends),
        daily(usual),
        int(days),
        {"dark": float(errors[0]), "heavy": float(errors[1])},
        rehearsal.power(market, market.plan(design)),
        worth.gain,
        worth.cost,
        (*warnings, *_few(int(members.sum(axis=0).min()))),
        *(history, market, design, worth),
    )


def _fixed(history: SalesHistory, exclude: Iterable[str], keep: Iterable[str]) -> dict[int, int]:
    """The cell of each region that is not drawn, by its position."""
    places = {name.casefold(): i for i, name in enumerate(history.regions)}
    fixed: dict[int, int] = {}
    for argument, names, cell in (("exclude", exclude, EXCLUDED), ("keep", keep, USUAL)):
        for name in [names] if isinstance(names, str) else names:
            if (i := places.get(" ".join(str(name).split()).casefold())) is None:
                like = f"the history has no such region. Its first is {history.regions[0]!r}"
                raise MteError(Place(argument), f" has {name!r}, but {like}. Check the spelling.")
            if fixed.setdefault(i, cell) != cell:
                raise MteError(
                    f"{name!r} is both excluded and kept at the usual spend. Choose one."
                )
    fixed |= dict.fromkeys(np.flatnonzero(history.sizes <= 0).tolist(), EXCLUDED)
    if (free := len(places) - len(fixed)) < _FEWEST_DRAWN:
        raise MteError(
            f"That leaves {regions_counted(free)} to assign, and three cells need at least "
            f"{in_words(_FEWEST_DRAWN)}. Use smaller regions, or hold fewer back."
        )
    return fixed


def _parts(pattern: Pattern, shares: Array, fixed: Mapping[int, int]) -> Array:
    """Each cell's share of the market, on average over the draws."""
    kept = shares[[i for i, cell in fixed.items() if cell == USUAL]].sum()
    free = 1 - shares[list(fixed)].sum()
    return free * np.array(pattern) / sum(pattern) + kept * (np.arange(len(CELLS)) == USUAL)


def _design(parts: Array, spends: Array) -> Design:
    """Excluded regions spend as usual and show nothing, so a test of the rest stands for it all."""
    return Design(parts / parts.sum(), [1] * len(CELLS), spends / spends.sum())


def _check_length(history: SalesHistory, weeks: int) -> list[Diagnostic]:
    have, wanted = history.sales.shape[1], weeks + BEFORE_DAYS // 7
    had = f"The history has {have} weeks"
    longer = f"Give {wanted} weeks or more, or plan a shorter test."
    if have < weeks + RECENT_DAYS // 7:
        raise MteError(f"{had}, which is too few to rehearse a test of {weeks} on. {longer}")
    problem = f"{had}, so rehearsals have fewer weeks before them than the real test should."
    return [Diagnostic("short_history", problem, longer)] * (have < wanted)


def _few(count: int) -> list[Diagnostic]:
    problem = (
        f"A cell has only {regions_counted(count)}, so the result's interval will rest on placebo "
        "tests, and may be well wider than the error here implies."
    )
    return [Diagnostic("few_regions", problem, "Use smaller regions.")] * (count < FEW_REGIONS)


def history_behind(design: RegionDesign) -> SalesHistory:
    """What it was planned on."""
    return design._history


def length_behind(design: RegionDesign) -> Length:
    """Its row among other lengths."""
    return Length(design._market.budget, design.power, design._worth)


def cell_rows(design: RegionDesign, currency: str) -> list[tuple[str, ...]]:
    """A row for each cell, header first."""
    history, cells = design._history, np.array(list(design.cells.values()))
    daily, usual = (
        np.array(list(it.values())) for it in (design.daily_budgets, design.usual_budgets)
    )
    header = ("Cell", "Regions", "Share of sales", "Spend against usual", "Daily budget")
    rows = [
        (
            name,
            f"{own.sum():,}",
            percent(history.sizes[own].sum() / history.sizes.sum()),
            f"{significant(daily[own].sum() / usual[own].sum() if usual[own].any() else 1, 2)}×",
            whole_money(daily[own].sum(), currency),
            percent(design.errors[name]) if name in design.errors else "–",
        )
        for name in NAMES
        if (own := cells == name).any()
    ]
    return [(*header, "Standard error of its lift"), *rows]


def region_rows(design: RegionDesign, currency: str) -> list[tuple[str, ...]]:
    """A row for each region, header first."""
    budgets = design.daily_budgets, design.usual_budgets
    return [("Region", "Cell", "Daily budget", "Usual daily budget")] + [
        (name, design.cells[name], *(money(it[name], currency, 15) for it in budgets))
        for name in by_cell(design)
    ]


def by_cell(design: RegionDesign) -> list[str]:
    """The regions, cell by cell."""
    return sorted(design.cells, key=lambda name: (NAMES.index(design.cells[name]), name))


def grounds(design: RegionDesign, currency: str) -> list[str]:
    """What a design's summary rests on, a sentence at a time."""
    it, said = design._market, []
    if not design.worth_running:
        count = design._worth.campaigns_to_pay(it.campaigns)
        campaigns = f"later campaigns of {it.campaign_days:g} days"
        said.append(
            f"It would pay if {in_words(count)} {campaigns} set their budget by it."
            if count
            else f"It would not pay even if {max(MOST_LATER, it.campaigns):g} {campaigns} used it."
        )
    assert isinstance(it.prior, Expectation)
    added = it.worlds.at(it.rate)
    typical = float(np.median(added[added > 0])) if (added > 0).any() else 0.0
    is_own = it.prior.lift or it.prior.return_on_budget
    source = f"published lifts on {it.prior.outcome} and the usual return on ads"
    return [
        *said,
        f"Going by {'your own figure' if is_own else source}, today's budget is assumed to add "
        f"about {percent(typical / it.baseline)} to sales and to return "
        f"{money(it.value * typical / it.rate, currency, 2)} per "
        f"{money(1, currency)}. The chance of detecting a lift is then {chance(design.power)}.",
    ]
