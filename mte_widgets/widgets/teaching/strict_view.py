"""The base of the teaching widgets, whose state refuses an input at once."""

from __future__ import annotations

from typing import Any

from ...core.errors import MteError
from ...study.reactive import Strict
from ..link import StateLink
from ..study_view import Answer, Shared, StateView


class StrictView(StateView):
    """A refused value raises MteError, which a control shows beside itself, and changes nothing."""

    def __init__(self, state: Strict) -> None:
        super().__init__(StateLink(state, self._guard))
        self._answer = Answer(self._link)

    def update(self, **inputs: Any) -> None:
        """Set several inputs with one recomputation.

        Args:
            **inputs: New values for the widget's traits, by name.

        Raises:
            MteError: A name is not an input, or a value is refused. No input then changes.
        """
        known = [
            k for k, it in self.traits().items() if isinstance(it, Shared) and not it.read_only
        ]
        for name in inputs.keys() - set(known):
            raise MteError(f"{name} is no input here; the inputs are {', '.join(known)}.")
        self._link.state.update(**inputs)
