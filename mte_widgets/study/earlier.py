"""A study's earlier tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from ..core.errors import MteError, check_choice, check_type
from ..core.experiment.results import Experiment
from . import checks


@dataclass(frozen=True)
class EarlierTest:
    """Its results, with the `source` and the dates that the study had for them."""

    data: Experiment
    source: str = ""
    test_start: str | None = None
    test_end: str | None = None

    @property
    def days(self) -> int | None:
        """How long it ran, if its dates say."""
        return days_between(self.test_start, self.test_end)


def days_between(start: str | None, end: str | None) -> int | None:
    """Both included; None unless they are a first and a last day."""
    if not (start and end and start <= end):
        return None
    return (date.fromisoformat(end) - date.fromisoformat(start)).days + 1


def dates_of(data: Experiment) -> dict[str, Any]:
    """The dates that results state, as a study's settings; none if they state neither."""
    return {"test_start": data.start, "test_end": data.end} if data.start or data.end else {}


_FIELDS: dict[str, checks.Check[Any]] = {
    "data": checks.instance(Experiment, "an Experiment: pass it to read_experiment first"),
    "source": checks.text,
    "test_start": checks.optional(checks.day),
    "test_end": checks.optional(checks.day),
}


def check_tests(name: str, tests: Any) -> tuple[EarlierTest, ...]:
    """EarlierTests, each from one, from an Experiment or from a dict of its fields."""
    check_type(name, tests, (list, tuple), "a list of Experiments, newest first")
    return tuple(_check_test(f"{name}[{i}]", test) for i, test in enumerate(tests))


def _check_test(name: str, test: Any) -> EarlierTest:
    if isinstance(test, EarlierTest):
        return test
    if not isinstance(test, Mapping):
        test = {"data": _FIELDS["data"](name, test)}
    for key in test:
        check_choice(f"A key of {name}", key, _FIELDS)
    if "data" not in test:
        raise MteError(f"{name} has no 'data'. Give the test's Experiment under that key.")
    given = {key: _FIELDS[key](f"{name}[{key!r}]", it) for key, it in test.items()}
    return EarlierTest(**dates_of(given["data"]) | given)
