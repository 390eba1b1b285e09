"""The one observable state behind the workbench, and the file that it is saved in."""

from .reactive import Status
from .state import Study

__all__ = ["Status", "Study"]
