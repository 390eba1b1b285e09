"""The path by which a released JupyterLab extension finds its kernel's side."""

from .document import Document, listen

__all__ = ["Document", "listen"]
