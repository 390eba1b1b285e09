"""A study: everything that a person sets on the three tabs, and the results that follow."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from typing import Any

from traitlets import Int

from .. import io, simulation
from ..core.errors import Diagnostic, check_number
from ..core.experiment.results import Experiment
from ..core.planning import Requirement
from ..core.planning.design import Design
from ..core.planning.optimiser import optimised
from ..core.planning.sizing import requirement
from ..io import files
from ..simulation import Truth
from . import checks, code, planning, results
from .cautions import cautions
from .formats import document
from .formats.document import STUDY_FILE
from .formats.file_kind import MAX_BYTES
from .history import History
from .model import Model, prospect_in
from .origin import Origin

# What `set_results` and `simulate` clear when nothing says that the campaign is another one.
_PRICING = ("decision_cost", "decision_audience")
_GUESSED = (
    "The source is {!r} again, so these results keep the last ones' cost curve and audience. Pass "
    "correction=False if they are another campaign's, or correction=True if they are not."
)


class Study(Model):
    """One campaign from design to budget: the state that widgets share and a file saves.

    `plan`, `preview`, `region_design`, `fit`, `overlay_fits`, `decision` and `profit_bounds` always
    belong to the present settings: reading one computes it if need be, or raises the MteError that
    refuses it. Each has a `..._status` for screens, which keeps the last good result and marks it
    stale.

    Args:
        data: An `Experiment`, a path or data frame to read one from, or a saved study's path. Left
            out, the study opens on the simulated three-cell example.
        **settings: Any other setting, by name. Each can be set or observed later, and the manual's
            page on studies lists them. Given with `data`, `cost` and `audience` hold for the
            decision too, as in `decide`.

    Examples:
        >>> study = mte.Study(mte.example("three_cells"), value=60, current_budget=100_000)
        >>> study.decision.verdict
        'raise'
        >>> study.value = 15
        >>> study.decision.verdict
        'cut'
    """

    revision = Int(0, read_only=True, help="Rises whenever a saved setting changes.")

    def __init__(self, data: Any = None, **settings: Any) -> None:
        super().__init__()
        self._history, given = History(self), settings
        if data is None:
            self.update(**results.from_example("three_cells", is_chosen=False))
        elif isinstance(data, Experiment):
            settings = {"data": data} | settings
        elif isinstance(data, str | os.PathLike) and STUDY_FILE.claims(os.fsdecode(data)):
            settings = self.open(data)._settings() | settings
        else:
            name = os.path.basename(data) if isinstance(data, str | os.PathLike) else ""
            settings = {"data": io.read_experiment(data), "source": name} | settings
        if data is not None and settings["data"].has_people:
            shared = [name for name in ("cost", "audience") if name in given]
            settings |= {f"decision_{name}": given[name] for name in shared} | given
        self.update(**settings)
        self.set_trait("revision", 0)

    def _follow(self, change: Any = None) -> None:
        try:
            super()._follow()
        finally:
            self.set_trait("revision", self.revision + 1)

    def _implied(self, given: dict[str, Any]) -> dict[str, Any]:
        return results.implied(self, given)

    def update(self, **settings: Any) -> None:
        """Change several settings at once: all of them, or none if one is refused.

        Args:
            **settings: The new values, by name.
        """
        with self.hold_trait_notifications():
            super().update(**settings)
            if settings.keys() & {"plan_from_fit", "data"}:
                super().update(**planning.left_to_results(self, settings))

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The decision's warnings, after any about the value and the cost curve."""
        return (*cautions(self), *self.decision.warnings)

    def set_results(
        self,
        data: Experiment,
        source: str = "",
        truth: Truth | None = None,
        correction: bool | None = None,
    ) -> None:
        """Load an experiment's results.

        Args:
            data: The results.
            source: A label that says where they came from.
            truth: The world that they were simulated from, to draw beside the estimate.
            correction: With False, they are another campaign's and inherit nothing from those in
                use. With True, every other setting stays. Left out, the same
                `source` as before is a correction, and a new one clears only the decision's cost
                curve and audience.
        """
        data = self._inputs["data"].validate(self, data)
        new = {"data": data, "source": source, "truth": truth, "origin": Origin()}
        differs = data != self.data
        if correction is None:
            if source != self.source or (differs and not source):
                self.update(**new, **dict.fromkeys(_PRICING))
                return
            if differs and any(getattr(self, name) is not None for name in _PRICING):
                warnings.warn(_GUESSED.format(source), stacklevel=2)
        elif not checks.flag("correction", correction):
            results.replace_results(self, new)
            return
        results.correct_results(self, data, source, self.origin.edited or differs, truth)

    def load_example(self, name: str) -> None:
        """Load an example's results, with a value and a cost curve that suit them.

        Args:
            name: One of the names that `example` takes.
        """
        self.update(**results.from_example(name))

    def simulate(self, truth: Truth | None = None, seed: int | None = None) -> None:
        """Replace the results with a simulated run of the present design.

        Args:
            truth: The simulated world. Left out, it is the study's own, or else the example's
                fading effect at the study's baseline.
            seed: Fixes the sample. Left out, it is the study's.
        """
        if truth is None:
            own = self.truth is not None and self.truth.name != simulation.TRUTHS["fading"]
            truth = self.truth if own else None
        truth = truth or simulation.named_truth("fading", self.baseline)
        new = results.from_simulation(self, truth, self.seed if seed is None else seed)
        again = self.origin.kind == "simulation"
        self.update(**new, **{name: getattr(self, name) if again else None for name in _PRICING})

    def suggest_design(
        self, cells: int | str | None = None, progress: Callable[[float], object] | None = None
    ) -> Design:
        """The design that earns most, during the test and in the later campaigns together.

        Args:
            cells: A number of cells, or "best", in place of the setting of that name.
            progress: Called during the search with the share of it that is done.

        Returns:
            A design that keeps the limits, the pins and the platform's rules. The study's own
            design is left as it is.
        """
        present = len(self.design.shares)
        cells = next(it for it in (cells, self.cells, present) if it is not None)
        start = self.design if cells in (present, "best") else None
        limits = self.max_reach, self.min_share, self.min_holdout, self.design.shared_holdout
        kept = self.pinned or None, self.platform, start
        return optimised(prospect_in(self), True, cells, *limits, *kept, progress)

    def required_size(self) -> Requirement:
        """The audience or budget at which the present design is worth running."""
        check_number("budget", self.budget, above=0)
        return requirement(prospect_in(self), self.design)

    def to_json(self) -> str:
        """The text of the study's file. It holds the settings and data, and no result."""
        return document.encode(self._settings())

    def load_json(self, text: str | bytes) -> None:
        """Become a saved study. A refusal leaves this one untouched.

        Args:
            text: The content of a study's file.
        """
        settings = document.decode(text)
        with STUDY_FILE.damage():
            type(self)(**settings)
        self._history.open(settings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the study to a file. If writing fails, an older file there is left as it was.

        Args:
            path: The file, usually `name.mte.json`.
        """
        files.write_atomically(path, self.to_json())

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Study:
        """Open a study that this or any earlier release saved.

        Args:
            path: The study's file.

        Returns:
            The study.
        """
        study = cls()
        with files.naming(path):
            study.load_json(files.read(path, MAX_BYTES))
        return study

    def to_code(self) -> str:
        """Python that rebuilds this study as `study`, with no file needed."""
        return code.write(self._settings(), Study)

    def __copy__(self) -> Study:
        return type(self)(**self._settings())

    def __deepcopy__(self, memo: dict[int, Any]) -> Study:
        return self.__copy__()

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        return f"<Study{title}. {self.data._headline()}>"


def history_of(study: Study) -> History:
    """The steps that can be taken back, which every widget of one study shares."""
    return study._history
