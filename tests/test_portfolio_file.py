"""A portfolio's file keeps its total, its limits and its studies."""

import json
import shutil

import pytest

import mte_widgets as mte
from mte_widgets import cli
from mte_widgets.widgets import document as kernel_side
from tests.core.builders import codes, delivered
from tests.test_panel import Browser
from tests.widgets.screen import click, enter, pick, text_of, unfold

DATES = {"test_start": "2026-03-02", "test_end": "2026-03-29"}
LIMITS = {"Video": (30_000, None)}


@pytest.fixture
def saved(tmp_path):
    """Two channels that are tied to files, and one that is not."""
    (folder := tmp_path / "q4").mkdir()
    studies = [
        mte.Study(
            delivered([0.01], users=users, seed=1), value=40, campaigns=4, title=title, **DATES
        )
        for title, users in (("Search", 9e6), ("Video", 2e6), ("Radio", 1e5))
    ]
    for study in studies[:2]:
        study.save(folder / f"{study.title.lower()}.mte.json")
    given = {
        "Search": folder / "search.mte.json",
        "Video": folder / "video.mte.json",
        "Radio": studies[2],
    }
    view = mte.Portfolio(given, 90_000, LIMITS, demand=1.2)
    view.save(path := folder / "q4.mte-portfolio.json")
    return path, view.split.budgets


def test_it_opens_whole_from_a_folder_that_was_moved(saved, tmp_path, capsys):
    path, budgets = saved
    moved = shutil.move(path.parent, tmp_path / "sent") / path.name
    view = mte.Portfolio.open(moved)
    assert (view.split.budgets, view.budget, view.limits, view.demand) == (
        budgets,
        9e4,
        LIMITS,
        1.2,
    )
    assert "study_copy" not in codes(view.split) and str(tmp_path) not in moved.read_text()
    assert cli.main(["allocate", str(moved), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["channels"]
    assert {name: it["budget"] for name, it in found.items()} == budgets
    assert cli.main(["allocate", str(moved), "--budget", "50k", "--limit", "Radio=9k:"]) == 0
    printed = capsys.readouterr().out
    assert "$30,000 (floor)" in printed and "$9,000 (floor)" in printed and "It teaches" in printed


def test_it_follows_a_study_through_a_rename_and_an_edit(saved):
    path, budgets = saved
    renamed = (path.parent / "video.mte.json").rename(path.parent / "tv.json")
    assert mte.Portfolio.open(path).split.budgets == budgets
    study = mte.Study.open(renamed)
    study.update(title="TV", value=400, data=delivered([0.02], users=2e6), earlier=[study.data])
    study.save(renamed)
    view = mte.Portfolio.open(path)
    assert view.studies["Video"].value == 400 and view.limits == LIMITS


@pytest.mark.parametrize("mishap", ["deleted", "damaged", "copied twice"])
def test_a_study_that_is_lost_is_named_and_its_copy_stands_in(saved, mishap):
    path, budgets = saved
    video = path.parent / "video.mte.json"
    if mishap == "copied twice":
        for name in "ab":
            shutil.copy(video, path.parent / f"{name}.mte.json")
    video.write_text("{") if mishap == "damaged" else video.unlink()
    view = mte.Portfolio.open(path)
    (warning,) = (it for it in view.split.warnings if it.code == "study_copy")
    assert "video.mte.json" in warning.problem and view.split.budgets == budgets


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "newer mte-widgets"),
        ('"floor": 30000', '"floor": "lots"', r"channels\[1\].floor: 'lots'"),
        ("mte-widgets portfolio", "other", "not a saved portfolio"),
        ('"name": "Radio"', '"name": "Video"', "Two channels are called 'Video'"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_place(saved, old, new, words):
    path, _ = saved
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(mte.MteError, match=f"q4.mte-portfolio.json.*{words}"):
        mte.Portfolio.open(path)


def test_the_command_says_which_kind_of_file_it_takes(saved, capsys):
    path, _ = saved
    assert cli.main(["decide", str(path)]) == cli.main(["allocate", str(path), str(path)]) == 1
    assert cli.main(["allocate", str(path), "-o", str(path.parent / "video.mte.json")]) == 1
    errors = capsys.readouterr().err
    assert "mte-widgets allocate" in errors and "Give it alone" in errors and "an input" in errors


def test_limits_belong_to_a_study_under_any_name(saved):
    view = mte.Portfolio.open(saved[0])
    search, video, _ = view.studies.values()
    view.studies = {"Video": search, "TV": video}
    assert view.limits == {"TV": LIMITS["Video"]}


def test_the_evidence_and_the_next_tests_are_shown_and_one_opens_in_design(saved):
    view = mte.Portfolio.open(saved[0])
    unfold(view, "Which channel to test next")
    shown = text_of(view)
    # 40 × 1.645 × the root of 2 × 9M × 0.0104, over a spend of 90,000.
    assert "Strong (±0.31)" in shown and "Weak (±" in shown
    first = shown.partition("Test '")[2].partition("'")[0]
    assert shown.partition("It gives up Worth ")[2].startswith(first)
    click(view, f"Plan the test of {first}")
    assert "This test is worth running" in text_of(view) and view.studies[first].plan_from_fit
    assert view.split.budgets == saved[1]


def test_a_document_follows_unsaved_titles_and_gains_and_loses_channels(saved, monkeypatch):
    path, _ = saved
    monkeypatch.chdir(path.parent)
    blank = {"name": None, "floor": None, "cap": None, "study": None}
    text = json.dumps(
        json.loads(path.read_text()) | {"channels": [blank | {"file": "video.mte.json"}]}
    )
    browser = Browser(document := kernel_side.Document())
    browser.ask("studies", unsaved={})
    assert (
        '"mte-widgets study"'
        in browser.ask("open", text=text, saved=text, recover=False)["result"]["text"]
    )
    view = document._content.view
    enter(view, "Video: floor", "30k")
    pick(view, "Add a study", "search")
    study = mte.Study.open("video.mte.json")
    study.title = "TV"
    browser.ask("studies", unsaved={"video.mte.json": study.to_json()})
    assert view.limits == {"TV": (30_000, None)} and [*view.studies] == ["TV", "Search"]
    click(view, "Plan the test of TV")
    assert browser.reply == {"plan": "video.mte.json"}
    pick(view, "Leave a channel out", "Search")
    (channel,) = json.loads(browser.texts[-1])["channels"]
    assert (channel["file"], channel["floor"], channel["name"]) == ("video.mte.json", 30_000, None)
