"""The manual agrees with the code: its examples, its warning codes, its limits and its words."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scripts import check_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def each(pages):
    return pytest.mark.parametrize("page", list(pages), ids=lambda page: page.name)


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
