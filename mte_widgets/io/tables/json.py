"""The tables in a JSON document."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, zip_longest
from typing import Any

from ...core.errors import MteError
from .grid import Grid, entry
from .limits import MAX_JSON_DEPTH, MAX_TABLES, check_shape
from .notes import quoted

_START = re.compile(r'\s*(\{\s*(["\'}/]|$)|\[\s*([\[{\]"/]|$))')
_UNESCAPED = re.compile(r'(?<!\\)"(\{\s*"[^"{}]*"\s*:[^{}]*\})"')
_NEXT = re.compile(r"\S")


def is_json(text: str) -> bool:
    """Whether `text` starts as a JSON object or list does; a title in brackets does not."""
    return bool(_START.match(text))


def load_json(text: str, remedy: str = "Save or copy the whole reply again.") -> Any:
    """A JSON document, or the list of those that follow each other (JSON Lines)."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats, strict=False)
    # Meta's guide prints each cell's object inside quotation marks, with none of its escaped.
    text, documents, position = _UNESCAPED.sub(r" \1 ", text), [], 0
    try:
        while start := _NEXT.search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise MteError(f"The text is not valid JSON at {place}: {error.msg}. {remedy}") from None
    except MteError:
        raise
    except (ValueError, RecursionError):
        raise MteError(f"The JSON is nested too deep, or holds a huge number. {remedy}") from None
    return documents[0] if len(documents) == 1 else documents


def dump_json(document: Any) -> str:
    """A reply that is already parsed, as text again, so that it meets the same checks."""
    try:
        return json.dumps(document, default=_simple)
    except (TypeError, ValueError, RecursionError) as error:
        raise MteError(f"The data cannot be read as JSON: {error}. Pass a data frame.") from None


def _simple(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else entry(value)


def _check_depth(depth: int) -> None:
    if depth > MAX_JSON_DEPTH:
        raise MteError(
            f"The JSON is nested more than {MAX_JSON_DEPTH} levels deep, which is the limit. "
            "Give only the part that holds the table."
        )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record and record[key] != value:
            raise MteError(f"A JSON object gives {quoted(key)} two values. Keep one of them.")
        record[key] = value
    return record


def objects(node: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    """Every object in a document, with those that are JSON inside a string."""
    _check_depth(depth)
    with suppress(MteError):  # text that only starts as JSON does is text
        node = _opened(node)
    if isinstance(node, dict):
        yield node
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from objects(child, depth + 1)


def check_reply(document: Any) -> None:
    """Refuse a reply that holds an API's error, even for only one request of a batch."""
    for item in objects(document):
        error = item.get("error") or item.get("errors")
        error = error[0] if isinstance(error, list) else error
        # A table can have a column of that name, with text in it; an error has little else.
        if isinstance(error, dict) or (isinstance(error, str) and len(item) <= 3):
            said = error.get("message", error) if isinstance(error, dict) else error
            raise MteError(
                f"The reply is an error from the platform: {quoted(said, 300)}. Request the "
                "results again."
            )


def from_json(document: Any) -> list[Grid]:
    """Every part of `document` that has the shape of a table, named by its path."""
    check_reply(document)
    grids = list(islice(_tables(document, "", 0), MAX_TABLES + 1))
    if len(grids) > MAX_TABLES:
        raise MteError(
            f"The JSON holds more than {MAX_TABLES} tables, which is the limit. "
            "Give only the part that holds the one to read."
        )
    return grids


def _tables(node: Any, path: str, depth: int) -> Iterator[Grid]:
    _check_depth(depth)
    node = _opened(node)
    rows: list[list[Any]] = []
    children: list[tuple[str, Any]] = []
    if isinstance(node, list):
        items = [_opened(item) for item in node]
        if items and all(isinstance(item, list) for item in items):
            rows = items
        elif any(isinstance(item, dict) for item in items):
            rows = _records(items)
            children = [
                (f"{path}[{i}].{key}", value)
                for i, item in enumerate(items)
                for key, value in item.items()
                if isinstance(value, list | dict) and _holds_list(value)
            ]
    elif isinstance(node, dict) and node:
        rows = _object_rows(node)
        if not rows or not all(isinstance(value, dict) for value in node.values()):
            children = [(f"{path}.{key}".lstrip("."), value) for key, value in node.items()]
        else:
            children = [(key, value) for key, value in node.items() if _holds_list(value)]
    if rows:
        check_shape(len(rows), max(map(len, rows)))
        entries = [[entry(value) for value in row] for row in rows]
        yield Grid(entries, path or "top level", plain=True, unit="Entry", first=0)
    for name, child in children:
        yield from _tables(child, name, depth + 1)


def _opened(node: Any) -> Any:
    """Meta sends each cell's results as JSON inside a string."""
    return (
        load_json(node)
        if isinstance(node, str) and node.lstrip()[:1] == "{" and is_json(node)
        else node
    )


def _holds_list(node: Any) -> bool:
    if isinstance(node, dict):
        return any(map(_holds_list, node.values()))
    return isinstance(node, list) and bool(node)


def _object_rows(node: dict[str, Any]) -> list[list[Any]]:
    values = list(node.values())
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        rows = [node.pop("columns"), *node.pop("data")]
        return rows if all(isinstance(row, list) for row in rows) else []
    lists = {
        key: value
        for key, value in node.items()
        if isinstance(value, list) and not any(isinstance(_opened(v), dict | list) for v in value)
    }
    if len(lists) > 1:
        check_shape(max(map(len, lists.values())), len(lists))
        if len(set(map(len, lists.values()))) > 1 and len(lists) == len(node):
            lengths = ", ".join(f"{quoted(key)} has {len(v)}" for key, v in lists.items())
            raise MteError(f"The JSON's lists differ in length: {lengths}. Make them match.")
        return [list(lists), *map(list, zip_longest(*lists.values()))]
    if all(isinstance(value, dict) for value in values):
        return _records([{"": key, **value} for key, value in node.items()])
    return _records([node])


def _records(items: list[Any]) -> list[list[Any]]:
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise MteError(
                f"Entry {number} is {quoted(item)}, where the others are objects. "
                "Give its fields, or remove it."
            )
    records = [dict(_flattened(item, "")) for item in items]
    header = list(dict.fromkeys(key for record in records for key in record))
    check_shape(len(records), len(header))
    return [header, *([record.get(key) for key in header] for record in records)]


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
