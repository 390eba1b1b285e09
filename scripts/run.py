"""Set up .venv, then open the workbench, run every check, or run the benchmarks.

    python3 scripts/run.py lab [JUPYTER OPTIONS]
    python3 scripts/run.py test [CHECK ...]
    python3 scripts/run.py bench [BENCHMARK OPTIONS]

It needs Python 3.11 or later and nothing else: not even Node, which the build brings with it.
"""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / ("python.exe" if os.name == "nt" else "python"))
PIP = [PYTHON, "-m", "pip"]
STAMP = VENV / "mte-widgets-installed.txt"
IN_CI = bool(os.environ.get("CI"))
# The tests already fill the cores, so more threads for linear algebra only slow them.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# glibc would hand each fit's arrays back to the system, and then fetch them again for the next.
KEEP_MEMORY = {"MALLOC_TOP_PAD_": str(2**26), "MALLOC_TRIM_THRESHOLD_": str(2**29)}

# Left to itself, xdist would end on the files with the fewest tests, and those are the longest.
WORKERS = ["-n", "auto", "--maxprocesses=4", "--dist=loadfile", "--no-loadscope-reorder"]
PYTEST = ["python", "-m", "pytest", *WORKERS, "-ra"]
CHECKS = {
    "ruff": ["python", "-m", "ruff", "check", "."],
    "format": ["python", "-m", "ruff", "format", "--check", "."],
    "mypy": ["python", "-m", "mypy"],
    "imports": ["lint-imports"],
    "eslint": ["npm", "--prefix", "js", "run", "--silent", "lint"],
    "tsc": ["npm", "--prefix", "js", "run", "--silent", "typecheck"],
    "docs": ["python", "-m", "mkdocs", "build", "--strict"],
    "notebooks": [*PYTEST, "--nbval-lax", "--nbval-current-env", "notebooks"],
    "pytest": [*PYTEST, "tests", "--ignore=tests/browser"],
    "browser": [*PYTEST, "tests/browser"],
}
# Run only when named, since it repeats the tests at a slower pace.
OPTIONAL_CHECKS = {"coverage": [*CHECKS["pytest"], "--cov"]}
ALL_CHECKS = CHECKS | OPTIONAL_CHECKS


def start(command: Sequence[str], cwd: Path, variables: dict[str, str], output: Any = None) -> Any:
    """Start a command with .venv's programs first on PATH. It writes to `output`, if given."""
    path = os.pathsep.join([str(BIN), os.environ.get("PATH", "")])
    program = shutil.which(command[0], path=path) or command[0]
    environment = {**os.environ, "PATH": path, **variables}
    streams = {"stdout": output, "stderr": output}
    return subprocess.Popen([program, *command[1:]], cwd=cwd, env=environment, **streams)


def run(command: Sequence[str], cwd: Path = ROOT, **variables: str) -> int:
    """Run a command as `start` does, and return its exit code."""
    return finish(start(command, cwd, variables))


def finish(child: Any) -> int:
    """Wait for a command that was started, and return its exit code."""
    with child:
        # Whoever stops this script means to stop the server or the tests as well.
        signal.signal(signal.SIGTERM, lambda *_: child.terminate())
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:
                continue  # The child has the same Ctrl+C, and Jupyter asks before it stops.


def fingerprint() -> str:
    """A digest of all that an installation is built from. Python sources are used in place."""
    js = ROOT / "js"
    sources = [ROOT / "pyproject.toml", *js.glob("*.json"), *js.glob("src/*"), *js.glob("style/*")]
    digest = hashlib.sha256(str(ROOT).encode())
    for path in sorted(sources):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def installs_with_uv(project: Sequence[str]) -> bool:
    """Try uv, which takes half of pip's time, unless pip has been given an index of its own."""
    settings = subprocess.run([*PIP, "config", "list"], capture_output=True, text=True).stdout
    if re.search(r"\.(index-url|no-index)=", settings) or run([*PIP, "install", "--quiet", "uv"]):
        return False
    options = ["--python", PYTHON, "--compile-bytecode", "--reinstall-package", "mte-widgets"]
    return run([PYTHON, "-m", "uv", "pip", "install", *options, *project]) == 0


def install(*extras: str) -> None:
    """Make .venv hold the project with `extras`, unless it does and nothing has changed."""
    digest, *present = (STAMP.read_text().split() if STAMP.exists() else []) or [""]
    has_python = Path(PYTHON).exists()
    built = (ROOT / "js" / "node_modules").exists() or "dev" not in extras
    if has_python and built and digest == fingerprint() and set(extras) <= set(present):
        return
    print("Setting up .venv. The first time, this takes a few minutes.", flush=True)
    if not has_python and run([sys.executable, "-m", "venv", "--clear", str(VENV)]):
        shutil.rmtree(VENV, ignore_errors=True)
        sys.exit("Could not create .venv. On Debian or Ubuntu, run: apt-get install python3-venv")
    wanted = sorted({*extras, *present})
    project = ["--editable", f".[{','.join(wanted)}]"]
    if not installs_with_uv(project) and run([*PIP, "install", *project]):
        sys.exit("The installation failed, for the reason above. It needs to reach PyPI and npm.")
    # An installer compiles the libraries, but not sources that are used in place.
    run([PYTHON, "-m", "compileall", "-q", "mte_widgets"])
    STAMP.write_text(" ".join([fingerprint(), *wanted]))


def apt_install(package: str) -> None:
    """Install a Debian package, on a CI machine."""
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    for step in (["update"], ["install", "-y", "--no-install-recommends", package]):
        if run([*sudo, "apt-get", "-q", *step], DEBIAN_FRONTEND="noninteractive"):
            sys.exit(f"Could not install {package}.")


def has_browser() -> bool:
    """Whether there is a Chromium: on PATH, or else Debian's in CI and Playwright's elsewhere."""
    if shutil.which("chromium") or shutil.which("chromium-browser"):
        return True
    if IN_CI:
        apt_install("chromium")
        return True
    return run([PYTHON, "-m", "playwright", "install", "chromium"]) == 0


def has_java() -> bool:
    """Whether Spark has the Java 17 or later that it needs. In CI, it is installed."""
    if _java_version() < 17 and IN_CI:
        apt_install("default-jre-headless")
    return _java_version() >= 17


def _java_version() -> int:
    # Having the program is not enough: macOS ships one that only says where to get Java.
    java = shutil.which("java")
    said = subprocess.run([java, "-version"], capture_output=True, text=True).stderr if java else ""
    found = re.search(r'version "(\d+)', said)
    return int(found[1]) if found else 0


def test(names: Sequence[str]) -> int:
    """Run the named checks, or all. Every one runs, whatever the earlier ones found."""
    if unknown := [name for name in names if name not in ALL_CHECKS]:
        sys.exit(f"There is no check {unknown[0]!r}. The checks are: {', '.join(ALL_CHECKS)}.")
    names = list(names or CHECKS)
    skipped = []
    runs_tests = "pytest" in names or "coverage" in names
    needs_spark = runs_tests and has_java()
    if runs_tests and not needs_spark:
        skipped.append("the Spark tests. Install Java 17 or later, and put it on PATH.")
    install("app", "dev", *(["spark"] if needs_spark else []))
    if "browser" in names and not has_browser():
        names.remove("browser")
        skipped.append(
            "the browser tests. Put Chromium on PATH (Debian: apt-get install chromium), "
            f"or run: {PYTHON} -m playwright install chromium"
        )
    results = run_checks(names)
    lines = [f"{'FAILED' if code else 'ok':8}{name:10}{end:5.0f} s" for name, code, end in results]
    print("\n===== summary, with the time by which each had ended", *lines, sep="\n")
    for what in skipped:
        print(f"\n!!!!! SKIPPED {what}")
    return int(any(code for _, code, _ in results) or (IN_CI and bool(skipped)))


def run_checks(names: Sequence[str]) -> list[tuple[str, int, float]]:
    """Each check's name, exit code, and the seconds until it had ended.

    The browser tests spend much of their time waiting, so the others run meanwhile, and give way.
    """
    began, results, browser = time.monotonic(), [], None
    variables = {**ONE_THREAD, **KEEP_MEMORY, "NO_MKDOCS_2_WARNING": "1"}
    with ExitStack() as cleanup:
        if "browser" in names and len(names) > 1:
            log = cleanup.enter_context(tempfile.TemporaryFile())
            browser = start(CHECKS["browser"], ROOT, variables, log)
            cleanup.callback(browser.terminate)
            if hasattr(os, "nice"):
                os.nice(10)
        for name in sorted(names, key=lambda name: name == "browser"):
            print(f"\n===== {name}", flush=True)
            if name == "browser" and browser is not None:
                code = finish(browser)
                log.seek(0)
                sys.stdout.buffer.write(log.read())
                sys.stdout.flush()
            else:
                code = run(ALL_CHECKS[name], ROOT, **variables)
            if code in (-signal.SIGINT, -signal.SIGTERM) or (
                code == 2 and "pytest" in ALL_CHECKS[name]
            ):
                sys.exit(f"Stopped during {name}.")
            results.append((name, code, time.monotonic() - began))
    return results


def bench(options: Sequence[str]) -> int:
    """Run the benchmarks, with the browser and the peer that some of them measure."""
    install("app", "dev")
    if not has_browser():
        print("There is no Chromium, which the latency benchmark needs.")
    # A yardstick only. It is under the GPL, so it is no dependency of the project or its tests.
    if run([*PIP, "install", "--quiet", "pymte"]):
        print("pymte could not be installed, so the comparison with it is left out.")
    return run([PYTHON, "-m", "benchmarks", *options])


def main(arguments: Sequence[str]) -> int:
    """Run the command that the first argument names, passing it the rest."""
    command, *rest = arguments or [""]
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an older Python meets first
        sys.exit(f"mte-widgets needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if command == "lab":
        install("app")
        return run(["mte-widgets", "lab", *rest], cwd=Path.cwd())
    if command == "test":
        return test(rest)
    if command == "bench":
        return bench(rest)
    print(__doc__)
    return 0 if command in ("-h", "--help") else 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
