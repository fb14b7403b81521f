import gc
import os
import sys

import pytest

# OpenBLAS would start a thread for each core in every process, and they spin while they wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.disable()  # Collecting the tests makes many objects and little garbage.
pytest.register_assert_rewrite("histories", "mixing", "processes")

import preloaded  # noqa: E402
from processes import Processes  # noqa: E402


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "ignore:.* failed stage 0:RuntimeWarning")


def pytest_collection_finish():
    """Otherwise each full collection walks all the tests and libraries, again and again."""
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()


@pytest.fixture(autouse=True)
def own_directory(tmp_path, monkeypatch):
    """Runs write below the working directory, and must not meet the user's settings."""
    monkeypatch.chdir(tmp_path)
    for name in os.environ:
        if name.startswith(("NETMEND_BROKER", "NETMEND_RUN")):
            monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def adapted_limits(request, monkeypatch):
    if request.node.get_closest_marker("hash_seeds"):
        monkeypatch.setenv(preloaded.CHECK_HASH_SEEDS, "1")
    preloaded.adapt_limits(monkeypatch.setattr)


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path, may_fork=True)
    yield started
    started.end_all()


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file in the working directory, and returns its name."""

    def save(content, name="net.edges"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save


@pytest.fixture
def no_bytecode(monkeypatch):
    """Under a limit on the size of files, Python may keep a bytecode file that was cut short."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")


@pytest.fixture(scope="module")
def window():
    """It lasts no longer than a module, because Playwright keeps an event loop running."""
    from browser import open_window

    with open_window() as opened:
        yield opened


@pytest.fixture
def page(window):
    from browser import watched_tab

    with watched_tab(window) as tab:
        yield tab
