"""Several studies as the channels of one budget."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.channels import Allocator, Split
from ..core.channels.checks import check_currencies, limits_as_pairs
from ..core.decision.decision import Decision, decision_of, solution_of
from ..core.errors import Diagnostic, MteError, check_number, check_type
from ..core.market.conditions import Conditions
from ..io import files
from . import checks
from .campaign import awaits_results
from .cautions import cautions
from .formats import portfolio as file_format
from .formats.file_kind import MAX_BYTES
from .members import Finder, Member, named
from .model import period_of
from .reactive import Input, Reactive, Result, StatusOf, reads_to
from .state import Study

_UNDATED = Diagnostic(
    "unknown_period",
    "Its test has no dates, so nothing shows that its amounts are for the same period as the rest.",
    "Give the test's first and last day in its study.",
)
_optional_number = checks.optional(check_number)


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


class Channels(Reactive):
    """A portfolio's settings and its split, which follows every change to one of the studies.

    `demand` and `ad_price`, where they are given, take the place of every study's own.
    """

    studies = Input(check_studies)
    budget = Input(_optional_number)
    limits = Input(limits_as_pairs, {})
    demand = Input(_optional_number)
    ad_price = Input(_optional_number)
    members = Input(checks.anything, {})
    # Results follow only their own state's inputs, so the studies' revisions are copied here.
    revisions = Input(checks.anything, ())

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self._watched: list[Study] = []
        self.update(**settings)

    def update(self, **settings: Any) -> None:
        """As for any state. A study that is given by its path stays tied to that file."""
        if "studies" in settings and "members" not in settings:
            studies, members = check_studies("studies", settings["studies"]), {}
            for given, study in zip(settings["studies"].values(), studies.values(), strict=True):
                path = None if given is study else Path(os.path.abspath(os.path.expanduser(given)))
                members[study] = self.members.get(study, Member(path))
            settings |= {"studies": studies, "members": members}
        super().update(**settings)

    def _implied(self, given: dict[str, Any]) -> dict[str, Any]:
        if "studies" not in given:
            return {}
        self.let_go()
        self._watched = list(dict.fromkeys(given["studies"].values()))
        for study in self._watched:
            study.observe(self._edited, "revision")
        # Limits go with their study under any name, and otherwise stay with a name that is kept.
        old = self.studies or {}
        names = {study: name for name, study in old.items()}
        was = {
            name: name if old.get(name) is study or study not in names else names[study]
            for name, study in given["studies"].items()
        }
        kept = {name: self.limits[it] for name, it in was.items() if it in self.limits}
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
    def decisions(self) -> dict[str, Decision]:
        studies, _ = self.studies, self.revisions
        assumed = {"demand": self.demand, "ad_price": self.ad_price}
        with reads_to(None):
            found = {name: _decision(name, study, assumed) for name, study in studies.items()}
            check_currencies({name: study.currency for name, study in studies.items()})
        return found

    @Result
    def allocator(self) -> Allocator:
        decisions, studies, limits, members = (
            self.decisions,
            self.studies,
            self.limits,
            self.members,
        )
        with reads_to(None):
            warnings = {}
            for name, study in studies.items():
                is_undated = len(studies) > 1 and not period_of(study).days
                own = [members[study].trouble, *cautions(study), *[_UNDATED] * is_undated]
                warnings[name] = [*filter(None, own)]
            return Allocator(decisions, limits, warnings)

    @Result
    def split(self) -> Split:
        return Split(self.allocator, self.budget)

    allocator_status = StatusOf(allocator)
    split_status = StatusOf(split)

    def entries(self, folder: Path) -> list[file_format.Entry]:
        """The channels as a file in `folder` has them."""
        found = []
        for name, study in self.studies.items():
            it, limits = self.members[study], self.limits.get(name, (None, None))
            file = it.path and _relative(it.path, folder)
            own_name = name if it.has_own_name or not file else None
            found.append(file_format.Entry(own_name, file, *limits, study.to_json()))
        return found

    def to_json(self, folder: Path) -> str:
        """The text of such a file."""
        return file_format.encode(self._settings(), self.entries(folder))

    def take(
        self, entries: list[file_format.Entry], folder: Path, finder: Finder, **settings: Any
    ) -> None:
        """Have these channels. A refusal changes nothing."""
        found = finder.find(entries, folder)
        titles = named((str(it.path or i), study) for i, (study, it) in enumerate(found))
        names = [it.name or title for it, title in zip(entries, titles, strict=True)]
        if twice := [name for name in names if names.count(name) > 1]:
            raise MteError(f"Two channels are called {twice[0]!r}. Give one's study another title.")
        limits = {name: (it.floor, it.cap) for name, it in zip(names, entries, strict=True)}
        self.update(
            studies={name: study for name, (study, _) in zip(names, found, strict=True)},
            members=dict(found),
            limits={name: pair for name, pair in limits.items() if pair != (None, None)},
            **settings,
        )

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Channels:
        """From a portfolio's file."""
        state = cls()
        with files.naming(path):
            settings, entries = file_format.decode(files.read(path, MAX_BYTES))
            state.take(entries, folder_of(path), Finder(), **settings)
        return state


def folder_of(path: str | os.PathLike[str]) -> Path:
    """What a file's relative paths start from."""
    check_type("path", path, (str, os.PathLike), "a file's path")
    return Path(os.path.abspath(os.path.expanduser(path))).parent


def _relative(path: Path, folder: Path) -> str:
    """So that the folder can be moved or sent whole. Another drive has no such path."""
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()


def _decision(name: str, study: Study, assumed: Mapping[str, float | None]) -> Decision:
    """A study's present decision under whatever is `assumed`, or a refusal that names it."""
    if awaits_results(study):
        raise MteError(f"Channel {name!r} has no results yet. Load them, or leave it out.")
    try:
        decision = study.decision
    except MteError as refusal:
        raise refusal.within(f"The study of channel {name!r} gives no budget yet. ") from None
    if not (given := {name: it for name, it in assumed.items() if it is not None}):
        return decision
    conditions = Conditions.of(**{"demand": study.demand, "ad_price": study.ad_price} | given)
    return decision_of(solution_of(decision).assuming(conditions))
