"""A test on regions, one cell at a time."""

from __future__ import annotations

import ipywidgets as w

from ...charts.regions import CHARTS, RegionChart
from ...core.readouts.regions import TITLE, checks_of
from .. import markup
from ..base import box, set_visible, styled, text
from ..charts.chart import LiveChart
from ..controls import Choice
from ..link import Link


def regions_card(link: Link) -> w.Box:
    """It shows only for such results, and builds its charts when it first does."""
    study, checks = link.study, text()
    menu = link.option(Choice, "Cell", "region_cell", options={})
    top = box("row", styled(text(markup.heading(TITLE)), "grow"), menu)
    card, charts = box("card", top, checks), dict[RegionChart, LiveChart]()

    def draw() -> None:
        data = study.data
        set_visible(card, data.regions is not None)
        if data.regions is None or not 0 < study.level < 1:
            return
        if not charts:
            charts.update((chart, LiveChart(chart)) for chart in (it() for it in CHARTS.values()))
            first, *rest = charts.values()
            card.children = (top, first, box("columns", *rest), checks)
        courses = {it.cell: it for it in data.regions.cells}
        course = courses.get(link.viewed("region_cell"), data.regions.cells[0])
        menu.show(course.cell, {name: name for name in courses})
        set_visible(menu, len(courses) > 1)
        for chart, live in charts.items():
            set_visible(live, chart.show(data, course, study.level, study.currency))
        checks.value = markup.note(checks_of(course))

    link.follow(draw)
    return card
