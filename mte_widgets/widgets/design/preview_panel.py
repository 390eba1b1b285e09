"""What stands behind the verdict on a design: a one-cell test, other sizes and precision."""

from __future__ import annotations

from collections.abc import Mapping

import ipywidgets as w
import numpy as np

from ...charts.chart import Chart
from ...charts.units import PER_THOUSAND, PERCENT
from ...core.planning import Preview
from ...core.planning.lengths import Length, lengths_of
from ...core.planning.preview import prospect_of
from ...core.planning.wording import preview_rows, what_would_pay
from ...core.text import people
from .. import markup
from ..base import set_visible, text
from ..charts.chart import LiveChart
from ..controls import Foldout
from ..link import Link
from .length import lengths_foldout

_WORTH = (
    "Both are against the best budget that you could set with no test. The test gives up profit "
    "through its holdout, and through cells that spend more or less than that."
)
_WIDTH = "The expected width of the 90% band around the effect of ads. Lower is better."


def comparison(previews: Mapping[str, Preview], currency: str) -> str:
    """A table with a column for each named preview."""
    header, *rows = preview_rows(previews, currency)
    return markup.table(header, rows)


def preview_details(link: Link) -> list[w.Widget]:
    """Fold-outs, which cost nothing while they are closed."""
    study, worth, counts = link.study, text(), text()
    chart = Chart(
        "Uncertainty at each reach",
        ("Reach", PERCENT),
        ("Band width, per 1,000", PER_THOUSAND),
        height=215,
        help=_WIDTH,
    )
    lines = (
        chart.line("One-cell test, same budget", "grey", style="dashed"),
        chart.line("This design"),
    )
    live = LiveChart(chart)

    def draw_worth() -> None:
        preview, currency = study.preview, study.currency
        named = {"This design": preview, "One-cell test": preview.one_cell or preview}
        sizes = markup.sentence(what_would_pay(preview, currency))
        worth.value = sizes + comparison(named, currency) + markup.note(_WORTH)

    def draw_precision() -> None:
        preview = study.preview
        groups = (
            preview.exposed_conversions,
            preview.unexposed_conversions,
            preview.holdout_conversions,
        )
        rows = zip(preview.plan.names, *(map(people, group) for group in groups), strict=True)
        header = ("Conversions to expect", "See ads", "In test, not reached", "Holdout")
        counts.value = markup.table(header, rows)
        for line, test in zip(lines, (preview.one_cell or preview, preview), strict=True):
            known = np.isfinite(test.band_width)
            line.set(test.u[known], test.band_width[known])
        set_visible(live, bool(known.any()))
        chart.draw(x=(0, 1))

    def lengths() -> Mapping[float, Length]:
        return lengths_of(prospect_of(study.preview), study.design)

    return [
        lengths_foldout(link, lengths),
        link.draw_when_open(Foldout("The gain, the cost and other sizes", worth), draw_worth),
        link.draw_when_open(
            Foldout("How precise the results will be", live, counts), draw_precision
        ),
    ]
