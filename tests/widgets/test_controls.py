import asyncio
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mte_widgets import Diagnostic, MteError, Study
from mte_widgets.charts.chart import Chart
from mte_widgets.charts.units import MONEY, PEOPLE, PER_THOUSAND, PERCENT
from mte_widgets.widgets import markup
from mte_widgets.widgets.base import View
from mte_widgets.widgets.charts.chart import LiveChart
from mte_widgets.widgets.controls import Choice, Foldout, NumberBox, Slider
from mte_widgets.widgets.controls.transfer import Download, Upload
from mte_widgets.widgets.link import Link
from tests.widgets.screen import text_of


@pytest.mark.parametrize(
    ("unit", "text", "number"),
    [
        (MONEY, "$90,000", 90_000),
        (MONEY, " 90k ", 90_000),
        (MONEY, "1.5M", 1_500_000),
        (MONEY, "−$0.30", -0.3),
        (MONEY, "2e3", 2000),
        (MONEY, "2b", 2e9),
        (MONEY, "1'234", 1234),
        (MONEY, "(500)", -500),
        (MONEY, "12,34,567", 1_234_567),
        (PEOPLE, "3 000 000", 3_000_000),
        (PERCENT, "43%", 0.43),
        (PERCENT, "0.5", 0.005),
        (PER_THOUSAND, "5.2 per 1,000", 0.0052),
    ],
)
def test_numbers_are_read_as_people_type_them(unit, text, number):
    assert unit.read("It", text) == pytest.approx(number)


@pytest.mark.parametrize(
    "text", ["", "lots", "1,5", "0,500", "1.234,5", "nan", "inf", "1e999", "5%", "1 2"]
)
def test_an_entry_that_could_be_misread_is_refused_by_name(text):
    with pytest.raises(MteError, match=r"Budget is .*such as 1,250\.50"):
        MONEY.read("Budget", text)


@given(st.floats(1e-6, 1e12), st.sampled_from(["$", "€", "CHF", "kr.", "", "KM"]))
def test_money_reads_back_as_written(amount, currency):
    written = MONEY.write(amount, currency, 12)
    assert MONEY.read("It", written, currency) == pytest.approx(amount, rel=1e-10)


def test_a_bad_entry_stays_in_its_box_beside_the_message():
    taken = []
    box = NumberBox("Share", 0.5, taken.append, unit=PERCENT, limits=(0, 1))
    box.box.value = "140"
    box.show(0.5, "€")
    assert (box.box.value, box.value, taken) == ("140", 0.5, [])
    assert "Share is 140; it must be at most 100%." in text_of(box)
    box.box.value = "40"
    assert (box.box.value, taken, text_of(box)) == ("40%", [0.4], "Share")


def test_showing_a_value_between_stops_changes_nothing():
    taken = []
    slider = Slider("Value", 60, taken.append, span=(1, 1000), log=True, limits=(0, 1e9))
    slider.show(61.37)
    assert (slider.box.value, taken) == ("61.37", [])
    slider.slider.value += 1
    assert taken == [64]


def test_a_typed_value_beyond_the_track_moves_the_track():
    taken = []
    slider = Slider("Value", 60, taken.append, span=(1, 1000), log=True, limits=(0, 1e9))
    slider.box.value = "50000"
    slider.slider.value += 1
    assert taken == [50_000, 52_000]


def test_a_flood_of_moves_ends_on_the_last_and_drops_the_rest():
    async def flood():
        taken = []
        slider = Slider("Share", 0, taken.append, span=(0, 200), step=1)
        for stop in range(1, 201):
            slider.move(stop)
        while taken[-1] != 200:
            await asyncio.sleep(0.005)
        return taken, slider.box.value

    taken, shown = asyncio.run(asyncio.wait_for(flood(), 30))
    assert taken[0] == 1
    assert len(taken) < 50
    assert shown == "200"


def test_a_list_shows_a_value_that_is_not_on_it():
    choice = Choice("Cells", {1: "One", 2: "Two"}, 1, print)
    choice.show(8)
    assert (choice.menu.label, choice.value) == ("8", 8)


def test_a_foldout_draws_only_while_it_is_open():
    study, draws = Study(), []
    foldout = Link(study, View()._guard).draw_when_open(
        Foldout("More"), lambda: draws.append(study.value)
    )
    study.value = 1
    foldout.selected_index = 0
    study.value = 2
    foldout.selected_index = None
    study.value = 3
    assert draws == [1, 2]


def test_a_fault_in_a_callback_shows_until_it_is_over():
    view = View()
    view._show()
    divide = view._guard(lambda by: 1 / by)
    divide(0)
    assert "ZeroDivisionError" in text_of(view)
    divide(1)
    assert text_of(view) == ""


def test_users_text_stays_text():
    nasty = '<img src=x onerror="alert(1)">$a$'
    pages = [
        markup.headline(nasty, nasty, [nasty], nasty),
        markup.table([nasty, nasty], [[nasty, nasty]]),
        markup.warnings(Diagnostic(nasty, nasty, f"{i}") for i in range(5)),
        markup.figures([(nasty,) * 4]),
    ]
    for page in pages:
        assert "<img" not in page
        assert "&lt;img" in page


def test_an_upload_is_put_together_from_its_pieces_and_limited():
    files = []
    upload = Upload("Upload", lambda *file: files.append(file), max_bytes=5)
    for pieces in ([b"abc", b"de"], [b"abc", b"def"]):
        for i, piece in enumerate(pieces):
            header = {"name": "a.csv", "offset": 3 * i, "last": i == 1}
            upload._handle_custom_msg(header, [memoryview(piece)])
    assert files == [("a.csv", b"abcde")]
    assert "over the limit" in upload.message


def test_a_refused_download_says_why_and_sends_no_file():
    def refuse():
        raise MteError("There is no decision yet.")

    download, sent = Download("Download", refuse), []
    download.send = lambda *message: sent.append(message)
    download._handle_custom_msg({"click": "a"}, [])
    assert (download.message, sent) == ("There is no decision yet.", [({"click": "a"}, [])])


def test_a_chart_words_its_axes_and_hover_in_the_currency_and_drops_nan():
    chart = Chart("Profit", ("Reach", PERCENT), ("Profit", MONEY))
    line, live = chart.line("Profit"), LiveChart(chart)
    line.set([0, 0.5, 0.7, 1], [0, 100_000, np.nan, 200_000])
    chart.draw(x=(0, 1), currency="€")
    assert live.marks[line].widget.x.tolist() == [0, 0.5, 1]
    assert live.x.view.tick_labels["0.4"] == "40%"
    assert live.y.view.tick_labels["150000"] == "€150,000"
    chart.draw(x=(0, 1), currency="CHF")
    assert live.y.view.tick_labels["150000"] == "CHF 150k"
    chart.draw(x=(0, 1), currency="€")
    assert "Reach: 25%" in live.readout(0.25)
    assert "€50,000" in live.readout(0.25)


@given(st.floats(-1e12, 1e12), st.floats(-1e12, 1e12))
def test_an_axis_covers_any_data_with_a_few_ticks(first, second):
    chart = Chart("Any", ("x", PERCENT), ("y", MONEY))
    chart.line("y").set([0, 1], [first, second])
    chart.draw()
    low, high = chart.y.range
    assert low <= min(first, second) + 1e-20
    assert max(first, second) - 1e-20 <= high
    assert 2 <= len(chart.y.ticks("$")) <= 7


def test_once_a_browser_listens_a_redraw_is_one_message():
    chart, sent = Chart("Profit", ("Reach", PERCENT), ("Profit", MONEY)), []
    line, band = chart.line("Profit"), chart.band("Band")
    live = LiveChart(chart)
    line_mark, band_mark = (live.marks[series].widget for series in (line, band))
    for widget in (live._courier, line_mark, band_mark):
        widget._send = lambda message, buffers=None: sent.append((message, buffers))
    for top in (2, 3):
        sent.clear()
        line.set([0, 1], [0, top])
        band.set([0, 1], [0, 1], [1, top])
        chart.draw(x=(0, 1), y=(0, 5))
        assert len(sent) == (2 if top == 2 else 1)
        live._courier._handle_custom_msg({}, [])
    message, (buffer,) = sent[0]
    shapes = [(line_mark.model_id, {"y": (2,)}), (band_mark.model_id, {"y": (2, 2)})]
    assert message["content"] == shapes
    assert struct.unpack("<6d", buffer) == (0, 3, 0, 1, 1, 3)
    assert line_mark.y.tolist() == [0, 3]


@pytest.mark.parametrize("text", ["90.000", "$1.250"])
def test_a_point_that_may_mark_thousands_is_not_guessed(text):
    with pytest.raises(MteError, match="reads two ways"):
        MONEY.read("Budget", text)
    assert MONEY.read("Budget", text + "0") == float(text.strip("$"))
