"""The way back from a step that overwrites a person's work. None of it is in the study's file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..core.errors import check_integer
from . import campaign, checks
from .campaign import Campaign, Settings
from .model import Model
from .reactive import Input, Reactive


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of step, and the settings that it overwrites.

    `is_work` says whether those are worth keeping, given the ones that take their place. An undo
    sets them aside in their turn if they were edited since the step or, with `swaps`, in any case.
    """

    name: str
    names: tuple[str, ...]
    is_work: Callable[[Model, Settings, Settings], bool] = lambda *_: True
    swaps: bool = False


def _is_lost(study: Model, before: Settings, after: Settings) -> bool:
    old, new = Campaign.of(before), Campaign.of(after)
    is_real = old.has_results or not old.tests[0].data.simulated
    return is_real or (
        bool(old.title or old.has_plan) and (old.title, old.plan) != (new.title, new.plan)
    )


SUGGESTION = Kind("suggestion", ("design", "pinned"))
REMOVAL = Kind("removal", SUGGESTION.names)
LENGTH = Kind("length", ("budget",))
NEXT_TEST = Kind("next test", tuple(Model.class_trait_names(belongs_to="plan")))
RESULTS = Kind("results", campaign.NAMES, _is_lost, swaps=True)
STUDY = Kind(
    "study",
    tuple(name for name, it in Model.class_traits().items() if isinstance(it, Input)),
    lambda study, before, _: before != type(study)()._settings(),
)


@dataclass(frozen=True, eq=False)
class Step:
    """The `settings` that a step overwrote, or an undo if it `is_undone`.

    A whole study takes its own steps `within` it.
    """

    kind: Kind
    settings: Settings
    within: tuple[Step, ...] = ()
    is_undone: bool = False


class History(Reactive):
    """One study's steps, oldest first. `opened` counts the times that it became another study.

    `question` is the one that arrival.py has asked about the results in use, or None.
    """

    steps = Input(checks.anything, ())
    opened = Input(check_integer, 0)
    question = Input(checks.anything)

    def __init__(self, study: Model) -> None:
        super().__init__()
        self._study = study
        self._made: dict[Kind, Settings] = {}

    def last(self, kind: Kind) -> Step | None:
        """The step that `undo(kind)` would take back."""
        return next((step for step in reversed(self.steps) if step.kind is kind), None)

    @contextmanager
    def undoable(self, kind: Kind) -> Iterator[None]:
        """Set aside whatever the block overwrites."""
        before = self._present(kind)
        yield
        after = self._made[kind] = self._present(kind).settings
        if before.settings != after and kind.is_work(self._study, before.settings, after):
            self.steps = (*self.steps, before)
        if kind is RESULTS:
            self._leave_campaign()

    def is_edited(self, kind: Kind) -> bool:
        """Whether what the last step of this kind made has changed since."""
        return self._present(kind).settings != self._made.get(kind)

    def set_aside(self, kind: Kind, settings: Settings) -> None:
        """Keep settings as if a step had overwritten them."""
        self.steps = (*self.steps, Step(kind, settings))

    def undo(self, kind: Kind, step: Step | None = None) -> None:
        """Take back one step of this kind, by default the last, if there is one."""
        if (step := step or self.last(kind)) is None:  # A second click can beat a button's hiding.
            return
        present = self._present(kind, is_undone=not step.is_undone)
        wanted = kind.swaps or self.is_edited(kind)
        self._made.pop(kind, None)
        undone = [present] * (wanted and kind.is_work(self._study, present.settings, step.settings))
        if kind is STUDY:
            self.open(step.settings)
        else:
            self._study.update(**step.settings)
        others = [it for it in self.steps if it is not step]
        # An edit comes straight back, whereas campaigns and studies take turns.
        steps = (*undone, *others) if kind in (RESULTS, STUDY) else (*others, *undone)
        self.steps = (*steps, *step.within)
        if kind is RESULTS:
            self._leave_campaign()

    def forget(self, step: Step | None) -> None:
        """Drop a step whose settings are in use again."""
        self.steps = tuple(it for it in self.steps if it is not step)

    def open(self, settings: Settings) -> None:
        """Make the study another one, which has none of its results or its steps."""
        self._study._become(settings)
        studies = tuple(step for step in self.steps if step.kind is STUDY)
        self.update(steps=studies, opened=self.opened + 1, question=None)

    def _leave_campaign(self) -> None:
        """Steps within a plan mean nothing in another campaign's."""
        steps = tuple(step for step in self.steps if step.kind in (RESULTS, STUDY))
        self.update(steps=steps, question=None)

    def _present(self, kind: Kind, is_undone: bool = False) -> Step:
        own = tuple(step for step in self.steps if kind is STUDY and step.kind is not STUDY)
        settings = {name: getattr(self._study, name) for name in kind.names}
        return Step(kind, settings, own, is_undone)
