"""Which layout a table's columns make. This is the one place that tells a log from a summary."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

from ...core.errors import MteError
from ...core.experiment.results import MAX_CELLS, OUTCOMES
from ...core.remedies import Answer, Place, option
from ..tables.grid import Entry, text_of
from ..tables.notes import quoted, some
from ..tables.numbers import MARKS, is_missing, is_number, values_of
from ..tables.table import Table
from .assigned import find_assignment
from .flags import arm_named, is_flag, names_ghosts, side_named, truth_of
from .holdouts import HOLDOUTS
from .lift_names import (
    OF_LIFTS,
    OUTCOME_OF,
    headings_of,
    lifts_vocabulary,
    names_cells,
)
from .matching import Match, match
from .names import could_assign, is_person_id, meanings, names_times
from .options import Options
from .regional import NOT_REGIONS, possible_regions, regional
from .roles import (
    ERRORS,
    ESTIMATES,
    INTERVAL,
    LABELS,
    LIFT_ROLES,
    MEASURES,
    OF_NOISE,
    WIDE,
    is_known,
    results_vocabulary,
)
from .rows import is_total

# More rows than a summary has, without segments.
_LONG = 4 * MAX_CELLS
_WIDE = "cell, control_users, control_conversions, test_users, test_conversions, exposed_users"
_LIFTS = "spend, added, lift_lower, lift_upper"
_OWN = ("outcome", "before")  # of one person
_SETTINGS = {"outcome_type": OUTCOMES, "holdout_type": HOLDOUTS}


@dataclass(frozen=True)
class Layout(Match):
    """A table of results. Its `kind` is "wide", "long", "log", "lifts", "panel" or "" for none.

    For a log or a panel on disk or in a frame, `table` is only its start.
    """

    kind: str
    options: Options

    @property
    def ghosts_named(self) -> bool:
        """Whether a holdout's column, or an arm's label, speaks of ghost or charity ads."""
        table = self.table
        labels = [i for role, i in self.roles.items() if role in LABELS and role != "segment"]
        words = {value for i in labels for value in table.column(i) if self.kind != "wide"}
        words |= {table.titles[i] for role, i in self.roles.items() if role.startswith("control")}
        return "ghost" in self.roles or any(map(names_ghosts, words))

    @property
    def has_arms(self) -> bool:
        """Whether something tells the test arm from a holdout, in a long table or a log."""
        cells = set(self.table.column(self.roles["cell"])) if "cell" in self.roles else ()
        named = set(map(arm_named, cells))  # a sorted log may start with only its test arm
        is_told = "cell" in self.roles and bool(self.options.controls)
        has_column = bool(self.roles.keys() & {"eligible", "holdout", "dose"})
        return has_column or is_told or False in named or named == {True}


def layout_of(table: Table, options: Options) -> Layout:
    """The layout that a table's names and entries give, with the user's `columns`."""
    counts = _layout_of_counts(table, options)
    chosen = {role: i for role, i in counts.chosen.items() if i is not None}
    is_asked = not chosen.keys().isdisjoint(ESTIMATES)
    panel = None
    if not is_asked and (found := regional(counts, counts.kind, options)):
        panel = Layout(**vars(found), kind="panel", options=options)
    if not is_asked and _counts_people(counts):
        return panel or counts
    lifts = _layout_of_lifts(table, options, chosen)
    has_estimate, has_error = (lifts.roles.keys() & {*it} for it in (ESTIMATES, ERRORS))
    could_be_counts = panel or counts.kind or len(table.rows) > _LONG
    is_stated = (has_estimate and has_error) if could_be_counts else (has_estimate or has_error)
    return lifts if is_asked or is_stated else panel or counts


def _counts_people(layout: Layout) -> bool:
    """Whether a table has its groups' sizes. Any lifts beside them are then worked out afresh."""
    roles = layout.roles.keys()
    if layout.kind == "long":
        return bool(roles & {*outcome_roles(""), "eligible", "holdout", "exposed"})
    return layout.kind == "log" or bool(roles & {"test_users", "control_users", "unexposed_users"})


def _layout_of_lifts(table: Table, options: Options, chosen: Mapping[str, int]) -> Layout:
    found = match(table, lifts_vocabulary(table, options.outcome, chosen), options.columns)
    roles = {role: i for role, i in found.roles.items() if role in OF_LIFTS}
    cells = {row[roles["cell"]] for row in table.rows if "cell" in roles and not is_total(row)}
    # Several campaigns or channels are more probably separate tests than cells.
    if len(cells) > 1 and "cell" not in chosen and not names_cells(table.titles[roles["cell"]]):
        del roles["cell"]
    for role in {"level", "share"} & roles.keys() - chosen.keys():
        if not any(map(is_number, table.column(roles[role]))):
            del roles[role]
    rivals = [(role, i) for role, i in found.rivals if role in roles and role != "cell"]
    return Layout(table, found.known, roles, found.chosen, rivals, "lifts", options)


def _layout_of_counts(table: Table, options: Options) -> Layout:
    found = match(table, results_vocabulary(options.outcome), options.columns)
    roles, rivals = found.roles, found.rivals
    _revise_by_entries(found)
    find_assignment(found, options.controls, options.unit_cost is not None)
    if any(role.startswith(("control_", "test_")) for role in roles if role in WIDE):
        kind, spare = "wide", {*MEASURES, "eligible", "holdout", "exposed", "ghost", *_OWN}
        if "cell" not in roles.keys() | found.absent:
            for i in found.unused:
                if not table.titles[i] and i < min(roles.values()) and any(table.column(i)):
                    roles["cell"] = i
    elif "users" in roles:
        kind, spare = "long", {*_OWN}
    elif _is_log(found):
        kind = "log"
        vague = "outcome" in roles.keys() - found.chosen and "revenue" in meanings(
            table.titles[roles["outcome"]]
        )
        if "conversions" in roles and (
            "outcome" not in roles or (vague and options.outcome != "continuous")
        ):
            roles["outcome"] = roles["conversions"]
            rivals = [("outcome", i) for role, i in rivals if role == "conversions"] + [
                rival for rival in rivals if rival[0] not in ("outcome", "conversions")
            ]
        if "frequency" in roles:  # one person's frequency is their impressions
            roles.setdefault("impressions", roles["frequency"])
        # In a log, "spend" could be the advertiser's or the customer's: only the user can say.
        spare = set(roles) - {*LABELS, *_OWN, "impressions"} - ({"spend"} & found.chosen.keys())
    else:
        kind, spare = "", set()
    # Results can do without these, so two columns for one of them are no reason to stop.
    shown = ("impressions", "control_impressions", "frequency")
    spare |= {role for role, _ in rivals if role in shown and kind != "log"} | {*LIFT_ROLES}
    spare |= {"spend", "control_spend"} if options.is_priced else set()
    spare |= {role for role, _ in rivals if role in OF_NOISE and role not in INTERVAL}
    if "eligible" in roles:
        spare.add("holdout")
    if not roles.keys() & {"eligible", "holdout", "cell"}:
        spare.add("ghost")  # alone, "PSA" may as well be the arm
    roles = {role: i for role, i in roles.items() if role not in spare}
    if "ghost" in roles and not roles.keys() & {"exposed", "impressions"}:
        roles["exposed"] = roles.pop("ghost")  # it marks the same people in both arms
    rivals = [(role, i) for role, i in rivals if role in roles and role not in INTERVAL]
    return Layout(table, found.known, roles, found.chosen, rivals, kind, options)


def _revise_by_entries(found: Match) -> None:
    """Move or drop the roles that a column's entries belie, unless the user gave them."""
    table, roles = found.table, found.roles

    def entries(column: int) -> set[Entry]:
        return {value for value in table.column(column) if not is_missing(value)}

    def guessed(role: str) -> set[Entry]:
        return entries(roles[role]) if role in roles and role not in found.chosen else set()

    regional = "segment" in roles and "region" in meanings(table.titles[roles["segment"]])
    if regional and len(set(table.column(roles["segment"])) - {""}) < 2:
        del roles["segment"]
    for role, allowed in _SETTINGS.items():
        if guessed(role) and not {str(value).lower() for value in guessed(role)} & set(allowed):
            del roles[role]  # such as an "outcome type" of purchases and leads
    if not all(is_flag(value, "ghost") for value in guessed("ghost")):
        del roles["ghost"]
    counts = [
        value
        for mark in MARKS
        for value in values_of(guessed("exposed"), mark)
        if value is not None
    ]
    if counts and min(counts) > 1 and "exposed_users" not in roles:
        roles["exposed_users"] = roles.pop("exposed")
    if len(table.rows) > _LONG and guessed("users") and is_person_id(table.titles[roles["users"]]):
        del roles["users"]  # it names each person
    for role in [it for it in roles if it.endswith("conversions") and it not in found.chosen]:
        rate = role.replace("conversions", "rate")
        if rate not in roles and {"%" in text_of(it) for it in entries(roles[role])} == {True}:
            roles[rate] = roles.pop(role)


def _is_log(found: Match) -> bool:
    """Whether each row is a person. Only a table without a column for users can be a log."""
    table, roles = found.table, found.roles
    outcome = roles.get("conversions", roles.get("outcome"))
    if outcome is None or "exposed" in roles:
        return outcome is not None
    if roles.keys() & {"reach", "exposed_users"}:
        return False
    if any(map(is_person_id, table.titles)):
        return True
    is_long = len(table.rows) > _LONG
    if not (is_long or roles.keys() & {*LABELS, "impressions"}):
        return False
    # With no flag for exposure and no identifier, a report by day or by campaign looks much alike.
    labels = [table.column(roles[role]) for role in LABELS if role in roles]
    places = [it for it in map(table.column, found.unused) if 2 * len(set(it)) <= len(it)]
    for dates in (table.column(i) for i in found.unused if names_times(table.titles[i])):
        for others in ([], *([it] for it in places)):
            keys = set(zip(dates, *labels, *others, strict=True))
            if len(keys) == len(dates) >= 2 * len(set(dates)):
                return False
    for first, second in combinations(places[:8] * is_long, 2):  # or by any two things
        pairs = set(zip(first, second, strict=True))
        if len(pairs) == len(first) >= len(set(first)) * len(set(second)) / 2:
            return False
    truths = set(map(truth_of, set(table.column(outcome))))
    return False in truths or truths == {True} or (is_long and bool(labels))


def check_layout(layout: Layout) -> None:
    """Refuse columns that make no layout, and say which are missing."""
    if layout.kind == "panel":
        _check_panel(layout)
        return
    layout.check_rivals()
    if layout.kind == "lifts":
        _check_lifts(layout)
        return
    roles = layout.roles
    missing = [role for role, among in _needs(layout).items() if not roles.keys() & set(among)]
    if _has_no_holdout(layout):
        raise no_holdout(layout)
    if missing:
        raise layout.lacking(missing)
    if layout.kind:
        return
    if roles.keys() & {"conversions", "mean", "rate"} and roles.keys() & set(LABELS):
        raise layout.lacking(["users"])
    if len(layout.table.rows) > _LONG and "outcome" not in roles:
        # In a log, "spend" may well be the customer's.
        spend = [roles[it] for it in {"spend"} & roles.keys() - layout.chosen.keys()]
        raise layout.lacking(["outcome"], among=[*layout.unknown, *spend])
    problem = (
        f"The table is in no known layout. It needs a row for each cell, with {_WIDE}; or, if it "
        f"counts no people, with {_LIFTS}. Sales by region need date, region and sales."
    )
    raise layout.lacking(["test_users"], problem)


def _check_panel(layout: Layout) -> None:
    roles, options = layout.roles.keys(), layout.options
    given = {"spend": options.spend, "cell": options.cells, "users": "date" in roles or None}
    replace(layout, rivals=[it for it in layout.rivals if given.get(it[0]) is None]).check_rivals()
    if roles == {"date"}:
        return
    if "date" in roles and "region" not in roles:
        found = possible_regions(layout)
        named = [Answer(it, f"{quoted(it)} names them", f"Regions: {it}") for it in found]
        raise MteError(
            "The table has many rows for each date, as sales by region do, but no column was "
            f"recognised as the regions. Its columns are {some(layout.names)}. Head one 'region'.",
            option=option("columns", *named, *NOT_REGIONS.answers, key="region"),
        )
    if "outcome" not in roles:
        names = [
            it for it in layout.candidates("outcome") if not (is_known(it) or could_assign(it))
        ]
        answers = (Answer(it, f"it is {quoted(it)}", f"Outcome: {it}") for it in names)
        raise MteError(
            f"The table lists regions, but no column was recognised as their sales. Its columns "
            f"are {some(layout.names)}."
            + " If it gives their cells, load the sales first, and then this."
            * (not names),
            option=option("columns", *answers, key="outcome") if names else None,
        )


def _check_lifts(layout: Layout) -> None:
    roles = layout.roles.keys()
    for name in ("control", "spend", "unit_cost", "split"):
        if getattr(layout.options, name) is not None:
            raise MteError(
                Place(name),
                " is for results that count people, and these state lifts. Leave it out, and give "
                "each cell's spend and share in columns of the table.",
            )
    if roles.isdisjoint(ESTIMATES):
        headings = headings_of(layout.table)
        doubtful = [i for i in layout.unused if headings[i].role in ESTIMATES]
        if doubtful:
            name = layout.names[doubtful[0]]
            added = Answer(name, "it counts only what ads added", "It counts only what ads added")
            raise MteError(
                f"The column {quoted(name)} does not say that it is incremental. A figure that "
                "credits ads with every sale that followed one cannot give a budget.",
                option=option("columns", added, key=headings[doubtful[0]].role),
            )
        raise MteError(
            f"The table has no column for what the ads added. Its columns are {some(layout.names)}."
            f" Name it for what it holds: {', '.join(ESTIMATES[:-1])} or {ESTIMATES[-1]}."
        )
    if "se" not in roles and (ends := [it for it in INTERVAL if it not in roles]):
        problem = (
            "The lift has no interval, so nothing says how sure it is. Give its two ends in a "
            "column each, or its standard error as se."
        )
        refusal = layout.lacking(ends, problem * (len(ends) > 1))
        raise refusal if len(layout.candidates(ends[0])) >= len(ends) else MteError(refusal.problem)
    # What was added, with its cost or its return, gives the spend.
    if "spend" not in roles and not ("added" in roles and roles & OUTCOME_OF.keys()):
        raise layout.lacking(["spend"])


def no_holdout(layout: Layout) -> MteError:
    """The refusal of results in which everyone saw ads."""
    return MteError(
        "The table has no holdout: like a split test or a delivery report, it counts only people "
        f"who saw ads, so it cannot show what ads add. Its columns are {some(layout.names)}. Load "
        "the results of a lift test, which keeps a random group from the ads."
    )


def _has_no_holdout(layout: Layout) -> bool:
    roles = layout.roles.keys()
    delivery = roles & {"reach", "exposed_users"} and roles & {"impressions", "frequency", "spend"}
    if layout.kind or not delivery or layout.has_arms:
        return False
    reach = layout.roles.get("exposed_users", layout.roles.get("reach", 0))
    sized = Match(layout.table, layout.known, {"exposed_users": reach}, {}, [])
    return not sized.candidates("users", layout.unknown)


def _needs(layout: Layout) -> dict[str, tuple[str, ...]]:
    """Each role that the layout needs, with the roles that would do in its place."""
    roles, needs = layout.roles, {}
    if layout.kind == "wide":
        needs = {
            "test_users": ("test_users", "unexposed_users"),
            "test_conversions": outcome_roles("test_", "unexposed_"),
            "exposed_users": ("exposed_users", "unexposed_users", "reach"),
        }
        if any(role.startswith("control_") for role in roles if role in WIDE):
            needs["control_users"] = ("control_users", "control_unexposed_users")
            needs["control_conversions"] = (
                *outcome_roles("control_", "control_unexposed_"),
                "control_conversions_scaled",
            )
        if "control_exposed_conversions" in roles:
            needs["control_exposed_users"] = ("control_exposed_users", "control_unexposed_users")
        if "unexposed_users" in roles and "test_users" not in roles:
            needs["exposed_users"] = ("exposed_users",)
    elif layout.kind == "long":
        needs = {
            "conversions": outcome_roles(""),
            "exposed_users": ("exposed", "exposed_users", "reach", "eligible"),
        }
    if everyone_reached(layout) or reach_unreported(layout, roles):
        del needs["exposed_users"]
    return needs


def everyone_reached(layout: Layout) -> bool:
    """Whether a summary is of a charity-ad test that counts only people who were shown an ad."""
    return _totals_alone(layout, layout.roles) and layout.ghosts_named


def reach_unreported(layout: Layout, roles: Collection[str]) -> bool:
    """Whether a summary with these of its roles tells its cells apart by their spend alone."""
    is_priced = "spend" in roles or "dose" in roles or layout.options.is_priced
    if not (_totals_alone(layout, roles) and is_priced) or layout.ghosts_named:
        return False
    arms = [layout.roles[role] for role in ("eligible", "holdout") if role in roles]
    named = {side_named(value) for i in arms for value in set(layout.table.column(i))}
    return not any(it and it[0] for it in named)


def _totals_alone(layout: Layout, roles: Collection[str]) -> bool:
    sides = any("exposed" in role or role == "reach" for role in roles)
    return layout.kind in ("wide", "long") and not sides


def outcome_roles(*prefixes: str) -> tuple[str, ...]:
    """The roles that can give the outcome of the groups with these prefixes."""
    return tuple(p + measure for p in prefixes for measure in ("conversions", "rate", "mean"))
