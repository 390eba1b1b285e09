"""What a column's name says that it holds.

A name counts only when every word of it is known, so "cost per conversion" is neither a spend
nor a number of conversions.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from ...core.errors import MteError, check_choice
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import CURRENCY_CODES

Columns = Mapping[str, str | None]

PARTS = ("control", "test", "exposed", "unexposed", "control_exposed", "control_unexposed")
MEASURES = ("users", "conversions", "rate", "mean", "sd")
LABELS = ("segment", "cell", "eligible", "holdout", "exposed")
SETTINGS = ("outcome_type", "simulated", "totals_only")
FIGURES = (
    *(f"{part}_{measure}" for part in PARTS for measure in MEASURES),
    *MEASURES,
    *("reach", "control_conversions_scaled", "spend", "planned_test_share"),
)
ROLES = (*LABELS, *FIGURES, "outcome", *SETTINGS)

_WORDS = {
    "control": "control controls ctrl ctl holdout holdouts heldout holdback",
    "test": "test tested treatment treat trt eligible",
    "treated": "treated",
    "assigned": "assigned assignment eligibility",
    "exposed": "exposed reached exposure sawad sawads",
    "unexposed": "unexposed notexposed nonexposed unreached notreached",
    "reach": "reach",
    "users": "users user people persons person population pop individuals participants "
    "accounts customers visitors members subjects samplesize",
    "count": "n num number no count counts size",
    "conversions": "conversions conversion conv convs converted converters purchases purchase "
    "purchased orders successes signups installs leads events",
    "buyers": "buyers purchasers",
    "rate": "rate rates peruser perperson percapita",
    "cvr": "cvr cr",
    "percent": "percent percentage pct",
    "share": "share fraction proportion",
    "mean": "mean average avg",
    "sd": "sd std stdev stddev standarddeviation stddeviation",
    "revenue": "revenue sales value",
    "outcome": "outcome y response",
    "spend": "spend spent spending cost costs amountspent mediaspend mediacost investment",
    "budget": "budget",
    "cell": "cell cells",
    "group": "group arm variant condition bucket variation",
    "campaign": "campaign adset metric measure field variable",
    "name": "name label",
    "id": "id",
    "segment": "segment segments stratum strata subgroup",
    "region": "region district market country geo",
    "audience": "audience universe",
    "planned": "planned plan",
    "forecast": "forecast forecasted ontarget target expected predicted",
    "scaled": "scaled",
    "type": "type kind",
    "simulated": "simulated",
    "totalsonly": "totalsonly",
    "thousands": "k thousands thousand 000 000s 1000s",
    "millions": "m mn mio millions million",
    "cents": "cents",
    "micros": "micros",
    "permille": "per1000 perthousand permille",
    "": "of in the is was who total raw ad ads flag unique actual estimated " + CURRENCY_CODES,
}
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_SCALES = {"thousands": 1e3, "millions": 1e6, "cents": 1e-2, "micros": 1e-6}
_SCALES |= {"percent": 1e-2, "permille": 1e-3}
_SIGNS = {"usd": "$", "dollars": "$", "gbp": "£", "pounds": "£"}
_SIGNS |= dict.fromkeys(("eur", "euro", "euros"), "€")
_EXACT = {
    frozenset(words.split()): role
    for role, names in {
        "cell": "cell, cell name, test cell, test cell name",
        "segment": "segment, segment name, audience segment, users segment",
        "spend": "spend, test spend, cell spend",
        "planned_test_share": "planned test share, planned test",
        "reach": "reach, reach rate, reach share, exposed share, exposed users share, test reach",
        "exposed_users": "reach users, reach count",
        "control_conversions_scaled": "control conversions scaled",
        "outcome": "outcome",
        "outcome_type": "outcome type",
        "simulated": "simulated",
        "totals_only": "totalsonly",
    }.items()
    for words in names.split(", ")
}
# Names that take the first of these roles that no clearer name has taken, in this order.
_VAGUE = {
    frozenset(words.split()): roles.split()
    for words, roles in {
        "cell id": "cell",
        "cell count": "cell",
        "segment id": "segment",
        "assigned": "eligible",
        "test control": "eligible",
        "test group": "eligible cell",
        "treated": "eligible exposed",
        "group": "cell eligible",
        "group name": "cell eligible",
        "group type": "eligible",
        "name": "cell",
        "campaign": "cell",
        "campaign name": "cell",
        "region": "segment",
        "region name": "segment",
        "budget": "spend",
        "revenue": "outcome",
    }.items()
}
# Words of columns that reports often carry, and that cannot be a group's size, outcome or
# assignment. One such word is not enough: "variant id" and "lift control users" can be.
_HARMLESS = re.compile(
    r"id|uid|uuid|userid|personid|index|unnamed|row|date|day|time|timestamp|start|end|notes?|"
    r"comments?|remarks?|impressions|clicks|frequency|cpm|cpc|cpa|ctr|roas|roi|lift|uplift|"
    r"incremental|p|confidence|lower|upper|planned|currency|budget|spend|cost|per"
)
_NEUTRAL = re.compile(r"\d+|bound|interval|first|last|relative|absolute|click|impression")
_NEUTRAL_MEANINGS = {
    *("", "users", "count", "conversions", "buyers", "rate", "share", "mean", "revenue"),
    *_SCALES,
}
# These say what a column is, whatever else its name says.
_ALWAYS_HARMLESS = re.compile(
    r"^planned |\bcost per\b|\b(date|time|timestamp|notes?|comments?|remarks?|impressions|clicks)$"
)


def _tokens(name: str) -> list[str]:
    name = re.sub(r"[¹²³⁰-⁹]|\[\d\]|\((?:0/1|1/0|y/n|yes/no)\)", "", name[:200])
    name = name.replace("%", " percent ").replace("‰", " permille ").replace("#", " number ")
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", name))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"[\u0300-\u036f]", "", name).casefold())


@lru_cache(maxsize=4096)
def meanings(name: str) -> frozenset[str]:
    """What the words of a name mean, in any case and spacing; empty if one is unknown."""
    tokens = _tokens(name)
    text = "".join(tokens)
    edges = {len("".join(tokens[:i])) for i in range(len(tokens) + 1)}
    found: dict[int, frozenset[str]] = {0: frozenset()}
    for stop in range(1, len(text) + 1):
        for start in sorted(found):
            word = text[start:stop]
            # Very short words must stand alone, or they would turn up inside any name.
            if word in _MEANING and (len(word) > 3 or {start, stop} <= edges or word[-1:] == "d"):
                found[stop] = found[start] | {_MEANING[word]}
                break
    return found.get(len(text), frozenset()) - {""}


def scale_of(name: str) -> float:
    """The factor that a name such as "Spend (thousands)" or "Rate (%)" puts on its column."""
    words = meanings(name) or {_MEANING.get(token) for token in _tokens(name)}
    return next((scale for word, scale in _SCALES.items() if word in words), 1.0)


def currency_in(name: str) -> str:
    """The currency that a name such as "Spend (GBP)" or "Cost in €" states, or ""."""
    signs = [mark for mark in name if unicodedata.category(mark) == "Sc" and mark != "¢"]
    codes = [token for token in _tokens(name) if token in CURRENCY_CODES.split()]
    return _SIGNS.get(codes[0], codes[0]) if codes else "".join(signs[:1])


def is_harmless(name: str) -> bool:
    """Whether a column that is not used is known to hold nothing that an experiment needs."""
    tokens = _tokens(name)
    others = [token for token in tokens if not _HARMLESS.fullmatch(token)]
    return bool(_ALWAYS_HARMLESS.search(" ".join(tokens))) or (
        len(others) < len(tokens)
        and all(_NEUTRAL.fullmatch(t) or _MEANING.get(t) in _NEUTRAL_MEANINGS for t in others)
    )


def is_person_id(name: str) -> bool:
    """Whether a column is named as one that tells people apart."""
    return meanings(name) - {"users"} == {"id"} or squashed(name) in ("uid", "uuid")


def squashed(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return "".join(_tokens(name))


def _figure(words: frozenset[str]) -> str | None:
    """The role of a name such as "holdout conversion rate"."""
    sides = [side for side in ("exposed", "unexposed") if side in words]
    arms = words & {"control", "test", "treated"}
    rest = words - arms - set(sides) - ({"group"} if sides or arms else set())
    if len(sides) > 1 or len(arms) > 1:
        return None
    part = "_".join(["control"] * ("control" in arms) + sides) or "test" * bool(arms)
    for measure, needs, allows in (
        ("sd", {"sd"}, {"revenue", "outcome", "conversions", "rate"}),
        ("mean", {"mean"}, {"revenue", "outcome", "conversions", "rate"}),
        ("rate", {"rate", "cvr"}, {"conversions"}),
        ("conversions", {"conversions"}, {"users", "count"}),
        ("users", {"users", "count"}, {"audience"} if part else set()),
    ):
        if rest & needs and rest <= needs | allows:
            return f"{part}_{measure}".lstrip("_")
    return f"{part}_mean".lstrip("_") if rest == {"revenue", "rate"} else None


def _claim(name: str, wide: bool) -> tuple[int, list[str]]:
    """How vague a name is, from 0, and the roles that it could have."""
    words = meanings(name)
    relative = words & {"percent", "permille"}
    words = words - set(_SCALES)
    if squashed(name) == "exposurerate" or (relative and words - {"users"} == {"exposed"}):
        return 0, ["reach"]
    if words in _EXACT:
        role = _EXACT[words]
        if role == "reach":
            return 0, [role]
        return 0, [role] * (not relative or role == "planned_test_share")
    if relative:
        rate = _figure(words | {"rate"}) if words & {"conversions", "rate", "cvr"} else None
        return 0, [rate] if rate else []
    if figure := _figure(words):
        return 0, [figure]
    if "buyers" in words:
        figure = _figure(words - {"buyers"} | {"conversions"})
        figure = _EXACT.get(words - {"buyers"} | {"conversions"}, figure)
        return 1, [figure] if figure else []
    if wide and words and (figure := _figure(words | {"users"})) and figure != "users":
        return 1, [figure]
    flag = {"test": "eligible", "control": "holdout", "exposed": "exposed"}
    if len(words) == 1 and (role := flag.get(min(words), "")):
        return int(squashed(name) != role), [role]
    if words in _VAGUE:
        return 2 + list(_VAGUE).index(words), _VAGUE[words]
    return 0, []


@lru_cache(maxsize=4096)
def is_known(name: str) -> bool:
    """Whether a name could head a column of results."""
    return bool(_claim(name, False)[1])


def chosen_columns(
    names: Sequence[str], columns: Columns | None, roles: Sequence[str]
) -> dict[str, int | None]:
    """The position of each column that the user named, or None where they said there is none."""
    chosen: dict[str, int | None] = {}
    for role, name in (columns or {}).items():
        if name in roles and (role not in roles or (role in names and name not in names)):
            role, name = str(name), role  # written as for DataFrame.rename
        check_choice("A key of columns", role, roles)
        if name is None:
            chosen[role] = None
            continue
        matches = [i for i, other in enumerate(names) if other == str(name)] or [
            i for i, other in enumerate(names) if squashed(other) == squashed(str(name))
        ]
        if len(matches) != 1:
            raise MteError(
                f"columns gives {quoted(name)} for {role}, but the table has "
                f"{len(matches) or 'no'} columns of that name. Its columns are {some(names)}."
            )
        if matches[0] in chosen.values():
            raise MteError(f"columns uses {quoted(name)} twice. Give each column one role.")
        chosen[role] = matches[0]
    return chosen


def is_meta(names: Sequence[str]) -> bool:
    """Whether these are the fields of Meta's lift results."""
    return any({"control", "scaled"} <= meanings(name) for name in names) or (
        {"populationtest", "populationreached"} <= set(map(squashed, names))
    )


def assign_roles(
    names: Sequence[str], chosen: Mapping[str, int | None], outcome: str | None, notes: Notes
) -> tuple[dict[str, int], list[tuple[str, int]]]:
    """The position of each role's column, and the columns that claim a role just as well."""
    figures = {role for name in names for role in _claim(name, False)[1]} | set(chosen)
    wide = any(role.startswith(PARTS) for role in figures & set(FIGURES))
    wide &= not {"users", "conversions"} <= figures or "exposed_conversions" in figures
    claims = []
    for i, name in enumerate(names):
        rank, roles = _claim(name, wide)
        if i in chosen.values() or not roles:
            continue
        if "unexposed" in meanings(name) and is_meta(names):
            notes.remarks.append(
                f"{quoted(name)} is not used: it is Meta's estimate of the reached without ads, "
                "not the people who saw none."
            )
            continue
        if "buyers" in meanings(name) and outcome == "binary":
            rank = -1
        claims.append((rank, i, roles))
    taken, ranks, rivals = dict(chosen), {}, []
    for rank, i, roles in sorted(claims):
        role = next((role for role in roles if role not in taken), None)
        if role is not None:
            taken[role], ranks[role] = i, rank
        elif ranks.get(roles[0]) == rank and len(roles) == 1:
            rivals.append((roles[0], i))
    return {role: i for role, i in taken.items() if i is not None}, rivals
