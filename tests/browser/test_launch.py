"""`mte-widgets lab`, started as a person starts it."""

import json

from playwright.sync_api import expect

from tests.browser.harness import (
    COMMAND,
    listens_only_on_loopback,
    printed_address,
    serve,
    watched_page,
)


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
        expect(page.get_by_role("button", name="I have results")).to_be_visible()

        page.keyboard.press("ControlOrMeta+Shift+c")
        page.locator(".lm-CommandPalette-input").fill("MTE workbench")
        page.get_by_text("New study in the MTE workbench").click()
        expect(page.locator(".mte-Panel[data-state=ready]")).to_have_count(2)
        studies = sorted(path.name for path in server.root.glob("Untitled*.mte.json"))
        assert studies == ["Untitled.mte.json", "Untitled1.mte.json"]
