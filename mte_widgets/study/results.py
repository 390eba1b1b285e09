"""What becomes of a study's other settings when its results are replaced or corrected."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache

from .. import io, simulation
from ..core.delivery.costs import PowerCost
from ..core.errors import check_choice
from ..core.experiment.results import Experiment
from ..core.text import significant
from ..simulation import Truth
from .campaign import Campaign, Settings, unsuited
from .earlier import dates_of
from .model import Model, campaign_days_of, length_of
from .origin import Origin

_CURRENCY = ("currency", "fallback_currency")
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
            found |= _unborrowed(study) | _dates_for(study, data) | _unsuited(study, data)
        if not is_in_use(data, study.data):
            found |= _currency_for(own_currency(study), data.currency)
    if "currency" in given:
        found["fallback_currency"] = None
    if "value" in given:
        found["example_value"] = None
    if given.get("current_budget") is not None:
        found["segment_budgets"] = {}
    if given.get("segment_budgets"):
        found["current_budget"] = None
    return found


def is_in_use(data: Experiment, other: Experiment | None) -> bool:
    """Whether two results are the same, down to their currency."""
    return other is not None and (data, data.currency) == (other, other.currency)


def _unsuited(study: Model, data: Experiment) -> Settings:
    return unsuited(data, {it: getattr(study, it) for it in ("segment_values", "segment_budgets")})


def _dates_for(study: Model, data: Experiment) -> Settings:
    """Dates come and go with the results that state them. A person's own outlast a correction."""
    old, new = dates_of(study.data) if study.data else {}, dates_of(data)
    if new == old:
        return {}
    return {name: None for name, day in old.items() if getattr(study, name) == day} | new


def _unborrowed(study: Model) -> Settings:
    """Drops a cost curve that came with the example or the simulation in use."""
    if study.origin.kind == "simulation" and study.decision_cost == study.cost:
        return {"decision_cost": None, "decision_audience": None}
    example = study.origin.example
    borrowed = example and example.cost and study.decision_cost == PowerCost(*example.cost)
    return {"decision_cost": None} if borrowed else {}


def own_currency(study: Model) -> str:
    """The study's currency, but for any that came with its results."""
    return study.currency if study.fallback_currency is None else study.fallback_currency


def _currency_for(own: str, stated: str) -> Settings:
    if stated in ("", own) or (stated == "$" and _DOLLARS.fullmatch(own)):
        return {"currency": own, "fallback_currency": None}
    return {"currency": stated, "fallback_currency": own}


def become(study: Model, campaign: Campaign) -> None:
    """Hold this campaign, in the currency that its newest test to state one has."""
    now, fallback = (campaign.money[name] for name in _CURRENCY)
    stated = next(filter(None, (test.data.currency for test in campaign.tests)), "")
    study.update(**campaign.settings | _currency_for(fallback or now, stated))


def replace_results(study: Model, new: Settings) -> None:
    """Take results that inherit nothing from those in use. The title and the plan stay.

    If there were none yet, they are the planned test's, and what was set was meant for them.
    """
    present = Campaign.of(study)
    if present.has_results:
        kept = {"title": present.title, **present.plan}
        become(study, present.another(kept | new))
    else:
        found = present.with_first_test(new)
        become(study, found if present.origin.is_chosen else found.as_planned())


def correct_results(
    study: Model, data: Experiment, source: str, edited: bool, truth: Truth | None = None
) -> None:
    """Take a better reading of the same campaign's results. Every other setting stays."""
    kept = Campaign.of(study).pricing | {"earlier": study.earlier}
    if data.currency == study.data.currency:
        kept |= {name: getattr(study, name) for name in _CURRENCY}
    new: Settings = {"data": data, "source": source, "origin": replace(study.origin, edited=edited)}
    study.update(**kept | new | _unsuited(study, data) | {"truth": truth})


def remove_test(study: Model, age: int) -> None:
    """Take one test out of the history. The newest has age 0; the one before it takes its place."""
    if age:
        study.earlier = (*study.earlier[: age - 1], *study.earlier[age:])
        return
    newest, *rest = study.earlier
    become(study, Campaign.of(study).with_results(vars(newest) | {"origin": Origin()}, (*rest,)))


def from_example(name: str, *, is_chosen: bool = True) -> Settings:
    """An example's results, with a value and a cost curve that suit them."""
    item = io.EXAMPLES[check_choice("name", name, io.EXAMPLES)]
    return {
        "data": _example_data(name),
        "source": f"{item.title}. {item.credit}",
        "origin": Origin("example", name, chosen=is_chosen and name == "three_cells"),
        "truth": simulation.named_truth() if name == "three_cells" else None,
        "value": item.value,
        "example_value": item.value,
        "decision_cost": item.cost and PowerCost(*item.cost),
        "decision_audience": None,
    }


def from_simulation(study: Model, truth: Truth, seed: int) -> Settings:
    """The results of a simulated run of the study's design."""
    length = length_of(study)
    campaign = (study.cost, study.budget, length * study.audience)
    counted = (
        f" Each person counts once for every {significant(campaign_days_of(study), 6)} days."
    ) * (length != 1)
    return {
        "data": simulation.simulate(study.design, truth, *campaign, seed),
        "source": f"Simulated from the design, with seed {seed}.{counted}",
        "origin": Origin("simulation"),
        "truth": truth,
    }
