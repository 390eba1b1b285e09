"""Which earlier tests can be weighed with the newest, and their part for each of its segments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...basics.currencies import currencies_differ
from ...delivery.cell_costs import spend_is_plausible
from ...delivery.points import DeliveryPoints
from ...errors import MteError, check_type
from ...experiment.arms import Group
from ...experiment.effects import effects_of
from ...experiment.results import Experiment
from ...text import listing

_OUTCOMES = {"binary": "people who converted", "count": "events", "continuous": "amounts"}


def check_earlier(data: Experiment, earlier: Any) -> tuple[Experiment, ...]:
    """Return an `earlier` argument as a tuple, or refuse it."""
    check_type("earlier", earlier, (list, tuple), "a list of Experiments, newest first")
    for i, test in enumerate(earlier):
        place = f"Earlier test {i + 1}, counting back," if len(earlier) > 1 else "The earlier test"
        check_type(
            f"earlier[{i}]", test, Experiment, "an Experiment: pass it to read_experiment first"
        )
        if _figures(test) in map(_figures, (data, *earlier[:i])):
            raise MteError(
                f"{place} has the same results as a newer test, so they would count twice. Give "
                "each test once."
            )
        if clash := _clash(data, test):
            raise MteError(f"{place} {clash}")
    return tuple(earlier)


def _figures(test: Experiment) -> list[tuple[float, ...]]:
    """What a test counted, whatever its cells, segments or spend are said to be."""
    if test.lifts:
        return sorted((lift.added, lift.se) for lift in test.lifts)
    sides = (Group.merged(a.total for a in test.arms if a.eligible == it) for it in (True, False))
    return [(float(f"{it.users:.9g}"), float(f"{it.conversions:.9g}")) for it in sides]


def _clash(data: Experiment, test: Experiment) -> str:
    """Why `test` says nothing of the newest test's curve, and what to do; or ""."""
    if test.simulated and not data.simulated:
        return "is simulated, and so is no evidence on a real campaign. Leave it out."
    # A stated lift does not say whether its conversions are people or events.
    are_conversions = "continuous" not in (test.outcome, data.outcome)
    if test.outcome != data.outcome and not (are_conversions and (test.lifts or data.lifts)):
        return (
            f"counts {_OUTCOMES[test.outcome]}, but the newest test counts "
            f"{_OUTCOMES[data.outcome]}. Read both with the same outcome, or leave it out."
        )
    if data.segments and not set(data.segments) & set(test.segments):
        return (
            f"has none of the newest test's segments, such as {listing(data.segments[:3])}. Give "
            "both the same segments or none, or leave it out."
        )
    if not _shows_effect(test):
        return "has no cell that ran ads beside another group, so it shows nothing. Leave it out."
    if data.has_reach and test.has_reach:
        return ""
    observed = [DeliveryPoints.of(it) if spend_is_plausible(it) else None for it in (data, test)]
    ours, theirs = observed
    if ours and theirs and ours.has_impressions and theirs.has_impressions:
        return ""
    is_alike = not currencies_differ(data.currency, test.currency)
    if ours and theirs and ours.in_money and theirs.in_money and is_alike:
        return ""
    if test.lifts or data.lifts:
        return (
            "and the newest test have no spend in one currency in common, so their cells cannot "
            "be lined up. Give both their spend in the same currency, or leave it out."
        )
    return (
        "and the newest test have no reach, impressions or spend in one currency in common, so "
        "their cells cannot be lined up. Add each cell's reach to both, or leave it out."
    )


def _shows_effect(test: Experiment) -> bool:
    return bool(len(effects_of(test).effect))


def parts_for(segment: str | None, earlier: Sequence[Experiment]) -> list[Experiment | None]:
    """Each test's results for one segment, or for everyone; None where it ran no ads there."""
    if segment is None:
        return [test.pooled() if test.segments else test for test in earlier]
    parts = [test.segment(segment) if segment in test.segments else None for test in earlier]
    return [it if it and _shows_effect(it) else None for it in parts]
