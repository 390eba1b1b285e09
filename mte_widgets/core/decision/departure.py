"""Where the figures behind a decision part from what the test measured, and why."""

from __future__ import annotations

from dataclasses import dataclass

from ..diagnostics.contributions import tests_used
from ..diagnostics.lifts import compared
from ..errors import Diagnostic
from ..fit.fit import Fit
from ..market.market import Market
from ..market.measured import Measured, fitted_total, measured_total
from ..market.views import Views
from ..scenarios import Priced, Terms
from ..text import in_full, money, outcome_amount, percent

# A gap is worth a sentence when it is this share of what was measured, and of the spend.
_NOTICEABLE = 0.1
# Two budgets are different advice when they are this share of today's apart.
_OTHER_ADVICE = 0.25
WHO = {
    "sceptic": "a sceptic, who expects the small lifts and returns that most ads have",
    "owner": "an owner, who takes today's budget to be about right",
    "stated": "you, who expect the lift that you stated",
}


def added_in_test(market: Market) -> float:
    """What a market's mean curves add in the test's cells, against their controls."""
    return float(fitted_total(market, lambda segment: segment.mean))


@dataclass(frozen=True, eq=False)
class Departure:
    """The test's cells together: as `measured`, and as the decision has them `fitted`."""

    fit: Fit
    views: Views
    terms: Terms
    measured: Measured
    fitted: float

    @classmethod
    def of(cls, fit: Fit, views: Views, terms: Terms) -> Departure | None:
        """None unless the gap is large enough to matter."""
        if compared(fit.data) is None:
            return None
        measured, fitted = measured_total(views.averaged), added_in_test(views.averaged)
        worth = max(terms.value * abs(measured.added), abs(measured.spend))
        if terms.value * abs(fitted - measured.added) <= _NOTICEABLE * worth:
            return None
        return cls(fit, views, terms, measured, fitted)

    def _amount(self, added: float) -> str:
        """Turned round for a cut, so that ads which work add something."""
        added *= -1 if self.measured.spend < 0 else 1
        return outcome_amount(added, self.fit.data.outcome, self.terms.currency, in_full)

    @property
    def cause(self) -> str:
        """ "prior", "earlier" or "curve": whichever accounts for most of the gap."""
        if self.views.flat is None:
            return "curve"
        has_earlier, cells = tests_used(self.fit) > 1, len(self.fit.data.cells)
        is_gain = self.measured.added * self.measured.spend > 0
        if not has_earlier and not (cells > 1 and is_gain):
            return "prior"
        unshrunk = self.views.unshrunk
        if abs(self.fitted - unshrunk) >= abs(unshrunk - self.measured.added):
            return "prior"
        return "earlier" if has_earlier else "curve"

    def sentences(self) -> str:
        """By how much, and why."""
        newest = "newest " * (tests_used(self.fit) > 1)
        unit = "in added outcome" if self.fit.data.outcome == "continuous" else "added conversions"
        said = (
            f"The {newest}test measured {self._amount(self.measured.added)} {unit}, but the "
            f"figures here count {self._amount(self.fitted)}"
        )
        if (ratio := self.fitted / (self.measured.added or float("inf"))) > 0.01:
            said += f", which is {percent(abs(ratio - 1))} {'more' if ratio > 1 else 'less'}"
        if self.cause == "earlier":
            return f"{said}. That is mostly because the earlier tests count too."
        if self.cause == "curve":
            return f"{said}. That is because the method's curve does not pass through every cell."
        if self.views.is_stated:
            return (
                f"{said}. That is because the result is weighed against the lift that you stated."
            )
        if not self.views.each:
            return f"{said}. That is because the result is weighed against the usual lift of ads."
        sceptic, owner = (self._amount(added_in_test(it)) for it in self.views.each.values())
        return (
            f"{said}. That is because the result is noisy, and is weighed against what was likely "
            f"before the test: a sceptic would now count {sceptic}, and an owner {owner}."
        )

    def warnings(self, lead: Priced, today: float | None, cap: float) -> list[Diagnostic]:
        """`rests_on_prior`, if the results alone would advise another budget than `lead`."""
        if (flat := self.views.flat) is None or self.cause != "prior":
            return []
        alone = float(flat.budget(flat.best(self.terms.value, cap)))
        stake, (low, high) = today or flat.usual, sorted([alone, lead.budget])
        crosses = today is not None and min(today - low, high - today) > _NOTICEABLE / 2 * stake
        if not crosses and high - low <= _OTHER_ADVICE * stake:
            return []
        theirs, ours = (
            money(it, self.terms.currency) if it else "nothing" for it in (alone, lead.budget)
        )
        return [
            Diagnostic(
                "rests_on_prior",
                "The advice rests on what was likely before the test, as well as on its results. "
                f"Taken at face value, they would have you spend {theirs} rather than {ours}.",
                "Change the budget in steps, or run a larger test. If you know what lift to "
                "expect, state it.",
            )
        ]
