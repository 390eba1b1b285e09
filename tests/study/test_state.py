"""A study's results follow its settings, and never pass for current when they are not."""

import asyncio
import copy
import subprocess
import sys

import numpy as np
import pytest

import mte_widgets as mte
from mte_widgets.simulation import named_truth
from mte_widgets.study import model, reactive


@pytest.fixture
def fits(monkeypatch):
    """The methods of the fits that studies make."""
    made = []

    def counted(data, method, *args, **options):
        made.append(method)
        return mte.estimate(data, method, *args, **options)

    monkeypatch.setattr(model, "estimate", counted)
    return made


def watch(study, name):
    seen = []
    study.observe(lambda change: seen.append(change["new"]), name)
    return seen


async def settled(study):
    while study._timer is not None:
        await asyncio.sleep(reactive.DELAY)


def test_it_opens_on_the_example_and_its_own_campaign():
    study = mte.Study()
    assert study.data.simulated
    assert study.plan.reach == pytest.approx([0.15, 0.45, 0.8])
    assert study.plan.budgets == pytest.approx([arm.spend for arm in study.data.test_arms])
    assert study.truth.mte(0.5) == pytest.approx(0.008 * np.exp(-0.75))
    assert study.decision.reach == pytest.approx(0.424, abs=0.03)


def test_results_are_those_of_the_plain_calls():
    data, cost = mte.example("criteo"), mte.PowerCost(4, 2)
    study = mte.Study(data, method="polynomial", restriction="constant_effect", seed=5, value=9)
    study.update(decision_cost=cost, decision_audience=1e6, max_budget=4000, level=0.8)
    fit = mte.estimate(data, "polynomial", 5, restriction="constant_effect")
    expected = mte.decide(fit, 9, cost, 1e6, 4000, 0.8)
    assert (study.decision.budget, study.decision.low) == (expected.budget, expected.low)


def test_a_decision_is_written_in_the_studys_currency():
    study = mte.Study()
    study.load_json(mte.Study(currency="£").to_json())
    decision = study.decision
    for result in (decision, decision.cautious(), decision.gain_over(1000)):
        assert "£" in repr(result)
        assert "$" not in repr(result)


def test_a_cost_and_an_audience_given_with_data_are_the_decisions_too():
    data, given = mte.example("criteo"), {"cost": mte.PowerCost(0.9, 2), "audience": 3e7}
    study = mte.Study(data, value=60, **given)
    assert study.decision.budget == mte.decide(mte.estimate(data), 60, **given).budget
    study.update(decision_cost=None, decision_audience=None)
    rebuilt = {}
    exec(study.to_code(), rebuilt)
    assert rebuilt["study"].to_json() == study.to_json()


def test_only_what_a_change_needs_is_recomputed(fits):
    study = mte.Study()
    plan, decision = study.plan, study.decision
    study.update(title="New", budget=90_000, restriction="constant_effect")
    assert study.decision is decision
    assert study.plan is not plan
    study.update(value=80, max_budget=1e6, decision_cost=mte.PowerCost(0.2, 2))
    assert study.decision.budget > decision.budget
    assert fits == ["smooth"]
    study.method = "direct"
    assert study.decision.fit.method == "direct"
    assert fits == ["smooth", "direct"]


def test_nothing_is_computed_until_read_or_observed(fits):
    study = mte.Study()
    watch(study, "plan_status")
    study.update(seed=3, budget=50_000)
    assert fits == []


def test_an_observer_hears_one_result_for_one_update():
    study = mte.Study()
    seen = watch(study, "decision")
    study.update(value=70, max_budget=50_000, seed=2)
    assert [(it.value, it.budget) for it in seen] == [(70, pytest.approx(50_000))]


def test_a_result_read_while_notifications_are_held_is_current():
    study = mte.Study()
    watch(study, "decision_status")
    with study.hold_trait_notifications():
        study.value = 90
        assert study.decision.value == 90


def test_a_refusal_keeps_the_entry_and_the_last_result_but_python_never_gets_it():
    study = mte.Study()
    good = study.decision
    study.value = -5
    status = study.decision_status
    assert (study.value, status.result, status.stale) == (-5, good, True)
    assert "value is -5" in status.error
    assert study.fit_status.error == ""
    with pytest.raises(mte.MteError, match="value is -5"):
        _ = study.decision
    study.value = 60
    assert not study.decision_status.stale


def test_a_refused_fit_makes_the_decision_stale():
    study = mte.Study()
    good = study.decision
    study.data = mte.Experiment(study.data.test_arms[:1])
    assert study.decision_status.result is good
    assert study.decision_status.error == study.fit_status.error != ""


def test_a_fault_of_ours_shows_as_an_error(monkeypatch):
    study = mte.Study()
    monkeypatch.setattr(model, "solve", lambda *args: 1 / 0)
    assert "ZeroDivisionError" in study.decision_status.error
    with pytest.raises(ZeroDivisionError):
        _ = study.decision


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"value": float("nan")}, "value is nan"),
        ({"value": "60"}, "value is '60'"),
        ({"method": "polynomal"}, "Did you mean 'polynomial'"),
        ({"max_bugdet": 5}, "Did you mean 'max_budget'"),
        ({"cost": 0.3}, "PowerCost"),
        ({"data": "results.csv"}, "read_experiment"),
        ({"overlays": "direct"}, "list of names"),
        ({"pinned": {"share": {0: 0.5}}}, "Did you mean 'shares'"),
        ({"assumptions": {"m0": "falling"}}, "'decreasing'"),
        ({"view": {"tab": [1]}}, "view"),
    ],
)
def test_the_wrong_kind_of_setting_is_refused_and_changes_nothing(settings, words):
    study = mte.Study()
    with pytest.raises(mte.MteError, match=words):
        study.update(title="Changed", **settings)
    with pytest.raises(mte.MteError, match=words):
        setattr(study, *next(iter(settings.items())))
    assert (study.title, study.revision) == ("", 0)


def test_a_flood_of_moves_costs_one_refit_and_quick_results_keep_up(fits):
    async def drag():
        study = mte.Study()
        first = study.decision
        decisions, plans = watch(study, "decision_status"), watch(study, "plan")
        for step in range(1, 201):
            study.update(seed=step, budget=100 * step)
        assert plans[-1].budget == 20_000
        assert [(it.result, it.stale) for it in decisions] == [(first, True)]
        assert study.decision_status.pending
        assert len(fits) == 1
        await settled(study)
        assert not decisions[-1].stale
        assert decisions[-1].result.low == mte.decide(mte.estimate(study.data, seed=200), 60).low
        assert len(fits) == 2

    asyncio.run(drag())


def test_the_value_reaches_the_decision_at_once_and_the_preview_later():
    async def drag():
        study = mte.Study()
        gain = study.preview.gain
        decisions, previews = watch(study, "decision"), watch(study, "preview_status")
        study.value = 90
        assert decisions[-1].value == 90
        assert previews[-1].pending
        await settled(study)
        assert previews[-1].result.gain > gain

    asyncio.run(drag())


def test_every_waiting_result_arrives():
    async def change():
        study = mte.Study(overlays=["direct"], assumptions={}, plan_from_fit=True)
        names = ("fit", "decision", "preview", "overlay_fits", "profit_bounds")
        seen = [watch(study, f"{name}_status") for name in names]
        study.simulate(seed=4)
        await settled(study)
        assert all(it[-1].result is not None and not it[-1].stale for it in seen)

    asyncio.run(change())


def test_python_does_not_wait_for_deferred_work():
    async def cell():
        study = mte.Study()
        watch(study, "decision_status")
        study.method = "polynomial"
        assert study.decision.reach == pytest.approx(0.43, abs=0.005)

    asyncio.run(cell())


@pytest.mark.parametrize("way", ["constructor", "assignment", "set_results"])
def test_own_data_inherit_nothing_from_the_example(way):
    data = mte.example("criteo")
    study = mte.Study(data if way == "constructor" else None)
    if way == "assignment":
        study.data = data
    elif way == "set_results":
        study.update(decision_cost=study.cost, decision_audience=study.audience)
        study.set_results(data, "mine.csv")
    assert study.truth is None
    assert "imulated" not in study.source
    with pytest.raises(mte.MteError, match="Supply a cost curve"):
        _ = study.decision
    study.decision_cost = mte.PowerCost(4, 2)
    assert study.decision.audience == 13_979_592


def test_an_examples_cost_curve_goes_with_its_data_but_a_users_own_stays():
    study = mte.Study()
    study.load_example("criteo")
    study.set_results(mte.example("study4"), "Any label", correction=True)
    assert study.decision_cost == mte.PowerCost(4, 2)
    study.data = mte.example("thornton")
    assert study.decision_cost is None
    study.decision_cost = mte.PowerCost(4, 2)
    study.data = mte.example("criteo")
    assert study.decision_cost == mte.PowerCost(4, 2)


def test_a_simulations_campaign_lasts_through_reruns_but_not_into_real_data():
    study = mte.Study()
    study.simulate()
    study.decision_audience = 5e6
    study.simulate(seed=1)
    assert study.decision.audience == 5e6
    study.decision_cost = study.cost
    study.data = mte.example("criteo")
    assert (study.decision_cost, study.decision_audience) == (None, None)


def test_a_correction_from_the_same_source_keeps_the_cost_curve():
    study = mte.Study()
    study.set_results(mte.example("criteo"), "mine.csv")
    study.decision_cost = mte.PowerCost(4, 2)
    with pytest.warns(UserWarning, match="correction=False if they are another campaign's"):
        study.set_results(mte.example("study4"), "mine.csv")
    assert (study.decision_cost, study.source) == (mte.PowerCost(4, 2), "mine.csv")


def test_a_path_is_read_and_named_without_its_folder(tmp_path):
    path = tmp_path / "june.csv"
    path.write_text(mte.io.EXAMPLES["criteo"].text)
    study = mte.Study(path)
    assert (study.source, study.data) == ("june.csv", mte.example("criteo"))


def test_simulating_follows_the_design_its_baseline_and_the_truth():
    study = mte.Study(baseline=0.05, design=mte.Design([0.5, 0.5], [0.7, 0.7], [0.2, 0.8]))
    study.update(budget=90_000)
    study.simulate()
    assert [arm.reach for arm in study.data.test_arms] == pytest.approx([0.239, 0.478], abs=0.003)
    assert study.data.control_arms[0].total.mean == pytest.approx(0.05, rel=0.03)
    study.simulate(named_truth("no_effect"))
    study.simulate(seed=1)
    assert study.truth.mte(0.3) == 0


def test_a_refused_overlay_does_not_hide_the_others(monkeypatch):
    def choosy(data, method, *args, **options):
        if method == "normal":
            raise mte.MteError("No.")
        return mte.estimate(data, method)

    monkeypatch.setattr(model, "estimate", choosy)
    overlays = mte.Study(overlays=["normal", "direct"]).overlay_fits
    assert (str(overlays["normal"]), overlays["direct"].method) == ("No.", "direct")


def test_beliefs_for_planning_stay_out_of_the_estimate():
    study = mte.Study()
    fit = study.fit
    study.design_beliefs = mte.Beliefs(lift=0.1, lift_sd=0.1)
    assert study.preview.assumed_lift == pytest.approx(0.1, abs=0.01)
    assert study.fit is fit


def test_planning_from_the_fit_follows_the_data():
    study = mte.Study(plan_from_fit=True)
    study.simulate(named_truth("no_effect"))
    assert study.preview.assumed_lift == pytest.approx(0, abs=0.05)


def test_a_suggestion_keeps_the_pins_and_limits_and_leaves_the_design():
    study = mte.Study(cells=2, max_reach=0.7, pinned={"shares": {0: 0.4}})
    design = study.suggest_design()
    assert design.shares == pytest.approx((0.4, 0.6))
    assert design.reach(study.cost, study.budget, study.audience).max() <= 0.7 + 1e-9
    assert study.revision == 0


def test_revision_rises_with_settings_and_not_with_results():
    study = mte.Study(value=60)
    seen = watch(study, "revision")
    study.value = study.decision.value
    assert seen == []
    study.view = {"truth": True}
    assert seen == [1]


def test_copies_and_studies_share_nothing():
    study = mte.Study(value=70)
    twin = copy.copy(study)
    twin.value = 30
    twin.view["truth"] = True
    assert (study.decision.value, twin.decision.value) == (70, 30)
    assert study.view == mte.Study().view == {}


def test_a_study_decides_without_loading_anything_that_draws():
    code = (
        "import sys, mte_widgets as mte; mte.Study().decision; "
        "print(sorted({'ipywidgets', 'bqplot', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
