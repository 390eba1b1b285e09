"""Controls that mean nothing for results that count no people."""

from __future__ import annotations

import ipywidgets as w

from ...study import Study
from ..base import set_visible
from ..link import Link


def for_people(link: Link, control: w.Widget, setting: str) -> w.Widget:
    """Hide `control` beside a market's results, unless its `setting` may need undoing."""
    study, default = link.study, getattr(Study, setting).default_value

    def draw() -> None:
        set_visible(control, study.data.has_people or getattr(study, setting) != default)

    link.follow(draw)
    return control
