"""What a study's file and a portfolio's share: JSON that names its kind and its format."""

from __future__ import annotations

import copy
import json
import os
import re
import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import fastjsonschema

from ...core.errors import MteError, check_type
from ...io.files import read
from ...io.tables.json import load_json

# Several times the largest test that can exist: 500 segments of 50 cells.
MAX_BYTES = 64_000_000


@dataclass(frozen=True, eq=False)
class FileKind:
    """A `noun` such as "study", its present `schema`, and the refusal of any `other` file."""

    noun: str
    schema: dict[str, Any]
    ending: str
    other: str

    @property
    def header(self) -> dict[str, Any]:
        """The keys that a file opens with."""
        return {name: self.schema["properties"][name]["const"] for name in ("kind", "format")}

    def claims(self, path: str) -> bool:
        """Whether a file's first kind or else its name claims that it is one, sound or not."""
        with suppress(OSError):
            start = read(path, 4096) if os.path.isfile(path) else b""
            if found := re.search(rb'"kind"\s*:\s*"(mte-widgets \w+)"', start):
                return bool(found[1].decode() == self.header["kind"])
        return path.lower().endswith(self.ending)

    @contextmanager
    def damage(self) -> Iterator[None]:
        """Report a refusal of the file's content as damage."""
        try:
            yield
        except MteError as error:
            raise MteError(
                f"The {self.noun} is damaged. {error} Correct it, or use an earlier copy."
            ) from None

    def parse(self, text: str | bytes) -> dict[str, Any]:
        """The document in a file's text, in this format or an earlier one."""
        document, (kind, newest) = self._json(text), self.header.values()
        if not isinstance(document, dict) or document.get("kind") != kind:
            raise MteError(self.other)
        found = document.get("format")
        if type(found) is int and found > newest:
            raise MteError(
                f"The {self.noun} has format {found}, from a newer mte-widgets; this version reads "
                f"formats up to {newest}. Upgrade mte-widgets to open it."
            )
        if isinstance(found, bool) or found not in range(1, newest + 1):
            with self.damage():
                shown = reprlib.repr(found)
                raise MteError(f"At format: {shown} must be a number from 1 to {newest}.")
        return document

    def _json(self, text: str | bytes) -> Any:
        noun = self.noun
        check_type("text", text, (str, bytes), f"the text of a saved {noun}")
        if len(text) > MAX_BYTES:
            raise MteError(f"The file is over {MAX_BYTES // 10**6} MB, which no saved {noun} is.")
        if not text.strip():
            raise MteError(f"The file is empty, so it holds no {noun}. Start a new {noun} instead.")
        start = text[:100] if isinstance(text, str) else text[:100].decode("latin-1")
        if "{" not in start:
            raise MteError(self.other)
        with self.damage():
            try:
                content = text if isinstance(text, str) else text.decode(json.detect_encoding(text))
            except UnicodeError:
                raise MteError("It cannot be read as JSON text.") from None
            return load_json(content.removeprefix("\ufeff"), remedy="")

    @cached_property
    def _validator(self) -> Callable[[Any], Any]:
        # Not jsonschema: beside JupyterLab's packages, importing it takes seconds.
        return fastjsonschema.compile(copy.deepcopy(self.schema), use_default=False)

    def validate(self, document: dict[str, Any]) -> None:
        """Refuse a document that breaks the schema, and name the place."""
        try:
            self._validator(document)
        except fastjsonschema.JsonSchemaValueException as error:
            name = error.name or ""
            place = name.removeprefix("data").removeprefix(".") or "the top level"
            rule = error.message.removeprefix(name).strip()
            found = "the entry" if isinstance(error.value, dict) else reprlib.repr(error.value)
            raise MteError(f"At {place}: {found} {rule[:200]}.") from None

    def write(self, content: dict[str, Any]) -> str:
        """The text of a file with this content."""
        whole = self.header | content
        return json.dumps(whole, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
