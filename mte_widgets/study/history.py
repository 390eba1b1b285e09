"""The way back from a step that overwrites a person's work. None of it is saved."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from ..core.errors import check_integer
from . import checks
from .model import Model
from .reactive import Input, Reactive
from .results import AFFECTED, Settings


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of step: the settings that it overwrites, and when they are not worth keeping.

    `keeps_undone` says when the settings that an undo overwrites are set aside in their turn.
    """

    names: tuple[str, ...]
    keeps_undone: Literal["never", "if edited", "always"]
    is_stand_in: Callable[[Model], bool] = lambda study: False


SUGGESTION = Kind(("design", "pinned"), "never")
NEXT_TEST = Kind(
    (
        *SUGGESTION.names,
        *("budget", "design_current_budget", "audience", "cost", "baseline", "plan_from_fit"),
        *("design_start", "design_end", "design_on"),
    ),
    "never",
)
RESULTS = Kind(
    AFFECTED,
    "always",
    lambda study: study.data.simulated and study.origin.kind != "own" and not study.earlier,
)
STUDY = Kind(
    tuple(name for name, it in Model.class_traits().items() if isinstance(it, Input)),
    "if edited",
    lambda study: study._settings() == type(study)()._settings(),
)


@dataclass(frozen=True, eq=False)
class Step:
    """The `settings` that a step overwrote. A whole study takes its own steps `within` it."""

    kind: Kind
    settings: Settings
    within: tuple[Step, ...]


class History(Reactive):
    """One study's steps, oldest first. `opened` counts the times that it became another study."""

    steps = Input(checks.anything, ())
    opened = Input(check_integer, 0)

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
        before, worth_keeping = self._present(kind), not kind.is_stand_in(self._study)
        yield
        self._made[kind] = self._present(kind).settings
        if worth_keeping and before.settings != self._made[kind]:
            self.steps = (*self.steps, before)

    def undo(self, kind: Kind) -> None:
        """Take back the last step of this kind, if there is one."""
        if (step := self.last(kind)) is None:  # A second click can arrive before a button hides.
            return
        present = self._present(kind)
        edited = present.settings != self._made.pop(kind, None)
        wanted = {"never": False, "if edited": edited, "always": True}[kind.keeps_undone]
        undone = [present] if wanted and not kind.is_stand_in(self._study) else []
        if kind is STUDY:
            self.open(step.settings)
        else:
            self._study.update(**step.settings)
        self.steps = (*undone, *(it for it in self.steps if it is not step), *step.within)

    def forget(self, step: Step) -> None:
        """Drop a step whose settings are in use again."""
        self.steps = tuple(it for it in self.steps if it is not step)

    def open(self, settings: Settings) -> None:
        """Make the study another one, which has none of its results or its steps."""
        self._study._become(settings)
        studies = tuple(step for step in self.steps if step.kind is STUDY)
        self.update(steps=studies, opened=self.opened + 1)

    def _present(self, kind: Kind) -> Step:
        own = tuple(step for step in self.steps if kind is STUDY and step.kind is not STUDY)
        return Step(kind, {name: getattr(self._study, name) for name in kind.names}, own)
