"""Saved studies: a released format always opens, and a bad file or a failed save loses nothing."""

import json
import os
import random
import unicodedata
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mte_widgets as mte
from mte_widgets import cli
from mte_widgets.study.formats import document as formats
from tests.io.tables import SAMPLES
from tests.widgets.screen import enter, pick, text_of

FIXTURES = Path(__file__).parent / "format1"
SAVED = sorted(FIXTURES.parent.glob("format*/*.mte.json"))
FULL = (FIXTURES / "everything.mte.json").read_text("utf-8")
AWKWARD = "\"'''); import os\n\\ </script> {x} $5 é 漢 \x00 \u2028"


def numbers(study):
    decision = study.decision
    return [*study.plan.reach, decision.budget, decision.profit, decision.low, decision.high]


def rebuilt(study):
    namespace = {}
    exec(study.to_code(), namespace)
    return namespace["study"]


def edited(change):
    document = json.loads(FULL)
    change(document)
    return json.dumps(document)


def test_the_full_fixture_gives_every_setting():
    """The files in format1/ were saved by version 0.1.0. Never edit or regenerate them."""
    study = mte.Study.open(FIXTURES / "everything.mte.json")
    expected = {
        **{"title": "Été “2026”", "currency": "€", "seed": 7, "value": 72.5, "level": 0.8},
        **{"audience": 2e6, "budget": 80_000, "baseline": 0.012, "cells": "best"},
        "cost": mte.PlannerCost([6_000, 54_000, 384_000], [0.1, 0.3, 0.8], 2e6, max_reach=0.85),
        "design": mte.Design([0.6, 0.4], [0.75, 0.75], [0.25, 0.75], shared_holdout=True),
        **{"max_reach": 0.8, "min_share": 0.1, "min_holdout": 0.15, "campaigns": 4},
        **{"pinned": {"shares": {0: 0.6}}, "plan_from_fit": True},
        **{"platform": None, "design_current_budget": None, "expectation": mte.Expectation()},
        "design_beliefs": mte.Beliefs(lift=0.25, lift_sd=0.2),
        **{"source": "june.csv (simulated)", "method": "polynomial", "overlays": ("smooth",)},
        "restriction": "constant_effect",
        "beliefs": mte.Beliefs(lift=0.3, lift_sd=0.4, smoothness="smooth", falling=True),
        "assumptions": {
            **{"m0": "decreasing", "m1": "decreasing", "mte": "decreasing", "degree": 4},
            **{"nonnegative": True, "outcome_range": (0, None), "level": 0.9},
        },
        **{"decision_cost": mte.PowerCost(0.35, 2.1), "decision_audience": 5e6},
        **{"max_budget": 400_000, "what_if_budget": 100_000, "current_budget": 150_000},
        **{"risk_quantile": 0.2, "risk_measure": "cvar"},
        **{"target_return": 2.5, "return_kind": "marginal", "view": {"anything": True}},
    }
    assert {name: getattr(study, name) for name in expected} == expected
    light = study.data.test_arms[0]
    assert (light.cell, light.users, light.exposed_users) == ("light", 700_000, 104_823)
    assert (light.exposed.conversions, light.spend) == (pytest.approx(2_315), 4_725)
    assert study.truth.mte([0, 1]) == pytest.approx([0.008, 0.002])


@pytest.mark.parametrize(
    ("source", "origin"),
    [
        ("Criteo uplift data (one cell). Counts… (edited)", ("example", "criteo", True)),
        ("Simulated from the design, with seed 3.", ("simulation", "", False)),
        ("Criteo.csv", ("own", "", False)),
    ],
)
def test_format_1_gets_its_origin_from_its_label(source, origin):
    study = mte.Study()
    study.load_json(edited(lambda it: it["estimate"].update(source=source)))
    assert (study.source, astuple(study.origin)[:3]) == (source, origin)


def test_a_file_that_another_program_has_rewritten_still_opens():
    arms = [replace(arm, segment=name) for name in ("a", "é") for arm in mte.example().arms]
    study = mte.Study(mte.Experiment(arms), decision_audience={"a": 1e6, "é": 3e6})
    text = unicodedata.normalize("NFD", study.to_json()).replace('"format": 3', '"format": 3.0')
    opened = mte.Study()
    opened.load_json(text)
    assert opened.decision.audience == 4e6
    assert opened.decision.budget == pytest.approx(study.decision.budget, rel=0.01)


def test_the_other_fixtures_give_their_data():
    example = mte.Study.open(FIXTURES / "example.mte.json")
    assert example.truth.mte(0.4) == pytest.approx(0.008 * np.exp(-0.6))
    example.method = "polynomial"
    assert example.decision.reach == pytest.approx(0.43, abs=0.005)
    data = mte.Study.open(FIXTURES / "segments.mte.json").data
    assert (data.outcome, data.segments) == ("continuous", ("north", "=south"))
    assert [arm.exposed is None for arm in data.test_arms] == [False, False, True, True]
    assert data.control_arms[0].reach == 0.02


def test_the_fixtures_of_format_2_give_their_results():
    """The files in format2/ were saved by version 0.2.0. Never edit or regenerate them."""
    earlier, ghost, no_reach, segments = (
        mte.Study.open(FIXTURES.parent / "format2" / f"{name}.mte.json")
        for name in ("earlier", "ghost", "no_reach", "segments")
    )
    assert [test.test_start for test in earlier.earlier] == ["2026-03-02", None]
    assert (len(earlier.fit.earlier), earlier.budget_days, earlier.platform) == (2, 91, "meta")
    assert [arm.ghost.users for arm in ghost.data.control_arms] == [40_000, 90_000, 150_000]
    assert no_reach.decision.reach is None
    assert no_reach.decision.payoff.cells["low"].added.mean == pytest.approx(9_150 - 4 * 2_010)
    assert segments.decision.cost["north"] == mte.PowerCost(0.3, 2)
    assert segments.decision.cost["=south"].reach == (0.1, 0.3, 0.8)
    assert (segments.decision.audience, segments.decision.budget) == pytest.approx((4e6, 120_000))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_saving_and_code_give_the_same_numbers(path, tmp_path):
    study = mte.Study.open(path)
    study.save(tmp_path / "again.mte.json")
    assert os.listdir(tmp_path) == ["again.mte.json"]
    for twin in (mte.Study.open(tmp_path / "again.mte.json"), rebuilt(study)):
        assert numbers(twin) == numbers(study)
        assert twin.to_json() == study.to_json()


def leaves(node, path=()):
    if not isinstance(node, dict | list) or not node:
        return {path: node}
    items = node.items() if isinstance(node, dict) else enumerate(node)
    return {at: it for key, child in items for at, it in leaves(child, (*path, key)).items()}


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_upgrade_from_a_released_format_keeps_every_value(path):
    old = leaves(json.loads(path.read_text("utf-8")))
    new = leaves(json.loads(mte.Study.open(path).to_json()))
    assert f"format{old.pop(('format',))}" == path.parent.name
    assert new.pop(("format",)) == formats.STUDY_FILE.header["format"]
    assert {at: new.get(at, new.get((*at, "problem"))) for at in old} == old


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["ghost_ads.csv", "meta_wide_interval.json", "scaled_control.csv"])
def test_what_a_platform_reported_is_saved(name):
    study, opened = mte.Study(SAMPLES / name, value=60), mte.Study()
    opened.load_json(study.to_json())
    for twin in (opened, rebuilt(study)):
        assert (twin.data, numbers(twin)) == (study.data, numbers(study))
        assert [it.code for it in twin.warnings] == [it.code for it in study.warnings]
        assert twin.to_json() == study.to_json()


@pytest.mark.parametrize(("stated", "shown"), [("$", "$"), ("$", "CAD"), ("€", "€"), ("€", "$")])
def test_the_datas_own_currency_is_kept(stated, shown):
    study = mte.Study(replace(mte.example(), currency=stated), currency=shown)
    opened = mte.Study()  # It starts with the same results, in no currency.
    opened.load_json(study.to_json())
    for twin in (opened, rebuilt(study)):
        assert (twin.data.currency, twin.currency) == (stated, shown)


def test_a_reopened_study_in_dollars_refuses_a_forecast_in_euros(tmp_path, capsys):
    results, saved, plan = (tmp_path / name for name in ("a.csv", "a.mte.json", "plan.csv"))
    results.write_text((SAMPLES / "reference.csv").read_text().replace("spend", "spend (USD)"))
    points = "Budget (EUR),reach,audience\n9000,10%,3000000\n225000,50%,3000000\n"
    plan.write_text(points)
    mte.Study(results, value=60).save(saved)
    refusal = "budgets are in €, but the currency is $"
    assert cli.main(["decide", str(saved), "--forecast", str(plan)]) == 1
    assert refusal in capsys.readouterr().err
    plot = mte.ProfitPlot(mte.Study.open(saved))
    pick(plot, "Cost curve", "Points")
    assert refusal in text_of(enter(plot, "Planner points", points))
    plot.close()


def test_a_saved_study_may_stand_in_for_data():
    study = mte.Study(FIXTURES / "everything.mte.json", value=50)
    assert (study.seed, study.value, study.max_budget) == (7, 50, 400_000)


def test_every_setting_is_saved():
    document = json.loads(mte.Study().to_json())
    saved = {*document, *document["design"], *document["estimate"], *document["decide"]}
    assert {name for name, it in mte.Study.class_traits().items() if not it.read_only} <= saved


groups = st.builds(
    mte.Group, st.integers(1, 10**11), st.floats(-1e6, 1e6), st.floats(0, 1e9)
) | st.builds(mte.Group.from_conversions, st.integers(100, 10**11), st.floats(0, 100))
amounts = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=25)
@given(st.text() | st.just(AWKWARD), groups, groups, amounts, st.none() | amounts)
def test_any_text_and_numbers_survive_as_data(text, exposed, unexposed, value, cap):
    arms = [mte.Arm.from_groups(text, exposed, unexposed, segment=text)]
    arms.append(mte.Arm(text, unexposed, eligible=False, segment=text))
    study = mte.Study(mte.Experiment(arms, "continuous"), value=value, max_budget=cap)
    study.update(title=text, currency=text, source=text, view={text: text})
    opened = mte.Study()
    opened.load_json(study.to_json().encode())
    for twin in (opened, rebuilt(study)):
        assert (twin.data, twin.value, twin.max_budget) == (study.data, value, cap)
        assert (twin.title, twin.view) == (text, {text: text})


def test_a_truth_of_ones_own_functions_is_saved_as_points():
    study = mte.Study()
    study.simulate(mte.Truth(lambda u: 0.01 + 0 * u, lambda u: 0.02 - 0.01 * u**2, AWKWARD))
    assert rebuilt(study).truth.mte(0.37) == pytest.approx(0.01 - 0.01 * 0.37**2, rel=1e-5)
    assert rebuilt(study).truth.name == AWKWARD


def test_the_code_of_a_changed_example_is_a_few_lines():
    assert mte.Study(value=80).to_code().splitlines()[2:] == ["study = mte.Study(value=80)"]
    assert rebuilt(mte.Study(mte.example("three_cells"))).truth is None


def test_a_refused_entry_is_saved_and_reopens_refused_without_the_old_result():
    study = mte.Study()
    _ = study.decision
    study.load_json(mte.Study(value=-1).to_json())
    assert study.decision_status.result is None
    assert "value is -1" in study.decision_status.error


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        (FULL[: len(FULL) // 2], "damaged.*line"),
        ('{"a":' * 100_000, "damaged"),
        ("cell,users\nall,5\n", "not a saved study"),
        ("[1]", "not a saved study"),
        ('{"results": []}', "not a saved study"),
        ("{\udcff\udcfe\udc80", "damaged"),
        (FULL.replace('"seed": 7', '"seed": 7, "seed": 8'), "gives 'seed' two values"),
        (FULL.replace("72.5", "NaN"), "value is nan"),
        (edited(lambda it: it.update(format=4)), "format 4.*Upgrade"),
        (edited(lambda it: it.update(format=True)), "At format"),
        (edited(lambda it: it["decide"].pop("max_budget")), "decide: .*must contain.*'max_budget'"),
        (edited(lambda it: it.update(value="lots")), "At value: 'lots' must be number"),
        (edited(lambda it: it["decide"].update(tax=0.2)), "decide.*'tax'"),
        (edited(lambda it: it["estimate"].update(method="magic")), "method is 'magic'"),
        (edited(lambda it: it["design"]["cost"].update(kind="eval")), "design.cost"),
        (edited(lambda it: it["design"]["design"].update(shares=[1, 1])), "add up to 2"),
        (edited(lambda it: it["estimate"]["data"]["arms"][0].update(exposed_users=1e9)), "light"),
    ],
    ids=lambda value: value[:20].encode("ascii", "replace").decode(),
)
def test_a_bad_file_is_refused_and_nothing_is_touched(text, words, tmp_path):
    path, content = tmp_path / "bad.mte.json", text.encode("utf-8", "surrogateescape")
    path.write_bytes(content)
    with pytest.raises(mte.MteError, match=f"bad.mte.json.*{words}"):
        mte.Study.open(path)
    study = mte.Study(title="Mine")
    before = study.to_json()
    with pytest.raises(mte.MteError):
        study.load_json(content)
    assert (study.to_json(), study.revision, path.read_bytes()) == (before, 0, content)


def test_random_damage_is_refused_or_read_but_never_a_crash():
    def places(node):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])

    rng, study, refused = random.Random(0), mte.Study(), 0
    junk = [None, -1, 0, 0.5, 10**400, 1e308, float("nan"), "x", [], [None], {}, True]
    for _ in range(300):
        document = json.loads(FULL)
        node, key = rng.choice(list(places(document)))
        node[key] = rng.choice(junk)
        try:
            study.load_json(json.dumps(document))
            study.to_json()
        except mte.MteError:
            refused += 1
    assert 150 < refused < 300


def test_a_byte_order_mark_and_windows_line_ends_are_no_damage():
    study = mte.Study()
    study.load_json(FULL.replace("\n", "\r\n").encode("utf-8-sig"))
    assert study.title == "Été “2026”"


def test_a_missing_or_huge_file_is_refused(tmp_path, monkeypatch):
    with pytest.raises(mte.MteError, match="absent.mte.json"):
        mte.Study.open(tmp_path / "absent.mte.json")
    monkeypatch.setattr("mte_widgets.study.formats.file_kind.MAX_BYTES", 1000)
    with pytest.raises(mte.MteError, match="over"):
        mte.Study.open(SAVED[0])


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_save_leaves_the_earlier_file_whole(step, tmp_path, monkeypatch):
    def full_disk(*args):
        raise OSError(28, "No space left on device")

    path = tmp_path / "campaign.mte.json"
    path.write_text(FULL, "utf-8")
    monkeypatch.setattr(os, step, full_disk)
    with pytest.raises(mte.MteError, match="No space left"):
        mte.Study().save(path)
    assert (path.read_text("utf-8"), os.listdir(tmp_path)) == (FULL, [path.name])


def test_saving_to_a_folder_or_into_a_missing_one_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent" / "a.mte.json"):
        with pytest.raises(mte.MteError, match="Cannot write"):
            mte.Study().save(path)


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_saving_keeps_a_link_and_a_private_mode(tmp_path):
    real, link = tmp_path / "real.mte.json", tmp_path / "link.mte.json"
    real.touch(0o600)
    link.symlink_to(real)
    mte.Study(title="Linked").save(link)
    assert mte.Study.open(real).title == "Linked"
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)


def test_the_plans_own_settings_are_saved_and_written_as_code():
    settings = {"platform": "meta", "design_current_budget": 8e4, "design_start": "2027-02-01"}
    settings |= {"design_end": "2027-02-28", "expectation": mte.Expectation("visits", lift=0.1)}
    opened, built = mte.Study(), {}
    opened.load_json(mte.Study(**settings).to_json())
    exec(opened.to_code(), built)
    assert {name: getattr(built["study"], name) for name in settings} == settings
