"""Files, pasted text and data frames in; an Experiment out. Results go out as tables."""

from .examples import EXAMPLES, Example, example
from .exports import export, export_bytes
from .forecast import parse_forecast, read_forecast
from .frames import sweep, to_frame
from .read import parse_experiment, read_experiment
from .sheets import setup_sheet

__all__ = [
    "EXAMPLES",
    "Example",
    "example",
    "export",
    "export_bytes",
    "parse_experiment",
    "parse_forecast",
    "read_experiment",
    "read_forecast",
    "setup_sheet",
    "sweep",
    "to_frame",
]
