"""Naming the segment in a refusal or a warning that came from one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..errors import Diagnostic, MteError
from ..text import listing

# One warning lists this many names, and spells out this many problems.
_MOST_NAMES, _MOST_PROBLEMS = 6, 3


@contextmanager
def in_segment(name: str | None) -> Iterator[None]:
    """Put the segment's name, if there is one, before any refusal raised inside."""
    try:
        yield
    except MteError as error:
        if name is None:
            raise
        raise error.within(f"Segment {name!r}: ") from None


def labelled(found: Mapping[Any, Iterable[Diagnostic]], kind: str = "Segment") -> list[Diagnostic]:
    """The warnings of each segment, or other `kind`, by its name. Each is said only once."""
    if None in found:
        return list(found[None])
    alike: dict[Diagnostic, dict[str, list[str]]] = {}
    for name, warnings in found.items():
        for it in dict.fromkeys(warnings):
            alike.setdefault(replace(it, problem=""), {}).setdefault(it.problem, []).append(name)
    return [replace(it, problem=_together(problems, kind)) for it, problems in alike.items()]


def _together(problems: Mapping[str, list[str]], kind: str) -> str:
    def named(names: list[str]) -> str:
        if len(names) > _MOST_NAMES:
            return f"{kind}s {names[0]!r}, {names[1]!r} and {len(names) - 2} more"
        return f"{kind}{'s' * (len(names) > 1)} {listing(names)}"

    said = [f"{named(names)}: {problem}" for problem, names in problems.items()]
    if len(said) <= _MOST_PROBLEMS:
        return " ".join(said)
    others = [name for names in [*problems.values()][1:] for name in names]
    return f"{said[0]} {named(others)} have this warning too, each with its own figures."
