"""A study: everything that a person sets on the three tabs, and the results that follow."""

from __future__ import annotations

import os
from typing import Any

from traitlets import Int

from .. import io, simulation
from ..core.costs import PowerCost
from ..core.design import Design
from ..core.errors import Diagnostic, check_choice, check_integer, check_number
from ..core.estimators import METHODS, RESTRICTIONS, Beliefs
from ..core.experiment import Experiment
from ..core.planning import Requirement, optimize_design, required_size
from ..io import files
from ..simulation import Truth
from . import checks, code, stages
from .checks import choice, instance, optional
from .formats import document
from .reactive import Input, Reactive, Result, StatusOf

STARTING_COST = PowerCost(scale=0.3, power=2)
# The campaign behind the three-cell example: these budgets buy reach of 15%, 45% and 80%.
_EXAMPLE_BUDGETS = (4_725, 42_525, 134_400)
_EXAMPLE_DESIGN = Design(
    shares=[1 / 3] * 3,
    test_shares=[0.7] * 3,
    budget_shares=[budget / sum(_EXAMPLE_BUDGETS) for budget in _EXAMPLE_BUDGETS],
)
_SIMULATED = "Simulated from the design"
_beliefs = optional(instance(Beliefs, "Beliefs, such as Beliefs(lift=0.2)"))
_number_or_none = optional(check_number)


class _Data(Input[Experiment]):
    """The experiment's results. New ones keep neither the last ones' source nor their truth, nor
    a cost curve that came with an example or a simulation."""

    def instance_init(self, obj: Any) -> None:
        obj._trait_values[self.name] = None

    def set(self, obj: Any, value: Any) -> None:
        if self.validate(obj, value) != self.get(obj):
            with obj.hold_trait_notifications():
                super().set(obj, value)
                for source, cost in map(_provenance, io.EXAMPLES.values()):
                    if obj.source.startswith(source) and obj.decision_cost == cost:
                        obj.decision_cost = None
                if obj.source.startswith(_SIMULATED) and obj.decision_cost == obj.cost:
                    obj.decision_cost = obj.decision_audience = None
                obj.source, obj.truth = "", None
        else:
            super().set(obj, value)  # equal results may yet state another currency


class Study(Reactive):
    """One campaign from design to budget: the state that widgets share and a file saves.

    `data` is an Experiment, a path or data frame to read one from, or a saved study's path; left
    out, the study opens on the simulated three-cell example. Any other setting may be given by
    name, and set or observed later. docs/studies.md lists them. Given with `data`, `cost` and
    `audience` hold for the decision too, as in `decide`.

    `plan`, `preview`, `fit`, `overlay_fits`, `decision` and `profit_bounds` always belong to the
    present settings: reading one computes it if need be, or raises the MteError that refuses it.
    Each has a `..._status` for screens, which keeps the last good result and marks it stale.
    """

    title = Input(checks.text, "")
    currency = Input(checks.text, "$")
    seed = Input(check_integer, 0)
    value = Input(check_number, 60)
    example_value = Input(_number_or_none, 60)
    level = Input(check_number, 0.9)

    audience = Input(check_number, 3_000_000)
    budget = Input(check_number, sum(_EXAMPLE_BUDGETS))
    cost = Input(checks.cost, STARTING_COST)
    design = Input(instance(Design, "a Design"), _EXAMPLE_DESIGN)
    baseline = Input(check_number, 0.01)
    cells = Input(optional(checks.cells))
    max_reach = Input(check_number, 0.95)
    min_share = Input(check_number, 0.05)
    min_holdout = Input(check_number, 0.05)
    pinned = Input(checks.pins, {})
    design_beliefs = Input(_beliefs)
    plan_from_fit = Input(checks.flag, False)
    campaigns = Input(check_number, 1)

    data = _Data(instance(Experiment, "an Experiment: pass it to read_experiment first"))
    source = Input(checks.text, "")
    truth = Input(optional(instance(Truth, "a Truth")))
    method = Input(choice(METHODS), "smooth")
    restriction = Input(optional(choice(RESTRICTIONS)))
    beliefs = Input(_beliefs)
    overlays = Input(checks.choices(METHODS), ())
    assumptions = Input(optional(checks.assumptions))

    decision_cost = Input(optional(checks.cost))
    example_cost = Input(optional(checks.cost))
    decision_audience = Input(_number_or_none)
    max_budget = Input(_number_or_none)
    what_if_budget = Input(_number_or_none)
    current_budget = Input(_number_or_none)
    risk_quantile = Input(check_number, 0.1)
    risk_measure = Input(choice(["quantile", "cvar"]), "quantile")
    target_return = Input(_number_or_none)
    return_kind = Input(choice(["average", "marginal"]), "average")

    view = Input(checks.view, {})
    revision = Int(0, read_only=True, help="Rises whenever a saved setting changes.")

    # In this order, deferred work does the fit before whatever needs it.
    plan = Result(stages.plan)
    fit = Result(stages.fit, slow=True)
    decision = Result(stages.decision)
    preview = Result(stages.preview, slow=True)
    overlay_fits = Result(stages.overlay_fits, slow=True)
    profit_bounds = Result(stages.profit_bounds, slow=True)

    plan_status = StatusOf(plan)
    fit_status = StatusOf(fit)
    decision_status = StatusOf(decision)
    preview_status = StatusOf(preview)
    overlay_fits_status = StatusOf(overlay_fits)
    profit_bounds_status = StatusOf(profit_bounds)

    def __init__(self, data: Any = None, **settings: Any) -> None:
        super().__init__()
        if data is not None:
            shared = [name for name in ("cost", "audience") if name in settings]
            settings = {f"decision_{name}": settings[name] for name in shared} | settings
        if data is None:
            self.load_example("three_cells")
        elif isinstance(data, Experiment):
            settings = {"data": data} | settings
        elif isinstance(data, str | os.PathLike) and document.is_study(os.fsdecode(data)):
            settings = self.open(data)._settings() | settings
        else:
            name = os.path.basename(data) if isinstance(data, str | os.PathLike) else ""
            settings = {"data": io.read_experiment(data), "source": name} | settings
        self.update(**settings)
        self.set_trait("revision", 0)

    def _follow(self, change: Any = None) -> None:
        try:
            super()._follow()
        finally:
            self.set_trait("revision", self.revision + 1)

    def update(self, **settings: Any) -> None:
        """Change several settings at once: all of them, or none if one is refused."""
        # A correction keeps its source's name, perhaps with a remark after it.
        if self.source and str(settings.get("source", "")).startswith(self.source):
            settings = self._campaign() | settings
        sign = getattr(settings.get("data"), "currency", "")
        # Many currencies share the dollar sign, so it does not replace "CAD" or "A$".
        if sign and not (sign == "$" and ("$" in self.currency or len(self.currency) == 3)):
            settings = {"currency": sign} | settings
        if "value" in settings:
            settings = {"example_value": None} | settings
        # The data go first, since setting them clears the source and the truth.
        self._assign(dict(sorted(settings.items(), key=lambda item: item[0] != "data")))

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The decision's warnings, after any about the value and the cost curve."""
        return (*stages.cautions(self), *self.decision.warnings)

    def set_results(self, data: Experiment, source: str = "", truth: Truth | None = None) -> None:
        """Load an experiment's results. `source` says where they came from.

        Results from a new source are another campaign, so the decision's cost curve and audience
        go back to coming from the data. A correction from the same source keeps them.
        """
        same = source == self.source and (source or data == self.data)
        campaign = self._campaign() if same else dict.fromkeys(self._campaign())
        self.update(data=data, source=source, truth=truth, **campaign)

    def _campaign(self) -> dict[str, Any]:
        return {"decision_cost": self.decision_cost, "decision_audience": self.decision_audience}

    def load_example(self, name: str) -> None:
        """Load one of `example`'s experiments, with a value and a cost curve that suit it."""
        self.update(**_example(name))

    def simulate(self, truth: Truth | None = None, seed: int | None = None) -> None:
        """Replace the data with a simulated run of the present design.

        `truth` defaults to the study's own, or else to the example's fading effect at the study's
        baseline. `seed` defaults to the study's.
        """
        if truth is None:
            own = self.truth is not None and self.truth.name != simulation.TRUTHS["fading"]
            truth = self.truth if own else None
        truth = truth or simulation.named_truth("fading", self.baseline)
        seed = self.seed if seed is None else seed
        data = simulation.simulate(self.design, truth, self.cost, self.budget, self.audience, seed)
        again = self.source.startswith(_SIMULATED)
        campaign = self._campaign() if again else dict.fromkeys(self._campaign())
        self.update(data=data, source=f"{_SIMULATED}, with seed {seed}.", truth=truth, **campaign)

    def suggest_design(self) -> Design:
        """The best design within the constraints and pins. The study's own is left as it is."""
        present = len(self.design.shares)
        cells = present if self.cells is None else self.cells
        return optimize_design(
            **stages.campaign(self),
            cells=cells,
            max_reach=self.max_reach,
            min_share=self.min_share,
            min_holdout=self.min_holdout,
            shared_holdout=self.design.shared_holdout,
            pinned=self.pinned or None,
            start=self.design if cells in (present, "best") else None,
        )

    def required_size(self) -> Requirement:
        """The audience or budget at which the present design is worth running."""
        return required_size(self.design, campaigns=self.campaigns, **stages.campaign(self))

    def to_json(self) -> str:
        """The text of the study's file. It holds the settings and data, and no result."""
        return document.encode(self._settings())

    def load_json(self, text: str | bytes) -> None:
        """Become the study that `text` holds. A refusal leaves this one untouched."""
        settings = document.decode(text)
        with document.damage():
            type(self)(**settings)
        with self.hold_trait_notifications():
            self.update(**settings)
            self._forget()
        super()._follow()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the study to `path`, usually `name.mte.json`. A failure leaves the old file."""
        files.write_atomically(path, self.to_json())

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Study:
        """The study saved at `path`."""
        study = cls()
        with files.naming(path):
            study.load_json(files.read(path, document.MAX_BYTES))
        return study

    def to_code(self) -> str:
        """Python that rebuilds this study as `study`, with no file needed."""
        return code.write(self._settings(), Study()._settings())

    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._inputs}

    def __copy__(self) -> Study:
        return type(self)(**self._settings())

    def __deepcopy__(self, memo: dict[int, Any]) -> Study:
        return self.__copy__()

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        return f"<Study{title}. {self.data._headline()}>"


def _provenance(item: io.Example) -> tuple[str, PowerCost | None]:
    """An example's source, and the illustrative cost curve that comes with it."""
    return f"{item.title}. {item.credit}", item.cost and PowerCost(*item.cost)


def _example(name: str) -> dict[str, Any]:
    item = io.EXAMPLES[check_choice("name", name, io.EXAMPLES)]
    source, cost = _provenance(item)
    return {
        "data": io.example(name),
        "source": source,
        "truth": simulation.named_truth() if name == "three_cells" else None,
        "value": item.value,
        "example_value": item.value,
        "decision_cost": cost,
        "decision_audience": None,
    }
