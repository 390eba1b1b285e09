"""What a program can lean on: names, signatures, traits, flags and JSON keys.

`python -m tests.surface` prints it. Each release's is kept in tests/released/, and never edited.
"""

import contextlib
import inspect
import io
import json
import re
from importlib import import_module
from pathlib import Path
from types import FunctionType, MethodType

from traitlets import HasTraits, TraitType

from mte_widgets import cli

RESULTS = Path(__file__).parent / "data" / "thornton.csv"
PACKAGES = ("mte_widgets", "mte_widgets.simulation", "mte_widgets.io", "mte_widgets.study")
# What the manual's examples import, and the types that public functions return.
PATHS = (
    *(f"core.curves.{name}" for name in ("BasisCurve", "Polynomials", "Responses")),
    *(f"core.scenarios.{name}" for name in ("Gain", "ProfitCurve", "Scenario")),
    *("core.moments.Moments", "core.text.percent", "core.planning.Preview"),
    *("core.planning.Requirement", "widgets.markup.headline", "widgets.base.text"),
    *("widgets.controls.NumberBox", "widgets.units.MONEY", "widgets.study_view.Shared"),
    *("widgets.study_view.StudyView", "core.errors.MteError", "core.channels.Split"),
    *("core.payoff.Payoff", "core.payoff.CellPayoff", "core.exposures_table.ExposureTable"),
    *("core.exposures.ExposureFit", "core.exposures.ExposureDecision", "io.platforms.PLATFORMS"),
    *("io.columns.options.Options", "io.platforms.base.Platform", "io.tables.notes.Notes"),
    "io.tables.table.Table",
)


def signature(function):
    """Each parameter as "name", "name=default", with a leading "*" if it needs its name.

    Private parameters are left out, since only our own functions have a value to give them.
    """
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [
        marks.get(it.kind.name, "") + it.name + ("" if it.default is it.empty else f"={_shown(it)}")
        for it in inspect.signature(function).parameters.values()
        if not it.name.startswith("_")
    ]


def _shown(parameter):
    plain = isinstance(parameter.default, str | int | float | tuple | None)
    return repr(parameter.default) if plain else "..."


def _is_ours(kind):
    return kind.__module__.startswith("mte_widgets")


def _describe(path, item):
    if inspect.isfunction(item):
        return {path: signature(item)}
    if not inspect.isclass(item):
        return {path: "value"}
    built = any("__init__" in vars(kind) for kind in filter(_is_ours, item.__mro__))
    found = {path: signature(item.__init__)[1:] if built else "value"}
    for kind in filter(_is_ours, item.__mro__):
        for name in {*vars(kind), *vars(kind).get("__annotations__", ())}:
            member = getattr(item, name, None)
            if name.startswith("_"):
                continue
            if issubclass(item, HasTraits) and isinstance(member, TraitType):
                found[f"{path}.{name}"] = "read-only trait" if member.read_only else "trait"
            else:
                found[f"{path}.{name}"] = (
                    signature(member) if isinstance(member, FunctionType | MethodType) else "value"
                )
    return found


def _printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        cli.main(words)
    return out.getvalue()


def _keys(path, node):
    for key, value in node.items():
        yield f"{path} {key}"
        if key in ("segments", "warnings"):
            first = next(iter(value.values() if key == "segments" else value))
            yield from _keys(f"{path} {key}", first)


def surface():
    paths = [f"{name}.{item}" for name in PACKAGES for item in import_module(name).__all__]
    found = {}
    for path in [*paths, *(f"mte_widgets.{path}" for path in PATHS)]:
        module, _, name = path.rpartition(".")
        found |= _describe(path, getattr(import_module(module), name))
    commands = re.findall(r"(?m)^    (\w+) ", _printed("--help"))
    found |= {f"mte-widgets {command}": "command" for command in commands}
    for command in ("decide", "report", "allocate"):
        for flag in re.findall(r"(?m)(?:^  |(?<=[A-Za-z],) )(--?[a-z-]+)", _printed(command, "-h")):
            found[f"mte-widgets {command} {flag}"] = "flag"
    law = ("--cost-scale", "20", "--cost-power", "2")
    answer = json.loads(_printed("decide", str(RESULTS), "--value", "100", *law, "--json"))
    return dict(sorted((found | dict.fromkeys(_keys("--json", answer), "key")).items()))


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(it)}" for name, it in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
