"""This module talks to one running program. Each request gets one line back, or a clear error."""

from __future__ import annotations

import os
import re
import resource
import select
import signal
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress
from itertools import islice

from netmend_node.protocol import ModelError
from netmend_node.runtime.calls import time_allowed
from netmend_node.runtime.programs import keeper
from netmend_node.runtime.programs.command import Command
from netmend_node.text import printable

STANDARD_OUTPUT = "; standard output is for answers, and all else goes to standard error"
LONGEST_LINE_BYTES = 16 * 2**20
_CHUNK_BYTES = 2**16
_LOGGED_BYTES = 2**16
"""At most this many bytes of a program's standard error go to the node's log for one request."""
_TAIL_BYTES, _QUOTED_CHARS = 3000, 300
_LOOK_MS, _EXIT_WAIT_S, _LEAST_START_S, _NUDGE_S = 100, 0.5, 3, 5
_STACK_FRAME = re.compile(r"\s+at ")
waiting: dict[int, str] = {}
"""This maps each thread that is waiting for a program's answer to a description of that wait."""
_unstarted: weakref.WeakKeyDictionary[Process, None] = weakref.WeakKeyDictionary()
os.register_at_fork(after_in_child=_unstarted.clear)


class Silence(ModelError, TimeoutError):
    """A program did not answer a request within the timeout."""


def quoted(line: bytes | bytearray) -> str:
    text = printable(line[: 4 * _QUOTED_CHARS].decode(errors="replace").strip())
    return text if len(text) <= _QUOTED_CHARS else f"{text[:_QUOTED_CHARS]}…"


class Process:
    """This is the process of one node's program. It starts when it gets its first request.

    The next few processes that have not started yet start with it, so that their start-ups overlap.
    """

    def __init__(self, command: Command) -> None:
        self._command = command
        self._child: subprocess.Popen[bytes] | None = None
        self.said = bytearray()
        """The program has written this to standard error since the last call of `take_said`."""
        self._tail = self._request = b""
        _unstarted[self] = None

    def __repr__(self) -> str:
        return f"{self._command.source}, as process {self.pid}"

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child else None

    def ask(self, request: bytes) -> bytes:
        is_first = not self._request
        if self._child is None:
            self._start_with_others()
        if self._poll(0):
            self._clear_the_way()
        self._request = request
        try:
            written = os.write(self._input, request)
        except BlockingIOError:
            written = 0
        except BrokenPipeError:
            raise self._gone(b"") from None
        answer = b""
        if written == len(request) and self._poll(_LOOK_MS) == self._only_an_answer:
            answer = os.read(self._output, _CHUNK_BYTES)
            if len(answer) > 2 and answer.find(b"\n") == len(answer) - 1:
                return answer
        (who, allowed_s), thread = time_allowed(), threading.get_ident()
        allowed_s = max(allowed_s, _LEAST_START_S * is_first)
        waiting[thread] = f"{who} is waiting for its program"
        try:
            return self._await_answer(request[written:], bytearray(answer), who, allowed_s)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(waiting[thread])
            raise
        finally:
            del waiting[thread]

    def take_said(self) -> list[str]:
        lines = self.said[:_LOGGED_BYTES].decode(errors="replace").splitlines()
        lines += [f"… and more, beyond {_LOGGED_BYTES:,} bytes"] * (len(self.said) > _LOGGED_BYTES)
        self.said.clear()
        return lines

    def blamed(self, problem: str, kind: type[ModelError] = ModelError) -> ModelError:
        """Stop the program, and return an error that gives the problem and the end of its standard
        error."""
        self._hear_errors()
        self.stop()
        lines = [line for line in self._tail.decode(errors="replace").splitlines() if line.strip()]
        telling = [line.strip() for line in lines if not _STACK_FRAME.match(line)]
        tail = printable(" | ".join(telling))
        shown = tail if len(tail) <= _QUOTED_CHARS else f"…{tail[-_QUOTED_CHARS:]}"
        error = kind(f"{problem}; its standard error ends: {shown}" if tail else problem)
        for line in lines[-25:] if shown != tail or len(telling) < len(lines) else ():
            error.add_note(printable(line[-_QUOTED_CHARS:]))
        return error

    def stop(self) -> None:
        _unstarted.pop(self, None)
        if self._child:
            self._end()

    def _start_with_others(self) -> None:
        try:
            self._start()
        except OSError as error:
            program = printable(self._command.words[0])
            hint = f"; for the one here, write ./{program}" * os.access(program, os.X_OK)
            hint *= isinstance(error, FileNotFoundError) and "/" not in program
            raise ModelError(f"cannot start {program}: {error.strerror}{hint}") from None
        for other in list(islice(_unstarted, os.cpu_count() or 1)):
            with suppress(OSError):
                other._start()

    def _start(self) -> None:
        _allow_more_files()
        words, folder, pipe = *self._command, subprocess.PIPE
        child = subprocess.Popen(
            words, 0, stdin=pipe, stdout=pipe, stderr=pipe, cwd=folder, start_new_session=True
        )
        self._end = weakref.finalize(self, _end, child, os.getpid())
        keeper.keep(child.pid)
        assert child.stdin and child.stdout and child.stderr
        streams = child.stdin, child.stdout, child.stderr
        self._input, self._output, self._errors = (stream.fileno() for stream in streams)
        self._waiter = select.poll()
        self._poll, self._only_an_answer = self._waiter.poll, [(self._output, select.POLLIN)]
        for stream in streams:
            os.set_blocking(stream.fileno(), False)
        for number in (self._output, self._errors):
            self._waiter.register(number, select.POLLIN)
        self._child, self._has_errors = child, True
        _unstarted.pop(self, None)

    def _clear_the_way(self) -> None:
        """Read what the program wrote between requests, and refuse any text on its standard
        output."""
        self._hear_errors()
        if self._request and (stray := _read(self._output)) and stray.strip():
            raise self._unasked(stray)

    def _await_answer(self, unsent: bytes, heard: bytearray, who: str, allowed_s: float) -> bytes:
        """Write the rest of a request, and read until the answer's line is complete or time runs
        out.

        Time in which this process was suspended does not count towards the timeout.
        """
        waited_s, searched = 0.0, 0
        while (end := heard.find(b"\n", searched)) < 0 or not heard[:end].strip() or unsent:
            if end >= 0 and not heard[:end].strip():
                heard, searched = bytearray(heard.lstrip()), 0
                continue
            if len(heard) > LONGEST_LINE_BYTES:
                limit = f"{LONGEST_LINE_BYTES // 2**20} MiB"
                raise self.blamed(
                    f"sent a line of more than {limit}, which starts: {quoted(heard)}"
                )
            if waited_s > allowed_s:
                raise self._silent(heard, allowed_s)
            began_s, searched = time.monotonic(), len(heard) if end < 0 else end
            self._poll(1 if unsent else _LOOK_MS)
            self._hear_errors()
            try:
                unsent = unsent[os.write(self._input, unsent) :] if unsent else unsent
            except OSError as error:
                unsent *= isinstance(error, BlockingIOError)
            if (more := _read(self._output)) == b"":
                raise self._gone(heard)
            heard += more or b""
            passed_s = min(time.monotonic() - began_s, 1)
            if waited_s <= _NUDGE_S < waited_s + passed_s < allowed_s:
                print(f"netmend: {who} has not answered yet; does it flush?", file=sys.stderr)
            waited_s += passed_s
        self._hear_errors()
        if stray := heard[end:].strip():
            raise self._unasked(stray, heard[:end])
        return bytes(heard)

    def _hear_errors(self) -> None:
        """Read the program's standard error, but no more than a pipe can hold, so that endless
        output cannot block this process."""
        for _ in range(16 if self._child and self._end.alive and self._has_errors else 0):
            if not (chunk := _read(self._errors)):
                if chunk is not None:
                    self._has_errors = False
                    self._waiter.unregister(self._errors)
                return
            self._tail = (self._tail + chunk)[-_TAIL_BYTES:]
            self.said += chunk * (len(self.said) <= _LOGGED_BYTES)

    def _unasked(self, stray: bytes | bytearray, first: bytes | bytearray = b"") -> ModelError:
        """Return the error for a program that printed more than one line for a request."""
        lines = " and then ".join(
            quoted(one.strip().splitlines()[0]) for one in (first, stray) if one
        )
        return self.blamed(f"printed more than one line for a request: {lines}{STANDARD_OUTPUT}")

    def _gone(self, heard: bytes | bytearray) -> ModelError:
        """Return the error for a program that exited or closed its pipes without answering."""
        assert self._child is not None
        try:
            status = self._child.wait(_EXIT_WAIT_S)
            name = signal.strsignal(-status) if status < 0 else None
            how = f"was killed ({name})" if name else f"exited with status {status}"
        except subprocess.TimeoutExpired:
            how = "closed its standard input or output"
        last = f", after printing {quoted(heard)}" if heard.strip() else ""
        return self.blamed(f"{how} without answering {quoted(self._request)}{last}")

    def _silent(self, heard: bytearray, allowed_s: float) -> ModelError:
        """Return the error for a program that did not answer in time.

        Most programs flush their output when their input ends. So closing the input shows whether
        the program merely forgot to flush.
        """
        assert self._child and self._child.stdin
        why = f"; it printed {quoted(heard)} with no line end" if heard else ""
        self._child.stdin.close()
        time.sleep(0 if heard else _EXIT_WAIT_S / 2)
        if not heard and (late := _read(self._output)):
            why = f"; it gave {quoted(late)} only when its input closed"
        problem = f"did not answer {quoted(self._request)} in {allowed_s:g} s (--node-timeout)"
        return self.blamed(f"{problem}{why}; end each answer with a line end, and flush", Silence)


def _read(pipe: int) -> bytes | None:
    """Read from a pipe without blocking. Return b"" at its end, and None if there is nothing
    yet."""
    try:
        return os.read(pipe, _CHUNK_BYTES)
    except BlockingIOError:
        return None


def _end(child: subprocess.Popen[bytes], parent: int) -> None:
    if os.getpid() == parent:  # A forked child must not kill its parent's programs.
        keeper.end(child.pid)
        with child:
            pass


def _allow_more_files() -> None:
    """Raise the limit on open files, because each running program takes three pipes."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 10_240 if hard == resource.RLIM_INFINITY else min(hard, 2**17)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
