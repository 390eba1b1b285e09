"""The roles that a column of results can have, and which of them its name claims."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import lru_cache, partial

from ..tables.numbers import CURRENCY_CODES
from .matching import Claim, Role, Vocabulary
from .names import LEVEL, SCALES, meanings, squashed, tokens_of

PARTS = ("control", "test", "exposed", "unexposed", "control_exposed", "control_unexposed")
_KINDS = {
    "users": "people",
    "conversions": "count",
    "rate": "ratio",
    "mean": "ratio",
    "sd": "ratio",
}
MEASURES = tuple(_KINDS)
_SIZES = (
    "Group sizes are in the lift study's own results, often as its population, and not in a "
    "delivery report. If the export lacks them, ask the platform."
)
_RESULTS = "The lift study's own results have them, for the test group and the holdout."

# The forms in which a table can state what a cell added, the most direct first.
ESTIMATES = ("added", "return_on_spend", "cost_per_added", "relative_lift")
INTERVAL = ("lift_lower", "lift_upper")
ERRORS = (*INTERVAL, "se")
BUYERS = ("buyers", "test_buyers", "control_buyers")
# Beside counts of people, these only bear on how sure the results are.
OF_NOISE = (*INTERVAL, "lift_margin", "p_value", *BUYERS)
# Only a table of lifts has these.
LIFT_ROLES = {
    **dict.fromkeys((*ESTIMATES, "se"), Role("signed")),
    "baseline": Role("amount", source="It is what the cell would have done without ads."),
    **dict.fromkeys(("level", "share", "holdout_share"), Role("ratio")),
    "correlation": Role("signed"),
    **dict.fromkeys(("start", "end"), Role("setting")),
}
ROLES = {
    **dict.fromkeys(("segment", "cell", "dose"), Role("label")),
    "eligible": Role("flag", source="It says who was assigned to test and who to the holdout."),
    **dict.fromkeys(("holdout", "exposed", "ghost"), Role("flag")),
    **{f"{part}_{name}": Role(kind) for part in PARTS for name, kind in _KINDS.items()},
    **{name: Role(kind) for name, kind in _KINDS.items()},
    "users": Role("people", source=_SIZES),
    "test_users": Role("people", source=_SIZES, peer="control_users"),
    "control_users": Role("people", source=_SIZES, peer="test_users"),
    "exposed_users": Role(
        "people",
        ("test_users", "users"),
        "It is the Reach in the platform's delivery report, for each cell's campaigns over the "
        "test's dates.",
    ),
    "control_exposed_users": Role("people", ("control_users",)),
    "conversions": Role("count", ("users",), _RESULTS),
    "test_conversions": Role("count", ("test_users",), _RESULTS, peer="control_conversions"),
    "control_conversions": Role("count", ("control_users",), _RESULTS, peer="test_conversions"),
    "exposed_conversions": Role("count", ("test_conversions",)),
    "reach": Role("ratio"),
    "control_conversions_scaled": Role("count"),
    "spend": Role("money", source="It is all that the cell spent in the test.", per_cell=True),
    "control_spend": Role("money", per_cell=True),
    "planned_test_share": Role("ratio", per_cell=True),
    **dict.fromkeys(("impressions", "control_impressions"), Role("amount", per_cell=True)),
    "frequency": Role("ratio", per_cell=True),
    **dict.fromkeys(INTERVAL, Role("signed", per_cell=True)),
    "lift_margin": Role("signed", per_cell=True),
    "p_value": Role("ratio", per_cell=True),
    **dict.fromkeys(BUYERS, Role("count", per_cell=True)),
    "planned_share": Role("ratio", per_cell=True),
    "outcome": Role("outcome", source="It is each person's result: 0 or 1, a count or an amount."),
    "before": Role("outcome"),
    **dict.fromkeys(("region", "date", "adjustment"), Role("setting")),
    **dict.fromkeys(("outcome_type", "holdout_type", "simulated", "totals_only"), Role("setting")),
    **LIFT_ROLES,
}
LABELS = tuple(name for name, role in ROLES.items() if role.kind in ("label", "flag"))
FIGURES = tuple(
    name for name, role in ROLES.items() if role.kind not in ("label", "flag", "outcome", "setting")
)
# The figures of a group that the role itself names, as in a table with a row for each cell.
WIDE = tuple(it for it in FIGURES if it.startswith(PARTS) and not ROLES[it].per_cell)

_EXACT = {
    frozenset(words.split()): role
    for role, names in {
        "cell": "cell, cell name, test cell, test cell name",
        "segment": "segment, segment name, audience segment, users segment",
        "spend": "spend, test spend, cell spend",
        "control_spend": "control spend, control group spend",
        "control_impressions": "control impressions, control group impressions",
        "planned_test_share": "planned test share, planned test",
        "reach": "reach, reach rate, reach share, exposed share, exposed users share, test reach",
        "exposed_users": "reach users, reach count",
        "control_conversions_scaled": "control conversions scaled",
        "impressions": "impressions, test impressions, cell impressions, impressions count",
        "frequency": "frequency, mean frequency, test frequency, test mean frequency",
        "outcome": "outcome",
        "holdout_type": "control type",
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
        "ghost": "ghost",
        "ghost exposed": "ghost",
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
# "Ads" means nothing beside another word, but these names count them.
_ADS = re.compile(
    r"(total|n|num|numberof)?(ads|adsseen|adsshown|adsserved|(ad)?exposures|adviews)|"
    r"(ad|exposure)count|impressions(served|delivered|seen)"
)
_ADS_EACH = re.compile(r"(avg|average|mean)?(ads|impressions)per(person|user)reached")
# Roles that are known by their whole name, without its spaces.
_WHOLE_NAMES = {
    "p_value": r"p|(raw|frequentist)?pval(ue)?",
    "lift_margin": r"(\d\d(percent)?)?(lift|delta|ci|confidenceinterval)?"
    r"(marginoferror|moe|halfwidth)(\d\d(percent)?)?|(ci|confidenceinterval)delta|"
    r"(lift|delta)(se|stderr|stderror|standarderror)",
    "planned_share": r"planned(audience)?share",
    "dose": r"assigneddose",
    "before": r"before",
    "adjustment": r"adjustederror",
}
_ENDS = dict.fromkeys(("lower", "low", "lo", "lb", "lcl"), "lift_lower")
_ENDS |= dict.fromkeys(("upper", "high", "hi", "ub", "ucl"), "lift_upper")
_AS_COUNTS = {"buyers", "conversions"}
_OF_INTERVALS = {
    *("incremental", "added", "lift", "uplift", "absolute", "abs", "relative", "rel", "percent"),
    *("ci", "confidence", "credible", "interval", "bound", "limit", *CURRENCY_CODES.split()),
}


def _figure(words: frozenset[str]) -> str | None:
    """The role of a name such as "holdout conversion rate"."""
    sides = [side for side in ("exposed", "unexposed") if side in words]
    arms = words & {"control", "test", "treated"}
    rest = words - arms - set(sides) - ({"group"} if sides or arms else set())
    if len(sides) > 1 or len(arms) > 1:
        return None
    part = "_".join(["control"] * ("control" in arms) + sides) or "test" * bool(arms)
    for measure, needs, allows in (
        ("sd", {"sd", "se"}, {"revenue", "outcome", "conversions", "rate"}),
        ("mean", {"mean"}, {"revenue", "outcome", "conversions", "rate"}),
        ("rate", {"rate", "cvr"}, {"conversions"}),
        ("conversions", {"conversions"}, {"users", "count"}),
        ("users", {"users", "count"}, {"audience"} if part else set()),
    ):
        if rest & needs and rest <= needs | allows:
            return f"{part}_{measure}".lstrip("_")
    return f"{part}_mean".lstrip("_") if rest == {"revenue", "rate"} else None


def _revenue_total(words: frozenset[str]) -> str | None:
    """The role of a name such as "control revenue", if revenue is the outcome."""
    if "revenue" not in words or words & {"mean", "sd", "rate", "conversions", "percent"}:
        return None
    words = words - {"revenue", *SCALES} | {"conversions"}
    role = _EXACT.get(words) or _figure(words)
    return role if role != "conversions" else None


def _interval_end(name: str, family: str) -> Claim:
    """The claim of a name such as "Incremental conversions, lower bound (90%)"."""
    tokens = [token for token in tokens_of(name) if not LEVEL.fullmatch(token)]
    ends = [_ENDS[token] for token in tokens if token in _ENDS]
    rest = [token for token in tokens if token not in _ENDS and token not in _OF_INTERVALS]
    if len(ends) != 1 or (rest and meanings(" ".join(rest)) != {family}):
        return Claim()
    # Of several intervals, the one that names the outcome and is not relative is the surest.
    return Claim(2 * (not rest) + bool({"relative", "rel"} & set(tokens)), ends)


def _claim(name: str, wide: bool = False) -> Claim:
    words = meanings(name)
    relative = words & {"percent", "permille"}
    words = words - set(SCALES)
    if named := [it for it, names in _WHOLE_NAMES.items() if re.fullmatch(names, squashed(name))]:
        return Claim(0, named)
    if squashed(name) in ("target", "responded", "bought"):
        return Claim(1, ["outcome"])
    if _ADS.fullmatch(squashed(name)):
        return Claim(1, ["impressions"])
    if _ADS_EACH.fullmatch(squashed(name)):
        return Claim(1, ["frequency"])
    if squashed(name) == "exposurerate" or (relative and words - {"users"} == {"exposed"}):
        return Claim(0, ["reach"])
    if words in _EXACT:
        role = _EXACT[words]
        raw = "scaled" in words and "raw" in tokens_of(name)  # the adjusted control comes first
        return Claim(int(raw), [role] * (not relative or role in ("reach", "planned_test_share")))
    if relative:
        rate = _figure(words | {"rate"}) if words & {"conversions", "rate", "cvr"} else None
        return Claim(0, [rate] if rate else [])
    if figure := _figure(words):
        return Claim(0, [figure])
    if "ghost" in words and (roles := _ghost_figures(words, wide)):
        return Claim(1, roles)
    if "buyers" in words:
        figure = _figure(words - {"buyers"} | {"conversions"})
        figure = _EXACT.get(words - {"buyers"} | {"conversions"}, figure)
        return Claim(1, [figure] if figure else [])
    if wide and words and (figure := _figure(words | {"users"})) and figure != "users":
        return Claim(1, [figure])
    flag = {"test": "eligible", "control": "holdout", "exposed": "exposed"}
    if len(words) == 1 and (role := flag.get(min(words), "")):
        return Claim(int(squashed(name) != role), [role])
    if words in _VAGUE:
        return Claim(2 + list(_VAGUE).index(words), _VAGUE[words])
    return Claim()


def _ghost_figures(words: frozenset[str], wide: bool) -> list[str]:
    """A "PSA" or "ghost" group is the whole holdout, unless other columns give that."""
    sides: list[set[str]] = [set()] * ("control" not in words) + [{"exposed"}]
    for measure in (set(), {"users"})[: 1 + wide]:
        found = [_figure(words - {"ghost"} | {"control"} | side | measure) for side in sides]
        if any(found):
            return [role for role in dict.fromkeys(found) if role]
    return []


@lru_cache(maxsize=4096)
def is_known(name: str) -> bool:
    """Whether a name could head a column of results."""
    return bool(_claim(name).roles or _revenue_total(meanings(name)))


def _family(titles: Sequence[str], figures: Collection[str], outcome: str | None) -> str:
    """Which of the table's outcomes is read: its "conversions", its "buyers" or its "revenue"."""
    words = [meanings(title) for title in titles]
    counted = [it for title, it in zip(titles, words, strict=True) if _claim(title).roles]
    has = {name: any(name in it for it in counted) for name in ("conversions", "buyers")}
    # Beside an sd, "test revenue" may be a mean as well as a total.
    totals = any(map(_revenue_total, words)) and not any(role.endswith("sd") for role in figures)
    rates = any(role.endswith(("rate", "mean", "conversions")) for role in figures)
    if totals and (outcome == "continuous" or not (outcome or rates)):
        return "revenue"
    if outcome == "continuous" or (
        any(it.endswith("mean") for it in figures) and not any(has.values())
    ):
        return "means"
    return (
        "buyers"
        if has["buyers"] and (outcome == "binary" or not has["conversions"])
        else "conversions"
    )


def _claims(outcome: str | None, titles: Sequence[str], given: Collection[str]) -> list[Claim]:
    errors = [title for title in titles if "se" in meanings(title)]
    figures = {it for title in titles if title not in errors for it in _claim(title).roles[:1]}
    figures |= set(given)
    # A standard error stands in for an sd beside a mean. Any other is the lift's.
    measures = {role.rpartition("_")[2] for role in figures}
    stands_in = "mean" in measures and "sd" not in measures
    wide = not figures.isdisjoint(WIDE)
    wide &= not {"users", "conversions"} <= figures or "exposed_conversions" in figures
    family = _family(titles, figures, outcome)

    def claim(title: str) -> Claim:
        if family == "means":  # beside a mean, "units" are those who were assigned
            title = re.sub(r"(?i)(?<=[ _])units$", "users", title)
        found, words = _claim(title, wide), meanings(title)
        if title in errors and not stands_in:
            return Claim(1, ["lift_margin"] * (words == {"se"}))
        if "buyers" in words and family != "buyers" and (count := _figure(words ^ _AS_COUNTS)):
            role = count.replace("conversions", "buyers")
            return Claim(0, [role] * (role in BUYERS))
        if family == "revenue" and (total := _revenue_total(words)):
            return Claim(0, [total])
        if family == "revenue" and any(
            role.endswith(("conversions", "scaled", "rate")) for role in found.roles
        ):
            return Claim()
        if family == "buyers" and "buyers" in words and found.roles:
            return Claim(-1, found.roles)
        return found if found.roles else _interval_end(title, family.replace("means", "revenue"))

    return list(map(claim, titles))


def results_vocabulary(outcome: str | None) -> Vocabulary:
    """How columns of results are known, when the user has asked for this `outcome`."""
    return Vocabulary(ROLES, partial(_claims, outcome))
