"""The workbench's Estimate tab: the effect, with a loader and a way to simulate."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as w

from ...core.errors import Diagnostic, warnings_of
from ...core.fit.fit import Fit
from .. import markup
from ..base import box, set_visible, text
from ..link import Link
from ..shared.payoff import payoff_card
from ..start import lacks_results
from .effect_options import simulate_foldout
from .loader import ResultsLoader
from .mte_plot import MTEPlot

_KINDS = (
    "Upload a platform's export, a filled-in set-up sheet, a mailing list or sales by region. If "
    "all that you have is a lift with its interval, type it in."
)


class EstimateTab(MTEPlot):
    """An MTEPlot with `loader` under its headline."""

    def __init__(self, link: Link, loader: ResultsLoader) -> None:
        self._loader = loader
        super().__init__(link)
        *_, self._estimate = self.children
        self._waiting = text(markup.headline("Load your test's results.", _KINDS))
        self._rehearsal = simulate_foldout(link)
        self.children = (*self.children[:2], self._waiting, *self.children[2:], self._rehearsal)
        link.follow(self._draw_waiting)

    def _draw_waiting(self) -> None:
        is_waiting = lacks_results(self.study)
        set_visible(self._waiting, is_waiting)
        for part in (self._answer.widget, self._estimate):
            set_visible(part, not is_waiting)
        set_visible(self._rehearsal, is_waiting and self.study.view["start"] == "planning")

    def _top(self) -> list[w.Widget]:
        return [box("card", self._loader)]

    def _bottom(self) -> list[w.Widget]:
        return [payoff_card(self._link, beside_value=False)]

    def _foldouts(self) -> list[w.Widget]:
        return [simulate_foldout(self._link), *super()._foldouts()]

    def _warnings_of(self, fit: Fit) -> Sequence[Diagnostic]:
        """The loader shows the reader's cautions, beside the table."""
        read = warnings_of(fit.data.cautions)
        return [warning for warning in super()._warnings_of(fit) if warning not in read]
