import sys

import pytest
from hypothesis import settings

# The plugin collects suites/, so `pytest suites` runs every built-in case as a test.
pytest_plugins = ["rvaudit.pytest_plugin", "pytester"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

#: Arrow, Dask and the browser leave threads behind, after which every worker must start afresh.
LEAVE_THREADS = ("test_tokens", "test_agreement", "test_dask_", "_files.py", "test_browser")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: any(name in item.nodeid for name in LEAVE_THREADS))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty project to work in."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path
