"""This module holds the options, hooks and fixtures that netmend adds to pytest.

pytest imports it in every project that has netmend installed, so it imports the rest of netmend
only when a test uses a fixture.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from netmend.network import Network
    from netmend.network.asynchronous import AsyncNetwork
    from netmend.testing.factory import NetworkFactory

_FACTORY: pytest.StashKey[NetworkFactory] = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("netmend")
    group.addoption(
        "--netmend-engine",
        choices=("memory", "mqtt", "both"),
        help="Run the networks of the tests on this engine, unless a test names its own.",
    )
    group.addoption(
        "--netmend-attach",
        metavar="RUN_DIR",
        help="Run the tests on the cluster that `netmend up` runs in this directory.",
    )
    group.addoption(
        "--netmend-compose",
        metavar="FILE",
        help="Run the tests on the cluster of this Compose file, which must be up.",
    )


def pytest_configure(config: pytest.Config) -> None:
    names = "--netmend-engine", "--netmend-attach", "--netmend-compose"
    if len(given := [name for name in names if config.getoption(name)]) > 1:
        raise pytest.UsageError(f"{' and '.join(given)} each say where the nodes run; give one")
    if (run_dir := _path(config, "--netmend-attach")) and not run_dir.is_dir():
        raise pytest.UsageError(f"{run_dir} is no folder; give the --run-dir of netmend up")
    if (compose := _path(config, "--netmend-compose")) and not compose.is_file():
        raise pytest.UsageError(f"{compose} is no file; write one with netmend compose")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    is_wanted = metafunc.config.getoption("--netmend-engine") == "both"
    if is_wanted and "_netmend_engine" in metafunc.fixturenames:
        metafunc.parametrize("_netmend_engine", ["memory", "mqtt"])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, Any]:
    """Fail the test itself, and not its teardown, for a failed stage that no call has raised."""
    __tracebackhide__ = True
    result = yield
    if factory := item.stash.get(_FACTORY, None):
        factory.raise_unreported()
    return result


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    factory = item.stash.get(_FACTORY, None)
    if factory and report.failed:
        for title, text in factory.evidence(call.excinfo.value if call.excinfo else None):
            # A section of the traceback, unlike one of the report, also reaches `--junitxml`.
            if add_section := getattr(report.longrepr, "addsection", None):
                add_section(title, text)
            else:
                report.sections.append((title, text))
    if factory and call.when == "teardown":
        del item.stash[_FACTORY]
    return report


@pytest.fixture
def netmend_network(_netmend_factory: NetworkFactory) -> Callable[..., Network]:
    """Make strict networks that have a run directory, and close them after the test.

    The fixture is a function that takes the arguments of `netmend.Network`.
    """
    return _netmend_factory.network


@pytest.fixture
def netmend_async_network(
    _netmend_factory: NetworkFactory,
) -> Callable[..., Awaitable[AsyncNetwork]]:
    """Do the same as `netmend_network`, as a coroutine that returns a `netmend.AsyncNetwork`."""
    return _netmend_factory.async_network


@pytest.fixture
def _netmend_engine(pytestconfig: pytest.Config) -> Any:
    """Give the engine that the option chose. With `both`, a parameter replaces this fixture."""
    return pytestconfig.getoption("--netmend-engine")


@pytest.fixture
def _netmend_factory(
    request: pytest.FixtureRequest, tmp_path: Path, _netmend_engine: str | None
) -> Iterator[NetworkFactory]:
    from netmend.testing.factory import NetworkFactory
    from netmend.testing.live_cluster import LiveCluster

    __tracebackhide__ = True
    config = request.config
    if _netmend_engine == "both":
        pytest.fail("--netmend-engine=both needs the fixture as an argument", pytrace=False)
    run_dir, compose = _path(config, "--netmend-attach"), _path(config, "--netmend-compose")
    cluster = LiveCluster(run_dir, compose) if run_dir or compose else None
    factory = request.node.stash[_FACTORY] = NetworkFactory(tmp_path, _netmend_engine, cluster)
    yield factory
    factory.close()


def _path(config: pytest.Config, option: str) -> Path | None:
    """Return an option's path, which stays right if a test changes the working directory."""
    given: str | None = config.getoption(option)
    return config.invocation_params.dir / given if given else None
