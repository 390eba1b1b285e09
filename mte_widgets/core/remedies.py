"""What would settle a refusal or a warning, as data that each front end puts in its own words."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

# An answer's value when only the user can know it.
ANY = ...
# The options that say how to read a file. Once it has been read, only reading it again applies one.
READING_OPTIONS = (
    *("outcome", "columns", "decimal", "sheet", "encoding", "where", "holdout"),
    *("control", "spend", "unit_cost", "split", "start", "end", "cells"),
)


class Place(str):
    """Where a problem is, in words: an argument's name, or an entry of a table.

    An entry also has its `row`, as the source numbers it, and its `column`'s position.
    """

    row: int | None
    column: int | None

    def __new__(cls, words: str, row: int | None = None, column: int | None = None) -> Place:
        place = super().__new__(cls, words)
        place.row, place.column = row, column
        return place


class Answer(NamedTuple):
    """A value for an option. It is the right one `when` that clause is true.

    `label` is the answer in a few words, for a front end that can offer it to be picked.
    """

    value: Any
    when: str = ""
    label: str = ""


@dataclass(frozen=True)
class Option:
    """The argument that settles a problem: its `name`, its `key` if it is a dict, and `answers`.

    Several answers without a `when` are a list to choose from, which the problem itself names.
    """

    name: str
    key: str
    answers: tuple[Answer, ...]


def option(name: str, *answers: Answer, key: str = "") -> Option:
    """An Option with these answers; with none, the user supplies the value."""
    return Option(name, key, answers or (Answer(ANY),))


class Wording:
    """Words that hold anywhere, for what is saved or reported. A front end overrides them."""

    def place(self, place: Place) -> str:
        """What this front end calls `place`."""
        return place

    def step(self, option: Option, answer: Answer) -> str:
        """What to do to give `answer`, as a clause; "" if it cannot be given here."""
        # That there is no such column changes no figure, so it is not worth reading again for.
        again = option.name in READING_OPTIONS and answer.when and answer.value is not None
        return "load the file again, and give that answer beside this warning" if again else ""

    def choice(self, option: Option) -> str:
        """What to do to choose from a list of answers, as a clause."""
        example = self.step(option, option.answers[0])
        return example and f"choose one: for example, {example}"

    def remedy(self, option: Option | None) -> str:
        """The sentences that say how to use `option`."""
        if option is None:
            return ""
        if len(option.answers) > 1 and not any(answer.when for answer in option.answers):
            clauses = [self.choice(option)]
        else:
            steps = [(answer.when, self.step(option, answer)) for answer in option.answers]
            clauses = [f"if {when}, {step}" if when else step for when, step in steps if step]
        return " ".join(f"{clause[0].upper()}{clause[1:]}." for clause in clauses if clause)


class _Python(Wording):
    def step(self, option: Option, answer: Answer) -> str:
        value = answer.value
        if option.name == "cost":
            return (
                "read the results with spend=, or pass a cost such as "
                "PowerCost(scale=0.3, power=2) or read_forecast's"
            )
        if option.key:
            if value is ANY and option.name != "columns":
                return f"set {option.name}={{{option.key!r}: ..., ...}}"
            return f"set {option.name}={ {option.key: 'Your name' if value is ANY else value}!r}"
        return (
            f"set {option.name}={'...' if value is ANY else json.dumps(value, ensure_ascii=False)}"
        )


NEUTRAL, PYTHON = Wording(), _Python()
