"""This package is the command line. It has a module for each command, and modules for the options,
the job and the report that the commands share.
"""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from netmend.errors import InputError, NetmendError, Terminated, is_lack_of_room
from netmend_node.text import printable


def main() -> None:
    """Run the `netmend` command, and turn each expected error into one line and an exit status."""
    from netmend.cli.app import app_for
    from netmend.cli.memory import memory_guard

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _terminate)
    try:
        with memory_guard():
            try:
                with _without_collections():
                    app = app_for(sys.argv[1:])
                app(prog_name="netmend")
            except SystemExit:
                # Flush now, so that a full disk raises its error here and not while Python exits.
                print(end="", flush=True)
                raise
    except NetmendError as error:
        print(f"netmend: {printable(str(error))}", file=sys.stderr)
        sys.exit(error.exit_status)
    except RecursionError:
        print("netmend: a message or an input is nested too deep to handle", file=sys.stderr)
        sys.exit(InputError.exit_status)
    except Terminated as stop:
        sys.exit(128 + stop.args[0])
    except BrokenPipeError:
        _discard_output()
        sys.exit(128 + signal.SIGPIPE)
    except OSError as error:
        if not is_lack_of_room(error):
            raise
        _discard_output()
        place = f"{printable(str(error.filename))}: " if error.filename else ""
        print(f"netmend: {place}cannot write: {error.strerror}", file=sys.stderr)
        sys.exit(InputError.exit_status)


@contextmanager
def _without_collections() -> Iterator[None]:
    """Import modules without garbage collections, and leave them out of all later ones.

    They live as long as the process. Collections would otherwise take a tenth of a short command.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _discard_output() -> None:
    """Send the rest of standard output to the null device after a write has failed.

    Python flushes standard output as it exits, and would complain if that failed again.
    """
    with suppress(OSError):
        sys.stdout.flush()
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _terminate(number: int, frame: FrameType | None) -> None:
    raise Terminated(number)
