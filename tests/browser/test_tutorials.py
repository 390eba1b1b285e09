"""The course, copied from the launcher and run in a real JupyterLab."""

import re
from pathlib import Path

import nbformat
from playwright.sync_api import expect

COURSE = Path(__file__).parents[2] / "notebooks"
LAPTOP = {"width": 1400, "height": 900}
WITH_SLIDERS = re.compile(
    r"(?m)^(\w+ = )?(course\.\w+_sliders|mte\.(Budget\w+|\w+Lab|ExposurePlot|Portfolio))\("
)
# In pixels: the notebook's window, the widget, and the stretch that has its sliders and charts.
MEASURE = """widget => {
  const parts = [...widget.querySelectorAll('.mte-slider, .mte-chart')];
  const boxes = parts.map(part => part.getBoundingClientRect()).filter(box => box.height);
  return {
    window: widget.closest('.jp-WindowedPanel-outer').clientHeight,
    widget: widget.offsetHeight,
    span: Math.max(...boxes.map(box => box.bottom)) - Math.min(...boxes.map(box => box.top)),
  };
}"""


def check_widget(lab, notebook, index):
    """The widget in a cell is drawn, and its sliders and charts are on screen together."""
    lab.page.evaluate("i => jupyterapp.shell.currentWidget.content.scrollToItem(i)", index)
    widget = notebook.locator(f"[data-windowed-list-index='{index}'] .jp-OutputArea .mte").first
    expect(widget.locator(".mte-headline").first).to_contain_text(re.compile(r"\d"))
    chart = widget.locator(".mte-chart:visible").last
    expect(chart.locator(".mte-heading")).to_be_visible()
    # A figure that was laid out while hidden has its lines, but they have no width.
    lab.page.wait_for_function(
        "chart => [...chart.querySelectorAll('path.line')].some(p => p.getBBox().width > 100)",
        arg=chart.element_handle(),
    )
    found = widget.evaluate(MEASURE)
    print(f"Cell {index}: {found}")
    assert found["span"] <= found["window"]
    assert found["widget"] <= 1.25 * found["window"]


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

    cells = nbformat.read(first, 4).cells
    shown = [
        index
        for index, cell in enumerate(cells)
        if WITH_SLIDERS.search(cell.source) or "mte.MTEPlot(" in cell.source
    ]
    assert len(shown) == 3
    lab.page.set_viewport_size(LAPTOP)
    notebook = lab.open_notebook(f"mte-tutorials/{first.name}")
    for index in shown:
        check_widget(lab, notebook, index)
    expect(notebook).to_contain_text("# Checks the numbers quoted above.")
    expect(notebook.get_by_text("assert").locator("visible=true")).to_have_count(0)


def test_each_later_slider_is_on_screen_with_its_charts(lab):
    """One kernel runs each lesson as far as its last slider, and shows only those widgets."""
    sources, before = [], []
    for lesson in sorted(COURSE.glob("0*.ipynb"))[1:]:
        for cell in nbformat.read(lesson, 4).cells:
            if cell.cell_type != "code" or "jupyter" in cell.metadata:
                continue
            before += [line for line in cell.source.split("\n") if "mte.MTEPlot(" not in line]
            if WITH_SLIDERS.search(cell.source):
                sources.append("\n".join(before))
                before = []
        before = []
    assert len(sources) >= 10
    code = [nbformat.v4.new_code_cell(source) for source in sources]
    nbformat.write(nbformat.v4.new_notebook(cells=code), lab.folder / "sliders.ipynb")
    (lab.folder / "course.py").write_bytes((COURSE / "course.py").read_bytes())
    lab.page.set_viewport_size(LAPTOP)
    notebook = lab.open_notebook("sliders.ipynb")
    for index in range(len(sources)):
        check_widget(lab, notebook, index)
