"""Controls that mean nothing for results that count no people, or have no platform's delivery."""

from __future__ import annotations

import ipywidgets as w

from ...core.experiment.results import is_delivered
from ...study import Study
from ...study.planning import is_market
from ..base import set_visible
from ..link import Link

_OF_ANY_PEOPLE = ("decision_audience", "method")  # the second's card also chooses the segment


def for_people(link: Link, control: w.Widget, setting: str) -> w.Widget:
    """Hide `control` where it cannot bear on the results, unless its `setting` needs undoing."""
    study, default = link.study, getattr(Study, setting).default_value

    def draw() -> None:
        data = study.data
        applies = data.has_people if setting in _OF_ANY_PEOPLE else is_delivered(data)
        set_visible(control, applies or getattr(study, setting) != default)

    link.follow(draw)
    return control


def not_for_markets(link: Link, *parts: w.Widget) -> None:
    """Hide parts of the Design tab while it plans a test of a whole market."""

    def draw() -> None:
        for part in parts:
            set_visible(part, not is_market(link.study))

    link.follow(draw)
