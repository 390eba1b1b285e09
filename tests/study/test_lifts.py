"""A study whose results are lifts: its file, its dates, and what it may not inherit."""

import json
from dataclasses import replace

import pytest

import mte_widgets as mte
from mte_widgets.study import results
from mte_widgets.study.campaign import Campaign
from tests.io.tables import SAMPLES
from tests.study.test_files import rebuilt

AUTUMN = mte.read_experiment(SAMPLES / "google_reply.json")
DATES = ("2026-09-01", "2026-09-28")
PEOPLE = mte.read_experiment(SAMPLES / "reference.csv")
PRICING = {"decision_cost": mte.PowerCost(0.3, 2), "decision_audience": 5e6}
CELLS = [mte.Lift("a", 9000, -80.5, 40, 0.25, 700, 18000), mte.Lift("b", 36000, 90, 45, 0.5, 1400)]


def dates(test):
    return test.test_start, test.test_end


def upload(study):
    loader = mte.ResultsLoader(study)
    loader.receive("reply.json", (SAMPLES / "google_reply.json").read_bytes())
    loader.close()


@pytest.mark.parametrize(
    "data",
    [
        AUTUMN,
        mte.Experiment([], "continuous", lifts=CELLS, correlation=0),
        mte.read_experiment(SAMPLES / "control_spent.csv"),
    ],
)
def test_the_file_and_the_code_give_them_back(data):
    earlier = [AUTUMN, {"data": AUTUMN, "test_start": None, "test_end": None}]
    study, opened = mte.Study(data, earlier=earlier, test_end=None), mte.Study()
    opened.load_json(study.to_json())
    for twin in (opened, rebuilt(study)):
        assert (twin.data, twin.to_json()) == (data, study.to_json())
        assert list(map(dates, twin.earlier)) == [DATES, (None, None)]


def test_a_file_with_neither_arms_nor_lifts_is_refused():
    document = json.loads(mte.Study(AUTUMN).to_json())
    document["estimate"]["data"]["lifts"] = []
    with pytest.raises(mte.MteError, match="damaged.*no test group"):
        mte.Study().load_json(json.dumps(document))


@pytest.mark.parametrize(
    "load",
    [
        lambda study: study.update(data=AUTUMN),
        lambda study: study.set_results(AUTUMN, "new"),
        lambda study: study.set_results(AUTUMN, correction=True),
        lambda study: study.set_results(AUTUMN, correction=False),
        upload,
    ],
)
def test_lifts_bring_their_dates_and_inherit_nothing_that_is_per_person(load):
    study = mte.Study(PEOPLE, test_start="2026-01-05", **PRICING)
    load(study)
    assert (dates(study), study.decision_cost, study.decision_audience) == (DATES, None, None)


def test_nor_do_they_by_way_of_an_earlier_test():
    last = Campaign.of(mte.Study(PEOPLE, max_budget=9000, **PRICING))
    kept = last.with_next_test({"data": AUTUMN, "source": ""}).settings
    assert [kept[name] for name in ("max_budget", *PRICING)] == [9000, None, None]
    study = mte.Study(PEOPLE, earlier=[AUTUMN], **PRICING)
    results.remove_test(study, 0)
    assert (dates(study), study.decision_cost, study.decision_audience) == (DATES, None, None)


def test_stated_dates_leave_with_their_results_and_a_persons_own_outlast_a_correction():
    study = mte.Study(SAMPLES / "google_reply.json")
    assert dates(study) == DATES
    study.test_end = "2026-09-21"
    study.set_results(replace(AUTUMN, lifts=CELLS), correction=True)
    assert dates(study) == ("2026-09-01", "2026-09-21")
    study.data = PEOPLE
    assert dates(study) == (None, "2026-09-21")


def test_lifts_can_be_the_planned_tests():
    design = mte.Design([0.5, 0.5], [0.8, 0.8], [0.2, 0.8])
    study = mte.Study(design=design, budget=45_000, design_start="2026-05-04")
    study.set_results(mte.Experiment([], "count", lifts=CELLS), correction=False)
    assert study.test_start == "2026-05-04"
