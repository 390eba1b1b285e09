"""From one test to a programme: a second test in a study, then several studies as a portfolio."""

import re

from playwright.sync_api import expect

import mte_widgets as mte
from tests.browser.harness import until
from tests.browser.test_documents import DIRTY, double_click, listed, set_value, tab
from tests.browser.test_screens import answer, enter, upload
from tests.core.builders import delivered
from tests.io.tables import SAMPLES


def test_a_second_test_is_added_saved_and_reopened(lab, tmp_path):
    first, second = (delivered([it], users=3e6, seed=seed) for seed, it in enumerate((0.005, 0.02)))
    mte.export(second, tmp_path / "autumn.csv")
    mte.Study(first, value=45, source="spring.csv").save(lab.folder / "meta.mte.json")

    double_click(lab, "meta.mte.json")
    panel = lab.panel()
    expect(panel.get_by_role("tab", name="Decide")).to_have_attribute("aria-selected", "true")
    panel.get_by_role("tab", name="Estimate").click()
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
    fit = mte.estimate(mte.read_experiment(tmp_path / "autumn.csv"), earlier=[first])
    expect(panel).to_contain_text(mte.decide(fit, 45).summary())


def test_a_portfolio_outlives_the_server_a_rename_and_a_new_title(lab):
    dates = {"test_start": "2026-03-02", "test_end": "2026-03-29", "campaigns": 4}
    export = mte.read_experiment(SAMPLES / "meta_reply.json")
    studies = {
        "meta": mte.Study(export, value=60, **dates),
        "tv": mte.Study(
            mte.example("regions"), value=mte.io.EXAMPLES["regions"].value, campaigns=4
        ),
        "video": mte.Study(SAMPLES / "one_row.csv", value=100, title="Video", **dates),
    }
    for name, study in studies.items():
        study.save(lab.folder / f"{name}.mte.json")

    def split():
        decisions = {study.title or name: study.decision for name, study in studies.items()}
        return mte.allocate(decisions, 900_000, {studies["video"].title: (90_000, None)}).summary()

    listed(lab, "meta.mte.json").click()
    last = lab.page.locator(".jp-DirListing-item", has_text="video.mte.json")
    last.click(modifiers=["Shift"])
    last.click(button="right")
    lab.page.get_by_role("menuitem", name="Open as MTE portfolio").click()
    expect(tab(lab, "Portfolio")).to_have_class(re.compile("lm-mod-current"))
    portfolio, file = lab.panel(), lab.folder / "Portfolio.mte-portfolio.json"
    enter(portfolio, "Total budget", "900k")
    enter(portfolio, "Video: floor", "90k")
    expect(portfolio).to_contain_text(split())
    lab.page.keyboard.press("ControlOrMeta+s")
    until(lambda: '"floor": 90000' in file.read_text("utf-8"))
    expect(tab(lab, "Portfolio")).not_to_have_class(DIRTY)
    until(lambda: lab.remembers(file))

    lab.expected_errors.append("")  # The page misses the server, and then the renamed file.
    address = f"{lab.page.url.partition('/tree')[0]}?token={lab.server.token}"
    lab.page.goto("about:blank")
    lab.server.restart()
    lab.page.goto(address)
    lab.wait()
    portfolio = lab.panel()
    expect(portfolio).to_contain_text(split())
    listed(lab, "video.mte.json").click(button="right")
    lab.page.get_by_role("menuitem", name="Rename").click()
    lab.page.locator(".jp-DirListing-editor").fill("clips.mte.json")
    lab.page.keyboard.press("Enter")
    expect(tab(lab, "Portfolio")).to_have_class(DIRTY)
    expect(portfolio).to_contain_text(split())
    expect(portfolio.locator("[data-code=study_copy]")).to_have_count(0)

    # The test opens in the study's own tab. What is typed there counts even before it is saved.
    portfolio.get_by_role("button", name="Plan the test of Video").click()
    expect(tab(lab, "clips.mte.json")).to_have_class(re.compile("lm-mod-current"))
    panel = lab.panel()
    expect(answer(panel)).to_contain_text("This test is worth running")
    studies["video"].update(title="Clips", value=120)
    enter(panel, "Study name", "Clips")
    set_value(panel, 120)
    tab(lab, "Portfolio").click()
    expect(portfolio).to_contain_text(split())
    expect(portfolio.get_by_role("textbox", name="Clips: floor")).to_have_value("$90,000")
    with lab.page.expect_download() as download:
        portfolio.get_by_role("button", name="Download report").click()
    assert "Its floor is $90,000" in download.value.path().read_text("utf-8")
    lab.start_again()
