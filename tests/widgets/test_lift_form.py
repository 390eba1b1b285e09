"""Typing a lift from a slide, and seeing what was read."""

from dataclasses import astuple

import pytest

import mte_widgets as mte
from tests.io.tables import sample
from tests.widgets.screen import click, control, enter, live_widgets, pick, text_of, unfold

Z90, Z95 = 1.6448536, 1.9599640


@pytest.fixture
def loader():
    widget = mte.ResultsLoader()
    unfold(widget, "Type in a lift")
    yield widget
    assert not widget._fault.value
    widget.close()


def fill(loader, *entries, cell=0):
    for label, entry in zip(("Spend", "Result", "Lower end", "Upper end"), entries, strict=True):
        enter(loader, label, entry, cell)


def test_the_four_figures_of_a_slide_are_enough(loader):
    fill(loader, "60k", "900", "420", "1,380")
    click(loader, "Use this lift")
    assert astuple(loader.data.lifts[0])[1:] == pytest.approx((60000, 900, 480 / Z90, 1, None, 0))
    assert (loader.study.source, loader.data.cautions) == ("Typed lift", ())
    unfold(loader, "The table as it was read")
    assert "Cell 1 100% $60,000 900 292 These are lifts in conversions" in text_of(loader)


@pytest.mark.parametrize(
    ("form", "entries", "outcome"),
    [
        ("Revenue", ("$900", "$600", "$1,200"), "continuous"),
        ("Return", ("1.5x", "1", "2"), "continuous"),
        ("Cost", ("0.666666667", "$0.50", "1"), "count"),
    ],
)
def test_each_form_with_the_optional_boxes(loader, form, entries, outcome):
    pick(loader, "The result is", form)
    pick(loader, "Interval's level", "95%")
    fill(loader, "1,000", *entries)
    more = {"Name": "TV", "Share of the market": "40", "Baseline": "7000", "Control's spend": "400"}
    for label, entry in more.items():
        enter(loader, label, entry)
    click(loader, "Use this lift")
    assert astuple(loader.data.lifts[0]) == pytest.approx(
        ("TV", 1000, 900, 300 / Z95, 0.4, 7000, 400)
    )
    assert loader.data.outcome == outcome


def test_a_refusal_names_and_marks_its_box_and_loses_nothing(loader):
    before = loader.data
    fill(loader, "60000", "900", "1380", "420")
    click(loader, "Use this lift")
    assert "Cell 1, field 'Lower end' is 1,380, which is above" in text_of(loader)
    assert "mte-refused" in control(loader, "Lower end")._dom_classes
    assert (loader.data, control(loader, "Spend").box.value) == (before, "$60,000")
    fill(loader, "60000", "900", "420", "lots")
    pick(loader, "The result is", "Revenue")
    click(loader, "Use this lift")
    assert "correct “Upper end” first" in text_of(loader)
    assert [control(loader, it).box.value for it in ("Result", "Upper end")] == ["$900", "lots"]
    enter(loader, "Upper end", "1380")
    enter(loader, "Share of the market", "130%")
    click(loader, "Use this lift")
    assert "field 'Share of the market' is 1.3" in text_of(loader)
    assert "mte-refused" not in control(loader, "Lower end")._dom_classes


def test_cells_are_added_and_removed(loader):
    fill(loader, "20000", "500", "300", "700")
    widgets = live_widgets()
    click(loader, "Add a cell")
    click(loader, "Use this lift")
    assert "Cell 2, field 'Spend' is empty" in text_of(loader)
    click(loader, "Remove the last cell")
    assert live_widgets() == widgets
    click(loader, "Add a cell")
    fill(loader, "60000", "900", "600", "1200", cell=1)
    pick(loader, "Control group", "One for each")
    click(loader, "Use this lift")
    assert (loader.data.cells, loader.data.correlation) == (("Cell 1", "Cell 2"), 0)
    assert "taken to be of equal size" in text_of(loader)


def test_money_is_in_the_studys_currency(loader):
    loader.study.currency = "€"
    assert enter(loader, "Spend", "€60000").box.value == "€60,000"


def test_separate_campaigns_are_chosen_among_or_called_cells(loader):
    loader.receive("a.csv", "Campaign,spend,added,se\nTV,900,30,5\nRadio,300,20,5")
    pick(loader, "Campaign", "Radio")
    assert (loader.data.cells, loader.study.source) == (("Radio",), "a.csv (Radio)")
    loader.receive("a.csv", "Campaign,spend,added,se\nTV,900,30,5\nRadio,300,20,5")
    loader._editor.on_role(0, "cell")
    assert loader.data.cells == ("TV", "Radio")


def test_what_was_read_of_google_and_of_a_control_with_ads(loader):
    unfold(loader, "The table as it was read")
    loader.receive("reply.json", sample("google_reply.json"))
    assert "Autumn 70% $30,012 820 158 6,400" in text_of(loader)
    assert "1 September 2026 to 28 September 2026" in text_of(loader)
    assert "Reach" not in text_of(loader)
    loader.receive("a.csv", sample("control_spent.csv"))
    assert "control with ads 400,000 not reported 6,000 15 80,000" in text_of(loader)


def test_a_studys_own_lifts_can_be_corrected_in_the_table(loader):
    loader.study.data = mte.Experiment([], "count", lifts=[mte.Lift("TV", 900, 30, 5)])
    loader._editor.on_edit(2, 2, "33")
    assert loader.data.lifts == (mte.Lift("TV", 900, 33, 5),)
