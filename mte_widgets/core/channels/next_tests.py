"""What each channel's tests have shown, and which channel to test next."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ..basics.caching import kept_with_first
from ..decision.next_test import NextTest
from ..decision.solution import Solution
from ..diagnostics.contributions import finding_of, weighed
from ..diagnostics.lifts import compared, z_score
from ..experiment.assignment import flaw_of
from ..market.measured import measured_total
from ..text import money, significant

TITLE = "Which channel to test next"
NOTE = (
    "Each is the test that its study's Decide tab and Design would choose, for that study's later "
    "campaigns. Its worth is what it teaches, less the profit that it gives up. The total and the "
    "limits here play no part."
)
# Evidence is strong when the return's 90% margin is within this share of it, or of breaking even.
_STRONG = 0.25


@kept_with_first
def strength(solution: Solution) -> str:
    """How closely a channel's tests measured its return, such as "Strong (±0.15)"."""
    fit = solution.fit
    if flaw_of(fit.data) or compared(fit.data) is None:
        return "No fair comparison"
    added, error, spend = measured_total(solution.market)
    per_unit = solution.terms.value / (abs(spend) or math.nan)
    # Earlier tests narrow the error as far as they take weight from the newest.
    margin = z_score(0.9) * error * math.sqrt(weighed(fit)[0][1]) * per_unit
    is_strong = margin <= _STRONG * max(abs(added) * per_unit, 1)
    word = "Weak" if finding_of(fit) == "weak" else "Strong" if is_strong else "Fair"
    return f"{word} (±{significant(margin, 2)})" if margin > 0 else word


def ranked(solutions: Mapping[str, Solution]) -> dict[str, NextTest]:
    """Each channel's best next test, the most valuable first."""

    def rank(name: str) -> tuple[bool, float]:
        best = solutions[name].best_test.best
        return (best.worth.pays, best.worth.net) if best else (False, -math.inf)

    return {name: solutions[name].best_test for name in sorted(solutions, key=rank, reverse=True)}


def rows(tests: Mapping[str, NextTest], currency: str) -> list[tuple[str, ...]]:
    """A row for each, header first."""
    header = ("Channel", "Length", "Test budget", "It teaches", "It gives up", "Worth")
    found: list[tuple[str, ...]] = [header]
    for name, test in tests.items():
        if (best := test.proposal) is None:
            verdict = "Not worth running" if test.best else "Cannot be planned"
            found.append((name, "–", "–", "–", "–", verdict))
            continue
        budget, worth = money(best.prospect.budget, currency), best.worth
        amounts = worth.learned, worth.forgone, worth.net
        learned, forgone, net = (money(it, currency, 2) for it in amounts)
        length = test.length(best.prospect).capitalize()
        found.append((name, length, budget, learned, forgone, net))
    return found


def advice(tests: Mapping[str, NextTest], currency: str) -> str:
    """On the first of them."""
    name, test = next(iter(tests.items()))
    if test.proposal is None:
        return "No channel has a test that is worth running for its study's later campaigns."
    return f"Test {name!r} first. {test.summary(currency)}"
