"""The wheel works away from the checkout, and scripts/run.py installs only when it must."""

import json
import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

import mte_widgets as mte
from scripts import run

ROOT = Path(__file__).parents[1]


def files_under(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix() for path in paths if path.suffix != ".pyc"}


def test_the_wheel_holds_the_package_the_extension_and_the_course(tmp_path):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, env={**os.environ, "PATH": path}, check=True)
    [wheel] = tmp_path.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path)

    course = {f"tutorials/{path.name}" for path in (ROOT / "notebooks").glob("*.*py*")}
    course.discard("tutorials/.ipynb_checkpoints")
    assert files_under(tmp_path / "mte_widgets") == files_under(ROOT / "mte_widgets") | course

    [manifest] = tmp_path.glob("*.data/data/share/jupyter/labextensions/mte-widgets/package.json")
    extension = json.loads(manifest.read_text())
    assert (manifest.parent / extension["jupyterlab"]["_build"]["load"]).is_file()
    assert wheel.name.split("-")[1] == extension["version"] == mte.__version__

    # The working folder comes first on the path, so this runs the wheel's copy.
    decide = ["decide", "mte_widgets/examples/three_cells.csv", "--value=60", "--method=polynomial"]
    command = [sys.executable, "-m", "mte_widgets", *decide, "--json"]
    answer = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert answer["reach"] == pytest.approx(0.43, abs=0.005)


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """The commands that the script would run in a small project, which all succeed."""
    for name in ["pyproject.toml", "js/src/index.ts", "js/node_modules/x", "python", "core.py"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("one")
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run, "PYTHON", str(tmp_path / "python"))
    monkeypatch.setattr(run, "STAMP", tmp_path / "stamp")
    monkeypatch.setattr(run, "PIP", [sys.executable, "-m", "pip"])
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.delenv("PIP_INDEX_URL", raising=False)
    seen = []
    monkeypatch.setattr(run, "run", lambda command, *_, **__: seen.append(command) or 0)
    return seen


def test_it_reinstalls_only_for_a_change_or_a_new_extra(commands, tmp_path):
    def installed():
        return [command[-1] for command in commands if "--editable" in command]

    run.install("app")
    run.install("app")
    (tmp_path / "core.py").write_text("two")
    run.install("app")
    assert installed() == [".[app]"]
    run.install("dev")
    run.install("app")
    for name in ["pyproject.toml", "js/src/index.ts"]:
        (tmp_path / name).write_text("two")
        run.install("app")
    assert installed()[1:] == [".[app,dev]"] * 3


def test_pip_takes_over_when_uv_fails_or_pip_has_an_index_of_its_own(commands, monkeypatch):
    monkeypatch.setattr(run, "run", lambda c, *_, **__: commands.append(c) or int(c[2] == "uv"))
    run.install("app")
    assert [*run.PIP, "install", "--editable", ".[app]"] in commands
    commands.clear()
    monkeypatch.setenv("PIP_INDEX_URL", "file:///mirror")
    run.install("dev")
    assert commands[0] == [*run.PIP, "install", "--editable", ".[app,dev]"]


@pytest.mark.parametrize("in_ci", [False, True])
def test_a_skip_is_announced_and_fails_in_ci(commands, monkeypatch, capsys, in_ci):
    monkeypatch.setattr(run, "IN_CI", in_ci)
    monkeypatch.setattr(run, "has_java", lambda: False)
    monkeypatch.setattr(run, "has_browser", lambda: False)
    assert run.main(["test"]) == in_ci
    said = capsys.readouterr().out
    assert "SKIPPED the Spark tests" in said
    assert "SKIPPED the browser tests" in said
    assert run.CHECKS["pytest"] in commands
    assert run.CHECKS["browser"] not in commands
    assert not [command for command in commands if "--cov" in command]


def test_one_failed_check_fails_the_run_and_the_rest_still_run(commands, monkeypatch):
    monkeypatch.setattr(run, "run", lambda c, *_, **__: commands.append(c) or int("ruff" in c))
    assert run.main(["test", "ruff", "mypy"]) == 1
    assert commands[-1] == run.CHECKS["mypy"]
