"""What a test was, before any fit: who was assigned, to what, and whether they can be compared."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from scipy.special import chdtrc

from ..basics.caching import kept_with_first
from ..basics.period import period_between
from ..errors import warnings_of
from ..text import counted, percent, pieces, significant
from .arms import Arm, Group
from .regions import Regions
from .results import Experiment, dose_of

ALARM_LEVEL = 0.005
# Two spends per person within this ratio count as one.
SAME_SPEND = 1.25
MAIL = re.compile(r"(?i)(\b|e|_)mail|catalog(ue)?\b|postcard|\bsms\b")


def could_be_alike(sets: Sequence[Sequence[Group]]) -> bool:
    """Whether chance can explain how far the means differ within each set of groups."""
    score, free = 0.0, 0
    for groups in sets:
        pooled = Group.merged(groups)
        if pooled.variance > 0:
            score += sum(it.users * (it.mean - pooled.mean) ** 2 for it in groups) / pooled.variance
            free += len(groups) - 1
    return not free or bool(chdtrc(free, score) >= ALARM_LEVEL)


def holdouts_differ(arms: Sequence[Arm]) -> bool:
    """Whether the holdouts that saw no ads are too unlike, within their segments, for chance."""
    sets: dict[str | None, list[Group]] = {}
    for arm in arms:
        if not (arm.eligible or arm.ran_ads):
            sets.setdefault(arm.segment, []).append(arm.total)
    return not could_be_alike(list(sets.values()))


@kept_with_first
def flaw_of(data: Experiment) -> str:
    """Why the groups cannot be compared, as a clause; empty if nothing says so."""
    codes = {warning.code for warning in warnings_of(data.cautions)}
    if holdouts_differ(data.arms):
        return "the cells' holdouts differ by more than chance allows"
    if "unlike_before" in codes:
        return "the groups already differed before the test"
    if "summed_regions" in codes:
        return "the cells look like sums of regions, and regions are not people"
    if "unequal_cells" in codes and _grow_with_budget(data):
        return "the cells' sizes grow with their budgets, and no plan explains that"
    return ""


def _grow_with_budget(data: Experiment) -> bool:
    cells = [arm for arm in data.pooled().test_arms if arm.ran_ads]
    cells.sort(key=lambda arm: arm.users)
    spends = [(arm.spend or 0) / arm.users for arm in cells]
    return all(SAME_SPEND * larger > smaller for smaller, larger in pairwise(spends))


def described(data: Experiment) -> str:
    """What the results were taken to be, in a sentence, and then any adjustment in another."""
    if data.regions:
        return _of_regions(data, data.regions)
    said = _of_people(data) if data.has_people else _of_lifts(data)
    if flaw := flaw_of(data):
        said += f", but they may not be comparable: {flaw}"
    if data.adjustment is None:
        return f"Read as {said}."
    gain = 1 - data.adjustment
    change = f"makes the error {percent(gain)} smaller" if gain >= 0.005 else "changes little"
    return f"Read as {said}. Allowing for what each person bought before {change}."


def _budgets(spends: Sequence[float | None], per: str) -> str:
    known = [spend for spend in spends if spend is not None]
    if len(known) < max(len(spends), 2):
        return ""
    return " at different budgets" if max(known) > SAME_SPEND * min(known) else f" at one {per}"


def _of_lifts(data: Experiment) -> str:
    budgets = _budgets([it.spend / it.share for it in data.lifts], "budget for their size")
    control = "a control that spent too" if data.lifts[0].control_spend else "no ads"
    return (
        f"the stated lift of {counted(len(data.lifts), 'cell')}{budgets}, against {control}, in "
        "a market whose regions or people were assigned at random"
    )


def _of_regions(data: Experiment, record: Regions) -> str:
    cells = []
    for lift, course in zip(data.lifts, record.cells, strict=True):
        spent = "with ads" if lift.spend else "with no ads"
        if lift.spend and lift.control_spend:
            spent = f"at {significant(lift.spend / lift.control_spend, 2)} times the spend"
        cells.append(f"{lift.cell!r} ({counted(len(course.regions), 'region')}, {spent})")
    listed = " and ".join(cells) if len(cells) < 5 else counted(len(cells), "cell")
    spent = ", with no ads" * (not any(lift.control_spend for lift in data.lifts))
    control = f"{record.control!r} ({counted(len(record.regions), 'region')}{spent})"
    said = f"Read as a test on whole regions: {listed} against {control}"
    period = period_between(start=data.start, end=data.end)
    if not (record.step and period.test_days):
        return f"{said}, with one figure for each region."
    cooling = record.counted_days - period.test_days
    after = f" Sales also count for a cool-down of {counted(cooling, 'day')} after that."
    return f"{said}, from {period.dates}." + after * (cooling > 0)


def _of_people(data: Experiment) -> str:
    whole = data.pooled()
    tests, controls = whole.test_arms, whole.control_arms
    if any(arm.spend and arm.ran_ads for arm in controls):
        control = "control", " with a budget of its own"
    else:
        control = "holdout", " with a ghost group" * any(arm.ghost for arm in controls)
        tests = tuple(arm for arm in tests if arm.ran_ads) or tests
    if data.assigned_doses:
        doses = sorted({round(dose_of(arm)) for arm in tests})
        listed = ", ".join(map(str, doses[:-1])) + " or " * (len(doses) > 1) + pieces(doses[-1])
        cells = counted(len(tests), "mailed group") + f", sent {listed} each" * (doses != [1])
    elif all(MAIL.search(arm.cell) for arm in tests):
        cells = counted(len(tests), "mailed group")
    else:
        spends = [None if arm.spend is None else arm.spend / arm.users for arm in tests]
        cells = counted(len(tests), "cell") + _budgets(spends, "budget per person")
    held = len(whole.arms) - len(tests)
    if not held:
        groups = f"{cells} with no holdout"
    elif held > 1 and {arm.cell for arm in controls} == {arm.cell for arm in tests}:
        groups = f"{cells}, each with its own {''.join(control)}"
    else:
        groups = f"{re.sub('^one', 'a', counted(held, control[0]))}{control[1]} and {cells}"
    within = f" within {counted(len(data.segments), 'segment')}" * (len(data.segments) > 1)
    return f"{groups}, of people assigned at random{within}"
