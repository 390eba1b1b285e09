"""What the screens do with new results: take the safe reading, and ask once whose they are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from .campaign import Campaign, Settings
from .formats import document
from .history import RESULTS, STUDY, History, Kind, Step
from .model import Model
from .results import become, is_in_use

Choice = Literal["another", "next", "correction"]
_KEPT = {kind.name: kind for kind in (RESULTS, STUDY)}


@dataclass(frozen=True, eq=False)
class Question:
    """Whether the results in use belong with a `campaign`, which is set aside in `step` if at all.

    `made` is the campaign that they were given for now.
    """

    campaign: Campaign
    step: Step | None
    made: Campaign


def receive(study: Model, history: History, new: Settings, sheet: str | None = None) -> None:
    """Take a person's own results. `sheet` is the title on them, if they are a set-up sheet."""
    for step in reversed(history.steps):
        is_own = step.kind is RESULTS and step.settings["origin"].kind == "own"
        if is_own and is_in_use(new["data"], step.settings["data"]):  # their campaign comes back
            history.undo(RESULTS, step)
            return
    present, asked = Campaign.of(study), history.question
    about, step = _last_work(present, history)
    if asked and asked.step and asked.made == present:  # nothing was done with the last ones
        about, step = asked.campaign, asked.step
    if sheet:
        new = new | {"title": sheet}
    is_planned = not about.has_results and sheet == about.title
    with history.undoable(RESULTS):
        if is_planned:
            become(study, about.with_next_test(new))
        elif present.origin.stands_in and not (sheet and present.title):
            become(study, present.with_first_test(new))
        else:
            become(study, present.another(new))
    last = history.last(RESULTS)
    step = step or (last if last and last.settings == present.settings else None)
    if about.is_work and not is_planned:
        history.question = Question(about, step, Campaign.of(study))


def _last_work(present: Campaign, history: History) -> tuple[Campaign, Step | None]:
    """The present campaign or, beside an example or a simulation, the one that it set aside."""
    step = history.last(RESULTS)
    if present.has_results or present.origin.stands_in or step is None:
        return present, None
    is_rehearsal = present.origin.kind == "simulation"
    return Campaign.of(step.settings | (present.plan if is_rehearsal else {})), step


def show(study: Model, history: History, new: Settings) -> None:
    """Take an example's results or a simulation's. A plan stays if it awaits results or is run."""
    present = Campaign.of(study)
    with history.undoable(RESULTS):
        if not present.has_results:
            become(study, present.with_first_test(new))
        elif new["origin"].kind == "simulation":
            become(study, present.emptied("budgets", "pricing").with_results(new))
        else:
            become(study, present.another(new))


def answer(study: Model, history: History, choice: Choice) -> None:
    """Settle the open question. Whatever was typed since it was asked stays."""
    if (asked := history.question) is None:  # A second click can arrive before a button hides.
        return
    now, made = Campaign.of(study).settings, asked.made.settings
    new = {name: now[name] for name in ("data", "source", "origin")}
    new |= {name: it for name, it in now.items() if it != made[name]}
    if choice == "another":
        if asked.step is None:
            history.set_aside(RESULTS, asked.campaign.settings)
            become(study, asked.campaign.another(new))
    elif choice == "correction":
        become(study, asked.campaign.corrected(new))
    else:
        become(study, asked.campaign.with_next_test(new))
        history.forget(asked.step)
    history.question = None


def kept(study: Model, history: History) -> dict[str, Any]:
    """The campaigns and studies that are set aside, and any open question, as texts of studies."""

    def text(settings: Settings) -> str:
        return document.encode(study._settings() | settings)

    steps, asked = [it for it in history.steps if it.kind.name in _KEPT], history.question
    found: dict[str, Any] = {"steps": [[it.kind.name, text(it.settings)] for it in steps]}
    if asked is not None:
        place = steps.index(asked.step) if asked.step in steps else None
        found["question"] = [text(asked.campaign.settings), place, text(asked.made.settings)]
    return found


def restore(study: Model, history: History, saved: dict[str, Any]) -> None:
    """Take back what `kept` gave."""

    def settings(text: str, kind: Kind = RESULTS) -> Settings:
        whole = type(study)(**document.decode(text))
        return {name: getattr(whole, name) for name in kind.names}

    steps = [
        Step(_KEPT[name], settings(text, _KEPT[name])) for name, text in saved.get("steps", ())
    ]
    history.steps = (*steps,)
    if asked := saved.get("question"):
        about, made = (Campaign.of(settings(text)) for text in asked[::2])
        history.question = Question(about, None if asked[1] is None else steps[asked[1]], made)
