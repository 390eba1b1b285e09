"""A portfolio's file: its settings, and for each channel a study's path with a copy of it."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

from ...core.errors import MteError
from .document import plain
from .file_kind import FileKind

SETTINGS = ("budget", "demand", "ad_price")


def _object(**properties: Any) -> dict[str, Any]:
    closed = {"type": "object", "required": [*properties], "additionalProperties": False}
    return closed | {"properties": properties}


_AMOUNT, _TEXT = {"type": ["number", "null"]}, {"type": ["string", "null"]}
_CHANNEL = _object(
    name=_TEXT, file=_TEXT, floor=_AMOUNT, cap=_AMOUNT, study={"type": ["object", "null"]}
)
PORTFOLIO_FILE = FileKind(
    "portfolio",
    _object(
        kind={"const": "mte-widgets portfolio"},
        format={"const": 1},
        **dict.fromkeys(SETTINGS, _AMOUNT),
        channels={"type": "array", "items": _CHANNEL, "minItems": 1},
    ),
    ".mte-portfolio.json",
    "The file is not a saved portfolio.",
)


class Entry(NamedTuple):
    """One channel. Without a `name`, it goes by its study's title. `study` is that study's text."""

    name: str | None
    file: str | None
    floor: float | None
    cap: float | None
    study: str | None


def encode(settings: dict[str, Any], entries: list[Entry]) -> str:
    """The file's text."""
    channels = [
        it._asdict()
        | {"floor": plain(it.floor), "cap": plain(it.cap), "study": json.loads(it.study or "null")}
        for it in entries
    ]
    own = {name: plain(settings[name]) for name in SETTINGS}
    return PORTFOLIO_FILE.write(own | {"channels": channels})


def decode(text: str | bytes) -> tuple[dict[str, Any], list[Entry]]:
    """The settings and the channels in a file's text."""
    document = PORTFOLIO_FILE.parse(text)
    with PORTFOLIO_FILE.damage():
        PORTFOLIO_FILE.validate(document)
        for i, it in enumerate(document["channels"]):
            if it["file"] is None and it["study"] is None:
                raise MteError(f"At channels[{i}]: it has neither a file nor a study.")
    entries = [
        Entry(**it | {"study": it["study"] and json.dumps(it["study"])})
        for it in document["channels"]
    ]
    return {name: document[name] for name in SETTINGS}, entries
