"""Files to and from the visitor's own computer. Nothing here touches the server's disk."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from traitlets import Bool, Int, Unicode

from ..base import boundary
from ..scripted import Scripted, script

# Jupyter drops a message over 10 MiB without a word, so an upload travels in pieces.
_PIECE_BYTES = 2**20


class _Transfer(Scripted):
    _esm = script("transfer.js")
    label = Unicode().tag(sync=True)
    primary = Bool(False).tag(sync=True)
    message = Unicode(help="The last refusal, shown under the button.").tag(sync=True)

    def _refuse(self, message: str) -> None:
        self.message = message


class Upload(_Transfer):
    """A button that passes a chosen file to `on_file(name, content)`."""

    _kind = Unicode("upload").tag(sync=True)
    _piece_bytes = Int(_PIECE_BYTES).tag(sync=True)
    accept = Unicode().tag(sync=True)
    max_bytes = Int().tag(sync=True)

    def __init__(
        self,
        label: str,
        on_file: Callable[[str, bytes], object],
        *,
        accept: str = "",
        max_bytes: int = 50 * 2**20,
        primary: bool = False,
    ) -> None:
        super().__init__(label=label, accept=accept, max_bytes=max_bytes, primary=primary)
        self._on_file = on_file
        self._received = bytearray()
        self.on_msg(self._piece_arrived)

    def _piece_arrived(self, _: Any, piece: dict[str, Any], buffers: list[Any]) -> None:
        if not piece["offset"]:
            self._received.clear()
        if len(self._received) <= self.max_bytes:
            self._received += b"".join(buffers)
        if piece["last"]:
            content, self._received = bytes(self._received), bytearray()
            self.receive(str(piece["name"]), content)
        self.send({"received": piece["offset"]})

    def receive(self, name: str, content: bytes) -> None:
        """Handle a whole file, as if it had been chosen in the browser."""
        self.message = ""
        if len(content) > self.max_bytes:
            self.message = f"{name} is over the limit of {self.max_bytes / 2**20:.3g} MB."
            return
        with boundary(self._refuse):
            self._on_file(name, content)


class Download(_Transfer):
    """A button that saves what `make()` returns, (file name, content), made on each click."""

    _kind = Unicode("download").tag(sync=True)

    def __init__(
        self, label: str, make: Callable[[], tuple[str, bytes | str]], *, primary: bool = False
    ) -> None:
        super().__init__(label=label, primary=primary)
        self.make = make
        self.on_msg(self._clicked)

    def _clicked(self, _: Any, request: dict[str, Any], buffers: list[Any]) -> None:
        self.message = ""
        reply, payload = {"click": request["click"]}, []
        with boundary(self._refuse):
            reply["name"], content = self.make()
            payload = [content.encode() if isinstance(content, str) else content]
        self.send(reply, payload)
