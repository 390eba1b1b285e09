"""Which roles the names in a table of lifts claim, such as "iROAS, lower bound (95%)"."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ..tables.numbers import MARKS, parse, values_of
from ..tables.table import Table
from .matching import Claim, Vocabulary
from .names import MEANING, SCALES, meanings, meanings_in, squashed
from .roles import ERRORS, ESTIMATES, INTERVAL, LIFT_ROLES, ROLES, is_known, results_vocabulary

_WORDS = {
    "added": "incremental incrementality incr added additional extra",
    "absolute": "absolute abs",
    "lift": "lift uplift effect estimate pointestimate",
    "relative": "relative rel",
    "iroas": "iroas",
    "roas": "roas return returnonspend returnonadspend percost",
    "icpa": "icpa icac cpia cpic",
    "cpa": "cpa cac costper",
    "conversions": "action actions acquisition acquisitions order buyer buyers customer",
    "lift_lower": "lower low lo lb lcl min",
    "lift_upper": "upper high hi ub ucl max",
    "se": "se stderr stderror standarderror",
    "interval": "ci confidence credible interval bound limit end",
    "baseline": "baseline counterfactual",
    "": "metrics",
}
_MEANING = MEANING | {word: it for it, words in _WORDS.items() for word in words.split()}
_OTHERS = {
    "level": "(ci|confidence|credible|interval|confidenceinterval)?level",
    "share": "(cell|market|audience)?share(of(the)?(market|audience))?|percentof(market|audience)",
    "holdout_share": "(holdout|holdback)(share|fraction|percent|percentage)",
    "correlation": "(error)?correlation|corr|rho",
    "start": "(test|study|flight)?(start(date)?|firstday)|datestart",
    "end": "(test|study|flight)?(end(date)?|lastday)|date(end|stop)",
}
_OF_CELLS = re.compile("treatment|scenario|(spend|budget)level")
_OF_TESTS = re.compile("(channel|platform|publisher|tactic|study|test|experiment)(name)?")
# A ratio says by itself what it is a lift in.
OUTCOME_OF = {"return_on_spend": "continuous", "cost_per_added": "count"}
_SHARED = ("cell", "spend", "control_spend", "outcome_type", "simulated")
OF_LIFTS = (*_SHARED, *INTERVAL, *LIFT_ROLES)
# An interval's level, or an end's percentile: "95%", "P90", "2.5".
PERCENTILE = re.compile(r"(?i)(?:(?<![a-z])[pq]|(?-i:P))?(?<![\d.])(\d\d?(?:[.,]\d+)?)(?!\d) ?%?")


class Heading(NamedTuple):
    """What a name says of a column that describes a lift.

    `role` is one of `ESTIMATES` or `ERRORS`, or "baseline". `form` is the estimate whose unit it
    has, and `outcome` is "count" or "continuous"; either is "" where the name leaves it open. An
    estimate is not `is_sure` if it could be something else, as "Lift" and a plain "ROAS" could.
    """

    role: str = ""
    form: str = ""
    outcome: str = ""
    is_sure: bool = True


@lru_cache(maxsize=4096)
def _heading(name: str) -> Heading:
    words = meanings_in(PERCENTILE.sub(" ", name), _MEANING)
    if not (parts := words & {*ERRORS}):
        words = meanings_in(name, _MEANING)
    elif parts <= {*INTERVAL}:
        words -= {"interval"}
    outcome = "continuous" if "revenue" in words else "count" * ("conversions" in words)
    rest = words - parts - {*SCALES, "revenue", "conversions", "outcome", "count"}
    if rest - {"lift"} == {"baseline"} and not parts and "percent" not in words:
        return Heading("baseline", "", outcome)
    if "absolute" in rest:  # often a difference of rates, which is no total
        if "percent" in words:
            return Heading()
        rest = rest - {"absolute"} | {"lift"}
    is_sure = bool(rest & {"added", "iroas", "icpa"}) or squashed(name) == "returnonspend"
    if rest & {"roas", "iroas"}:
        form, outcome, rest = "return_on_spend", "continuous", rest - {"roas", "iroas", "mean"}
    elif rest & {"cpa", "icpa"} and outcome != "continuous":
        form, outcome, rest = "cost_per_added", "count", rest - {"cpa", "icpa", "mean"}
    elif "relative" in rest or (rest and "percent" in words):
        form, is_sure, rest = "relative_lift", True, rest - {"relative"}
    else:
        form = "added" * bool("added" in rest or (rest and not parts))
    if rest - {"added", "lift"} or len(parts) > 1:
        return Heading()
    return Heading(min(parts, default=form), form, outcome, is_sure)


def headings_of(table: Table) -> list[Heading]:
    """Each column's heading, with what the entries settle where the name does not."""
    found = [
        Heading("relative_lift", "relative_lift", it.outcome)
        if it.role == "added" and has_percentages(table, i) and "abs" not in table.titles[i].lower()
        else it
        for i, it in enumerate(map(_heading, table.titles))
    ]
    bare = {it.role: i for i, it in enumerate(found) if it.role in INTERVAL and not it.form}
    estimates = [i for i, it in enumerate(found) if it.role in ESTIMATES]
    inside = [found[i] for i in estimates if len(bare) == 2 and _lies_in(table, i, *bare.values())]
    for role, i in bare.items() if len(inside) == 1 else ():
        found[i] = inside[0]._replace(role=role)
    return found


def has_percentages(table: Table, column: int) -> bool:
    """Whether any entry of a column has a % sign."""
    numbers = (parse(value, mark) for value in set(table.column(column)) for mark in MARKS)
    return any(number and number.percent for number in numbers)


def _lies_in(table: Table, column: int, *ends: int) -> bool:
    def holds(mark: str) -> bool:
        rows = zip(*(values_of(table.column(i), mark) for i in (column, *ends)), strict=True)
        known = [[it for it in row if it is not None] for row in rows if None not in row]
        return bool(known) and all(min(row[1:]) <= row[0] <= max(row[1:]) for row in known)

    return any(map(holds, MARKS))


def names_cells(name: str) -> bool:
    """Whether a column's name says that its rows are the cells of one test."""
    words = meanings(name)
    is_cell = bool(words & {"cell", "group"}) and words <= {"cell", "group", "test", "name", "id"}
    return is_cell or bool(_OF_CELLS.fullmatch(squashed(name)))


def names_tests(name: str) -> bool:
    """Whether a column's name says that its rows are separate tests or channels."""
    return bool(_OF_TESTS.fullmatch(squashed(name).removesuffix("id")))


def is_known_of_lifts(name: str) -> bool:
    """Whether a name could head a column of a table of lifts."""
    if squashed(name) in ("low", "high", "lo", "hi", "min", "max"):  # as likely a cell's name
        return False
    return is_known(name) or bool(_heading(name).role or _other_role(name) or names_tests(name))


def _other_role(name: str) -> str:
    fits = (
        it for it, names in _OTHERS.items() if re.fullmatch(f"({names})(percent)?", squashed(name))
    )
    return next(fits, "")


def _outcome(headings: Sequence[Heading], asked: str | None, chosen: Mapping[str, int]) -> str:
    """Which outcome is read: the one that was asked for, or else one that has an interval."""
    given = [OUTCOME_OF.get(role) or headings[i].outcome for role, i in chosen.items()]
    stated = sorted({it.outcome for it in headings if it.role in ESTIMATES}, reverse=True)
    if asked and {"", wanted := asked.replace("binary", "count")} & {*stated}:
        return wanted
    measured = [it for it in stated if any(h.role in ERRORS and h.outcome == it for h in headings)]
    return next(filter(None, [*given, *measured, *stated]), "")


def lifts_vocabulary(table: Table, asked: str | None, chosen: Mapping[str, int]) -> Vocabulary:
    """How this table's columns are known as lifts, given the outcome and roles that were asked."""
    headings = headings_of(table)
    outcome = _outcome(headings, asked, chosen)
    sure = {it.role for it in headings if it.role in ESTIMATES and it.is_sure}
    has_better = any(it.role in ERRORS and it.form in sure for it in headings)

    def claim(title: str, heading: Heading, of_counts: Claim) -> Claim:
        if heading.role:
            # A ratio that does not say that it is incremental may credit ads with every sale.
            is_doubtful = heading.role in ESTIMATES and not heading.is_sure
            if (is_doubtful and (heading.role != "added" or has_better)) or (
                outcome and heading.outcome not in ("", outcome)
            ):
                return Claim()
            directness = [*ESTIMATES, ""].index(heading.form)
            return Claim(2 * directness + (not heading.is_sure), [heading.role])
        if role := title if title in LIFT_ROLES else _other_role(title):
            return Claim(0, [role])
        if names_cells(title):
            return Claim(of_counts.vagueness if "cell" in of_counts.roles else 2, ["cell"])
        if names_tests(title) or "cell" in of_counts.roles:
            return Claim(len(ROLES) + of_counts.vagueness, ["cell"])
        return Claim(of_counts.vagueness, [it for it in of_counts.roles if it in _SHARED])

    def claims(titles: Sequence[str], given: Collection[str]) -> list[Claim]:
        return list(map(claim, titles, headings, results_vocabulary(None).claims(titles, given)))

    return Vocabulary(ROLES, claims)
