"""`python -m mte_widgets` is the `mte-widgets` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
