"""What each cell added, with its standard error, from whichever form a table states them in.

Every form becomes a total for the cell. With `extra` for its spend less its control's:

    added = return_on_spend × extra = extra / cost_per_added = relative_lift × baseline
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cached_property

from ...core.errors import MteError
from ...core.experiment.stated_intervals import standard_error
from ...core.remedies import Answer, option
from ...core.text import in_full
from ..columns.entries import Figure
from ..columns.lift_names import OUTCOME_OF, PERCENTILE, Heading, headings_of
from ..columns.names import scale_of
from ..columns.roles import ERRORS, ESTIMATES, INTERVAL
from ..tables.notes import quoted, some
from .columns import LiftColumns
from .levels import USUAL_LEVEL, caution_level, stated_levels

_TIMES = re.compile(r"(?i)(?<=\d) ?[x×]$")
_OPEN = re.compile(r"(?i)[-+−]?(inf(inity|inite)?|∞)|unbounded|undefined|#div/0!")
# Two forms of one estimate may differ by this part of it, and by their rounding.
_AGREEMENT = 0.05
# In widths of its interval: an estimate this far from the middle is lopsided, or in another unit.
_LOPSIDED, _ANOTHER_UNIT = 0.2, 5
# Nobody's relative lift is a larger number than this, even as a percentage.
_LARGEST_RELATIVE = 100


@dataclass(frozen=True)
class Estimates:
    """A table's estimates and their errors."""

    columns: LiftColumns

    @cached_property
    def forms(self) -> list[str]:
        """The forms that the table gives, the user's choice first and then the most direct."""
        layout = self.columns.layout
        given = [it for it in ESTIMATES if it in layout.roles]
        given = list(filter(self.columns.has, given)) or given
        return sorted(given, key=lambda it: it not in layout.chosen)

    @cached_property
    def headings(self) -> dict[str, Heading]:
        """What the name of each role's column says."""
        layout = self.columns.layout
        found = headings_of(layout.table)
        return {role: found[i] for role, i in layout.roles.items()}

    def implied_spends(self) -> list[float]:
        """Each cell's spend beyond its control's, from what it added and a ratio of the two."""
        form = next(it for it in (*self.forms, *self.columns.layout.roles) if it in OUTCOME_OF)
        spends = []
        for row, (added, ratio) in enumerate(zip(*map(self._filled, ("added", form)), strict=True)):
            if not (added.value and ratio.value):
                raise self.columns.refusal(row, form, ", which gives no spend. Add a column spend.")
            spends.append(added.value * ratio.value ** (1 if form == "cost_per_added" else -1))
        names = (quoted(self.columns.title(it)) for it in ("added", form))
        self.columns.notes.remarks.append(f"The spend follows from {' and '.join(names)}.")
        return spends

    def totals(self, extra: list[float], baselines: list[float]) -> list[tuple[float, float]]:
        """Each cell's added outcome and its standard error. `baselines` may be empty."""
        units = {
            "added": [1.0] * len(extra),
            "return_on_spend": extra,
            "cost_per_added": extra,
            "relative_lift": baselines,
        }
        roles = self._error_roles()
        error_form = self._form_of(roles)
        form = next((it for it in self.forms if units[it]), self.forms[0])
        if not (units[form] and units[error_form]):
            problem = "A relative lift needs the baseline that it is a part of."
            raise self.columns.layout.lacking(["baseline"], problem)
        self._check_total(form)
        added = [_total(form, *it) for it in zip(self._filled(form), units[form], strict=True)]
        for other in self.forms:
            if other not in (form, "relative_lift"):
                self._compare(added, other, units[other])
        if roles == ("se",):
            errors = self._stated_errors(added, error_form, units[error_form])
        else:
            errors = self._interval_errors(added, error_form, units[error_form])
        return list(zip(added, errors, strict=True))

    def _error_roles(self) -> tuple[str, ...]:
        """The ends come first, because they can be checked against the estimate."""
        columns = self.columns
        has_ends = all(it in columns.layout.roles for it in INTERVAL)
        if "se" not in columns.layout.roles:
            return INTERVAL
        is_better = has_ends and any(map(columns.has, INTERVAL))
        return INTERVAL if is_better and "se" not in columns.layout.chosen else ("se",)

    def _form_of(self, roles: tuple[str, ...]) -> str:
        """The form of estimate whose unit the errors have."""
        named = {self.headings[role].form for role in roles} - {""}
        titles = some(map(self.columns.title, roles))
        if len(named) > 1:
            raise MteError(f"The columns {titles} are ends of different intervals. Give one's.")
        if named:
            # The user may have said that the estimate of that name is in another form.
            renamed = {self.headings[it].form: it for it in reversed(self.forms)}
            return renamed.get(min(named), min(named))
        if len(self.forms) > 1 and self.forms[0] not in self.columns.layout.chosen:
            first = self.columns.title(self.forms[0])
            example = quoted(f"{first} {self.columns.title(roles[0])}")
            raise MteError(
                f"Nothing says which of {some(map(self.columns.title, self.forms))} is measured by "
                f"{titles}. Add its name, as in {example}.",
                option=option(
                    "columns", Answer(first, f"it is {quoted(first)}", first), key=self.forms[0]
                ),
            )
        return self.forms[0]

    def _figures(self, role: str, form: str) -> list[Figure | None]:
        """A column in the unit of `form`. An error that states no scale has its estimate's."""
        columns = self.columns
        unit = PERCENTILE.sub(" ", columns.title(role)) if role in ERRORS else columns.title(role)
        if scale_of(unit) == 1 and form in self.forms:
            unit = columns.title(form)
        entries = [
            "" if form == "cost_per_added" and _OPEN.fullmatch(str(it)) else it
            for it in columns.entries(role)
        ]
        entries = [_TIMES.sub("", it) if isinstance(it, str) else it for it in entries]
        figures = columns.figures(role, unit, entries)
        signed = columns.in_percent(role)
        if signed and form in ("added", "cost_per_added"):
            raise columns.refusal(0, role, ", a percentage. Give the total for the cell.")
        is_bare = any(figures) and not signed and scale_of(unit) == 1
        if is_bare and form in self.forms and columns.in_percent(form):
            raise columns.refusal(0, role, ", but its estimate is a percentage. Add the % sign.")
        if form == "relative_lift" and not signed:
            self._check_relative(role, figures, in_percent=scale_of(unit) != 1)
        return figures

    def _filled(self, form: str) -> list[Figure]:
        return self.columns.filled(form, self._figures(form, form))

    def _check_total(self, form: str) -> None:
        """A small figure under a name such as "Lift" is as likely a percentage as a total."""
        columns = self.columns
        if form != "added" or self.headings[form].is_sure or form in columns.layout.chosen:
            return
        if all(abs(it.value) <= _LARGEST_RELATIVE for it in self._filled(form)):
            total = Answer(columns.title(form), "it is the total added", "It is the total added")
            raise MteError(
                columns.place(0, form),
                f" is {quoted(columns.entries(form)[0])}, which could be a total, a relative lift "
                "or a return. Write a relative lift with its % sign, and name a return 'iROAS'.",
                option=option("columns", total, key="added"),
            )

    def _check_relative(self, role: str, figures: list[Figure | None], in_percent: bool) -> None:
        """12.8 and 0.128 can both mean 12.8%, and both can mean something else."""
        columns = self.columns
        size, row = max((abs(it.value) if it else 0, row) for row, it in enumerate(figures))
        if in_percent:
            if role == "relative_lift" and 0 < size < 0.01:
                columns.notes.caution(
                    columns.place(row, role),
                    f" was read as {100 * size:.6g}%, as its name says. If it is a fraction, "
                    f"write {1e4 * size:.6g}%.",
                )
        elif size > 1:
            problem = f", which could be {size:.6g}% or {100 * size:,.6g}%. Add the % sign."
            raise columns.refusal(row, role, problem)
        elif size:
            columns.notes.caution(
                "Relative lifts without a % sign were read as fractions: 0.5 is 50%. If they are "
                "percentages, add the sign."
            )

    def _compare(self, added: list[float], form: str, units: list[float]) -> None:
        for total, figure, unit in zip(added, self._figures(form, form), units, strict=True):
            if figure and figure.value:
                implied = _total(form, figure, unit)
                rounding = 2 * figure.slack / abs(figure.value)
                if not math.isclose(implied, total, rel_tol=_AGREEMENT + rounding):
                    self.columns.notes.mismatch(
                        figure.place,
                        f" implies {in_full(implied)} added, but the table also gives "
                        f"{in_full(total)}, which was used. Check them and the spend.",
                    )

    def _stated_errors(self, added: list[float], form: str, units: list[float]) -> list[float]:
        errors = []
        for row, se in enumerate(self.columns.filled("se", self._figures("se", form))):
            if se.value <= 0:
                raise self.columns.refusal(row, "se", "; a standard error must be above 0.")
            # For a cost, the delta method: the slope of extra / cost is added² / extra.
            slope = added[row] ** 2 / units[row] if form == "cost_per_added" else units[row]
            errors.append(abs(slope) * se.value)
        return errors

    def _interval_errors(self, added: list[float], form: str, units: list[float]) -> list[float]:
        levels = stated_levels(self.columns)
        read = self._cost_ends if form == "cost_per_added" else self._ends
        ends = read(added, form, units)
        for row, (lower, upper) in enumerate(ends):
            if lower == upper:
                problem = ", as the upper end is. Give both ends with more digits."
                raise self.columns.refusal(row, "lift_lower", problem)
            self._check_middle(row, added[row], lower, upper)
        if not levels:
            caution_level(self.columns, added, ends)
        levels = levels or [USUAL_LEVEL] * len(ends)
        return [standard_error(a, b, level) for (a, b), level in zip(ends, levels, strict=True)]

    def _ends(self, added: list[float], form: str, units: list[float]) -> list[list[float]]:
        ends = [self.columns.filled(role, self._figures(role, form)) for role in INTERVAL]
        for row, (lower, upper) in enumerate(zip(*ends, strict=True)):
            if lower.value > upper.value:
                top = quoted(self.columns.entries("lift_upper")[row])
                problem = f", which is above the upper end, {top}. Correct one, or swap them."
                raise self.columns.refusal(row, "lift_lower", problem)
        return [sorted(it[row].value * unit for it in ends) for row, unit in enumerate(units)]

    def _cost_ends(self, added: list[float], form: str, units: list[float]) -> list[list[float]]:
        """Where the lift may be nothing, its cost has no upper end, or a negative one."""
        found = []
        for row, pair in enumerate(zip(*(self._figures(it, form) for it in INTERVAL), strict=True)):
            ends = sorted(_total(form, it, units[row]) for it in pair if it and it.value)
            if not ends:
                problem = ", so the interval has no end. Give at least its lower one."
                raise self.columns.refusal(row, "lift_lower", problem)
            if len(ends) == 1:
                margin = max(abs(ends[0] - added[row]), abs(added[row]))
                ends = [added[row] - margin, added[row] + margin]
                self.columns.notes.caution(
                    self.columns.place(row, INTERVAL[bool(pair[0] and pair[0].value)]),
                    " gives no cost, which was taken to mean that the ads may have added nothing: "
                    f"from {in_full(ends[0])} to {in_full(ends[1])}. Give that end if it has one.",
                )
            found.append(ends)
        return found

    def _check_middle(self, row: int, added: float, lower: float, upper: float) -> None:
        gap = abs(added - (lower + upper) / 2) / (upper - lower)
        place = self.columns.place(row, "lift_lower")
        start = (
            f" starts an interval of {in_full(lower)} to {in_full(upper)} added, but the estimate "
            f"of {in_full(added)} lies"
        )
        if gap > _ANOTHER_UNIT:
            raise MteError(place, f"{start} far outside it. Give all three in the same form.")
        if gap > 0.5:
            self.columns.notes.mismatch(place, f"{start} outside it. Check all three.")
        elif gap > _LOPSIDED:
            self.columns.notes.caution(
                place, f"{start} far from its middle. Only its width was used; check both ends."
            )


def _total(form: str, figure: Figure, unit: float) -> float:
    if form != "cost_per_added":
        return figure.value * unit
    if not figure.value:
        raise MteError(figure.place, " is 0, which no conversion costs. Give the number added.")
    return unit / figure.value
