"""The Estimate tab's fold-outs: other methods, beliefs and simulated results."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ...charts.chart import Chart
from ...charts.effect import RANKS
from ...charts.units import PERCENT
from ...core.errors import MteError
from ...core.estimators.methods import ESTIMATORS, METHODS
from ...core.fit.fit import Fit
from ...core.text import percent
from ...simulation import DELIVERED_TRUTHS, TRUTHS, named_truth
from ...study import arrival, results
from .. import markup
from ..base import box, set_visible, text
from ..charts.chart import LiveChart
from ..controls import Action, Check, Choice, Foldout
from ..link import Link
from ..shared.campaign import lift_fields
from ..wording import on_screen

_SMOOTHNESS = {
    None: "Let the data decide",
    "smooth": "Changes gently",
    "wiggly": "May turn sharply",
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
    link.follow(draw)
    return Foldout("Compare methods", box("stack tight", *ticks.values()), refusals)


class BeliefsFoldout(Foldout):
    """What was believed before the test, and how much of the answer still rests on that."""

    def __init__(self, link: Link, shown_fit: Callable[[], Fit | None]) -> None:
        self._shown_fit = shown_fit
        fields = box(
            "fields",
            *lift_fields(link, "beliefs"),
            link.belief(Choice, "The effect's curve", "beliefs", "smoothness", options=_SMOOTHNESS),
            link.belief(Check, "Returns can only diminish", "beliefs", "falling"),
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
        self._live = LiveChart(self._chart)
        super().__init__("Your beliefs", fields, self._note, self._live)
        link.draw_when_open(self, self._draw_share)

    def _draw_share(self) -> None:
        fit = self._shown_fit()
        uses_them = fit is not None and ESTIMATORS[fit.method].has_prior
        set_visible(self._live, fit is not None and uses_them and fit.data.has_reach)
        if fit is None or not uses_them:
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


def simulate_foldout(link: Link) -> Foldout:
    """Replaces the results with a simulated run of the design."""
    study, runs = link.study, 0

    def run() -> None:
        nonlocal runs
        new = results.from_simulation(
            study, named_truth(world.value, study.baseline), study.seed + runs
        )
        cost = None if world.value in DELIVERED_TRUTHS else study.cost
        pricing = {"decision_cost": cost, "decision_audience": study.audience}
        arrival.show(study, link.history, new | pricing)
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
