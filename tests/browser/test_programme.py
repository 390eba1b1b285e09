"""From one test to a programme: a second test in a study, then two studies as a portfolio."""

import re

from playwright.sync_api import expect

import mte_widgets as mte
from tests.browser.harness import until
from tests.browser.test_documents import DIRTY, double_click, listed, set_value, tab
from tests.browser.test_screens import enter, upload
from tests.core.builders import delivered


def test_a_second_test_is_added_saved_and_reopened_and_two_studies_share_a_budget(lab, tmp_path):
    first, second, other = (
        delivered([spend], users=3e6, seed=seed) for seed, spend in enumerate((0.005, 0.02, 0.01))
    )
    mte.export(second, tmp_path / "autumn.csv")
    mte.Study(first, value=45, source="spring.csv").save(lab.folder / "meta.mte.json")
    mte.Study(other, value=30, title="Video").save(lab.folder / "video.mte.json")

    double_click(lab, "meta.mte.json")
    panel = lab.panel()
    upload(panel, "Upload results", tmp_path / "autumn.csv")
    panel.get_by_role("button", name="Add as the next test").click()
    expect(panel.get_by_role("row", name="Test 1, spring.csv")).to_contain_text("%")
    expect(tab(lab, "meta.mte.json")).to_have_class(DIRTY)
    panel.get_by_role("button", name="Save", exact=True).click()
    expect(tab(lab, "meta.mte.json")).not_to_have_class(DIRTY)
    tab(lab, "meta.mte.json").locator(".lm-TabBar-tabCloseIcon").click()
    until(lambda: not lab.server.api("kernels"))

    double_click(lab, "meta.mte.json")
    panel = lab.panel()
    expect(panel.get_by_role("row", name="Test 1, spring.csv")).to_be_visible()
    panel.get_by_role("tab", name="Decide").click()
    fit = mte.estimate(mte.read_experiment(tmp_path / "autumn.csv"), earlier=[first])
    expect(panel).to_contain_text(mte.decide(fit, 45).summary())

    def split(value):
        decisions = {"meta": mte.decide(fit, value), "Video": mte.decide(mte.estimate(other), 30)}
        return mte.allocate(decisions, 50_000, {"Video": (30_000, None)}).summary()

    listed(lab, "meta.mte.json").click()
    video = lab.page.locator(".jp-DirListing-item", has_text="video.mte.json")
    video.click(modifiers=["ControlOrMeta"])
    video.click(button="right")
    lab.page.get_by_role("menuitem", name="Open as MTE portfolio").click()
    expect(tab(lab, "Portfolio")).to_have_class(re.compile("lm-mod-current"))
    portfolio = lab.panel()
    enter(portfolio, "Total budget", "50k")
    enter(portfolio, "Video: floor", "30k")
    expect(portfolio).to_contain_text(split(45))
    expect(portfolio.get_by_role("row", name="Video")).to_contain_text("$30,000 (floor)")

    # An edit that is not saved yet counts too, as soon as the portfolio is in front again.
    tab(lab, "meta.mte.json").click()
    set_value(panel, 90)
    expect(tab(lab, "meta.mte.json")).to_have_class(DIRTY)
    tab(lab, "Portfolio").click()
    expect(portfolio).to_contain_text(split(90))
    with lab.page.expect_download() as download:
        portfolio.get_by_role("button", name="Download report").click()
    assert "Its floor is $30,000" in download.value.path().read_text("utf-8")
    tab(lab, "Portfolio").locator(".lm-TabBar-tabCloseIcon").click()
    until(lambda: len(lab.server.api("kernels")) == 1)
