"""This module reaches the cluster that a Compose file runs, through the Docker SDK.

The coordinator's console port is open only inside its container. So a small relay runs there, and
copies bytes between that port and its own standard streams. The token never leaves the container.
"""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from docker.utils.socket import STDOUT, SocketError, frames_iter

from netmend.containers.actions import Container, act, container_of, containers_of, docker_api
from netmend.errors import ClusterError, InputError
from netmend.run.console_channel import Channel
from netmend.store.run_directory import LIVE_FILE
from netmend_node.text import name_list, quote

_RELAY = f"""
import json, os, socket, sys, threading
live = json.load(open(os.path.join(os.environ["NETMEND_RUN_DIR"], "{LIVE_FILE}")))
console = socket.create_connection(("127.0.0.1", live["port"]))
console.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
console.sendall(live["token"].encode() + b"\\n")
def carry_requests():
    while data := os.read(0, 65536):
        console.sendall(data)
    os._exit(0)
threading.Thread(target=carry_requests, daemon=True).start()
while data := console.recv(65536):
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()
"""


class RelayChannel(Channel):
    """This is a connection to the console port of a coordinator in a container."""

    def __init__(self, stream: Any, remedy: str) -> None:
        self.remedy, self._stream = remedy, stream
        # For a Unix socket or plain TCP, the SDK returns a file that can only be read.
        self._socket = getattr(stream, "_sock", stream)

    def lines(self) -> Iterator[bytes]:
        pending = bytearray()
        with suppress(SocketError):
            for source, data in frames_iter(self._stream, tty=False):
                if source == STDOUT:
                    pending += data
                    if b"\n" in data:
                        *whole, pending = pending.split(b"\n")
                        yield from map(bytes, whole)

    def close(self) -> None:
        self.hang_up()
        if response := getattr(self._stream, "_response", None):
            with suppress(OSError, ValueError):
                response.close()
        self._stream.close()
        self._socket.close()


class ComposeCluster:
    def __init__(self, file: Path) -> None:
        if not file.is_file():
            raise InputError(f"there is no Compose file {file}; netmend compose -o FILE writes one")
        self._up = f"docker compose -f {shlex.quote(str(file))} up -d --build --wait"
        with docker_api("list its containers") as api:
            self._coordinator = self._coordinator_of(file, containers_of(api))
        self._project = self._coordinator.project
        place = "-f", str(file.absolute()), "-p", self._project
        self.exec_words = ["docker", "compose", *place, "exec", "coordinator"]
        """These words run a command in the coordinator's container."""

    def console(self) -> RelayChannel:
        with docker_api("reach the coordinator") as api:
            relay = ["python", "-I", "-S", "-c", _RELAY]
            started = api.exec_create(self._coordinator.id, relay, stdin=True)
            return RelayChannel(api.exec_start(started, socket=True), f"{self._up} resumes it")

    def act(self, verb: str, node: str) -> None:
        act(verb, node, self._project)

    def revive(self, node: str) -> bool:
        """Start or resume a node's container, and return False if it was already running."""
        with docker_api(f"find {quote(node)}") as api:
            state = container_of(node, containers_of(api), self._project).state
        if state != "running":
            self.act("resume" if state == "paused" else "start", node)
        return state != "running"

    def pid(self, node: str) -> int | None:
        """Return the id that a node's process has on the host of the Docker engine."""
        with docker_api(f"inspect {quote(node)}") as api:
            container = container_of(node, containers_of(api), self._project)
            return api.inspect_container(container.id)["State"]["Pid"] or None

    def _coordinator_of(self, file: Path, containers: list[Container]) -> Container:
        own = [one for one in containers if one.service == "coordinator"]
        own = [one for one in own if file.resolve() in one.files and one.state == "running"]
        if project := os.environ.get("COMPOSE_PROJECT_NAME"):
            own = [one for one in own if one.project == project] or own
        if not own:
            raise ClusterError(f"no cluster of {file} is running; start one with {self._up}")
        if len(own) > 1:
            projects = name_list(sorted(one.project for one in own))
            raise InputError(f"{file} runs as {projects}; pick one with COMPOSE_PROJECT_NAME")
        return own[0]
