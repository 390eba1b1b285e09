"""From a slider's move to the redrawn plot, in JupyterLab, against a bare slider and one line."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from statistics import median

from playwright.sync_api import Locator, expect

import mte_widgets as mte
from tests.browser.harness import lab_session

from .campaigns import HELD_OUT, Advertiser
from .harness import table

_BARE = """
import bqplot as bq, ipywidgets as w, numpy as np
x = np.linspace(0, 1, 61)
scales = {"x": bq.LinearScale(min=0, max=1), "y": bq.LinearScale(min=0, max=1)}
line = bq.Lines(x=x, y=x / 2, scales=scales)
axes = [bq.Axis(scale=scales["x"]), bq.Axis(scale=scales["y"], orientation="vertical")]
slider = w.IntSlider(50)
slider.observe(lambda change: setattr(line, "y", x * change["new"] / 100), "value")
figure = bq.Figure(marks=[line], axes=axes, layout={"height": "220px"})
w.VBox([slider, figure]).add_class("bare")
"""
_WORKBENCH = """
import mte_widgets as mte
mte.Workbench(decision_cost=mte.PowerCost(0.3, 2))
"""
# The total is half of what would pay, so that every move needs a search.
_PORTFOLIO = f"""
import sys
sys.path.append({str(Path(__file__).parents[1])!r})
from benchmarks.latency import ten_channels
view = mte.Portfolio(ten_channels())
view.budget = view.split.budget / 2
view
"""
# Makes each move, `gap` ms after the last one's redraw, and times it to the chart's last change.
_TIME_MOVES = """
async ([control, charts, moves, gap]) => {
  const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
  let changed = 0;
  const observer = new MutationObserver(() => (changed = performance.now()));
  for (const chart of charts) {
    const childList = chart.tagName !== "svg";
    observer.observe(chart, { subtree: true, childList, attributeFilter: ["d", "transform"] });
  }
  const times = [];
  for (let move = 0; move < moves; move++) {
    const start = performance.now();
    if (control.tagName === "SELECT") {
      control.selectedIndex = 1 - control.selectedIndex;
      control.dispatchEvent(new Event("change", { bubbles: true }));
    } else {
      const key = move % 8 < 4 ? "ArrowRight" : "ArrowLeft";
      control.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    }
    while (changed < start || performance.now() - changed < gap) {
      if (performance.now() - start > 30000) throw new Error("The chart was not redrawn.");
      await sleep(5);
    }
    times.push(changed - start);
  }
  observer.disconnect();
  return times;
}
"""
# Makes the moves one to a frame, and times the last of them to the box's final value.
_FLOOD = """
async ([handle, box, keys, last]) => {
  for (const key of keys) {
    await new Promise(requestAnimationFrame);
    handle.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  }
  const start = performance.now();
  while (box.value !== last) {
    if (performance.now() - start > 30000) throw new Error(`The box shows ${box.value}.`);
    await new Promise((done) => setTimeout(done, 2));
  }
  return performance.now() - start;
}
"""
_AT_REST_MS = 350
# Long enough for the preview to start, so that the next move finds the kernel at work on it.
_BRISK_MS = 35


@dataclass(frozen=True)
class _Case:
    name: str
    tab: str
    control: str
    chart: str
    role: str = "slider"
    gap: int = _AT_REST_MS


_COST, _PROFIT, _CELL = "What reach costs", "Profit at each", "Cell 2: Budget share"
_VERDICT, _FIGURE = "the verdict", "svg.svg-figure"
_CASES = (
    _Case("Cell slider", "Design", _CELL, _COST),
    _Case("Cell slider, while previews run", "Design", _CELL, _COST, gap=_BRISK_MS),
    _Case("Cost slider, Design", "Design", "Steepness", _COST),
    _Case("Design verdict", "Design", "Expected lift", _VERDICT, role="combobox"),
    _Case("Refit", "Estimate", "Method", "What ads add", role="combobox"),
    _Case("Value slider", "Decide", "Value per conversion", _PROFIT),
    _Case("Cost slider, Decide", "Decide", "Cost per person at full reach", _PROFIT),
)
_TOTAL = _Case("Total slider, ten channels", "", "Total budget", "")


def ten_channels() -> dict[str, mte.Study]:
    """Studies of three cells, each with a budget of 100,000 and ads that return twice that."""
    drawn = (Advertiser.draw(seed, HELD_OUT) for seed in count())
    studies = {}
    for seed, it in enumerate(islice((it for it in drawn if it.truth.campaign.lift > 0.1), 10)):
        value = 2 * it.truth.spend / float(it.truth.added(it.truth.spend))
        settings = {"value": value, "decision_audience": 1e5 / it.truth.spend}
        studies[f"Channel {seed + 1}"] = mte.Study(it.test("1:3:9", seed), **settings)
    return studies


def _time_moves(control: Locator, chart: Locator, gap: int) -> list[float]:
    elements = [control.element_handle(), chart.element_handles()]
    return control.page.evaluate(_TIME_MOVES, [*elements, 8, gap])


def _flood(bench: Locator) -> float:
    """From $60, 200 moves that end 20 stops up, at $100."""
    keys = (["ArrowLeft"] * 30 + ["ArrowRight"] * 30) * 3 + ["ArrowRight"] * 20
    name = "Value per conversion"
    elements = [
        bench.get_by_role(role, name=name).element_handle() for role in ("slider", "textbox")
    ]
    return bench.page.evaluate(_FLOOD, [*elements, keys, "$100"])


def run(quick: bool = False) -> str:
    """Time each case and the baseline in turn, so that both meet the same load."""
    ours: dict[_Case, list[float]] = defaultdict(list)
    bare: dict[_Case, list[float]] = defaultdict(list)
    rounds = 1 if quick else 10
    with lab_session() as lab:

        def time_case(case: _Case, control: Locator, chart: Locator) -> None:
            baseline = lab.page.locator(".bare:visible")
            _time_moves(control, chart, _AT_REST_MS)
            for _ in range(rounds):
                bare[case] += _time_moves(
                    baseline.get_by_role("slider"), baseline.locator(_FIGURE), case.gap
                )
                ours[case] += _time_moves(control, chart, case.gap)
                lab.page.wait_for_timeout(_AT_REST_MS)

        lab.set_width(1400, height=2000)
        bench = lab.run(_BARE, _WORKBENCH)
        for case in _CASES:
            bench.get_by_role("tab", name=case.tab).click()
            control = bench.get_by_role(case.role, name=case.control)  # type: ignore[arg-type]
            chart = bench.locator(".mte-chart:visible", has_text=case.chart)
            if case.chart == _VERDICT:
                chart = bench.locator(".mte-steady")
            else:
                expect(chart.locator("path.line").first).to_be_attached()
                chart = chart.locator(_FIGURE)
            time_case(case, control, chart)
        backlog = _flood(bench)
        portfolio = lab.run("import mte_widgets as mte" + _BARE, _PORTFOLIO)
        expect(portfolio.locator("path.line").first).to_be_attached()
        total = portfolio.get_by_role("slider", name=_TOTAL.control)
        time_case(_TOTAL, total, portfolio.locator(f"{_FIGURE}, .mte-text:has(.mte-table)"))
    rows = [
        (case.name, f"{mine:.0f} ms", f"{floor:.0f} ms", f"{mine / floor:.2f}")
        for case in ours
        for mine, floor in [(median(ours[case]), median(bare[case]))]
    ]
    return (
        "## From a slider to the plot\n\n"
        "We time the workbench in a JupyterLab notebook in headless Chromium, from a key press to "
        "the last change of the chart or verdict that it moves. The baseline is a bare slider "
        "that sets one bqplot line, in the same notebook. Each time is the median of "
        f"{8 * rounds} moves. "
        "The portfolio's slider is timed to the later of its chart and its table. "
        "As on Decide, its sentences follow a moment after.\n\n"
        + table(("Control", "Workbench", "Baseline", "Ratio"), rows)
        + "\n\nAfter 200 moves of the value slider, one to a frame, the last value was on screen "
        f"{backlog:.0f} ms after the last move."
    )
