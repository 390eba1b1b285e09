"""What the report says: a decision and its data in a manager's words."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.decision.decision import Decision, decision_of, solution_of
from ..core.decision.evidence import TITLE
from ..core.decision.payoff import payoff_note
from ..core.diagnostics import contributions
from ..core.errors import MteError
from ..core.experiment.arms import Arm, Group
from ..core.experiment.results import Experiment, is_delivered, lift_rows
from ..core.fit.fit import Fit, Interval, effect_in_test
from ..core.readouts import briefing
from ..core.readouts.figures import repeats_delivery
from ..core.remedies import NEUTRAL
from ..core.scenarios import Scenario
from ..core.text import chance, money, people, percent, significant
from ..study import Study
from ..study.model import names_of_tests

Row = tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """Text in rows. The first `labels` columns are names, and the rest are numbers."""

    header: Row
    rows: list[Row]
    labels: int = 1


def risks(study: Study) -> Iterator[str]:
    """What the first page leaves out of the answer's risk, a sentence or two at a time."""
    decision, currency = study.decision, study.currency
    value = money(decision.value, currency, 6)
    yield f"{briefing.break_even(decision)} This report takes it to be worth {value}."
    if decision.verdict != "unclear":
        yield briefing.best_range(decision)
    if (cap := study.max_budget) and _at_cap(decision, study):
        free = decision_of(solution_of(decision).changed(decision.value, math.inf))
        yield (
            f"The budget cap of {money(cap, currency)} limits this recommendation. Without it, the "
            f"best guess is {money(free.budget, currency)}, for an expected "
            f"{money(free.profit - decision.profit, currency)} more profit."
        )


def table(rows: Sequence[Sequence[str]]) -> Table:
    """The Table of rows that have their header first."""
    header, *body = map(tuple, rows)
    return Table(header, body)


def payoff(decision: Decision) -> dict[str, Any] | None:
    """Whether the test itself paid: a sentence, a table and its note."""
    if (found := decision.payoff) is None:
        return None
    rows, note = briefing.figures_table(found), payoff_note(found)
    # The first page has that sentence already, if there is a spend.
    summary = found.summary() * (not found.overall.spend)
    return {"summary": summary, "table": table(rows), "note": note}


def evidence(decision: Decision) -> dict[str, Any]:
    """How much of the decision is the test's: a sentence, and two tables with their notes."""
    found = decision.evidence
    return {
        "title": TITLE,
        "summary": found.summary(),
        "tables": [(table(rows), note) for rows, note in briefing.evidence_tables(found)],
    }


def history(study: Study) -> dict[str, Any] | None:
    """What each test contributed, and the earlier ones' results; None if the fit has none."""
    if not study.fit.earlier:
        return None
    names = names_of_tests(study)
    return {
        "table": table(contributions.table(study.fit, names, study.level)),
        "note": contributions.NOTE,
        "data": [
            (name, data(test, test.currency or study.currency))
            for name, test in zip(names[1:], study.fit.earlier, strict=True)
        ],
    }


def _at_cap(scenario: Scenario, study: Study) -> bool:
    cap = study.max_budget
    return bool(cap and math.isclose(scenario.budget, cap, rel_tol=1e-6))


def _scenario_row(name: str, scenario: Scenario, currency: str) -> Row:
    span = f"{money(scenario.low, currency)} to {money(scenario.high, currency)}"
    risk = (span, chance(scenario.chance_of_profit)) if scenario.budget else ("–", "–")
    reach = "–" if scenario.reach is None else percent(scenario.reach)
    ads = significant(scenario.frequency, 2) if scenario.frequency else "–"
    amounts = money(scenario.budget, currency), reach, ads
    return name, *amounts, money(scenario.profit, currency), *risk


def _scenario_table(first: str, rows: list[Row], decision: Decision, *more: str) -> Table:
    interval, period = f"{percent(decision.level)} interval", solution_of(decision).terms.period
    budget, reach = f"Budget{period.per}", f"Reach{period.per_test}"
    each = "Pieces each" if decision.fit.data.assigned_doses else "Ads each"
    header = (first, budget, reach, each, "Extra profit", interval)
    return Table(*_filled((*header, "Chance of a profit", *more), rows, optional=(2, 3)))


def _filled(header: Row, rows: list[Row], optional: Container[int]) -> tuple[Row, list[Row]]:
    """The table without those of its `optional` columns that have no entry."""
    shown = [
        i
        for i in range(len(header))
        if i not in optional or any(it[i] not in ("", "–") for it in rows)
    ]
    kept = [tuple(it[i] for i in shown) for it in (header, *rows)]
    return kept[0], kept[1:]


def choices(study: Study) -> tuple[Table, list[str]]:
    """The recommendation beside the other budgets asked about, and notes that explain them."""
    decision, currency = study.decision, study.currency
    risk = (study.risk_quantile, study.risk_measure)

    def row(name: str, scenario: Scenario) -> Row:
        bad = money(briefing.bad_profit(scenario, *risk), currency) if 0 < risk[0] <= 0.5 else "–"
        return *_scenario_row(name, scenario, currency), bad

    rows, said = [row(*it) for it in solution_of(decision).budgets.items()], []

    def add(name: str, find: Callable[[], Scenario], meaning: str = "") -> None:
        try:
            scenario = find()
        except MteError as refusal:
            said.append(f"{name} is left out: {refusal.worded(NEUTRAL)}")
            return
        rows.append(row(name, scenario))
        if meaning:
            held = " Here the cap holds it back." * _at_cap(scenario, study)
            said.append(f"{name}: {meaning}{held}")
        if study.max_budget is not None and scenario.budget > study.max_budget * (1 + 1e-6):
            said.append(f"{name} is above the budget cap.")

    worst = f"the worst {percent(study.risk_quantile)} of cases"
    bad = "the mean profit in" if risk[1] == "cvar" else "the profit that is beaten in all but"
    said.append(f"Bad case: {bad} {worst}.")
    add("Cautious", lambda: decision.cautious(*risk), "the budget with the best bad case.")
    if (what_if := study.what_if_budget) is not None:
        add("What if", lambda: decision.at(what_if))
    if (target := study.target_return) is not None:
        which = "the whole budget" if study.return_kind == "average" else "the last money spent"
        add(
            "Target return",
            lambda: decision.for_return(target, study.return_kind),
            f"{which} brings in at least {significant(target)} times its cost.",
        )
    add(
        "Repeat or stop",
        lambda: decision.gain_over_go_no_go().alternative,
        "the usual go/no-go call. If the test measured a return above 1, carry on as today; "
        "if not, spend nothing.",
    )
    return _scenario_table("Choice", rows, decision, "Bad case"), said


def segments(decision: Decision, currency: str) -> Table | None:
    """Each segment's part of the budget."""
    lead, parts = briefing.lead_split(decision)
    today = {name: [money(it, currency)] for name, it in briefing.split_today(decision).items()}
    rows = [
        (*_scenario_row(name, it, currency), *today.get(name, ())) for name, it in parts.items()
    ]
    more = ["Budget today"] * bool(today)
    return _scenario_table("Segment", rows, decision, *more) if rows and lead.budget else None


def effects(fit: Fit, level: float, currency: str) -> Table:
    """The mean effects on the curve, for people or for a whole market."""

    def cell(effect: Interval) -> str:
        return "{} ({})".format(*briefing.effect_in_words(effect, fit.data, currency, 3))

    if not fit.data.has_people:
        fitted = ("The whole market", cell(effect_in_test(fit, level)))
        return Table(("For", "Added at the tested spend, against no ads"), [fitted])
    parts = (fit.segments or {"Everyone": fit}).items()
    if not fit.data.has_reach:
        totals: list[Row] = [(name, cell(effect_in_test(it, level))) for name, it in parts]
        return Table(
            ("Audience", "Everyone in test" + ", reached or not" * is_delivered(fit.data)), totals
        )
    rows: list[Row] = [
        (
            name,
            cell(it.att(level)) if it.data.tested_reach[1] else "–",
            "–" if repeats_delivery(it) else cell(it.ate(level)),
        )
        for name, it in parts
    ]
    header = ("Audience", "Those whom the test reached (ATT)", "If all were reached (ATE)")
    return Table(*_filled(header, rows, optional=(2,)))


def data(experiment: Experiment, currency: str) -> Table:
    """The results as they were read, an arm or a lift to a row."""
    if not experiment.has_people:
        return table(lift_rows(experiment, currency))

    def total(group: Group | None) -> str:
        return "not reported" if group is None else significant(round(group.conversions, 2), 15)

    outcome = "Outcome" if experiment.outcome == "continuous" else "Conversions"
    outcome += ", adjusted" * bool(experiment.adjustment)
    shown = "Pieces" if experiment.assigned_doses else "Impressions"
    header = ("Segment", "Cell", "Group", "People", "Reached", "Reach", outcome, "By the reached")

    def row(arm: Arm) -> Row:
        reached = arm.ghost.users if arm.ghost else arm.exposed_users
        reached = None if experiment.assigned_doses else reached
        control = "Control" if arm.spend and arm.ran_ads else "Holdout"
        kind = "Test" if arm.eligible else control + " (ghost ads)" * bool(arm.ghost)
        return (
            *(arm.segment or "", arm.cell, kind),
            people(arm.users),
            *(("–", "–") if reached is None else (people(reached), percent(reached / arm.users))),
            *(total(arm.total), total(arm.ghost or arm.exposed) if reached else "–"),
            "–" if arm.spend is None else money(round(arm.spend, 2), currency, 15),
            "–" if arm.impressions is None else people(arm.impressions),
            significant(arm.impressions / reached, 2) if arm.impressions and reached else "–",
        )

    names, rows = (*header, "Spend", shown, "Ads each"), list(map(row, experiment.arms))
    return Table(
        *_filled(names, rows, (0, *[4, 5, 7] * experiment.assigned_doses, 8, 9, 10)),
        labels=2 + bool(experiment.segments),
    )
