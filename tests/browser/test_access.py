"""The app and the report, for a keyboard, a screen reader and a phone."""

import re
from functools import partial
from itertools import pairwise
from pathlib import Path

import pytest
from playwright.sync_api import expect

import mte_widgets as mte
from tests.browser.harness import APP, serve, settled, until, watched_page
from tests.browser.test_screens import DATA, enter, open_tab, upload

AXE = Path(__file__).parents[2] / "js" / "node_modules" / "axe-core" / "axe.min.js"
TABS = {"Design": "while it runs", "Estimate": "Ads", "Decide": "Type your value"}
SCREENS, OTHER_SCREENS = [(400, "light"), (1280, "dark")], [(1280, "light"), (400, "dark")]

GRAVE = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
  .filter(({ impact }) => impact === "serious" || impact === "critical")
  .flatMap(({ id, nodes }) => nodes.map((it) => `${id}: ${it.html} ${it.failureSummary}`))"""
CUT_OFF = """(selector) => [document.documentElement, ...document.querySelectorAll(selector)]
  .filter((el) => el.scrollWidth > el.clientWidth + 1).map((el) => el.innerText.slice(0, 60))"""
LABELS = """chart => [...chart.querySelectorAll('.tick text[dy="0.71em"]')]
  .map((label) => label.getBoundingClientRect()).filter((box) => box.width)
  .map((box) => [box.left, box.right]).sort((one, other) => one[0] - other[0])"""


def faults(page, width, theme):
    """What axe-core calls serious or critical, and whatever is too wide."""
    page.set_viewport_size({"width": width, "height": 900})
    page.emulate_media(color_scheme=theme)
    settled(page.locator("svg.svg-figure:visible, figure").first)
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text("utf-8"))
    tables = ".mte-table, .scroll" + ", .mte-editor" * (width < 500)  # wide, the editor scrolls
    return page.evaluate(GRAVE) + page.evaluate(CUT_OFF, tables)


def has_a_scale(chart):
    """Whether the bottom axis has labels between its ends, and none of them touch."""
    labels = chart.evaluate(LABELS)
    return len(labels) >= 3 and all(one[1] < other[0] for one, other in pairwise(labels))


def test_the_check_finds_a_fault(browser):
    with watched_page(browser) as page:
        page.set_content('<figure style="width: 900px">A wide figure <input></figure>')
        found = "\n".join(faults(page, 400, "light"))
        assert "label:" in found and "A wide figure" in found


@pytest.fixture(scope="module")
def page(browser):
    with serve(APP) as server, watched_page(browser) as page:
        page.goto(f"{server.url}/?token={server.token}")
        page.get_by_role("button", name="Show me an example").click()
        yield page


@pytest.mark.parametrize("tab", TABS)
def test_every_tab_can_be_read_and_used(page, tab):
    open_tab(page, tab, TABS[tab])
    if tab == "Estimate":
        upload(page.locator("body"), "Upload results", DATA / "three_cells_european.csv")
        expect(page.get_by_text("In use: three_cells_european.csv")).to_be_visible()
    for header in page.locator(".jupyter-widget-Collapse-header:visible").all():
        header.click()
    for width, theme in SCREENS:
        assert faults(page, width, theme) == [], (width, theme)
        for chart in page.locator(".mte-chart:visible").all():
            chart.scroll_into_view_if_needed()  # bqplot lays out only what is in sight
            until(partial(has_a_scale, chart))
    page.keyboard.press("Tab")
    controls = page.locator(":is(input[type=text], select, textarea):visible")
    rings = controls.evaluate_all(
        "all => all.map((it) => (it.focus(), getComputedStyle(it).outlineStyle))"
    )
    assert set(rings) == {"solid"}
    enter(page, {"Estimate": "Likely lift"}.get(tab, "Audience"), "a mistake")
    expect(page.locator(".mte-headline:visible")).to_contain_text("Out of date")
    expect(page.locator(".mte-stale path.line:visible").first).to_have_css("opacity", "0.5")
    for width, theme in OTHER_SCREENS:
        assert faults(page, width, theme) == [], (width, theme)


@pytest.mark.parametrize(("name", "screens"), [("study11", SCREENS), ("thornton", OTHER_SCREENS)])
def test_the_report_can_be_read(browser, name, screens, tmp_path):
    study = mte.Study(current_budget=1000)
    study.load_example(name)
    mte.write_report(study, tmp_path / "report.html")
    with watched_page(browser) as page:
        page.goto((tmp_path / "report.html").as_uri())
        for width, theme in screens:
            assert faults(page, width, theme) == [], (width, theme)


def test_the_report_of_a_split_can_be_read(browser, tmp_path):
    decisions = {name: mte.Study(mte.example(name)).decision for name in ("three_cells", "study11")}
    mte.write_report(mte.allocate(decisions, 100_000), tmp_path / "report.html")
    with watched_page(browser) as page:
        page.goto((tmp_path / "report.html").as_uri())
        for width, theme in SCREENS:
            assert faults(page, width, theme) == [], (width, theme)


def test_the_report_s_first_page_prints_on_one_page(browser, tmp_path):
    """With about as many words as it can have: unclear, long names, and several warnings."""
    dates = {"test_start": "2026-03-02", "test_end": "2026-03-29", "budget_days": 91}
    data = mte.read_experiment(DATA / "one_cell.csv", simulated=True)
    study = mte.Study(data, title="A long name " * 8, currency="CHF", value=45, **dates)
    study.max_budget = 4e5
    mte.write_report(study, tmp_path / "report.html")
    with watched_page(browser) as page:
        page.goto((tmp_path / "report.html").as_uri())

        def pages(paper):
            return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))

        assert pages("A4") > 2
        page.evaluate("document.querySelectorAll('section ~ section').forEach(it => it.remove())")
        assert (pages("A4"), pages("Letter")) == (1, 1)
