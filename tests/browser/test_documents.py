"""A study as a JupyterLab document: its file, its kernel, and what happens when either fails."""

import json
import re
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

import mte_widgets as mte
from mte_widgets.io.tables.limits import MAX_UPLOAD_BYTES
from tests.browser.harness import until

EXAMPLES = Path(mte.__file__).parent / "examples"
DIRTY = re.compile("jp-mod-dirty")


def value_box(panel):
    return panel.get_by_role("textbox", name="Value per conversion").locator("visible=true")


def set_value(panel, value):
    value_box(panel).fill(str(value))
    value_box(panel).press("Enter")


def tab(lab, name):
    return lab.page.locator(".lm-DockPanel-tabBar .lm-TabBar-tab", has_text=name)


def listed(lab, name):
    lab.command("filebrowser:refresh")
    return lab.page.locator(".jp-DirListing-item", has_text=name)


def double_click(lab, name):
    listed(lab, name).dblclick()
    expect(tab(lab, name)).to_have_class(re.compile("lm-mod-current"))


def dialog(lab):
    return lab.page.locator(".jp-Dialog")


def saved_value(path):
    """None while the server is in the middle of writing the file."""
    with suppress(mte.MteError):
        return mte.Study.open(path).value


def test_create_edit_save_reload_rename_and_reopen(lab):
    panel = lab.open_workbench("")
    file = lab.folder / "Untitled.mte.json"
    expect(tab(lab, file.name)).not_to_have_class(DIRTY)
    assert saved_value(file) == 60
    expect(lab.page.locator(".jp-CodeCell, .cm-editor")).to_have_count(0)

    panel.get_by_role("button", name="Show me an example").click()
    set_value(panel, 70)
    expect(tab(lab, file.name)).to_have_class(DIRTY)
    # Typed but not entered: saving must still take it.
    value_box(panel).fill("75")
    lab.page.keyboard.press("ControlOrMeta+s")
    dialog(lab).get_by_role("textbox").fill("spring.mte.json")
    dialog(lab).get_by_role("button", name="Rename").click()
    # JupyterLab looks for the old name when it tidies its list of recent files.
    lab.expected_errors.append("Untitled.mte.json?content=0")
    file = lab.folder / "spring.mte.json"
    until(lambda: file.exists() and '"title": "spring"' in file.read_text("utf-8"))
    expect(tab(lab, file.name)).not_to_have_class(DIRTY)
    assert saved_value(file) == 75

    set_value(panel, 80)
    expect(tab(lab, file.name)).to_have_class(DIRTY)
    until(lambda: lab.remembers(file))
    lab.page.once("dialog", lambda leave: leave.accept())
    lab.page.reload()
    lab.wait()
    expect(value_box(lab.panel())).to_have_value("$80")
    expect(tab(lab, file.name)).to_have_class(DIRTY)
    assert len(lab.server.api("kernels")) == 1

    tab(lab, file.name).locator(".lm-TabBar-tabCloseIcon").click()
    expect(dialog(lab)).to_contain_text('Save changes in "spring.mte.json" before closing?')
    dialog(lab).get_by_role("button", name="Discard").click()
    until(lambda: not lab.server.api("kernels"))

    expect(listed(lab, file.name).locator("[data-icon='mte-widgets:study']")).to_be_visible()
    double_click(lab, file.name)
    expect(value_box(lab.panel())).to_have_value("$75")


def test_a_renamed_study_keeps_its_ending_and_replaces_no_file(lab):
    taken = lab.folder / "Autumn.mte.json"
    mte.Study(value=41).save(taken)
    # JupyterLab looks for the old names when it tidies its list of recent files.
    lab.expected_errors.append(".json?content=0")
    panel = lab.open_workbench()

    def is_named(name):
        expect(tab(lab, name)).to_be_visible()
        until(lambda: {path.name for path in lab.folder.glob("[!.]*")} == {name, taken.name})

    set_value(panel, 75)
    lab.page.keyboard.press("ControlOrMeta+s")
    expect(dialog(lab).get_by_role("textbox")).to_be_focused()
    lab.page.keyboard.type("Spring promo")  # over what the dialog has selected
    dialog(lab).get_by_role("button", name="Rename").click()
    is_named("Spring promo.mte.json")
    expect(panel.get_by_role("textbox", name="Study name")).to_have_value("Spring promo")
    until(lambda: "Spring promo" in (lab.folder / "Spring promo.mte.json").read_text("utf-8"))
    expect(tab(lab, "Spring promo")).not_to_have_class(DIRTY)

    tab(lab, "Spring promo").click(button="right")
    lab.page.get_by_role("menuitem", name="Rename").click()
    dialog(lab).get_by_role("textbox").fill("Autumn")
    dialog(lab).get_by_role("button", name="Rename").click()
    is_named("Autumn1.mte.json")

    listed(lab, "Autumn1").click(button="right")
    lab.page.get_by_role("menuitem", name="Rename").click()
    lab.page.locator(".jp-DirListing-editor").fill("Winter v1.2.json")
    lab.page.keyboard.press("Enter")
    is_named("Winter v1.2.mte.json")

    set_value(panel, 76)
    lab.page.keyboard.press("ControlOrMeta+s")
    until(lambda: saved_value(lab.folder / "Winter v1.2.mte.json") == 76)
    is_named("Winter v1.2.mte.json")
    assert mte.Study.open(lab.folder / "Winter v1.2.mte.json").title == "Spring promo"
    assert saved_value(taken) == 41

    lab.page.evaluate("void jupyterapp.commands.execute('docmanager:save-as')")
    dialog(lab).get_by_role("textbox").fill("Summer")
    dialog(lab).get_by_role("button", name="Save").click()
    expect(tab(lab, "Summer.mte.json")).to_be_visible()
    expect(value_box(lab.panel())).to_have_value("$76")
    assert saved_value(lab.folder / "Summer.mte.json") == 76


def test_opening_another_study_loses_no_work(lab):
    other = lab.folder / "other.json"  # as a rename can leave it
    mte.Study(value=41).save(other)
    listed(lab, other.name).click(button="right")
    lab.page.get_by_role("menuitem", name="Open in MTE workbench").click()
    panel = lab.panel()
    expect(value_box(panel)).to_have_value("$41")
    expect(panel.get_by_role("button", name="Download study")).to_be_visible()
    expect(panel.get_by_text("Open study")).to_have_count(0)

    bench = lab.run("import mte_widgets as mte; mte.Workbench(value=75)")
    bench.locator("input[aria-label='Open study']").set_input_files(other)
    expect(value_box(bench)).to_have_value("$41")
    bench.get_by_role("button", name="Put my study back").click()
    expect(value_box(bench)).to_have_value("$75")


def test_unsaved_edits_survive_a_restart_a_crash_and_a_shutdown(lab):
    panel = lab.open_workbench()
    state = panel.locator(".mte-Panel")

    def recovers_with(value):
        expect(state).to_have_attribute("data-state", "starting")
        expect(value_box(lab.panel())).to_have_value(value)
        expect(tab(lab, "Untitled")).to_have_class(DIRTY)

    set_value(panel, 71)
    panel.get_by_text("Restart kernel").click()
    recovers_with("$71")

    set_value(panel, 72)
    lab.page.wait_for_function(
        r"/\"value\": 72/.test(jupyterapp.shell.currentWidget.context.model.toString())"
    )
    [kernel] = lab.server.api("kernels")
    [process] = [p for p in lab.server.process.children() if kernel["id"] in str(p.cmdline())]
    process.kill()
    recovers_with("$72")

    lab.page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
    expect(panel).to_contain_text("The kernel has stopped")
    panel.get_by_role("button", name="Start the kernel").click()
    recovers_with("$72")

    assert saved_value(lab.folder / "Untitled.mte.json") == 60
    set_value(panel, 73)
    lab.page.evaluate("jupyterapp.shell.currentWidget.isUntitled = false")
    lab.page.keyboard.press("ControlOrMeta+s")
    until(lambda: saved_value(lab.folder / "Untitled.mte.json") == 73)


def test_two_studies_stay_apart_and_names_stay_data(lab):
    quotes = "'" if sys.platform == "win32" else "'\""
    stem = f"l{quotes}été; print(1) #%20 $x"
    (lab.folder / f"{stem}.csv").write_bytes((EXAMPLES / "thornton.csv").read_bytes())
    mte.Study(value=41).save(lab.folder / "other.mte.json")

    listed(lab, f"{stem}.csv").click(button="right")
    lab.page.get_by_role("menuitem", name="Open in MTE workbench").click()
    first, file = lab.panel(), lab.folder / f"{stem}.mte.json"
    until(lambda: saved_value(file))
    assert mte.Study.open(file).data == mte.example("thornton")
    expect(first).to_contain_text(f"{stem}.csv")

    double_click(lab, "other.mte.json")
    second = lab.panel()
    assert len(lab.server.api("kernels")) == 2
    expect(value_box(second)).to_have_value("$41")
    set_value(second, 42)
    expect(tab(lab, "other")).to_have_class(DIRTY)
    expect(tab(lab, stem)).not_to_have_class(DIRTY)

    tab(lab, stem).click()
    first.get_by_role("tab", name="Decide").click()
    set_value(first, 9)
    lab.page.keyboard.press("ControlOrMeta+s")
    until(lambda: saved_value(file) == 9)
    assert saved_value(lab.folder / "other.mte.json") == 41

    # Side by side, a button acts on its own study and not on the one that has the focus.
    lab.page.evaluate(
        "jupyterapp.shell.add(jupyterapp.shell.currentWidget, 'main', {mode: 'split-right'})"
    )
    tab(lab, "other").click()
    first.get_by_text("Open as notebook").click()
    expect(tab(lab, f"{stem}.ipynb")).to_be_visible()
    notebook = json.loads((lab.folder / f"{stem}.ipynb").read_text(encoding="utf-8"))
    namespace = {}
    exec(notebook["cells"][0]["source"], namespace)
    assert namespace["study"].to_json() == file.read_text(encoding="utf-8")

    tab(lab, "other").click()
    expect(value_box(second)).to_have_value("$42")
    lab.page.evaluate("jupyterapp.shell.currentWidget.context.revert()")
    expect(value_box(lab.panel())).to_have_value("$41")
    expect(tab(lab, "other")).not_to_have_class(DIRTY)


def test_what_cannot_be_opened_is_explained_and_left_alone(lab):
    good = mte.Study().to_json()
    file = lab.folder / "cut.mte.json"
    file.write_text(good[:200])
    # The kernel's folder comes first on its path, so this stands in for a missing package.
    blocker = lab.folder / "mte_widgets.py"
    blocker.write_text("raise ModuleNotFoundError(\"No module named 'mte_widgets'\")")
    panel = lab.page.locator(".mte-Panel")

    double_click(lab, file.name)
    expect(panel).to_contain_text("This kernel cannot load mte-widgets")
    expect(panel).to_contain_text("pip install")

    blocker.unlink()
    panel.get_by_role("button", name="Try again").click()
    expect(panel).to_contain_text("This study cannot be opened")
    expect(panel).to_contain_text("damaged")
    lab.command("mte-widgets:save")
    assert file.read_text() == good[:200]

    newer = json.dumps(json.loads(good) | {"format": 99})
    file.write_text(newer)
    lab.page.evaluate("jupyterapp.shell.currentWidget.context.revert()")
    expect(panel).to_contain_text("newer")
    expect(tab(lab, file.name)).not_to_have_class(DIRTY)
    lab.command("mte-widgets:save")
    assert file.read_text() == newer

    with (lab.folder / "notes.csv").open("wb") as too_large_for_a_table:
        too_large_for_a_table.truncate(MAX_UPLOAD_BYTES + 1)
    listed(lab, "notes.csv").click(button="right")
    lab.page.get_by_role("menuitem", name="Open in MTE workbench").click()
    expect(dialog(lab)).to_contain_text("Cannot read these results")
    assert not (lab.folder / "notes.mte.json").exists()


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux to fill a disk")
def test_a_save_that_fills_the_disk_leaves_the_earlier_file_whole(lab):
    file = lab.folder / "tight.mte.json"
    compact = json.dumps(json.loads(mte.Study(value=41).to_json()))
    file.write_text(compact)
    double_click(lab, file.name)
    panel = lab.panel()
    expect(tab(lab, file.name)).not_to_have_class(DIRTY)
    set_value(panel, 99)

    lab.expected_errors.append("status of 500")
    limits = lab.server.process.rlimit(psutil.RLIMIT_FSIZE)
    # Room for the file as it is, and not for the longer text that the workbench writes.
    lab.server.process.rlimit(psutil.RLIMIT_FSIZE, (len(compact) + 10, limits[1]))
    try:
        lab.page.keyboard.press("ControlOrMeta+s")
        expect(dialog(lab)).to_contain_text("File Save Error")
        until(lambda: file.read_text() == compact)
    finally:
        lab.server.process.rlimit(psutil.RLIMIT_FSIZE, limits)
    expect(tab(lab, file.name)).to_have_class(DIRTY)

    dialog(lab).get_by_role("button").click()
    panel.get_by_text("Save", exact=True).click()
    expect(tab(lab, file.name)).not_to_have_class(DIRTY)
    assert saved_value(file) == 99
