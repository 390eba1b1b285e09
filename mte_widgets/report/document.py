"""The report: one HTML file that needs no network."""

from __future__ import annotations

import base64
import os
from datetime import date
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .. import __version__
from ..core import readouts
from ..core.bounds import ProfitBounds
from ..core.errors import MteError, check_type
from ..core.remedies import NEUTRAL
from ..core.text import money, percent
from ..io.files import write_atomically
from ..study import Study
from . import wording
from .figures import figures
from .picture import svg

_TEMPLATES = Environment(
    loader=PackageLoader(__package__, "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# A longer listing would bury the report when printed; the attached study holds the same.
_MAX_CODE_LINES = 120


def render_report(study: Study) -> str:
    """The report's HTML. It is refused while the study's present settings give no decision."""
    check_type("study", study, Study, "a Study, as in Study(data, value=60)")
    decision, fit, currency = study.decision, study.fit, study.currency
    choices, choice_notes = wording.choices(study)
    bounds = _bounds(study)
    warnings = [*study.warnings, *(bounds.warnings if bounds else ())]
    context: dict[str, Any] = {
        "title": study.title.strip() or "Budget recommendation",
        "date": date.today().isoformat(),
        "source": study.source,
        "simulated": study.data.simulated,
        "answer": decision.summary(currency),
        "risks": list(wording.risks(study)),
        "choices": choices,
        "choice_notes": choice_notes,
        "segments": wording.segments(decision, currency),
        "plots": {name: Markup(svg(figure)) for name, figure in figures(study, bounds).items()},
        "one": money(1, currency),
        "by_money": readouts.by_money(decision),
        "has_reach": study.data.has_reach,
        "repeats": readouts.repeats_note(fit),
        "plot_notes": _plot_notes(study),
        "level": percent(study.level),
        "effects": wording.effects(fit, study.level),
        "warnings": [
            {"problem": it.problem, "remedy": it.advice(NEUTRAL)} for it in dict.fromkeys(warnings)
        ],
        "data": wording.data(study.data, currency),
        "assumptions": list(wording.assumptions(study)),
    }
    return _TEMPLATES.get_template("report.html").render(context | _reproduction(study))


def write_report(study: Study, path: str | os.PathLike[str]) -> None:
    """Write the study's report to `path`, as one HTML file that needs no network."""
    write_atomically(path, render_report(study))


def _bounds(study: Study) -> ProfitBounds | None:
    try:
        return study.profit_bounds
    except MteError:
        return None


def _plot_notes(study: Study) -> list[str]:
    """Why something that the study asks for is not drawn."""
    notes = [
        f"The {method} method is not drawn: {outcome.worded(NEUTRAL)}"
        for method, outcome in study.overlay_fits.items()
        if isinstance(outcome, MteError)
    ]
    if refusal := study.profit_bounds_status.refusal:
        notes.append(f"The bounds are not drawn: {refusal.worded(NEUTRAL)}")
    return notes


def _reproduction(study: Study) -> dict[str, Any]:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy"))
    found = {"versions": f"mte-widgets {__version__} ({libraries})", "seed": study.seed}
    try:
        code, saved = study.to_code(), study.to_json()
    except MteError as refusal:
        return found | {"code": "", "saved": "", "unsaved": refusal.worded(NEUTRAL)}
    return found | {
        "code": code if code.count("\n") <= _MAX_CODE_LINES else "",
        "saved": base64.b64encode(saved.encode()).decode(),
    }
