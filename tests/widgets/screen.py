"""Using a widget as a person would, without a browser: by the labels and text that show."""

import html
import re
from pathlib import Path

import ipywidgets as w

from mte_widgets.widgets.charts.chart import LiveChart
from mte_widgets.widgets.controls import Foldout

DATA = Path(__file__).parents[1] / "data"


def visible(widget):
    """The widget and everything in it that is not hidden, folded or on another tab."""
    if "mte-hidden" in widget._dom_classes:
        return
    yield widget
    children = getattr(widget, "children", ())
    if isinstance(widget, w.Tab | w.Accordion):
        children = [] if widget.selected_index is None else [children[widget.selected_index]]
    for child in children:
        yield from visible(child)


def markup_of(widget):
    return "".join(part.value for part in visible(widget) if isinstance(part, w.HTML))


def text_of(widget):
    joined = markup_of(widget).replace("<span>$</span>", "$")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", joined)).split())


def control(widget, label, cell=0):
    return [part for part in visible(widget) if getattr(part, "label", None) == label][cell]


def enter(widget, label, text, cell=0):
    field = control(widget, label, cell)
    field.box.value = text
    return field


def pick(widget, label, words):
    menu = control(widget, label).menu
    menu.index = next(i for i, option in enumerate(menu.options) if option.startswith(words))


def tick(widget, label, cell=0, value=True):
    control(widget, label, cell).tick.value = value


def click(widget, label, cell=0):
    control(widget, label, cell).button.click()


def unfold(widget, title):
    (found,) = (p for p in visible(widget) if isinstance(p, Foldout) and title in p.titles[0])
    found.selected_index = 0
    return found


def marks(widget, title):
    """The bqplot marks that a chart is drawing, by their label."""
    (live,) = (p for p in visible(widget) if isinstance(p, LiveChart) and title in p.chart.title)
    return {series.label: mark.widget for series, mark in live.marks.items() if series.x.size}


def live_widgets():
    return len(w.widgets.widget._instances)
