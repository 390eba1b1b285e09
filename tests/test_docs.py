"""The manual's Python examples run, and its reference covers the public names."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^( *)```(?:python|py)\b.*?\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def program(markdown):
    """A page's Python blocks as one script, each on the lines that it has in the page."""
    script = ""
    for block in BLOCK.finditer(markdown):
        padding = markdown.count("\n", 0, block.start(2)) - script.count("\n")
        script += "\n" * padding + textwrap.dedent(block[2])
    return script


def run_page(page, folder):
    for example in (ROOT / "mte_widgets" / "examples").glob("*.csv"):
        shutil.copy(example, folder)
    shutil.copy(folder / "three_cells.csv", folder / "results.csv")
    script = folder / f"{page.stem}_examples.py"
    script.write_text(program(page.read_text(encoding="utf-8")), encoding="utf-8")
    # In a process of its own, so that a page cannot lean on what another has imported.
    command = [sys.executable, "-X", "utf8", script]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path):
    result = run_page(page, tmp_path)
    assert result.returncode == 0, result.stderr


def test_a_broken_example_is_found_on_its_line(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 1\n```\n\n- In a list:\n\n  ```python\n  x / 0\n  ```\n")
    result = run_page(page, tmp_path)
    assert "line 8" in result.stderr
    assert "ZeroDivisionError" in result.stderr


def test_the_reference_holds_the_public_names_and_no_others():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = {path.rpartition(".")[2] for path in re.findall(r"^::: (\S+)", text, re.MULTILINE)}
    packages = map(import_module, ["mte_widgets", "mte_widgets.simulation"])
    assert listed == {name for package in packages for name in package.__all__}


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
