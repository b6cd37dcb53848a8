"""Set-up shared by the tests and the docstring examples."""

from collections import defaultdict
from itertools import count

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_earlier_interrupt(monkeypatch):
    monkeypatch.setattr("stochsched.stopping._last_interrupt", -1e9)


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pytest_addoption(parser):
    parser.addoption("--every", type=int, default=1, help="run every so many cases of each test")


def pytest_collection_modifyitems(config, items):
    cases = defaultdict(count)
    items[:] = [i for i in items if next(cases[i.nodeid.split("[")[0]]) % config.option.every == 0]
    # A docstring's example must run when pasted, so it does not see its module's names.
    for item in items:
        if isinstance(item, pytest.DoctestItem):
            item.dtest.globs = {"__name__": "example"}
