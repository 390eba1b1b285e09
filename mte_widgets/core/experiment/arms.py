"""Counts of people: randomised arms, each split into exposed and unexposed groups."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ..errors import MteError, check_number, check_type
from ..remedies import Answer, option
from ..text import cell_named

MAX_USERS = 1e12
MAX_OUTCOME = 1e30
# A mean that rests on fewer is far from Gaussian.
FEW_CONVERSIONS = 20
NO_REACH = (
    "These results do not say how many people each cell reached, which this needs. Add each "
    "cell's reach from the platform's delivery report. The smooth method gives a budget without it."
)
AS_EVENTS = option(
    "outcome",
    Answer(
        "count",
        "these are events rather than people who converted",
        "They are events, such as purchases",
    ),
)


@dataclass(frozen=True)
class Group:
    """Some people and their outcome.

    Attributes:
        users: How many they are.
        mean: Their mean outcome, such as a conversion rate.
        variance: The variance of one person's outcome.

    Examples:
        >>> mte.Group.from_conversions(users=1000, conversions=250)
        Group(users=1000.0, mean=0.25, variance=0.1875)
    """

    users: float
    mean: float
    variance: float

    @classmethod
    def from_conversions(cls, users: float, conversions: float, outcome: str = "binary") -> Group:
        """A group from its total outcome.

        Args:
            users: The people in the group.
            conversions: The people who converted or, for counts, the events.
            outcome: "binary" or "count".

        Returns:
            The group, with a Bernoulli variance or, for counts, a Poisson one.
        """
        users = check_number("users", users, at_least=0)
        conversions = check_number("conversions", conversions, at_least=0)
        if conversions and not users:
            raise MteError(f"A group of 0 users has {conversions:g} conversions; it can have none.")
        mean = conversions / users if users else 0.0
        return cls(users, mean, max(mean * (1 - mean), 0.0) if outcome == "binary" else mean)

    @classmethod
    def merged(cls, groups: Iterable[Group]) -> Group:
        """Join groups that share nobody.

        Args:
            groups: The parts.

        Returns:
            The group that holds everyone in them.
        """
        parts = [group for group in groups if group.users]
        if len(parts) <= 1:
            return parts[0] if parts else cls(0.0, 0.0, 0.0)
        users = math.fsum(part.users for part in parts)
        mean = math.fsum(part.conversions for part in parts) / users
        spread = math.fsum(part.users * (part.variance + (part.mean - mean) ** 2) for part in parts)
        return cls(users, mean, spread / users)

    def without(self, part: Group) -> Group:
        """Take some people out of this group.

        Args:
            part: The people to take out.

        Returns:
            The others.
        """
        users = self.users - part.users
        if not (users and part.users):
            return self if users else Group(0.0, 0.0, 0.0)
        mean = (self.conversions - part.conversions) / users
        between = part.users * users / self.users * (part.mean - mean) ** 2
        spread = self.users * self.variance - part.users * part.variance - between
        return Group(users, mean, spread / users)

    @property
    def conversions(self) -> float:
        """The group's total outcome."""
        return self.users * self.mean


NOBODY = Group(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Arm:
    """People who were randomised together: a cell's test group, or its holdout.

    Attributes:
        cell: The cell's name.
        total: Everyone in it, with their outcome.
        exposed_users: How many of them were reached; None if that was not reported.
        eligible: True for a test group, and False for a holdout.
        exposed: The people reached, with their outcome; None if only the total was reported.
        unexposed: The same for the people not reached.
        spend: The money spent on all of them, or None. A holdout with spend is a control that ran
            ads too, unless it is known to have reached nobody, as with charity ads.
        segment: The name of their segment, or None.
        planned_test_share: The part of the cell that was meant to be in the test group, or None.
        impressions: The ads shown to all of them, or None.
        ghost: In a ghost-ad or charity-ad test, the part of a holdout that would have been reached.
            They saw none of the campaign's ads, so they count among the `unexposed`.

    Examples:
        >>> arm = mte.example("three_cells").test_arms[0]
        >>> print(arm.cell, arm.users, f"{arm.reach:.0%}", arm.spend)
        light 700000.0 15% 4725.0
    """

    cell: str
    total: Group
    exposed_users: float | None = 0.0
    eligible: bool = True
    exposed: Group | None = None
    unexposed: Group | None = None
    spend: float | None = None
    segment: str | None = None
    planned_test_share: float | None = None
    impressions: float | None = None
    ghost: Group | None = None

    def __post_init__(self) -> None:
        # When everyone is on one side, the total already is that side's group.
        if self.exposed is None and self.exposed_users in (0, self.total.users):
            sides = (self.total, NOBODY) if self.exposed_users else (NOBODY, self.total)
            object.__setattr__(self, "exposed", sides[0])
            object.__setattr__(self, "unexposed", sides[1])

    @classmethod
    def from_groups(
        cls,
        cell: str,
        exposed: Group,
        unexposed: Group,
        *,
        eligible: bool = True,
        spend: float | None = None,
        segment: str | None = None,
        planned_test_share: float | None = None,
        impressions: float | None = None,
    ) -> Arm:
        """A test group or holdout whose reached and not reached are both reported.

        Args:
            cell: The cell's name.
            exposed: The people reached.
            unexposed: The people not reached.
            eligible: True for a test group, and False for a holdout.
            spend: The money spent on all of them.
            segment: The name of their segment.
            planned_test_share: The part of the cell that was meant to be in the test group.
            impressions: The ads shown to all of them.

        Returns:
            The `Arm`, with its total worked out.
        """
        for side, group in (("exposed", exposed), ("unexposed", unexposed)):
            _check_group(f"{cell_named(cell)}, {side} group", group, "continuous")
        total = Group.merged([exposed, unexposed])
        details = (spend, segment, planned_test_share, impressions)
        return cls(cell, total, exposed.users, eligible, exposed, unexposed, *details)

    @classmethod
    def merged(cls, arms: Sequence[Arm]) -> Arm:
        """Join test groups, or holdouts, that share nobody.

        Args:
            arms: The parts.

        Returns:
            One `Arm` under the first one's name. It has only the figures that every part has.
        """
        exposed = [arm.exposed for arm in arms if arm.exposed is not None]
        unexposed = [arm.unexposed for arm in arms if arm.unexposed is not None]
        spends = [arm.spend for arm in arms if arm.spend is not None]
        shown = [arm.impressions for arm in arms if arm.impressions is not None]
        ghosts = [arm.ghost for arm in arms if arm.ghost is not None]
        reached = [arm.exposed_users for arm in arms if arm.exposed_users is not None]
        split = len(exposed) == len(arms)
        return replace(
            arms[0],
            total=Group.merged(arm.total for arm in arms),
            exposed_users=math.fsum(reached) if len(reached) == len(arms) else None,
            exposed=Group.merged(exposed) if split else None,
            unexposed=Group.merged(unexposed) if split else None,
            spend=math.fsum(spends) if len(spends) == len(arms) else None,
            impressions=math.fsum(shown) if len(shown) == len(arms) else None,
            ghost=Group.merged(ghosts) if len(ghosts) == len(arms) else None,
        )

    @property
    def users(self) -> float:
        """Everyone in it, reached or not."""
        return self.total.users

    @property
    def reached(self) -> float:
        """`exposed_users`, or a refusal where the results leave it out."""
        if self.exposed_users is None:
            raise MteError(NO_REACH)
        return self.exposed_users

    @property
    def reach(self) -> float:
        """The fraction of it that was reached; refused where the results leave it out."""
        return self.reached / self.users

    @property
    def ran_ads(self) -> bool:
        """Whether anyone in it saw an ad."""
        return bool(self.spend if self.exposed_users is None else self.exposed_users)

    @property
    def place(self) -> str:
        """Its name in a message, such as "Cell 'light', holdout"."""
        segment = "" if self.segment is None else f" in segment {self.segment!r}"
        return f"{cell_named(self.cell)}{segment}, {'test group' if self.eligible else 'holdout'}"


def evidence(group: Group, outcome: str, signed: bool) -> tuple[float, str]:
    """How many observations carry a group's mean, and a template that names them."""
    if outcome == "binary" and group.mean > 0.5:
        return group.users - group.conversions, "{} people who did not convert"
    if outcome != "continuous":
        return group.conversions, "{} conversions"
    if signed:
        return group.users, "{} people"
    # For revenue, the number of equal purchases that would be as noisy.
    square = group.mean**2 + group.variance
    return group.users * group.mean**2 / square if square else 0.0, "the weight of {} purchases"


def _check_group(place: str, group: Group, outcome: str) -> None:
    check_type(place, group, Group, "a Group")
    check_number(f"{place}: the number of users", group.users, at_least=0, at_most=2 * MAX_USERS)
    lowest = -MAX_OUTCOME if outcome == "continuous" else 0
    check_number(f"{place}: the mean outcome", group.mean, at_least=lowest, at_most=MAX_OUTCOME)
    check_number(f"{place}: the variance", group.variance, at_least=0, at_most=4 * MAX_OUTCOME**2)
    if outcome == "binary" and group.mean > 1 + 1e-12:
        raise MteError(
            f"{place} has {group.conversions:,.12g} conversions among {group.users:,.12g} users.",
            option=AS_EVENTS,
        )


def check_arm(arm: Arm, outcome: str) -> None:
    """Refuse an arm whose figures are impossible, or do not add up."""
    place = arm.place
    _check_group(place, arm.total, outcome)
    check_number(f"{place}: the number of users", arm.users, at_least=1)
    if arm.exposed_users is None and arm.spend is None:
        raise MteError(f"{place} has no reach. Give it; only a group with spend needs none.")
    reached = 0 if arm.exposed_users is None else arm.exposed_users
    if check_number(f"{place}: the number of users reached", reached, at_least=0) > arm.users:
        raise MteError(
            f"{place} has {arm.exposed_users:,.12g} users reached but only {arm.users:,.12g} "
            "users. Its users must include the reached."
        )
    if arm.exposed is not None and arm.unexposed is not None:
        _check_group(f"{place}, reached", arm.exposed, outcome)
        _check_group(f"{place}, not reached", arm.unexposed, outcome)
        users = arm.exposed.users + arm.unexposed.users
        if not math.isclose(users, arm.users) or arm.exposed.users != arm.exposed_users:
            raise MteError(f"{place}: its groups do not add up to it. Use Arm.from_groups.")
    elif arm.exposed is not None or arm.unexposed is not None:
        raise MteError(f"{place} has only one of its two groups. Give both, or only the total.")
    if arm.spend is not None:
        check_number(f"{place}: spend", arm.spend, at_least=0)
    if arm.planned_test_share is not None:
        check_number(f"{place}: planned_test_share", arm.planned_test_share, above=0, at_most=1)
    if arm.impressions is not None:
        # Everyone who was reached saw at least one ad.
        check_number(f"{place}: impressions", arm.impressions, at_least=reached)
    if arm.ghost is not None:
        _check_ghost(arm, arm.ghost, outcome)


def _check_ghost(arm: Arm, ghost: Group, outcome: str) -> None:
    _check_group(f"{arm.place}, ghost group", ghost, outcome)
    if arm.eligible or arm.exposed_users:
        raise MteError(f"{arm.place} has a ghost group, which only a holdout without ads can have.")
    more = outcome != "continuous" and ghost.conversions > arm.total.conversions * (1 + 1e-9)
    if more or ghost.users > arm.users:
        raise MteError(
            f"{arm.place} has fewer users or conversions than its ghost group. Its own must "
            "include the ghost group's."
        )
