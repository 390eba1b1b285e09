"""Files, pasted text and data frames in; an Experiment out. Results go out as tables."""

from .examples import EXAMPLES, Example, example
from .forecast.read import parse_forecast, read_forecast
from .read import parse_experiment, read_experiment
from .write.exports import export, export_bytes
from .write.frames import sweep, to_frame
from .write.mix_models import to_mix_model
from .write.setup_sheet import setup_sheet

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
    "to_mix_model",
]
