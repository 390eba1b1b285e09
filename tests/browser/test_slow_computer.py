"""The workbench on a computer so busy that every script misses anywidget's deadline."""

from playwright.sync_api import expect

from tests.browser.test_screens import answer, enter

# The deadline has passed as soon as anyone listens for it.
NO_TIME = """() => {
  const timeout = AbortSignal.timeout.bind(AbortSignal);
  window.missed = 0;
  AbortSignal.timeout = ms =>
    ms === 2000 ? { addEventListener: (_, late) => (window.missed++, late()) } : timeout(ms);
}"""


def test_charts_and_buttons_still_follow_the_kernel(lab):
    lab.set_width(1400, 1400)
    lab.page.evaluate(NO_TIME)
    bench = lab.run("import mte_widgets as mte\nmte.Workbench(tab='decide')")
    expect(answer(bench)).to_contain_text("budget at $1")
    chart = bench.locator(".mte-chart:visible").first
    # The legend is filled in just after it is made, so its text is among the lost messages.
    expect(chart.locator(".mte-legend")).to_contain_text("Expected")
    assert lab.page.evaluate("missed") > 0

    expect(chart.locator("path.dot")).to_have_count(5)  # today, the best guess and three cells
    enter(bench, "What if we spent", "100000")
    expect(chart.locator("path.dot")).to_have_count(6)
    expect(chart.locator(".mte-legend")).to_contain_text("What if")
    with lab.page.expect_download() as download:
        bench.get_by_role("button", name="Download study").click()
    assert '"what_if_budget": 100000' in download.value.path().read_text(encoding="utf-8")
