"""`Portfolio`: one budget across several studies."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import ipywidgets as w

from .. import io
from ..charts.portfolio import TotalChart
from ..charts.units import MONEY
from ..core.channels import Split, readouts
from ..core.channels.checks import Limits, joint_warnings
from ..core.text import money, table_of
from ..io.files import write_atomically
from ..study.design_edits import take_next_test
from ..study.portfolio import Channels, folder_of
from . import markup
from .base import box, dispose, set_visible, styled, text
from .charts.chart import LiveChart
from .controls import Action, Choice, NumberBox, Slider
from .controls.transfer import Download
from .decide.period import ahead_fields
from .design.cell_designer import CellDesigner
from .link import StateLink
from .pacing import Debounce, Throttle
from .portfolio_tests import next_tests_foldout
from .study_view import Answer, Shared, StateView
from .wording import on_screen

_AMOUNT: dict[str, Any] = {"unit": MONEY, "limits": (0, 1e15)}
_TOTAL = "The most that may be spent on all channels together. Money that would not pay is kept."
_LIMITS = "The least and the most that each channel may get. Its study's own budget cap holds too."
_RETURN = (
    "The return is what a little more money would bring in. At 1, it just pays for itself. The "
    "evidence says how closely the tests measured their own return, with its 90% margin."
)


class Portfolio(StateView):
    """Split one budget across channels, with a slider for the total and a report to download.

    It assumes that spending on one channel does not change what another adds.

    Args:
        studies: Each channel's `Study`, or the path of its file, by the channel's name. They must
            agree in currency, and in the period that their budgets are for.
        budget: The most that may be spent on all channels together, in that currency. Left out,
            each channel gets whatever pays.
        limits: The least and the most that a channel may get, as a pair by its name. Either end
            may be None.
        demand: As for `decide`, in place of every study's own.
        ad_price: Likewise.

    Attributes:
        studies: Each channel's `Study`, by name.
        budget: As the argument.
        limits: As the argument. They stay with a study that is given again under another name.
        demand: As the argument.
        ad_price: As the argument.
        split: What `allocate` returns. It follows every change to a study. Read-only.

    Examples:
        >>> import mte_widgets as mte
        >>> social = mte.Study(mte.example("three_cells"), value=60)  # simulated
        >>> video = mte.Study(mte.example("study11"), value=150)
        >>> portfolio = mte.Portfolio({"Social": social, "Video": video}, budget=100_000)
        >>> portfolio.limits = {"Video": (None, 20_000)}
        >>> {name: round(budget) for name, budget in portfolio.split.budgets.items()}
        {'Social': 80000, 'Video': 20000}
        >>> portfolio.close()
    """

    studies = Shared()
    budget = Shared()
    limits = Shared()
    demand = Shared()
    ad_price = Shared()
    split = Shared(read_only=True)

    def __init__(
        self,
        studies: Mapping[str, Any] | Channels,
        budget: float | None = None,
        limits: Limits | None = None,
        demand: float | None = None,
        ad_price: float | None = None,
    ) -> None:
        given = {"budget": budget, "demand": demand, "ad_price": ad_price}
        if not isinstance(studies, Channels):
            studies = Channels(studies=studies, limits={} if limits is None else limits, **given)
        self._state = studies
        # On an instance, ipywidgets calls this name to open the widget's comm.
        self.__dict__["open"] = super().open
        link = StateLink(self._state, self._guard)
        super().__init__(link)
        self._on_close.append(self._state.let_go)
        self._answer, self._chart = Answer(link), TotalChart()
        self._table, self._reasons, self._warnings = text(), text(), text()
        self._total = link.field(
            Slider,
            "Total budget",
            "budget",
            span=(0, 200),
            step=1,
            blank="What pays",
            help=_TOTAL,
            **_AMOUNT,
        )
        self._limits, self._designer = box("stack"), box("stack")
        self._boxes: dict[str, list[NumberBox]] = {}
        downloads = (
            Download("Download report", self._report, primary=True),
            Download("Download table", self._export),
        )
        controls = box(
            "card",
            self._total,
            *ahead_fields(link, blank="Each study's"),
            text(markup.heading("Limits", _LIMITS)),
            self._limits,
            *self._channel_menus(),
            box("row", *downloads),
        )
        self._next_tests = next_tests_foldout(link, self._plan)
        results = box(
            "stack",
            box("card", self._table, text(markup.note(_RETURN)), self._reasons),
            box("card", LiveChart(self._chart)),
            self._next_tests,
            styled(self._warnings, "by-channel"),
        )
        self._answer.results = [results]
        self._show(self._answer.widget, self._designer, box("sidebar", controls, results))
        link.follow(self._draw_limits)
        link.follow(self._draw_split)
        link.follow(self._draw_words, pace=partial(Throttle, delay=0.06))
        link.follow(self._draw_warnings, pace=partial(Debounce, delay=0.25))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the portfolio to a file, with a copy of each study as it is now.

        A study that was given by its path stays tied to that file, and is read from it again.

        Args:
            path: The file, usually `name.mte-portfolio.json`.
        """
        write_atomically(path, self._state.to_json(folder_of(path)))

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Portfolio:
        """Open a saved portfolio.

        A study's file is followed through a rename. If it is gone, the portfolio's own copy is
        used, with a warning that names the file.

        Args:
            path: The portfolio's file.

        Returns:
            The portfolio.
        """
        return cls(Channels.open(path))

    def _channel_menus(self) -> list[w.Widget]:
        state = self._state

        def remove(name: str | None) -> None:
            state.studies = {other: it for other, it in state.studies.items() if other != name}

        def draw() -> None:
            set_visible(menu, len(state.studies) > 1)
            menu.show(None, {None: "Choose one…"} | {name: name for name in state.studies})

        menu = Choice("Leave a channel out", {}, None, remove)
        self._link.follow(draw)
        return [menu]

    def _plan(self, name: str) -> None:
        """Show Design, with that channel's best next test."""
        study = self._state.studies[name]
        take_next_test(study)
        close = Action("Close the design", self._show_design)
        title = box("row spread", text(markup.heading(f"The next test of {name}")), close)
        self._show_design(title, CellDesigner(study))

    def _show_design(self, *parts: w.Widget) -> None:
        old, self._designer.children = self._designer.children, parts
        dispose(old)

    def _set_limit(self, name: str, side: int, amount: float | None) -> None:
        floor, cap = self._state.limits.get(name, (None, None))
        pair = (floor, amount) if side else (amount, cap)
        self._state.limits = self._state.limits | {name: pair}

    def _limit_row(self, name: str) -> w.Widget:
        self._boxes[name] = [
            self._link.track(
                NumberBox(
                    f"{name}: {word}",
                    None,
                    partial(self._set_limit, name, side),
                    blank="None",
                    **_AMOUNT,
                )
            )
            for side, word in enumerate(("floor", "cap"))
        ]
        return box("pair", *self._boxes[name])

    def _draw_limits(self) -> None:
        state, currency = self._state, self._state.currency
        if list(self._boxes) != list(state.studies):
            gone, self._boxes = self._limits.children, {}
            self._limits.children = [self._limit_row(name) for name in state.studies]
            dispose(gone)
        for name, boxes in self._boxes.items():
            for control, amount in zip(boxes, state.limits.get(name, (None, None)), strict=True):
                control.show(amount, currency)
            own = state.studies[name].max_budget
            boxes[1].box.placeholder = "None" if own is None else money(own, currency, 6)
        if allocator := state.allocator_status.result:
            # The slider's stops are rounded, and the first must not fall below the floors.
            unit = 10.0 ** (math.floor(math.log10(allocator.least or 1)) - 2)
            low = math.ceil(allocator.least / unit - 1e-9) * unit
            self._total.set_span(low, allocator.horizon, resting=allocator.most)

    def _draw_split(self) -> None:
        split = self._state.split_status.result
        set_visible(self._answer.results[0], split is not None)
        if split is not None:
            self._chart.show(split)
            header, *rows = table_of(split)
            self._table.value = markup.table(header, rows)

    def _draw_words(self) -> None:
        status = self._state.split_status
        split, error = status.result, on_screen(status.refusal)
        if split is None:
            self._answer.say("", error=error)
            return
        *reasons, basis = readouts.reasons(split)
        badge = "Simulated data" * readouts.is_simulated(split)
        self._answer.say(split.summary(), basis, badge, error)
        self._reasons.value = markup.points(reasons)

    def _draw_warnings(self) -> None:
        split = self._state.split_status.result
        self._warnings.value = _warnings(split) if split else ""

    def _report(self) -> tuple[str, str]:
        from ..report.portfolio import render_split

        self._link.check_entries()
        return "portfolio.report.html", render_split(self._state.split, self._state.studies)

    def _export(self) -> tuple[str, bytes]:
        self._link.check_entries()
        return "portfolio.xlsx", io.export_bytes(self._state.split, "xlsx")


def _warnings(split: Split) -> str:
    together = markup.warnings(joint_warnings(readouts.allocator_behind(split).decisions))
    return together + "".join(
        markup.heading(name) + markup.warnings(found)
        for name, found in readouts.own_warnings(split).items()
        if found
    )
