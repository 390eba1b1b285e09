"""The course, copied from the launcher and run in a real JupyterLab."""

import json
from pathlib import Path

from playwright.sync_api import expect

COURSE = Path(__file__).parents[2] / "notebooks"


def test_the_launcher_copies_the_course_and_its_first_lesson_draws_every_widget(lab):
    first, second, *_ = sorted(COURSE.glob("*.ipynb"))
    copy = lab.folder / "mte-tutorials"
    copy.mkdir()
    (copy / second.name).write_text("a student's work")

    lab.page.locator(".jp-LauncherCard", has_text="MTE tutorials").click()
    expect(lab.page.locator(".lm-TabBar-tab.lm-mod-current", has_text=first.name)).to_be_visible()
    assert (copy / second.name).read_text() == "a student's work"
    for original in [*COURSE.glob("*.ipynb"), COURSE / "course.py"]:
        if original != second:
            assert (copy / original.name).read_bytes() == original.read_bytes()
    assert not (copy / "solutions").exists()

    cells = json.loads(first.read_text(encoding="utf-8"))["cells"]
    names = ("mte.CellDesigner(", "mte.MTEPlot(", "mte.ProfitPlot(")
    with_widget = [
        index
        for index, cell in enumerate(cells)
        if cell["cell_type"] == "code" and any(name in "".join(cell["source"]) for name in names)
    ]
    assert len(with_widget) >= len(names)
    notebook = lab.open_notebook(f"mte-tutorials/{first.name}")
    for index in with_widget:
        lab.page.evaluate("i => jupyterapp.shell.currentWidget.content.scrollToItem(i)", index)
        output = notebook.locator(f"[data-windowed-list-index='{index}'] .jp-OutputArea")
        expect(output.locator(".mte-headline").first).to_contain_text("%")
        chart = output.locator(".bqplot.figure:visible").first
        chart.scroll_into_view_if_needed()
        # A figure that was laid out while hidden has its lines, but they have no width.
        lab.page.wait_for_function(
            "chart => [...chart.querySelectorAll('path.line')].some(p => p.getBBox().width > 200)",
            arg=chart.element_handle(),
        )
        expect(output).not_to_contain_text("Error displaying widget")
