"""`mte-widgets lab` and `mte-widgets app`, started as a person starts them."""

import json
import re
import shutil
import sys
import sysconfig
from pathlib import Path
from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

import mte_widgets as mte
from mte_widgets import launch
from tests.browser.harness import serve, until, watched_page

COMMAND = shutil.which("mte-widgets", path=sysconfig.get_path("scripts"))
DATA = Path(__file__).parents[1] / "data"

# Ask the page's own kernel to run code, then wait for the answer to a request that is allowed.
ASK_TO_RUN = """code => new Promise((resolve, reject) => {
  const { kernelId } = JSON.parse(document.getElementById('jupyter-config-data').textContent);
  const socket = new WebSocket(`ws://${location.host}/api/kernels/${kernelId}/channels`);
  const send = (msg_type, content) => socket.send(JSON.stringify({
    header: { msg_id: msg_type, msg_type, session: 'test', username: '', version: '5.3' },
    parent_header: {}, metadata: {}, channel: 'shell', content
  }));
  socket.onopen = () => {
    send('execute_request', { code, silent: false });
    send('comm_info_request', {});
  };
  socket.onerror = reject;
  socket.onmessage = ({ data }) => JSON.parse(data).msg_type === 'comm_info_reply' && resolve();
})"""


def printed_address(server):
    """The address with a token that the server tells its user to open."""
    until(lambda: "token=" in server.log.read_text())
    return re.search(r"http://(localhost|127\.0\.0\.1):\d+/\S*token=\w+", server.log.read_text())[0]


def listens_only_on_loopback(server):
    sockets = server.process.net_connections()
    addresses = {one.laddr.ip for one in sockets if one.status == "LISTEN"}
    return addresses and addresses <= {"127.0.0.1", "::1"}


def test_lab_opens_on_the_workbench_with_a_kernel_that_has_the_package(browser, tmp_path):
    # The user's own "python3" kernel belongs to another environment, and here cannot even start.
    spec = tmp_path / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["missing"], "display_name": "Old", "language": "python"}))
    env = {"JUPYTER_TOKEN": "", "JUPYTER_PATH": str(tmp_path)}
    with serve([COMMAND, "lab"], env) as server, watched_page(browser) as page:
        assert page.request.get(f"{server.url}/api/contents").status == 403
        assert listens_only_on_loopback(server)
        page.goto(printed_address(server))
        expect(page.get_by_role("tab", name="Decide")).to_be_visible()

        page.keyboard.press("ControlOrMeta+Shift+c")
        page.locator(".lm-CommandPalette-input").fill("MTE workbench")
        page.get_by_text("New study in the MTE workbench").click()
        expect(page.locator(".mte-Panel[data-state=ready]")).to_have_count(2)
        studies = sorted(path.name for path in server.root.glob("*.mte.json"))
        assert studies == ["Untitled.mte.json", "Untitled1.mte.json"]


@pytest.fixture(scope="module")
def app(browser):
    with serve([COMMAND, "app"], {"JUPYTER_TOKEN": ""}) as server:
        yield server


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    return started.value.path()


def upload(page, button, path):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files(path)


def test_the_app_goes_from_upload_to_report_and_keeps_visitors_apart(app, browser):
    with watched_page(browser) as one, watched_page(browser) as other:
        one.goto(printed_address(app))
        other.goto(printed_address(app))
        one.get_by_role("tab", name="Estimate").click()
        upload(one, "Upload results", DATA / "three_cells_european.csv")
        expect(one.locator("body")).to_contain_text("three_cells_european.csv")
        one.get_by_role("tab", name="Decide").click()
        value = one.get_by_role("textbox", name="Value per conversion").locator("visible=true")
        value.fill("85")
        value.press("Enter")
        expect(value).to_have_value("€85")

        report = download(one, "Download report").read_text(encoding="utf-8")
        assert "three_cells_european.csv" in report
        assert "€85" in report
        assert "data:image/" in report or "<svg" in report

        assert mte.Study.open(download(other, "Download study")).value == 60
        upload(other, "Open study", download(one, "Download study"))
        other.get_by_role("tab", name="Decide").click()
        value = other.get_by_role("textbox", name="Value per conversion").locator("visible=true")
        expect(value).to_have_value("€85")


def test_a_visitor_needs_the_token_and_can_neither_read_files_nor_run_code(app, browser):
    (app.root / "private.png").write_text("for the host only")
    with watched_page(browser) as page:
        assert listens_only_on_loopback(app)
        assert "/login" in page.request.get(app.url).url
        page.goto(printed_address(app))
        expect(page.get_by_role("tab", name="Decide")).to_be_visible()

        def ask(path):
            # At the page's own address, so that the request carries the visitor's cookie.
            reply = page.request.get(urljoin(page.url, path))
            assert "/login" not in reply.url
            return reply

        assert ask("/voila/files/private.png").status == 403
        assert ask("/voila/files/MTE workbench.ipynb").status == 403
        for route in ["/files", "/api/contents", "/voila/api/contents", "/voila/static"]:
            assert b"for the host only" not in ask(f"{route}/private.png").body()
        # A kernel's id is the key to its visitor's study, so nothing may list them.
        assert not ask("/api/kernels").ok

        marker = app.root / "ran"
        page.evaluate(ASK_TO_RUN, f"open({str(marker)!r}, 'w').close()")
        assert not marker.exists()
        assert "execute_request" in app.log.read_text()

        kernel = json.loads(page.locator("#jupyter-config-data").text_content())["kernelId"]
        page.goto("about:blank")
        until(lambda: f"Kernel shutdown: {kernel}" in app.log.read_text())


def test_without_voila_the_app_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "voila", None)
    project = Path(__file__).parents[2]
    with pytest.raises(mte.MteError, match=re.escape(f'pip install "{project}[app]"')):
        launch.app()
