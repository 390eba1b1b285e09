"""Tables of lifts: a spend, what it added and an interval, with no counts of people."""

import json
import random
import subprocess
import sys
from dataclasses import astuple, replace

import pandas as pd
import polars as pl
import pytest

import mte_widgets as mte
from mte_widgets.core.experiment.effects import effects_of
from tests.io.tables import (
    ROWS,
    SAMPLES,
    TABLE,
    beside,
    read,
    refusal,
    refused,
    rows_of,
    sample,
    text,
    turned,
    wide,
    workbook,
)

# The normal distribution's quantiles for intervals of 80%, 90% and 95%.
Z80, Z90, Z95 = 1.2815516, 1.6448536, 1.9599640
ENDS = "spend,added,lower,upper\n"
CELLS = [
    ["cell", "spend", "added", "se", "share", "correlation"],
    ["low", 20000, 500, 100, 0.4, 0.3],
    ["high", 60000, 900, 150, 0.4, 0.3],
]
LIFTS = (mte.Lift("low", 20000, 500, 100, 0.4), mte.Lift("high", 60000, 900, 150, 0.4))


def figures(table, **options):
    """The only lift's spend, added outcome and standard error."""
    (lift,) = read(table, **options).lifts
    return pytest.approx((lift.spend, lift.added, lift.se), rel=1e-6)


def answered(error, number=0):
    """The option that gives one of a refusal's or a warning's answers."""
    option = error.option
    value = option.answers[number].value
    return {option.name: {option.key: value} if option.key else value}


class TestSamples:
    def test_one_row(self):
        data = read(sample("one_row.csv"))
        assert astuple(data.lifts[0]) == pytest.approx(
            ("YouTube", 60000, 900, 480 / Z90, 1, None, 0)
        )
        assert (data.outcome, data.has_people, data.cautions) == ("count", False, ())

    def test_returns(self):
        with pytest.warns(UserWarning) as caught:
            data = read(sample("returns.csv"))
        assert [str(it.message).split()[1] for it in caught] == ["share", "correlation"]
        assert (data.outcome, data.cells) == ("continuous", ("normal", "heavy-up"))
        effects = effects_of(data, pooled=False)
        assert effects.effect * effects.size == pytest.approx([540_000, 810_000])
        errors = [1.7 * 150_000 / Z90, 0.9 * 300_000 / Z90]
        assert effects.covariance[0, 1] / 4 == pytest.approx(0.5 * errors[0] * errors[1])

    def test_googles_reply(self):
        data = mte.read_experiment(json.loads(sample("google_reply.json")))
        right = ("Autumn", 820 * 36.6, 820, 260 / Z90, 0.7, 6400, 0)
        assert astuple(data.lifts[0]) == pytest.approx(right)
        assert (data.start, data.end, data.outcome) == ("2026-09-01", "2026-09-28", "count")


class TestGoogle:
    SPRING = {"liftMeasurementConfig.name": "Spring"}  # noqa: RUF012

    def test_a_reply_with_both_outcomes_says_which_was_read(self):
        with pytest.warns(UserWarning, match="both conversions and revenue"):
            data = read(sample("google_studies.json"), where=self.SPRING)
        revenue = read(
            sample("google_studies.json"), where=self.SPRING, **answered(data.cautions[0].warning)
        )
        right = ("Spring", 20_000, 44_000, 16_500 / Z90, 0.9, 550_000, 0)
        assert astuple(revenue.lifts[0]) == pytest.approx(right)
        assert (revenue.outcome, revenue.start) == ("continuous", "2026-03-02")

    def test_studies_are_chosen_by_name(self):
        assert answered(refused(sample("google_studies.json")), 1) == {"where": self.SPRING}

    def test_slices_of_one_study_are_not_cells(self):
        (result,) = json.loads(sample("google_reply.json"))["results"]
        slices = [result | {"segments": {"device": it}} for it in ("MOBILE", "DESKTOP")]
        error = refused(json.dumps([{"results": slices}]))
        assert (error.option.name, error.option.key) == ("where", "segments.device")

    def test_the_reply_as_a_frame_with_the_apis_own_names(self):
        names = "lift_measurement_config.name metrics.incremental_conversions metrics.cost_micros"
        ends = [f"metrics.incremental_conversions_p90_{it}_bound" for it in ("lower", "upper")]
        frame = pd.DataFrame([["Autumn", 820, 3e10, 560, 1080]], columns=[*names.split(), *ends])
        assert astuple(mte.read_experiment(frame).lifts[0])[:3] == ("Autumn", 30_000, 820)

    def test_a_cost_that_may_be_in_millionths(self):
        reply = sample("google_reply.json").decode().replace("36.6", "36600000")
        with pytest.warns(UserWarning, match="add 'Micros' to its name"):
            read(reply)
        named = reply.replace('IncrementalConversion"', 'IncrementalConversionMicros"')
        assert figures(named) == (30_012, 820, 260 / Z90)

    def test_revenue_is_not_made_of_conversions(self):
        assert "is a lift in conversions" in refusal(
            sample("google_reply.json"), outcome="continuous"
        )


class TestForms:
    @pytest.mark.parametrize("seed", range(10))
    def test_every_form_gives_the_same_lift(self, seed):
        draw = random.Random(seed).uniform
        spend, control = draw(1e4, 1e5), draw(0, 2e5) * (seed % 2)
        extra, baseline = spend - control, draw(1e4, 1e5)
        added = draw(0.01, 0.05) * extra
        se = abs(added) * draw(0.05, 0.3)
        forms = {
            "Incremental sales": lambda it: it,
            "iROAS": lambda it: it / extra,
            "Cost per incremental conversion": lambda it: extra / it,
            "Relative lift": lambda it: f"{100 * it / baseline!r}%",
        }
        for name, form in forms.items():
            ends = [form(added + it * Z90 * se) for it in (-1, 1)]
            ends = ends if "lift" in name else sorted(ends)
            header = ["spend", "control spend", "baseline", name, "lower", "upper"]
            (lift,) = read([header, [spend, control, baseline, form(added), *ends]]).lifts
            assert astuple(lift) == pytest.approx(("all", spend, added, se, 1, baseline, control))

    @pytest.mark.parametrize(
        ("names", "entries", "outcome"),
        [
            ("Added,Std. error", "900,100", "count"),
            ("Incremental revenue,SE", "900,100", "continuous"),
            ("Incremental,Standard error", "$900,$100", "continuous"),
            ("Incremental sales (k),se", "0.9,0.1", "continuous"),
            ("Conversion lift,se", "900,100", "count"),
            ("Incremental ROAS,se", "1.5x,0.1666667x", "continuous"),
            ("return_on_spend,se", "150%,16.66667%", "continuous"),
            ("iCPA,iCPA se", "0.6666667,0.07407407", "count"),  # 900 × 0.074 / 0.667
            ("Lift,se,Baseline", "10%,1.111111%,9000", "count"),
            ("Lift (%),se,Counterfactual sales", "10,1.111111,9000", "count"),
        ],
    )
    def test_a_standard_error_is_in_the_estimates_form(self, names, entries, outcome):
        table = f"Spend,{names}\n600,{entries}"
        assert (figures(table), read(table).outcome) == ((600, 900, 100), outcome)

    @pytest.mark.parametrize("end", ["", "n/a", "∞", "inf"])
    def test_a_cost_without_an_upper_end_may_have_added_nothing(self, end):
        with pytest.warns(UserWarning, match="may have added nothing: from −400 to 1,600"):
            found = figures(f"spend,iCPA,90% lower,90% upper\n60000,100,37.5,{end}")
        assert found == (60000, 600, 1000 / Z90)

    @pytest.mark.parametrize("ends", ["37.5,-150", "-150,37.5"])
    def test_a_negative_cost_is_a_loss_of_conversions(self, ends):
        assert figures(f"spend,iCPA,p90 low,p90 high\n60000,100,{ends}") == (60000, 600, 1000 / Z90)

    def test_a_relative_lift_is_never_guessed_silently(self):
        table = "spend,baseline,relative lift,lower,upper\n30000,6400,{},{},{}".format
        right = (30000, 819.2, 256 / Z90)
        assert figures(table("12.8%", "8.8%", "16.8%")) == right
        with pytest.warns(UserWarning, match="read as fractions"):
            assert figures(table(0.128, 0.088, 0.168)) == right
        assert "12.8% or 1,280%. Add the % sign" in refusal(table(12.8, 8.8, 16.8))
        assert "column 'lower' is '0.3'" in refusal(table("0.5%", 0.3, 0.7))
        assert "Add a column for baseline" in refusal("spend,lift,lower,upper\n30000,12%,8%,16%")

    def test_a_small_figure_called_lift_is_asked_about(self):
        table = "spend,Lift,lower,upper\n3000,12.8,8.8,16.8"
        assert figures(table, **answered(refused(table))) == (3000, 12.8, 4 / Z90)

    def test_its_ends_follow_the_form_that_the_user_gives_it(self):
        table = "spend,Lift,Lift lower,Lift upper\n1000,3,2,4"
        assert figures(table, columns={"return_on_spend": "Lift"}) == (1000, 3000, 1000 / Z90)

    def test_it_gives_way_to_a_clearer_estimate(self):
        assert figures("spend,Lift,iROAS,lower,upper\n1000,0.1,3,2,4") == (1000, 3000, 1000 / Z90)

    def test_a_plain_roas_may_not_be_incremental(self):
        table = "spend,ROAS,ROAS low,ROAS high\n1000,3,2,4"
        assert figures(table, **answered(refused(table))) == (1000, 3000, 1000 / Z90)

    def test_bare_ends_belong_to_the_estimate_that_they_hold(self):
        table = (
            "spend,Incremental conversions,iCPA,iROAS,lower,upper\n60000,900,66.67,3,{},{}".format
        )
        assert figures(table(420, 1380)) == (60000, 900, 480 / Z90)
        assert figures(table(2, 4)) == (60000, 180000, 60000 / Z90)

    def test_a_bare_error_beside_two_estimates_is_asked_about(self):
        table = "spend,Incremental revenue,iROAS,se\n1000,3000,3,500"
        assert figures(table, **answered(refused(table))) == (1000, 3000, 500)

    def test_two_forms_that_disagree(self):
        with pytest.warns(UserWarning, match="'iROAS' implies 4,000 added"):
            read("spend,Incremental revenue,iROAS,Incremental revenue se\n1000,3000,4.0,500")


class TestIntervals:
    @pytest.mark.parametrize(
        ("names", "level", "z"),
        [
            ("lower (95%),upper (95%),note", "", Z95),
            ("80% CI low,80% CI high,note", "", Z80),
            ("lower 2.5%,upper 97.5%,note", "", Z95),
            ("lower 5%,upper 95%,note", "", Z90),
            ("ci95_lo,ci95_hi,note", "", Z95),
            ("lift_lower,lift_upper,level", "0.8", Z80),
            ("lower,upper,Confidence level", "95", Z95),
            ("lower,upper,CI level", "95%", Z95),
        ],
    )
    def test_a_stated_level(self, names, level, z):
        assert figures(f"spend,added,{names}\n60000,900,420,1380,{level}") == (60000, 900, 480 / z)

    def test_percentiles_that_the_user_names(self):
        ends = {"lift_lower": "p10", "lift_upper": "p90"}
        table = "spend,added,p10,p90\n60000,900,420,1380"
        assert figures(table, columns=ends) == (60000, 900, 480 / Z80)

    @pytest.mark.parametrize(
        ("table", "said"),
        [
            (ENDS + "60000,500,20,980", "taken as 90%"),
            (ENDS + "60000,900,420,1380\n\nNote: 95% confidence intervals", "the sheet says"),
            ("spend,lift,se,baseline\n1000,20%,5%,0.012", "may be a rate"),
            (ENDS + "60000,1500,420,1380", "lies outside it"),
            (ENDS + "60000,1300,420,1380", "far from its middle"),
            ("spend,added,lower,upper,level\n60000,900,420,1380,97%", "an unusual one"),
            ("spend,BAU spend,added,se\n60000,30000,900,100", "give that as control_spend"),
            ("spend,added,se\n$60000,€900,100", "mixes the currencies"),
            ("spend,added,se,start date\n60000,900,100,03/04/2026", "No dates were used"),
        ],
    )
    def test_cautions(self, table, said):
        with pytest.warns(UserWarning, match=said):
            read(table)

    @pytest.mark.parametrize(
        ("table", "said"),
        [
            ("spend,added\n60000,900", "has no interval"),
            ("spend,added,p value\n60000,900,0.01", "has no interval"),
            ("spend,added,lower\n60000,900,420", "no column for lift_upper"),
            ("added,se\n900,100", "Add a column for spend"),
            ("spend,xyz,lower,upper\n60000,900,420,1380", "no column for what the ads added"),
            (ENDS + "60000,900,1380,420", "column 'lower' is '1380', which is above"),
            (ENDS + "60000,900,900,900", "as the upper end is"),
            (ENDS + "60000,900,,1380", "Row 2, column 'lower' is empty"),
            (ENDS + "60000,900,1.2,1.9", "far outside it"),
            (ENDS + "60000,900,8%,16%", "a percentage"),
            (ENDS + "0,900,420,1380", "Row 2, column 'spend' is '0'"),
            ("spend,iROAS,lower,upper\n1000,360%,190,530", "Add the % sign"),
            ("spend,Absolute lift,se\n1000,0.002,0.001", "could be a total"),
            ("spend,Absolute lift,se,baseline\n1000,0.2%,0.1%,5000", "a percentage"),
            ("spend,added,se\n60000,900,0", "must be above 0"),
            ("spend,added,lower 80,upper 95\n60000,900,420,1380", "different levels"),
            ("spend,added,lower 80,upper 80,level\n60000,900,420,1380,95", "names say 80%"),
            ("spend,added,se,share\n60000,900,100,130%", "column 'share' is 1.3"),
        ],
    )
    def test_refusals(self, table, said):
        assert said in refusal(table)


class TestRows:
    def test_every_way_in(self):
        records = [dict(zip(CELLS[0], row, strict=True)) for row in CELLS[1:]]
        total = ["Total", 80000, 1400, 200, 0.8, ""]
        titled = [["Spring test"], [], *CELLS, total, ["Source: the vendor"]]
        sources = [titled, turned(CELLS), workbook(Notes=[["Hi"]], Lifts=CELLS), text(CELLS, "\t")]
        for data in (
            *map(read, sources),
            *map(mte.read_experiment, (records, pd.DataFrame(records), pl.DataFrame(records))),
        ):
            assert (data.lifts, data.correlation) == (LIFTS, 0.3)

    def test_a_european_table_in_other_words(self):
        table = "Zelle;Kosten;Zuwachs;Fehler\nMärz;60.000 €;1.380;290,5"
        roles = {"cell": "Zelle", "spend": "Kosten", "added": "Zuwachs", "se": "Fehler"}
        data = read(table, columns=roles)
        assert (data.lifts, data.currency) == ((mte.Lift("März", 60000, 1380, 290.5),), "€")

    def test_a_doubtful_decimal_mark_is_asked_about(self):
        table = "spend;added;se\n60.000;900;100"
        assert figures(table, **answered(refused(table))) == (60000, 900, 100)

    @pytest.mark.parametrize("seed", range(3))
    def test_the_order_of_rows_and_columns_changes_nothing(self, seed):
        shuffled = random.Random(seed).sample
        rows = [*CELLS[1:], ["mid", 35000, 700, 90, 0.2, 0.3]]
        table = turned(shuffled(turned([CELLS[0], *shuffled(rows, 3)]), 6))
        assert set(read(table).lifts) == {*LIFTS, mte.Lift("mid", 35000, 700, 90, 0.2)}

    @pytest.mark.parametrize("name", ["Campaign", "Channel", "Study", "Name", "Country", "Age"])
    def test_rows_are_not_cells_until_the_user_says_so(self, name):
        table = [[name, *CELLS[0][1:]], *CELLS[1:]]
        error = refused(table)
        assert f"more than one '{name}': 'low', 'high'" in str(error)
        assert [astuple(it)[1:] for it in read(table, **answered(error, 1)).lifts] == [
            astuple(LIFTS[1])[1:]
        ]
        assert read(table, columns={"cell": name}).lifts == LIFTS

    @pytest.mark.parametrize(
        ("name", "labels", "said"),
        [
            ("Objective", ["Purchase", "Lead"], "same spend is counted"),
            ("Segment", ["new", "old"], "Segments are not cells"),
            ("Date", ["2026-03-09", "2026-03-16"], "running totals"),
            ("Week", [1, 2], "running totals"),
            ("Channel", ["TV", "Video"], "Separate tests"),
            ("Year", [2025, 2026], "Separate tests"),
        ],
    )
    def test_several_rows_for_each_cell(self, name, labels, said):
        others = [[row[0], row[1], 2 * row[2], *row[3:]] for row in CELLS[1:]]
        table = beside([*CELLS, *others], **{name: [it for it in labels for _ in "ab"]})
        error = refused(table)
        assert said in str(error)
        assert read(table, **answered(error)).lifts == LIFTS

    def test_merged_labels_cover_their_rows(self):
        table = beside([*CELLS, *CELLS[1:]], Channel=["TV", "", "Video", ""])
        with pytest.warns(UserWarning, match="repeat the entry above"):
            assert read(table, where={"Channel": "Video"}).lifts == LIFTS

    def test_a_cell_may_have_its_own_campaign_but_not_its_own_channel(self):
        assert read(beside(CELLS, Campaign=["YT low", "YT high"])).lifts == LIFTS
        assert "remove that column" in refusal(beside(CELLS, Channel=["TV", "Video"]))

    @pytest.mark.parametrize("name", ["Total", "All", "Overall", "Average", "Blended"])
    def test_a_row_for_all_cells_is_no_cell(self, name):
        table = [["cell", "spend", "iROAS", *CELLS[0][3:]], *CELLS[1:], [name, 80000, 7, 1, "", ""]]
        assert read(table).cells == ("low", "high")

    def test_cells_named_as_ends_do_not_turn_the_table(self):
        names = ("min", "low", "test", "high", "max")
        rows = [[name, 100 * (i + 1), 30, 5, 0.2, 0] for i, name in enumerate(names)]
        assert read([CELLS[0], *rows]).cells == names

    def test_a_row_for_the_control(self):
        assert read([*CELLS, ["Control", 0, "", "", 0.2, ""]]).lifts == LIFTS
        assert "in a column control_spend" in refusal([*CELLS, ["Control", 9000, "", "", 0.2, ""]])

    def test_shares_may_be_percentages(self):
        assert read([CELLS[0], *([*row[:4], 40, 0.3] for row in CELLS[1:])]).lifts == LIFTS

    def test_one_correlation_and_one_row_for_each_cell(self):
        assert "another row has 0.3" in refusal([*CELLS[:2], [*CELLS[2][:5], 0.4]])
        assert "as in an earlier row" in refusal([*CELLS[:2], ["low", *CELLS[2][1:]]])


class TestBesideCounts:
    def test_counts_of_people_come_first(self):
        lifts = {"iROAS": [3, 2, 1], "se": [1, 1, 1], "start": ["2026-03-02"] * 3}
        assert read(beside(TABLE, **lifts)) == read(TABLE)
        assert wide(read(workbook(Summary=CELLS, Counts=TABLE))) == ROWS
        assert read(workbook(Summary=CELLS, Counts=TABLE), sheet="Summary").lifts == LIFTS

    def test_a_summary_of_lifts_above_the_counts(self):
        names = "Lift,iROAS,iCPA,Added,Baseline,Lower,Upper,SE,Level,Share,Start,End"
        assert wide(read([*([name, "see below"] for name in names.split(",")), [], *TABLE])) == ROWS

    def test_two_sheets_of_lifts_ask_which(self):
        book = workbook(March=CELLS, May=rows_of("one_row.csv"))
        assert read(book, **answered(refused(book))).lifts == LIFTS


@pytest.mark.parametrize(
    "data",
    [
        mte.Experiment([], "count", lifts=LIFTS),
        mte.Experiment([], "binary", lifts=[mte.Lift("Total", 1.125, 3.125, 1.5)], correlation=0),
        mte.Experiment(
            [],
            "continuous",
            simulated=True,
            currency="€",
            lifts=[replace(it, baseline=7e3, control_spend=4e4, added=-50) for it in LIFTS],
            correlation=-0.25,
            start="2026-03-02",
            end="2026-03-29",
        ),
    ],
)
def test_lifts_read_back_from_their_frame_and_their_file(data, tmp_path):
    mte.export(data, tmp_path / "copy.csv")
    for source in (mte.to_frame(data), tmp_path / "copy.csv"):
        again = mte.read_experiment(source)
        assert (again, again.currency) == (data, data.currency)


def test_lifts_are_read_without_pandas():
    paths = [str(SAMPLES / name) for name in ("one_row.csv", "google_reply.json")]
    code = f"import sys, mte_widgets as m; [*map(m.read_experiment, {paths})]; "
    subprocess.run([sys.executable, "-c", code + "assert 'pandas' not in sys.modules"], check=True)
