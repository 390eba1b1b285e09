"""Naming the segment in a refusal or a warning that came from one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..errors import Diagnostic, MteError


@contextmanager
def in_segment(name: str | None) -> Iterator[None]:
    """Put the segment's name, if there is one, before any refusal raised inside."""
    try:
        yield
    except MteError as error:
        if name is None:
            raise
        raise error.within(f"Segment {name!r}: ") from None


def labelled(
    name: str | None, warnings: Iterable[Diagnostic], kind: str = "Segment"
) -> list[Diagnostic]:
    """The warnings, each opening with the name of their segment, or other `kind`, if any."""
    prefix = "" if name is None else f"{kind} {name!r}: "
    return [replace(warning, problem=prefix + warning.problem) for warning in warnings]
