"""Runs the command line in a fork of a server that has made its imports.

The imports cost ten times as much as a small run. Each pytest process starts one server, which is
this file as a script. A fork gets its own arguments, environment, directory and streams. It cannot
get what Python reads as it starts, such as PYTHONPATH and PYTHONHASHSEED.
"""

import atexit
import contextlib
import functools
import gc
import importlib
import json
import math
import os
import pkgutil
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

_FIRST_ENVIRONMENT = dict(os.environ)
_LIBRARIES = (
    *(f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf", "svg")),
    "encodings.ascii",
    "encodings.idna",
    "topohub",
    "concurrent.futures.thread",
)
_NOT_PRELOADED = ("netmend.__main__", "netmend.engines.amqtt_broker", "netmend.lab.dask_pool")
CHECK_HASH_SEEDS = "TEST_CHECKS_HASH_SEEDS"
_SEARCH_PATIENCE_S = 90


class Fork:
    """`netmend ARGUMENTS` in the background, with as much of `subprocess.Popen` as tests use."""

    def __init__(self, arguments, env, stdin, stdout, stderr, text=False, quick_exit=False):
        """A quick exit leaves out the interpreter's teardown, which costs more than a small run."""
        self.args, self.returncode = arguments, None
        self.stdin = self.stdout = None
        with contextlib.ExitStack() as theirs:
            if stdin == subprocess.DEVNULL:
                stdin = os.open(os.devnull, os.O_RDONLY)
                theirs.callback(os.close, stdin)
            elif stdin == subprocess.PIPE:
                stdin, ours = os.pipe()
                theirs.callback(os.close, stdin)
                self.stdin = os.fdopen(ours, "w" if text else "wb")
            if stdout == subprocess.PIPE:
                ours, stdout = os.pipe()
                theirs.callback(os.close, stdout)
                self.stdout = os.fdopen(ours, "r" if text else "rb")
            ours, reports = os.pipe()
            theirs.callback(os.close, reports)
            self._reports = os.fdopen(ours, "rb", buffering=0)
            request = theirs.enter_context(tempfile.TemporaryFile("w+"))
            json.dump([arguments, env, str(Path.cwd()), quick_exit], request)
            request.seek(0)
            files = reports, request, stdin, stdout, stderr
            numbers = [one if isinstance(one, int) else one.fileno() for one in files]
            socket.send_fds(_server(), [b"."], numbers)
        self.pid = int(self._reports.readline())

    def poll(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def wait(self, timeout=None):
        if self.returncode is None:
            watch = select.poll()
            watch.register(self._reports, select.POLLIN)
            if not watch.poll(None if timeout is None else 1000 * timeout):
                raise subprocess.TimeoutExpired(self.args, timeout)
            with self._reports:
                self.returncode = int(self._reports.readline())
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def run(arguments, stdin, env, timeout_s):
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(tempfile.TemporaryFile(mode)) for mode in ("w+", "a+", "a+")]
        files[0].write(stdin)
        files[0].seek(0)
        process = Fork(arguments, env, *files, quick_exit=True)
        try:
            process.wait(timeout_s)
        finally:
            process.kill()
            process.wait()
        for file in files:
            file.seek(0)
        said = (file.read() for file in files[1:])
        return subprocess.CompletedProcess(arguments, process.returncode, *said)


def adapt_limits(set_attribute=setattr):
    """Give a loaded machine time to finish, and leave out the check of hash seeds unless a test has
    the marker `hash_seeds`. That check starts four interpreters, which take about 3 s of CPU.
    """
    from netmend.display import screen
    from netmend.lab import fewest_nodes
    from netmend.lab.fuzz import hash_seeds, search
    from netmend.lab.verify import campaign

    # A slow run would otherwise print lines of progress among those that a test expects.
    set_attribute(screen, "_PIPED_PROGRESS_S", math.inf)
    set_attribute(campaign, "_SHORTENING_S", _SEARCH_PATIENCE_S)
    set_attribute(hash_seeds, "_PATIENCE_S", _SEARCH_PATIENCE_S)
    set_attribute(search, "_LATER_S", _SEARCH_PATIENCE_S)
    # The look for a find on fewer nodes is mostly in vain, so only its own tests pay for it.
    set_attribute(fewest_nodes, "_FUZZING_S", _SEARCH_PATIENCE_S)
    set_attribute(fewest_nodes, "_CASES", 16)
    set_attribute(fewest_nodes, "_MOST_VERIFIED_NODES", 0)
    if CHECK_HASH_SEEDS not in os.environ:
        set_attribute(hash_seeds, "_may_depend", lambda loaded: False)


@functools.cache
def _server():
    """The socket to this process's server, which ends when the socket closes."""
    ours, theirs = socket.socketpair()
    with theirs:
        server = subprocess.Popen(
            [sys.executable, "-P", __file__], stdin=theirs, env=_FIRST_ENVIRONMENT
        )
    atexit.register(lambda: (ours.close(), server.terminate(), server.wait()))
    return ours


def _preload():
    from netmend.cli.app import app_for

    for package in map(importlib.import_module, ("netmend", "netmend_node")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if module.name not in _NOT_PRELOADED and not module.name.startswith("netmend.testing"):
                importlib.import_module(module.name)
    for name in _LIBRARIES:
        importlib.import_module(name)
    # Typer imports its validators only when it first parses a command.
    with contextlib.suppress(Exception):
        app_for(["run"])(["run", "--seed=none"], standalone_mode=False)


def _serve():
    """Fork for each request, and report the fork's id and then its status. Only a fork returns."""
    requests, reports_by_pid = socket.socket(fileno=os.dup(0)), {}

    def report(pid, number):
        with contextlib.suppress(BrokenPipeError):
            os.write(reports_by_pid[pid], b"%d\n" % number)

    def reap(*_):
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                report(ended[0], os.waitstatus_to_exitcode(ended[1]))
                os.close(reports_by_pid.pop(ended[0]))

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, reap)
    while numbers := socket.recv_fds(requests, 1, 5)[1]:
        reports, *files = numbers
        # Until the fork is on record, its exit must not be noticed.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])
        if (pid := os.fork()) == 0:
            for number in (requests.detach(), reports, *reports_by_pid.values()):
                os.close(number)
            return files
        reports_by_pid[pid] = reports
        report(pid, pid)
        for number in files:
            os.close(number)
        signal.pthread_sigmask(signal.SIG_SETMASK, [])
    os._exit(0)


def _become_netmend(request, *streams):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    with os.fdopen(request) as file:
        arguments, env, directory, quick_exit = json.load(file)
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        os.dup2(streams[number], number)
        os.close(streams[number])
        buffering = 1 if name == "stderr" or (number and env.get("PYTHONUNBUFFERED")) else -1
        setattr(sys, name, os.fdopen(number, "w" if number else "r", buffering, closefd=False))
        setattr(sys, f"__{name}__", getattr(sys, name))
    os.chdir(directory)
    os.environ.clear()
    os.environ.update(env)
    adapt_limits()
    sys.argv = ["netmend", *arguments]
    try:
        sys.modules["netmend.cli"].main()
    except SystemExit as ending:
        if not quick_exit or not isinstance(ending.code, int):
            raise
        threading._shutdown()
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(ending.code)


if __name__ == "__main__":
    gc.disable()
    _preload()
    gc.freeze()  # A collection in a fork would touch, and so copy, every page of the server.
    gc.enable()
    _become_netmend(*_serve())
