"""Run the examples in Markdown pages, and compare their output with what the pages show.

    python -m scripts.check_examples docs/verdict.md            prints each difference
    python -m scripts.check_examples docs/verdict.md --write    puts the new output into the page

A `pycon` block is a doctest. A `console` block holds `$ mte-widgets ...` commands, each followed by
its output. A `python` block must run and print nothing. In an output, `...` stands for any text,
and line breaks count as spaces. A page's blocks run in order, in one namespace and one scratch
folder. That folder has the example tables, and a copy of the three-cell one as `results.csv`.
"""

from __future__ import annotations

import argparse
import contextlib
import doctest
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
TABLES = Path("mte_widgets", "examples")
BLOCK = re.compile(
    r"^(?P<indent> *)```(?P<kind>pycon|python|py|console)\b.*?\n(?P<body>.*?)^(?P=indent)```",
    re.MULTILINE | re.DOTALL,
)
COMMAND = re.compile(r"^\$ (?P<line>(?:.*\\\n)*.*\n)(?P<output>(?:(?!\$ ).*\n)*)", re.MULTILINE)
WIDTH = 88


class Step(NamedTuple):
    """One example, and where its output stands in the page. Lines count from 0."""

    example: doctest.Example
    kind: str
    indent: str
    output_line: int


class Difference(NamedTuple):
    """An example that printed something else, or that raised."""

    step: Step
    got: str
    raised: bool


def steps_in(markdown: str, name: str) -> Iterator[Step]:
    """Every example of a page as a doctest example, in the page's order."""
    for block in BLOCK.finditer(markdown):
        kind, indent, body = block["kind"], block["indent"], textwrap.dedent(block["body"])
        first = markdown.count("\n", 0, block.start("body"))
        prompt = {"pycon": ">>> ", "console": "$ "}.get(kind, "")
        if not body.startswith(prompt):
            raise SystemExit(f"{name}, line {first + 1}: a {kind} block starts with {prompt!r}.")
        if kind == "pycon":
            for example in doctest.DocTestParser().get_examples(body, name):
                example.lineno += first
                yield Step(example, kind, indent, example.lineno + example.source.count("\n"))
        elif kind == "console":
            for found in COMMAND.finditer(body):
                line = first + body.count("\n", 0, found.start())
                source = f"_run_command({found['line']!r})"
                example = doctest.Example(source, found["output"], lineno=line)
                yield Step(example, kind, indent, line + found["line"].count("\n"))
        else:
            padded = "\n" * first + body  # so that a traceback has the page's line numbers
            source = f"exec(compile({padded!r}, {name!r}, 'exec'))"
            yield Step(doctest.Example(source, "", lineno=first), "python", indent, first)


def run_command(line: str) -> None:
    """Run `mte-widgets` in this process, which saves a second of imports for each command."""
    from mte_widgets.cli import main

    program, *words = shlex.split(line.replace("\\\n", " "), comments=True)
    if Path(program).name != "mte-widgets" or words[:1] in (["lab"], ["app"]):
        raise ValueError(
            f"Only a command that ends can be checked. Put this in an sh block: {line}"
        )
    with contextlib.redirect_stderr(sys.stdout), contextlib.suppress(SystemExit):
        main(words)


class Runner(doctest.DocTestRunner):
    """Keeps the differences, where doctest's own runner prints them."""

    def __init__(self, steps: list[Step]) -> None:
        flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
        super().__init__(verbose=False, optionflags=flags)
        self.steps = {step.example.lineno: step for step in steps}
        self.differences: list[Difference] = []

    def report_success(self, out: Any, test: Any, example: doctest.Example, got: str) -> None:
        # An output of "..." alone would match a refusal as well as an answer.
        if got.startswith("mte-widgets: ") and not example.want.startswith("mte-widgets: "):
            self.report_failure(out, test, example, got)

    def report_failure(self, out: Any, test: Any, example: doctest.Example, got: str) -> None:
        self.differences.append(Difference(self.steps[example.lineno], got, raised=False))

    def report_unexpected_exception(
        self, out: Any, test: Any, example: doctest.Example, exc_info: Any
    ) -> None:
        got = "".join(traceback.format_exception(*exc_info))
        self.differences.append(Difference(self.steps[example.lineno], got, raised=True))


def differences_in(page: Path) -> list[Difference]:
    """Run a page in a scratch folder."""
    steps = list(steps_in(page.read_text(encoding="utf-8"), page.name))
    names = {"__name__": "__main__", "_run_command": run_command}
    test = doctest.DocTest([step.example for step in steps], names, page.name, None, 0, None)
    runner = Runner(steps)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        TABLES.mkdir(parents=True)
        for table in (ROOT / TABLES).glob("*.csv"):
            shutil.copy(table, TABLES)
            shutil.copy(table, ".")
        shutil.copy("three_cells.csv", "results.csv")
        runner.run(test)
    return runner.differences


def as_shown(step: Step, output: str) -> list[str]:
    """An output's lines for the page, with sentences wrapped and tables left as they are."""
    lines: list[str] = []
    for line in output.splitlines():
        if not line.strip():
            lines += [""] * (step.kind == "console")  # A blank line would end a doctest's output.
        elif "  " in line.strip():
            lines.append(line.rstrip())
        else:
            lines += textwrap.wrap(line, WIDTH, break_long_words=False, break_on_hyphens=False)
    return [line and step.indent + line for line in lines]


def rewrite(page: Path, differences: list[Difference]) -> list[Difference]:
    """Put the new outputs into the page, and return the differences that this cannot mend."""
    lines, left = page.read_text(encoding="utf-8").split("\n"), []
    for difference in reversed(differences):
        step = difference.step
        if difference.raised or step.kind == "python" or step.example.exc_msg:
            left.append(difference)
        else:
            end = step.output_line + step.example.want.count("\n")
            lines[step.output_line : end] = as_shown(step, difference.got)
    page.write_text("\n".join(lines), encoding="utf-8")
    return left[::-1]


def described(page: Path, difference: Difference) -> str:
    step, got = difference.step, textwrap.indent(difference.got, "    ")
    place = f"{page.name}, line {step.example.lineno + 1}"
    if difference.raised:
        return f"{place} raises:\n{got}"
    if step.kind == "python":
        return f"{place}: a block that prints must be a pycon block. It prints:\n{got}"
    return f"{place} shows:\n{textwrap.indent(step.example.want, '    ')}but prints:\n{got}"


def main(argv: list[str] | None = None) -> int:
    """Check or rewrite each page, and return 1 if any difference is left."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pages", nargs="+", type=Path, metavar="PAGE")
    parser.add_argument("--write", action="store_true", help="replace each output that differs")
    options, failed = parser.parse_args(argv), False
    for page in options.pages:
        differences = differences_in(page)
        for difference in rewrite(page, differences) if options.write else differences:
            print(described(page, difference))
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
