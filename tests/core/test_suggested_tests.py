"""A suggestion that counts the test's cost, keeps a platform's rules, and is sized to pay."""

import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mte_widgets as mte
from tests.core.builders import COST, codes

CAMPAIGN = {"cost": COST, "budget": 90_000, "audience": 3e6, "value": 60, "baseline": 0.01}
PLANNER = mte.PlannerCost([2e4, 6e4, 12e4, 24e4], np.array([1.1, 2.2, 2.9, 3.5]) / 6, 6e6)
PRIORS = st.sampled_from([None, "visits", mte.Expectation(lift=0.04), mte.Beliefs(lift=0.2)])


@st.composite
def campaigns(draw, fewest=3000):
    """Each has room for a cell at several times its spend per person."""
    cost = draw(st.sampled_from([COST, PLANNER, mte.fit_cost(None, PLANNER)]))
    baseline, spend = draw(st.floats(0.002, 0.03)), draw(st.floats(0.003, 0.012))
    audience = round(10 ** draw(st.floats(np.log10(fewest), 5)) / baseline)
    value = spend / baseline * 10 ** draw(st.floats(1, 2.3))
    figures = {"budget": round(spend * audience), "audience": audience, "value": value}
    expected = {"prior": draw(PRIORS), "campaigns": draw(st.sampled_from([1, 3, 12]))}
    return {"cost": cost, **figures, "baseline": baseline, **expected}


def whole(percentages):
    return np.allclose(percentages, np.round(percentages), rtol=0, atol=1e-9)


@settings(max_examples=20)
@given(campaigns(), st.sampled_from(["meta", "generic"]), st.integers(1, 4), st.booleans())
def test_a_suggestion_obeys_its_platform_and_raises_no_warning(campaign, platform, cells, shared):
    options = {"platform": platform, "shared_holdout": shared}
    design = mte.optimize_design(**campaign, **options, cells=cells)
    tested = 100 * np.multiply(design.shares, design.test_shares)
    held = 100 * np.array(design.shares) - tested
    assert whole(tested) and whole(held.sum() if shared else held)
    assert tested.min() > {"meta": 10, "generic": 5}[platform] - 1e-9
    assert (held.sum() / cells if shared else held.min()) > 1 - 1e-9
    assert min(design.budget_shares) * campaign["budget"] > 100 - 1e-6
    preview = mte.preview_design(design, **campaign, platform=platform)
    assert preview.warnings == ()
    assert (np.diff(np.log(preview.plan.spend_per_test_user)) > np.log(1.25)).all()
    assert preview.plan.test_users @ campaign["cost"](preview.plan.reach) == pytest.approx(
        campaign["budget"]
    )


STARTS = [
    mte.Design([1], [0.9], [1]),
    mte.Design([0.5, 0.5], [0.9, 0.9], [1 / 3, 2 / 3]),
    mte.Design([0.8, 0.2], [0.9, 0.9], [0.6, 0.4]),
]


@settings(max_examples=15)
@given(campaigns(), st.sampled_from(STARTS), st.sampled_from([None, "meta"]), st.booleans())
def test_a_suggestion_is_never_worse_in_total_than_its_start(campaign, start, platform, again):
    options = {**campaign, "platform": platform}
    if again:  # a start that is hard to beat
        start = mte.optimize_design(**options, cells=2)
    design = mte.optimize_design(**options, cells=len(start.shares), start=start, min_holdout=0)
    before, after = (mte.preview_design(it, **options) for it in (start, design))
    assert after.net_gain >= before.net_gain - 1e-9 * campaign["budget"]
    assert after.plan.holdout.sum() > 0.009 * campaign["audience"]


@settings(max_examples=20)
@given(campaigns(fewest=100), st.sampled_from(STARTS), st.booleans(), st.floats(0, 1))
def test_every_size_that_is_offered_is_then_called_worth_running(campaign, design, today, within):
    campaign["current_budget"] = 1.5 * campaign["budget"] if today else None
    need, offers = mte.required_size(design, **campaign), []
    assert need.worth_running == mte.preview_design(design, **campaign).worth_running
    if need.audience is not None:
        scale = need.audience / campaign["audience"]
        budgets = {name: campaign[name] for name in ("budget", "current_budget") if campaign[name]}
        offers.append(
            {name: scale * it for name, it in budgets.items()} | {"audience": need.audience}
        )
        assert f"{need.audience:,.0f} people" in need.summary()
    if need.budget is not None:
        inside = need.budget * (need.max_budget / need.budget) ** within
        offers += [{"budget": it} for it in (need.budget, inside, need.max_budget)]
    assume(offers)  # only campaigns with an offer count among the examples
    for offer in offers:
        assert mte.preview_design(design, **campaign | offer).worth_running


def test_counting_the_cost_holds_fewer_out_and_earns_more_in_total():
    told = []
    thrifty = mte.optimize_design(**CAMPAIGN, campaigns=3, start=STARTS[2], progress=told.append)
    curious = mte.optimize_design(**CAMPAIGN, cells=2)
    ours, theirs, *plain = (
        mte.preview_design(it, **CAMPAIGN, campaigns=3) for it in (thrifty, curious, *STARTS)
    )
    assert ours.net_gain > max(it.net_gain for it in (theirs, *plain))
    assert theirs.gain > ours.gain and theirs.plan.holdout.sum() > 2 * ours.plan.holdout.sum()
    assert told == sorted(told) and len(told) > 20 and told[-1] == 1


@pytest.mark.parametrize("prior", [mte.Expectation(lift=0.08), mte.Beliefs(lift=0.08)])
@pytest.mark.parametrize("later", [1, 3])
def test_the_campaign_that_got_two_cells_at_one_reach_is_told_to_test_with_less(prior, later):
    campaign = {"cost": PLANNER, "budget": 120_000, "audience": 6e6, "value": 45, "baseline": 0.004}
    campaign |= {"prior": prior, "campaigns": later, "platform": "meta"}
    preview = mte.preview_design(mte.optimize_design(**campaign, cells=2), **campaign)
    assert preview.warnings == ()
    assert preview.summary().startswith("Test with less") and preview.smaller_budget <= 84_000


@pytest.mark.parametrize(
    ("design", "budget", "said"),
    [
        (([0.94, 0.06], [50 / 94, 5 / 6], [0.5, 0.5]), 9e4, "10% .* test group, and Cell 2 has 5%"),
        (([0.5, 0.5], [0.9, 1], [0.3, 0.7]), 9e4, "holdout of at least 1% .* Cell 2 has 0%"),
        (([0.5, 0.5], [0.9, 0.9], [0.01, 0.99]), 2050, "at least 100 in each cell.* has 20.50"),
        (
            ([0.5, 0.5], [0.75, 0.7501], [0.3, 0.7]),
            9e4,
            "steps of 0.01, and Cell 2 has 37.505% in test",
        ),
    ],
)
def test_a_design_made_by_hand_is_told_which_rule_it_breaks(design, budget, said):
    (warning,) = mte.Design(*design).plan(COST, budget, 3e6, "meta").warnings
    assert re.search(f"Meta needs .*{said}", warning.message)
    assert mte.Design(*design).plan(COST, budget, 3e6).warnings == ()


def test_cells_that_only_their_spend_tells_apart_raise_no_warning():
    saturated = mte.PlannerCost([1e4, 1e5, 1e6], [0.5, 0.79, 0.81], 3e6)
    assert not codes(mte.Design([0.5] * 2, [0.9] * 2, [0.25, 0.75]).plan(saturated, 3e5, 3e6))
    alike = mte.Design([0.5] * 2, [0.9] * 2, [0.48, 0.52]).plan(saturated, 3e5, 3e6)
    assert codes(alike) == {"similar_reach"}


def test_meta_takes_two_decimals_where_others_may_not():
    design = mte.Design([0.5, 0.5], [0.9, 0.75], [0.3, 0.7])
    assert not design.plan(COST, 9e4, 3e6, "meta").warnings
    assert codes(design.plan(COST, 9e4, 3e6, "generic")) == {"whole_percentages"}
    pinned = {"shares": {0: 0.375}}
    found = mte.optimize_design(**CAMPAIGN, cells=2, campaigns=3, platform="meta", pinned=pinned)
    assert found.shares == pytest.approx((0.375, 0.625))


def test_a_pin_is_kept_in_whole_percentages():
    pinned = {"test_shares": {0: 0.7, 1: 0.7}}
    design = mte.optimize_design(
        **CAMPAIGN, cells=2, campaigns=3, platform="generic", pinned=pinned
    )
    assert design.test_shares == pytest.approx((0.7, 0.7)) and whole(10 * np.array(design.shares))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"platform": "Meta "}, "Did you mean 'meta'"),
        ({"cells": 10}, "at most 9 cells"),
        ({"budget": 80}, "at least 100 in each cell.*Raise the budget from 80"),
        ({"cells": 2, "pinned": {"shares": {0: 1 / 3}}}, "steps of 0.01.*Release a pin"),
        ({"campaigns": 0}, "campaigns is 0"),
        ({"current_budget": -1}, "current_budget is -1"),
    ],
)
def test_what_the_platform_cannot_accept_is_refused_by_name(options, message):
    with pytest.raises(mte.MteError, match=message):
        mte.optimize_design(**CAMPAIGN | {"campaigns": 3, "platform": "meta"} | options)
