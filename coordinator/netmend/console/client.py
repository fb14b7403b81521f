"""This module is the console's client, which sends commands to a live run. It shows their answers,
and the stages and notices that the run announces.
"""

from __future__ import annotations

import contextlib
import json
import queue
import socket
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netmend.console.pipe import piped_lines
from netmend.console.server import Address, ConsoleServer
from netmend.display.lines import plain
from netmend.display.screen import Screen
from netmend.errors import ClusterError, InputError
from netmend.model.words import split_commands

_CONNECT_S = 10


class Client:
    def __init__(
        self, address: Address, as_json: bool, ended: threading.Event | None = None
    ) -> None:
        """Connect to the console server at `address`.

        The client sets `ended` when the connection ends, and the caller can set it to stop the
        client.
        """
        self.screen = Screen()
        self.failed = self.refused = False
        self.ended = ended or threading.Event()
        self._as_json = as_json
        self._end_reason: str | None = None
        self._answers: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        try:
            self._connection = socket.create_connection(("127.0.0.1", address.port), _CONNECT_S)
            self._connection.sendall(address.token.encode() + b"\n")
            self._incoming = self._connection.makefile("rb")
            self.greeting = json.loads(self._incoming.readline())
        except (OSError, ValueError):
            raise ClusterError("the run's coordinator is gone; netmend up resumes it") from None
        self._connection.settimeout(None)
        self._reader = threading.Thread(target=self._read, daemon=True)

    def converse(self, history_file: Path | None) -> int:
        """Send commands from the terminal or a pipe until the input or the connection ends, and
        return the exit status.
        """
        self._reader.start()
        interactive = sys.stdin.isatty()
        try:
            for line in self._typed_lines(history_file) if interactive else piped_lines(self.ended):
                verb = _first_word(line)
                if verb in ("quit", "exit"):
                    break
                if verb != "":
                    self._send(line)
                if verb == "shutdown" and self.ended.wait(0.5):
                    break
            if self.ended.is_set() and self._end_reason:
                raise ClusterError(self._end_reason)
        finally:
            with contextlib.suppress(OSError):
                self._connection.shutdown(socket.SHUT_RDWR)
            self._reader.join()
            self._connection.close()
        return 1 if self.failed else 2 if self.refused and not interactive else 0

    def _typed_lines(self, history_file: Path | None) -> Iterator[str]:
        from netmend.console.prompt import typed_lines

        self.screen.aside([self.greeting["title"], plain("help lists the commands", "dim")])
        return typed_lines(self.greeting, history_file, self.ended, self._use_current_stdout)

    def _use_current_stdout(self) -> None:
        self.screen = Screen()

    def _send(self, line: str) -> None:
        with contextlib.suppress(OSError):
            self._connection.sendall(json.dumps(line).encode() + b"\n")
        answer = self._answers.get()
        if answer is None:
            raise ClusterError(self._end_reason or "the cluster was shut down")
        self.refused |= "error" in answer["answer"]
        if self._as_json:
            print(json.dumps(answer["answer"]), flush=True)
        elif "error" in answer["answer"]:
            self.screen.aside(answer["lines"])
        else:
            self.screen.show(answer["lines"])

    def _read(self) -> None:
        reason: str | None = "the connection to the coordinator was lost"
        with contextlib.suppress(OSError, ValueError), self._incoming:
            for message in map(json.loads, self._incoming):
                if "answer" in message:
                    self._answers.put(message)
                elif "end" in message:
                    reason = message["end"]
                    break
                else:
                    self._show_news(message)
        self._end_reason = reason
        self.ended.set()
        self._answers.put(None)

    def _show_news(self, news: dict[str, Any]) -> None:
        self.failed |= news["failed"]
        if not news["own"]:
            self.screen.aside(news["lines"])
        elif not self._as_json:
            self.screen.show(news["lines"])


def converse_here(server: ConsoleServer, as_json: bool, history_file: Path | None) -> int:
    """Run a console on the server in this same process, and return the exit status.

    If the server fails, its own error is raised instead of the client's error about the connection.
    """
    status = 0
    with contextlib.suppress(ClusterError):
        status = Client(server.address, as_json, server.stopping).converse(history_file)
    server.raise_failure()
    return status


def _first_word(line: str) -> str | None:
    """Return the command word of a line in lower case, or "" if the line has no command.

    Return None if the line cannot be parsed or holds several commands.
    """
    try:
        commands = split_commands(line)
    except InputError:
        return None
    if not commands:
        return ""
    return commands[0][0].lower() or None if len(commands) == 1 else None
