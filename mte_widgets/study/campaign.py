"""The record of one campaign: its title, budgets, plan and tests. They come and go together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ..core.basics.currencies import currencies_differ
from ..core.errors import MteError
from ..core.estimators.earlier.checks import check_earlier
from ..core.experiment.results import Experiment
from ..core.planning.prospect import USUAL_DAYS
from .earlier import EarlierTest, dates_of, days_between
from .model import Model
from .origin import Origin

Settings = dict[str, Any]

_PARTS = {
    "plan": Model.class_trait_names(belongs_to="plan"),
    "budgets": Model.class_trait_names(belongs_to="campaign"),
    "pricing": Model.class_trait_names(belongs_to="results"),
    "money": ["value", "example_value", "currency", "fallback_currency"],
}
# The plan's other settings say how to plan, and not what.
_FIGURES = ["audience", "budget", "cost", "design", "baseline", "design_current_budget"]
_FIGURES += ["design_start", "sales_history"]
_TEST = ("data", "source", "test_start", "test_end")
# Every setting that the record holds.
NAMES = ("title", "origin", "truth", "earlier", *_TEST, *(it for p in _PARTS.values() for it in p))
_AMOUNTS = ("current_budget", "segment_budgets", "segment_values", "max_budget", "what_if_budget")


def defaults(*names: str) -> Settings:
    """The settings of these names, as a new study has them."""
    return {name: getattr(Model, name).default_value for name in names}


def unsuited(data: Experiment, settings: Settings) -> Settings:
    """Clears those of the `settings` that results of this kind cannot use."""
    names = ["decision_cost"] * data.assigned_doses
    names += ["decision_cost", "example_cost", "decision_audience"] * (not data.has_people)
    by_segment = ("segment_values", "segment_budgets")
    names += [it for it in by_segment if not settings[it].keys() <= set(data.segments)]
    return defaults(*names)


@dataclass(frozen=True)
class Campaign:
    """All that a study holds of one campaign. Each dict has settings, by name.

    Attributes:
        plan: The test that is being designed.
        budgets: Today's budget, the cap, the period ahead and what was believed.
        pricing: What goes with the newest results alone, such as their audience.
        money: The value per conversion and the currency.
        tests: Newest first. Before there are results, an example or a simulation stands there.
    """

    title: str
    plan: Settings
    budgets: Settings
    pricing: Settings
    money: Settings
    tests: tuple[EarlierTest, ...]
    origin: Origin
    truth: Any

    @classmethod
    def of(cls, study: Model | Settings) -> Campaign:
        """From a study, or from settings that have all of NAMES."""
        it = study if isinstance(study, dict) else {name: getattr(study, name) for name in NAMES}
        parts = ({name: it[name] for name in names} for names in _PARTS.values())
        plan, budgets, pricing, money = parts
        tests = EarlierTest(*(it[name] for name in _TEST)), *it["earlier"]
        return cls(it["title"], plan, budgets, pricing, money, tests, it["origin"], it["truth"])

    @property
    def settings(self) -> Settings:
        """The same as a study's."""
        own = {"title": self.title, "origin": self.origin, "truth": self.truth}
        own |= vars(self.tests[0]) | {"earlier": self.tests[1:]}
        return own | self.plan | self.budgets | self.pricing | self.money

    @property
    def has_results(self) -> bool:
        """Whether its results are a person's own."""
        return self.origin.kind == "own"

    @property
    def has_plan(self) -> bool:
        """Whether the planned test has any figure that is not the example's."""
        return any(self.plan[name] != it for name, it in defaults(*_FIGURES).items())

    @property
    def is_work(self) -> bool:
        """Whether it holds results, a plan or budgets that new results might belong with."""
        budgets = self.budgets != defaults(*self.budgets) and not self.origin.is_chosen
        return self.has_results or self.has_plan or budgets

    def emptied(self, *parts: str) -> Campaign:
        """With these of its dicts as a new study has them."""
        emptied: Settings = {part: defaults(*_PARTS[part]) for part in parts}
        return replace(self, **emptied)

    def with_results(self, new: Settings, earlier: tuple[EarlierTest, ...] = ()) -> Campaign:
        """With only these tests. `new` has the data, their source and whatever comes with them."""
        blank = {"test_start": None, "test_end": None, "truth": None, "earlier": earlier}
        settings = self.settings | blank | unsuited(new["data"], self.settings)
        return Campaign.of(settings | dates_of(new["data"]) | new)

    def another(self, new: Settings) -> Campaign:
        """The campaign of other results, which has nothing of this one's.

        Design needs a value, so that stays, and the study warns until it is given again.
        """
        fresh = replace(self.emptied("plan", "budgets", "pricing"), title="")
        return fresh.with_results(self._value_in_doubt() | new)

    def _value_in_doubt(self) -> Settings:
        value = self.money["value"]
        if self.origin.kind == "example" and value == self.money["example_value"]:
            value = Model.value.default_value
        return {"value": value, "example_value": value}

    def with_first_test(self, new: Settings) -> Campaign:
        """What was set before there were results was meant for them, unless it was an example's."""
        if self.origin.is_chosen:
            return self.emptied("budgets", "pricing").with_results(self._value_in_doubt() | new)
        typed = {name: vars(self.tests[0])[name] for name in ("test_start", "test_end")}
        return self.emptied("pricing").with_results(typed | dates_of(new["data"]) | new)

    def as_planned(self) -> Campaign:
        """With the plan's dates and today's budget for the newest test, where it lacks its own."""
        plan, (newest, *earlier), budgets = self.plan, self.tests, self.budgets
        start, end = plan["design_start"], plan["design_end"]
        if start and start in (test.test_start for test in earlier):  # that test has been run
            return self
        if not (newest.test_start or newest.test_end):
            newest = replace(newest, test_start=start, test_end=end)
        today, span = plan["design_current_budget"], days_between(start, end)
        is_known = budgets["current_budget"] is not None or budgets["segment_budgets"]
        if today is not None and not is_known and newest.data.current_budget is None:
            days = budgets["budget_days"] or newest.days or span or plan["design_days"]
            today *= days / (plan["campaign_days"] or span or USUAL_DAYS)
            budgets = budgets | {"current_budget": today}
        return replace(self, tests=(newest, *earlier), budgets=budgets)

    def with_next_test(self, new: Settings) -> Campaign:
        """With one test more, or a refusal if the results cannot be weighed with the others."""
        if not self.has_results:
            return self.with_first_test(new).as_planned()
        data, last = new["data"], self.tests[0]
        for test in self.tests:
            _check_other_people(EarlierTest(data, new["source"], data.start, data.end), test)
        check_earlier(data, [test.data for test in self.tests])
        found = self.with_results(self._amounts_for(data) | new, self.tests).as_planned()
        if found.tests[0].days not in (None, last.days) and any(map(self.budgets.get, _AMOUNTS)):
            days = self.budgets["budget_days"] or last.days  # the amounts are still for that long
            found = replace(found, budgets=found.budgets | {"budget_days": days})
        return found

    def corrected(self, new: Settings) -> Campaign:
        """With other results for the newest test. Its dates stay unless they state some."""
        last, data = self.tests[0], new["data"]
        check_earlier(data, [test.data for test in self.tests[1:]])
        dates = {"test_start": last.test_start, "test_end": last.test_end} | dates_of(data)
        return self.with_results(self._amounts_for(data) | dates | new, self.tests[1:])

    def _amounts_for(self, data: Experiment) -> Settings:
        """Amounts mean nothing beside results that state another currency than the last did."""
        if not currencies_differ(self.tests[0].data.currency, data.currency):
            return {}
        return defaults(*_AMOUNTS, "decision_cost") | self._value_in_doubt()


def _check_other_people(new: EarlierTest, old: EarlierTest) -> None:
    """Refuse another outcome of a test that is counted already."""

    def people(data: Experiment) -> list[tuple[Any, ...]]:
        counts = [(arm.users, arm.exposed_users or 0) for arm in data.arms]
        return sorted(counts or [(lift.spend, lift.share) for lift in data.lifts])

    if new.data.start and old.data.start and new.data.start != old.data.start:
        return
    # Tests may be planned alike, but no two reach the very same numbers by chance.
    is_counted = any(0 < (arm.exposed_users or 0) < arm.users for arm in new.data.arms)
    files = [it.source.partition(" (")[0] for it in (new, old)]
    is_one_file = files[0] == files[1] and new.source != old.source
    if people(new.data) == people(old.data) and (is_counted or is_one_file):
        raise MteError(
            f"These results are of the same people as {old.source or 'a test that is counted'}, "
            "who would count twice. Use them as a correction, or as another campaign."
        )


def awaits_results(study: Model) -> bool:
    """Whether a person has named or planned a test, beside the example that stands in for it."""
    is_example = replace(study.origin, chosen=False).stands_in
    return is_example and (
        Campaign.of(study).has_plan or (study.origin.stands_in and bool(study.title))
    )
