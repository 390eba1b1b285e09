"""Start the workbench in JupyterLab, or as a plain web page through Voila."""

from __future__ import annotations

import json
import os
import secrets
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..core.errors import MteError

_APP_CODE = "import mte_widgets as mte\n\nmte.Workbench()"
# Voila's own page, less the icon font that it would fetch from another company's server.
_APP_TEMPLATE = """\
{%- extends "voila/templates/lab/index.html.j2" -%}
{%- set voila_process = "() => update_loading_text(0, 0, 'Starting the workbench…')" | safe -%}
{%- block notebook_css -%}
{% for line in super().split("\\n") if '<link rel="stylesheet" href="https:' not in line %}
{{ line }}
{%- endfor %}
<style>
body.jp-Notebook { background: var(--jp-layout-color0) !important; }
#rendered_cells { max-width: 1500px; margin: 0 auto; }
</style>
{%- endblock -%}
"""
# Voila would otherwise load every JupyterLab extension on the machine, ours included.
_APP_EXTENSIONS = [
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager8",
    "anywidget",
    "bqplot",
    "bqscales",
]
_ABANDONED_AFTER_S = 3600


def lab(args: Sequence[str] = ()) -> int:
    """Run JupyterLab, open on the workbench, until it is stopped. `args` go to `jupyter lab`."""
    from jupyterlab.labapp import LabApp

    # In a container the only user is often root, whom Jupyter would turn away.
    as_root = ["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with _jupyter_folder() as folder:
        # The extension opens the workbench once for each value that it finds here.
        _write(folder / "labconfig" / "page_config.json", {"mteLaunch": secrets.token_hex(4)})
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
    import nbformat
    from traitlets.config import Config
    from voila.app import Voila

    with _jupyter_folder() as folder:
        # The page's own folder is all that the server can reach, and it holds nothing else.
        page = folder / "page" / "MTE workbench.ipynb"
        cells = [nbformat.v4.new_code_cell(_APP_CODE)]
        kernel = {"name": "python3", "display_name": "Python", "language": "python"}
        _write(page, nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}))
        template = folder / "voila" / "templates" / "mte"
        _write(template / "conf.json", {"base_template": "lab"})
        (template / "index.html.j2").write_text(_APP_TEMPLATE, encoding="utf-8")
        defaults = Config(
            Voila=Config(notebook_path=str(page), auto_token=True),
            VoilaConfiguration=Config(
                extension_allowlist=_APP_EXTENSIONS,
                template="mte",
                prelaunch_hook=_allow_goodbye,
                file_allowlist=[],
                allow_template_override="NO",
            ),
            MappingKernelManager=Config(cull_idle_timeout=_ABANDONED_AFTER_S),
        )
        Voila.launch_instance(list(args), config=defaults)
    return 0


def _allow_goodbye(request: Any, notebook: Any, cwd: str) -> None:
    """Set the XSRF cookie, without which a page that closes is not allowed to end its kernel."""
    _ = request.xsrf_token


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


def _write(path: Path, content: object) -> None:
    path.parent.mkdir(parents=True)
    path.write_text(json.dumps(content), encoding="utf-8")
