"""The workbench, used from the first screen to a budget as an analyst would."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
from playwright.sync_api import expect

from tests.browser.harness import settled
from tests.io.tables import SAMPLES, rows_of
from tests.regions.panels import START, panel

DATA = Path(__file__).parents[1] / "data"


def answer(bench):
    return bench.locator(".mte-answer:visible")


def open_tab(bench, name, opening):
    bench.get_by_role("tab", name=name).click()
    expect(answer(bench)).to_contain_text(opening)


def decide_at_the_value_shown(bench, opening):
    """With new results, the tab asks for the value before it gives a verdict."""
    open_tab(bench, "Decide", "Type your value per conversion")
    bench.get_by_role("textbox", name="Value per conversion").press("Enter")
    expect(answer(bench)).to_contain_text(opening)


def enter(bench, label, text):
    box = bench.get_by_role("textbox", name=label, exact=True)
    box.fill(text)
    box.press("Enter")


def upload(bench, button, path):
    with bench.page.expect_file_chooser() as chooser:
        bench.get_by_role("button", name=button).click()
    chooser.value.set_files(path)


def drag(handle, right):
    settled(handle)
    handle.hover()
    box, mouse = handle.bounding_box(), handle.page.mouse
    mouse.down()
    mouse.move(box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2, steps=6)


def budget(bench):
    """The most profitable one, which has the last column."""
    row = bench.locator("tr:visible", has=bench.page.get_by_role("rowheader", name="Budget"))
    return int(re.sub(r"\D", "", row.locator("td").last.inner_text()))


def test_from_the_launcher_to_a_budget(lab, tmp_path):
    lab.set_width(1400, 1200)
    bench = lab.open_workbench()
    expect(bench).to_contain_text("reaches 15%, 45% and 80%")
    drag(bench.get_by_role("slider", name="Cell 1: Budget share"), 30)
    expect(bench).to_contain_text(re.compile(r"reaches [345]\d%"))  # before the release
    lab.page.mouse.up()

    open_tab(bench, "Estimate", "Ads added 5")
    upload(bench, "Upload results", DATA / "criteo.csv")
    expect(bench.locator(".mte-figure", has_text="(ATT)")).to_contain_text("32 per 1,000")

    impossible = tmp_path / "impossible.csv"
    impossible.write_text((DATA / "three_cells.csv").read_text().replace("104823", "904823"))
    upload(bench, "Upload results", impossible)
    expect(bench.locator(".mte-problem:visible").first).to_contain_text("904,823")
    expect(bench.locator(".mte-headline:visible")).to_contain_text("Out of date")
    expect(answer(bench)).to_contain_text("Ads added 13,687")

    bench.get_by_role("combobox", name="Example").select_option("Three cells (simulated)")
    expect(answer(bench)).to_contain_text("Ads added 5")
    open_tab(bench, "Decide", "Keep the budget at $182,000")
    before = budget(bench)
    enter(bench, "Value per conversion", "120")
    expect(bench.locator(".mte-headline:visible")).to_contain_text("at $120 per conversion")
    expect(answer(bench)).to_contain_text("Raise the budget from $182,000")
    assert budget(bench) > before

    open_tab(bench, "Estimate", "Ads added 5")
    upload(bench, "Upload results", DATA / "one_cell.csv")
    expect(bench).to_contain_text("In use: one_cell.csv")
    open_tab(bench, "Decide", "Type your value")
    enter(bench, "Value per conversion", "45")
    enter(bench, "Test's first day", "2 March 2026")
    enter(bench, "Test's last day", "2026-03-29")
    expect(answer(bench)).to_contain_text(re.compile(r"Unclear.*\$100,000 to \S+ per 28 days"))
    enter(bench, "Later campaigns", "3")
    proposal = bench.get_by_text("For three later campaigns")
    figures = re.search("what it teaches.*while it runs", proposal.inner_text())[0]
    bench.get_by_role("button", name="Plan this test").click()
    expect(answer(bench)).to_have_text(f"This test is worth running: {figures}.")
    with lab.page.expect_download() as download:
        bench.get_by_role("button", name="Download test plan").click()
    assert figures in download.value.path().read_text("utf-8")

    removers = bench.get_by_role("button", name="Remove", exact=True)
    bench.get_by_role("button", name="Add a cell").click()
    expect(removers).to_have_count(3)
    removers.first.dblclick(delay=150)
    bench.get_by_role("button", name="Put the cell back").click()
    expect(removers).to_have_count(3)
    expect(bench.get_by_role("button", name="Put the cell back")).to_be_hidden()


def test_from_a_platforms_export_or_a_vendors_slide_to_a_budget(lab):
    lab.set_width(1400, 1200)
    bench = lab.open_workbench()
    for name in ("meta_reply.json", "meta_objectives.csv", "ghost_ads.csv"):
        open_tab(bench, "Estimate", "Ads added")
        upload(bench, "Upload results", SAMPLES / name)
        if "objectives" in name:
            expect(bench.locator(".mte-problem:visible")).to_contain_text("Choose one below")
            bench.get_by_role("combobox", name="Objective name").select_option("Purchase")
        expect(bench).to_contain_text(f"In use: {name}")
        bench.get_by_role("tab", name="Decide").click()
        enter(bench, "Value per conversion", "60")
        expect(answer(bench)).to_contain_text("$193,000")
        expect(bench.locator(".mte-headline:visible")).to_contain_text(f"Results: {name}")
        assert 140_000 <= budget(bench) < 160_000
    expect(bench.locator("[data-code=ghost_holdout]:visible")).to_be_visible()

    open_tab(bench, "Estimate", "Ads added")
    bench.get_by_role("button", name="Type in a lift").click()
    labels = ("Name", "Spend", "Result", "Lower end", "Upper end")
    for label, entry in zip(labels, rows_of("one_row.csv")[1], strict=True):
        bench.get_by_role("textbox", name=f"Cell 1: {label}").fill(entry)
    bench.get_by_role("button", name="Use this lift").click()
    expect(bench).to_contain_text("In use: Typed lift")
    open_tab(bench, "Decide", "Type your value")
    enter(bench, "Value per conversion", "100")
    expect(bench.locator(".mte-headline:visible")).to_contain_text("at $100 per conversion")
    expect(answer(bench)).to_contain_text(re.compile("^(Raise|Cut|Keep|Unclear)"))
    returned = "1.5 (0.7 to 2.3)"  # 100 × (900 ± 480) / 60,000
    expect(bench.get_by_role("cell", name=returned)).to_be_visible()
    with lab.page.expect_download() as download:
        bench.get_by_role("button", name="Download report").click()
    report = " ".join(re.sub("<[^>]*>", " ", download.value.path().read_text("utf-8")).split())
    assert "YouTube" in report
    assert returned in report


def test_a_second_campaign_starts_clean_and_a_doubtful_point_has_a_button(lab):
    lab.set_width(1400, 1200)
    bench = lab.open_workbench()

    def paste(name):
        open_tab(bench, "Estimate", "Ads added")
        box = bench.get_by_role("textbox", name="Results table")
        if not box.is_visible():
            bench.get_by_role("button", name="Paste results").click()
        box.fill((DATA / name).read_text("cp1252"))
        bench.get_by_role("button", name="Read the table").click()

    paste("three_cells_european.csv")
    decide_at_the_value_shown(bench, "budget at €182,000")
    enter(bench, "Audience", "50M")
    expect(answer(bench)).to_contain_text("budget at €3,030,000")
    paste("three_cells.csv")
    expect(bench.get_by_text("Are these results the next test after Pasted table")).to_be_visible()
    bench.get_by_role("button", name="They are another campaign's").click()
    open_tab(bench, "Decide", "Type your value")
    expect(bench.get_by_role("textbox", name="Audience", exact=True)).to_have_value("")
    expect(bench.locator("[data-code=example_value]:visible")).to_be_visible()
    bench.get_by_role("textbox", name="Value per conversion").press("Enter")
    expect(bench.locator("[data-code=example_value]")).to_have_count(0)
    expect(answer(bench)).to_contain_text("budget at $182,000")

    bench.get_by_role("combobox", name="Cost curve").select_option("Points from a reach planner")
    bench.get_by_role("textbox", name="Planner points").fill("36.125\t20%\n225.250\t50%")
    bench.get_by_role("button", name="Use points").click()
    expect(bench.locator(".mte-headline:visible")).to_contain_text("Out of date")
    bench.get_by_role("button", name="36.125 means 36125").click()
    expect(bench.get_by_text("These points are for an audience of 3,000,000")).to_be_visible()
    expect(bench.locator(".mte-headline:visible")).not_to_contain_text("Out of date")
    assert 100_000 < budget(bench) < 200_000


def test_from_planner_points_to_a_sheet_for_meta_and_back(lab, tmp_path):
    lab.page.set_viewport_size({"width": 1400, "height": 900})
    bench = lab.open_workbench("I am planning a test")
    chart = bench.locator(".mte-chart", has_text="What reach costs")
    for part in (answer(bench), bench.get_by_role("slider", name="Cell 3: Budget share"), chart):
        expect(part).to_be_in_viewport(ratio=0.95)
    bench.get_by_role("combobox", name="Cost curve").select_option("Points from a reach planner")
    points = "Budget\tReach\n36,000\t600,000\n225,000\t1,500,000\n729,000\t2,700,000"
    bench.get_by_role("textbox", name="Planner points").fill(points)
    bench.get_by_role("button", name="Use points").click()
    expect(chart).to_contain_text("Planner points")
    bench.get_by_role("combobox", name="Platform").select_option("Meta")
    expect(bench.locator("[data-code=whole_percentages]")).to_contain_text("23.3333% in test")
    enter(bench, "Later campaigns", "3")
    enter(bench, "First day", "2027-02-01")
    enter(bench, "Last day", "2027-02-28")
    bench.get_by_role("combobox", name="Expected lift").select_option("My own lift")
    enter(bench, "Lift among those reached", "10%")
    bench.get_by_role("button", name="Test with less").click()
    expect(bench.get_by_role("textbox", name="Today's budget")).to_have_value("$181,650")
    enter(bench, "Test budget", "84,000")
    bench.get_by_role("button", name="Suggest a design").click()
    expect(bench.get_by_text("Before and after")).to_be_visible()
    expect(answer(bench)).to_contain_text("This test is worth running")
    expect(bench.locator(".mte-warnings:visible")).to_have_count(0)
    with lab.page.expect_download() as download:
        bench.get_by_role("button", name="Download set-up sheet").click()
    sheet = tmp_path / download.value.suggested_filename
    download.value.save_as(sheet)

    # Results with no noise: 10 per 1,000 convert without ads, and ads add 6 per 1,000.
    book = openpyxl.load_workbook(sheet)
    header, *rows = book["Set-up"].iter_rows(values_only=True)
    cells = [dict(zip(header, row, strict=True)) for row in rows if re.match("Cell", str(row[0]))]
    assert sum(cell["Budget"] for cell in cells) == 84_000
    assert sum(it["treatment_percentage"] + it["control_percentage"] for it in cells) == 100
    for it in cells:
        assert it["treatment_percentage"] in range(10, 100) and it["control_percentage"] >= 1
        assert it["Test users"] == 30_000 * it["treatment_percentage"]
        row = bench.locator("tr", has=lab.page.get_by_role("rowheader", name=it["Cell"]))
        shown = [float(re.sub("[$,%]", "", text)) for text in row.locator("td").all_inner_texts()]
        names = ("treatment_percentage", "control_percentage", "People", "Holdout", "Budget")
        assert shown[:6] == [it[name] for name in (*names, "Daily budget")]
    results = book["Results"]
    columns = {cell.value: cell.column for cell in results[1]}
    for row, cell in enumerate(cells, start=2):
        held, tested = cell["Holdout"], cell["Test users"]
        exposed = round(tested * cell["Expected reach"])
        for name, figure in {
            "control_users": held,
            "control_conversions": round(0.01 * held),
            "test_users": tested,
            "test_conversions": round(0.01 * tested + 0.006 * exposed),
            "exposed_users": exposed,
            "exposed_conversions": round(0.016 * exposed),
            "spend": cell["Budget"],
        }.items():
            results.cell(row, columns[name], figure)
    book.save(sheet)

    open_tab(bench, "Estimate", "Load your test's results")
    upload(bench, "Upload results", sheet)
    expect(answer(bench)).to_contain_text("Ads added 4")
    added = re.search(r"Ads added ([\d,]+)", answer(bench).inner_text())[1]
    reached = sum(it["Test users"] * it["Expected reach"] for it in cells)
    assert abs(int(added.replace(",", "")) / (0.006 * reached) - 1) < 0.01
    expect(bench.locator(".mte-headline:visible")).not_to_contain_text("Simulated")
    # Today's budget and the dates came back on the sheet.
    decide_at_the_value_shown(bench, "$182,000")
    expect(answer(bench)).to_contain_text("per 28 days")


def test_the_keyboard_and_the_pointer_in_a_notebook(lab, tmp_path):
    lab.set_width(700, 3200)
    bench, keyboard = lab.run("import mte_widgets as mte\nmte.Workbench()"), lab.page.keyboard

    bench.get_by_role("button", name="Show me an example").press("Enter")
    bench.get_by_role("slider", name="Cell 1: Test share").press("ArrowRight")
    box = bench.get_by_role("textbox", name="Cell 1: Test share")
    expect(box).to_have_value("71%")
    keyboard.press("Tab")
    expect(box).to_be_focused()
    bench.get_by_role("button", name="Limits for the suggestion").press("Enter")
    expect(bench.get_by_role("textbox", name="Highest reach")).to_be_visible()
    unnamed = "input[type=text]:not([aria-label]), select:not([aria-label]), "
    expect(bench.locator(unnamed + "[role=slider]:not([aria-label])")).to_have_count(0)

    chart = bench.locator(".mte-chart", has_text="What reach costs")
    chart.locator(".mte-legend").press("ArrowRight")
    expect(chart.locator(".mte-readout")).to_contain_text("$0.075")  # 0.3 × 0.5²
    width = settled(chart.locator(".plotarea_background"))["width"]
    drag(chart.locator("path.dot").nth(1), 0.15 * width)
    lab.page.mouse.up()
    expect(bench).to_contain_text("reaches 15%, 60% and 80%")

    # The curve is redrawn, and new ticks get their labels.
    curve = chart.locator("path.line").last
    bent = curve.get_attribute("d")
    enter(bench, "Steepness", "1")
    expect(curve).not_to_have_attribute("d", bent)
    enter(bench, "Cost per person at full reach", "40")
    expect(chart.locator(".tick text", has_text="$30")).to_have_count(1)

    huge = tmp_path / "huge.json"
    huge.write_bytes(b" " * 21 * 2**20)
    upload(bench, "Open study", huge)
    expect(bench.get_by_text("huge.json is 21 MB; the limit here is 20 MB")).to_be_visible()

    bench.get_by_role("tab", name="Design").press("ArrowLeft")
    keyboard.press("Enter")
    expect(answer(bench)).to_contain_text("Keep the budget at $182,000")
    handle = bench.get_by_role("slider", name="Value per conversion")
    handle.focus()
    for key in (["ArrowLeft"] * 30 + ["ArrowRight"] * 30) * 3 + ["ArrowRight"] * 20:
        keyboard.press(key)
    expect(bench.locator(".mte-headline:visible")).to_contain_text("at $100 per conversion")
    expect(bench.get_by_role("textbox", name="Value per conversion")).to_have_value("$100")
    overflow = "el => el.scrollWidth - el.clientWidth"
    assert bench.locator(".mte-workbench").evaluate(overflow) == 0


def test_from_a_history_of_regions_to_a_sheet_and_from_the_finished_panel_to_a_report(
    lab, tmp_path
):
    lab.set_width(1400, 1400)
    bench, frame = lab.open_workbench(), panel(("usual",), each=36, noise=0.02).drop(columns="cell")
    frame[frame.date < START].to_csv(tmp_path / "history.csv", index=False)
    bench.get_by_role("combobox", name="The test assigns").select_option("Whole regions")
    upload(bench, "Upload sales history", tmp_path / "history.csv")
    enter(bench, "Value per conversion", "60")
    enter(bench, "First day", START)
    bench.get_by_role("combobox", name="Keep at the usual spend").select_option("Town 35")
    expect(bench.get_by_role("button", name="Town 35 ✕")).to_be_visible()
    expect(answer(bench)).to_contain_text("worth running")
    with lab.page.expect_download() as download:
        bench.get_by_role("button", name="Download set-up sheet").click()
    download.value.save_as(sheet := tmp_path / "sheet.xlsx")

    # The test as the sheet has it, where ads at m times the usual spend add 10% × √m.
    plan = pd.read_excel(sheet).set_index("Region")
    assert plan.Cell["Town 35"] == "usual"
    during = frame.date >= START
    budgets = frame.region.map(plan["Daily budget"]).where(during, frame.spend)
    lifted = frame.revenue / 1.1 * (1 + 0.1 * (budgets / frame.spend) ** 0.5)
    frame.assign(revenue=lifted, spend=budgets).to_csv(tmp_path / "sales.csv", index=False)
    open_tab(bench, "Estimate", "Ads added")
    upload(bench, "Upload results", tmp_path / "sales.csv")
    upload(bench, "Upload the regions' cells", sheet)
    expect(answer(bench)).to_contain_text("The change against the control")
    low, high = re.findall(r"interval −\$([\d,]+) to −\$([\d,]+)", answer(bench).inner_text())[0]
    lost = (frame.revenue - lifted)[budgets == 0].sum()
    assert float(high.replace(",", "")) < lost < float(low.replace(",", ""))
    for title in ("Actual and expected", "The difference, added up", "Placebo tests"):
        expect(
            bench.locator(".mte-chart", has_text=title).locator("path.line").first
        ).to_be_attached()
    decide_at_the_value_shown(bench, "Raise the budget from $554,000")
    with lab.page.expect_download() as download:
        bench.get_by_role("button", name="Download report").click()
    report = download.value.path().read_text("utf-8")
    assert "Raise the budget from $554,000" in report
    assert "The test, cell by cell" in report
