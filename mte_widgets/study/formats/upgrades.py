"""Brings a saved study from a released format to the present one.

A key that a format added takes the `default` that the schema gives it. Any other change needs a
step here. The result is checked against the present schema, so an upgrade passes over whatever is
missing or of the wrong kind, and that check names the place.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

Document = dict[str, Any]

# Format 1 had only the label to say where its results came from. These are its words.
_EXAMPLES_IN_1 = {
    "Three cells (simulated). ": "three_cells",
    "Criteo uplift data (one cell). ": "criteo",
    "Facebook Study 4 (one cell). ": "study4",
    "Cash incentives in Malawi (two districts). ": "thornton",
}


def _from_1(document: Document) -> None:
    estimate = document.get("estimate")
    if not isinstance(estimate, dict):
        return
    source, data = str(estimate.get("source")), estimate.get("data")
    name = next((it for start, it in _EXAMPLES_IN_1.items() if source.startswith(start)), "")
    simulated = source.startswith("Simulated from the design")
    kind = "example" if name else "simulation" if simulated else "own"
    estimate.setdefault(
        "origin", {"kind": kind, "name": name, "edited": source.endswith(" (edited)")}
    )
    if isinstance(data, dict) and isinstance(data.get("cautions"), list):
        data["cautions"] = [
            {"code": "reading", "problem": text, "remedy": ""} for text in data["cautions"]
        ]


# Each step under the format that it starts from.
_STEPS: dict[int, Callable[[Document], None]] = {1: _from_1}


def upgrade(document: Document, schema: Document) -> None:
    """Bring `document` to the schema's format, in place."""
    for old in range(int(document["format"]), schema["properties"]["format"]["const"]):
        if old in _STEPS:
            _STEPS[old](document)
        document["format"] = old + 1
        _add_keys(document, schema, old + 1, schema["$defs"])


def _add_keys(node: Any, schema: Document, since: int, defined: Document) -> None:
    """Give `node`, and all within it, the keys that are saved since one format."""
    schema = schema.get("else", schema) if schema.get("if") == {"type": "null"} else schema
    schema = defined[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    if isinstance(node, list):
        for item in node:
            _add_keys(item, schema.get("items", {}), since, defined)
    elif isinstance(node, dict):
        for key, part in schema.get("properties", {}).items():
            if part.get("since") == since:
                node.setdefault(key, copy.deepcopy(part["default"]))
            _add_keys(node.get(key), part, since, defined)
