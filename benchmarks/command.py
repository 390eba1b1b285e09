"""The whole of `mte-widgets decide` on a small table, against importing the libraries it needs."""

from __future__ import annotations

import compileall
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import numpy as np

import mte_widgets as mte

from .harness import best_time, table

_PACKAGE = Path(mte.__file__).parent
_IMPORTS = "import numpy, scipy.optimize, scipy.interpolate"
_TABLES = {"three_cells.csv": [], "meta_objectives.csv": ["--where", "objective_name=Purchase"]}


def _seconds(command: list[str]) -> float:
    work = partial(subprocess.run, command, cwd=_PACKAGE / "examples", capture_output=True)
    return best_time(partial(work, check=True), 1)


def run(quick: bool = False) -> str:
    """The Markdown section."""
    compileall.compile_dir(_PACKAGE, quiet=1)  # as the libraries were when they were installed
    program, turns = str(Path(sysconfig.get_path("scripts"), "mte-widgets")), 3 if quick else 31
    rows = []
    for name, flags in _TABLES.items():
        commands = [program, "decide", name, "--value=60", *flags], [sys.executable, "-c", _IMPORTS]
        ours, floor = np.median([list(map(_seconds, commands)) for _ in range(turns)], axis=0)
        rows.append((f"`{name}`", f"{ours:.2f} s", f"{floor:.2f} s", f"{ours / floor:.2f}"))
    return f"""## The command

We time `mte-widgets decide` on two of the example tables, from the start of its process to the \
end. The baseline is `python -c "{_IMPORTS}"`. The two take turns, and each time is the median \
of {turns}.

{table(["Table", "Command", "Baseline", "Ratio"], rows)}"""
