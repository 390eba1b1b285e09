"""The widgets in Jupyter Notebook 7, which has its own page and none of JupyterLab's panels."""

import sys

import nbformat
from playwright.sync_api import expect

from tests.browser.harness import serve, watched_page
from tests.browser.test_screens import answer, enter, upload
from tests.io.tables import SAMPLES

NOTEBOOK = [sys.executable, "-m", "notebook", "--ip=127.0.0.1", "--allow-root"]
# Notebook 7.7's own shortcuts plugin logs this as the page loads, even with no extension installed.
ITS_OWN_ERROR = "Cannot read properties of undefined (reading 'schema')"


def test_from_an_export_to_a_report(browser):
    cell = nbformat.v4.new_code_cell("import mte_widgets as mte\nmte.Workbench()")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.writes(nbformat.v4.new_notebook(cells=[cell], metadata=kernel))
    command = [*NOTEBOOK, "--JupyterNotebookApp.expose_app_in_browser=True"]
    with (
        serve(command, files={"a.ipynb": notebook}) as server,
        watched_page(browser, [ITS_OWN_ERROR]) as page,
    ):
        page.goto(f"{server.url}/notebooks/a.ipynb?token={server.token}")
        context = "window.jupyterapp?.shell.currentWidget?.sessionContext"
        page.wait_for_function(f"{context}?.session?.kernel?.status == 'idle'")
        assert page.evaluate("jupyterapp.name") == "Jupyter Notebook"
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => null)")

        bench = page.locator(".mte-workbench")
        bench.get_by_role("button", name="I have results").click()
        upload(bench, "Upload results", SAMPLES / "reference.csv")
        expect(bench).to_contain_text("In use: reference.csv")
        bench.get_by_role("tab", name="Decide").click()
        enter(bench, "Value per conversion", "10")
        # 6,020 added conversions at $10 do not repay the $193,200 that was spent.
        expect(answer(bench)).to_contain_text("Cut the budget")
        expect(bench.locator(".mte-chart:visible path.line").first).to_be_attached()
        with page.expect_download() as download:
            bench.get_by_role("button", name="Download report").click()
        assert "Cut the budget" in download.value.path().read_text(encoding="utf-8")
