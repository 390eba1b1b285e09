"""What each of a campaign's tests gave to a fit, and what they show together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..errors import Caution, Diagnostic
from ..experiment.assignment import SAME_SPEND
from ..experiment.effects import effects_of
from ..experiment.results import Experiment
from ..fit.fit import Fit, main_effect, programme_of, tested_range, tested_spends
from ..text import people, percent
from .checks import check_data
from .lifts import Finding, compared, lift_range

# The checks that say a test was not run or read as it should be, which no other test makes good.
_FLAWS = ("controls_differ", "sample_ratio", "impossible_response")
_SAME_MARKET = Diagnostic(
    "assumed_market",
    "Only one of this and the newest test counts people, so the other's market is taken to be all "
    "of those people.",
    "If they ran on audiences of different sizes, correct the cells' shares of the market.",
)


def weighed(fit: Fit) -> list[tuple[Experiment | None, float]]:
    """Each test with its weight, newest first. A segment has None for a test that lacked it."""
    if not fit.earlier and (fit.segments or programme_of(fit) is None):
        return [(fit.data, 1.0)]
    parts = [
        (effects_of(it.data).audience, found)
        for it in fit.segments.values() or [fit]
        if (found := programme_of(it))
    ]
    weights = sum(size * found.weights for size, found in parts) / sum(size for size, _ in parts)
    tests = (fit.data, *fit.earlier) if fit.segments else parts[0][1].tests
    return list(zip(tests, np.asarray(weights).tolist(), strict=True))


def tests_used(fit: Fit) -> int:
    """How many tests the fit rests on, the newest included."""
    return 1 + sum(weight > 0 for _, weight in weighed(fit)[1:])


def finding_of(fit: Fit) -> Finding | None:
    """What the results show with no model. Earlier tests may settle what the newest leaves open."""
    if (own := compared(fit.data)) is None or own.finding != "weak" or not fit.earlier:
        return own.finding if own else None
    tests = [(found, weight) for it, weight in weighed(fit) if it and (found := compared(it))]
    score = 0.0
    for found, weight in tests:
        added = found.added(0.9)
        if not found.is_thin and added.high > added.mean:
            error = (added.high - added.mean) / ndtri(0.95)
            score += math.sqrt(weight) * found.sign * added.mean / error
    # The ads may have stopped working since the earlier tests, which only the fit allows for.
    parts = fit.segments.values() or [fit]
    if score > ndtri(0.95) and any(main_effect(part).low > 0 for part in parts):
        return "added"
    is_tight = sum(weight for found, weight in tests if found.finding == "none") > 0.5
    return "none" if is_tight else "weak"


def revised(fit: Fit) -> Fit:
    """One segment's fit, with the warnings that its earlier tests settle, reword or raise."""
    if (found := programme_of(fit)) is None:
        return fit
    (low, high), spends = tested_range(fit), tested_spends(fit)
    is_spread = spends[-1] > SAME_SPEND * spends[0] if len(spends) else high > 1.1 * low
    count, is_weak = tests_used(fit), finding_of(fit) == "weak"
    settled = {"single_cell": is_spread, "weak_test": not is_weak}
    together = (
        f"Even together, the {count} tests are too small to tell whether the ads work. That does "
        "not show that they have no effect."
    )
    kept = [
        replace(it, problem=together) if it.code == "weak_test" and count > 1 else it
        for it in fit.warnings
        if not settled.get(it.code)
    ]
    return replace(fit, warnings=(*_disagreement(found.tests, found.differs), *kept))


def inherited(fit: Fit) -> list[Diagnostic]:
    """What casts doubt on the earlier tests that the fit uses."""
    found, tests = [], weighed(fit)
    for age, (test, weight) in enumerate(tests):
        if age and test and weight:
            parts = [test.segment(name) for name in test.segments] or [test]
            flaws = [it for part in parts for it in check_data(part, True) if it.code in _FLAWS]
            opening = f"Test {len(tests) - age} of {len(tests)}, counting from the oldest: "
            own = (*(Caution(it).saved for it in test.cautions), *flaws)
            if test.has_people != fit.data.has_people:
                own += (_SAME_MARKET,)
            found += [replace(it, problem=opening + it.problem) for it in own]
    return found


def _disagreement(tests: Sequence[Experiment | None], age: int | None) -> list[Diagnostic]:
    if age is None:
        return []
    newer = sum(test is not None for test in tests[:age])
    who = "The newest test clearly disagrees with the one before it"
    if newer > 1:
        who = f"The {newer} newest tests clearly disagree with the one before them"
    now, then = (_lift(tests[it], 0.9) for it in (0, age))
    lifts = f": the lift was {then}, and is now {now}" * bool(now and then)
    rest = " and all that are older are" if any(tests[age + 1 :]) else " is"
    return [
        Diagnostic(
            "tests_differ",
            f"{who}{lifts}. That test{rest} left out.",
            "Check that the tests are of the same campaign and outcome. If so, look for what "
            "changed, such as the ads or the season, and whether it will last.",
        )
    ]


def _lift(test: Experiment | None, level: float) -> str:
    found = test and compared(test)
    lift = found.lift(level) if found and not found.is_thin else None
    return f"{percent(lift.mean)} ({lift_range(lift)})" if lift else ""


def in_a_sentence(fit: Fit) -> str:
    """How much the fit owes to earlier tests; empty if it uses none."""
    if (count := tests_used(fit) - 1) == 0:
        return ""
    tests = "the test before it, which has" if count == 1 else f"{count} earlier tests, which have"
    return (
        f"This rests on the newest test and {tests} {_share(1 - weighed(fit)[0][1])} of the weight."
    )


def _share(weight: float) -> str:
    return "under 1%" if weight < 0.01 else percent(min(round(weight, 2), 0.99))


def table(fit: Fit, names: Iterable[str], level: float) -> list[tuple[str, ...]]:
    """A row for each test, under its name in `names`; header first."""
    found = weighed(fit)
    lift = f"Its own lift ({percent(level)} interval)"
    rows: list[tuple[str, ...]] = [("Test", "People", "Reach", lift, "Weight")]
    for name, (test, weight) in zip(names, found, strict=True):
        if test is None:
            rows.append((name, "–", "–", "–", "Lacks this segment"))
            continue
        reach = dict.fromkeys(map(percent, test.tested_reach) if test.has_reach else "–")
        share = "Left out" if not weight else "100%" if tests_used(fit) == 1 else _share(weight)
        size = people(test.users) if test.has_people else "–"
        rows.append((name, size, " to ".join(reach), _lift(test, level) or "–", share))
    columns = zip(*rows, strict=True)
    return list(zip(*(it for it in columns if set(it[1:]) != {"–"}), strict=True))


NOTE = (
    "Weight is a test's share of what is known of the effect today. More people and more ads count "
    "for more. Older tests count for less, since the effect may have changed. Each test keeps its "
    "own baseline, prices and audience."
)
