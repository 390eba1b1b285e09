"""An experiment's results, as a reader or a simulation gives them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from ..basics.period import period_between
from ..errors import Caution, Diagnostic, MteError, check_choice, check_number, check_type
from ..text import Displayed, in_full, money, outcome_amount, people, per_thousand, percent
from .arms import NO_REACH, Arm, check_arm
from .lift import NO_PEOPLE, Correlation, Lift, check_correlation, check_lifts
from .regions import Regions, check_regions

OUTCOME_RANGE = {
    "binary": (0.0, 1.0),
    "count": (0.0, math.inf),
    "continuous": (-math.inf, math.inf),
}
OUTCOMES = tuple(OUTCOME_RANGE)
MAX_CELLS = 50
MAX_SEGMENTS = 500
MAX_DOSE = 400


@dataclass(frozen=True, repr=False)
class Experiment(Displayed):
    """The results of a lift test with one cell or many.

    `read_experiment`, `example` and `simulate` each return one. It has either `arms`, which count
    people, or `lifts`, which are for a market.

    Attributes:
        arms: Every test group and holdout.
        outcome: "binary" (people who converted), "count" (events) or "continuous" (revenue).
        simulated: Whether the results come from no real campaign. Every display then says so.
        cautions: What a reader had to assume. They become warnings on every fit and decision.
        currency: The sign that the file had on its spend, if any. It only labels amounts.
        lifts: Each cell's stated lift, where the results count no people.
        correlation: That between the errors of any two `lifts`. It is 0.5 for cells that share a
            control of their own size, and 0 for cells that each have one. Where pairs differ, it
            is a matrix.
        start: The test's first day, as "2026-03-02", if the results state it.
        end: Its last day.
        assigned_doses: Whether everyone in a test group got the same whole number of pieces, as in
            a mailing test. Each such group has its pieces as `impressions`, a spend and no reach.
        adjustment: Where outcomes allow for what each person bought before, the overall effect's
            standard error as a share of what it would be without that.
        regions: For a test on regions, each cell's regions and its outcome over time.
        current_budget: Today's budget for the test's people and length, as on a set-up sheet.

    Examples:
        >>> data = mte.example("three_cells")
        >>> data.cells, data.users
        (('light', 'medium', 'heavy'), 3000000.0)
    """

    arms: tuple[Arm, ...]
    outcome: str = "binary"
    simulated: bool = False
    cautions: tuple[str | Diagnostic, ...] = ()
    currency: str = field(default="", compare=False)
    lifts: tuple[Lift, ...] = ()
    correlation: Correlation = 0.5
    start: str | None = None
    end: str | None = None
    assigned_doses: bool = False
    adjustment: float | None = None
    regions: Regions | None = field(default=None, hash=False)
    current_budget: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "arms", tuple(self.arms))
        check_type("cautions", self.cautions, (tuple, list), "a list of sentences")
        object.__setattr__(self, "cautions", tuple(map(Caution, self.cautions)))
        check_choice("outcome", self.outcome, OUTCOMES)
        for arm in self.arms:
            check_type("An item of arms", arm, Arm, "an Arm")
            check_arm(arm, self.outcome)
        check_type("lifts", self.lifts, (tuple, list), "a list of Lifts")
        object.__setattr__(self, "lifts", tuple(self.lifts))
        check_lifts(self.lifts)
        object.__setattr__(self, "correlation", check_correlation(self.correlation, self.lifts))
        if self.regions is not None:
            cells = [lift.cell for lift in self.lifts]
            object.__setattr__(self, "regions", check_regions(self.regions, cells))
        period = period_between(start=self.start, end=self.end)
        for name, day in (("start", period.start), ("end", period.end)):
            object.__setattr__(self, name, day and day.isoformat())
        if not self.lifts:
            _check_layout(self.arms)
            object.__setattr__(self, "arms", _with_controls_ads(self.arms))
        elif self.arms:
            raise MteError("The experiment has both arms and lifts. Give one kind.")
        _check_cells(len(self.lifts))
        if self.assigned_doses:
            _check_doses(self.arms)
        if self.current_budget is not None:
            check_number("current_budget", self.current_budget, at_least=0, at_most=1e100)
        if self.adjustment is not None:
            check_number("adjustment", self.adjustment, above=0)

    @property
    def has_people(self) -> bool:
        """Whether the results count people. If not, budgets are for the whole market."""
        return not self.lifts

    @property
    def test_arms(self) -> tuple[Arm, ...]:
        """The test groups, which could be shown ads: one for each cell."""
        return tuple(arm for arm in self.arms if arm.eligible)

    @property
    def control_arms(self) -> tuple[Arm, ...]:
        """The holdouts as they were reported, before pooling."""
        return tuple(arm for arm in self.arms if not arm.eligible)

    @property
    def cells(self) -> tuple[str, ...]:
        """The names of the cells that have a test group or a lift."""
        return tuple(dict.fromkeys(cell.cell for cell in self.lifts or self.test_arms))

    @property
    def users(self) -> float:
        """Everyone in the experiment, holdouts included; 0 if it counts nobody."""
        return math.fsum(arm.users for arm in self.arms)

    @property
    def has_reach(self) -> bool:
        """Whether the results say how many people each cell reached."""
        return self.has_people and all(arm.exposed_users is not None for arm in self.arms)

    @property
    def tested_reach(self) -> tuple[float, float]:
        """The lowest and the highest reach among the test groups that reached anyone."""
        if self.lifts:
            check_has_reach(self)
        reach = [arm.reach for arm in self.test_arms if arm.reached] or [0.0]
        return min(reach), max(reach)

    @property
    def segments(self) -> tuple[str, ...]:
        """The segments' names; empty when the results have none."""
        return tuple(dict.fromkeys(arm.segment for arm in self.arms if arm.segment is not None))

    def segment(self, name: str) -> Experiment:
        """One segment's results.

        Args:
            name: One of `segments`.

        Returns:
            An experiment of their own, with no segments.
        """
        check_choice("segment", name, self.segments)
        arms = (replace(arm, segment=None) for arm in self.arms if arm.segment == name)
        return replace(self, arms=tuple(arms), current_budget=None)

    def pooled(self) -> Experiment:
        """All segments added together. This misleads when segments differ in their cell shares."""
        alike = defaultdict(list)
        for arm in self.arms:
            alike[arm.cell, arm.eligible].append(replace(arm, segment=None))
        return replace(self, arms=tuple(Arm.merged(arms) for arms in alike.values()))

    def _headline(self) -> str:
        cells = f"{len(self.cells)} cell{'s' * (len(self.cells) != 1)}"
        segments = f" in {len(self.segments)} segments" if len(self.segments) > 1 else ""
        kind = "Simulated experiment" if self.simulated else "Experiment"
        who = f"{people(self.users)} people" if self.has_people else "as lifts for a market"
        if self.regions:
            who = f"against {self.regions.control!r}, on regions"
        return f"{kind}: {cells}{segments}, {who}, {self.outcome} outcome."

    def _table(self) -> Sequence[Sequence[str]]:
        if self.lifts:
            return lift_rows(self, self.currency or "$")
        return [
            ("Group", "People", "Pieces each" if self.assigned_doses else "Reach", "Outcome")
        ] + [
            (
                arm.place,
                people(arm.users),
                given_to(arm, self),
                per_member(arm.total.mean, self, digits=3),
            )
            for arm in self.arms
        ]


def dose_of(arm: Arm) -> float:
    """An arm's pieces for each person, where doses were assigned."""
    return (arm.impressions or 0) / arm.users


def given_to(arm: Arm, data: Experiment) -> str:
    """An arm's reach or, where doses were assigned, its pieces for each person."""
    if data.assigned_doses:
        return f"{dose_of(arm):.3g}"
    return "not reported" if arm.exposed_users is None else percent(arm.reach)


def lift_rows(data: Experiment, currency: str) -> list[tuple[str, ...]]:
    """Stated lifts as a table, header first, without the columns that none of them has."""
    lifts = data.lifts
    columns = {
        "Cell": [lift.cell for lift in lifts],
        "Share of the market": [percent(lift.share) for lift in lifts],
        "Spend": [money(lift.spend, currency, 6) for lift in lifts],
        "Control's spend": [money(lift.control_spend, currency, 6) for lift in lifts],
        "Added": [in_full(lift.added) for lift in lifts],
        "Standard error": [in_full(lift.se) for lift in lifts],
        "Baseline": [in_full(lift.baseline or 0) for lift in lifts],
    }
    for heading, name in (("Control's spend", "control_spend"), ("Baseline", "baseline")):
        if not any(getattr(lift, name) for lift in lifts):
            del columns[heading]
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def counterparts(arms: Sequence[Arm], eligible: bool) -> Iterator[tuple[Arm, list[Arm]]]:
    """Each test arm, or each holdout, with the arms of the other kind that it is compared with.

    That is its own cell's or, where a holdout is shared, all of its segment's.
    """
    others: dict[str | None, list[Arm]] = defaultdict(list)
    for arm in arms:
        if arm.eligible != eligible:
            others[arm.segment].append(arm)
    for arm in arms:
        if arm.eligible == eligible:
            peers = others[arm.segment]
            yield arm, [other for other in peers if other.cell == arm.cell] or peers


def check_experiment(data: Any) -> Experiment:
    """Return a `data` argument if it is an Experiment, or refuse it."""
    check_type("data", data, Experiment, "an Experiment: pass it to read_experiment first")
    return data


def is_delivered(data: Experiment) -> bool:
    """Whether a platform chose whom each budget reached, so that reach has a cost curve."""
    return data.has_people and not data.assigned_doses


def check_has_reach(data: Experiment) -> None:
    """Refuse results that do not say whom each cell reached, for a use that needs ranks."""
    if not data.has_people:
        raise MteError(f"{NO_PEOPLE} This needs them. The smooth method gives a budget without.")
    if data.assigned_doses:
        raise MteError(
            "Everyone in a group got the same number of pieces, so these results have no curve "
            "over reach, which this needs. The smooth method gives a mailing plan without one."
        )
    if not data.has_reach:
        raise MteError(NO_REACH)


def _check_layout(arms: Sequence[Arm]) -> None:
    if not any(arm.eligible for arm in arms):
        raise MteError("The experiment has no test group. Give at least one cell that ran ads.")
    seen = set()
    for arm in arms:
        if (arm.segment, arm.cell, arm.eligible) in seen:
            raise MteError(f"{arm.place} appears twice. Give each cell its own name.")
        seen.add((arm.segment, arm.cell, arm.eligible))
        if (arm.segment is None) != (arms[0].segment is None):
            raise MteError(f"{arm.place}: only some groups have a segment. Give each one.")
    tests = [arm for arm in arms if arm.eligible]
    if (unknown := [arm for arm in tests if arm.exposed_users is None]) and unknown != tests:
        raise MteError(f"{unknown[0].place} has no reach, though others have. Give it for all.")
    if unknown and any(arm.exposed_users or arm.ghost for arm in arms):
        raise MteError("A holdout has a reach, but the test groups have none. Give theirs too.")
    cells = Counter(arm.segment for arm in arms if arm.eligible)
    for arm in arms:
        if arm.segment not in cells:
            raise MteError(f"Segment {arm.segment!r} has no test group. Add one, or remove it.")
    if len(cells) > MAX_SEGMENTS:
        raise MteError(
            f"The experiment has {len(cells):,} segments; the limit is {MAX_SEGMENTS}. "
            "Merge the small ones."
        )
    _check_cells(max(cells.values()))


def _check_doses(arms: Sequence[Arm]) -> None:
    given = []
    for arm in (arm for arm in arms if arm.eligible or arm.ran_ads):
        dose = dose_of(arm)
        is_whole = 1 <= round(dose) <= MAX_DOSE and math.isclose(dose, round(dose))
        if not (is_whole and arm.spend and arm.exposed_users is None):
            raise MteError(
                f"{arm.place} has {dose:g} pieces for each person, and a spend of {arm.spend}. An "
                f"assigned dose needs a whole number from 1 to {MAX_DOSE}, a spend and no reach."
            )
        given.append((arm.segment or "", round(dose), arm.spend / arm.users, arm.place))
    for fewer, more in pairwise(sorted(given)):
        if fewer[0] == more[0] and fewer[1] < more[1] and fewer[2] >= more[2]:
            raise MteError(
                f"{more[3]} got more pieces than another group, but cost no more for each person. "
                "Give each group's whole spend."
            )
    if not given:
        raise MteError("Assigned doses need counts of people. Leave assigned_doses out.")


def _with_controls_ads(arms: tuple[Arm, ...]) -> tuple[Arm, ...]:
    """Where no reach is reported, a holdout with spend ran ads too, with an unknown reach."""
    if all(arm.exposed_users is not None for arm in arms if arm.eligible):
        return arms
    return tuple(
        replace(arm, exposed_users=None, exposed=None, unexposed=None) if arm.spend else arm
        for arm in arms
    )


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise MteError(
            f"The experiment has {count:,} cells; the limit is {MAX_CELLS}. "
            "Check that the cell column names cells, not people or days."
        )


def per_member(
    amount: float, data: Experiment, currency: str | None = None, digits: int = 2
) -> str:
    """An outcome per member: "5.2 per 1,000" people, "$23.30 per person", or a market's amount."""
    if data.has_people and data.outcome != "continuous":
        return per_thousand(amount, digits)
    said = outcome_amount(amount, data.outcome, currency or data.currency or "$")
    return said + " per person" * data.has_people
