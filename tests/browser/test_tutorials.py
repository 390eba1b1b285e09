"""The course, copied from the launcher and run in a real JupyterLab."""

import csv
import re
from pathlib import Path

import nbformat
from playwright.sync_api import expect

import mte_widgets as mte
from tests.browser.test_screens import enter, upload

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

EDIT = """([index, source]) => {
  const notebook = jupyterapp.shell.currentWidget.content;
  notebook.activeCellIndex = index;
  notebook.activeCell.model.sharedModel.setSource(source);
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


OWN_TEST = """cell,control_users,control_conversions,test_users,test_conversions,spend
all,50000,500,200000,2300,5000
"""


class Lesson:
    """A notebook of the student's copy, run from top to bottom."""

    def __init__(self, lab, number):
        (path,) = COURSE.glob(f"0{number}_*.ipynb")
        self.lab, self.cells = lab, nbformat.read(path, 4).cells
        self.path = f"mte-tutorials/{path.name}"
        self.notebook = lab.open_notebook(self.path)
        self.shown = [i for i, it in enumerate(self.cells) if WITH_SLIDERS.search(it.source)]
        for index in self.shown:
            check_widget(lab, self.notebook, index)
        self.check_outputs()

    def check_outputs(self):
        text = self.lab.page.evaluate("jupyterapp.shell.currentWidget.content.model.toString()")
        assert '"output_type":"error"' not in text and "Your figures differ" not in text

    def output(self, part):
        """That of the first cell with this in its source."""
        index = self._show(part)
        return self.notebook.locator(f"[data-windowed-list-index='{index}'] .jp-OutputArea")

    def run(self, part, old="", new=""):
        """Run such a cell again, after an edit, and return its output."""
        index = self._show(part)
        source = self.cells[index].source
        assert old in source
        self.lab.page.evaluate(EDIT, [index, source.replace(old, new)])
        self.lab.command("notebook:run-cell")
        return self.output(part)

    def _show(self, part):
        self.lab.command("docmanager:open", path=f"{self.lab.name}/{self.path}")
        index = next(i for i, cell in enumerate(self.cells) if part in cell.source)
        self.lab.page.evaluate("i => jupyterapp.shell.currentWidget.content.scrollToItem(i)", index)
        return index

    def close(self):
        self.lab.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
        self.lab.page.evaluate("jupyterapp.shell.currentWidget.dispose()")


def copy_the_course(lab):
    """From the launcher, which leaves a student's own files alone."""
    first, own = COURSE / "01_workflow.ipynb", COURSE / "paper_figures.ipynb"
    copy = lab.folder / "mte-tutorials"
    copy.mkdir()
    (copy / own.name).write_text("a student's work")
    lab.page.locator(".jp-LauncherCard", has_text="MTE tutorials").click()
    expect(lab.page.locator(".lm-TabBar-tab.lm-mod-current", has_text=first.name)).to_be_visible()
    assert (copy / own.name).read_text() == "a student's work"
    for original in {*COURSE.glob("*.ipynb"), COURSE / "course.py"} - {own}:
        assert (copy / original.name).read_bytes() == original.read_bytes()
    assert not (copy / "solutions").exists()
    return copy / "my-work"


def test_a_student_takes_the_lessons_in_order(lab):
    work = copy_the_course(lab)
    lab.page.set_viewport_size(LAPTOP)

    first = Lesson(lab, 1)
    check_widget(lab, first.notebook, first.shown[0] + 5)  # the effect's plot has no slider
    enter(first.output("profit_sliders"), "Value per conversion", "120")
    expect(first.output("profit_sliders")).to_contain_text("Raise the budget from $182,000")
    first.output("# Checks")
    expect(first.notebook).to_contain_text("# Checks the numbers quoted above.")
    expect(first.notebook.get_by_text("assert").locator("visible=true")).to_have_count(0)

    lesson = Lesson(lab, 2)
    expect(lesson.run("data = simulation.", '"Fading"', '"Rising"')).to_contain_text("0.59")
    lesson.run("# Checks")
    expect(lesson.run('"2b"', "...", "decision.reach")).to_contain_text("Right.")
    lesson.check_outputs()
    lesson.close()

    Lesson(lab, 3).close()
    lesson = Lesson(lab, 4)
    expect(lesson.output("SimulationLab").locator(".mte-answer")).to_contain_text("Polynomial")
    lesson.close()

    lesson = Lesson(lab, 5)
    printed = lesson.output("decision = mte.decide").inner_text()
    best = round(int(re.search(r"budget of ([\d,]+)", printed)[1].replace(",", "")), -3)
    expect(lesson.output('"what_if_budget"')).to_contain_text(f"budget is ${best:,}")
    expect(lesson.output("write_report")).to_contain_text("from $576,000")
    lesson.close()

    lesson = Lesson(lab, 6)
    expect(lesson.output("agency = ")).to_contain_text("columns=")
    (lab.folder / "mine.csv").write_text(OWN_TEST)
    upload(lesson.output("ResultsLoader"), "Upload results", lab.folder / "mine.csv")
    expect(lesson.output("ResultsLoader")).to_contain_text("mine.csv")
    verdict = lesson.run("course.keep")
    expect(verdict).to_contain_text(re.compile(r"(from|at|near) \$5,000"))
    expect(verdict).to_contain_text(re.compile("Warning: .*value"))
    lesson.close()
    expect(first.run("study.simulate")).to_contain_text("Continuing your campaign")
    assert mte.Study.open(work / "my-test.mte.json").data.test_arms[0].spend == 5000
    first.close()

    lesson = Lesson(lab, 7)
    dashboard = lesson.output("widgets.VBox")
    expect(dashboard).to_contain_text(re.compile(r"the budget from \$576,000 to \$\d"))
    before = dashboard.inner_text()
    dashboard.get_by_role("slider").press("ArrowLeft")
    expect(dashboard).not_to_have_text(before, use_inner_text=True)
    expect(dashboard.locator("mjx-container")).to_have_count(0)
    lesson.run("fits = (by_showing")
    lesson.check_outputs()
    lesson.close()
    Lesson(lab, 8).close()

    lesson = Lesson(lab, 9)
    game = lesson.run("SEED = 4", "SEED = 4", "SEED = 11")
    game.get_by_role("button", name="Run the test").click()
    expect(game).to_contain_text("Step 2 of 2")
    game = lesson.run("SEED = 4", "SEED = 4", "SEED = 11")  # as after losing the page
    enter(game, "Monthly budget", "225k")
    game.get_by_role("button", name="Spend this budget").click()
    expect(game).to_contain_text("You score")
    (row,) = csv.DictReader((work / "game-scores.csv").read_text().splitlines())
    assert (row["seed"], float(row["monthly_budget"])) == ("11", 225_000)
    expect(lesson.run("SEED = 4", "SEED = 4", "SEED = 11")).to_contain_text(f"score {row['score']}")
    lesson.run("def play", "200_000", "5_000")
    lesson.run("# Checks")
    lesson.check_outputs()
