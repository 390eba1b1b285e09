"""The report says what the study decides, stands alone, and treats users' text as text."""

import base64
import io
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from unittest.mock import ANY

import numpy as np
import pytest
from PIL import Image

import mte_widgets as mte
from mte_widgets.charts.chart import Chart
from mte_widgets.charts.units import MONEY
from mte_widgets.report import picture, render_report
from mte_widgets.report.figures import figures
from tests.widgets.screen import DATA

HOSTILE = '</title><script>alert(1)</script><img src="x" onerror=y> {{ 7*7 }} $\\frac{$ 漢\x01'


class Page(HTMLParser):
    def __init__(self, study):
        super().__init__()
        self.tags, self.attributes, self.pieces, self.rows = [], [], [], []
        self.html = render_report(study)
        self.feed(self.html)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        if self.tags and self.tags[-1] != "style" and data.strip():
            self.pieces.append(data)
            if self.tags[-1] == "td" and self.rows:
                self.rows[-1].append(data)

    def row(self, name):
        return next(row for row in self.rows if row[:1] == [name])


def amount(text):
    return float(re.sub(r"[^\d.-]", "", text.replace("−", "-")))


@pytest.fixture(scope="module")
def study():
    return mte.Study(method="polynomial", currency="€", current_budget=300_000, what_if_budget=1e9)


@pytest.fixture(scope="module")
def page(study):
    return Page(study)


def test_it_opens_with_the_recommendation_and_keeps_the_order(page):
    assert re.match(r"Cut the budget from €300,000 to €16\d,000", page.pieces[6])
    ids = [value for name, value in page.attributes if name == "id" and value.isalpha()]
    order = [
        "recommendation",
        "evidence",
        "test",
        "plots",
        "warnings",
        "assumptions",
        "choices",
        "data",
        "reproduce",
    ]
    assert [name for name in ids if name in order] == order
    assert page.tags.count("svg") == 4
    assert re.fullmatch(r"Written on \d{4}-\d\d-\d\d", "".join(page.pieces[2:4]))
    assert "Simulated data." in page.pieces[4]
    assert "$" not in page.text


def test_its_figures_agree_with_the_known_campaign(page):
    # The example's cost is 0.3 reach² for 3,000,000 people, so €300,000 buys √(1/3).
    assert page.row("Today")[1:3] == ["€300,000", "58%"]
    _, budget, _, profit, *_ = page.row("Recommended")
    even = amount(re.search(r"worth more than (\S+)\. ", page.text)[1])
    assert even == pytest.approx(60 * amount(budget) / (amount(budget) + amount(profit)), rel=0.01)
    assert ["light", "Test", "700,000", "104,823", "15%", "7,732", "2,315", "€4,725"] in page.rows
    assert "€0.30 × reach to the power 2." in page.text


def test_a_question_without_an_answer_is_explained_not_dropped(page):
    assert "What if is left out: budget is 1,000,000,000" in page.text


def test_it_needs_no_network(page):
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert links
    assert all(link.startswith(("#", "data:")) for link in links)
    assert not re.search(r"https?:|@import|<script", page.html)


def test_the_attached_study_and_the_code_reproduce_it(page, tmp_path, monkeypatch):
    twin = mte.Study()
    twin.load_json(base64.b64decode(re.search(r'base64,([^"]+)"', page.html)[1]))
    assert render_report(twin) == page.html
    monkeypatch.chdir(tmp_path)
    exec(page.pieces[-1], {})
    assert (tmp_path / "report.html").read_text("utf-8") == page.html


def test_warnings_come_before_the_plots_and_real_data_are_not_called_simulated():
    page = Page(mte.Study(mte.example("criteo"), value=10, decision_cost=mte.PowerCost(4, 2)))
    assert page.text.index("One cell shows") < page.text.index("What more money does")
    assert "imulated" not in page.text


def test_users_text_stays_text_everywhere():
    arms = [
        replace(arm, cell=f"{HOSTILE}{arm.cell}", segment=segment)
        for segment in (HOSTILE, "$x^$ _b")
        for arm in mte.example("three_cells").arms[:4]
    ]
    texts = {"title": HOSTILE, "source": HOSTILE, "currency": "<i>$\\$"}
    page = Page(mte.Study(mte.Experiment(arms), **texts))
    assert not {"script", "img", "i"} & set(page.tags)
    assert page.pieces[0] == page.pieces[1] == HOSTILE
    assert page.pieces.count("$x^$ _b") >= 4  # two plots' panels, and the tables


def test_segments_get_their_own_budgets_which_add_up():
    arms = [replace(arm, segment=name) for name in ("east", "west") for arm in mte.example().arms]
    page = Page(mte.Study(mte.Experiment(arms), max_budget=100_000, assumptions={}))
    assert [amount(page.row(name)[1]) for name in ("east", "west")] == pytest.approx(
        [50_000, 50_000], rel=0.02
    )
    assert "The budget cap of $100,000 limits" in page.text
    assert "The bounds are not drawn" in page.text


def test_spending_nothing_is_said_plainly_with_the_value_that_would_change_it():
    page = Page(mte.Study(value=0, assumptions={"mte": "decreasing"}, overlays=["direct"]))
    assert "from $182,000 to nothing" in page.pieces[6]
    assert "Some spending would pay if" in page.text
    assert "The effect is decreasing in reach. They take the groups' means as exact." in page.text
    assert {"Bounds", "Direct (lines between totals)"} <= set(page.pieces)


def test_a_stale_decision_is_never_reported(tmp_path):
    study, path = mte.Study(), tmp_path / "report.html"
    path.write_text("the earlier report")
    assert study.decision.budget > 0
    study.data = mte.example("criteo")
    with pytest.raises(mte.MteError, match="cost curve"):
        mte.write_report(study, path)
    assert path.read_text() == "the earlier report"


def test_the_figures_draw_the_results(study):
    def line(figure, label):
        return next(it for it in figure.axes[0].lines if it.get_label() == label).get_xydata().T

    drawn = figures(study, None)
    u, truth = line(drawn["mte"], "Simulated truth")
    assert truth == pytest.approx(0.008 * np.exp(-1.5 * u))
    budget, profit = line(drawn["profit"], "Expected profit")
    assert np.sqrt(budget[profit.argmax()] / 900_000) == pytest.approx(0.43, abs=0.01)
    reach, value = line(drawn["marginal"], "What they bring in")
    assert np.interp(0.43, reach, value) == pytest.approx(0.6 * 0.43, rel=0.03)


def test_a_picture_is_small_and_two_dollar_signs_make_no_formula():
    chart = Chart("$\\nonsense{$", ("Budget", MONEY), ("Profit", MONEY))
    chart.line("Profit").set([0, 1, 2], [0, 3, 2])
    chart.draw(currency="$\\x$")
    content = picture.png(picture.figure_of([chart]))
    assert len(content) < 20_000
    assert len(Image.open(io.BytesIO(content)).getcolors()) > 10


def test_a_report_loads_neither_pyplot_nor_widgets():
    code = (
        "import sys, mte_widgets as mte, mte_widgets.report as r; r.render_report(mte.Study()); "
        "print(sorted({'ipywidgets', 'bqplot', 'matplotlib.pyplot'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_what_the_reader_assumed_survives_saving_and_reaches_the_report(tmp_path):
    frame = mte.to_frame(mte.example()).assign(control_conversions=2960)
    with pytest.warns(UserWarning, match="identical holdouts"):
        mte.Study(frame).save(tmp_path / "s.mte.json")
    study = mte.Study.open(tmp_path / "s.mte.json")
    assert [warning.code for warning in study.decision.warnings] == ["reading"]
    assert "identical holdouts" in render_report(study)
    scope = {}
    exec(study.to_code(), scope)
    assert scope["study"].data == study.data


def test_real_results_priced_at_the_example_s_value_say_so_until_a_value_is_given():
    own = mte.Experiment(mte.example().arms)
    study = mte.Study()
    assert study.warnings == ()
    study.set_results(own, "mine.csv")
    assert "$60, came with an example" in render_report(study)
    assert [warning.code for warning in mte.Study(own).warnings] == ["example_value"]
    study.update(value=60)
    assert study.warnings == mte.Study(own, value=60).warnings == ()


def test_a_binding_cap_says_what_it_costs():
    html = render_report(mte.Study(max_budget=50_000))
    free, forgone = re.search(r"best guess is (\S+), for an expected (\S+) more", html).groups()
    # The truth behind the example: 3 million people, at 60 a conversion.
    u = np.array([np.sqrt(50_000 / 900_000), 0.424])
    profit = 3e6 * (60 * 0.008 / 1.5 * (1 - np.exp(-1.5 * u)) - 0.3 * u**2)
    assert amount(free) == pytest.approx(900_000 * 0.424**2, rel=0.15)
    assert amount(forgone) == pytest.approx(profit[1] - profit[0], rel=0.15)


def test_the_first_page_has_both_budgets_the_gain_the_downside_and_one_chart():
    study = mte.Study(DATA / "planned_then_run.csv", value=45, currency="€")
    first, _, rest = render_report(study).partition("</section>")
    said = re.sub(r"<[^>]*>", "", first.partition("<main>")[2].partition("<svg")[0])
    assert "Cut the budget from €120,000 to €1" in said and "Gain over today" in said
    assert "budget is expected to lose €4" in said and "In all but the worst 5% of cases" in said
    assert first.count("<svg") == 1 and "Did the test pay?" in rest
    axes = figures(study, None)["profit"].axes[0]
    points = {line.get_label(): line.get_xydata()[0] for line in axes.lines}
    assert points["Today"][0] == 119_652
    for x, y in (points["Today"], points["Recommended"]):
        assert axes.get_xlim()[0] <= x < axes.get_xlim()[1]
        assert axes.get_ylim()[0] < y < axes.get_ylim()[1]


@pytest.mark.parametrize("currency", ["$", "CHF", "<&"])
def test_no_minus_sign_can_wrap_away_from_its_number(currency):
    html = render_report(mte.Study(DATA / "noise.csv", value=45, currency=currency))
    whole = r'<span style="white-space:nowrap">\(?−[^<]*\d[^<]*</span>'
    text = re.sub(r"(?s)<svg.*?</svg>", "", html)
    assert len(re.findall(whole, text)) > 20 and "−" not in re.sub(whole, "", text)


def test_the_cautious_row_has_the_best_bad_case():
    page = Page(mte.Study(DATA / "one_cell.csv", value=45, what_if_budget=80_000))
    others = [amount(page.row(name)[-1]) for name in ("Today", "Best guess", "What if")]
    assert amount(page.row("Cautious")[-1]) >= max(others)


@pytest.mark.parametrize("settings", [{"title": "Autumn"}, {"audience": 6e6, "budget": 120_000}])
def test_before_there_are_results_it_is_the_test_plan(settings):
    study = mte.Study(**settings)
    page = Page(study)
    assert "This is the test plan." in page.text and "chance of detecting a lift" in page.text
    assert page.row("Total")[1:] == [f"{study.audience:,.0f}", ANY, f"${study.budget:,.0f}"]
    assert not re.search(r"(Raise|Cut|Keep) the budget|Best guess|Extra profit", page.text)
    study.set_results(mte.Experiment(mte.example().arms), "mine.csv")
    assert "test plan" not in render_report(study)
