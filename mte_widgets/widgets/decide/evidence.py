"""How much of the decision is the test's."""

from __future__ import annotations

from ...core.decision.evidence import TITLE
from ...core.readouts import briefing
from .. import markup
from ..base import text
from ..controls import Foldout
from ..link import Link


def evidence_foldout(link: Link) -> Foldout:
    """Measured beside fitted, and the answer under other assumptions."""
    content = text()

    def draw() -> None:
        if (decision := link.study.decision_status.result) is None:
            content.value = ""
            return
        found = decision.evidence
        content.value = markup.sentence(found.summary()) + "".join(
            markup.table(header, rows) + markup.note(note)
            for (header, *rows), note in briefing.evidence_tables(found)
        )

    return link.draw_when_open(Foldout(TITLE, content), draw)
