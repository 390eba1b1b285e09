from .expectation import Expectation as Expectation
from .optimiser import optimize_design as optimize_design
from .preview import Preview as Preview
from .preview import preview_design as preview_design
from .sizing import Requirement as Requirement
from .sizing import required_size as required_size

__all__: list[str]
