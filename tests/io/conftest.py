import pytest


def pytest_collection_modifyitems(items):
    # A caution that a test does not expect is a failure: clean input must read without one.
    for item in items:
        if item.path.parent.name == "io":
            item.add_marker(pytest.mark.filterwarnings("error::UserWarning"), append=False)
