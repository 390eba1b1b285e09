"""A study as the Python that rebuilds it. Every value is a literal, so text stays text."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .. import io
from ..core.errors import Caution, MteError
from ..core.experiment.arms import Arm, Group
from ..core.experiment.regions import Regions
from ..core.experiment.results import Experiment
from ..core.regions.history import SalesHistory
from ..simulation import Truth
from .earlier import EarlierTest, dates_of
from .formats.document import fields, is_by_segment, plain
from .origin import Origin

_AS_DICTS = (dict, Origin, Regions, SalesHistory)
_IMPORTS = {"named_truth": "named_truth", "DeliveredTruth": "Campaign, DeliveredTruth"}


def write(settings: dict[str, Any], build: Callable[..., Any]) -> str:
    """Code for `settings`, with only the arguments that `build`, the Study class, needs."""
    lines = ["import mte_widgets as mte", ""]
    data = settings["data"]
    given = {"data": data} if data != build().data or data.currency else {}
    if given:
        lines.append(f"data = {_experiment(data)}")
    # One at a time, because an argument can change other settings too.
    while True:
        built = build(**given)
        wrong = (name for name, it in settings.items() if getattr(built, name) != it)
        if (name := next((it for it in wrong if it not in given), None)) is None:
            break
        given[name] = settings[name]
    arguments = [name if name == "data" else f"{name}={_literal(it)}" for name, it in given.items()]
    for call, names in _IMPORTS.items():
        if any(argument.startswith(f"truth={call}") for argument in arguments):
            lines.insert(1, f"from mte_widgets.simulation import {names}")
    return "\n".join([*lines, f"study = {_call('mte.Study', arguments)}", ""])


def _call(name: str, arguments: list[str], brackets: str = "()") -> str:
    inside = ", ".join(arguments)
    if len(name) + len(inside) > 80 or "\n" in inside:
        # A literal never holds a raw line break, so each one here is ours to indent.
        inside = "".join(f"\n{item}," for item in arguments).replace("\n", "\n    ") + "\n"
    return f"{name}{brackets[0]}{inside}{brackets[1]}"


def _keywords(values: dict[str, Any]) -> list[str]:
    return [f"{name}={_literal(value)}" for name, value in values.items() if value is not None]


def _literal(value: Any) -> str:
    if isinstance(value, Experiment):
        return _experiment(value)
    if isinstance(value, EarlierTest):
        stated = dates_of(value.data)  # left out, these would be the test's
        given = {name: it for name, it in fields(value).items() if it or name in stated}
        return _call("", [f"{name!r}: {_literal(it)}" for name, it in given.items()], "{}")
    if isinstance(value, tuple) and any(isinstance(it, EarlierTest) for it in value):
        return _call("", list(map(_literal, value)), "[]")
    simple = plain(value)
    if isinstance(value, Truth):
        if "named" in simple:
            baseline = _keywords({"baseline": simple["baseline"]})
            return _call("named_truth", [repr(simple["named"]), *baseline])
        if "campaign" in simple:
            campaign = _call("Campaign", _keywords(simple["campaign"]))
            return _call("DeliveredTruth", [campaign, repr(simple["name"])])
        return _call("mte.Truth.from_points", _keywords(simple))
    if is_by_segment(value):
        return _call("", [f"{name!r}: {_literal(cost)}" for name, cost in value.items()], "{}")
    if isinstance(simple, dict) and not isinstance(value, _AS_DICTS):
        return _call(f"mte.{type(value).__name__}", _keywords(fields(value)))
    return repr(simple)


def _experiment(data: Experiment) -> str:
    for name, item in io.EXAMPLES.items():
        if (
            bool(item.start) == bool(data.regions)
            and io.example(name) == data
            and not data.currency
        ):
            return f"mte.example({name!r})"
    arms = _call("", [_arm(arm, data.outcome) for arm in data.arms], "[]")
    options: dict[str, Any] = {"outcome": data.outcome, "simulated": data.simulated or None}
    options |= {"currency": data.currency or None, "start": data.start, "end": data.end}
    options |= {"assigned_doses": data.assigned_doses or None, "adjustment": data.adjustment}
    options |= {"regions": data.regions, "current_budget": data.current_budget}
    if data.correlation != Experiment.correlation:
        options["correlation"] = data.correlation
    arguments = [arms, *_keywords(options)]
    if data.lifts:
        arguments.append(f"lifts={_call('', list(map(_literal, data.lifts)), '[]')}")
    if cautions := [_literal(Caution(caution).saved) for caution in data.cautions]:
        arguments.append(f"cautions={_call('', cautions, '[]')}")
    return _call("mte.Experiment", arguments)


def _arm(arm: Arm, outcome: str) -> str:
    """The shortest of the calls that give back exactly `arm`."""
    names = ("spend", "segment", "planned_test_share", "impressions")
    details = {name: getattr(arm, name) for name in names}
    options = _keywords({"eligible": None if arm.eligible else False} | details)
    total = [_literal(arm.cell), _group(arm.total, outcome)]
    total += [f"exposed_users={_literal(arm.exposed_users)}"] * (arm.exposed_users != 0)
    if arm.ghost is not None:
        options.append(f"ghost={_group(arm.ghost, outcome)}")
        details["ghost"] = arm.ghost
    if (
        arm.exposed is None
        or arm.unexposed is None
        or arm == Arm(arm.cell, arm.total, arm.exposed_users, arm.eligible, **details)
    ):
        return _call("mte.Arm", total + options)
    sides = [
        f"exposed={_group(arm.exposed, outcome)}",
        f"unexposed={_group(arm.unexposed, outcome)}",
    ]
    if arm.ghost is None and arm == Arm.from_groups(
        arm.cell, arm.exposed, arm.unexposed, eligible=arm.eligible, **details
    ):
        return _call("mte.Arm.from_groups", [_literal(arm.cell), *sides, *options])
    return _call("mte.Arm", total + sides + options)


def _group(group: Group, outcome: str) -> str:
    with suppress(MteError):  # A negative total is revenue, and takes the general form.
        counts = (group.users, round(group.conversions, 6), outcome)
        if Group.from_conversions(*counts) == group:
            shown = counts[:2] if outcome == "binary" else counts
            return f"mte.Group.from_conversions({', '.join(map(_literal, shown))})"
    return f"mte.Group({', '.join(_keywords(fields(group)))})"
