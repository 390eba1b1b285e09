"""Settings for every test: repeatable property tests, and no silent skips in CI."""

import gc
import os

import pytest
from hypothesis import HealthCheck, settings

# No deadline: speed belongs to the benchmarks, and a busy machine must not fail a test.
settings.register_profile(
    "project",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("project")
# A long run holds many widgets, and the usual collections would keep walking them all.
gc.set_threshold(50_000, 20, 100)


@pytest.fixture
def even_cells(monkeypatch):
    """Take away each cell's own error, so that ample data must give a closed form's figures."""
    monkeypatch.setattr("mte_widgets.core.priors.CELL_ERROR", 0.0)


def _fail_skip_in_ci(report):
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"In CI a skip is a failure. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))
