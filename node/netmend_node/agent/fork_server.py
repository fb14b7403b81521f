"""The fork server starts a run's local agents and broker, and kills them when its input ends.

The coordinator holds the other end of standard input, so no node or broker is left even after
`kill -9` of the coordinator. If this process is killed itself, Linux kills its children. Forked
agents share this process's memory pages, which keeps them small.

The first line of input is the configuration, as JSON. Each later line is `start SHARE`, which
starts an agent for that share of the nodes, or `restart SHARE`, which does so only if a signal has
killed the share's last agent. The lines `kill SHARE PID` and `freeze SHARE PID` send a signal to
that process, but only if it is a child of this server and an agent of that share.
"""

from __future__ import annotations

import contextlib
import ctypes
import gc
import json
import os
import pickle
import shutil
import signal
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

_NO_START_S, _FAILED_START_S = 1.0, 5.0
"""A broker has failed to start if it exits within this many seconds. The first limit is for an exit
without an error, and the second for an exit with one."""
_MOST_RESTARTS = 5
"""The server gives up if an agent is killed more often than this in a row, as when memory is
short."""
_PR_SET_PDEATHSIG = 1
_SIGNALS = {"kill": signal.SIGKILL, "freeze": signal.SIGSTOP}


class ForkServer:
    def __init__(self, broker_commands: Sequence[list[str]], broker_log: str) -> None:
        """Try the broker commands in order, and keep the first broker that starts running."""
        self._children: dict[int, int | None] = {}
        """This maps each child's process id to the number of its share, or to None for the
        broker."""
        self._killed_by: dict[int, int] = {}
        """This maps each share that has no agent to the signal that killed its last agent."""
        self._restarts: Counter[int] = Counter()
        self._broker_commands, self._broker_log = list(broker_commands), broker_log
        self._broker_started_s = 0.0
        signal.signal(signal.SIGCHLD, self._reap)
        if broker_commands:
            self._start_broker()

    def start_agent(self, share: int, work: Callable[[], object]) -> None:
        self._restarts.pop(share, None)
        self._fork(work, share)

    def restart_agent(self, share: int, work: Callable[[], object]) -> None:
        if (number := self._killed_by.get(share)) is None:
            return
        self._restarts[share] += 1
        problem = f"netmend: a node process was killed as it started ({signal.strsignal(number)})"
        if self._restarts[share] > _MOST_RESTARTS:
            sys.exit(f"{problem}, {self._restarts[share]} times in a row")
        print(f"{problem}; starting it again", file=sys.stderr)
        self._fork(work, share)

    def signal_agent(self, share: int, pid: int, number: int) -> None:
        # No child is reaped while SIGCHLD is blocked, so no other process can have taken its pid.
        held = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])
        if self._children.get(pid) == share:
            os.kill(pid, number)
        signal.pthread_sigmask(signal.SIG_SETMASK, held)

    def end_all(self) -> None:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for pid in self._children:
            os.kill(pid, signal.SIGKILL)
        for pid in self._children:
            os.waitpid(pid, 0)

    def _fork(self, work: Callable[[], object], share: int | None) -> None:
        # SIGCHLD is blocked until the child is in `_children`, or an early exit would be missed.
        held = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])
        server_pid, pid = os.getpid(), os.fork()
        if pid == 0:
            _run_child(work, server_pid)
        self._children[pid] = share
        if share is not None:
            self._killed_by.pop(share, None)
        signal.pthread_sigmask(signal.SIG_SETMASK, held)

    def _start_broker(self) -> None:
        def become_broker() -> None:
            log = os.open(self._broker_log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
            os.dup2(log, 1)
            os.dup2(log, 2)
            os.execv(self._broker_commands[0][0], self._broker_commands[0])

        self._broker_started_s = time.monotonic()
        self._fork(become_broker, None)

    def _reap(self, *_: object) -> None:
        with contextlib.suppress(ChildProcessError):
            while True:
                pid, status = os.waitpid(-1, os.WNOHANG)
                if pid == 0:
                    return
                # Other children exist if a protocol's file started them while it loaded.
                if pid in self._children:
                    self._on_exit(self._children.pop(pid), os.waitstatus_to_exitcode(status))

    def _on_exit(self, share: int | None, code: int) -> None:
        if share is None:
            # A broker that exits at once would do so again, so it is given up. A killed one is
            # restarted.
            lived_s = time.monotonic() - self._broker_started_s
            if code != -signal.SIGKILL and lived_s < (_FAILED_START_S if code else _NO_START_S):
                self._give_up_broker()
            self._start_broker()
        elif code < 0:
            self._killed_by[share] = -code

    def _give_up_broker(self) -> None:
        lines = Path(self._broker_log).read_text(errors="replace").strip().splitlines()
        said, program = "".join(lines[-1:]) or "it said nothing", self._broker_commands.pop(0)[0]
        if not self._broker_commands:
            sys.exit(f"netmend: the embedded broker stopped: {said}")
        print(f"netmend: {program} does not start ({said}); using amqtt", file=sys.stderr)


def _die_with(server_pid: int) -> None:
    """Have Linux kill this process when the fork server dies, even after a call of `exec`."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != server_pid:
        os._exit(1)


def _run_child(work: Callable[[], object], server_pid: int) -> None:
    status = 0
    try:
        _die_with(server_pid)
        for number in (signal.SIGCHLD, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, [])
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        work()
    except BaseException:
        traceback.print_exc()
        status = 1
    finally:
        os._exit(status)


def _agent_starter(config: dict[str, Any]) -> Callable[[int], Callable[[], None]]:
    """Load all that the agents share, and return a function that makes the job of a share's agent.

    The loading happens once, while the broker starts.
    """
    import concurrent.futures.thread  # noqa: F401
    import encodings.idna  # noqa: F401

    import uvloop

    from netmend_node.agent.broker import Broker, BrokerError
    from netmend_node.agent.membership import Agent, RefusedError, Terms
    from netmend_node.agent.process_title import title_setter
    from netmend_node.loader import Loaded, code_fingerprint, load

    def unpickled(name: str, pickled: str, fingerprint: str) -> Loaded:
        """Unpickle a protocol. The bytes come from the coordinator's pipe, never from the
        broker."""
        return Loaded(name, pickle.loads(bytes.fromhex(pickled)), "", fingerprint)

    # This comes first, because it fails once a protocol's file has changed the environment.
    title_setter()
    sys.path += config["path"]
    protocols = [load(p) if isinstance(p, str) else unpickled(*p) for p in config["protocols"]]
    logs = Path(config["logs"]) if config["logs"] else None
    code_fingerprint()
    gc.freeze()

    async def serve(share: int) -> None:
        terms = Terms(
            Broker(**config["broker"]), config["run"], share, protocols, logs, is_local=True
        )
        try:
            await Agent(terms).serve()
        except (BrokerError, RefusedError) as error:
            print(f"netmend: a node process ends: {error}", file=sys.stderr)

    return lambda share: lambda: uvloop.run(serve(share))


def main() -> None:
    config = json.loads(sys.stdin.readline())
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    server = ForkServer(config["broker_commands"], config["broker_log"])
    try:
        starter = _agent_starter(config)
        actions = {"start": server.start_agent, "restart": server.restart_agent}
        for action, share, *pid in map(str.split, sys.stdin):
            if action in _SIGNALS:
                server.signal_agent(int(share), int(pid[0]), _SIGNALS[action])
            else:
                actions[action](int(share), starter(int(share)))
    finally:
        server.end_all()
        if config["scratch"]:
            shutil.rmtree(config["scratch"], ignore_errors=True)


if __name__ == "__main__":
    main()
