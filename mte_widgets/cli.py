"""The `mte-widgets` command."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from io import TextIOWrapper
from typing import Any, NoReturn

from . import __version__, launch
from .core.channels import Split
from .core.delivery.costs import Cost, PowerCost
from .core.errors import MteError
from .core.estimators.beliefs import SMOOTHNESS, Beliefs
from .core.estimators.interpolating import RESTRICTIONS
from .core.estimators.methods import ESTIMATORS, METHODS
from .core.experiment.results import OUTCOMES
from .core.remedies import ANY, NEUTRAL, READING_OPTIONS, Answer, Option, Place, Wording
from .io import read_experiment
from .io.columns.holdouts import HOLDOUTS
from .io.columns.options import SPLITS
from .io.columns.where import labelled
from .io.files import write_atomically
from .io.forecast.read import examine_plainly, joint_currency
from .io.sources import existing, read_bytes
from .io.tables.notes import Notes
from .io.tables.numbers import typed
from .printout import as_json, as_text, printable, split_as_json, split_as_text
from .study import Study
from .study.formats.document import is_study
from .study.portfolio import allocator_of, named
from .study.results import awaits_results, correct_results

_READER_OPTIONS = (*READING_OPTIONS, "simulated")
_SETTINGS = (
    *("value", "current_budget", "max_budget", "currency", "title"),
    *("test_start", "test_end", "budget_days", "method", "restriction", "seed"),
)
# The flag for each argument that a refusal may name. A reading option's is otherwise its own name.
_FLAGS = {
    "value": "--value",
    "seed": "--seed",
    "audience": "--audience",
    "decision_audience": "--audience",
    "max_budget": "--max-budget",
    "current_budget": "--current-budget",
    "test_start": "--test-start",
    "test_end": "--test-end",
    "budget_days": "--budget-days",
    "columns": "--column",
    **{name: f"--{name.replace('_', '-')}" for name in ("control", "spend", "unit_cost", "split")},
    "lift (0.2 means 20%)": "--lift",
    "lift_sd (0.1 means 10 points)": "--lift-sd",
    "The cost's scale": "--cost-scale",
    "The cost's power": "--cost-power",
}


class _Terminal(Wording):
    """Refusals and warnings with a flag for each argument. `flags` are those that differ."""

    def __init__(self, **flags: str) -> None:
        self._flags = _FLAGS | flags

    def place(self, place: Place) -> str:
        return self._flags.get(place, place)

    def step(self, option: Option, answer: Answer) -> str:
        if option.name == "cost":
            return (
                "give the test's --spend, or --forecast FILE with a planner's budgets and reach, "
                "or --cost-scale and --cost-power (the spend per person that would reach everyone, "
                "and 2 if twice the reach costs four times as much)"
            )
        flag = self._flags.get(option.name, f"--{option.name}")
        if answer.value is ANY:
            entry = shlex.quote(
                f"{option.key}={'HEADER' if option.name == 'columns' else 'AMOUNT'}"
            )
            return f"add {flag}" + f" {entry}" * bool(option.key)
        if isinstance(answer.value, tuple):
            return "add " + " ".join(f"{flag} {shlex.quote(it)}" for it in answer.value)
        value = f"{option.key}={answer.value or ''}" if option.key else str(answer.value)
        # A bare point or comma would be lost in the sentence's own punctuation.
        return f"add {flag} {repr(value) if value in ('.', ',') else shlex.quote(value)}"


_TERMINAL = _Terminal()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mte-widgets: {message}. See {self.prog} --help.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A Windows pipe has no minus sign.
    try:
        if words[:1] in (["lab"], ["app"]):
            return (launch.lab if words[0] == "lab" else launch.app)(words[1:])
        options = _parser().parse_args(words or ["--help"])
        (_allocate if options.command == "allocate" else _run)(options)
    except MteError as refusal:
        print(f"mte-widgets: {printable(refusal.worded(_TERMINAL))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parser() -> argparse.ArgumentParser:
    about = "Turn a multi-cell advertising experiment into a budget."
    parser = _Parser(prog="mte-widgets", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands.add_parser("lab", help="open the workbench in JupyterLab; options go to jupyter lab")
    commands.add_parser("app", help="serve the workbench as a web page; options go to voila")
    for name, job in (
        ("decide", "print the verdict and the budget"),
        ("report", "write the HTML report"),
    ):
        command = commands.add_parser(name, help=job, description=job, allow_abbrev=False)
        _add_options(command)
        if name == "report":
            command.add_argument("-o", "--output", required=True, help="the HTML file to write")
            command.add_argument("--title", help="the report's heading")
    job = "split one budget across saved studies, a channel each"
    _add_allocating(commands.add_parser("allocate", help=job, description=job, allow_abbrev=False))
    return parser


def _add_allocating(command: argparse.ArgumentParser) -> None:
    command.add_argument("files", metavar="STUDY", nargs="+", help="a saved study")
    command.add_argument(
        "--budget", metavar="B", type=_number, help="the most to spend (default: whatever pays)"
    )
    command.add_argument(
        "--limit",
        dest="limits",
        action="append",
        default=[],
        type=_limit,
        metavar="NAME=FLOOR:CAP",
        help="by the study's title, or else its file's name; either end may be empty",
    )
    command.add_argument("--json", action="store_true", help="print the split as JSON")
    command.add_argument("-o", "--output", help="also write the HTML report to this file")


def _add_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="results, a log, or a saved study")
    command.add_argument("--json", action="store_true", help="print the decision as JSON")

    def number(group: Any, flag: str, shown: str, meaning: str) -> None:
        group.add_argument(flag, metavar=shown, type=_number, help=meaning)

    group = command.add_argument_group("the campaign")
    number(group, "--value", "V", "profit from one conversion; required unless FILE is a study")
    number(group, "--audience", "N", "people it could reach (default: the experiment's size)")
    number(group, "--current-budget", "B", "today's budget (default: the test's spend, scaled)")
    number(group, "--max-budget", "B", "the most that may be spent")
    group.add_argument(
        "--currency", help="the symbol or code before amounts (default: the file's, or $)"
    )

    group = command.add_argument_group("the period (default: as long as the test)")
    group.add_argument("--test-start", metavar="DATE", help="the test's first day, as 2026-03-02")
    group.add_argument("--test-end", metavar="DATE", help="its last day")
    number(group, "--budget-days", "N", "the days that budgets are for; needs the test's dates")

    group = command.add_argument_group("the cost curve (default: fitted to the cells' spend)")
    number(group, "--cost-scale", "S", "spend per audience member is S * reach ** P")
    number(group, "--cost-power", "P", "see --cost-scale")
    group.add_argument("--forecast", metavar="FILE", help="a planner's budgets and their reach")
    number(group, "--forecast-audience", "N", "the planner's audience, if its file has none")

    group = command.add_argument_group("the estimate")
    group.add_argument("--method", choices=METHODS, help="the estimator (default: smooth)")
    group.add_argument("--restriction", choices=RESTRICTIONS, help="for a one-cell polynomial")
    group.add_argument("--seed", type=int, help="seeds the intervals' draws (default: 0)")

    group = command.add_argument_group("what you believed before the test (default: nothing)")
    group.add_argument("--lift", metavar="L", type=_number, help="the likely lift, as 0.2 or 20%%")
    group.add_argument("--lift-sd", metavar="S", type=_number, help="how far off that could be")
    group.add_argument("--smoothness", choices=SMOOTHNESS, help="whether the curve may turn")
    group.add_argument(
        "--falling", action="store_true", default=None, help="returns can only diminish"
    )

    group = command.add_argument_group("reading FILE")
    group.add_argument("--outcome", choices=OUTCOMES, help="people, events or an amount")
    group.add_argument(
        "--column",
        dest="columns",
        action="append",
        type=_column,
        metavar="NAME=HEADER",
        help='a column\'s header, as in test_users="Group A size"; NAME= says there is none',
    )
    group.add_argument(
        "--where",
        action="append",
        type=_condition,
        metavar="COLUMN=VALUE",
        help="the rows to read, as in objective_name=Purchase",
    )
    group.add_argument(
        "--holdout",
        choices=HOLDOUTS,
        help="whether a holdout's reach or spend was for other ads, or the campaign's",
    )
    group.add_argument(
        "--control", action="append", metavar="LABEL", help="the holdout's label, as 'No E-Mail'"
    )
    group.add_argument(
        "--spend",
        action="append",
        type=_by_cell,
        metavar="[CELL=]AMOUNT",
        help="what the test cost, in all or once for each cell",
    )
    number(group, "--unit-cost", "C", "the cost of one piece, where groups were sent a dose")
    group.add_argument(
        "--split",
        action="append",
        type=lambda text: ("", text) if text in SPLITS else _by_cell(text),
        metavar="SPLIT",
        help="how people were assigned to unequal cells: equal, counted, or CELL=SHARE for each",
    )
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    group.add_argument("--sheet", help="the workbook's sheet that holds the table")
    group.add_argument("--encoding", help="the text's encoding, such as cp1252")
    group.add_argument(
        "--simulated", action="store_true", default=None, help="label the data as simulated"
    )


def _number(text: str) -> float:
    if (number := typed(text)) is None:
        wanted = "write one such as 90000, 90k or 0.3"
        raise argparse.ArgumentTypeError(f"{text!r} is not a number; {wanted}")
    return number.value


def _by_cell(text: str) -> tuple[str, float]:
    cell, _, amount = text.rpartition("=")
    return cell, _number(amount)


def _gathered(flag: str, entries: list[tuple[str, Any]]) -> Any:
    """The one entry that is for the whole test, or a dict of those for cells."""
    found = dict(entries)
    if len(found) < len(entries) or ("" in found and len(found) > 1):
        raise MteError(f"--{flag} is given twice. Give it once in all, or once for each cell.")
    return found.get("", found)


def _column(text: str) -> tuple[str, str | None]:
    name, equals, header = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=HEADER, as in test_users=Size")
    return name, header or None


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, as in objective=Purchase")
    return name, value


def _limit(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, ends = text.rpartition("=")
    if not name or ends.count(":") != 1:
        wanted = "NAME=FLOOR:CAP, as in YouTube=50000:200000 or YouTube=:200000"
        raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}")
    floor, cap = (_number(end) if end.strip() else None for end in ends.split(":"))
    return name, (floor, cap)


def _check_output(output: str, *inputs: str | None) -> None:
    for given in filter(None, inputs):
        if os.path.exists(output) and os.path.samefile(given, output):
            raise MteError(f"-o is {output!r}, which is an input. Name another file.")


def _allocate(options: argparse.Namespace) -> None:
    for path in options.files:
        if not is_study(os.fspath(existing(path))):
            raise MteError(
                f"{path} is not a saved study. Open it in the workbench, give its value per "
                "conversion, and save that study."
            )
    names = [name for name, _ in options.limits]
    if twice := [name for name in names if names.count(name) > 1]:
        raise MteError(f"--limit is given twice for {twice[0]!r}. Give both ends as FLOOR:CAP.")
    studies = named((os.path.realpath(path), Study.open(path)) for path in options.files)
    try:
        split = Split(allocator_of(studies, dict(options.limits)), options.budget)
    except MteError as refusal:  # this command has no flag for a study's own settings
        flag = refusal.place == "budget"
        raise MteError(refusal.worded(_Terminal(budget="--budget") if flag else NEUTRAL)) from None
    result = (split_as_json if options.json else split_as_text)(split)
    if options.output is not None:
        from .report.portfolio import render_split

        _check_output(options.output, *options.files)
        write_atomically(options.output, render_split(split, studies))
        result += f"\nWrote {printable(options.output)}." * (not options.json)
    print(result, flush=True)


def _run(options: argparse.Namespace) -> None:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the data keep them
        study = _study(options)
    worded_warnings = [(it.code, it.worded(_TERMINAL)) for it in study.warnings]
    result = (as_json if options.json else as_text)(study, worded_warnings)
    if options.command == "report":
        from .report import write_report

        _check_output(options.output, options.file, options.forecast)
        write_report(study, options.output)
        wrote = f"Wrote {printable(options.output)}."
        if not options.json and awaits_results(study):
            result = f"The study has no results yet, so the report is its test plan. {wrote}"
        elif not options.json:
            result += f"\n{wrote}"
    print(result, flush=True)


def _study(options: argparse.Namespace) -> Study:
    given = {name: value for name, value in vars(options).items() if value is not None}
    read_options = {name: given[name] for name in _READER_OPTIONS if name in given}
    settings = {name: given.get(name) for name in _SETTINGS}
    notes = Notes()
    settings |= {"decision_audience": options.audience, "decision_cost": _cost(options, notes)}
    if is_study(options.file):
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
        study = Study(read_experiment(options.file, **read_options), source=name)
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
            message = refusal.worded(_Terminal(audience="--forecast-audience"))
            raise MteError(f"--forecast: {message}") from None
    if options.forecast_audience is not None:
        raise MteError("--forecast-audience needs --forecast. For the campaign's, use --audience.")
    if law.count(None) == 1:
        missing = "--cost-scale" if law[0] is None else "--cost-power"
        raise MteError(f"{missing} is missing. Give --cost-scale and --cost-power together.")
    return None if None in law else PowerCost(*law)
