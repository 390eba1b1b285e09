"""Scripts that run in another tool's own environment. Each reads JSON and writes JSON."""

from __future__ import annotations

import json
import subprocess
import sys
import venv
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def environment(requirement: str) -> Path:
    """The Python of an environment that has `requirement`, kept inside this one's folder."""
    folder = Path(sys.prefix) / "peers" / requirement.partition(">")[0]
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(folder)
    installer = ["uv", "pip", "install", "--python", str(python)]
    if find_spec("uv") is None:
        installer = ["pip", "--python", str(python), "install"]
    subprocess.run([sys.executable, "-m", *installer, "--quiet", requirement], check=True)
    return python


def ask(python: Path, script: str, given: Path) -> tuple[str, list[Any]]:
    """The peer's version, and what one of the scripts here finds for the `given` file."""
    answer = given.with_name("answer.json")
    command = [python, Path(__file__).with_name(script), given, answer]
    subprocess.run(command, check=True, stdout=sys.stderr)
    found = json.loads(answer.read_text())
    return found["version"], found["found"]
