"""The report: one HTML file that needs no network."""

from __future__ import annotations

import base64
import os
from typing import Any

from markupsafe import Markup

from ..core.bounds import ProfitBounds
from ..core.channels import Split
from ..core.decision.decision import solution_of
from ..core.errors import Diagnostic, MteError, check_type
from ..core.readouts import briefing, regions
from ..core.readouts import figures as readouts
from ..core.remedies import NEUTRAL
from ..core.text import money, percent
from ..io.files import write_atomically
from ..study import Study
from ..study.campaign import awaits_results
from ..study.cautions import in_order
from . import wording
from .assumptions import assumptions
from .figures import figures
from .pages import page
from .picture import svg
from .plan import plan_context
from .portfolio import render_split

# A longer listing would bury the report when printed; the attached study holds the same.
_MAX_CODE_LINES, _MAX_CODE_LINE = 120, 1000


def render_report(study: Study) -> str:
    """The report's HTML: the verdict or, before there are results, the test plan.

    It is refused while the study's present settings give no decision, or no plan.
    """
    check_type("study", study, Study, "a Study, as in Study(data, value=60)")
    if awaits_results(study):
        return render_plan(study)
    context, warnings = _results(study)
    context["title"] = study.title.strip() or "Budget recommendation"
    return page("results.html", context | _reproduction(study), warnings)


def render_plan(study: Study) -> str:
    """The test plan's HTML."""
    context, warnings = plan_context(study)
    context |= {"title": study.title.strip() or "Test plan", "is_first": awaits_results(study)}
    return page("plan.html", context | _reproduction(study), warnings)


def _results(study: Study) -> tuple[dict[str, Any], list[Diagnostic]]:
    decision, fit, currency = study.decision, study.fit, study.currency
    choices, choice_notes = wording.choices(study)
    bounds = _bounds(study)
    context: dict[str, Any] = {
        "source": study.source,
        "simulated": study.data.simulated,
        "answer": decision.summary(),
        "basis": briefing.basis(decision),
        "reasons": solution_of(decision).reasons(with_test=True),
        "budgets": wording.table(briefing.side_by_side(decision)),
        "payoff": wording.payoff(decision),
        "evidence": wording.evidence(decision),
        "regions": _regions(study),
        "risks": list(wording.risks(study)),
        "choices": choices,
        "choice_notes": choice_notes,
        "segments": wording.segments(decision, currency),
        "split_title": briefing.split_title(decision),
        "split_note": briefing.split_note(decision),
        "plots": {name: Markup(svg(figure)) for name, figure in figures(study, bounds).items()},
        "one": money(1, currency),
        "by_money": readouts.by_money(decision),
        "has_people": study.data.has_people,
        "has_views": bool(solution_of(decision).views.each),
        "has_reach": study.data.has_reach,
        "repeats": readouts.repeats_note(fit),
        "plot_notes": _plot_notes(study),
        "level": percent(study.level),
        "effects": wording.effects(fit, study.level, currency),
        "data": wording.data(study.data, currency),
        "history": wording.history(study),
        "assumptions": list(assumptions(study)),
    }
    return context, [*in_order(study, decision), *(bounds.warnings if bounds else ())]


def write_report(study: Study | Split, path: str | os.PathLike[str]) -> None:
    """Write a report as one HTML file, which needs no network and no Python to open.

    Args:
        study: A `Study`, or the result of `allocate`.
        path: The file to write. If writing fails, an older file there is left as it was.

    Examples:
        >>> mte.write_report(mte.Study(mte.example("three_cells"), value=60), "report.html")
    """
    write_atomically(
        path, render_split(study) if isinstance(study, Split) else render_report(study)
    )


def _regions(study: Study) -> dict[str, Any] | None:
    if (record := study.data.regions) is None:
        return None
    checks = [regions.checks_of(course) for course in record.cells]
    return {"title": regions.TITLE, "checks": checks, "members": regions.members(study.data)[1:]}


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
    found = {"seed": study.seed}
    try:
        code, saved = study.to_code(), study.to_json()
    except MteError as refusal:
        return found | {"code": "", "saved": "", "unsaved": refusal.worded(NEUTRAL)}
    lines = code.splitlines()
    is_short = len(lines) <= _MAX_CODE_LINES and max(map(len, lines)) <= _MAX_CODE_LINE
    return found | {
        "code": code * is_short,
        "saved": base64.b64encode(saved.encode()).decode(),
    }
