"""The simulation lab, the exposure plot and the game, used as a student would."""

import re
from itertools import pairwise

from playwright.sync_api import expect

from tests.browser.harness import settled, until


def enter(output, label, text):
    box = output.get_by_role("textbox", name=label)
    box.fill(text)
    box.press("Enter")


def test_dragging_the_true_curve_reruns_the_lab(lab):
    lab.set_width(1400, 1400)
    output = lab.run("import mte_widgets as mte\nmte.SimulationLab(samples=40)")
    headline = output.locator(".mte-headline")
    expect(headline).to_contain_text("The best reach is 42%")
    handles = output.locator(".mte-chart").first.locator("path.dot")
    expect(handles).to_have_count(7)
    start = settled(handles.nth(3))
    handles.nth(3).hover()
    lab.page.mouse.down()
    lab.page.mouse.move(start["x"] + 20, start["y"] - 70, steps=5)
    lab.page.mouse.up()
    expect(headline).to_contain_text(re.compile(r"The best reach is [56]\d%"))

    def is_midway():
        left, middle, right = (handles.nth(i).bounding_box()["x"] for i in (0, 3, 6))
        return abs(middle - (left + right) / 2) < 3

    until(is_midway)  # It moved only upwards.
    enter(output, "People in the test", "2")
    expect(output.get_by_role("alert")).to_contain_text("nobody to show ads to")
    expect(headline).to_contain_text("Out of date")


def test_the_exposure_plot_and_a_whole_game(lab):
    lab.page.set_viewport_size({"width": 1400, "height": 900})
    plot = lab.run("import mte_widgets as mte\nmte.ExposurePlot()")
    expect(plot.locator(".mte-answer")).to_contain_text("Spend $4 a person")
    enter(plot, "Value per conversion", "100")
    expect(plot.locator(".mte-answer")).to_contain_text("Spend nothing")

    game = lab.run("import mte_widgets as mte\nmte.BudgetGame(7)")
    game.get_by_role("button", name="Add a cell").click()
    expect(game).to_contain_text("in 3 cells")
    game.get_by_role("button", name="Run the test").click()
    enter(game, "Monthly budget", "225k")
    expect(game.locator(".mte-figures:visible")).to_contain_text("50%")
    expect(game).to_contain_text("Cell 3, holdout")
    expect(game).not_to_contain_text("Truth")
    profit = game.locator(".mte-chart:visible").last
    chart, slider = settled(profit), game.locator(".mte-slider:visible").bounding_box()
    assert chart["y"] + chart["height"] - slider["y"] < 700
    labels = profit.locator(".axis .tick text[dy='0.71em']:visible").all()
    boxes = sorted((label.bounding_box() for label in labels), key=lambda box: box["x"])
    assert len(boxes) >= 3
    assert all(right["x"] - left["x"] - left["width"] > 8 for left, right in pairwise(boxes))
    game.get_by_role("button", name="Spend this budget").click()
    expect(game).to_contain_text(re.compile(r"You score [\d.]+ out of 100"))
    expect(game).to_contain_text("Truth")
