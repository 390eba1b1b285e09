"""The base of the widgets that show a state, which for most of them is a Study."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import ipywidgets as w
import numpy as np
from traitlets import TraitType

from ..core.basics.arrays import Array
from ..core.errors import MteError
from ..core.experiment.results import Experiment
from ..core.fit.fit import Fit, posterior_of
from ..core.planning.design import Design
from ..study import Status, Study
from ..study.reactive import Input
from . import markup
from .base import View, set_class, text
from .charts.picture import charts_in, picture
from .link import Link, StateLink

T = TypeVar("T")


class Shared(TraitType[Any, Any]):
    """A widget's trait that is its state's `setting`, by default of the same name."""

    def __init__(self, setting: str = "", *, read_only: bool = False) -> None:
        super().__init__(read_only=read_only)
        self._setting = setting

    @property
    def setting(self) -> str:
        return self._setting or str(self.name)

    def get(self, obj: Any, cls: type[Any] | None = None) -> Any:
        return getattr(obj._link.state, self.setting)  # noqa: SLF001 - its own widget

    def set(self, obj: Any, value: Any) -> None:
        setattr(obj._link.state, self.setting, value)  # noqa: SLF001


def design_source(design: Design | Study | None, settings: dict[str, Any]) -> Study:
    """The study behind a design widget's arguments."""
    if isinstance(design, Study):
        design.update(**settings)
        return design
    return Study(**settings) if design is None else Study(design=design, **settings)


def _readings(fit: Fit) -> Array:
    """Some values of a fit's mean curve, which runs along spend if the results have no reach."""
    posterior = posterior_of(fit)
    curve = posterior.response.mean if posterior.response else posterior.mean.mte
    return curve(np.linspace(0.05, 0.95, 7))


def study_of(fit: Fit, **settings: Any) -> Study:
    """A study that gives `fit` again. A fit does not record its options, so that is checked."""
    study = Study(fit.data, **({"method": fit.method, "earlier": fit.earlier} | settings))
    pairs = zip(
        fit.segments.values() or [fit], study.fit.segments.values() or [study.fit], strict=True
    )
    if not all(np.allclose(_readings(given), _readings(own), 1e-9, 0) for given, own in pairs):
        raise MteError(
            "This fit was made with options that the widget cannot see. Give the same seed, "
            "restriction or beliefs by name, or pass the fit's data instead."
        )
    return study


class StateView(View):
    """A view of the state that `link` leads to. Its picture is of the charts that it shows."""

    def __init__(self, link: StateLink[Any]) -> None:
        self._link = link
        super().__init__()
        self._on_close.append(link.close)
        for name, trait in self.traits().items():
            if isinstance(trait, Shared):
                link.listen(trait.setting, partial(self._relay, name))

    def __setattr__(self, name: str, value: Any) -> None:
        if self._is_setting(name):
            setattr(self._link.state, name, value)
        else:
            super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        if self._is_setting(name):
            return getattr(self._link.state, name)
        return super().__getattribute__(name)

    def _is_setting(self, name: str) -> bool:
        """Whether only the state has this name. In a user's own subclass, it may mean anything."""
        if name.startswith("_") or hasattr(type(self), name) or "_link" not in vars(self):
            return False
        is_ours = type(self).__module__.startswith("mte_widgets.")
        return is_ours and isinstance(getattr(type(self._link.state), name, None), Input)

    def _relay(self, name: str, change: Any) -> None:
        self._notify_trait(name, change["old"], change["new"])

    def _picture(self) -> bytes | None:
        self._link.catch_up()
        return picture(*charts_in(self))


class StudyView(StateView):
    """A view of `source`: a Study, which it then shares, a Fit, or what a Study is made from.

    A widget that holds this one may give it a Link instead, and so put it to sleep.
    """

    _link: Link

    def __init__(self, source: Any = None, **settings: Any) -> None:
        if isinstance(source, Study):
            source.update(**settings)
        elif not isinstance(source, Link):
            source = (study_of if isinstance(source, Fit) else Study)(source, **settings)
        super().__init__(source if isinstance(source, Link) else Link(source, self._guard))

    @property
    def study(self) -> Study:
        """The `Study` behind the widget, with every setting and result.

        Pass it to another widget to keep the two in step, or call its `save`.
        """
        return self._link.study


def last_good(status: Status[T], data_of: Callable[[T], Experiment], study: Study) -> T | None:
    """The result to show. After a refusal the last one stays, unless it came from other data."""
    result = status.result
    return None if result is None or (status.error and data_of(result) != study.data) else result


class Answer:
    """A screen's headline. It marks itself and `results` out of date when an entry is refused."""

    def __init__(self, link: StateLink[Any]) -> None:
        self.widget = text()
        self.results: Sequence[w.DOMWidget] = ()
        self._link = link
        self._said = ("", "", "", "", "")
        link.observe(lambda _: self.say(*self._said), "refused")

    def say(
        self, answer: str, detail: str = "", badge: str = "", error: str = "", caution: str = ""
    ) -> None:
        """Show the last good `answer`; an `error` takes the place of its `detail`.

        `badge` says what kind of data it rests on, and `caution` how far it can be trusted.
        """
        self._said = (answer, detail, badge, error, caution)
        stale = bool(answer and (error or self._link.refused))
        badges = ["Out of date" * stale, badge * bool(answer), caution]
        self.widget.value = markup.headline(
            answer or "There is no answer yet.",
            "" if error else self._link.refused or detail,
            badges,
            error,
        )
        for part in (self.widget, *self.results):
            set_class(part, "mte-stale", stale)
