"""The controls for what the bounds assume."""

from __future__ import annotations

from functools import partial
from typing import Any

import ipywidgets as w

from ..base import box, set_visible
from ..controls import Check, Choice, Foldout
from ..link import Link

_TRENDS = {
    None: "No assumption",
    "decreasing": "Falls with reach",
    "increasing": "Rises with reach",
}
_SHAPES = {"mte": "Effect of ads", "m0": "Conversion without ads", "m1": "Conversion with ads"}
_DEGREES = {None: "Any shape", 1: "Straight lines"} | {
    degree: f"Polynomials of degree {degree}" for degree in range(2, 10)
}


def bounds_foldout(link: Link, *parts: w.Widget) -> Foldout:
    """Whether bounds are drawn, and what they assume. `parts` go underneath."""
    study = link.study

    def assume(name: str, value: Any) -> None:
        study.assumptions = (study.assumptions or {}) | {name: value}

    def draw() -> None:
        assumed = study.assumptions or {}
        wanted.show(study.assumptions is not None)
        for name, menu in menus.items():
            menu.show(assumed.get(name))
        harmless.show(assumed.get("nonnegative", False))
        noisy.show("level" in assumed)
        set_visible(details, study.assumptions is not None)

    wanted = Check(
        "Draw what the data alone allow",
        False,
        lambda ticked: setattr(study, "assumptions", {"level": study.level} if ticked else None),
        help="bounds",
    )
    menus = {n: Choice(label, _TRENDS, None, partial(assume, n)) for n, label in _SHAPES.items()}
    menus["degree"] = Choice("Curves", _DEGREES, None, partial(assume, "degree"))
    harmless = Check("Ads never do harm", False, partial(assume, "nonnegative"))
    noisy = Check(
        "Allow for sampling noise", False, lambda on: assume("level", study.level if on else None)
    )
    ticks = box("stack tight", harmless, noisy)
    details = box("stack", box("fields", *menus.values()), ticks, *parts)
    link.follow(draw)
    return Foldout("Bounds", wanted, details)
