"""A table is read as the test that it is, and each remedy leads to the right answer."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mte_widgets as mte
from mte_widgets.core.diagnostics.lifts import compared
from mte_widgets.core.experiment.assignment import described
from mte_widgets.core.remedies import ANY
from tests.io.tables import TABLE, beside, changed, read, refused, sample, text, wide, workbook

KINDS = Path(__file__).parent / "kinds"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def kind(name, **options):
    return mte.read_experiment(KINDS / name, **options)


def added(data):
    return [round(end) for end in vars(compared(data).added()).values()]


def decided(data, value):
    return mte.decide(mte.estimate(data), value)


def codes(result):
    return [warning.code for warning in result.warnings]


def following(option, number=0):
    value = option.answers[number].value
    assert value is not ANY
    return {option.name: {option.key: value} if option.key else value}


def reopened(data, folder):
    mte.Study(data, value=60).save(folder / "a.mte.json")
    return mte.Study.open(folder / "a.mte.json")


def only_option(data):
    (option,) = (it.warning.option for it in data.cautions)
    return option


@pytest.mark.parametrize(
    ("name", "options", "right", "spend"),
    [
        ("control_and_holdout.csv", {}, [1350, 1051, 1649], 9000),
        ("standard_errors.csv", {}, [18_000, -21_472, 57_472], 4000),
        ("repeat_buyers.csv", {}, [2100, 945, 3255], 7600),
        ("versions.csv", {}, [520, 352, 688], 4000),
        ("plain_log.csv", {}, [90, 60, 120], 0),
        ("arm_words.csv", {}, [65, 40, 90], 0),
        ("arm_words.csv", {"control": "No E-Mail", "spend": 900}, [65, 40, 90], 900),
        (
            "arm_words.csv",
            {"control": "no e-mail", "columns": {"cell": "segment"}},
            [65, 40, 90],
            0,
        ),
        ("total_spend.csv", {"spend": 900}, [60, 40, 80], 900),
    ],
)
def test_each_sample_gives_its_own_figures_and_reads_back(name, options, right, spend):
    data = kind(name, **options)
    assert added(data) == right
    assert sum(arm.spend or 0 for arm in data.arms) == pytest.approx(spend)
    again = read(mte.io.export_bytes(data))
    assert (added(again), again.assigned_doses) == (right, data.assigned_doses)


class TestWhoWasHeldOut:
    LABELS = ("Control", "Variation A", "Holdout")

    def log(self, column="variation", labels=LABELS, **more):
        """300 people in each group, of whom 30, 45 and 15 convert."""
        converted = np.concatenate([np.arange(300) < count for count in (30, 45, 15)])
        frame = {column: np.repeat(labels, 300), "converted": converted.astype(int), **more}
        return pd.DataFrame(frame).sample(frac=1, random_state=0).to_csv(index=False)

    @pytest.mark.parametrize("column", ["variation", "treatment", "segment", "Zweig"])
    def test_a_control_beside_a_holdout_is_asked_about(self, column):
        option = refused(self.log(column)).option
        only, both = (read(self.log(column), **following(option, k)) for k in (0, 1))
        assert (added(only)[0], added(both)[0]) == (45, round(45 - 22.5))

    def test_its_spend_settles_it(self):
        for spend, right in (({"Control": 30, "Variation A": 30}, 45), ({"Variation A": 30}, 22)):
            assert added(read(self.log(), spend=spend))[0] == right

    def test_labels_that_say_nothing_lead_from_the_column_to_the_label(self):
        log = self.log("exp_group", ("A", "B", "C"), new_customer=np.resize([0, 1], 900))
        first = following(refused(log).option)
        assert first == {"columns": {"cell": "exp_group"}}
        second = following(refused(log, **first).option, 0)
        right = {"A": 0, "B": -45, "C": 45}[second["control"]]
        assert added(read(log, **first, **second))[0] == right
        assert refused(log, **first, control="D").option == refused(log, **first).option

    def test_a_trait_is_never_offered(self):
        log = self.log("new_customer", (0, 1, 1), customer_id=np.arange(900))
        assert [it.value for it in refused(log).option.answers] == [ANY, None]

    def test_the_sentence(self):
        said = "Read as a holdout and two mailed groups, of people assigned at random."
        assert described(kind("arm_words.csv")) == said
        assert "three cells at different budgets, each with its own holdout" in described(
            read(TABLE)
        )


class TestWhetherTheyWereAssigned:
    @pytest.mark.parametrize(
        ("header", "saw", "rest"),
        [
            ("group", "Exposed", "Unexposed"),
            ("treatment", "Reached", "Not reached"),
            ("cell", "Opened", "Did not open"),
            ("group", "Clickers", "Holdout"),
        ],
    )
    def test_people_who_happened_not_to_see_ads_are_asked_about(self, header, saw, rest):
        table = (KINDS / "exposed_unexposed.csv").read_text().replace("group", header)
        table = table.replace("Exposed", saw).replace("Unexposed", rest)
        question = refused(table)
        assert "are no holdout" in question.problem
        assert added(read(table, **following(question.option)))[0] == 8400 - 420_000 * 0.005

    def test_the_unexposed_beside_a_holdout_belong_to_the_test_group(self):
        rows = [["Exposed", 400, 40, 90], ["Unexposed", 600, 6, 0], ["Holdout", 500, 15, 0]]
        data = read([["group", "users", "conversions", "spend"], *rows])
        assert (added(data)[0], data.tested_reach) == (46 - 30, (0.4, 0.4))

    def test_whole_regions_are_not_people(self):
        rows = [["North", "test", 900, 30, 50], ["South", "control", 800, 20, 0]]
        stores = np.arange(1000) % 10
        log = pd.DataFrame({"store_id": stores, "treatment": stores % 2, "converted": stores == 3})
        for table in ([["region", "group", "users", "conversions", "spend"], *rows], log.to_csv()):
            assert "assigned, and not people" in refused(table).problem


class TestWhetherTheyCanBeCompared:
    def test_campaigns_with_audiences_of_their_own_are_segments(self):
        data = kind("campaigns.csv")
        assert data.segments == ("70411", "70412")
        overall = decided(data, 5).payoff.overall
        assert 5 * overall.added.mean - overall.spend == pytest.approx(-7810, abs=5)
        as_cells = decided(kind("campaigns.csv", **following(only_option(data))), 5)
        assert (as_cells.verdict, codes(as_cells)[0]) == ("unclear", "controls_differ")
        assert "gain" not in as_cells.summary()
        assert as_cells.gain_over(18_400).mean < 18_400

    def test_populations_that_grow_with_the_budget(self, tmp_path):
        data = kind("meta_populations.json")
        first = decided(data, 60)
        assert (first.verdict, codes(first)[0]) == ("unclear", "unequal_cells")
        assert reopened(data, tmp_path).decision.verdict == "unclear"
        equal, counted = (
            kind("meta_populations.json", **following(only_option(data), k)) for k in (0, 1)
        )
        assert added(equal) == added(data)
        assert decided(equal, 60).budget == pytest.approx(131_000, rel=0.1)
        assert kind("meta_populations.json", split=dict.fromkeys(data.cells, 2)) == equal
        assert (counted.arms, counted.cautions) == (data.arms, ())
        assert read(mte.io.export_bytes(counted)).cautions == ()

    def test_a_plan_in_the_table_explains_the_sizes(self):
        table = changed(1, "control_users", 600_000, changed(1, "control_conversions", 5920))
        table = changed(1, "test_users", 1_400_000, changed(1, "test_conversions", 14_700, table))
        assert codes(mte.estimate(read(table)))[0] == "unequal_cells"
        assert read(beside(table, planned_share=["50%", "25%", "25%"])).cautions == ()

    def test_so_does_the_study_s_own_design(self):
        loader = mte.ResultsLoader()
        for shares, warnings in (([0.4, 0.3, 0.3], 1), ([0.107, 0.321, 0.572], 0)):
            loader.study.design = mte.Design(shares, [0.7] * 3, [0.1, 0.3, 0.6])
            loader.receive("reply.json", (KINDS / "meta_populations.json").read_bytes())
            assert len(loader.data.cautions) == warnings
        loader.close()

    def test_a_top_cell_that_reached_fewer(self):
        rows = [TABLE[0], TABLE[2], changed(3, "exposed_users", 280_000)[3]]
        decision = decided(read(changed(2, "exposed_conversions", 6500, rows)), 60)
        assert "reach_falls" in codes(decision)
        assert decision.budget == pytest.approx(decided(read(TABLE), 60).budget, rel=0.5)


class TestWhatElseTheFileSays:
    MEANS = ("test_mean", "control_mean", "test_users", "control_users", "spend")
    ERROR = 200_000 * math.hypot(0.0537, 0.1073)

    def error(self, **columns):
        data = read(beside([self.MEANS, [3.09, 3.0, 200_000, 50_000, 4000]], **columns))
        return compared(data).error, " ".join(data.cautions)

    @pytest.mark.parametrize("stated", [{"p_value": [0.45]}, {"margin of error": [0.2352]}])
    def test_either_sign_shows_that_an_sd_is_a_standard_error(self, stated):
        assert self.error(test_sd=[0.0537], control_sd=[0.1073], **stated) == (
            pytest.approx(self.ERROR),
            "",
        )
        # Real standard deviations agree with it as they stand.
        assert self.error(test_sd=[24.02], control_sd=[23.99], **stated) == (
            pytest.approx(self.ERROR, rel=1e-3),
            "",
        )

    def test_with_no_sign_a_small_sd_is_pointed_out_and_the_remedy_works(self):
        assert "name such columns se" in self.error(test_sd=[0.0537], control_sd=[0.1073])[1]
        assert self.error(test_se=[0.0537], control_se=[0.1073]) == (pytest.approx(self.ERROR), "")

    def test_a_p_value_that_nothing_explains_sets_the_error(self):
        error, said = self.error(test_sd=[2], control_sd=[2], p_value=[0.3173])
        assert error == pytest.approx(18_000, rel=1e-3)
        assert "'p_value' implies an error 9 times" in said
        for floor in ("<0.001", "0.001", "0.000"):
            assert self.error(test_sd=[2], control_sd=[2], p_value=[floor]) == (
                pytest.approx(2000),
                "",
            )

    def test_buyers_in_a_row_for_each_group(self):
        rows = [["test", 412_000, 21_900, 4380, 7600], ["control", 103_000, 4950, 1010, 0]]
        data = read([["group", "users", "orders", "buyers", "spend"], *rows])
        assert (data.outcome, added(data)) == ("count", [2100, 945, 3255])


class TestMeta:
    REPLY = json.loads(sample("meta_reply.json"))
    CELLS = tuple(map(json.loads, REPLY["results"]))

    def test_events_that_are_read_as_people(self):
        reply = json.dumps(
            [{k: v for k, v in it.items() if "buyers" not in k} for it in self.CELLS]
        )
        data = read(reply, outcome="binary")
        assert "conversions were read as people" in data.cautions[0]
        assert read(reply, **following(only_option(data))) == read(reply)

    def test_a_reply_without_cells_says_how_to_get_them(self):
        whole = {k: v for k, v in self.CELLS[0].items() if k != "cell_id"}
        data = read(json.dumps({"results": [json.dumps(whole)], "id": "1"}))
        assert 'breakdowns=["cell_id"]' in data.cautions[0]

    @pytest.mark.parametrize("apart", [False, True])
    def test_a_batch(self, apart):
        bodies = [{"results": [it], "id": "1"} for it in self.REPLY["results"]]
        headers = [{"name": "Content-Type", "value": "text/javascript; charset=UTF-8"}]
        batch = [
            {"code": 200, "headers": headers, "body": json.dumps(body)}
            for body in (bodies if apart else [self.REPLY])
        ]
        assert wide(read(json.dumps(batch))) == wide(read(sample("meta_reply.json")))


def test_thousands_of_people_beside_a_decimal_point():
    table = "Version;Users;Conversion;Spend\nControl;15.000;2%;0\nA;40.000;2.4%;2.000"
    assert "'15.000', which needs a decimal comma" in refused(table).problem
    assert added(read(table.replace("2.4", "2,4")))[0] == 160


def test_a_row_of_totals_that_adds_up_the_doses():
    table = (KINDS / "catalogues.csv").read_text()
    assert read(f"{table}Total,28,400000,,,490877.1\n") == read(table)


def test_a_row_of_units_in_a_workbook():
    table = [TABLE[0], ["", *["#"] * 6, "€"], *TABLE[1:]]
    assert (read(workbook(Data=table)), read(text(table)).currency) == (read(TABLE), "€")


def test_an_exported_name_is_quoted_for_any_separator():
    data = read(changed(1, "cell", "a;=1+1"))
    content = mte.io.export_bytes(data)
    assert b'\r\n"a;=1+1",' in content
    assert read(content) == data
