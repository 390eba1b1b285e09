"""How a screen and its parts follow a Study and write to it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from traitlets import HasTraits, Unicode

from ..core.errors import MteError
from ..core.estimators import Beliefs
from ..study import Study
from .base import Guard
from .controls import Check, Choice, Field, NumberBox, TextBox

Control = TypeVar("Control", bound=NumberBox | Choice | Check | TextBox)
AnyField = TypeVar("AnyField", bound=Field)


class Link(HasTraits):
    """One screen's observers of a study. `guard` puts a callback inside its error boundary."""

    refused = Unicode(help="Why the result does not reflect what was entered, or empty.")

    def __init__(self, study: Study, guard: Guard) -> None:
        super().__init__()
        self.study = study
        self.guard = guard
        self._awake = True
        self._observers: list[tuple[Callable[[Any], None], list[str]]] = []
        self._draws: list[Callable[[], None]] = []
        self._fields: list[Field] = []
        self._loader: Any = None

    def listen(self, names: str, changed: Callable[[Any], None]) -> None:
        """Pass each change of the study's traits `names` to `changed`, while awake."""
        watched = list(dict.fromkeys(names.split()))
        self._observers.append((changed, watched))
        if self._awake:
            self.study.observe(changed, watched)

    def follow(self, names: str, draw: Callable[[], object]) -> None:
        """Call `draw()` now, on waking, and whenever one of the study's `names` changes."""
        guarded = self.guard(draw)

        def changed(change: Any) -> None:
            # A result that is only on its way gives nothing new to draw.
            if not getattr(change["new"], "pending", False):
                guarded()

        self._draws.append(guarded)
        guarded()
        self.listen(names, changed)

    def set_awake(self, awake: bool) -> None:
        """A screen that is out of sight stops following, so its results are not computed."""
        if awake == self._awake:
            return
        self._awake = awake
        for draw in self._draws if awake else ():
            draw()
        for changed, names in self._observers:
            (self.study.observe if awake else self.study.unobserve)(changed, names)

    def field(self, kind: Callable[..., Control], label: str, name: str, **look: Any) -> Control:
        """A control of some `kind` that shows and sets the study's `name`."""
        study = self.study

        def changed(value: Any) -> None:
            study.update(**{name: value})

        def show() -> None:
            if isinstance(control, NumberBox):
                control.show(getattr(study, name), study.currency)
            else:
                control.show(getattr(study, name))

        control = kind(label, value=getattr(study, name), on_change=changed, **look)
        self.follow(f"{name} currency", show)
        return self.track(control)

    def belief(
        self, kind: Callable[..., Control], label: str, name: str, part: str, **look: Any
    ) -> Control:
        """A control for one `part` of the Beliefs in the study's `name`."""
        study = self.study

        def changed(value: Any) -> None:
            beliefs = replace(getattr(study, name) or Beliefs(), **{part: value})
            setattr(study, name, None if beliefs == Beliefs() else beliefs)

        control = kind(label, value=getattr(Beliefs(), part), on_change=changed, **look)
        self.follow(name, lambda: control.show(getattr(getattr(study, name) or Beliefs(), part)))
        return self.track(control)

    def option(
        self, kind: Callable[..., Control], label: str, key: str, default: Any, **look: Any
    ) -> Control:
        """A control for one of the screen's own settings, which the study saves in `view`."""
        study = self.study

        def changed(value: Any) -> None:
            study.view = study.view | {key: value}

        def show() -> None:
            saved: Any = study.view.get(key)
            control.show(saved if isinstance(saved, type(default)) else default)

        control = kind(label, value=default, on_change=changed, **look)
        self.follow("view", show)
        return control

    def track(self, field: AnyField) -> AnyField:
        """Count `field`'s refused entries as making the result out of date, and return it."""
        self._fields.append(field)
        field.observe(self._recount, "refused")
        self._recount()
        return field

    def track_loader(self, loader: HasTraits) -> None:
        """Count results that `loader` refused as making the result out of date."""
        self._loader = loader
        loader.observe(self._recount, "error")
        self._recount()

    def reset_entries(self) -> None:
        """Drop every refused entry, as when another study is opened."""
        for field in self._fields:
            field.reset()

    def check_entries(self) -> None:
        """Refuse to hand out a result while the screen shows an entry that it does not reflect."""
        if self.refused:
            raise MteError(self.refused)

    def _recount(self, _: Any = None) -> None:
        self._fields = [field for field in self._fields if field.comm is not None]
        reasons = [
            f"Correct “{field.label}” first: its entry was not accepted."
            for field in self._fields
            if field.refused
        ]
        if self._loader is not None and self._loader.error:
            reasons.append("The results last given on the Estimate tab were not accepted.")
        self.refused = reasons[0] if reasons else ""
