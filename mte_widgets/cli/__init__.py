"""The `mte-widgets` command."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from io import TextIOWrapper
from typing import Any

from .. import launch
from ..core.delivery.costs import Cost, PowerCost
from ..core.errors import MteError
from ..core.estimators.beliefs import Beliefs
from ..core.estimators.methods import ESTIMATORS
from ..core.market.conditions import by_segment
from ..core.remedies import NEUTRAL, READING_OPTIONS
from ..io import read_experiment
from ..io.columns.where import labelled
from ..io.files import write_atomically
from ..io.forecast.read import examine_plainly, joint_currency
from ..io.sources import existing, read_bytes
from ..io.tables.notes import Notes
from ..printout import as_json, as_text, printable, split_as_json, split_as_text
from ..study import Study
from ..study.campaign import awaits_results
from ..study.formats.document import STUDY_FILE
from ..study.formats.portfolio import PORTFOLIO_FILE
from ..study.formats.portfolio import SETTINGS as PORTFOLIO_SETTINGS
from ..study.members import named
from ..study.portfolio import Channels
from ..study.results import correct_results
from .flags import command_parser
from .wording import TERMINAL, Terminal

_READER_OPTIONS = (*READING_OPTIONS, "simulated")
_SETTINGS = (
    *("max_budget", "currency", "title", "demand", "ad_price"),
    *("test_start", "test_end", "budget_days", "method", "restriction", "seed"),
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A Windows pipe has no minus sign.
    try:
        if words[:1] in (["lab"], ["app"]):
            return (launch.lab if words[0] == "lab" else launch.app)(words[1:])
        options = command_parser().parse_args(words or ["--help"])
        (_allocate if options.command == "allocate" else _run)(options)
    except MteError as refusal:
        print(f"mte-widgets: {printable(refusal.worded(TERMINAL))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _gathered(flag: str, entries: list[tuple[str, Any]]) -> Any:
    """The one entry that is for the whole test, or a dict of those for cells."""
    found = dict(entries)
    if len(found) < len(entries) or ("" in found and len(found) > 1):
        raise MteError(f"--{flag} is given twice. Give it once in all, or once for each cell.")
    return found.get("", found)


def _check_output(output: str, *inputs: str | os.PathLike[str] | None) -> None:
    for given in filter(None, inputs):
        if os.path.exists(output) and os.path.exists(given) and os.path.samefile(given, output):
            raise MteError(f"-o is {output!r}, which is an input. Name another file.")


def _channels(paths: list[str]) -> Channels:
    """From one portfolio's file, or from studies'."""
    if len(paths) == 1 and PORTFOLIO_FILE.claims(os.fspath(existing(paths[0]))):
        return Channels.open(paths[0])
    for path in paths:
        if PORTFOLIO_FILE.claims(os.fspath(existing(path))):
            raise MteError(f"{path} is a portfolio, which has its own studies. Give it alone.")
        if not STUDY_FILE.claims(os.fspath(existing(path))):
            raise MteError(
                f"{path} is not a saved study. Open it in the workbench, give its value per "
                "conversion, and save that study."
            )
    return Channels(studies=named((os.path.realpath(path), Study.open(path)) for path in paths))


def _allocate(options: argparse.Namespace) -> None:
    names = [name for name, _ in options.limits]
    if twice := [name for name in names if names.count(name) > 1]:
        raise MteError(f"--limit is given twice for {twice[0]!r}. Give both ends as FLOOR:CAP.")
    state = _channels(options.files)
    try:
        given = {
            name: it for name in PORTFOLIO_SETTINGS if (it := getattr(options, name)) is not None
        }
        state.update(limits=state.limits | dict(options.limits), **given)
        split, studies = state.split, state.studies
    except MteError as refusal:  # this command has no flag for a study's own settings
        flag = refusal.place in PORTFOLIO_SETTINGS
        raise MteError(refusal.worded(Terminal(budget="--budget") if flag else NEUTRAL)) from None
    result = (split_as_json if options.json else split_as_text)(split)
    if options.output is not None:
        from ..report.portfolio import render_split

        _check_output(options.output, *options.files, *(it.path for it in state.members.values()))
        write_atomically(options.output, render_split(split, studies))
        result += f"\nWrote {printable(options.output)}." * (not options.json)
    print(result, flush=True)


def _run(options: argparse.Namespace) -> None:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the data keep them
        study = _study(options)
    worded_warnings = [(it.code, it.worded(TERMINAL)) for it in study.warnings]
    result = (as_json if options.json else as_text)(study, worded_warnings)
    done = []
    if options.save is not None:
        _save(study, options.save)
        done.append(f"Saved {printable(options.save)}.")
    if options.command == "report":
        from ..report import write_report

        _check_output(options.output, options.file, options.forecast, options.cells, options.save)
        write_report(study, options.output)
        done.append(f"Wrote {printable(options.output)}.")
        if not options.json and awaits_results(study):
            result = "The study has no results yet, so the report is its test plan."
    print(result, *([] if options.json else done), sep="\n", flush=True)


def _save(study: Study, path: str) -> None:
    # The ending also keeps a slip from replacing a file of results.
    if not path.lower().endswith(STUDY_FILE.ending):
        raise MteError(f"--save is {path!r}. A study's name must end in {STUDY_FILE.ending}.")
    study.save(path)


def _study(options: argparse.Namespace) -> Study:
    given = {name: value for name, value in vars(options).items() if value is not None}
    read_options = {name: given[name] for name in _READER_OPTIONS if name in given}
    settings = {name: given.get(name) for name in _SETTINGS}
    for name, own in (("value", "segment_values"), ("current_budget", "segment_budgets")):
        amounts = dict(given.get(name, ()))
        settings |= {name: amounts.pop("", None), own: amounts or None}
    if settings["segment_budgets"] and settings["current_budget"] is not None:
        raise MteError("--current-budget is given in all and by segment. Give one kind.")
    notes = Notes()
    settings |= {"decision_audience": options.audience, "decision_cost": _cost(options, notes)}
    if PORTFOLIO_FILE.claims(options.file):
        raise MteError(f"{options.file} is a portfolio. Give it to mte-widgets allocate.")
    if is_saved := STUDY_FILE.claims(options.file):
        if read_options:
            flag = next(iter(read_options)).replace("columns", "column").replace("_", "-")
            raise MteError(f"--{flag} is for reading results, and FILE is a saved study. Omit it.")
        study = Study.open(options.file)
    elif options.value is None:
        raise MteError("--value is missing. Give the profit from one conversion: --value 60.")
    else:
        read_options |= {
            name: dict(read_options[name]) for name in ("columns", "where") if name in read_options
        }
        read_options |= {it: _gathered(it, given[it]) for it in ("spend", "split") if it in given}
        name = labelled(os.path.basename(os.path.normpath(options.file)), read_options.get("where"))
        # The results then state the test's dates, which leave out any cool-down.
        read_options |= {it: settings.pop(f"test_{it}") for it in ("start", "end")}
        study = Study(read_experiment(options.file, **read_options), source=name)
    if not is_saved and settings["value"] is None:
        by_segment("value", settings["segment_values"] or {}, dict.fromkeys(study.data.segments))
    study.update(**{name: value for name, value in settings.items() if value is not None})
    if beliefs := {it.name: given[it.name] for it in fields(Beliefs) if it.name in given}:
        study.beliefs = replace(study.beliefs or Beliefs(), **beliefs)
        if not ESTIMATORS[study.method].uses("beliefs", len(study.data.cells)):
            flag = next(iter(beliefs)).replace("_", "-")
            raise MteError(
                f"--{flag} applies only to --method smooth, and here it is {study.method}."
            )
    stated = bool(options.currency or study.data.currency)
    if (currency := joint_currency(notes, study.currency, stated=stated)) != study.currency:
        study.currency = currency
    if notes.cautions:  # what was assumed of the forecast belongs in the answer and the report too
        data = replace(study.data, cautions=(*study.data.cautions, *notes.warnings))
        correct_results(study, data, study.source, study.origin.edited, study.truth)
    if options.restriction and not ESTIMATORS[study.method].uses(
        "restriction", len(study.data.cells)
    ):
        raise MteError(
            "--restriction applies only to --method polynomial with one cell. Here the method is "
            f"{study.method} and the number of cells is {len(study.data.cells)}."
        )
    return study


def _cost(options: argparse.Namespace, notes: Notes) -> Cost | None:
    law = (options.cost_scale, options.cost_power)
    if options.forecast is not None:
        if law != (None, None):
            raise MteError("Give either --forecast, or --cost-scale and --cost-power; not both.")
        try:
            content = read_bytes(existing(options.forecast))
            return examine_plainly(content, notes, options.forecast_audience)
        except MteError as refusal:
            message = refusal.worded(Terminal(audience="--forecast-audience"))
            raise MteError(f"--forecast: {message}") from None
    if options.forecast_audience is not None:
        raise MteError("--forecast-audience needs --forecast. For the campaign's, use --audience.")
    if law.count(None) == 1:
        missing = "--cost-scale" if law[0] is None else "--cost-power"
        raise MteError(f"{missing} is missing. Give --cost-scale and --cost-power together.")
    return None if None in law else PowerCost(*law)
