"""This module connects a client to the port on which a coordinator serves its consoles."""

from __future__ import annotations

import socket
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from netmend.errors import ClusterError
from netmend.store.run_directory import read_live_file

_GREETING_S = 10


class Channel(ABC):
    """A channel is a connection to a coordinator's console port that has sent the token."""

    _socket: socket.socket
    remedy: str
    """This says how a user starts the cluster again."""

    @abstractmethod
    def lines(self) -> Iterator[bytes]:
        """Yield the coordinator's lines until the connection ends."""

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def hang_up(self) -> None:
        """End the connection in such a way that a thread that reads from it wakes up."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.hang_up()
        self._socket.close()


class LoopbackChannel(Channel):
    def __init__(self, run_dir: Path) -> None:
        self.remedy = f"netmend up with --run-dir {run_dir} resumes it"
        live = read_live_file(run_dir)
        try:
            self._socket = socket.create_connection(("127.0.0.1", live["port"]), _GREETING_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.send(f"{live['token']}\n".encode())
        except OSError:
            raise ClusterError(f"the cluster's coordinator is gone; {self.remedy}") from None

    def lines(self) -> Iterator[bytes]:
        with self._socket.makefile("rb") as incoming:
            yield incoming.readline()
            # Only the greeting has a deadline, because a stage may take any time.
            self._socket.settimeout(None)
            yield from incoming
