"""Styled matplotlib figures and their export. Nothing here touches pyplot or its windows."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator
from PIL import Image

# Okabe and Ito's colours, which colour-blind readers can tell apart. report.css has a variable
# of each name, so that a figure follows the page into the dark theme.
COLOURS = {
    "blue": "#0072b2",
    "orange": "#d98200",
    "green": "#009e73",
    "pink": "#c2609a",
    "sky": "#3fa3dc",
    "red": "#c44e00",
    "grey": "#7a8088",
    "ink": "#1b1f24",
    "line": "#dcdfe3",
    "paper": "#ffffff",
}
_NAMES = {colour: name for name, colour in COLOURS.items()}
_XLINK = "{http://www.w3.org/1999/xlink}href"


def new_figure(panels: int = 1, columns: int = 2) -> tuple[Figure, list[Axes]]:
    """A figure of the page's width, with `panels` styled axes in rows of `columns`."""
    columns = min(panels, columns)
    rows = -(-panels // columns)
    figure = Figure(figsize=(7.6, 0.9 + 2.6 * rows), layout="constrained", facecolor="white")
    axes = [figure.add_subplot(rows, columns, i + 1, facecolor="none") for i in range(panels)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines[:].set_color(COLOURS["grey"])
        ax.tick_params(color=COLOURS["grey"], labelcolor=COLOURS["ink"], labelsize=9.5)
        ax.grid(axis="y", color=COLOURS["line"], linewidth=0.7)
        ax.set_axisbelow(True)
    return figure, axes


def label_axis(axis: Axis, label: str, write: Callable[[float], str], ticks: int = 5) -> None:
    """Name an axis, and write its ticks as people do."""
    axis.set_label_text(label, color=COLOURS["ink"], size=10)
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    # Escaped as well as in _save, because ticks are made anew while the figure is drawn.
    axis.set_major_formatter(FuncFormatter(lambda x, _: write(x).replace("$", r"\$")))


def title(ax: Axes, text: str) -> None:
    """Name a panel; a long name is cut to fit."""
    text = " ".join(text.split())
    short = text if len(text) <= 27 else f"{text[:16]}…{text[-10:]}"
    ax.set_title(short, loc="left", size=10.5, weight="bold", color=COLOURS["ink"])


def legend(figure: Figure) -> None:
    """One legend under the panels, with each label once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=4 if len(entries) <= 4 and sum(map(len, entries)) < 66 else 3,
        frameon=False,
        fontsize=9.5,
        labelcolor=COLOURS["ink"],
    )


def png(figure: Figure) -> bytes:
    """The figure as a PNG, in few enough colours to keep a saved notebook small."""
    small = io.BytesIO()
    with Image.open(_save(figure, format="png", dpi=90)) as image:
        image.convert("RGB").quantize(128, Image.Quantize.MEDIANCUT).save(
            small, "png", optimize=True
        )
    return small.getvalue()


def svg(figure: Figure) -> str:
    """The figure as markup for an HTML page, with its colours as the page's CSS variables."""
    drawn = _save(figure, format="svg", transparent=True).getvalue().decode()
    # XML forbids control characters, which a cell's name may hold.
    root = ElementTree.fromstring(re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", drawn))
    for element in list(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
        element[:] = [it for it in element if not it.tag.endswith(("metadata", "style"))]
        if element.tag == "g":
            element.attrib.pop("id", None)
        if _XLINK in element.attrib:
            element.set("href", element.attrib.pop(_XLINK))
        if style := element.get("style"):
            element.set("style", re.sub("#[0-9a-f]{6}", _variable, style))
    root.attrib = {"viewBox": root.attrib["viewBox"], "aria-hidden": "true"}
    return ElementTree.tostring(root, encoding="unicode")


def _variable(colour: re.Match[str]) -> str:
    return f"var(--{_NAMES[colour[0]]})" if colour[0] in _NAMES else colour[0]


def _save(figure: Figure, **options: Any) -> io.BytesIO:
    """Draw the figure with every label as plain text, so that two "$" make no formula."""
    for text in figure.findobj(Text):
        if isinstance(text, Text) and "$" in text.get_text().replace(r"\$", ""):
            text.set_parse_math(False)
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "mte", "savefig.bbox": None}
    content = io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, **options)
    return content
