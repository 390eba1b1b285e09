"""What the report says: a decision, its data and its assumptions in a manager's words."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.decision.decision import Decision, decision_of, solution_of
from ..core.decision.departure import WHO
from ..core.decision.evidence import TITLE
from ..core.decision.payoff import payoff_note
from ..core.delivery.costs import Cost, PlannerCost, PowerCost
from ..core.delivery.curve import DeliveryCurve, deliveries_of
from ..core.delivery.points import DeliveryPoints
from ..core.diagnostics import contributions
from ..core.errors import MteError
from ..core.estimators.beliefs import Beliefs
from ..core.estimators.interpolating import RESTRICTIONS
from ..core.estimators.methods import ESTIMATORS
from ..core.experiment.arms import Arm, Group
from ..core.experiment.assignment import described
from ..core.experiment.effects import effects_of, has_spend
from ..core.experiment.results import Experiment, is_delivered, lift_rows
from ..core.fit.fit import Fit, Interval, effect_in_test, posterior_of
from ..core.priors import TYPICAL_FREQUENCY
from ..core.readouts import briefing
from ..core.readouts.figures import repeats_delivery
from ..core.remedies import NEUTRAL
from ..core.scenarios import Scenario
from ..core.text import chance, money, people, percent, significant, whole_money
from ..study import Study
from ..study.model import forecast_of, names_of_tests

Row = tuple[str, ...]

_PUBLISHED = (
    "Where the test is noisy, it leans on the lifts of published tests, which are mostly small."
)
_BY_SPEND = (
    "The effect is taken to change smoothly with reach and with the ads that each person sees. "
)
_BY_PIECE = (
    "What a person adds is taken to rise smoothly with the pieces that they are sent, and to level "
    "off. No plan sends more than was tested. "
)
_IN_MARKET = "What ads add is taken to change smoothly with spend, and in time to level off. "
_IN_MARKET_PRIOR = {
    True: _PUBLISHED,
    False: "With no baseline, a small effect is taken to be as likely as one ten times its size.",
}
_TODAY = {
    "given": "As given",
    "test": "The test's spend, scaled from its {} and the period",
    "control": "The control's spend, scaled from its {} and the period",
}
_OUTCOMES = {
    "binary": "People who converted, each counted once.",
    "count": "Conversion events; one person may have several.",
    "continuous": "An amount for each person, such as revenue.",
}


@dataclass(frozen=True)
class Table:
    """Text in rows. The first `labels` columns are names, and the rest are numbers."""

    header: Row
    rows: list[Row]
    labels: int = 1


def risks(study: Study) -> Iterator[str]:
    """What the first page leaves out of the answer's risk, a sentence or two at a time."""
    decision, currency = study.decision, study.currency
    value = money(study.value, currency, 6)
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
    rows = [_scenario_row(name, part, currency) for name, part in parts.items()]
    return _scenario_table("Segment", rows, decision) if rows and lead.budget else None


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


def assumptions(study: Study) -> Iterator[tuple[str, str]]:
    """Everything that the recommendation takes as given, by name."""
    decision, currency = study.decision, study.currency
    yield (
        f"Value per {briefing.unit_of(decision)}",
        f"{money(study.value, currency, 6)}, taken as profit before advertising, not as revenue.",
    )
    data, solution = study.data, solution_of(decision)
    whole = "audience" if data.has_people else "market"
    yield "The test", described(data)
    if data.has_people:
        own = ", the size of the experiment" if study.decision_audience is None else ""
        yield "Audience", f"{people(decision.audience)} people{own}."
    else:
        yield "Market", _market(data)
    if today := solution.today:
        how = _TODAY[today.source].format(
            f"{'people' if data.has_people else 'share'} to the {whole}"
        )
        evenly = f"It is spent on the whole {whole}, with no holdout and no cells."
        yield "Today's budget", f"{how}: {whole_money(today.budget, currency)}. {evenly}"
    period = solution.terms.period
    ran = (
        f"The test ran from {period.dates}." if period.dates else "The test's dates were not given."
    )
    scaled = f", as {significant(period.repeats)} campaigns of that length" * (period.repeats != 1)
    yield "Period", f"{ran} Budgets and profit are for {period.length}{scaled}."
    origin = "Fitted to the cells' spend." if study.decision_cost is None else "Supplied."
    if forecast_of(study) is not None:
        origin = (
            "From the planner's points in the design"
            + " and the cells' spend" * has_spend(data)
            + "."
        )
    costs = decision.cost if isinstance(decision.cost, Mapping) else {"": decision.cost}
    curves = {name: cost_in_words(cost, currency) for name, cost in costs.items()}
    if len(alike := set(curves.values())) == 1:
        curves = {"": alike.pop()}
    for name, words in curves.items() if is_delivered(data) else ():
        yield f"Cost curve {name}".strip(), f"{origin} {words}"
    cap = study.max_budget
    yield "Budget cap", "None." if cap is None else f"{money(cap, currency, 6)}."
    stated = "An amount, such as revenue." if data.outcome == "continuous" else "Conversions."
    yield "Outcome", _OUTCOMES[data.outcome] if data.has_people else stated
    by_spend = any(posterior_of(it).response for it in study.fit.segments.values() or [study.fit])
    estimator, cells = ESTIMATORS[study.method], len(study.data.cells)
    assumes = _BY_SPEND + _PUBLISHED if by_spend else estimator.assumes
    if not data.has_people:
        assumes = _IN_MARKET + _IN_MARKET_PRIOR[effects_of(data).scale is not None]
    if data.assigned_doses:
        assumes = _BY_PIECE + _PUBLISHED
    yield "Method", f"{estimator.label}. {assumes}"
    if solution.views.each and not solution.views.is_stated:
        who = ", and of ".join(WHO[it] for it in solution.views.each)
        yield "Views", f"The decision averages those of {who}."
    if estimator.uses("beliefs", cells):
        yield "Beliefs before the test", _beliefs(study.beliefs or Beliefs())
    if estimator.uses("restriction", cells):
        yield "With one cell", f"{RESTRICTIONS[study.restriction or 'constant_m1']}."
    if study.assumptions is not None:
        yield "Bounds", _bounds(study.assumptions)
    yield (
        "The campaign",
        "It sends the test's pieces, at the test's price, to people like those in each segment."
        if data.assigned_doses
        else "It has the test's ads, bidding and kind of audience, so a larger budget reaches "
        "the same people and then more. One person's ads do not affect another person."
        if data.has_people
        else "It has the test's ads and bidding, and the rest of the market responds as the cells "
        "did. A cell's ads do not affect its control.",
    )
    if any(it.delivery for it in solution.market.segments) and not data.assigned_doses:
        doubts = " and for doubt about what an untested budget buys, not for error in the value"
    else:
        doubts = ", not for error in the value or cost curve"
    yield "The intervals", f"They allow for chance in the test's results{doubts}."


def _market(data: Experiment) -> str:
    share = percent(math.fsum(lift.share for lift in data.lifts))
    said = f"The results count no people. Budgets are for a market of which the test had {share}."
    errors = f" The cells' errors have a correlation of {significant(data.correlation, 2)}."
    return said + errors * (len(data.lifts) > 1)


def cost_in_words(cost: Cost, currency: str) -> str:
    if isinstance(cost, PowerCost):
        return (
            f"Spend per audience member is {money(cost.scale, currency)} × reach to the power "
            f"{significant(cost.power)}."
        )
    if isinstance(cost, DeliveryCurve):
        return _delivery(deliveries_of(cost).observed, cost.max_reach)
    points = (
        f" passes through {len(cost.budgets)} points and" if isinstance(cost, PlannerCost) else ""
    )
    most = money(float(cost(cost.max_reach)), currency)
    return (
        f"It{points} ends at a reach of {percent(cost.max_reach)}, for {most} per audience member."
    )


def _delivery(observed: DeliveryPoints, ceiling: float) -> str:
    said = "Ads get dearer as spend grows, and more of them go to people already reached."
    if any(item.reach for item in observed.items):
        said += f" No budget is expected to reach more than about {percent(round(ceiling, 2))}."
    if not observed.has_impressions:
        said += (
            f" With no impressions, about {TYPICAL_FREQUENCY:g} ads per person reached are assumed."
        )
    return said


def _bounds(assumed: Mapping[str, Any]) -> str:
    curves = {"mte": "The effect", "m0": "The outcome without ads", "m1": "The outcome with ads"}
    stated = [f"{curves[k]} is {assumed[k]} in reach." for k in curves if k in assumed]
    if assumed.get("nonnegative"):
        stated.append("Ads never do harm.")
    if "degree" in assumed:
        stated.append(f"The curves are polynomials of degree {assumed['degree']} or less.")
    for word, end in zip(("least", "most"), assumed.get("outcome_range", ()), strict=False):
        if end is not None:
            stated.append(f"The mean outcome is at {word} {significant(end, 6)}.")
    noise = "They take the groups' means as exact."
    if "level" in assumed:
        noise = f"They allow for chance, with {percent(assumed['level'])} confidence."
    return " ".join([*(stated or ["They assume nothing about the curves' shape."]), noise])


def _beliefs(beliefs: Beliefs) -> str:
    stated = [
        beliefs.lift is not None and f"A lift of about {percent(beliefs.lift)}.",
        beliefs.lift_sd is not None and f"Give or take {percent(beliefs.lift_sd)} of the baseline.",
        beliefs.smoothness and f"A {beliefs.smoothness} curve.",
        beliefs.falling and "Returns can only diminish.",
    ]
    return " ".join(text for text in stated if text) or "None stated."
