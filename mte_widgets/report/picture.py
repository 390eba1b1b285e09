"""Charts as a static picture, in the report or in place of a widget. Nothing here uses pyplot."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, FuncFormatter
from PIL import Image

from ..charts.chart import Chart
from ..charts.series import Points, Series

# Okabe and Ito's colours, which colour-blind readers can tell apart. report.css has a variable
# of each name, so that a figure follows the page into the dark theme.
COLOURS = {
    "blue": "#0072b2",
    "orange": "#d98200",
    "green": "#009e73",
    "pink": "#c2609a",
    "sky": "#3fa3dc",
    "red": "#c44e00",
    "gold": "#9c8f00",
    "grey": "#7a8088",
    "ink": "#1b1f24",
    "line": "#dcdfe3",
    "paper": "#ffffff",
}
_NAMES = {colour: name for name, colour in COLOURS.items()}
_XLINK = "{http://www.w3.org/1999/xlink}href"


def figure_of(
    charts: Sequence[Chart], titles: Sequence[str] | None = None, note: str = ""
) -> Figure:
    """The charts, two to a row, over one legend. `titles` take the place of their own."""
    columns = min(len(charts), 2)
    rows = -(-len(charts) // columns)
    figure = Figure(figsize=(7.6, 0.9 + 2.6 * rows), layout="constrained", facecolor="white")
    for i, chart in enumerate(charts):
        ax = figure.add_subplot(rows, columns, i + 1, facecolor="none")
        _draw_axes(ax, chart, narrow=columns > 1)
        _draw_title(ax, chart.title if titles is None else titles[i])
        for series in chart.series:
            _draw_series(ax, series)
    _draw_legend(figure)
    if notes := list(filter(None, [*dict.fromkeys(chart.stamp for chart in charts), note])):
        figure.suptitle(". ".join(notes), x=0.99, ha="right", size=9, color=COLOURS["grey"])
    return figure


def _draw_axes(ax: Axes, chart: Chart, narrow: bool) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_color(COLOURS["grey"])
    ax.tick_params(color=COLOURS["grey"], labelcolor=COLOURS["ink"], labelsize=9.5)
    ax.grid(axis="y", color=COLOURS["line"], linewidth=0.7)
    ax.set(xlim=chart.x.range, ylim=chart.y.range, axisbelow=True)
    across = list(chart.x.ticks(chart.currency).items())
    crowded = narrow and sum(len(label) + 2 for _, label in across) > 36
    _draw_ticks(ax.xaxis, chart.x.label, dict(across[:: 1 + crowded]))
    _draw_ticks(ax.yaxis, chart.y.label, chart.y.ticks(chart.currency))


def _draw_ticks(axis: Axis, label: str, ticks: dict[float, str]) -> None:
    axis.set_label_text(label, color=COLOURS["ink"], size=10)
    axis.set_major_locator(FixedLocator(list(ticks)))
    # Escaped as well as in _save, because ticks are made anew while the figure is drawn.
    axis.set_major_formatter(FuncFormatter(lambda x, _: ticks.get(x, "").replace("$", r"\$")))


def _draw_title(ax: Axes, text: str) -> None:
    """A long title is cut to fit."""
    text = " ".join(text.split())
    short = text if len(text) <= 40 else f"{text[:26]}…{text[-12:]}"
    ax.set_title(short, loc="left", size=9.5, weight="bold", color=COLOURS["ink"])


def _draw_series(ax: Axes, series: Series) -> None:
    look: dict[str, Any] = {"color": COLOURS[series.colour], "label": series.label or None}
    width = 0.75 * series.size  # from pixels to points
    if series.key == "zero":
        ax.axhline(0, lw=width, **look)
    elif not len(series.x):
        return
    elif isinstance(series, Points):
        marker = {"diamond": "D", "square": "s"}.get(series.key, "o")
        size = 0.6 * series.size**0.5
        ax.plot(series.x, series.y[0], marker, ms=size, clip_on=False, zorder=5, **look)
        for name, x, y in zip(series.names, series.x, series.y[0], strict=False):
            ax.annotate(name, (x, y), (-8, 5), textcoords="offset points", color=COLOURS["ink"])
    elif series.key == "band":
        ax.fill_between(series.x, *series.y, alpha=0.2, lw=0, **look)
    elif series.key == "whisker":
        ax.vlines(series.x, *series.y, lw=width, zorder=4, **look)
    elif series.key == "shade":
        for start, stop in series.x.reshape(-1, 2):
            ax.axvspan(start, stop, alpha=0.14, lw=0, **look)
    elif series.key == "rule":
        for x in series.x:
            ax.axvline(x, ls=":", lw=width, **look)
    else:
        ax.plot(
            series.x, series.y.T, ls=series.key, lw=width, alpha=0.35 if series.faint else 1, **look
        )


def _draw_legend(figure: Figure) -> None:
    """Each label once, the topmost series first."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= zip(labels[::-1], handles[::-1], strict=True)
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=4 if max(map(len, entries), default=0) < 18 else 3,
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
