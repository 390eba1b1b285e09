"""Turn a multi-cell advertising experiment into a budget: design, estimate, decide.

The public names are listed in `__init__.pyi`. Each loads on first use, so that estimating and
deciding import nothing that draws.
"""

from importlib import metadata as _metadata

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

try:
    __version__ = _metadata.version("mte-widgets")
except _metadata.PackageNotFoundError:  # a copy of the sources that was never installed
    __version__ = "0+unknown"
