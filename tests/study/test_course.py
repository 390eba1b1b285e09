"""The course hangs together, and its assertions can fail. nbval runs each notebook by itself."""

import ast
import importlib.util
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import nbformat
import pytest

import mte_widgets as mte

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
LESSONS = sorted(NOTEBOOKS.glob("0*.ipynb"))
SOLUTIONS = sorted(NOTEBOOKS.glob("solutions/*.ipynb"))
FIGURES = NOTEBOOKS / "paper_figures.ipynb"
WIDGET = r"mte\.\w*(Plot|Lab|Calculator|Game|Loader|Portfolio)\(|course\.\w+_sliders\("
SHOWN = re.compile(rf"plt\.show|(designer = )?({WIDGET})|designer$")


def short(path):
    return path.relative_to(NOTEBOOKS).as_posix()


def cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def is_collapsed(cell):
    return cell.metadata.get("jupyter", {}).get("source_hidden", False)


def visible_cells(path):
    return [cell for cell in cells(path) if not is_collapsed(cell)]


def run(path, cells_of=cells):
    """Runs a notebook's code, less the widgets and plots that it only shows."""
    namespace = {}
    for cell in cells_of(path):
        code = ast.parse(cell.source)
        code.body = [line for line in code.body if not SHOWN.match(ast.unparse(line))]
        exec(compile(code, path.name, "exec"), namespace)


@pytest.fixture
def course(monkeypatch):
    """The course's helper, with a folder of its own."""
    spec = importlib.util.spec_from_file_location("course", NOTEBOOKS / "course.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "course", module)
    monkeypatch.setattr(sys, "path", [*sys.path])
    spec.loader.exec_module(module)
    yield module
    module._scratch.cleanup()


def test_one_study_passes_from_each_lesson_to_the_next(course):
    mte.Study(title="A student's own").save(course.STUDY)
    for lesson in LESSONS[:8]:
        run(lesson, visible_cells)  # which must need nothing from a collapsed cell
    study = mte.Study.open(course.STUDY)
    assert study.title == "A student's own"
    assert study.current_budget == pytest.approx(576_000)  # from lesson 2
    assert sum(arm.spend for arm in study.data.test_arms) == pytest.approx(90_000)  # 3, then 4
    assert (study.max_budget, study.value) == (250_000, 80)  # 5 and 7
    assert "Today&#39;s budget" in (course.FOLDER / "report.html").read_text("utf-8")


def test_results_loaded_into_the_garden_shop_s_study_outlast_the_first_lesson(course):
    for number, name in enumerate(("study11", "study7"), 1):
        mte.Study(mte.example(name), value=150).save(course.STUDY)
        run(LESSONS[0], visible_cells)
        kept = mte.Study.open(course.FOLDER / f"my-results-{number}.mte.json")
        assert (kept.data, kept.value) == (mte.example(name), 150)
        assert mte.Study.open(course.STUDY).data.simulated


def test_a_check_that_no_longer_holds_stops_a_test_run_but_not_a_student(course, capsys):
    with pytest.raises(AssertionError), course.checking():
        raise AssertionError
    course._is_tested = False
    with course.checking():
        raise AssertionError
    assert "Your figures differ" in capsys.readouterr().out


def test_the_lesson_on_deciding_has_one_cost_curve(course):
    code = "\n".join(cell.source for cell in visible_cells(LESSONS[4]))
    calls = re.findall(r"(?m)(?:mte\.decide|_sliders|study\.update)\(.*", code)
    assert len(calls) > 5 and all(re.search(r"[ =]cost\b", call) for call in calls)


@dataclass(eq=False)
class Doubled:
    curve: object

    def __call__(self, u):
        return 2 * self.curve(u)

    def integral(self, u):
        return 2 * self.curve.integral(u)


@pytest.fixture
def doubled_mte(request, monkeypatch):
    read = mte.Fit.mte

    def doubling(data, method, warnings, posterior=None, *args, **options):
        if posterior is not None:
            mean, draws = (
                replace(it, mte=Doubled(it.mte)) for it in (posterior.mean, posterior.draws)
            )
            along = posterior.response
            along = along and replace(along, mean=Doubled(along.mean), draws=Doubled(along.draws))
            posterior = replace(posterior, mean=mean, draws=draws, response=along)
        return mte.Fit(data, method, warnings, posterior, *args, **options)

    if request.param == "in the estimators":
        monkeypatch.setattr("mte_widgets.core.estimators.estimate.Fit", doubling)
    else:
        monkeypatch.setattr(mte.Fit, "mte", lambda self, u: 2 * read(self, u))


@pytest.mark.parametrize(
    ("path", "doubled_mte"),
    [
        pytest.param(path, where, id=f"{short(path)} {where}")
        for path in LESSONS + SOLUTIONS
        for where in ("in the estimators", "in Fit.mte alone")
        if where == "in the estimators" or "regions" not in path.name  # regions have no reach
    ],
    indirect=["doubled_mte"],
)
def test_a_doubled_mte_fails_every_notebook(path, course, doubled_mte):
    with pytest.raises(AssertionError):
        run(path)


def test_every_exercise_is_asked_checked_and_solved(course):
    def checked(paths, before):
        code = "\n".join(cell.source for path in paths for cell in cells(path))
        return re.findall(rf'{before}course\.check\("(\w+)"', code)

    assert checked(LESSONS, r"= \.\.\.\n") == checked(SOLUTIONS, "assert ") == [*course._EXERCISES]


@pytest.mark.parametrize("path", [*LESSONS, *SOLUTIONS, FIGURES], ids=short)
def test_checks_are_in_collapsed_cells_that_say_what_they_are(path):
    for cell in visible_cells(path):
        assert not re.search(r"assert|(?<![\w.])close\(", cell.source)
    collapsed = [cell.source for cell in cells(path) if is_collapsed(cell)]
    assert any("assert" in source for source in collapsed)
    assert all(re.match(r"# (Checks|Defines) .*\.\n", source) for source in collapsed)
    assert path == FIGURES or len(collapsed) <= 2


@pytest.mark.parametrize("path", LESSONS[:8], ids=short)
def test_a_prediction_is_answered_only_after_the_student_has_acted(path):
    everything = nbformat.read(path, 4).cells
    asked = [i for i, cell in enumerate(everything) if "**Predict.**" in cell.source]
    assert asked
    for index in asked:
        question, action, answer = everything[index : index + 3]
        _, *after = question.source.partition("**Predict.**")[2].split("\n\n")
        assert all(paragraph.startswith("**Try it.**") for paragraph in after)
        assert action.cell_type == "code"
        assert not action.outputs or re.search(WIDGET, action.source)
        assert answer.source.startswith("<details>") and answer.source.endswith("</details>")


def names_used(code_cells):
    """The attributes and the keyword arguments in some cells."""
    nodes = [node for cell in code_cells for node in ast.walk(ast.parse(cell.source))]
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    return attributes | {f"{node.arg}=" for node in nodes if isinstance(node, ast.keyword)}


@pytest.mark.parametrize("solution", SOLUTIONS, ids=short)
def test_a_lesson_shows_every_call_that_its_exercises_need(solution):
    lesson = visible_cells(NOTEBOOKS / solution.name)
    taught = names_used(cell for cell in lesson if "course.check" not in cell.source)
    _imports, *answers = visible_cells(solution)
    assert names_used(answers) - taught == set()


@pytest.mark.parametrize("path", LESSONS + SOLUTIONS, ids=short)
def test_the_text_keeps_to_one_word_for_each_thing(path):
    text = " ".join(it.source for it in nbformat.read(path, 4).cells if it.cell_type == "markdown")
    prose = re.sub(r"`[^`]*`", "", text)
    assert not re.findall(r"(?i)\b(?:arms?|(?:un)?exposed|unreached|control group)\b", prose)


def test_no_answer_and_any_wrong_answer_get_words_not_an_error(course):
    for exercise in course._EXERCISES:
        assert "Not answered" in course.check(exercise, ...).text
        for answer in (-1, float("nan"), "?", True, [0.4], mte.example(), mte.Study().design):
            verdict = course.check(exercise, answer)
            assert not verdict
            assert verdict.text.startswith("Not yet. ")


@pytest.mark.parametrize(
    ("exercise", "answer", "hint"),
    [("3a", 0.16, "squared"), ("3a", 40, "0.43"), ("2a", 1.5, "quarter"), ("2a", 0.006, "unit")],
)
def test_a_common_slip_gets_its_own_hint(course, exercise, answer, hint):
    assert hint in course.check(exercise, answer).text


@pytest.mark.parametrize("path", LESSONS + SOLUTIONS, ids=short)
def test_a_stored_notebook_reads_well_without_a_kernel(path):
    text = path.read_text("utf-8")
    assert len(text) < 150_000
    assert not re.search(r'widget-view|"stderr"|/home/|/tmp/|/work/|site-packages', text)
    assert all(cell.execution_count for cell in cells(path))
    assert path in SOLUTIONS or "image/png" in text
