"""What the course's notebooks share: the running campaign, small widgets and the checker.

The answers are in this file, so try an exercise before you read on.
"""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import count
from numbers import Real
from pathlib import Path
from typing import Any

import mte_widgets as mte

# A test run must neither read a student's work nor leave files behind.
_is_tested = "PYTEST_CURRENT_TEST" in os.environ
_scratch = tempfile.TemporaryDirectory() if _is_tested else None
FOLDER = Path(_scratch.name if _scratch else "my-work")
FOLDER.mkdir(exist_ok=True)
STUDY = FOLDER / "campaign.mte.json"
OWN_TEST = FOLDER / "my-test.mte.json"
SCORES = FOLDER / "game-scores.csv"


def campaign() -> mte.Study:
    """The garden shop's study, as the last notebook saved it or else from the start.

    The lessons simulate over its results, so any that a student loaded into it move to safety.
    """
    if STUDY.exists():
        study = mte.Study.open(STUDY)
        if study.origin.kind != "own":
            print(f"Continuing your campaign. Delete {STUDY.name} in my-work to start afresh.")
            return study
        names = (FOLDER / f"my-results-{number}.mte.json" for number in count(1))
        kept = STUDY.rename(next(path for path in names if not path.exists()))
        print(f"The study with your own results is now {kept.name}. The garden shop starts afresh.")
    return mte.Study(title="Garden shop (simulated)")


def own_test() -> mte.Study:
    """The study for a student's own results, which has nothing of the garden shop's."""
    return mte.Study.open(OWN_TEST) if OWN_TEST.exists() else mte.Study()


def keep(study: mte.Study) -> None:
    """Save the student's own test, and print its verdict with every warning."""
    if study.origin.kind != "own":
        print("No results of your own are loaded yet.")
        return
    study.save(OWN_TEST)
    status = study.decision_status
    print(status.error or status.result.summary())
    for warning in () if status.error else study.warnings:
        print(f"Warning: {warning.message}")


@contextmanager
def checking() -> Iterator[None]:
    """Around a check of the text's numbers. It fails a test run, but never stops a student."""
    try:
        yield
    except Exception:
        if _is_tested:
            raise
        print("Your figures differ from the text's, as they will if you have changed a cell above.")


def example_file(name: str) -> Path:
    """Copy one of the package's example files into `my-work`, and return its path."""
    path = FOLDER / f"{name}.csv"
    path.write_bytes((files("mte_widgets") / "examples" / path.name).read_bytes())
    return path


def design_sliders(design: mte.Design, **settings: Any) -> Any:
    """The part of `mte.CellDesigner` that a lesson needs. It takes the same arguments."""
    from mte_widgets.widgets.teaching.lesson_views import DesignSliders  # slow to import

    return DesignSliders(design, **settings)


def profit_sliders(fit: mte.Fit, *controls: str, **settings: Any) -> Any:
    """The verdict and two charts of `mte.ProfitPlot`, with only the named `controls`."""
    from mte_widgets.widgets.teaching.lesson_views import ProfitSliders  # slow to import

    return ProfitSliders(fit, controls, **settings)


@dataclass(frozen=True)
class Reply:
    """The checker's reply. It is true when the answer is right."""

    right: bool
    text: str

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class _Number:
    """An exercise whose answer is within the fraction `within` of `answer`.

    `slips` maps what a common mistake gives to a hint about that mistake.
    """

    answer: float
    within: float
    hint: str
    lesson: str
    slips: dict[float, str] = field(default_factory=dict)

    def fault(self, given: Any) -> str:
        if isinstance(given, bool) or not isinstance(given, Real):
            return f"The answer is one number, not a {type(given).__name__}. {self.hint}"
        scales = {
            100 * self.answer: "It is 100 times too large: write 43% as 0.43.",
            1000 * self.answer: "It is 1,000 times too large: give it per person.",
            self.answer / 1000: "It is 1,000 times too small: check the unit that is asked for.",
        }
        for value, hint in {self.answer: "", **self.slips, **scales}.items():
            if abs(float(given) - value) <= self.within * abs(value):
                return hint
        return self.hint


@dataclass(frozen=True)
class _Open:
    """An exercise with many right answers. `fault` says what is wrong with one, or ""."""

    fault: Callable[[Any], str]
    lesson: str


def _spread_design(design: Any) -> str:
    if not isinstance(design, mte.Design):
        return "The answer is an mte.Design, such as designer.design."
    plan = design.plan(mte.PowerCost(0.3, 2), budget=90_000, audience=3_000_000)
    if any(warning.code == "unspent_budget" for warning in plan.warnings):
        return "A cell cannot spend its budget. Give it more people, or less of the money."
    if plan.reach.max() < 0.75:
        return f"The highest reach is {plan.reach.max():.0%}. Make the richest cell smaller."
    if not any(0 < reach <= 0.25 for reach in plan.reach):
        return "No cell has a reach above zero and up to 25%. Give a large cell a little money."
    return "Keep a holdout: a test share below 100%." if min(design.test_shares) == 1 else ""


def _next_test(choice: Any) -> str:
    hints = {
        "reach": "",
        "people": "More people measure the same groups better. Does any group end near 95%?",
    }
    return hints.get(str(choice).strip().lower(), 'Answer "people" or "reach".')


def _study7(verdict: Any) -> str:
    hints = {
        "cut": "",
        "unclear": "Check that you passed both value=400 and current_budget=2_000_000.",
    }
    usual = "Read the file, estimate, decide, and give the decision's .verdict."
    return hints.get(str(verdict).strip().lower(), usual)


def _at_low_value(verdict: Any) -> str:
    is_right = str(verdict).strip().lower() == "cut"
    return "" if is_right else "Call mte.decide on the same fit with value=15, and give .verdict."


def _export(data: Any) -> str:
    if not isinstance(data, mte.Experiment):
        return "The answer is what mte.read_experiment returns."
    reach = sorted(round(arm.reach, 2) for arm in data.test_arms)
    if reach != [0.2, 0.6] or not math.isclose(data.users, 400_000):
        return "The cells should reach 20% and 60%. Of the two groups, which can have seen ads?"
    return ""


_EXERCISES: dict[str, _Number | _Open] = {
    "1a": _Number(
        0.26,
        0.12,
        "Call mte.decide on the same fit with value=30, and read its .reach.",
        "A cheaper conversion needs no new test: the same curve gives the new budget.",
        {0.44: "That is the reach at a value of 60."},
    ),
    "1b": _Number(
        4.5,
        0.02,
        "Find what 1,000 such people cost, then how many conversions at 60 each repay it.",
        "Where the effect falls below this bar, more reach loses money.",
    ),
    "2a": _Number(
        6,
        0.02,
        "Take the gap between the test group and the holdout. Only the reached can have caused it.",
        "The gap between the two groups, divided by reach, is the ATT.",
        {
            1.5: "That is the effect spread over the test group, of which a quarter was reached.",
            0.375: "Divide by the reach; do not multiply.",
        },
    ),
    "2b": _Number(
        0.58,
        0.07,
        "Follow the two-cell code above with the rising world, and read the decision's .reach.",
        "The same design found the right answer in both worlds.",
        {0.29: "That is the fading world's answer."},
    ),
    "3a": _Number(
        0.4,
        0.02,
        "Find the budget per test user, then solve 0.3 × reach² for reach.",
        "Reach depends only on the budget per test user.",
        {0.16: "That is reach squared.", 0.283: "Divide by the test users, not the whole cell."},
    ),
    "3b": _Number(
        195_300,
        0.01,
        "Each cell costs 0.3 × reach² for each of its test users. Or try mte.plan_for_reach.",
        "The cell at 80% takes over two thirds of it.",
        {279_000: "The holdouts cost nothing: pay only for the 70% in the test groups."},
    ),
    "3c": _Open(_spread_design, "A small cell is the cheap way to see high reach."),
    "4a": _Number(
        2.29,
        0.03,
        "Divide the difference in conversions by the difference in people reached.",
        "Two cells' totals give the mean MTE between their reach, with no model at all.",
        {0.8: "Divide by the extra people reached, not by all test users."},
    ),
    "4b": _Number(
        4.4,
        0.12,
        "fit.late(start, stop) has a .mean, which is per person.",
        "The truth is 4.5. No cell ends at 20% or at 60%, so this needed the curve.",
    ),
    "4c": _Open(_next_test, "People narrow the band where cells are; only reach extends it."),
    "5a": _Number(
        0.2357,
        0.01,
        "Pass max_budget to mte.decide, and read .reach.",
        "The cap binds, so the cost curve alone sets the reach.",
        {0.42: "That is the reach without the cap."},
    ),
    "5b": _Number(
        240_000,
        0.08,
        "Read .profit from the same decision.",
        "A third of the best budget earns about four fifths of the best profit.",
        {290_000: "That is the profit without the cap, or before the budget is paid."},
    ),
    "5c": _Number(
        66_000,
        0.15,
        'Use decision.for_return(2, kind="marginal"), and read .budget.',
        "It is also the best budget at half the value per conversion.",
        {340_000: "That is where the whole budget returns 2 on average. Ask for the marginal."},
    ),
    "6a": _Number(
        31.96,
        0.01,
        "Take each group's conversions over its people, subtract, and divide by the reach.",
        "Under the curve lies the same arithmetic as in any lift test.",
        {
            1.152: "That is the effect over the whole test group. Divide by the reach.",
            51.85: "That compares the reached with the holdout, who are different people.",
        },
    ),
    "6b": _Open(_export, "Naming the columns once settles what no program could guess."),
    "6c": _Open(_study7, "The ads worked, but at this value they do not pay for such a budget."),
    "7a": _Number(
        9.2,
        0.05,
        "video.at(budget) describes any budget. Read its .frequency.",
        "By now the money buys little but repeat views.",
        {0.8: "That is the reach. Read the .frequency."},
    ),
    "7b": _Number(
        0.92,
        0.03,
        "Call mte.allocate with the new total, and divide Social's budget by it.",
        "Even a small total is split, since each channel's first people are so cheap to reach.",
        {0.075: "That is Video's share."},
    ),
    "7c": _Number(
        1.65,
        0.2,
        "Call by_showing.decide with the new value, and read .budget_per_person.",
        "Even a valuable conversion buys few repeats when the ad wears out.",
    ),
    "8a": _Number(
        0.125,
        0.02,
        "Grow the heavy regions' 8,000 as the usual ones grew. Then compare 9,900 with that.",
        "The usual regions say what the others would have sold with no change.",
        {0.2375: "That counts the season too, which raised sales in every region."},
    ),
    "8b": _Open(_at_low_value, "The same curve pays for less advertising at a lower value."),
}


def check(exercise: str, answer: Any) -> Reply:
    """Say whether `answer` is right, with a hint if not. `...` stands for no answer yet."""
    if exercise not in _EXERCISES:
        return Reply(False, f"There is no exercise {exercise!r}. They are {', '.join(_EXERCISES)}.")
    if answer is ... or answer is None:
        return Reply(False, "Not answered yet: replace the ... with your answer.")
    task = _EXERCISES[exercise]
    fault = task.fault(answer)
    return Reply(False, f"Not yet. {fault}") if fault else Reply(True, f"Right. {task.lesson}")
