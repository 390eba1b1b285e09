"""How much of a decision is the test's: measured beside fitted, and other assumptions' answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ..diagnostics.contributions import tests_used
from ..diagnostics.lifts import compared
from ..fit.fit import Interval, interval
from ..market.measured import fitted_total, spend_of
from ..scenarios import gain_of
from ..text import Displayed, aligned, chance, in_full, money, outcome_amount, percent, whole_money
from .departure import WHO
from .solution import Solution
from .verdict import Kind

TITLE = "How much of this is the test?"
_VALUE_ERROR = 0.2
_NAMES = {
    "decision": "This decision",
    "sceptic": "A sceptic's view",
    "owner": "An owner's view",
    "stated": "Your stated lift",
    "flat": "The results at face value",
    "test_conditions": "The test's own conditions",
    "lower_value": "The value {} lower",
    "higher_value": "The value {} higher",
}


@dataclass(frozen=True)
class CellEvidence:
    """What one cell added over its control, or all cells together.

    Attributes:
        spend: What it spent beyond its control, or else what its reach would cost.
        measured: With no model, as in the decision's `payoff`.
        fitted: On the curve that the decision uses.
    """

    spend: float
    measured: Interval
    fitted: Interval


@dataclass(frozen=True)
class Answer:
    """The decision under one assumption.

    Attributes:
        verdict: As `Decision.verdict`.
        budget: The one to act on or, if that is unclear, the best guess.
        gain: The profit that it is expected to add over today's; None if it is today's, or if
            that is unknown.
        chance: That of any gain, or None likewise.
        value: Money per conversion.
    """

    verdict: Kind | None
    budget: float
    gain: float | None
    chance: float | None
    value: float


class Evidence(Displayed):
    """A decision's `evidence`. Print it, or pass it to `to_frame`."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    @cached_property
    def cells(self) -> Mapping[str, CellEvidence]:
        """Each cell that has a control, over all segments."""
        return {name: it for name in self._solution.fit.data.cells if (it := self._cell(name))}

    @cached_property
    def overall(self) -> CellEvidence | None:
        """All cells together."""
        return self._cell(None)

    @cached_property
    def answers(self) -> Mapping[str, Answer]:
        """The answer under each assumption.

        The keys are "decision"; "sceptic", and "owner" or "stated", for each view alone; "flat",
        for no prior on the effect's size; "test_conditions", where another demand or price of ads
        is assumed; and "lower_value" and "higher_value", for a value that is 20% off. The paper's
        methods have no prior, and so neither the views nor "flat".
        """
        it = self._solution
        markets = {**it.views.each, **({"flat": it.views.flat} if it.views.flat else {})}
        solutions = {"decision": it} | {name: it.under(market) for name, market in markets.items()}
        if it.in_test is not it:
            solutions["test_conditions"] = it.in_test
        for name, sign in (("lower_value", -1), ("higher_value", 1)):
            solutions[name] = it.changed(it.terms.value * (1 + sign * _VALUE_ERROR), it.cap)
        return {name: _answer(solution) for name, solution in solutions.items()}

    def summary(self) -> str:
        """Whether the decision counts what the test measured and, if not, why."""
        if departure := self._solution.departure:
            return departure.sentences()
        return "For all cells together, the figures here are close to what the test measured."

    def _cell(self, name: str | None) -> CellEvidence | None:
        market, level = self._solution.market, self._solution.terms.level
        if (found := compared(market.data, name)) is None:
            return None
        mean = fitted_total(market, lambda segment: segment.mean, name)
        draws = fitted_total(market, lambda segment: segment.draws, name)
        spend = sum(spend_of(segment, name, found.sign) for segment in market.segments)
        return CellEvidence(spend, found.added(level), interval(mean, draws, level))

    def _headline(self) -> str:
        return self.summary() + " The data are simulated." * self._solution.fit.data.simulated

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), "", *aligned(answers_table(self))])

    def _repr_html_(self) -> str:
        return super()._repr_html_() + _Answers(self)._repr_html_()

    def _table(self) -> list[tuple[str, ...]]:
        data, currency = self._solution.fit.data, self._solution.terms.currency

        def written(figure: Interval) -> str:
            ends = (
                outcome_amount(it, data.outcome, currency, in_full) for it in vars(figure).values()
            )
            return "{} ({} to {})".format(*ends)

        rows = [*(self.cells.items() if len(self.cells) > 1 else ()), ("Overall", self.overall)]
        added = "added outcome" if data.outcome == "continuous" else "added conversions"
        return [("Cell", "Spend", f"Measured {added}", "On the curve")] + [
            (name, whole_money(it.spend, currency), written(it.measured), written(it.fitted))
            for name, it in rows
            if it
        ]


@dataclass(frozen=True, repr=False)
class _Answers(Displayed):
    evidence: Evidence

    def _headline(self) -> str:
        return "The answer under other assumptions"

    def _table(self) -> list[tuple[str, ...]]:
        return answers_table(self.evidence)


def _answer(solution: Solution) -> Answer:
    verdict, value = solution.verdict, solution.terms.value
    if verdict is None:
        return Answer(None, solution.best.budget, None, None, value)
    lead = verdict.lead
    if not verdict.is_comparable or lead is verdict.today:
        return Answer(verdict.kind, lead.budget, None, None, value)
    gain = gain_of(lead, verdict.today)
    return Answer(verdict.kind, lead.budget, gain.mean, gain.chance, value)


def solution_behind(evidence: Evidence) -> Solution:
    """The decision's own record."""
    return evidence._solution


def answers_table(evidence: Evidence) -> list[tuple[str, ...]]:
    """A row for each answer, header first."""
    solution = solution_behind(evidence)
    currency = solution.terms.currency
    header = ("Under", "Verdict", f"Budget{solution.terms.period.per}", "Gain over today", "Chance")
    rows = [
        (
            _NAMES[name].format(percent(_VALUE_ERROR)),
            (it.verdict or "–").capitalize(),
            money(it.budget, currency),
            "–" if it.gain is None else money(it.gain, currency),
            "–" if it.chance is None else chance(it.chance),
        )
        for name, it in evidence.answers.items()
    ]
    columns = zip(header, *rows, strict=True)
    return list(zip(*(it for it in columns if set(it[1:]) != {"–"}), strict=True))


def notes(evidence: Evidence) -> tuple[str, str]:
    """What each of the two tables shows."""
    solution = solution_behind(evidence)
    has_earlier = tests_used(solution.fit) > 1
    cells = (
        f"For the {'newest ' * has_earlier}test's own cells, with {percent(solution.terms.level)} "
        "intervals. What was measured needs no model. The decision uses the curve, which weighs "
        f"all cells{' and tests' * has_earlier} together."
    )
    said = [f"The views are those of {', and of '.join(WHO[it] for it in solution.views.each)}."]
    said += [
        "The decision is made under your stated lift."
        if solution.views.is_stated
        else "The decision averages them, by how well each foretold the results.",
        "A move is firm only if it convinces both.",
    ]
    said = said * bool(solution.views.each)
    if solution.views.flat:
        said.append(
            "At face value, nothing is assumed about the size of the effect, though the curve's "
            "shape is still partly assumed."
        )
    said.append("Each row has its own budget, which is the best guess where it is unclear.")
    return cells, " ".join(said)
