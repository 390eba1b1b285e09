"""The workbench's Estimate tab: the effect, with a loader and a way to simulate."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as w

from ...core.errors import Diagnostic, warnings_of
from ...core.fit.fit import Fit
from ..base import box
from ..link import Link
from ..shared.payoff import payoff_card
from .effect_options import simulate_foldout
from .loader import ResultsLoader
from .mte_plot import MTEPlot


class EstimateTab(MTEPlot):
    """An MTEPlot with `loader` under its headline."""

    def __init__(self, link: Link, loader: ResultsLoader) -> None:
        self._loader = loader
        super().__init__(link)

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
