"""Run the benchmarks, print their figures and, with --write, put them in the docs."""

from __future__ import annotations

import argparse
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

NAMES = (
    *("advertisers", "doses", "segments", "mailing", "regions", "region_peers"),
    *("delivery", "programme", "planning", "next_tests", "estimator", "design", "mix_models"),
    *("game", "command", "speed", "monte_carlo", "logs", "latency"),
)
PAGE = Path(__file__).resolve().parent.parent / "docs" / "benchmarks.md"


def write_section(name: str, text: str) -> None:
    """Replace what stands between the benchmark's markers in the docs."""
    before, start, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
    _, end, after = rest.partition(f"<!-- /{name} -->")
    if not end:
        raise SystemExit(f"{PAGE.name} lacks <!-- {name} --> and <!-- /{name} -->. Add them.")
    PAGE.write_text(f"{before}{start}\n\n{text.strip()}\n\n{end}{after}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; all if left out")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="small sizes, for a rough look")
    size.add_argument("--write", action="store_true", help="update the figures in the docs")
    options = parser.parse_args()
    for name in set(options.names) - set(NAMES):
        parser.error(f"there is no benchmark {name!r}; choose from {', '.join(NAMES)}")
    # Matrices here are tiny, and threads would only add noise to the ratios.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores", file=sys.stderr)
    for name in options.names or NAMES:
        text = import_module(f"benchmarks.{name}").run(options.quick)
        print(text, end="\n\n", flush=True)
        if options.write:
            write_section(name, text)


if __name__ == "__main__":
    main()
