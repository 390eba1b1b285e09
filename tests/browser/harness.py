"""A real JupyterLab in a real Chromium, for the browser tests, benchmarks and screenshots.

with lab_session() as lab:
    output = lab.run("import mte_widgets as mte; mte.Workbench()")
    lab.set_theme("dark")
    output.screenshot(path="dark.png")
"""

from __future__ import annotations

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import nbformat
import psutil
from playwright.sync_api import Browser, Locator, Page, expect, sync_playwright

# Generous, because it only bounds a failure: every wait ends as soon as its condition holds.
TIMEOUT_S = int(os.environ.get("MTE_TEST_TIMEOUT", 90))
expect.set_options(timeout=TIMEOUT_S * 1000)

COMMAND = shutil.which("mte-widgets", path=sysconfig.get_path("scripts")) or "mte-widgets"
APP = [COMMAND, "app", "--Voila.ip=127.0.0.1"]
_LAB = [
    "lab",
    "--LabApp.expose_app_in_browser=True",
    "--LabApp.extension_manager=readonly",
    "--FileContentsManager.delete_to_trash=False",
    # The default, asynchronous manager answers "Directory not found" when a file is renamed while
    # it lists the folder, which the file browser does at any moment.
    "--ServerApp.contents_manager_class="
    "jupyter_server.services.contents.largefilemanager.LargeFileManager",
]
_NEWS = "@jupyterlab/apputils-extension:announcements"
# anywidget logs this when a script takes over two seconds to load, or its widget closes first.
# Our widgets carry on, as test_slow_computer.py shows. A script that is broken logs its own error.
_LATE_SCRIPT = "[anywidget] Failed to initialize model."
_VIEWPORT: Any = {"width": 1400, "height": 1000}
_OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]


def until(condition: Callable[[], object]) -> None:
    """Wait for something outside the page: a file, a process or the server."""
    deadline = time.monotonic() + TIMEOUT_S
    while not condition():
        assert time.monotonic() < deadline, "The wait timed out."
        time.sleep(0.1)


def settled(element: Locator) -> Any:
    """An element's box, once it has stopped moving: bqplot lays a figure out more than once."""
    boxes = [element.bounding_box()]

    def still() -> bool:
        element.page.wait_for_timeout(800)
        boxes.append(element.bounding_box())
        return boxes[-1] == boxes[-2]

    until(still)
    return boxes[-1]


def printed_address(server: Server) -> str:
    """The address with a token that the server tells its user to open."""
    until(lambda: "token=" in server.log.read_text())
    found = re.search(r"http://(localhost|127\.0\.0\.1):\d+/\S*token=\w+", server.log.read_text())
    assert found
    return found[0]


def listens_only_on_loopback(server: Server) -> bool:
    sockets = server.process.net_connections()
    addresses = {one.laddr.ip for one in sockets if one.status == "LISTEN"}
    return bool(addresses) and addresses <= {"127.0.0.1", "::1"}


class NoBrowser(Exception):
    """Neither a system Chromium nor Playwright's own is installed."""


@contextmanager
def chromium() -> Iterator[Browser]:
    """The Chromium on PATH, or else Playwright's own."""
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        if not path and not Path(playwright.chromium.executable_path).exists():
            raise NoBrowser(
                "No Chromium was found. Put one on PATH (Debian: apt-get install chromium) "
                "or run: python -m playwright install chromium"
            )
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


@dataclass
class Server:
    """A running Jupyter or Voila server, and the folder that it was started in."""

    url: str
    token: str
    root: Path
    log: Path
    start: Callable[[], psutil.Popen]

    def __post_init__(self) -> None:
        self.process = self.start()

    def restart(self) -> None:
        """End the server and its kernels, and start it again on the same folder and port."""
        _stop(self.process)
        self.process = self.start()

    def api(self, path: str, method: str = "GET") -> Any:
        """Call the server's REST API, as in `api("kernels")`."""
        headers = {"Authorization": f"token {self.token}"}
        request = Request(f"{self.url}/api/{path}", headers=headers, method=method)
        with build_opener(ProxyHandler({})).open(request, timeout=TIMEOUT_S) as reply:
            return json.loads(reply.read() or "null")


@contextmanager
def serve(
    command: Sequence[str], env: dict[str, str] | None = None, files: dict[str, str] | None = None
) -> Iterator[Server]:
    """Run a Jupyter-like server on 127.0.0.1, in a temporary folder and with no user settings.

    `env` adds to its environment; an empty value removes a variable. It opens a browser only if
    that names a BROWSER. `files` are put in the folder first.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        home = Path(folder)
        port = _free_port()
        token, root, log = secrets.token_hex(16), home / "root", home / "log"
        root.mkdir()
        for name, content in (files or {}).items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(content)
        quiet = [] if "BROWSER" in (env or {}) else ["--no-browser"]
        private = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
        page_config = home / "jupyter_config_dir" / "labconfig" / "page_config.json"
        page_config.parent.mkdir(parents=True)
        page_config.write_text(json.dumps({"disabledExtensions": {_NEWS: True}}))
        environment = {
            **os.environ,
            **{name: str(home / name.lower()) for name in private},
            "JUPYTER_TOKEN": token,
            "PYTEST_CURRENT_TEST": "",  # the course would keep no files
            **(env or {}),
        }
        environment = {name: value for name, value in environment.items() if value}

        def start() -> psutil.Popen:
            with log.open("w") as output:
                process = psutil.Popen(
                    [*command, *quiet, f"--port={port}"],
                    cwd=root,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                )
            try:
                until(lambda: process.poll() is not None or _answers(port))
                assert process.poll() is None, f"The server did not start:\n{log.read_text()}"
            except AssertionError:
                _stop(process)
                raise
            return process

        server = Server(f"http://127.0.0.1:{port}", token, root, log, start)
        try:
            yield server
        finally:
            _stop(server.process)


def _free_port() -> int:
    """A port below those that the system hands out, which a kernel could take before the server."""
    while True:
        port = secrets.choice(range(20_000, 32_768))
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _stop(process: psutil.Popen) -> None:
    """End the server, then any of its kernels that outlived it."""
    if process.poll() is not None:
        return
    family = [process, *process.children(recursive=True)]
    process.terminate()
    for survivor in psutil.wait_procs(family, timeout=5)[1]:
        survivor.kill()


@contextmanager
def lab_server() -> Iterator[Server]:
    """JupyterLab, with `window.jupyterapp` exposed to the page."""
    with serve([sys.executable, "-m", "jupyter", *_LAB, "--ip=127.0.0.1", "--allow-root"]) as one:
        yield one


@contextmanager
def watched_page(browser: Browser, ignore: Sequence[str] = ()) -> Iterator[Page]:
    """A page with its own cookies. Leaving fails if its console showed an error.

    `ignore` holds parts of the messages that are expected; it may change while the page is open.
    """
    errors: list[str] = []
    context = browser.new_context(viewport=_VIEWPORT)
    context.set_default_timeout(TIMEOUT_S * 1000)
    page = context.new_page()

    def note(error: str) -> None:
        if not any(part in error for part in (_LATE_SCRIPT, *ignore)):
            errors.append(error)

    page.on("pageerror", lambda error: note(f"{error.message}\n{error.stack}"))
    page.on("console", lambda it: it.type == "error" and note(f"{it.text} at {it.location['url']}"))
    try:
        yield page
        assert not errors, "The browser's console shows errors."
    finally:
        for error in list(dict.fromkeys(errors))[:10]:
            print(f"In the browser's console: {error[:600]}", file=sys.stderr)
        context.close()


class Lab:
    """One browser tab on JupyterLab, with a workspace and a folder of its own."""

    def __init__(self, page: Page, server: Server, expected_errors: list[str]) -> None:
        self.page = page
        self.server = server
        self.expected_errors = expected_errors
        self.name = f"t{secrets.token_hex(4)}"
        self._layout = f"{server.url}/lab/api/workspaces/{self.name}"
        self.folder = server.root / self.name
        self.folder.mkdir()
        page.goto(f"{server.url}/lab/workspaces/{self.name}/tree/{self.name}?token={server.token}")
        self.wait()
        expect(page.locator(".jp-BreadCrumbs")).to_contain_text(self.name)

    def wait(self) -> None:
        """Wait until JupyterLab has loaded and restored its layout."""
        self.page.wait_for_function("window.jupyterapp")
        self.page.evaluate("jupyterapp.restored.then(() => null)")
        expect(self.page.locator("#jupyterlab-splash")).to_have_count(0)

    def remembers(self, file: Path) -> bool:
        """Whether the server's copy of the layout has this file open."""
        return f":{self.name}/{file.name}" in self.page.request.get(self._layout).text()

    def start_again(self) -> None:
        """Close every document, and move to a new folder. That is quicker than loading the page."""
        self.expected_errors[:] = [""]  # Whatever was using the kernels complains when they end.
        while (dialogs := self.page.locator(".jp-Dialog")).count():
            dialogs.locator(".jp-Dialog-button").first.click()
        self.page.evaluate("[...jupyterapp.shell.widgets('main')].forEach(it => it.dispose())")
        self.page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll().catch(() => null)")
        until(lambda: not self.server.api("kernels"))
        if self.page.locator("body").get_attribute("data-jp-theme-light") == "false":
            self.set_theme("light")
        self.page.set_viewport_size(_VIEWPORT)
        self.page.evaluate("jupyterapp.shell.expandLeft()")
        self.name = f"t{secrets.token_hex(4)}"
        self.folder = self.server.root / self.name
        self.folder.mkdir()
        self.command("filebrowser:go-to-path", path=f"/{self.name}")
        expect(self.page.locator(".jp-BreadCrumbs")).to_contain_text(self.name)
        expect(self.page.locator(".jp-Launcher:visible")).to_have_count(1)
        self.expected_errors[:] = ["Could not restore the debugger state"]  # This can come late.

    def command(self, name: str, **args: Any) -> None:
        """Run a JupyterLab command and wait for it."""
        script = "([name, args]) => jupyterapp.commands.execute(name, args).then(() => null)"
        self.page.evaluate(script, [name, args])

    def open_notebook(self, name: str) -> Locator:
        """Open the notebook `name` in `self.folder`, run all its cells, and return its panel."""
        self.command("docmanager:open", path=f"{self.name}/{name}", kernel={"name": "python3"})
        self.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.ready")
        self.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.session.kernel.info")
        self.command("notebook:run-all-cells")
        notebook = self._current()
        errors = notebook.locator("[data-mime-type='application/vnd.jupyter.stderr']")
        tracebacks = [text for text in errors.all_inner_texts() if "Traceback" in text]
        assert not tracebacks, tracebacks[0]
        return notebook

    def run(self, *cells: str) -> Locator:
        """Run `cells` in a fresh notebook and return the last output, once it shows a widget."""
        name = f"n{secrets.token_hex(4)}.ipynb"
        code = [nbformat.v4.new_code_cell(cell) for cell in cells]
        nbformat.write(nbformat.v4.new_notebook(cells=code), self.folder / name)
        output = self.open_notebook(name).locator(".jp-Cell-outputArea:has(.jp-OutputArea-child)")
        expect(output.last.locator(".jupyter-widgets").first).to_be_visible()
        return output.last

    def open_workbench(self, choice: str = "Show me an example") -> Locator:
        """Click the launcher's card, make a `choice` on the first screen, and return the panel."""
        if not self.page.locator(".jp-Launcher:visible").count():
            self.command("launcher:create")
        self.page.locator(".jp-LauncherCard:visible", has_text="MTE workbench").click()
        panel = self.panel()
        if choice:
            panel.get_by_role("button", name=choice).click()
            expect(panel.get_by_role("tab", name="Decide")).to_be_visible()
        return panel

    def panel(self) -> Locator:
        """The study panel in front, once its workbench is drawn."""
        self.page.wait_for_function(
            "jupyterapp.shell.currentWidget?.node.querySelector('.mte-Panel[data-state=ready]')"
        )
        return self._current()

    def _current(self) -> Locator:
        identifier = self.page.evaluate("jupyterapp.shell.currentWidget.id")
        return self.page.locator(f"[id='{identifier}']")

    def set_theme(self, theme: str) -> None:
        """Switch to the "light" or "dark" theme."""
        name = f"JupyterLab {theme.title()}"
        self.command("apputils:change-theme", theme=name)
        expect(self.page.locator("body")).to_have_attribute("data-jp-theme-name", name)
        expect(self.page.locator("#jupyterlab-splash")).to_have_count(0)

    def set_width(self, width: int, height: int = 1000) -> None:
        """Hide the file browser and make the main area about `width` pixels wide."""
        self.page.evaluate("jupyterapp.shell.collapseLeft()")
        side_bars = 76
        self.page.set_viewport_size({"width": width + side_bars, "height": height})


@contextmanager
def lab_tab(browser: Browser, server: Server) -> Iterator[Lab]:
    """A fresh tab on a running server. Leaving it ends its kernels and resets the theme."""
    expected_errors: list[str] = []
    try:
        with watched_page(browser, expected_errors) as page:
            yield Lab(page, server, expected_errors)
    finally:
        for session in server.api("sessions"):
            with suppress(HTTPError):  # The page may have been ending it already.
                server.api(f"sessions/{session['id']}", "DELETE")
        shutil.rmtree(server.root.parent / "jupyter_config_dir" / "lab", ignore_errors=True)


@contextmanager
def lab_session() -> Iterator[Lab]:
    """A server, a browser and one tab, for scripts."""
    with chromium() as browser, lab_server() as server, lab_tab(browser, server) as lab:
        yield lab
