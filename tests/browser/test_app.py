"""`mte-widgets app`, started as a person starts it."""

import json
import re
import sys
from pathlib import Path
from urllib.parse import quote, urljoin

import pytest
from playwright.sync_api import expect

import mte_widgets as mte
from mte_widgets import launch
from tests.browser.harness import (
    APP,
    listens_only_on_loopback,
    printed_address,
    serve,
    until,
    watched_page,
)
from tests.browser.test_screens import DATA, answer, enter, upload

MARKER = '"><script>window.marker = 1</script>'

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


@pytest.fixture(scope="module")
def app(browser):
    # Voila would run the first of these, obey the second, and nbconvert would load the third.
    planted = {
        "voila.py": "open(__file__ + '.ran', 'w').close()",
        "voila.json": json.dumps({"Voila": {"token": ""}}),
        "mte/conf.json": json.dumps({"preprocessors": {"0": {"type": "missing.Thing"}}}),
    }
    with serve(APP, {"JUPYTER_TOKEN": ""}, planted) as server:
        yield server


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    return started.value.path()


def test_the_app_goes_from_upload_to_report_and_keeps_visitors_apart(app, browser):
    with watched_page(browser) as one, watched_page(browser) as other:
        one.goto(printed_address(app) + "&theme=dark")
        assert is_dark(one)
        other.goto(printed_address(app))
        one.get_by_role("button", name="I have results").click()
        upload(one.locator("body"), "Upload results", DATA / "three_cells_european.csv")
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

        saved = download(one, "Download study").read_text("utf-8")
        one.get_by_role("tab", name="Estimate").click()
        upload(one.locator("body"), "Upload results", DATA / "one_cell.csv")
        one.wait_for_function("JSON.stringify(sessionStorage).includes('question')")
        one.reload()
        one.get_by_role("button", name="Put my results back").click()
        one.get_by_role("tab", name="Decide").click()
        expect(answer(one)).to_contain_text("€182,000")
        assert download(one, "Download study").read_text("utf-8") == saved

        assert mte.Study.open(download(other, "Download study")).value == 60
        upload(other.locator("body"), "Open study", download(one, "Download study"))
        value = other.get_by_role("textbox", name="Value per conversion").locator("visible=true")
        expect(value).to_have_value("€85")


def test_a_visitor_needs_the_token_and_can_neither_read_files_nor_run_code(app, browser):
    (app.root / "private.png").write_text("for the host only")
    with watched_page(browser) as page:
        assert listens_only_on_loopback(app)
        assert "/login" in page.request.get(app.url).url
        page.goto(printed_address(app))
        expect(page.get_by_role("button", name="I have results")).to_be_visible()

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


def is_dark(page):
    colour = page.locator(".mte-workbench").evaluate("el => getComputedStyle(el).backgroundColor")
    dark = int(re.search(r"\d+", colour)[0]) < 128
    assert page.locator("body").get_attribute("data-jp-theme-light") == str(not dark).lower()
    return dark


def test_the_theme_follows_the_system_and_nothing_in_the_address_reaches_the_page(app, browser):
    query = "".join(f"&{name}={quote(MARKER)}" for name in ("theme", "template", "next"))
    with watched_page(browser) as page:
        for path in (f"/login?{query}", f"/{quote(MARKER)}?{query}"):
            assert "window.marker" not in page.request.get(app.url + path).text()
        page.emulate_media(color_scheme="dark")
        served = page.goto(printed_address(app) + query)
        expect(page.get_by_role("button", name="I have results")).to_be_visible()
        assert page.evaluate("window.marker") is None
        assert "marker" not in served.text()
        assert is_dark(page)
        page.emulate_media(color_scheme="light")
        expect(page.locator("body")).to_have_class(re.compile("theme-light"))
        assert not is_dark(page)
        for path in ("/", "/voila/files/", "/voila/static/", "/voila/api/themes/"):
            reply = page.request.get(f"{app.url}{path}{quote(MARKER)}?{query}")
            assert not reply.ok
            assert "<script>window.marker" not in reply.text()
        onward = page.request.get(f"{app.url}/login?next=/logout", max_redirects=0)
        assert onward.headers["location"] == "/"


def test_nothing_in_the_current_folder_is_used(app):
    assert "token=" in printed_address(app)
    assert not (app.root / "voila.py.ran").exists()


def test_under_a_base_url_the_browser_opens_signed_in_and_the_form_takes_the_token(
    browser, tmp_path
):
    opened, opener = tmp_path / "opened", tmp_path / "opener.py"
    opener.write_text(f"import sys; print(sys.argv[1], file=open({str(opened)!r}, 'w'))")
    env = {"BROWSER": f"{sys.executable} {opener} %s"}
    with serve([*APP, "--base_url", "/budget/", "--theme", "dark"], env) as server:
        until(lambda: opened.exists() and opened.read_text())
        assert opened.read_text() == f"{server.url}/budget/?token={server.token}\n"
        with watched_page(browser, ignore=["401"]) as page:
            page.goto(f"{server.url}/budget")
            enter(page, "Token", "a guess")
            expect(page.get_by_role("alert")).to_contain_text("That is not the token")
            enter(page, "Token", server.token)
            expect(page.get_by_role("button", name="I have results")).to_be_visible()
            assert page.url == f"{server.url}/budget/"
            assert is_dark(page)
            assert page.request.get(f"{page.url}logout").url == f"{page.url}login"
            assert page.request.get(opened.read_text().strip(), max_redirects=0).status == 200


def test_the_page_says_when_it_cannot_keep_the_study_or_has_lost_the_server(app, browser):
    with watched_page(browser, ignore=["WebSocket", "/api/"]) as page:
        sockets = []

        def connect_once(socket):
            sockets.append(socket.close() if sockets else socket.connect_to_server())

        page.route_web_socket("**/channels*", connect_once)
        page.goto(printed_address(app))
        enter(page, "Study name", "Older")
        page.wait_for_function("JSON.stringify(sessionStorage).includes('Older')")
        page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full'); }; }")
        enter(page, "Study name", "Newer")
        expect(page.get_by_role("alert")).to_contain_text("cannot keep the study")
        assert not page.evaluate("JSON.stringify(sessionStorage).includes('Older')")
        sockets[0].close()
        expect(page.get_by_role("alert")).to_contain_text("has lost its connection")
