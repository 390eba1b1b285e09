"""The reference covers the public names and what they return, in docstrings that are complete."""

import doctest
import inspect
import re
import shutil
import sys
from functools import cached_property
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

import mte_widgets as mte

ROOT = Path(__file__).parents[1]
PATHS = re.findall(r"(?m)^::: (\S+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
LISTED = {path.rpartition(".")[2]: resolve_name(path) for path in PATHS}
PUBLIC = {
    name for it in ("mte_widgets", "mte_widgets.simulation") for name in import_module(it).__all__
}
DEFINED = [name for name, item in LISTED.items() if callable(item)]


def members(item):
    """The public methods and properties that a class itself defines, as plain functions."""
    found = {}
    for name, member in vars(item).items() if inspect.isclass(item) else ():
        function = member.fget if isinstance(member, property) else member
        function = member.func if isinstance(member, cached_property) else function
        function = getattr(function, "__func__", function)
        if inspect.isfunction(function) and not name.startswith("_"):
            found[name] = function
    return found


def gaps(function, text):
    """The arguments, and the result, that a docstring leaves out."""
    signature = inspect.signature(function)
    names = [it for it in signature.parameters if it not in ("self", "cls") and it[0] != "_"]
    missing = [name for name in names if not re.search(rf"(?m)^ +\**{name}: ", text)]
    returns = signature.return_annotation not in ("None", None, signature.empty)
    return missing + ["Returns"] * (returns and bool(names) and "Returns:" not in text)


def test_the_reference_holds_the_public_names_and_what_they_return():
    returned = {"Score", "Status"}  # These two arrive as traits, which have no annotation.
    for item in (LISTED[name] for name in DEFINED):
        for function in [item] if inspect.isfunction(item) else members(item).values():
            names = vars(sys.modules[function.__module__])
            for word in re.findall(r"\w+", function.__annotations__.get("return", "")):
                kind = names.get(word)
                if inspect.isclass(kind) and kind.__module__.startswith("mte_widgets"):
                    returned.add(word)
    assert set(LISTED) == PUBLIC | returned


@pytest.mark.parametrize("name", DEFINED)
def test_a_docstring_gives_every_argument_and_the_result(name):
    item = LISTED[name]
    # A Decision's own docstring leaves to Scenario's the fields that it inherits.
    family = [it for it in getattr(item, "__mro__", [item]) if it in LISTED.values()]
    text = "\n".join(map(inspect.getdoc, family))
    takes = item if inspect.isfunction(item) else vars(item).get("__init__")
    # Nobody builds a Split, an Evidence or a refusal, so their docstrings list no arguments.
    missing = gaps(takes, text) if takes and name not in ("Split", "Evidence", "MteError") else []
    for key, function in members(item).items():
        described = inspect.getdoc(getattr(item, key)) or ""
        missing += [f"{key}: {it}" for it in gaps(function, described)] if described else [key]
    assert missing == []


@pytest.mark.parametrize("name", [name for name in DEFINED if name in PUBLIC])
def test_a_docstrings_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    shutil.copy(ROOT / "mte_widgets" / "examples" / "meta_objectives.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(
        False, optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    )
    for test in doctest.DocTestFinder().find(LISTED[name], name, globs={"mte": mte}):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0
