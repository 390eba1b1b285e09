"""The tables to take away from a decision."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np

from ... import io
from ...core.decision.decision import Decision
from ...core.errors import Diagnostic, MteError
from ...io.write.mix_models import MIX_MODELS, PERIODS, mix_table, mix_warnings
from .. import markup
from ..base import box, set_visible, text
from ..controls import Choice, Foldout, TextBox
from ..controls.transfer import Download
from ..link import Link
from ..wording import MIX_LABELS

File = Callable[[str, Callable[[], Any]], tuple[str, bytes]]

_MIX = (
    "The table that calibrates a marketing mix model with this test. It is for the audience and "
    "the test's dates on this tab, in money and in the outcome's own unit."
)


def exports_foldout(link: Link) -> Foldout:
    """Downloads of the decision and its curves, for a spreadsheet."""
    study = link.study

    def sweep(points: int, multiples: list[float]) -> Any:
        decision = study.decision
        values = decision.value * np.array(multiples)
        return io.sweep(decision, decision.curve(points).budget, values)

    def payoff() -> Any:
        if (found := study.decision.payoff) is None:
            raise MteError("These results have no holdout, so they do not show what ads added.")
        return found

    def file(name: str, result: Callable[[], Any]) -> tuple[str, bytes]:
        link.check_entries()
        return f"{name}.{kind.value}", io.export_bytes(result(), kind.value)

    results: dict[str, Callable[[], Any]] = {
        "Decision": lambda: study.decision,
        "Lift by cell": payoff,
        "Evidence": lambda: study.decision.evidence,
        "Profit curve": partial(sweep, 61, [1]),
        "Effect curve": lambda: study.fit,
        "Budget and value sweep": partial(sweep, 16, [0.5, 0.75, 1, 1.5, 2]),
    }
    kind = Choice("File type", {"xlsx": "Excel", "csv": "CSV"}, "xlsx", lambda _: None)
    buttons = [
        Download(label, partial(file, label.lower().replace(" ", "-"), result))
        for label, result in results.items()
    ]
    warnings = text()

    def draw() -> None:
        decision, model = study.decision_status.result, MIX_MODELS.get(link.viewed("mix_model"))
        found = mix_warnings(decision) if decision else []
        with suppress(MteError):  # the button says what is missing
            found += _mix_table(link, decision, "channel")[1] if decision else []
        warnings.value = markup.note(model.needs if model else "") + markup.warnings(found)

    parts = box("fields", kind), box("row", *buttons), *_mix_model(link, file), warnings
    return link.draw_when_open(Foldout("Export tables", *parts), draw)


def _mix_table(link: Link, decision: Decision, channel: str) -> tuple[Any, list[Diagnostic]]:
    model, period, metric = (
        link.viewed(f"mix_{it}").strip() for it in ("model", "period", "metric")
    )
    return mix_table(decision, model, channel.strip(), None, None, period, metric)


def _mix_model(link: Link, file: File) -> list[w.Widget]:
    study, viewed = link.study, link.viewed
    titles = {name: model.title for name, model in MIX_MODELS.items()}
    periods = {name: f"A {name}" for name in PERIODS}
    options = {
        "period": link.option(Choice, MIX_LABELS["period"], "mix_period", options=periods),
        "metric": link.option(
            TextBox, "Outcome's name there", "mix_metric", placeholder="Such as orders"
        ),
    }

    def draw() -> None:
        model = MIX_MODELS.get(viewed("mix_model"))
        for name, control in options.items():
            set_visible(control, model is not None and name in model.options)

    def download() -> tuple[str, bytes]:
        name = f"{viewed('mix_model')}-calibration" + "-simulated" * study.data.simulated
        return file(name, lambda: _mix_table(link, study.decision, viewed("mix_channel"))[0])

    link.follow(draw)
    fields = box(
        "fields",
        link.option(Choice, "Mix model", "mix_model", options=titles),
        link.option(TextBox, MIX_LABELS["channel"], "mix_channel", placeholder="Such as meta"),
        *options.values(),
    )
    heading = text(markup.heading("For a mix model", _MIX))
    return [heading, fields, box("row", Download("Mix model table", download))]
