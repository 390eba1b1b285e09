"""Whether a table's rows or columns are whole regions, and what each of its columns then holds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from ...core.errors import MteError
from ...core.remedies import Answer, option
from ..tables.grid import Entry
from ..tables.notes import Notes, quoted, some
from ..tables.numbers import is_missing, is_number
from ..tables.table import Table
from .days import is_day
from .flags import truth_of
from .matching import Claim, Match, Vocabulary, match
from .names import (
    SCALES,
    could_assign,
    is_harmless,
    is_person_id,
    meanings,
    names_places,
    names_times,
    squashed,
    tokens_of,
)
from .options import Options
from .roles import ROLES, is_known

_OUTCOMES = re.compile(
    r"(net|gross|daily|weekly|online|store)?(kpi|transactions|bookings|units(sold)?|turnover|"
    r"visits|sessions|subscriptions|umsatz|ventes|ventas)"
)
_WHEN = {"before": {"pre", "before", "prior", "baseline", "previous"}}
_WHEN |= {"outcome": {"post", "during", "after"}}
_PLAIN = {"net", "gross", "daily", "weekly", "new", "period", "test", "media"}
_SUMMED = re.compile(
    r"(n|no|num|numberof|countof)?(regions|markets|geos|dmas|stores|cities|states|counties|zips)"
    r"(count|incell|included)?|(region|market|geo|dma|store)count"
)
_JARGON = re.compile(r"(?i)(?<![a-z])((go)?dark|geos?|dmas?|markets|regions)(?![a-z])")
_PEOPLE = Answer(None, "people were assigned at random, one by one", "People were assigned")
NOT_REGIONS = option("columns", _PEOPLE, key="region")
# Fewer regions, or fewer rows without names, may as well be cells. A long table starts with more.
_FEW, _MANY, _LONG = 6, 20, 500
LOAD_PANEL = (
    "Load each region's sales by day or week, from eight weeks before the test, with its cell."
)


def _claim(title: str) -> Claim:
    tokens = tokens_of(title)
    when = next((role for role, words in _WHEN.items() if words & {*tokens}), "")
    rest = " ".join(it for it in tokens if it not in _PLAIN | _WHEN.get(when, set()))
    words = meanings(rest) - {"count", *SCALES}
    if words and words <= {"spend", "budget"}:
        return Claim(int("budget" in words), ["spend"] * (when != "before"))
    if words - {"users"} and words <= {"conversions", "buyers", "revenue", "outcome", "users"}:
        return Claim(0, [when or "outcome"])
    if _OUTCOMES.fullmatch(squashed(rest)) or (when and not rest and "period" not in tokens):
        return Claim(1, [when or "outcome"])
    if not words - {"users"} and meanings(title) & {"users", "count"}:
        return Claim(0, ["users"])
    if meanings(title) == {"simulated"}:
        return Claim(0, ["simulated"])
    if names_cell(title):
        return Claim(int("cell" not in meanings(title)) + bool(not meanings(title)), ["cell"])
    return Claim()


def names_cell(title: str) -> bool:
    """Whether a column is named as one of regions' cells."""
    words = meanings(title) or {word for token in tokens_of(title) for word in meanings(token)}
    is_group = "group" in words or (could_assign(title) and "segment" not in words)
    is_group &= not words & {"spend", "budget", "revenue", "conversions", "users"}
    return is_group and not (names_times(title) or {"start", "end", "index"} & {*tokens_of(title)})


def _claims(titles: Sequence[str], given: Collection[str]) -> list[Claim]:
    return list(map(_claim, titles))


def _date_column(table: Table, among: Sequence[int]) -> int | None:
    def is_dated(i: int) -> bool:
        entries = [row[i] for row in table.rows[:5] if row[i] != ""][:3]
        return any(is_day(it, names_times(table.titles[i])) for it in entries)

    dated = [i for i in among if (i < 4 or names_times(table.titles[i])) and is_dated(i)]
    return max(dated, key=lambda i: len(set(table.column(i))), default=None)


def regional(counts: Match, kind: str, options: Options) -> Match | None:
    """The columns of a table of regions; None if `counts`, of this `kind`, is the better reading.

    With a date and no region, regions run across the columns. With a region and no date, each has
    one row, and with neither, no column names them.
    """
    table, chosen = counts.table, counts.chosen
    is_asked = options.cells is not None or any(
        chosen.get(it) is not None for it in ("region", "date")
    )
    is_counted = kind == "wide" or counts.roles.keys() & {"exposed", "exposed_users", "reach"}
    if not is_asked and (is_counted or "region" in chosen or any(map(is_person_id, table.titles))):
        return None
    alias = {"conversions": "outcome", "eligible": "cell", "holdout": "cell"}
    columns = {alias.get(it, it): i if i is None else table.names[i] for it, i in chosen.items()}
    plain = replace(table, standard={})
    found = match(plain, Vocabulary(ROLES, _claims), columns)
    places = [i for i in found.unused if names_places(table.titles[i])]
    finest = max(places, key=lambda i: len(set(table.column(i))), default=None)
    for role, column in (("region", finest), ("date", _date_column(table, found.unused))):
        if role not in found.chosen and column is not None:
            found.roles[role] = column
    if "date" in found.roles and "region" not in found.roles:
        if _runs_across(found, is_asked):
            return replace(found, roles={"date": found.roles["date"]}, rivals=[])
        return found if is_asked or (kind in ("", "log") and _lacks_names(found)) else None
    return found if is_asked or _rows_are_regions(found, counts, kind) else None


def region_columns(found: Match) -> list[int]:
    """Where regions run across the table, those that hold figures."""
    table = found.table
    return [
        i
        for i in found.unused
        if table.titles[i]
        and not (names_times(table.titles[i]) and is_harmless(table.titles[i]))
        and any(is_number(row[i]) for row in table.rows[:100])
    ]


def _runs_across(found: Match, is_asked: bool) -> bool:
    table = found.table
    dates = [it for it in table.column(found.roles["date"]) if it != ""]
    across = region_columns(replace(found, roles={"date": found.roles["date"]}))
    named = [i for i in across if is_known(table.titles[i]) or is_harmless(table.titles[i])]
    are_places = len(across) >= 4 and 4 * len(named) <= len(across) and len(dates) >= 4
    is_one_each = len(set(dates)) >= 0.9 * len(dates)
    return is_one_each and (are_places or (is_asked and len(across) > 1))


def possible_regions(found: Match) -> list[str]:
    """The unused columns of which each entry has one row on most dates."""
    dates = found.table.column(found.roles["date"])

    def is_grid(names: Sequence[Entry]) -> bool:
        pairs, count = len(set(zip(names, dates, strict=True))), len(set(names))
        return count >= _FEW and 1.5 * pairs >= max(len(dates), count * len(set(dates)))

    return [found.names[i] for i in found.unused if is_grid(found.table.column(i))]


def _lacks_names(found: Match) -> bool:
    """Whether the rows are a panel's, though no column is known as its regions."""
    *sizes, _ = Counter(found.table.column(found.roles["date"])).values()
    if "outcome" not in found.roles or len(sizes) < 3:
        return False
    is_even = max(sizes) - 1 <= min(sizes) >= _FEW and "spend" in found.roles
    return is_even or bool(possible_regions(found))


def _rows_are_regions(found: Match, counts: Match, kind: str) -> bool:
    table, roles = found.table, found.roles
    count, sides = len(table.rows), ("cell", "eligible", "holdout")
    groups = [
        table.column(it[role]) for it in (roles, counts.roles) for role in sides if role in it
    ]
    if "region" not in roles:
        # Nothing names them, but rows of many people come in the same group again and again.
        labels = [table.column(counts.roles["segment"])] if "segment" in counts.roles else []
        keys = set(zip(*groups, *labels, strict=True))
        is_text = any(not all(map(is_number, table.column(i))) for i in counts.unused)
        is_few = all(len(set(it)) <= count / 5 for it in groups)
        return kind == "long" and count >= _MANY and 1 < len(keys) < count and is_few > is_text
    regions = table.column(roles["region"])
    dates = table.column(roles["date"]) if "date" in roles else [""] * count
    pairs = set(zip(regions, dates, strict=True))
    if any(len(set(zip(regions, dates, it, strict=True))) > 1.2 * len(pairs) for it in groups):
        return False  # each region has people in several groups
    if len(set(dates)) > 1 or ("date" in roles and count >= _LONG):
        is_grid = 2 * len(pairs) >= len(set(regions)) * len(set(dates))
        if count < _LONG and (len(set(regions)) < 2 or len(set(dates)) < 3):
            return False
        if is_grid:
            return count <= 1.5 * len(pairs) or kind != "log"
        # The start of a long table that is in no order. Most of a log's people buy nothing.
        sales = table.column(roles["outcome"]) if "outcome" in roles else []
        is_fixed = all(
            len(set(zip(regions, it, strict=True))) == len(set(regions)) for it in groups
        )
        is_sold = 2 * sum(truth_of(it) is None for it in sales) > count
        return len(pairs) == count >= _LONG and is_fixed and is_sold
    has_cells = any(1 < len(set(it) - {""}) <= len(pairs) / 2 for it in groups)
    return has_cells and count <= 1.2 * len(pairs)


def by_regions(column: str) -> MteError:
    """The refusal of counts of people, where whole regions were assigned."""
    return MteError(
        f"Each entry of the column {quoted(column)} lies wholly in one group, so those were "
        "assigned, and not people. Counts of people would make such a test look far surer than it "
        f"is. {LOAD_PANEL}"
    )


def check_not_summed(counts: Match, cells: Sequence[str], notes: Notes) -> None:
    """Refuse a summary that says it adds regions up, and warn where its `cells` hint at that."""
    if "region" in counts.absent:
        return
    why = "Regions are not people: counted as such, they make a test look far surer than it is."
    for i in counts.unused:
        entries = {it for it in counts.table.column(i) if not is_missing(it)}
        is_telling = len(entries) > 1 or any(map(is_number, entries))
        if is_telling and _SUMMED.fullmatch(squashed(counts.names[i])):
            raise MteError(
                f"The column {quoted(counts.names[i])} says that each cell is a sum of regions. "
                f"{why} {LOAD_PANEL}",
                option=NOT_REGIONS,
            )
    if not counts.roles.keys() & {"exposed", "exposed_users", "reach"} and any(
        map(_JARGON.search, cells)
    ):
        notes.caution(
            f"The cells {some(cells)} are named like sums of regions. {why} {LOAD_PANEL}",
            option=NOT_REGIONS,
            code="summed_regions",
        )
