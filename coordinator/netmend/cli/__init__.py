"""The command line: a module for each command, and the options, job and report that they share."""

from __future__ import annotations

import io
import os
import signal
import sys
from types import FrameType

from netmend.errors import InputError, NetmendError, Terminated
from netmend_node.text import printable


def main() -> None:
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
            app_for(sys.argv[1:])(prog_name="netmend")
    except NetmendError as error:
        print(f"netmend: {printable(str(error))}", file=sys.stderr)
        sys.exit(error.exit_status)
    except RecursionError:
        print("netmend: a message or an input is nested too deep to handle", file=sys.stderr)
        sys.exit(InputError.exit_status)
    except Terminated as stop:
        sys.exit(128 + stop.args[0])
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(128 + signal.SIGPIPE)


def _terminate(number: int, frame: FrameType | None) -> None:
    raise Terminated(number)
