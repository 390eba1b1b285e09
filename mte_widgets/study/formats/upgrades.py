"""The steps that bring a saved study from each released format to the next.

A step only reshapes JSON. The result is checked against the present schema, so a step passes over
whatever is missing or of the wrong kind, and that check names the place.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

Document = dict[str, Any]


def _objects(node: Any, *path: str) -> Iterator[Document]:
    """The objects at `path`, through every item of any list on the way."""
    for item in node if isinstance(node, list) else [node]:
        if isinstance(item, dict):
            yield from _objects(item.get(path[0]), *path[1:]) if path else [item]


def _add(document: Document, path: str, **defaults: Any) -> None:
    """Give each object at the dotted `path` new keys, with the values that keep its meaning."""
    for item in _objects(document, *filter(None, path.split("."))):
        item |= defaults | item


def _from_1(document: Document) -> None:
    # Format 1 did not say whether its currency came from the data.
    _add(document, "estimate.data", currency="")
    _add(document, "estimate.data.arms", impressions=None, ghost=None)
    for data in _objects(document, "estimate", "data"):
        if isinstance(data.get("cautions"), list):
            data["cautions"] = [
                {"code": "reading", "problem": text, "remedy": ""} for text in data["cautions"]
            ]


# Each step under the format that it starts from.
_STEPS: dict[int, Callable[[Document], None]] = {1: _from_1}
FORMAT = max(_STEPS) + 1


def upgrade(document: Document) -> None:
    """Bring `document` to the present format, in place."""
    while type(document.get("format")) is int and document["format"] in _STEPS:
        _STEPS[document["format"]](document)
        document["format"] += 1
