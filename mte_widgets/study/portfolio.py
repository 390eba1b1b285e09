"""Several studies as the channels of one budget."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ..core.channels import Allocator, Split
from ..core.channels.checks import check_currencies, limits_as_pairs
from ..core.errors import Diagnostic, MteError, check_number, check_type
from . import checks
from .cautions import cautions
from .model import period_of
from .reactive import Input, Reactive, Result, StatusOf, reads_to
from .results import awaits_results
from .state import Study

_UNDATED = Diagnostic(
    "unknown_period",
    "Its test has no dates, so nothing shows that its amounts are for the same period as the rest.",
    "Give the test's first and last day in its study.",
)


def check_studies(name: str, studies: Any) -> dict[str, Study]:
    """Studies by name, each from one or from the path of its file."""
    wanted = 'a dict of each channel\'s study, such as {"Meta": study}'
    check_type(name, studies, Mapping, wanted)
    if not studies:
        raise MteError(f"{name} is empty; it must be {wanted}.")
    found = {}
    for channel, study in studies.items():
        kinds, example = (Study, str, os.PathLike), "a Study, as in Study(data, value=60)"
        check_type(f"{name}[{channel!r}]", study, kinds, f"{example}, or the path of a saved one")
        key = checks.text(f"A key of {name}", channel)
        found[key] = study if isinstance(study, Study) else Study.open(study)
    return found


def named(files: Iterable[tuple[str, Study]]) -> dict[str, Study]:
    """Studies under their titles or, if two share one, under their files' names."""
    paths, studies = zip(*files, strict=True)
    stems = [re.sub(r"(\.mte)?\.json$", "", os.path.basename(it), flags=re.I) for it in paths]
    titles = [study.title.strip() or stem for study, stem in zip(studies, stems, strict=True)]
    for names in (titles, stems, paths):
        if len(set(names)) == len(names):
            return dict(zip(names, studies, strict=True))
    twice = next(path for path in paths if paths.count(path) > 1)
    raise MteError(f"The study {twice!r} is given twice. Give each channel once.")


def allocator_of(studies: Mapping[str, Study], limits: Any) -> Allocator:
    """The studies' present decisions as channels, or a refusal that names one."""
    decisions, warnings = {}, {}
    for name, study in studies.items():
        if awaits_results(study):
            raise MteError(f"Channel {name!r} has no results yet. Load them, or leave it out.")
        try:
            decisions[name] = study.decision
        except MteError as refusal:
            raise refusal.within(f"The study of channel {name!r} gives no budget yet. ") from None
        is_undated = len(studies) > 1 and not period_of(study).days
        warnings[name] = cautions(study) + [_UNDATED] * is_undated
    check_currencies({name: study.currency for name, study in studies.items()})
    return Allocator(decisions, limits, warnings)


class Channels(Reactive):
    """A portfolio's settings and its split, which follows every change to one of the studies."""

    studies = Input(check_studies)
    budget = Input(checks.optional(check_number))
    limits = Input(limits_as_pairs, {})
    # Results follow only their own state's inputs, so the studies' revisions are copied here.
    revisions = Input(checks.anything, ())

    def __init__(self, studies: Any, budget: float | None, limits: Any) -> None:
        super().__init__()
        self._watched: list[Study] = []
        self.update(studies=studies, budget=budget, limits={} if limits is None else limits)

    def _implied(self, given: dict[str, Any]) -> dict[str, Any]:
        if "studies" not in given:
            return {}
        self.let_go()
        self._watched = list(dict.fromkeys(given["studies"].values()))
        for study in self._watched:
            study.observe(self._edited, "revision")
        kept = {name: it for name, it in self.limits.items() if name in given["studies"]}
        return {"limits": kept, "revisions": [study.revision for study in self._watched]}

    def _edited(self, _: Any) -> None:
        self.revisions = [study.revision for study in self._watched]

    def let_go(self) -> None:
        """Stop following the studies."""
        while self._watched:
            self._watched.pop().unobserve(self._edited, "revision")

    @property
    def currency(self) -> str:
        """What amounts are typed and shown in."""
        _ = self.revisions
        return self.studies[min(self.studies)].currency

    @Result
    def allocator(self) -> Allocator:
        studies, limits, _ = self.studies, self.limits, self.revisions
        with reads_to(None):
            return allocator_of(studies, limits)

    @Result
    def split(self) -> Split:
        return Split(self.allocator, self.budget)

    allocator_status = StatusOf(allocator)
    split_status = StatusOf(split)
