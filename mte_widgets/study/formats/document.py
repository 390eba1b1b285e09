"""A study's settings to and from the text of its file.

schema.json lists the keys, so that renaming a field elsewhere cannot change the format. To save
something new, add it there, with the format that it is saved `since` and older files' `default`.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np

from ...core.delivery.costs import Cost, PlannerCost, PowerCost
from ...core.delivery.curve import DeliveryCurve
from ...core.errors import Caution, Diagnostic, MteError
from ...core.estimators.beliefs import Beliefs
from ...core.experiment.arms import Arm, Group
from ...core.experiment.lift import Lift
from ...core.experiment.regions import Course, Regions
from ...core.experiment.results import Experiment
from ...core.planning import Expectation
from ...core.planning.design import Design
from ...core.regions.history import SalesHistory
from ...simulation import Truth
from ...simulation.saving import truth_from_dict, truth_to_dict
from ..earlier import EarlierTest
from ..origin import Origin
from .file_kind import FileKind
from .upgrades import upgrade

_SCHEMA = json.loads(files("mte_widgets.study").joinpath("schema.json").read_text("utf-8"))
_TOP, _DEFINED = _SCHEMA["properties"], _SCHEMA["$defs"]
STUDY_FILE = FileKind(
    "study",
    _SCHEMA,
    ".mte.json",
    "The file is not a saved study. If it holds a test's results, load it as results.",
)


def _keys(node: dict[str, Any]) -> tuple[str, ...]:
    return tuple(name for name in node["properties"] if name not in ("kind", "format"))


_SECTIONS = {name: _keys(_TOP[name]) for name in ("design", "estimate", "decide")}
_GENERAL = tuple(name for name in _keys(_SCHEMA) if name not in (*_SECTIONS, "view"))
_FIELDS = {
    Design: _keys(_TOP["design"]["properties"]["design"]),
    Expectation: _keys(_TOP["design"]["properties"]["expectation"]),
    Beliefs: _keys(_DEFINED["beliefs"]),
    PowerCost: _keys(_DEFINED["cost"]["else"]["else"]),
    DeliveryCurve: _keys(_DEFINED["cost"]["else"]["then"]),
    PlannerCost: _keys(_DEFINED["cost"]["then"]),
    Experiment: _keys(_DEFINED["experiment"]),
    EarlierTest: _keys(_TOP["estimate"]["properties"]["earlier"]["items"]),
    Origin: tuple(_TOP["estimate"]["properties"]["origin"]["properties"]),
    Diagnostic: _keys(_DEFINED["caution"]),
    Arm: _keys(_DEFINED["arm"]),
    Lift: _keys(_DEFINED["lift"]),
    Regions: _keys(_DEFINED["regions"]),
    Course: _keys(_DEFINED["course"]),
    SalesHistory: _keys(_DEFINED["sales_history"]),
    Group: _keys(_DEFINED["group"]),
}
_COSTS: dict[str, type[Cost]] = {
    "power": PowerCost,
    "planner": PlannerCost,
    "delivery": DeliveryCurve,
}


def encode(settings: dict[str, Any]) -> str:
    """The file's text. The same settings always give the same text."""
    values = {name: plain(value) for name, value in settings.items()}
    document = {name: values[name] for name in _GENERAL}
    for section, names in _SECTIONS.items():
        document[section] = {name: values[name] for name in names}
    document["view"] = values["view"]
    return STUDY_FILE.write(document)


def fields(value: Any) -> dict[str, Any]:
    """The arguments that rebuild one of the core's objects."""
    if type(value) not in _FIELDS:
        raise MteError(
            f"A {type(value).__name__} cannot be saved in a study. Give a cost curve as a "
            "PowerCost, or as a PlannerCost through some of its points."
        )
    return {name: getattr(value, name) for name in _FIELDS[type(value)]}


def plain(value: Any) -> Any:
    """`value` in JSON's types."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Caution):
        value = value.saved
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if is_by_segment(value):
        return {"kind": "segments", "costs": {name: plain(value[name]) for name in sorted(value)}}
    if isinstance(value, dict):
        return {key: plain(value[key]) for key in sorted(value)}
    if isinstance(value, Truth):
        return plain(truth_to_dict(value))
    kind = [("kind", name) for name, cost in _COSTS.items() if type(value) is cost]
    return dict(kind) | {name: plain(item) for name, item in fields(value).items()}


def is_by_segment(value: Any) -> bool:
    """Whether `value` holds a cost curve for each segment."""
    return isinstance(value, dict) and any(isinstance(it, Cost) for it in value.values())


def decode(text: str | bytes) -> dict[str, Any]:
    """The settings in a file's text."""
    document = STUDY_FILE.parse(text)
    with STUDY_FILE.damage():
        upgrade(document, _SCHEMA)
        STUDY_FILE.validate(document)
        values = {name: document[name] for name in (*_GENERAL, "view")}
        for section in _SECTIONS:
            values |= document[section]
        return {
            name: _BUILDERS[name](value) if name in _BUILDERS and value is not None else value
            for name, value in values.items()
        }


def _cost(saved: dict[str, Any]) -> Any:
    if saved["kind"] == "segments":
        return {name: _cost(cost) for name, cost in saved["costs"].items()}
    kind = _COSTS[saved["kind"]]
    return kind(**{name: saved[name] for name in _FIELDS[kind]})


def _experiment(saved: dict[str, Any]) -> Experiment:
    def arm(values: dict[str, Any]) -> Arm:
        groups: dict[str, Any] = {k: Group(**v) for k, v in values.items() if isinstance(v, dict)}
        return Arm(**(values | groups))

    built: dict[str, Any] = {
        "arms": tuple(map(arm, saved["arms"])),
        "lifts": tuple(Lift(**lift) for lift in saved["lifts"]),
        "cautions": tuple(Diagnostic(**caution) for caution in saved["cautions"]),
    }
    return Experiment(**(saved | built))


def _pins(saved: dict[str, dict[str, float]]) -> dict[str, dict[int, float]]:
    return {kind: {int(cell): it for cell, it in pins.items()} for kind, pins in saved.items()}


_BUILDERS: dict[str, Callable[[Any], Any]] = {
    "cost": _cost,
    "decision_cost": _cost,
    "example_cost": _cost,
    "design": lambda saved: Design(**saved),
    "expectation": lambda saved: Expectation(**saved),
    "design_beliefs": lambda saved: Beliefs(**saved),
    "beliefs": lambda saved: Beliefs(**saved),
    "data": _experiment,
    "earlier": lambda saved: [test | {"data": _experiment(test["data"])} for test in saved],
    "truth": truth_from_dict,
    "pinned": _pins,
}
