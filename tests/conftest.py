import os

import pytest

pytest.register_assert_rewrite("histories", "processes")

from processes import Processes  # noqa: E402


@pytest.fixture(autouse=True)
def own_directory(tmp_path, monkeypatch):
    """Runs write below the working directory, and must not meet the user's settings."""
    monkeypatch.chdir(tmp_path)
    for name in os.environ:
        if name.startswith(("NETMEND_BROKER", "NETMEND_RUN")):
            monkeypatch.delenv(name)


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.end_all()
