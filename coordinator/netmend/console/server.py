"""This server lets consoles reach a live run, with lines of JSON on a loopback port.

The port and a secret token are in the run directory's `live.json`, which only its owner can read. A
console sends the token, then one JSON string for each command. It gets `answer` for its own
commands, and `lines` at any time for stages and notices. An attached `Network` sends JSON objects
instead, which `network/service.py` answers.
"""

from __future__ import annotations

import contextlib
import hmac
import json
import os
import queue
import secrets
import select
import socket
import threading
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from netmend.console.interpreter import Interpreter
from netmend.display.lines import Line, plain, plan_line, stage_lines
from netmend.errors import NetmendError
from netmend.model.changes import Batch
from netmend.results import StageResult
from netmend.run.coordinator import Coordinator
from netmend.store.exports import writing
from netmend.store.journal import Entry, JournalReader
from netmend.store.run_directory import ATTACH_FORMAT, LIVE_FILE, LOGS

if TYPE_CHECKING:
    from netmend.network.service import Service

LIVE_FORMAT = 1
_LONGEST_LINE_BYTES = 2**24
_QUEUED_MESSAGES = 10_000
_TOKEN_WAIT_S = 5
_GOODBYE_S = 2
_FAULT_POLL_S = 0.05


class Address(NamedTuple):
    port: int
    token: str


class _Console:
    """This is the server's end of one attached console. It writes on a thread of its own, so a
    stalled console never holds up a round.
    """

    def __init__(self, connection: socket.socket) -> None:
        self.reader = threading.current_thread()
        self.connection = connection
        self.service: Service | None = None
        """If the console is an attached `Network`, this answers it, and it gets no `lines`."""
        self._outbox: queue.Queue[Mapping[str, Any] | None] = queue.Queue(_QUEUED_MESSAGES)
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def send(self, message: Mapping[str, Any] | None) -> None:
        try:
            self._outbox.put_nowait(message)
        except queue.Full:
            self._hang_up()

    def close(self) -> None:
        self.send(None)
        self._writer.join(_GOODBYE_S)
        self._hang_up()

    def has_spoken(self) -> bool:
        """Return whether the console has sent something that is still unread, or has hung up."""
        poll = select.poll()
        poll.register(self.connection, select.POLLIN)
        return bool(poll.poll(0))

    def _write(self) -> None:
        with contextlib.suppress(OSError):
            while (message := self._outbox.get()) is not None:
                self.connection.sendall(json.dumps(message).encode() + b"\n")

    def _hang_up(self) -> None:
        with contextlib.suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)


class ConsoleServer:
    """The server answers consoles until it is closed. Between commands, it turns real faults, such
    as a killed process, into stages.
    """

    def __init__(
        self,
        coordinator: Coordinator,
        run_dir: Path | None,
        details: Mapping[str, Any],
        recorded: Iterable[Batch] = (),
        entries: Sequence[Entry] = (),
    ) -> None:
        """Start to listen, and write the address and `details` into `live.json`.

        `recorded` holds the remaining batches of a replay, with which the `step` command continues.
        A replay has no run directory, so its caller keeps its stages so far in `entries`.
        """
        self.stopping = threading.Event()
        self._stop_asked = threading.Event()
        self.failure: BaseException | None = None
        logs, say = run_dir and run_dir / LOGS, partial(self._broadcast, stage_ok=True)
        journal = JournalReader(run_dir).entries if run_dir else lambda: entries
        stop = self._stop_asked.set
        self.interpreter = Interpreter(coordinator, logs, stop, say, recorded, journal)
        self._coordinator, self._run_dir = coordinator, run_dir
        self._consoles: list[_Console] = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = Address(self._listener.getsockname()[1], secrets.token_hex(16))
        self._live_file = run_dir and run_dir / LIVE_FILE
        if self._live_file:
            _write_private(
                self._live_file, {"format": LIVE_FORMAT, **self.address._asdict(), **details}
            )
        coordinator.watchers.stage.append(self._announce)
        for work in (self._accept, self._watch_faults):
            threading.Thread(target=work, daemon=True).start()

    def notify(self, notice: str) -> None:
        self._broadcast([plain(notice, "yellow")])

    def fail(self, error: BaseException) -> None:
        """Stop the server, and keep the error for the thread that waits for `stopping` to raise."""
        if not self.stopping.is_set():
            self.failure = error
            self.stopping.set()

    def raise_failure(self) -> None:
        if self.failure:
            raise self.failure

    def close(self) -> None:
        self.stopping.set()
        if self._live_file:
            self._live_file.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        for console in list(self._consoles):
            console.send({"end": str(self.failure) if self.failure else None})
            console.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        with connection, connection.makefile("rb") as incoming, contextlib.suppress(OSError):
            connection.settimeout(_TOKEN_WAIT_S)
            if hmac.compare_digest(incoming.readline(64).strip(), self.address.token.encode()):
                connection.settimeout(None)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._converse(_Console(connection), incoming)

    def _converse(self, console: _Console, incoming: Any) -> None:
        coordinator = self._coordinator
        words = {"names": coordinator.names, "protocols": list(coordinator.structures)}
        title = plan_line(coordinator.plan)
        console.send(
            {**words, "verbs": self.interpreter.verbs, "title": title, "python": ATTACH_FORMAT}
        )
        self._consoles.append(console)
        try:
            while not self.stopping.is_set() and (line := incoming.readline(_LONGEST_LINE_BYTES)):
                if console.service and line.isspace():
                    continue  # This asked to cut short a call that has since ended.
                try:
                    command = json.loads(line)
                except ValueError:
                    break
                if isinstance(command, dict) and "call" in command and self._run_dir:
                    console.send(self._call(console, self._run_dir, command))
                else:
                    console.send(self.answer(str(command)))
                if self._stop_asked.is_set():
                    self.stopping.set()
        finally:
            if self.stopping.is_set():
                console.send({"end": str(self.failure) if self.failure else None})
            console.close()
            self._consoles.remove(console)
            if console.service and not self.stopping.is_set():
                try:
                    console.service.close()
                except Exception as error:
                    self.fail(error)

    def answer(self, command: str) -> dict[str, Any]:
        """Return the reply to one command. An error that is not the user's stops the cluster."""
        try:
            data, lines = self.interpreter.answer(command)
        except Exception as error:
            self.fail(error)
            return _end(error)
        return {"answer": data, "lines": lines}

    def _call(self, console: _Console, run_dir: Path, request: dict[str, Any]) -> dict[str, Any]:
        """Return the reply to a call of an attached `Network`."""
        from netmend.network.service import Service

        if console.service is None:
            try:
                console.service = Service(self._coordinator, run_dir, console.has_spoken)
            except NetmendError as error:
                return {"error": str(error), "kind": "ClusterError", "stages": []}
        try:
            return console.service.answer(request)
        except Exception as error:
            self.fail(error)
            return _end(error)

    def _watch_faults(self) -> None:
        try:
            while not self.stopping.wait(_FAULT_POLL_S):
                with self._coordinator.lock:
                    self._coordinator.absorb_faults()
        except Exception as error:
            self.fail(error)

    def _announce(self, stage: StageResult) -> None:
        if self._consoles:
            self._broadcast(stage_lines(stage), stage_ok=stage.ok)

    def _broadcast(self, lines: Sequence[Line], stage_ok: bool | None = None) -> None:
        for console in list(self._consoles):
            if console.service:
                continue
            own = stage_ok is not None and console.reader is threading.current_thread()
            console.send({"lines": lines, "own": own, "failed": stage_ok is False})


def _end(error: Exception) -> dict[str, Any]:
    return {"end": str(error) if isinstance(error, NetmendError) else repr(error)}


def _write_private(path: Path, content: Mapping[str, Any]) -> None:
    draft = path.with_suffix(".draft")
    draft.unlink(missing_ok=True)
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    with writing(path), os.fdopen(os.open(draft, flags, 0o600), "w") as file:
        json.dump(content, file)
    draft.replace(path)
