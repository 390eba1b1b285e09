"""Fixtures over harness.py: one browser and one JupyterLab for the run, one tab for each test."""

import pytest

from tests.browser import harness


@pytest.fixture(scope="package")
def browser():
    try:
        with harness.chromium() as chromium:
            yield chromium
    except harness.NoBrowser as missing:
        pytest.skip(str(missing))


@pytest.fixture(scope="package")
def server():
    with harness.lab_server() as running:
        yield running


@pytest.fixture
def lab(browser, server):
    """A JupyterLab tab. The test fails if the browser's console shows an error."""
    with harness.lab_tab(browser, server) as tab:
        yield tab
