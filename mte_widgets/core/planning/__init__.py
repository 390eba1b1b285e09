"""Before a test: its design, what that will show, and whether the test is worth running.

The names are listed in `__init__.pyi`. Each loads on first use, so a decision can use `design`
without the optimiser.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
