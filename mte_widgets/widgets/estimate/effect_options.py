"""The Estimate tab's fold-outs: other methods, beliefs, bounds and simulated results."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from ...core.errors import MteError
from ...core.estimators import METHODS
from ...core.fit import Fit
from ...core.text import percent
from ...core.units import PERCENT
from ...simulation import DELIVERED_TRUTHS, TRUTHS, named_truth
from .. import markup
from ..base import box, set_visible, text
from ..charts.chart import Chart
from ..controls import Action, Check, Choice, Foldout
from ..link import Link
from ..shared.campaign import lift_fields
from ..wording import on_screen
from .earlier_results import EarlierResults
from .effect_views import RANKS

_SMOOTHNESS = {
    None: "Let the data decide",
    "smooth": "Changes gently",
    "wiggly": "May turn sharply",
}
_TRENDS = {
    None: "No assumption",
    "decreasing": "Falls with reach",
    "increasing": "Rises with reach",
}
_SHAPES = {"mte": "Effect of ads", "m0": "Conversion without ads", "m1": "Conversion with ads"}
_DEGREES = {None: "Any shape", 1: "Straight lines"} | {
    degree: f"Polynomials of degree {degree}" for degree in range(2, 10)
}


def overlays_foldout(link: Link) -> Foldout:
    """A tick box for each method that can be drawn over the estimate."""
    study, refusals = link.study, text()

    def toggle(method: str, ticked: bool) -> None:
        others = [name for name in study.overlays if name != method]
        study.overlays = [*others, method] if ticked else others

    def draw() -> None:
        for method, tick in ticks.items():
            tick.show(method in study.overlays)
        fits = study.overlay_fits_status.result or {}
        refusals.value = "".join(
            markup.problem(f"{METHODS[method]}: {on_screen(fit)}")
            for method, fit in fits.items()
            if isinstance(fit, MteError)
        )

    ticks = {name: Check(label, False, partial(toggle, name)) for name, label in METHODS.items()}
    link.follow("overlays overlay_fits_status", draw)
    return Foldout("Compare methods", box("stack tight", *ticks.values()), refusals)


class BeliefsFoldout(Foldout):
    """What was believed before the test, and how much of the answer still rests on that."""

    def __init__(self, link: Link, shown_fit: Callable[[], Fit | None]) -> None:
        self._shown_fit = shown_fit
        fields = box(
            "fields",
            *lift_fields(link, "beliefs"),
            link.belief(Choice, "The effect's curve", "beliefs", "smoothness", options=_SMOOTHNESS),
            link.belief(Check, "The effect falls with reach", "beliefs", "falling"),
        )
        self._note = text()
        self._chart = Chart(
            "How much is assumption",
            ("Reach", PERCENT),
            ("Left to the prior", PERCENT),
            height=170,
            help="At 0% the data settle the effect. At 100% it rests wholly on prior beliefs.",
        )
        self._share = self._chart.line("Share left to the prior", "pink")
        super().__init__("Your beliefs", fields, self._note, self._chart, draw=self._draw_share)

    def _draw_share(self) -> None:
        fit = self._shown_fit()
        set_visible(self._chart, fit is not None and fit.method == "smooth" and fit.data.has_reach)
        if fit is None or fit.method != "smooth":
            self._note.value = markup.note("Only the smooth method uses these beliefs.")
            return
        if not fit.data.has_reach:
            self._note.value = ""
            return
        self._share.plot(RANKS, fit.prior_share)
        self._chart.draw(x=(0, 1), y=(0, 1))
        tested = fit.prior_share(list(fit.data.tested_reach)).max()
        self._note.value = markup.note(
            f"At the ends of the tested reach, up to {percent(tested)} of the answer is left to "
            "the prior: it comes from assumptions, not from your results."
        )


def bounds_foldout(link: Link, *parts: w.Widget) -> Foldout:
    """Whether bounds are drawn, and what they assume. `parts` go underneath."""
    study = link.study

    def assume(name: str, value: Any) -> None:
        study.assumptions = (study.assumptions or {}) | {name: value}

    def draw() -> None:
        assumed = study.assumptions or {}
        wanted.show(study.assumptions is not None)
        for name, menu in menus.items():
            menu.show(assumed.get(name))
        harmless.show(assumed.get("nonnegative", False))
        noisy.show("level" in assumed)
        set_visible(details, study.assumptions is not None)

    wanted = Check(
        "Draw what the data alone allow",
        False,
        lambda ticked: setattr(study, "assumptions", {"level": study.level} if ticked else None),
        help="bounds",
    )
    menus = {n: Choice(label, _TRENDS, None, partial(assume, n)) for n, label in _SHAPES.items()}
    menus["degree"] = Choice("Curves", _DEGREES, None, partial(assume, "degree"))
    harmless = Check("Ads never do harm", False, partial(assume, "nonnegative"))
    noisy = Check(
        "Allow for sampling noise", False, lambda on: assume("level", study.level if on else None)
    )
    ticks = box("stack tight", harmless, noisy)
    details = box("stack", box("fields", *menus.values()), ticks, *parts)
    link.follow("assumptions", draw)
    return Foldout("Bounds", wanted, details)


def simulate_foldout(link: Link, earlier: EarlierResults) -> Foldout:
    """Replaces the results with a simulated run of the design."""
    study, runs = link.study, 0

    def run() -> None:
        nonlocal runs
        with earlier.replacing():
            study.simulate(named_truth(world.value, study.baseline), study.seed + runs)
            cost = None if world.value in DELIVERED_TRUTHS else study.cost
            study.update(decision_cost=cost, decision_audience=study.audience)
        runs += 1

    world = Choice(
        "Suppose the true effect is", {**TRUTHS, **DELIVERED_TRUTHS}, "fading", lambda _: None
    )
    about = (
        "Rehearse before you spend: each click draws new, simulated results for your design. "
        "Real results are set aside, under the upload button."
    )
    action = box("row", Action("Simulate the current design", run, primary=True))
    return Foldout("Simulate the design", text(markup.note(about)), world, action)
