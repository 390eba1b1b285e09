"""The process behind `mte-widgets` and `python -m mte_widgets`. cli.py has the commands."""

import gc
import os
import sys


def run() -> int:
    """Tune this process for a quick answer, then run its command and return the exit code."""
    # Our matrices are too small to gain from threads. A server's kernels keep their own choice.
    if sys.argv[1:2] not in (["lab"], ["app"]):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # What imports make lives as long as the process, so searching it for garbage is wasted time.
    gc.disable()
    from .cli import main

    gc.freeze()
    gc.enable()
    return main()


if __name__ == "__main__":
    sys.exit(run())
