"""The manual agrees with the code: its examples, its warning codes, its limits and its words."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mte_widgets as mte
from mte_widgets.core.experiment import results as experiment
from mte_widgets.core.experiment.arms import MAX_USERS
from mte_widgets.core.regions import panel
from mte_widgets.io.panel.columns import MAX_PANEL_BYTES
from mte_widgets.io.tables import limits
from mte_widgets.study.formats import file_kind
from mte_widgets.widgets.controls.transfer import Upload
from scripts import check_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def each(pages):
    return pytest.mark.parametrize("page", list(pages), ids=lambda page: page.name)


def section(name, heading):
    """The text of a page from one heading to the next."""
    return read(ROOT / "docs" / name).split(f"\n## {heading}\n")[1].split("\n## ")[0]


def without_code(markdown):
    return re.sub(r"(?s)```.*?```|`[^`]*`", "", markdown)


@each(page for page in PAGES if check_examples.BLOCK.search(read(page)))
def test_examples_print_what_the_page_shows(page):
    # In a process of its own, so that a page cannot lean on what another has imported.
    command = [sys.executable, "-X", "utf8", "-m", "scripts.check_examples", page]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stdout + result.stderr


@each(page for page in PAGES if check_examples.BLOCK.search(read(page)))
def test_examples_show_their_output_and_assert_nothing(page):
    code = "".join(block["body"] for block in check_examples.BLOCK.finditer(read(page)))
    assert not re.findall(r"(?m)^[ >.]*assert\b.*", code)


DECIDE = "$ .venv/bin/mte-widgets decide mte_widgets/examples/three_cells.csv"


@pytest.mark.parametrize(
    ("kind", "body", "complaint"),
    [
        ("pycon", ">>> x + 1\n3", "line 8 shows:\n    3\nbut prints:\n    2"),
        ("pycon", ">>> x + 1", "but prints:\n    2"),
        ("pycon", ">>> x / 0", "ZeroDivisionError"),
        ("python", "y = 2\nx / 0", 'File "page.md", line 9'),
        ("python", "print(x)", "must be a pycon block"),
        ("console", f"{DECIDE} --value 60\n...\nMethod: direct.\n...", "Method: smooth."),
        ("console", f"{DECIDE}\n...", "--value is missing"),
        ("console", f"{DECIDE} --velue 60\n...", "unrecognized arguments"),
        ("console", "$ mte-widgets lab", "Put this in an sh block"),
    ],
)
def test_a_wrong_example_fails(kind, body, complaint, tmp_path, capsys):
    page = tmp_path / "page.md"
    listed = f"```{kind}\n{body}\n```".replace("\n", "\n  ")
    page.write_text(f"```python\nx = 1\n```\n\n- In a list:\n\n  {listed}\n")
    assert check_examples.main([str(page)]) == 1
    assert complaint in capsys.readouterr().out


def test_a_session_without_prompts_is_not_passed_over(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```console\nmte-widgets --version\n```\n")
    with pytest.raises(SystemExit, match="line 2"):
        check_examples.main([str(page)])


def test_writing_replaces_only_the_outputs_that_differ(tmp_path):
    page = tmp_path / "page.md"
    text = "```pycon\n>>> 1 + 1\n{}>>> 'abc'\n'a...'\n```\n\n```console\n{} \\\n  --seed 1\n{}```\n"
    page.write_text(text.format("3\n4\n", DECIDE, ""))
    assert check_examples.main([str(page), "--write"]) == 0
    refusal = "mte-widgets: --value is missing. Give the profit from one conversion: --value 60.\n"
    assert read(page) == text.format("2\n", DECIDE, refusal)
    assert check_examples.main([str(page)]) == 0


def retired_words(markdown):
    """Those in the prose. A bare "control" may have a spend, and so is not always a holdout."""
    prose = re.sub(r"(?m)\]\(.*?\)|^:::.*", "", without_code(markdown))
    return re.findall(
        r"(?i)\b(?:control\s+(?:group|user|conversion)s?|(?:un)?exposed|arms?)\b", prose
    )


@each(PAGES)
def test_prose_says_holdout_reached_and_test_group(page):
    # The glossary's last section is where the other words are translated.
    text = read(page).split("\n## Other names for the same things\n")[0]
    assert retired_words(text) == []


def test_retired_words_are_found_in_prose_and_not_in_code():
    text = "An arm's `control` is [unexposed](a.md#arm).\n```\nexposed\n```\nControls do no harm."
    assert retired_words(text) == ["arm", "unexposed"]
    assert retired_words("A control, a control group") == ["control group"]


def codes_in(source):
    """Each text that a module gives to `Diagnostic` as its code, or to anything else as `code`."""
    nodes = list(ast.walk(ast.parse(source)))
    given = [node.value for node in nodes if isinstance(node, ast.keyword) and node.arg == "code"]
    for node in nodes:
        match node:
            case ast.Call(func=ast.Name("Diagnostic"), args=[ast.Name(name), *_]):
                given += values_of(name, nodes)
            case ast.Call(func=ast.Name("Diagnostic"), args=[code, *_]):
                given.append(code)
    return {code for node in given for code in texts_of(node)}


def values_of(name, nodes):
    """What a variable is assigned, or has as its default."""
    for node in nodes:
        match node:
            case ast.Assign(targets=[ast.Name(target)]) if target == name:
                yield node.value
            case ast.arguments(kwonlyargs=arguments, kw_defaults=defaults):
                yield from (it for a, it in zip(arguments, defaults, strict=True) if a.arg == name)


def texts_of(node):
    match node:
        case ast.Constant(str(text)):
            return [text]
        case ast.IfExp(body=first, orelse=second):
            return texts_of(first) + texts_of(second)
    raise AssertionError(f"Write this warning's code as plain text: {ast.unparse(node)}")


def test_the_warnings_page_has_every_code_in_the_source_and_no_other():
    sources = [read(path) for path in (ROOT / "mte_widgets").rglob("*.py")]
    raised = {code for it in sources if re.search("Diagnostic|code=", it) for code in codes_in(it)}
    entries = re.findall(r"(?ms)^### `(\w+)`$(.*?)(?=^#|\Z)", read(ROOT / "docs" / "warnings.md"))
    assert sorted(code for code, _ in entries) == sorted(raised)
    # One sentence for when it is raised, and one for what is at stake.
    assert [code for code, text in entries if len(re.findall(r"\.\s", text)) < 2] == []


def test_the_command_line_page_has_every_flag_of_decide_and_no_other():
    shown = subprocess.check_output([sys.executable, "-m", "mte_widgets", "decide", "--help"])
    flags = set(re.findall(r"--[a-z-]+", shown.decode().split("\n\n")[0])) | {"--help"}
    assert set(re.findall(r"`(--[a-z-]+)", section("command-line.md", "Flags"))) == flags


def uploads_in(widget):
    if isinstance(widget, Upload):
        yield widget
    for child in getattr(widget, "children", ()):
        yield from uploads_in(child)


def megabytes(size):
    """As the product's own refusals put it, whether the limit is a round binary or decimal one."""
    return f"{size / (10**6 if size % 2**20 else 2**20):g} MB"


def test_the_stated_limits_are_those_of_the_code():
    bench, buttons = mte.Workbench(), set()
    bench.study.design_on = "regions"
    for tab in ("design", "estimate", "decide"):
        bench.tab = tab
        buttons |= {(f"**{it.label}**", megabytes(it.max_bytes)) for it in uploads_in(bench)}
    bench.close()
    sizes = {
        "Any other table of results, or a forecast, on disk": limits.MAX_FILE_BYTES,
        "Sales by region, as CSV on disk": MAX_PANEL_BYTES,
        "A saved study on disk": file_kind.MAX_BYTES,
        "A workbook, once it is unpacked": limits.MAX_UNPACKED_BYTES,
    }
    counts = {
        "Rows in a table": limits.MAX_ROWS,
        "Columns in a table": limits.MAX_COLUMNS,
        "Entries in a table or a workbook": limits.MAX_ENTRIES,
        "Sheets in a workbook, or tables in a JSON file": limits.MAX_TABLES,
        "Levels of nesting in a JSON file": limits.MAX_JSON_DEPTH,
        "Regions": panel.MAX_REGIONS,
        "Regions × days or weeks, as CSV, Parquet or a data frame": panel.MAX_REGION_PERIODS,
        "Cells in each segment": experiment.MAX_CELLS,
        "Segments": experiment.MAX_SEGMENTS,
        "People in one entry": MAX_USERS,
    }
    assert set(re.findall(r"(?m)^\| (.*) \| (\d.*) \|$", section("inputs.md", "Limits"))) == {
        *buttons,
        *((what, megabytes(size)) for what, size in sizes.items()),
        *((what, f"{count:,.0f}") for what, count in counts.items()),
    }


def test_the_readme_and_the_site_list_every_page():
    pages = {page.name for page in (ROOT / "docs").glob("*.md")}
    assert set(re.findall(r"[\w-]+\.md", read(ROOT / "mkdocs.yml"))) == pages
    listed = re.findall(r"(?m)^\| \[.*?\]\(docs/(.*?)\)", read(ROOT / "README.md"))
    assert sorted(listed) == sorted(pages - {"index.md"})


def test_equations_avoid_what_github_would_read_as_markdown():
    # GitHub takes escapes, emphasis and tags out of an equation before it draws it.
    text = "\n\n".join(without_code(read(page)) for page in PAGES)
    equations = re.findall(r"(?m)^\$\$\n.*?\n\$\$$|(?<!\S)\$[^\s$][^$\n]*(?<! )\$(?!\d)", text)
    assert len(equations) > 100
    assert [it for it in equations if re.search(r"\\[^a-zA-Z]|[*<>|]|[})]_", it)] == []


WITH_REFUNDS = """
import mte_widgets as mte
from tests.widgets.screen import enter, text_of

study = mte.Study.open(r"{old}")
plot, half = mte.ProfitPlot(study), mte.decide(study.fit, study.value / 2)
assert study.refund_rate == 0
enter(plot, "Refund rate", "0.5")
assert half.summary() in text_of(plot)
study.save("new.mte.json")
assert mte.Study.open("new.mte.json").refund_rate == 0.5
assert "refund_rate=0.5" in study.to_code()
for name in ("study7", "study11"):
    study.set_results(mte.example(name), correction=False)
assert study.refund_rate == 0
"""


def test_the_recipe_for_a_new_setting_works_and_takes_three_files(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    _, *changes = re.split(r"(?m)^--- ", re.search(r"(?s)```diff\n(.*?)```", page)[1])
    assert len(changes) == 3
    shutil.copytree(ROOT / "mte_widgets", tmp_path / "mte_widgets")
    for name, _, hunks in (change.partition("\n") for change in changes):
        text = (tmp_path / name).read_text(encoding="utf-8")
        for lines in (hunk.splitlines(True) for hunk in hunks.split("@@\n")):
            old, new = ("".join(it[1:] for it in lines if it[0] != sign) for sign in "+-")
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        (tmp_path / name).write_text(text, encoding="utf-8")
    code = WITH_REFUNDS.format(old=ROOT / "tests" / "study" / "format1" / "example.mte.json")
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    ran = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True)
    assert ran.returncode == 0, ran.stderr.decode()
