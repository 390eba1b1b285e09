"""What every kind of report shares: its templates, its date and its warnings."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .. import __version__
from ..core.errors import Diagnostic
from ..core.remedies import NEUTRAL
from ..core.text import as_html

_TEMPLATES = Environment(
    loader=PackageLoader(__package__, "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["unbroken"] = lambda text: Markup(as_html(text))
# The first page has room for a second warning if the two are no longer than this.
_MAX_PRESSING = 300


def page(template: str, context: dict[str, Any], found: Iterable[Diagnostic]) -> str:
    """A template's HTML. `found` are its warnings, the most pressing first."""
    warnings = list(dict.fromkeys(found))
    pressing = [it.problem for it in warnings[:2]]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy"))
    return _TEMPLATES.get_template(template).render(
        context,
        date=date.today().isoformat(),
        versions=f"mte-widgets {__version__} ({libraries})",
        warnings=[{"problem": it.problem, "remedy": it.advice(NEUTRAL)} for it in warnings],
        pressing=" ".join(pressing[: 1 + (len("".join(pressing)) <= _MAX_PRESSING)]),
    )
