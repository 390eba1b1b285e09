"""Start the workbench in JupyterLab, or as a plain web page through Voila."""

from __future__ import annotations

import json
import os
import secrets
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from importlib.util import find_spec
from pathlib import Path

from ..core.errors import MteError


def lab(args: Sequence[str] = ()) -> int:
    """Run JupyterLab, open on the workbench, until it is stopped. `args` go to `jupyter lab`."""
    from jupyterlab.labapp import LabApp

    # In a container the only user is often root, whom Jupyter would turn away.
    as_root = ["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with _jupyter_folder() as folder:
        # The extension opens the workbench once for each value that it finds here.
        (folder / "labconfig").mkdir()
        page_config = json.dumps({"mteLaunch": secrets.token_hex(4)})
        (folder / "labconfig" / "page_config.json").write_text(page_config, encoding="utf-8")
        LabApp.launch_instance([*as_root, *args])
    return 0


def app(args: Sequence[str] = ()) -> int:
    """Serve the workbench until stopped, with a kernel for each visitor. `args` go to `voila`."""
    if find_spec("voila") is None:
        checkout = Path(__file__).parents[2]
        project = checkout if (checkout / "pyproject.toml").exists() else "/path/to/mte-widgets"
        raise MteError(
            "The app needs Voila, which is not installed. Install it from your copy of the "
            f'project: {sys.executable} -m pip install "{project}[app]"'
        )
    from .server import serve

    # Voila and nbconvert run a voila.py, and take settings and templates, from the current folder.
    with _jupyter_folder() as folder, chdir(folder):
        serve(folder, args)
    return 0


@contextmanager
def _jupyter_folder() -> Iterator[Path]:
    """A temporary folder that Jupyter searches first. Its "python3" kernel is this Python.

    A "python3" that the user installed for another environment would not have the package.
    """
    from ipykernel.kernelspec import write_kernel_spec

    with tempfile.TemporaryDirectory(prefix="mte-widgets-", ignore_cleanup_errors=True) as name:
        write_kernel_spec(Path(name, "kernels", "python3"))
        for variable in ("JUPYTER_PATH", "JUPYTER_CONFIG_PATH"):
            os.environ[variable] = os.pathsep.join(filter(None, [name, os.environ.get(variable)]))
        yield Path(name)
