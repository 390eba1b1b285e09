"""The command's flags, and the values that they take."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn

from .. import __version__
from ..core.estimators.beliefs import SMOOTHNESS
from ..core.estimators.interpolating import RESTRICTIONS
from ..core.estimators.methods import METHODS
from ..core.experiment.results import OUTCOMES
from ..io.columns.holdouts import HOLDOUTS
from ..io.columns.options import SPLITS
from ..io.tables.numbers import typed


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mte-widgets: {message}. See {self.prog} --help.\n")


def command_parser() -> argparse.ArgumentParser:
    """With every command."""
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
    job = "split one budget across saved studies, or a saved portfolio"
    _add_allocating(commands.add_parser("allocate", help=job, description=job, allow_abbrev=False))
    return parser


def _add_conditions(group: Any, default: str) -> None:
    for flag, verb in (("--demand", "add"), ("--ad-price", "cost")):
        meaning = f"what the same ads will {verb}, as a multiple of the test's (default: {default})"
        group.add_argument(flag, metavar="X", type=_number, help=meaning)


def _add_allocating(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "files", metavar="STUDY", nargs="+", help="a saved study, or one portfolio"
    )
    _add_conditions(command, "each study's")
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
    command.add_argument(
        "file", metavar="FILE", help="results, a log, sales by region, or a saved study"
    )
    command.add_argument("--json", action="store_true", help="print the decision as JSON")
    command.add_argument(
        "--save", metavar="STUDY", help="also save the study, as in social.mte.json"
    )

    def number(group: Any, flag: str, shown: str, meaning: str) -> None:
        group.add_argument(flag, metavar=shown, type=_number, help=meaning)

    group = command.add_argument_group("the campaign")
    for flag, shown, meaning in (
        ("--value", "V", "profit from one conversion; required unless FILE is a study"),
        ("--current-budget", "B", "today's budget (default: the test's spend, scaled)"),
    ):
        group.add_argument(
            flag, metavar=f"[SEGMENT=]{shown}", action="append", type=_by_cell, help=meaning
        )
    number(group, "--audience", "N", "people it could reach (default: the experiment's size)")
    number(group, "--max-budget", "B", "the most that may be spent")
    group.add_argument(
        "--currency", help="the symbol or code before amounts (default: the file's, or $)"
    )

    group = command.add_argument_group("the period (default: as long as the test)")
    group.add_argument("--test-start", metavar="DATE", help="the test's first day, as 2026-03-02")
    group.add_argument(
        "--test-end", metavar="DATE", help="its last day; for regions, the last that counts"
    )
    number(group, "--budget-days", "N", "the days that budgets are for; needs the test's dates")
    _add_conditions(group, "1")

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
    group.add_argument("--cells", metavar="FILE", help="each region's cell, as in the set-up sheet")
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
