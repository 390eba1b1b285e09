"""HTML for headlines, notes, warnings, tables and help. Every text that goes in is escaped."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

from ..core.errors import Diagnostic
from ..core.remedies import Wording
from ..core.text import as_notebook_html as escape
from .wording import SCREEN

Tile = tuple[str, str, str, str]

TERMS = {
    "audience": "Everyone whom the campaign could target.",
    "reach": "The share of the audience that sees at least one ad.",
    "frequency": "The average number of ads that each person reached sees.",
    "cell": "A part of the audience that runs its own lift test, with its own budget.",
    "holdout": "People picked at random to see no ads. They show what happens without them.",
    "test share": "The share of a cell that may be shown ads. The rest is its holdout.",
    "effect": "The marginal treatment effect (MTE): the extra conversions from showing ads to "
    "the next person reached. The easiest people to reach come first.",
    "att": "ATT: the average effect on the people whom the test reached. An ordinary lift test "
    "reports this.",
    "ate": "ATE: the average effect if the ads reached the whole audience.",
    "interval": "The interval is where the true figure probably lies, given the data and the "
    "method's assumptions.",
    "value": "The profit that one more conversion brings you, before the cost of ads.",
    "profit": "The value of the conversions that the ads cause, less the budget.",
    "cost curve": "The budget that it takes to reach each share of the audience.",
    "today's budget": "What you spend now on this audience, over the budget's period. Left empty, "
    "it is the test's spend, scaled from the test's people to the audience.",
    "baseline": "The conversion rate without ads, over the days in a campaign.",
    "bounds": "The lowest and highest figures that fit the groups' rates, with no assumption "
    "about the curves but those that you pick.",
}


def tip(help: str) -> str:
    """A question mark that shows `help`, or the entry in TERMS of that name, on hover or focus."""
    if not help:
        return ""
    text = TERMS.get(help, help)
    return (
        f'<span class="mte-tip" tabindex="0" role="note" aria-label="{html.escape(text)}">?'
        f'<span class="mte-tip-text" aria-hidden="true">{escape(text)}</span></span>'
    )


def heading(text: str, help: str = "") -> str:
    """A section's title."""
    return (
        f'<div class="mte-heading"><span role="heading" aria-level="3">{escape(text)}</span>'
        f"{tip(help)}</div>"
    )


def note(text: str) -> str:
    """A sentence in a quiet colour."""
    return f'<p class="mte-note">{escape(text)}</p>' if text else ""


def sentence(text: str) -> str:
    """A sentence that states a finding."""
    return f'<p class="mte-sentence">{escape(text)}</p>' if text else ""


def points(sentences: Iterable[str]) -> str:
    """A list of findings."""
    items = "".join(f"<li>{escape(it)}</li>" for it in sentences)
    return f'<ul class="mte-points">{items}</ul>' if items else ""


def problem(text: str) -> str:
    """A refusal, which screen readers announce."""
    return f'<p class="mte-problem" role="alert">{escape(text)}</p>' if text else ""


def headline(answer: str, detail: str = "", badges: Iterable[str] = (), error: str = "") -> str:
    """A screen's answer in one sentence, with a quieter line and badges such as "Simulated"."""
    marks = "".join(f'<span class="mte-badge">{escape(badge)}</span>' for badge in badges if badge)
    below = f'<p class="mte-note">{marks}{escape(detail)}</p>' if detail or marks else ""
    top = f'<p class="mte-answer">{escape(answer)}</p>'
    return f'<div class="mte-headline">{top}{below}{problem(error)}</div>'


def warnings(found: Iterable[Diagnostic], wording: Wording = SCREEN) -> str:
    """Each warning's problem, then its remedy. A long list folds after its second."""
    items = [
        f'<li data-code="{html.escape(warning.code)}">{escape(warning.problem)} '
        f"<span>{escape(warning.advice(wording))}</span></li>"
        for warning in dict.fromkeys(found)
    ]

    def listed(some: list[str]) -> str:
        return f'<ul class="mte-warnings" aria-label="Warnings">{"".join(some)}</ul>' * bool(some)

    if len(items) <= 3:
        return listed(items)
    more = f"<summary>{len(items) - 2} more warnings</summary>{listed(items[2:])}"
    return f'{listed(items[:2])}<details class="mte-more">{more}</details>'


def figures(items: Iterable[Tile]) -> str:
    """Tiles, each from (label, figure, small print, help)."""
    tiles = "".join(
        f'<div class="mte-figure"><span>{escape(label)}{tip(help)}</span>'
        f"<b>{escape(figure)}</b><small>{escape(detail)}</small></div>"
        for label, figure, detail, help in items
    )
    return f'<div class="mte-figures">{tiles}</div>'


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, prose: bool = False) -> str:
    """A table whose first column names each row. Figures align right; `prose` aligns left.

    Where many columns have no room, each row becomes a list, labelled from its cells' attributes.
    """
    top = "".join(
        f'<th scope="col">{escape(name)}</th>' if name else "<td></td>" for name in header
    )
    openings = [f'<td data-label="{html.escape(name)}">' for name in header[1:]]
    body = "".join(
        f'<tr><th scope="row">{escape(first)}</th>'
        + "".join(f"{td}{escape(item)}</td>" for td, item in zip(openings, rest, strict=True))
        + "</tr>"
        for first, *rest in rows
    )
    kinds = "mte-table" + " mte-prose" * prose + " mte-many" * (len(header) > 3)
    return (
        f'<div class="{kinds}" tabindex="0"><table>'
        f"<thead><tr>{top}</tr></thead><tbody>{body}</tbody></table></div>"
    )
