"""How a screen and its parts follow a state and write to it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar

from traitlets import HasTraits, Unicode

from ..core.errors import MteError
from ..core.estimators.beliefs import Beliefs
from ..study import Study
from ..study.follower import Follower
from ..study.reactive import Reactive, hurry
from ..study.state import history_of
from .base import Guard
from .controls import Check, Choice, Field, Foldout, NumberBox, TextBox
from .pacing import Debounce

Control = TypeVar("Control", bound=NumberBox | Choice | Check | TextBox)
AnyField = TypeVar("AnyField", bound=Field)
State = TypeVar("State", bound=Reactive)
Draw = Callable[[], object]
# The screens' own settings, which a study saves in `view`, with their defaults.
VIEW = {"profit_axis": "budget", "segment": "", "show_responses": False, "show_truth": True}
VIEW |= {"mix_model": "pymc-marketing", "mix_channel": "", "mix_period": "week", "mix_metric": ""}
VIEW |= {"region_cell": ""}
_OF_RESULTS = Study.class_trait_names(belongs_to=lambda it: it in ("campaign", "results"))
_OF_RESULTS += ["test_start", "test_end"]


class StateLink(HasTraits, Generic[State]):
    """One screen's observers of a state. `guard` puts a callback inside its error boundary."""

    refused = Unicode(help="Why the result does not reflect what was entered, or empty.")

    def __init__(self, state: State, guard: Guard) -> None:
        super().__init__()
        self.state, self.guard = state, guard
        self._awake = True
        self._observers: list[tuple[Callable[[Any], None], list[str]]] = []
        self._followers: list[Follower] = []
        self._pacers: list[Debounce] = []
        # Each control whose entry can be refused, with the setting that it is for.
        self._fields: dict[Field, str] = {}

    def listen(self, names: str, changed: Callable[[Any], None]) -> None:
        """Pass each change of the state's traits `names` to `changed`, while awake."""
        watched = list(dict.fromkeys(names.split()))
        self._observers.append((changed, watched))
        if self._awake:
            self.state.observe(changed, watched)

    def follow(
        self,
        draw: Draw | str,
        named: Draw | None = None,
        *,
        pace: Callable[[Draw], Debounce] | None = None,
    ) -> Follower:
        """Call `draw()` now, on waking, and whenever anything that it read has changed.

        `pace` puts those later calls off. `follow("names", draw)` also follows the named traits.
        """
        follower = Follower(self.guard(named or draw))  # type: ignore[arg-type]
        if isinstance(draw, str):
            self.listen(draw, lambda it: None if getattr(it.new, "pending", 0) else follower.run())
        if pace is not None:
            follower.on_stale = pacer = pace(follower.run)
            self._pacers.append(pacer)
        self._followers.append(follower)
        if self._awake:
            follower.run()
        return follower

    def draw_when_open(self, foldout: Foldout, draw: Draw) -> Foldout:
        """Follow `draw` while `foldout` is open, so that it costs nothing while closed."""
        follower = self.follow(lambda: foldout.attempt(draw), pace=Debounce)
        foldout.observe(lambda _: follower.run() if self._awake else None, "selected_index")
        return foldout

    def set_awake(self, awake: bool) -> None:
        """A screen that is out of sight stops following, so its results are not computed."""
        if awake == self._awake:
            return
        self._awake = awake
        for pacer in self._pacers:
            pacer.cancel()
        for follower in self._followers:
            (follower.run if awake else follower.stop)()
        for changed, names in self._observers:
            (self.state.observe if awake else self.state.unobserve)(changed, names)

    def catch_up(self) -> None:
        """Draw now whatever is waiting for a pause."""
        for follower in self._followers:
            follower.catch_up()

    def close(self) -> None:
        """Stop observing for good."""
        self.set_awake(False)

    def field(
        self,
        kind: Callable[..., Control],
        label: str,
        name: str,
        *,
        shown: Callable[[Any], Any] = lambda value: value,
        **look: Any,
    ) -> Control:
        """A control of some `kind` that sets the state's `name`, and shows `shown` of its value."""
        state = self.state

        def show() -> None:
            value = shown(getattr(state, name))
            if isinstance(control, NumberBox):
                control.show(value, getattr(state, "currency", None))
            else:
                control.show(value)

        def changed(value: Any) -> None:
            state.update(**{name: value})
            if not control.is_dragged:
                hurry(state)

        control = kind(label, value=shown(getattr(state, name)), on_change=changed, **look)
        self.follow(show)
        return self.track(control, name)

    def track(self, field: AnyField, setting: str = "") -> AnyField:
        """Count `field`'s refused entries as making the result out of date, and return it."""
        self._fields[field] = setting
        field.observe(self._recount, "refused")
        self._recount()
        return field

    def check_entries(self) -> None:
        """Refuse to hand out a result while the screen shows an entry that it does not reflect."""
        if self.refused:
            raise MteError(self.refused)

    def _recount(self, _: Any = None) -> None:
        self._fields = {field: it for field, it in self._fields.items() if field.comm is not None}
        self.refused = self._reason()

    def _reason(self) -> str:
        first = next((field for field in self._fields if field.refused), None)
        return f"Correct “{first.label}” first: its entry was not accepted." if first else ""


class Link(StateLink[Study]):
    """A link to a Study, and to the `history` of what can be undone in it."""

    def __init__(self, study: Study, guard: Guard) -> None:
        super().__init__(study, guard)
        self.study, self.history = study, history_of(study)
        self._loader: Any = None
        # In a workbench, this brings a tab to the front.
        self.go_to: Callable[[str], None] | None = None
        # It runs even while the screen is out of sight, where a refused entry holds up the report.
        self._entered_for = (self.history.opened, study.data)
        self._dropping = Follower(self._drop_old_entries)
        self._dropping.run()

    def close(self) -> None:
        super().close()
        self._dropping.stop()

    def belief(
        self, kind: Callable[..., Control], label: str, name: str, part: str, **look: Any
    ) -> Control:
        """A control for one `part` of the Beliefs in the study's `name`."""
        study = self.study

        def changed(value: Any) -> None:
            beliefs = replace(getattr(study, name) or Beliefs(), **{part: value})
            setattr(study, name, None if beliefs == Beliefs() else beliefs)

        control = kind(label, value=getattr(Beliefs(), part), on_change=changed, **look)
        self.follow(lambda: control.show(getattr(getattr(study, name) or Beliefs(), part)))
        return self.track(control, name)

    def option(self, kind: Callable[..., Control], label: str, key: str, **look: Any) -> Control:
        """A control for one of VIEW's settings."""
        study = self.study

        def changed(value: Any) -> None:
            study.view = study.view | {key: value}

        control = kind(label, value=VIEW[key], on_change=changed, **look)
        self.follow(lambda: control.show(self.viewed(key)))
        return control

    def viewed(self, key: str) -> Any:
        """The value of one of VIEW's settings."""
        saved = self.study.view.get(key)
        return saved if isinstance(saved, type(VIEW[key])) else VIEW[key]

    def track_loader(self, loader: HasTraits) -> None:
        """Count results that `loader` refused as making the result out of date."""
        self._loader = loader
        loader.observe(self._recount, "error")
        self._recount()

    def _drop_old_entries(self) -> None:
        """A refused entry goes with the study, or the results, that it was typed for."""
        opened, data = self._entered_for
        self._entered_for = (self.history.opened, self.study.data)
        theirs = _OF_RESULTS * (data != self.study.data)
        for field, setting in list(self._fields.items()):
            if opened != self.history.opened or setting in theirs:
                field.reset()

    def _reason(self) -> str:
        unread = self._loader is not None and bool(self._loader.error)
        return (
            super()._reason()
            or "The results last given on the Estimate tab were not accepted." * unread
        )
