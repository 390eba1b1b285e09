"""What becomes of a study's other settings when its results are replaced or corrected."""

from __future__ import annotations

import re
from dataclasses import fields, replace
from functools import cache
from typing import Any

from .. import io, simulation
from ..core.delivery.costs import PowerCost
from ..core.errors import check_choice
from ..core.estimators.earlier.checks import check_earlier
from ..core.experiment.results import Experiment
from ..simulation import Truth
from .earlier import EarlierTest, dates_of
from .model import Model
from .origin import Origin

Settings = dict[str, Any]

_OF_RESULTS = tuple(Model.class_trait_names(belongs_to="results"))
_OF_CAMPAIGN = tuple(Model.class_trait_names(belongs_to="campaign"))
_OF_TEST = tuple(field.name for field in fields(EarlierTest))
_OF_PEOPLE = ("decision_cost", "example_cost", "decision_audience")
_CURRENCY = ("currency", "fallback_currency")
# Everything that replacing the results can change.
AFFECTED = (
    *("data", "source", "origin", "value", "example_value"),
    *(*_CURRENCY, *_OF_RESULTS, *_OF_CAMPAIGN),
)
# Currencies that a file may write as a bare "$".
_DOLLARS = re.compile(r".*\$.*|[A-Z]{2}D|ARS|BRL|CLP|COP|MXN|UYU", re.IGNORECASE)
_example_data = cache(io.example)


def implied(study: Model, given: Settings) -> Settings:
    """The settings that change along with those `given`, by whatever route they are set."""
    found: Settings = {}
    if "data" in given:
        data = given["data"]
        if data != study.data:
            found |= {"source": "", "origin": Origin(), "truth": None, "earlier": ()}
            found |= _unborrowed(study) | _dates_for(study, data) | _without_people(data)
        if data != study.data or data.currency != study.data.currency:
            found |= _currency_for(study, data.currency)
    if "currency" in given:
        found["fallback_currency"] = None
    if "value" in given:
        found["example_value"] = None
    return found


def _dates_for(study: Model, data: Experiment) -> Settings:
    """Dates come and go with the results that state them. A person's own outlast a correction."""
    old, new = dates_of(study.data) if study.data else {}, dates_of(data)
    if new == old:
        return {}
    return {name: None for name, day in old.items() if getattr(study, name) == day} | new


def _without_people(data: Experiment) -> Settings:
    """Drops what is for each person, which the lifts of a market cannot use, nor doses a cost."""
    if data.assigned_doses:
        return {"decision_cost": None}
    return {} if data.has_people else dict.fromkeys(_OF_PEOPLE)


def _unborrowed(study: Model) -> Settings:
    """Drops a cost curve that came with the example or the simulation in use."""
    if study.origin.kind == "simulation" and study.decision_cost == study.cost:
        return {"decision_cost": None, "decision_audience": None}
    example = study.origin.example
    borrowed = example and example.cost and study.decision_cost == PowerCost(*example.cost)
    return {"decision_cost": None} if borrowed else {}


def awaits_results(study: Model) -> bool:
    """Whether a person has named or planned a test, beside the example that a study opens on."""
    planned: tuple[str, ...] = (
        "title",
        "audience",
        "budget",
        "cost",
        "design",
        "baseline",
        "design_start",
    )
    planned += ("sales_history",)
    is_own = any(getattr(study, name) != getattr(Model, name).default_value for name in planned)
    return is_own and study.origin == Origin("example", "three_cells")


def own_currency(study: Model) -> str:
    """The study's currency, but for any that came with its results."""
    return study.currency if study.fallback_currency is None else study.fallback_currency


def _currency_for(study: Model, stated: str) -> Settings:
    own = own_currency(study)
    if stated in ("", own) or (stated == "$" and _DOLLARS.fullmatch(own)):
        return {"currency": own, "fallback_currency": None}
    return {"currency": stated, "fallback_currency": own}


def replace_results(study: Model, new: Settings) -> None:
    """Take another campaign's results, which inherit nothing from those in use.

    `new` has the data, their source and origin, and whatever else comes with them. What was set
    beside simulated results, such as a cap, was meant for the real ones to come, and stays.
    """
    is_real = not study.data.simulated
    dropped = (*_OF_RESULTS, *_OF_CAMPAIGN * is_real)
    fresh = {name: getattr(Model, name).default_value for name in dropped}
    fresh |= _currency_for(study, new["data"].currency) | _from_plan(study, new["data"])
    fresh |= dates_of(new["data"])
    if "value" not in new:
        # Design needs a value too, so it stays; the study warns until it is given again.
        if study.origin.example and study.value == study.example_value:
            fresh |= dict.fromkeys(("value", "example_value"), Model.value.default_value)
        elif is_real:
            fresh["example_value"] = study.value
    study.update(**fresh | new)


def _from_plan(study: Model, data: Experiment) -> Settings:
    """The plan's dates and today's budget, for results with its cells and about its budget."""
    spent = sum(cell.spend or 0 for cell in data.lifts or data.test_arms)
    is_alike = len(data.cells) == len(study.design.shares)
    is_alike &= not data.regions
    if not (is_alike and 0.8 * study.budget <= spent <= 1.25 * study.budget) or data == study.data:
        return {}
    planned = {
        "test_start": study.design_start,
        "test_end": study.design_end,
        "current_budget": study.design_current_budget,
    }
    found = {name: it for name, it in planned.items() if it is not None}
    return found and found | {"budget_days": None}


def correct_results(
    study: Model, data: Experiment, source: str, edited: bool, truth: Truth | None = None
) -> None:
    """Take a better reading of the same campaign's results. Every other setting stays."""
    kept = (*_OF_RESULTS, *_CURRENCY * (data.currency == study.data.currency))
    new: Settings = {"data": data, "source": source, "origin": replace(study.origin, edited=edited)}
    new |= _without_people(data) | {"truth": truth}
    study.update(**{name: getattr(study, name) for name in kept} | new)


def left_behind(study: Model, last: Settings) -> Settings:
    """What was set for the `last` results, and suits these if the campaign is the same."""
    both_own = last["origin"].kind == study.origin.kind == "own"
    if not both_own or last["data"].currency != study.data.currency:
        return {}
    unsuited = {"truth", *_without_people(study.data)}
    names = [name for name in (*_OF_RESULTS, *_OF_CAMPAIGN) if name not in unsuited]
    unset = [name for name in names if getattr(study, name) == getattr(Model, name).default_value]
    if study.value == study.example_value == last["value"]:
        unset.append("example_value")
    return {name: last[name] for name in unset if last[name] != getattr(study, name)}


def can_follow(study: Model, last: Settings) -> bool:
    """Whether the results in use might be the next test after the `last` ones."""
    known = (study.data, *(test.data for test in study.earlier))
    is_example = study.origin.example or last["origin"].example
    return (
        not is_example
        and last["data"] not in known
        and last["data"].simulated == study.data.simulated
    )


def add_as_next(study: Model, last: Settings) -> None:
    """Make the results in use the next test after the `last` ones, with their settings."""
    test = EarlierTest(**{name: last[name] for name in _OF_TEST})
    history = tuple(dict.fromkeys((*study.earlier, test, *last["earlier"])))
    check_earlier(study.data, [test.data for test in history])
    kept = {name: it for name, it in left_behind(study, last).items() if name not in _OF_TEST}
    study.update(**kept | {"earlier": history})


def remove_test(study: Model, age: int) -> None:
    """Take one test out of the history. The newest has age 0; the one before it takes its place."""
    if age:
        study.earlier = (*study.earlier[: age - 1], *study.earlier[age:])
        return
    newest, *rest = study.earlier
    kept = {name: getattr(study, name) for name in _OF_RESULTS} | _without_people(newest.data)
    study.update(**kept | vars(newest) | {"origin": Origin(), "truth": None, "earlier": rest})


def from_example(name: str) -> Settings:
    """An example's results, with a value and a cost curve that suit them."""
    item = io.EXAMPLES[check_choice("name", name, io.EXAMPLES)]
    return {
        "data": _example_data(name),
        "source": f"{item.title}. {item.credit}",
        "origin": Origin("example", name),
        "truth": simulation.named_truth() if name == "three_cells" else None,
        "value": item.value,
        "example_value": item.value,
        "decision_cost": item.cost and PowerCost(*item.cost),
        "decision_audience": None,
    }


def from_simulation(study: Model, truth: Truth, seed: int) -> Settings:
    """The results of a simulated run of the study's design."""
    campaign = (study.cost, study.budget, study.audience)
    return {
        "data": simulation.simulate(study.design, truth, *campaign, seed),
        "source": f"Simulated from the design, with seed {seed}.",
        "origin": Origin("simulation"),
        "truth": truth,
    }
