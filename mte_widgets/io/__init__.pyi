from .examples import EXAMPLES as EXAMPLES
from .examples import Example as Example
from .examples import example as example
from .forecast.read import parse_forecast as parse_forecast
from .forecast.read import read_forecast as read_forecast
from .history import design_regions as design_regions
from .read import parse_experiment as parse_experiment
from .read import read_experiment as read_experiment
from .write.exports import export as export
from .write.exports import export_bytes as export_bytes
from .write.frames import sweep as sweep
from .write.frames import to_frame as to_frame
from .write.mix_models import to_mix_model as to_mix_model
from .write.setup_sheet import setup_sheet as setup_sheet

__all__: list[str]
