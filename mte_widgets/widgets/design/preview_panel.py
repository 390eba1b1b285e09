"""What a design is expected to give before any money is spent, beside the one-cell test."""

from __future__ import annotations

from collections.abc import Mapping

import ipywidgets as w

from ...charts.chart import Chart
from ...core.planning import Preview
from ...core.planning.wording import preview_rows
from ...core.text import people, percent
from ...core.units import PER_THOUSAND, PERCENT
from ...study.model import STARTING_COST
from .. import markup
from ..base import box, set_class, set_visible, text
from ..charts.chart import LiveChart
from ..controls import Check, Foldout, NumberBox
from ..link import Link
from ..shared.campaign import lift_fields
from ..wording import on_screen

_WORTH = (
    "The gain is the extra profit expected from setting the later campaign's budget with this "
    "test's results rather than without them. The cost is the profit given up during the test, "
    "through holdouts and cells that spend more or less than would be best."
)
_PRIOR = (
    "Preview and suggest designs from what the Estimate tab's results show, in place of the likely "
    "lift and the conversion rate without ads. One test then plans the next."
)
_WIDTH = "The expected width of the 90% band around the effect of ads. Lower is better."


def comparison(previews: Mapping[str, Preview], currency: str) -> str:
    """A table with a column for each named preview."""
    header, *rows = preview_rows(previews, currency)
    return markup.table(header, rows)


def _assumptions(link: Link) -> Foldout:
    """What the preview and the suggestion take as given about the effect."""
    campaigns = link.field(
        NumberBox,
        "Later campaigns",
        "campaigns",
        limits=(0.01, 1e6),
        help="How many campaigns of this size will set their budget by this test.",
    )
    prior = link.field(Check, "Use the current estimate instead", "plan_from_fit", help=_PRIOR)
    fields = box("fields", *lift_fields(link, "design_beliefs"), campaigns)
    return Foldout("What you expect of the ads", fields, prior)


class PreviewPanel(w.Box):
    """Whether the test is worth running, how sure its answer will be, and how big it must be."""

    def __init__(self, link: Link) -> None:
        self._study = link.study
        self._verdict, self._table, self._warnings = text(), text(), text()
        self._counts, self._size = text(), text()
        self.chart = Chart(
            "How uncertain the effect will be",
            ("Reach", PERCENT),
            ("Band width, per 1,000", PER_THOUSAND),
            height=215,
            help=_WIDTH,
        )
        self._one_cell = self.chart.line("One-cell test, same budget", "grey", style="dashed")
        self._own = self.chart.line("This design")
        title = text(markup.heading("Is this test worth running?", _WORTH))
        columns = self._columns = box("columns", self._table, LiveChart(self.chart))
        self._card = box("card", title, self._verdict, self._warnings, columns)
        size = Foldout("How big must the test be?", self._size)
        counts = Foldout("Conversions to expect in each group", self._counts)
        link.draw_when_open(size, self._draw_size)
        link.draw_when_open(counts, self._draw_counts)
        parts = [self._card, _assumptions(link), size, counts]
        super().__init__(parts, _dom_classes=["mte-box", "mte-stack"])
        link.follow(self._draw)

    def _draw(self) -> None:
        status, currency = self._study.preview_status, self._study.currency
        preview = status.result
        set_class(self._card, "mte-stale", bool(status.error))
        set_visible(self._columns, preview is not None)
        set_visible(self._warnings, not status.error)
        if preview is None or status.error:
            self._verdict.value = markup.problem(
                f"The preview is out of date. {on_screen(status.refusal)}"
            )
            return
        one_cell = preview.one_cell or preview
        self._own.set(preview.u, preview.band_width)
        self._one_cell.set(one_cell.u, one_cell.band_width)
        self.chart.draw(x=(0, 1))
        source = "the current estimate, with" if self._study.plan_from_fit else "a belief in"
        basis = f"This rests on {source} a lift of about {percent(preview.assumed_lift)}."
        if self._study.cost == STARTING_COST:
            basis += " The cost curve is still the example's."
        if one_cell.net_gain > preview.net_gain > 0 and len(preview.plan.reach) > 1:
            basis += (
                " A one-cell test would leave more after its cost, "
                "but its budget would rest on an assumed curve."
            )
        self._verdict.value = markup.sentence(preview.summary(currency)) + markup.note(basis)
        named = {"This design": preview, "One-cell test": one_cell}
        self._table.value = comparison(named, currency)
        own = [found for found in preview.warnings if found not in preview.plan.warnings]
        self._warnings.value = markup.warnings(own)

    def _draw_counts(self) -> None:
        preview = self._study.preview
        groups = (
            preview.exposed_conversions,
            preview.unexposed_conversions,
            preview.holdout_conversions,
        )
        rows = zip(preview.plan.names, *(map(people, group) for group in groups), strict=True)
        header = ("Cell", "See ads", "In test, not reached", "Holdout")
        self._counts.value = markup.table(header, rows)

    def _draw_size(self) -> None:
        study = self._study
        self._size.value = markup.sentence(study.required_size().summary(study.currency))
