"""A portfolio's studies: where each one's file is, and finding it again after a rename."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..core.errors import Diagnostic, MteError
from ..io import files
from .formats.document import STUDY_FILE
from .formats.file_kind import MAX_BYTES
from .formats.portfolio import Entry
from .state import Study


@dataclass(frozen=True)
class Member:
    """A study's `path`, if it has one, and whether its channel `has_own_name` or takes its title.

    `trouble` says why the portfolio's own copy is used in place of that file.
    """

    path: Path | None = None
    has_own_name: bool = True
    trouble: Diagnostic | None = None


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


@dataclass
class Finder:
    """Opens studies, and keeps each for as long as its text stays the same, with all of its fits.

    `unsaved` has the text of any that are open elsewhere, which counts in place of the file's.
    """

    unsaved: Mapping[Path, str] = field(default_factory=dict)
    _opened: dict[Path, tuple[str | bytes, Study]] = field(default_factory=dict)

    def _open(self, path: Path) -> Study:
        with files.naming(path):
            text = self.unsaved.get(path) or files.read(path, MAX_BYTES)
            if self._opened.get(path, ("",))[0] != text:
                self._opened[path] = text, _from_text(text)
        return self._opened[path][1]

    def find(self, entries: list[Entry], folder: Path) -> list[tuple[Study, Member]]:
        """Each entry's study: from its file, from the one that it was renamed to, or its copy."""
        paths = [it.file and Path(os.path.abspath(folder / it.file)) for it in entries]
        taken, found = {path for path in paths if path}, []
        for entry, path in zip(entries, paths, strict=True):
            is_named = entry.name is not None
            if not path:
                found.append((_from_text(entry.study or ""), Member(None, is_named)))
                continue
            if entry.study and not path.exists():
                path = self._renamed(_from_text(entry.study), [path.parent, folder], taken) or path
                taken.add(path)
            try:
                found.append((self._open(path), Member(path, is_named)))
            except MteError as refusal:
                if not entry.study:
                    raise
                found.append((_from_text(entry.study), Member(path, is_named, _lost(refusal))))
        return found

    def _renamed(self, copy: Study, folders: list[Path], taken: set[Path]) -> Path | None:
        """The one other study in those folders that has the copy's results, or is just like it."""
        alike = {}
        for path in {it for folder in folders for it in studies_in(folder)} - taken:
            with suppress(MteError):
                study = self._open(path)
                if copy.data in (study.data, *(test.data for test in study.earlier)):
                    alike[path] = study._settings() | {"title": ""}
        same = [path for path, it in alike.items() if it == copy._settings() | {"title": ""}]
        return next((paths[0] for paths in ([*alike], same) if len(paths) == 1), None)


def studies_in(folder: Path) -> list[Path]:
    """The studies' files there, even those that a rename left with only the ending .json."""
    paths = sorted(Path(os.path.abspath(folder)).glob("*.json"))
    return [path for path in paths if STUDY_FILE.claims(str(path))]


def _from_text(text: str | bytes) -> Study:
    study = Study()
    study.load_json(text)
    return study


def _lost(refusal: MteError) -> Diagnostic:
    problem = f"The portfolio uses its own copy of this study, as last saved. {refusal}"
    return Diagnostic("study_copy", problem, "Until that file is back, changes to it do not count.")
