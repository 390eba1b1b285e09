"""The report of one budget across channels."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

from markupsafe import Markup

from ..charts.portfolio import TotalChart
from ..core.channels import Split, next_tests, readouts
from ..core.diagnostics.contributions import in_a_sentence
from ..core.errors import MteError
from ..core.readouts import briefing
from ..core.text import money, table_of
from ..study import Study
from .pages import page
from .picture import figure_of, svg
from .wording import table


def render_split(split: Split, studies: Mapping[str, Study] | None = None) -> str:
    """The report's HTML, with any `studies` behind the split attached."""
    chart, attached = TotalChart(), []
    chart.show(split)
    for name, study in (studies or {}).items():
        with suppress(MteError):  # one with a cost curve of its own kind cannot be saved
            attached.append((name, base64.b64encode(study.to_json().encode()).decode()))
    *reasons, basis = readouts.reasons(split)
    allocator = readouts.allocator_behind(split)
    tests = next_tests.ranked(allocator.solutions)
    context = {
        "title": "Budget across channels",
        "simulated": readouts.is_simulated(split),
        "answer": split.summary(),
        "basis": basis,
        "reasons": reasons,
        "budgets": table(table_of(split)),
        "next": next_tests,
        "next_advice": next_tests.advice(tests, allocator.currency),
        "next_tests": table(next_tests.rows(tests, allocator.currency)),
        "plot": Markup(svg(figure_of([chart], [""]))),
        "assumptions": list(_assumptions(split)),
        "attached": attached,
    }
    return page("portfolio.html", context, split.warnings)


def _assumptions(split: Split) -> Iterator[tuple[str, str]]:
    allocator = readouts.allocator_behind(split)

    def amount(number: float) -> str:
        return money(number, allocator.currency, 9)

    ceiling = split.max_budget
    yield "Total", "Whatever pays." if ceiling is None else f"At most {amount(ceiling)}."
    for name, decision in allocator.decisions.items():
        channel = allocator.channels[name]
        said = [
            briefing.basis(decision, allocator.currency),
            f"Its floor is {amount(channel.floor)}." * bool(channel.floor),
            f"Its cap is {amount(channel.cap)}." * math.isfinite(channel.cap),
            in_a_sentence(decision.fit),
        ]
        yield name, " ".join(filter(None, said))
    yield (
        "The intervals",
        "They allow for chance in each channel's tests, taken as independent, and not for error "
        "in a value per conversion.",
    )
