"""Files, pasted text and data frames in; an Experiment out. Results go out as tables.

The names are listed in `__init__.pyi`, and each loads on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
