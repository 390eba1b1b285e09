"""Run the course's notebooks and store their outputs, with a picture in place of each widget.

A cell tagged "spoiler" answers a prediction, so its output is left for the student to produce.

Usage: python scripts/refresh_notebooks.py [NOTEBOOK ...]
"""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"
# A stored widget has no kernel behind it, and JupyterLab would show an error in its place.
LIVE_WIDGET = "application/vnd.jupyter.widget-view+json"


def refresh(path: Path) -> None:
    """Run one notebook in an empty folder, as a student who starts there would."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(NOTEBOOKS / "course.py", folder)
        NotebookClient(notebook, record_timing=False, store_widget_state=False).execute(cwd=folder)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if "spoiler" in cell.metadata.get("tags", ()):
            cell.outputs = []
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if data.pop(LIVE_WIDGET, None) and "image/png" not in data:
                data["text/plain"] = "Run this cell to see the widget."
    nbformat.write(notebook, path)


if __name__ == "__main__":
    course = sorted([*NOTEBOOKS.glob("*.ipynb"), *NOTEBOOKS.glob("solutions/*.ipynb")])
    for notebook_path in [Path(name) for name in sys.argv[1:]] or course:
        print(notebook_path)
        refresh(notebook_path)
