"""This module controls the local fork server, which starts the agents and the embedded broker."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

from netmend.engines.mqtt.embedded_broker import prepare_broker
from netmend.errors import ClusterError, InputError
from netmend_node.agent.broker import Broker
from netmend_node.agent.process_title import TITLE_BYTES
from netmend_node.loader import Loaded, is_program

_EXIT_S = 10
_BROKER_LOG = "broker.log"


def is_on_a_core(pid: int, host: str) -> bool:
    """Return whether a local process is running or waiting for a core, and so is not frozen."""
    if host != socket.gethostname():
        return False
    with contextlib.suppress(OSError):
        if sys.platform == "linux":
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("R")
        listed = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True)
        return listed.stdout.startswith(b"R")
    return False


def has_exited(pid: int, host: str) -> bool:
    """Return whether a process is known to have exited. The broker reports that a second later."""
    if host != socket.gethostname():
        return False
    try:
        os.getpgid(pid)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _for_the_fork_server(loaded: Loaded) -> str | list[str]:
    """Return a protocol as the fork server loads it, which is by its source or as a pickle.

    An `exec:` program is pickled, so that it need not be started again for its declarations.
    """
    if loaded.source and not is_program(loaded.source):
        return loaded.source
    return [loaded.name, _pickled(loaded), loaded.fingerprint]


def _pickled(loaded: Loaded) -> str:
    """Pickle a protocol class that other processes cannot import, such as one from a notebook."""
    import cloudpickle

    module = sys.modules.get(loaded.protocol.__module__)
    by_value = module is not None and not module.__name__.startswith("netmend_node.")
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(loaded.protocol)).hex()
    except Exception as error:
        raise InputError(f"{loaded.name} cannot go to other processes: {error}") from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)


class LocalProcesses:
    """This class starts an embedded broker if none is given, and starts agents on request."""

    def __init__(
        self, broker: Broker | None, run: str, protocols: Sequence[Loaded], logs: Path | None
    ) -> None:
        sources = list(map(_for_the_fork_server, protocols))
        self._scratch: Path | None = None
        self._frozen: dict[int, int] = {}
        """This maps each share whose agent `signal_agent` has frozen to that agent's pid."""
        self.broker, commands = (broker, []) if broker else self._prepare_broker()
        # The fork server gets its own process session, so that Ctrl-C in the terminal reaches only
        # the coordinator.
        self._server = subprocess.Popen(
            [sys.executable, "-P", "-m", "netmend_node.agent.fork_server", " " * TITLE_BYTES],
            stdin=subprocess.PIPE,
            stdout=2,
            bufsize=0,
            start_new_session=True,
        )
        config = {
            "broker": asdict(self.broker),
            "broker_commands": commands,
            "broker_log": self._scratch and str(self._scratch / _BROKER_LOG),
            "scratch": self._scratch and str(self._scratch),
            "run": run,
            "protocols": sources,
            "path": sys.path if not all(loaded.source for loaded in protocols) else [],
            "logs": logs and str(logs.resolve()),
        }
        self._send(json.dumps(config) + "\n")

    def start_agents(self, shares: Iterable[int]) -> None:
        """Start an agent for each of these shares, and kill the frozen agent that it replaces."""
        for share in shares:
            if share in self._frozen:
                self.signal_agent("kill", share, self._frozen.pop(share))
            self._send(f"start {share}\n")

    def owns(self, pid: int, host: str) -> bool:
        """Return whether a process belongs to the fork server's process group."""
        try:
            return host == socket.gethostname() and os.getpgid(pid) == self._server.pid
        except OSError:
            return False

    def signal_agent(self, how: str, share: int, pid: int) -> None:
        """Have the fork server "kill" or "freeze" its child `pid`, if that is the share's agent."""
        if how == "freeze":
            self._frozen[share] = pid
        self._send(f"{how} {share} {pid}\n")

    def restart_killed_agents(self, shares: Iterable[int]) -> None:
        """Start a new agent for each of these shares whose last agent was killed by a signal."""
        self._send("".join(f"restart {share}\n" for share in shares))

    def require_running(self) -> None:
        if self._server.poll() is not None:
            raise ClusterError("the local processes have stopped")

    def close(self) -> None:
        assert self._server.stdin is not None
        self._server.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._server.wait(_EXIT_S)
        if self._server.returncode != 0:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._server.pid, signal.SIGKILL)
            self._server.wait()
            self._remove_scratch()

    def _prepare_broker(self) -> tuple[Broker, list[list[str]]]:
        try:
            self._scratch = Path(tempfile.mkdtemp(prefix="netmend-"))
            (self._scratch / _BROKER_LOG).touch(0o600)
            return prepare_broker(self._scratch)
        except BaseException as error:
            self._remove_scratch()
            if not isinstance(error, OSError):
                raise
            # Python chooses its temporary folder on first use, and leaves `tempdir` unset if every
            # candidate is full.
            folder = tempfile.tempdir or "any temporary folder"
            reason = error.strerror if tempfile.tempdir else "each is full or read-only"
            raise ClusterError(
                f"cannot write the broker's settings to {folder}: {reason}; "
                "set TMPDIR to a folder that has room"
            ) from None

    def _remove_scratch(self) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _send(self, text: str) -> None:
        assert self._server.stdin is not None
        try:
            self._server.stdin.write(text.encode())
        except OSError:
            raise ClusterError("the local processes have stopped") from None
