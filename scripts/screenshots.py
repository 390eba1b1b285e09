"""Regenerate the pictures in docs/images/ from a real JupyterLab.

python -m scripts.screenshots           the pictures that the docs use
python -m scripts.screenshots --all DIR every tab, light and dark, 700 and 1,400 px, for review
"""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path

from playwright.sync_api import Locator, expect

from tests.browser.harness import Lab, lab_session
from tests.browser.test_screens import enter, upload

IMAGES = Path(__file__).parents[1] / "docs" / "images"
EXPORT = Path(__file__).parents[1] / "mte_widgets" / "examples" / "meta_objectives.csv"
TABS = ("Design", "Estimate", "Decide")
# bqplot lays a figure out 300 ms after it changes size or comes into view.
_SETTLE_MS = 1500
_PLANNED = {
    "Test budget": "90,000",
    "Later campaigns": "3",
    "First day": "2027-02-01",
    "Last day": "2027-02-28",
}
_PORTFOLIO = """
import mte_widgets as mte
from mte_widgets.simulation import Campaign, DeliveredTruth

design = mte.Design([1 / 3] * 3, [0.8] * 3, [1 / 13, 3 / 13, 9 / 13])
dates = {"test_start": "2027-02-01", "test_end": "2027-02-28"}
studies = {}
for seed, (name, lift) in enumerate({"Social": 0.16, "Video": 0.09, "Display": 0.05}.items()):
    truth = DeliveredTruth(Campaign(lift=lift))
    data = mte.simulate(design, truth, truth.cost, 100_000, 10_000_000, seed)
    studies[name] = mte.Study(data, value=30, current_budget=100_000, campaigns=4, **dates)
mte.Portfolio(studies, budget=300_000, limits={"Display": (40_000, None)})
"""


def _open_tab(panel: Locator, name: str) -> Locator:
    panel.get_by_role("tab", name=name).click()
    expect(panel.locator(".mte-chart:visible path.line").first).to_be_attached()
    panel.page.mouse.move(0, 0)
    panel.page.wait_for_timeout(_SETTLE_MS)
    return panel.locator(".mte-workbench")


def for_docs(lab: Lab) -> None:
    """The README's picture, and those of the guide."""
    lab.set_width(1300, height=2200)
    panel = lab.open_workbench()
    panel.get_by_role("combobox", name="Platform").select_option("Meta")
    for label, entry in _PLANNED.items():
        enter(panel, label, entry)
    panel.get_by_role("button", name="Suggest a design").click()
    expect(panel).to_contain_text("Before and after")
    design = _open_tab(panel, "Design")
    frame = design.bounding_box()
    last = design.locator(".mte-card", has_text="Settings for the ad").last.bounding_box()
    assert frame is not None and last is not None
    frame["height"] = last["y"] + last["height"] - frame["y"] + 8
    lab.page.screenshot(path=IMAGES / "design.png", clip=frame)
    panel.get_by_role("button", name="Undo suggestion").click()
    _open_tab(panel, "Estimate")
    upload(panel, "Upload results", EXPORT)
    panel.get_by_role("combobox", name="Objective name").select_option("Purchase")
    expect(panel).to_contain_text(f"Simulated results: {EXPORT.name}")
    panel.get_by_role("button", name="They are another campaign's").click()
    _open_tab(panel, "Estimate").screenshot(path=IMAGES / "estimate.png")
    lab.set_width(1300, height=1000)
    _open_tab(panel, "Decide")
    enter(panel, "Value per conversion", "60")
    enter(panel, "Today's budget", "300,000")
    _open_tab(panel, "Decide")
    lab.page.screenshot(path=IMAGES / "workbench.png")
    panel.locator(".mte-chart:visible").first.screenshot(path=IMAGES / "curve.png")
    lab.set_width(1300, height=1600)
    portfolio = lab.run(_PORTFOLIO).locator(".mte")
    expect(portfolio.locator("path.line").first).to_be_attached()
    lab.page.wait_for_timeout(_SETTLE_MS)
    portfolio.screenshot(path=IMAGES / "portfolio.png")


def for_review(lab: Lab, folder: Path) -> None:
    """Every tab in both themes and at both widths."""
    folder.mkdir(parents=True, exist_ok=True)
    panel = lab.open_workbench()
    for theme, width in itertools.product(("light", "dark"), (700, 1400)):
        lab.set_theme(theme)
        lab.set_width(width, height=3400)
        for tab in TABS:
            _open_tab(panel, tab).screenshot(path=folder / f"{tab.lower()}-{theme}-{width}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--all", type=Path, metavar="DIR", help="write the review set to DIR")
    folder = parser.parse_args().all
    IMAGES.mkdir(exist_ok=True)
    with lab_session() as lab:
        if folder is None:
            for_docs(lab)
        else:
            for_review(lab, folder)


if __name__ == "__main__":
    main()
