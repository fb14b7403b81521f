"""The coordinator's handle on its local processes: the fork server, and through it the rest."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

from netmend.engines.mqtt.embedded import prepare_broker
from netmend.errors import ClusterError
from netmend_node.agent.uplink import Broker

_EXIT_S = 10


class LocalProcesses:
    """Starts an embedded broker if none is given, and agents on request."""

    def __init__(
        self, broker: Broker | None, run: str, protocols: Sequence[str], logs: Path | None
    ) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="netmend-"))
        try:
            self.broker, command = (broker, []) if broker else prepare_broker(self._scratch)
        except BaseException:
            shutil.rmtree(self._scratch)
            raise
        # A session of its own keeps the terminal's Ctrl-C for the coordinator to handle.
        self._server = subprocess.Popen(
            [sys.executable, "-P", "-m", "netmend_node.agent.nursery"],
            stdin=subprocess.PIPE,
            stdout=2,
            bufsize=0,
            start_new_session=True,
        )
        config = {
            "broker": asdict(self.broker),
            "broker_command": command,
            "broker_log": str(self._scratch / "broker.log"),
            "scratch": str(self._scratch),
            "run": run,
            "protocols": list(protocols),
            "logs": logs and str(logs.resolve()),
        }
        self._send(json.dumps(config) + "\n")

    def start_agents(self, shares: Iterable[int]) -> None:
        self._send("".join(f"{share}\n" for share in shares))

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
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _send(self, text: str) -> None:
        assert self._server.stdin is not None
        try:
            self._server.stdin.write(text.encode())
        except OSError:
            raise ClusterError("the local processes have stopped") from None
