"""Turn a multi-cell advertising experiment into a budget: design, estimate, decide.

The public names are listed in `__init__.pyi`. Each loads on first use, so that estimating and
deciding import nothing that draws.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.1.0"
