"""The app's server: Voila, with one page, a sign-in that works, and no say for a link."""

from __future__ import annotations

import shutil
import threading
import webbrowser
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import nbformat
import voila.app
from jinja2 import Template
from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.auth.login import LoginFormHandler
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from jupyter_server.utils import url_path_join
from tornado.web import RedirectHandler
from traitlets.config import Config

from ..core.errors import check_choice

_TEMPLATE = Path(__file__).parent / "template"
_CODE = "from mte_widgets.widgets.app import AppWorkbench\n\nAppWorkbench()"
# Voila would otherwise load every JupyterLab extension on the machine, ours included.
_EXTENSIONS = [
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager8",
    "anywidget",
    "bqplot",
    "bqscales",
]
_ABANDONED_AFTER_S = 3600


def serve(folder: Path, args: Sequence[str]) -> None:
    """Serve the page until stopped. `folder` is an empty one that Jupyter searches."""
    # The page's own folder is all that the server can reach, and it holds nothing else.
    page = folder / "page" / "MTE workbench.ipynb"
    page.parent.mkdir()
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    cells = [nbformat.v4.new_code_cell(_CODE)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), page)
    shutil.copytree(_TEMPLATE, folder / "voila" / "templates" / "mte")
    defaults = Config(
        Voila=Config(notebook_path=str(page), auto_token=True),
        VoilaConfiguration=Config(
            extension_allowlist=_EXTENSIONS,
            template="mte",
            theme="system",
            prelaunch_hook=_allow_goodbye,
            file_allowlist=[],
            multi_kernel_manager_class=_Kernels,
        ),
        MappingKernelManager=Config(cull_idle_timeout=_ABANDONED_AFTER_S),
    )
    Voila.launch_instance(list(args), config=defaults)


def _allow_goodbye(request: Any, notebook: Any, cwd: str) -> None:
    """Set the XSRF cookie, without which a page that closes is not allowed to end its kernel."""
    _ = request.xsrf_token


class _Kernels(AsyncMappingKernelManager):
    """Counts a kernel's idle time from when its page disconnected, not from its last message."""

    def notify_disconnect(self, kernel_id: str) -> None:
        super().notify_disconnect(kernel_id)
        if kernel_id in self:
            kernel: Any = self.get_kernel(kernel_id)
            kernel.last_activity = datetime.now(UTC)


class _SignIn(LoginFormHandler):
    """Asks for the token. Whatever the address says, it leads only to the app's own page."""

    def _render(self, message: Any = None) -> None:
        page = Template((_TEMPLATE / "sign_in.html").read_text("utf-8"), autoescape=True)
        self.write(page.render(refused=bool(message), xsrf=self.xsrf_token.decode()))

    def _redirect_safe(self, url: str, default: str | None = None) -> None:
        self.redirect(self.base_url)


class _SignOut(_SignIn):
    @allow_unauthenticated
    def get(self) -> None:
        self.identity_provider.clear_login_cookie(self)
        self.redirect(self.settings["login_url"])


class Voila(voila.app.Voila):
    """It keeps the name, by which Voila's options find it."""

    base_url: str

    def initialize(self, argv: list[str] | None = None) -> None:
        super().initialize(argv)
        self.base_url = url_path_join("/", self.base_url, "/")
        settings = self.voila_configuration
        theme = settings.theme.removeprefix("JupyterLab ").lower()
        check_choice("--theme", theme, ("system", "light", "dark"))
        # Voila writes a theme from the address into the page as it is. So it gets none, and the
        # page's own script chooses between the two that it has.
        settings.allow_theme_override = settings.allow_template_override = "NO"
        settings.theme = "dark" if theme == "dark" and settings.template != "mte" else "light"
        self.config.VoilaConfiguration.resources = {"default_theme": theme}

    def init_handlers(self) -> list[Any]:
        # Voila's own sign-in is at "/login" whatever the base, where nothing links to it.
        own: list[Any] = [
            (url_path_join(self.server_url, "login"), _SignIn),
            (url_path_join(self.server_url, "logout"), _SignOut),
        ]
        if bare := self.server_url.rstrip("/"):
            own.append((bare, RedirectHandler, {"url": self.base_url, "permanent": False}))
        return own + [it for it in super().init_handlers() if it[0] not in ("/login", "/logout")]

    def launch_browser(self) -> None:
        token = self.identity_provider.token
        address = self.connection_url + f"?{urlencode({'token': token})}" * bool(token)
        try:
            browser = webbrowser.get(self.browser or None)
        except webbrowser.Error:
            self.log.warning("No web browser was found. Open the address above in one.")
            return
        # A browser may not return until it closes.
        opening = (address, self.webbrowser_open_new)
        threading.Thread(target=browser.open, args=opening, daemon=True).start()
