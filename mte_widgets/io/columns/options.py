"""What a user can tell the readers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from ...core.basics.period import period_between
from ...core.errors import MteError, check_choice, check_number, check_type
from ...core.experiment.results import OUTCOMES
from ..tables.decimal_mark import check_decimal
from ..tables.grid import entry, text_of
from .holdouts import HOLDOUTS
from .lift_names import is_known_of_lifts
from .matching import Columns
from .roles import is_known

SPLITS = ("equal", "counted")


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
    control: Any = None
    spend: float | Mapping[str, float] | None = None
    unit_cost: float | None = None
    split: str | Mapping[str, float] | None = None
    start: date | None = None
    end: date | None = None
    cells: Any = None

    def __post_init__(self) -> None:
        period = period_between(start=self.start, end=self.end)
        object.__setattr__(self, "start", period.start)
        object.__setattr__(self, "end", period.end)
        if self.outcome is not None:
            check_choice("outcome", self.outcome, OUTCOMES)
        if self.columns is not None:
            check_type("columns", self.columns, Mapping, "a dict such as {'cell': 'Your name'}")
        if self.where is not None:
            check_type("where", self.where, Mapping, "a dict such as {'objective': 'Purchase'}")
        if self.holdout is not None:
            check_choice("holdout", self.holdout, HOLDOUTS)
        check_decimal(self.decimal)
        if isinstance(self.split, str):
            check_choice("split", self.split, SPLITS)
        elif self.split is not None:
            check_type("split", self.split, Mapping, "'equal', 'counted' or each cell's share")
            for name, share in self.split.items():
                check_number(f"The split for {name!r}", share, above=0)
        if isinstance(self.spend, Mapping):
            for name, amount in self.spend.items():
                check_number(f"The spend for {name!r}", amount, at_least=0)
        elif self.spend is not None:
            check_number("spend", self.spend, above=0)
        if self.unit_cost is not None:
            check_number("unit_cost", self.unit_cost, above=0)
            if self.spend is not None:
                raise MteError("Both the spend and the cost of one piece are given. Keep one.")

    @property
    def controls(self) -> list[str]:
        """The holdouts' labels."""
        given = self.control if isinstance(self.control, list | tuple) else [self.control]
        return [text_of(entry(label)) for label in given if label is not None]

    @property
    def is_priced(self) -> bool:
        """Whether the cost is stated here, in place of any column of spend."""
        return self.spend is not None or self.unit_cost is not None

    def answered(self, name: str, value: Any, key: str = "") -> Options:
        """These with one option set or, given a `key`, one entry of it."""
        if key:
            old = getattr(self, name)
            value = {**(old if isinstance(old, Mapping) else {}), key: value}
        return replace(self, **{name: value})

    def knows(self, name: str, lifts: bool = False) -> bool:
        """Whether `name` could head a column of results: of counts, or also of `lifts`."""
        given = self.columns or {}
        return (
            (is_known_of_lifts if lifts else is_known)(name)
            or name in given
            or name in given.values()
        )
