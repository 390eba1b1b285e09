"""Whatever reads a study follows it, and a setting means the same however it is set."""

import asyncio
from dataclasses import replace

import pytest

import mte_widgets as mte
from mte_widgets.study.follower import Follower

EUROS = replace(mte.example("study11"), currency="€")


def followed(read):
    seen = []
    Follower(lambda: seen.append(read())).run()
    return seen


def test_a_follower_runs_once_for_an_update_and_only_for_what_it_last_read():
    study = mte.Study()
    seen = followed(lambda: study.budget if study.title else study.value + study.seed)
    study.budget = 5
    study.update(value=70, seed=1)
    study.title = "Now the budget"
    study.value = 80
    study.budget = 6
    assert seen == [60, 71, 5, 6]


def test_a_follower_of_a_result_does_not_follow_that_results_inputs():
    study = mte.Study()
    seen = followed(lambda: study.fit_status.result)
    study.value = 80
    study.method = "direct"
    assert [fit.method for fit in seen] == ["smooth", "direct"]


def test_new_inputs_are_never_shown_beside_a_result_that_is_on_its_way():
    async def change():
        study = mte.Study()
        seen = followed(lambda: (study.method, study.fit_status.result.method))
        study.method = "direct"
        while len(seen) < 2:
            await asyncio.sleep(0.01)
        return seen

    assert asyncio.run(asyncio.wait_for(change(), 60)) == [("smooth",) * 2, ("direct",) * 2]


@pytest.mark.parametrize(("name", "value"), [("value", 60), ("data", EUROS), ("currency", "€")])
@pytest.mark.parametrize("assign", [setattr, mte.Study.set_trait])
def test_assigning_is_updating(assign, name, value):
    assigned, updated = (mte.Study(mte.Experiment(mte.example().arms)) for _ in range(2))
    assign(assigned, name, value)
    updated.update(**{name: value})
    assert assigned.to_json() == updated.to_json()
    assert assigned.currency == ("$" if name == "value" else "€")
    assert ("example_value" in [it.code for it in assigned.warnings]) == (name != "value")


def test_the_source_is_only_a_label():
    example, own = mte.Study(), mte.Study(mte.example("study11"))
    example.load_example("study11")
    own.source, example.source = example.source, "mine.csv"
    assert "example_value" in [it.code for it in own.warnings]
    assert "example_value" not in [it.code for it in example.warnings]


@pytest.mark.parametrize(("own", "shown"), [("CAD", "CAD"), ("A$", "A$"), ("EUR", "$"), ("£", "$")])
def test_a_bare_dollar_sign_replaces_only_a_currency_that_is_no_dollar(own, shown):
    study = mte.Study(currency=own)
    study.data = replace(EUROS, currency="$")
    assert study.currency == shown
    study.data = mte.example("study7")
    assert study.currency == own


def test_a_script_that_loads_several_results_keeps_its_cap_unless_it_says_otherwise():
    study = mte.Study(mte.example("study7"), max_budget=5000, decision_audience=1e6)
    study.set_results(EUROS, "b.csv")
    assert (study.max_budget, study.decision_audience) == (5000, None)
    study.set_results(mte.example("study7"), "b.csv", correction=False)
    assert (study.max_budget, study.currency) == (None, "$")
