"""Where a study's results came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.errors import check_choice, check_type
from ..io.examples import EXAMPLES, Example
from . import checks


@dataclass(frozen=True)
class Origin:
    """`kind` is "own", "simulation" or "example", which also has the example's `name`.

    `edited` says that an entry has been corrected since. A new study holds the three-cell example
    in place of results, so `chosen` says that someone opened that one for its own sake.
    """

    kind: str = "own"
    name: str = ""
    edited: bool = False
    chosen: bool = False

    @property
    def stands_in(self) -> bool:
        """Whether the results only stand in for those to come."""
        return self == Origin("example", "three_cells")

    @property
    def is_chosen(self) -> bool:
        """Whether they are an example that someone opened or edited, which owns its settings."""
        return self.kind == "example" and not self.stands_in

    @property
    def example(self) -> Example | None:
        """The example that the results are, or were before an edit."""
        return EXAMPLES.get(self.name) if self.kind == "example" else None


def check_origin(name: str, value: Any) -> Origin:
    """An Origin, from one or from a dict of its fields."""
    if isinstance(value, Origin):
        return value
    check_type(name, value, Mapping, 'a dict such as {"kind": "example", "name": "criteo"}')
    kinds = checks.choice(["own", "simulation", "example"])
    fields: dict[str, checks.Check[Any]] = {
        "kind": kinds,
        "name": checks.text,
        "edited": checks.flag,
        "chosen": checks.flag,
    }
    for key in value:
        check_choice(f"A key of {name}", key, fields)
    return Origin(**{key: fields[key](f"{name}[{key!r}]", it) for key, it in value.items()})
