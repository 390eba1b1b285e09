"""One of a study's lists of regions, on screen."""

from __future__ import annotations

from functools import partial

import ipywidgets as w

from ..base import box, dispose
from ..controls import Action, Choice
from ..link import Link
from ..wording import REGION_LABELS


def region_list(link: Link, setting: str, help: str) -> w.Box:
    """A menu that adds a region to the study's `setting`, over a button to take each one off."""
    study, chosen = link.study, box("row")

    def add(name: str | None) -> None:
        study.update(**{setting: [*getattr(study, setting), *filter(None, [name])]})

    def remove(name: str) -> None:
        study.update(**{setting: [it for it in getattr(study, setting) if it != name]})

    def draw() -> None:
        regions = study.sales_history.regions if study.sales_history else ()
        free = sorted(set(regions) - {*study.excluded_regions, *study.usual_regions})
        menu.show(None, {None: "Choose a region…"} | {name: name for name in free})
        old = chosen.children
        chosen.children = [
            Action(f"{name} ✕", partial(remove, name), help="Take it off this list.")
            for name in getattr(study, setting)
        ]
        dispose(old)

    menu = Choice(REGION_LABELS[setting], {}, None, add, help=help)
    link.follow(draw)
    return box("stack tight", menu, chosen)
