"""Fixtures over harness.py: one browser and one JupyterLab for the run, one tab for each file."""

from itertools import count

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


@pytest.fixture(scope="module")
def _tab(browser, server):
    """A file's last test fails if the browser's console has shown an error."""
    with harness.lab_tab(browser, server) as tab:
        yield tab, count()


@pytest.fixture
def lab(_tab):
    """A JupyterLab tab with nothing open, in an empty folder."""
    tab, uses = _tab
    if next(uses):
        tab.start_again()
    return tab
