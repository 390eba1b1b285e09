"""The kernel's side of a study document, driven as the extension drives it."""

import json
import shutil
from pathlib import Path

import pytest

import mte_widgets as mte
from mte_widgets.widgets import document as kernel_side

DATA = Path(__file__).parent / "data"


class Browser:
    """The extension's end of the comm."""

    def __init__(self, document):
        self.texts = []
        document.connect(self)

    def on_msg(self, handler):
        self.handler = handler

    def send(self, message):
        self.reply = json.loads(json.dumps(message))
        self.texts += [message["changed"]] if "changed" in message else []

    def ask(self, action, **args):
        self.handler({"content": {"data": {"id": "1", "action": action, "args": args}}})
        return self.reply


@pytest.fixture
def document(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    document = kernel_side.Document()
    yield document
    document.workbench.close()


def test_opening_changes_no_text_and_an_edit_reaches_every_window(document):
    one, other = Browser(document), Browser(document)
    compact = json.dumps(json.loads(mte.Study(value=41).to_json()))
    assert one.ask("open", text=compact, saved=compact, recover=True)["result"]["text"] == compact
    one.ask("flush")
    assert one.texts == []
    document.study.value = 42
    assert one.texts == other.texts == [mte.Study(value=42).to_json()]


def test_edits_are_recovered_only_for_the_file_that_they_were_made_to(document):
    browser, first, second = Browser(document), *(mte.Study(value=v).to_json() for v in (1, 2))
    browser.ask("open", text=first, saved=first, recover=True)
    document.study.value = 9
    browser.ask("open", text=first, saved=first, recover=True)
    assert document.study.value == 9
    browser.ask("open", text=second, saved=second, recover=True)
    assert document.study.value == 2


def test_a_results_file_is_read_as_an_upload_is(document, tmp_path):
    shutil.copy(DATA / "three_cells_european.csv", tmp_path / "été.csv")
    assert Browser(document).ask("read_results", name="été.csv")["result"] is None
    assert (document.study.title, document.study.currency) == ("été", "€")
    assert document.study.data == mte.read_experiment(tmp_path / "été.csv")


def test_what_was_assumed_about_a_long_log_is_passed_on(document, tmp_path, monkeypatch):
    monkeypatch.setattr("mte_widgets.widgets.contents.MAX_UPLOAD_BYTES", 10)
    people = ["1,1,1", "1,1,0", "1,0,0", "1,0,1", "0,0,0", "0,0,1"]
    rows = [f"{person},{region}" for person in people for region in ("north", "south")] * 20
    (tmp_path / "log.csv").write_text("\n".join(["treatment,exposure,conversion,shelf", *rows]))
    Browser(document).ask("read_results", name="log.csv")
    [caution] = document.study.data.cautions
    assert "shelf" in caution


def test_only_a_study_with_no_title_takes_the_name_of_its_file(document):
    browser = Browser(document)
    for stem in ("Untitled2", "Spring promo", "Autumn"):
        browser.ask("named", stem=stem)
    assert browser.texts == [mte.Study(title="Spring promo").to_json()]


def test_a_refusal_is_a_reply(document):
    browser = Browser(document)
    assert "There is no file" in browser.ask("read_results", name="gone.csv")["error"]
    assert "must be one of" in browser.ask("connect")["error"]
