"""Two changes to each page of the built site. mkdocs.yml names this file under `hooks`."""

from __future__ import annotations

import html
import re
from typing import Any

from latex2mathml.converter import convert

_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_CODE = re.compile(r"<code>(.*?)</code>", re.DOTALL)
_PROMPTED = re.compile(r'^<span class="gp">.*?</span>((?:.*\\</span>\n)*.*)', re.MULTILINE)
# Left to itself, Chromium on Linux may take a font with no rules for subscripts or large brackets.
_MATH_STYLE = (
    "font-family: 'Latin Modern Math', 'STIX Two Math', 'Cambria Math', 'Noto Sans Math', "
    "'DejaVu Math TeX Gyre', math; padding-block: 0.3em"
)


def on_page_content(page_html: str, **_: Any) -> str:
    """MkDocs calls this with each page's HTML."""
    return _CODE.sub(_copy_only_input, _MATH.sub(_as_mathml, page_html))


def _as_mathml(found: re.Match[str]) -> str:
    """Browsers draw MathML by themselves, so the site needs no script and no network."""
    tag, latex = found[1], html.unescape(found[2])
    mathml = convert(latex, display="block" if tag == "div" else "inline")
    if unknown := re.search(r"\\[a-zA-Z]+", mathml):
        raise ValueError(f"latex2mathml does not know {unknown[0]}, in: {latex}")
    mathml = mathml.replace("<math ", f'<math style="{_MATH_STYLE}" ', 1)
    return f'<{tag} class="arithmatex">{mathml}</{tag}>'


def _copy_only_input(found: re.Match[str]) -> str:
    """The theme's copy button takes `data-copy`, if there is one, in place of the block's text."""
    typed = "\n".join(_PROMPTED.findall(found[1]))
    if not typed:
        return found[0]
    plain = html.unescape(re.sub(r"<[^>]+>", "", typed))
    return f'<code data-copy="{html.escape(plain)}">{found[1]}</code>'
