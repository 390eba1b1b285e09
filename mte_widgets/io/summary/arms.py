"""An arm from whichever of its figures a table gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from ...core.errors import MteError
from ...core.experiment.arms import AS_EVENTS, NOBODY, Arm, Group
from ...core.experiment.stated_intervals import is_widened
from ..columns.entries import Figure
from ..tables.decimal_mark import NotBinaryError
from ..tables.notes import Notes

_OUTCOMES = ("conversions", "rate", "mean")
_SIDES = ("exposed", "unexposed")


@dataclass
class ArmFigures:
    """What a table says of one arm, by side ("total", "exposed", "unexposed") and measure.

    `blanks` has the place of each entry that the table has room for but leaves empty. With
    `all_reached`, a test arm counts only people who were shown an ad. With `without_sd`, amounts
    get a stand-in variance in proportion to their mean, as purchases of like size would have. With
    `no_reach`, the table says of no test arm how many it reached. With `errors`, each sd is that
    of a group's mean. Figures that are `is_adjusted` may be less noisy than their counts imply.
    """

    segment: str | None
    cell: str
    eligible: bool
    place: str
    figures: dict[tuple[str, str], Figure] = field(default_factory=dict)
    blanks: dict[tuple[str, str], str] = field(default_factory=dict)
    spend: float | None = None
    planned_test_share: float | None = None
    totals_only: bool = False
    all_reached: bool = False
    without_sd: bool = False
    no_reach: bool = False
    errors: bool = False
    is_adjusted: bool = False

    @property
    def reached(self) -> float | None:
        """The people that it reached, where the table says."""
        figures = {key: figure.value for key, figure in self.figures.items()}
        if ("exposed", "reach") in figures and ("total", "users") in figures:
            return figures["exposed", "reach"] * figures["total", "users"]
        return figures.get(("exposed", "users"))

    def arm(self, outcome: str, notes: Notes) -> Arm:
        """The arm. Figures that are missing or impossible are refused by their place."""
        users = self._users(notes)
        sums = self._sums(users, outcome, notes)
        if self.no_reach and self.spend is None:
            raise MteError(
                self.place, " has neither a reach nor a spend. Give one of them for every cell."
            )
        if "exposed" in sums:
            arm = Arm.from_groups(self.cell, *self._sides(users, sums, outcome))
        else:
            total = self._group("total", users["total"], sums["total"], outcome)
            arm = Arm(self.cell, total, None if self.no_reach else users["exposed"].value)
        return replace(
            arm,
            eligible=self.eligible,
            spend=self.spend,
            segment=self.segment,
            planned_test_share=self.planned_test_share,
        )

    def _missing(self, side: str, *measures: str) -> MteError:
        for measure in measures:
            if place := self.blanks.get((side, measure)):
                return MteError(
                    place,
                    " is empty; it must be a number. Write 0 if there were none, but "
                    "remove the cell if it has no results.",
                )
        who = {"total": "whole group", "exposed": "reached", "unexposed": "not reached"}[side]
        return MteError(
            self.place, f" gives no {measures[0]} for the {who}. Add that column or row."
        )

    def _users(self, notes: Notes) -> dict[str, Figure]:
        total, exposed, unexposed = (self.figures.get((s, "users")) for s in ("total", *_SIDES))
        if total and (reach := self.figures.get(("exposed", "reach"))):
            implied = _times(reach, total)
            _compare(exposed, implied, notes)
            exposed = exposed or implied
        none = Figure(0, self.place)
        exposed = total if self.all_reached and self.eligible else exposed
        if self.no_reach:
            if total is None:
                raise self._missing("total", "users")
            return {"total": _check_size(total)}
        if total is None:
            for side in ("total", *_SIDES):
                if (side, "users") in self.blanks and not (exposed and unexposed):
                    raise self._missing(side, "users")
            if self.eligible and not (exposed and unexposed):
                notes.caution(
                    self.place,
                    f" has no row for its {'unexposed' if exposed else 'exposed'}, "
                    f"so its reach is {'100%' if exposed else '0%'}. Add the row if it is missing.",
                )
            exposed, unexposed = exposed or none, unexposed or none
            total = Figure(exposed.value + unexposed.value, exposed.place)
        elif exposed is None:
            if self.eligible and unexposed is None:
                raise self._missing("exposed", "users", "reach")
            exposed = _rest(total, unexposed, "users") if unexposed else none
        unexposed = unexposed or _rest(total, exposed, "users")
        _check_parts(total, exposed, unexposed, "users")
        return {"total": _check_size(total), "exposed": exposed, "unexposed": unexposed}

    def _sums(self, users: dict[str, Figure], outcome: str, notes: Notes) -> dict[str, Figure]:
        """The total outcome of both sides or, where only that is reported, of the whole arm."""
        sums = {}
        for side, count in users.items():
            given = self.figures.get((side, "conversions"))
            if rate := self.figures.get((side, "rate")) or self.figures.get((side, "mean")):
                implied = _times(rate, count)
                _compare(given, implied, notes)
                if not given and outcome != "continuous" and implied.slack**2 > implied.value > 0:
                    notes.caution(
                        rate.place,
                        " is rounded by more than its sampling error, so the result "
                        "will look surer than it is. Give counts, or more digits.",
                    )
                given = given or implied
            if given or not count.value:
                sums[side] = given or Figure(0, count.place)
        for side, other in (_SIDES, _SIDES[::-1]):
            if side in sums and "total" in sums and other not in sums:
                sums[other] = _rest(sums["total"], sums[side], "conversions", outcome)
        if absent := [side for side in _SIDES if side not in sums]:
            blank = any((side, measure) in self.blanks for side in _SIDES for measure in _OUTCOMES)
            if "total" in sums and (self.totals_only or not blank):
                return sums
            if self.no_reach or (
                "total" not in sums and any(("total", m) in self.blanks for m in _OUTCOMES)
            ):
                raise self._missing("total", *_OUTCOMES)
            raise self._missing(absent[0], *_OUTCOMES)
        if "total" in sums:
            if not users["unexposed"].value and ("unexposed", "conversions") not in self.figures:
                sums["unexposed"] = _rest(sums["total"], sums["exposed"], "conversions", outcome)
            _check_parts(sums["total"], sums["exposed"], sums["unexposed"], "conversions")
        return sums

    def _sides(
        self, users: dict[str, Figure], sums: dict[str, Figure], outcome: str
    ) -> tuple[Group, Group]:
        if ("total", "sd") in self.figures and ("unexposed", "sd") not in self.figures:
            total = self._group(
                "total", users["total"], sums.get("total", sums["exposed"]), outcome
            )
            if not users["unexposed"].value:
                return total, NOBODY
            exposed = self._group("exposed", users["exposed"], sums["exposed"], outcome)
            return exposed, self._remainder(total, exposed, users["unexposed"], sums["unexposed"])
        exposed, unexposed = (self._group(s, users[s], sums[s], outcome) for s in _SIDES)
        return exposed, unexposed

    def _remainder(self, total: Group, exposed: Group, users: Figure, amount: Figure) -> Group:
        """The unexposed, with the variance that is left when the exposed are taken out."""
        if not exposed.users:
            return total
        spread = total.without(exposed).variance * users.value
        if spread < -1e-9 * total.users * total.variance:
            raise MteError(
                self.figures["total", "sd"].place,
                " is too small for a group that includes its "
                "reached. Check it, or give those not reached their own mean and sd.",
            )
        return Group(users.value, amount.value / users.value, max(spread, 0) / users.value)

    def _group(self, side: str, users: Figure, amount: Figure, outcome: str) -> Group:
        if not users.value:
            if abs(amount.value) > amount.slack:
                raise MteError(
                    amount.place,
                    f" leaves {amount.value:,.12g} conversions to the {side}, who "
                    "number 0. Check the users and the conversions.",
                )
            return NOBODY
        if outcome == "binary" and amount.value > users.value * (1 + 1e-12):
            who = f"{side} " if self.eligible and side != "total" else ""
            raise NotBinaryError(
                amount.place,
                f" gives {amount.value:,.12g} conversions among {users.value:,.12g} {who}users.",
                option=AS_EVENTS,
            )
        stated = self.figures.get((side, "mean"))
        mean = stated.value if stated else amount.value / users.value
        if sd := self.figures.get((side, "sd")):
            group = Group(users.value, mean, sd.value**2 * (users.value if self.errors else 1))
            # A yes-or-no outcome's sd counts only if it is wider, as a stated interval makes it.
            if outcome != "binary" or self.is_adjusted or is_widened(group):
                return group
        if self.without_sd:
            return Group(users.value, mean, abs(mean))
        if outcome != "continuous" and (outcome == "binary" or (side, "sd") not in self.blanks):
            return Group.from_conversions(users.value, amount.value, outcome)
        if users.value > 1:
            raise self._missing(side, "sd")
        return Group(users.value, mean, 0.0)


def _check_size(total: Figure) -> Figure:
    if total.value < 1:
        raise MteError(total.place, f" is {total.value:g}; a group needs at least one user.")
    return total


def _times(rate: Figure, users: Figure) -> Figure:
    value = rate.value * users.value
    whole = math.isclose(value, round(value), rel_tol=1e-12)
    slack = rate.slack * users.value + abs(rate.value) * users.slack
    return Figure(round(value) if whole else value, rate.place, slack)


def _compare(count: Figure | None, implied: Figure, notes: Notes) -> None:
    if count and abs(count.value - implied.value) > implied.slack + 0.01 * abs(count.value) + 0.5:
        notes.mismatch(
            implied.place,
            f" implies {implied.value:,.6g}, but the table also gives "
            f"{count.value:,.12g}, which was used. Check which is right.",
        )


def _rest(total: Figure, part: Figure, what: str, outcome: str = "") -> Figure:
    rest, slack = total.value - part.value, total.slack + part.slack + 1e-12 * abs(total.value)
    if outcome != "continuous" and rest < -slack:
        raise MteError(
            part.place,
            f" gives {part.value:,.12g} {what}, more than the whole group's "
            f"{total.value:,.12g}. A group's {what} must include those of its reached.",
        )
    if what == "users" and rest < 0:
        raise MteError(part.place, " is more than the group's users. Give both without rounding.")
    return Figure(rest if outcome == "continuous" else max(rest, 0), total.place, slack)


def _check_parts(total: Figure, exposed: Figure, unexposed: Figure, what: str) -> None:
    slack = total.slack + exposed.slack + unexposed.slack
    slack += 1e-9 * (abs(exposed.value) + abs(unexposed.value))
    if abs(exposed.value + unexposed.value - total.value) > slack:
        raise MteError(
            total.place,
            f" gives {total.value:,.12g} {what}, but the reached have "
            f"{exposed.value:,.12g} and the rest {unexposed.value:,.12g}. They must add up.",
        )
