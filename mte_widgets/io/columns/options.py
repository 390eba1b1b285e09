"""What a user can tell the readers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ...core.errors import check_choice, check_type
from ...core.experiment import OUTCOMES
from ..tables.numbers import check_decimal
from .names import Columns, is_known


@dataclass(frozen=True)
class Options:
    """The options of `read_experiment` that say how to read a table."""

    outcome: str | None = None
    columns: Columns | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.outcome is not None:
            check_choice("outcome", self.outcome, OUTCOMES)
        if self.columns is not None:
            check_type("columns", self.columns, Mapping, "a dict such as {'cell': 'Your name'}")
        check_decimal(self.decimal)

    def knows(self, name: str) -> bool:
        """Whether `name` could head a column of results."""
        given = self.columns or {}
        return is_known(name) or name in given or name in given.values()
