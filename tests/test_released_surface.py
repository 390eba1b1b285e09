"""A program written against a release keeps working."""

import json
from importlib import import_module
from pathlib import Path

import pytest

from mte_widgets.widgets import document
from mte_widgets.widgets.study_view import StudyView
from tests.surface import surface

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))


def keeps(old, new):
    """Whether every use of `old` is still a use of `new`."""
    if isinstance(old, str):
        return new == old or (new is not None and old == "value")
    if not isinstance(new, list):
        return False
    old = [name for name in old if not name.startswith("_")]  # 0.1.0's record has private ones
    # An argument that was required may gain a default.
    new = [bare if (bare := name.partition("=")[0]) in old else name for name in new]
    positional = [name for name in old if name[0] != "*"]
    added = [name for name in new if name not in old]
    return (
        new[: len(positional)] == positional
        and set(old) <= set(new)
        and all("=" in name or name.startswith(("**", "...")) for name in added)
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_gone_or_changed(release):
    now, then = surface(), json.loads(release.read_text("utf-8"))
    broken = {
        name: (it, now.get(name)) for name, it in then.items() if not keeps(it, now.get(name))
    }
    assert not broken
    assert {"trait", "flag", "key", "command"} <= set(map(str, then.values()))


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        (["a", "b=1", "c=2", "*k=0", "*j=1"], True),
        (["a", "c=2", "b=1", "*k=0"], False),
        (["a", "b=2", "*k=0"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "*k=0", "*needed"], False),
        (None, False),
    ],
)
def test_only_optional_arguments_at_the_end_may_be_added(new, kept):
    assert keeps(["a", "b=1", "*k=0"], new) is kept


def test_a_widget_written_from_the_released_manual_still_follows_its_study():
    class Named(StudyView):
        def __init__(self):
            super().__init__()
            self.drawn = []
            self._link.follow("decision_status title", lambda: self.drawn.append(1))

    widget = Named()
    widget.study.title = "Spring"
    assert len(widget.drawn) > 1


def test_a_released_extension_finds_its_listener():
    assert import_module("mte_widgets.widgets.panel").listen is document.listen
