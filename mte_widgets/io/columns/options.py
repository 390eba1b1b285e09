"""What a user can tell the readers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...core.errors import check_choice, check_type
from ...core.experiment.results import OUTCOMES
from ..tables.decimal_mark import check_decimal
from .holdouts import HOLDOUTS
from .lift_names import is_known_of_lifts
from .matching import Columns
from .roles import is_known


@dataclass(frozen=True)
class Options:
    """The options of `read_experiment` that say how to read a table."""

    outcome: str | None = None
    columns: Columns | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    where: Mapping[str, Any] | None = None
    holdout: str | None = None

    def __post_init__(self) -> None:
        if self.outcome is not None:
            check_choice("outcome", self.outcome, OUTCOMES)
        if self.columns is not None:
            check_type("columns", self.columns, Mapping, "a dict such as {'cell': 'Your name'}")
        if self.where is not None:
            check_type("where", self.where, Mapping, "a dict such as {'objective': 'Purchase'}")
        if self.holdout is not None:
            check_choice("holdout", self.holdout, HOLDOUTS)
        check_decimal(self.decimal)

    def answered(self, name: str, value: Any, key: str = "") -> Options:
        """These with one option set or, given a `key`, one entry of it."""
        if key:
            value = {**(getattr(self, name) or {}), key: value}
        return replace(self, **{name: value})

    def knows(self, name: str, lifts: bool = False) -> bool:
        """Whether `name` could head a column of results: of counts, or also of `lifts`."""
        given = self.columns or {}
        return (
            (is_known_of_lifts if lifts else is_known)(name)
            or name in given
            or name in given.values()
        )
