"""This module holds the base class of the two MQTT engines, `TickingEngine` and `RacingEngine`.

It starts and tracks the node processes, and makes the requests that do not run a tick.
"""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from netmend.engines.base import Engine, Loss, merged_outputs
from netmend.engines.capacity import require_room_for
from netmend.engines.deployment import Deployment
from netmend.engines.mqtt.address import checked_run_name, parse_broker
from netmend.engines.mqtt.dispatcher import BEACON_S, Dispatcher
from netmend.engines.mqtt.local_processes import LocalProcesses, has_exited
from netmend.engines.mqtt.shares import owners_of
from netmend.engines.tick_parts import parts_of
from netmend.errors import ClusterError, InputError
from netmend.model.names import Names
from netmend.model.plan import Plan
from netmend_node import __version__
from netmend_node.agent.wire import Task
from netmend_node.loader import code_fingerprint
from netmend_node.runtime.orders import Outputs, Setup, Tick
from netmend_node.runtime.storage import Saved

_LOCAL_START_S = 120
_REVIVE_S = 20
_DETECTION_MARGIN_S = 20
_POLL_S = 0.005
_RESTART_EVERY_S = 0.25
_NOTICE_EVERY_S = 2.0


class MqttEngine(Engine):
    def __init__(
        self,
        plan: Plan,
        setup: Setup,
        deployment: Deployment,
        logs: Path | None,
        notify: Callable[[str], Any],
    ) -> None:
        self._end_workers, self._embedded = True, not deployment.broker
        self.run_name = checked_run_name(deployment.run_name or secrets.token_hex(6))
        self._notify, self._deadline_s = notify, deployment.deadline_s
        self._owners = owners_of(plan.topology, deployment.workers)
        self._first_shares = shares = max(self._owners) + 1
        # A node that joins later gets its own process only if every other node has one and the
        # processes are local. Otherwise it is added to an existing worker.
        is_shared = deployment.remote or deployment.workers is not None
        spares = range(plan.rules.spare)
        self._owners += [number % shares if is_shared else shares + number for number in spares]
        if not deployment.remote:
            require_room_for(max(self._owners) + 1)
        self._protocol_count, self._is_logged = len(plan.protocols), setup.log_level != "off"
        self._ran: set[int] = set()
        self._saved: list[Saved] = []
        self._missed: set[int] = set()
        self._restarted_s = 0.0
        self._frozen_nodes: str | None = None
        with ExitStack() as stack:
            self._connect(stack, plan, setup, deployment, logs)
            self._admit_agents(deployment)
            self._cleanup = stack.pop_all()

    def outputs(self) -> Sequence[Outputs]:
        ran, self._ran = self._ran, set()
        replies = self._dispatcher.ask(Task.OUTPUTS, dict.fromkeys(ran)).values()
        return merged_outputs(list(replies), self._protocol_count)

    def take_saved(self) -> Sequence[Saved]:
        saved, self._saved = self._saved, []
        return saved

    def state(self, node: int) -> Sequence[dict[str, str]]:
        share = self._owners[node]
        replies = self._dispatcher.ask(Task.STATE, {share: node})
        return list(replies.get(share, [{}] * self._protocol_count))

    def process_of(self, node: int) -> dict[str, Any]:
        lease = self._roster.lease_of(self._owners[node])
        return {"pid": lease.pid, "host": lease.host} if lease else {"pid": None}

    def signal(self, node: int, name: str, how: str) -> None:
        share = self._owners[node]
        lease = self._roster.lease_of(share)
        if lease is None or (self._local and has_exited(lease.pid, lease.host)):
            raise InputError(f"{name} has already lost its process; recover it once it has crashed")
        if not (self._local and self._local.owns(lease.pid, lease.host)):
            action = "pause" if how == "freeze" else how
            raise InputError(
                f"this run did not start the process of {name} (pid {lease.pid} on {lease.host}); "
                f"signal it there, or for a container run: netmend docker {action} {name}"
            )
        self._local.signal_agent(how, share, lease.pid)
        timeout_s = self._deadline_s + _DETECTION_MARGIN_S
        self._frozen_nodes = self._dispatcher.describe_silent([share]) if how == "freeze" else None
        try:
            is_noticed = self._wait(lambda: share in self._roster.losses, timeout_s)
        finally:
            self._frozen_nodes = None
        if not is_noticed:
            self._local.signal_agent("kill", share, lease.pid)
            raise ClusterError(
                f"the run did not notice the loss of {name} within {timeout_s:g} s; "
                f"check that the broker {self.broker} is running"
            )

    def unhosted(self) -> Sequence[int]:
        return [node for own in self._roster.members[self._first_shares :] for node in own]

    def way_in(self) -> dict[str, Any]:
        """Return the run's name and broker, with the password only if the broker is embedded."""
        broker = self.broker if self._embedded else replace(self.broker, password=None)
        return {"run": self.run_name, "broker": asdict(broker)}

    def keep_workers(self) -> None:
        self._end_workers = False

    def holders(self) -> str | None:
        return self._frozen_nodes or self._dispatcher.holders

    def dropped_packets(self) -> int:
        leases = list(self._roster.leases.values())
        return self._dispatcher.dropped + sum(lease.dropped for lease in leases)

    def close(self) -> None:
        self._cleanup.close()

    def has_losses(self) -> bool:
        return bool(self._roster.losses)

    def take_losses(self) -> list[Loss]:
        if not self._roster.losses:
            return []
        if self._local:
            # If the fork server has died, the run ends, and its nodes do not count as crashed.
            self._local.require_running()
        losses = []
        for share, reason in sorted(self._roster.take_losses().items()):
            losses.append(Loss(self._roster.members[share], share in self._missed, reason))
            self._forget(share)
        self._missed.clear()
        return losses

    def take_returns(self) -> list[int]:
        members = self._roster.members
        return [node for share in self._roster.take_returns() for node in members[share]]

    def revive(self, node: int) -> None:
        share = self._owners[node]
        if self._local and share not in self._roster.leases:
            self._local.start_agents([share])
            self._wait(lambda: self._are_hosted([share]), _REVIVE_S)

    def _connect(
        self, stack: ExitStack, plan: Plan, setup: Setup, deployment: Deployment, logs: Path | None
    ) -> None:
        url, self._local = deployment.broker, None
        broker = parse_broker(url, deployment.ca_file, deployment.password_file) if url else None
        if not deployment.remote:
            protocols = [chosen.loaded for chosen in plan.protocols]
            self._local = LocalProcesses(broker, self.run_name, protocols, logs)
            stack.callback(self._local.close)
            broker = self._local.broker
        assert broker is not None
        self.broker = broker
        terms = {"version": __version__, "code": code_fingerprint(), "setup": setup}
        self._dispatcher = Dispatcher(
            broker,
            self.run_name,
            Names(setup.names),
            self._owners,
            terms,
            deployment.deadline_s,
            self._notify,
            self._local,
        )
        self._roster = self._dispatcher.roster
        stack.callback(lambda: self._dispatcher.close(self._end_workers))
        self._dispatcher.open(deployment.connect_timeout_s if url else _LOCAL_START_S)
        self._wait(lambda: self._dispatcher.connected, None, lambda: f"the broker {broker}")

    def _admit_agents(self, deployment: Deployment) -> None:
        """Start local agents or invite remote ones, and wait until every initial node has one."""
        dispatcher, roster = self._dispatcher, self._roster
        if deployment.run_name and self._wait(lambda: dispatcher.rival_heard, 4 * BEACON_S):
            raise InputError(f"a run named {self.run_name} is live on {self.broker}; rename one")
        dispatcher.admitting, dispatcher.advertising = True, deployment.remote
        if self._local:
            self._local.start_agents(range(self._first_shares))
        else:
            self._notify(f"run {self.run_name}: start workers with netmend worker --broker URL")

        def all_hosted() -> bool:
            # A process that dies before stage 0 has no state to lose, so its loss is ignored.
            roster.take_losses()
            return self._are_hosted(range(self._first_shares))

        def missing() -> str:
            vacant = self._vacant(range(self._first_shares))
            return f"{len(vacant)} of {self._first_shares} processes: {roster.describe(vacant)}"

        if not self._wait(all_hosted, _LOCAL_START_S if self._local else None, missing):
            raise ClusterError(f"gave up waiting for {missing()}")
        roster.take_returns()
        dispatcher.advertising = True

    def _vacant(self, shares: Iterable[int]) -> list[int]:
        def is_held(share: int) -> bool:
            lease = self._roster.lease_of(share)
            return lease is not None and not (self._local and has_exited(lease.pid, lease.host))

        return [share for share in shares if not is_held(share)]

    def _are_hosted(self, shares: Iterable[int]) -> bool:
        """Return whether all these shares have an agent, and restart killed local agents if not."""
        vacant = self._vacant(shares)
        if vacant and self._local and time.monotonic() - self._restarted_s > _RESTART_EVERY_S:
            self._restarted_s = time.monotonic()
            self._local.restart_killed_agents(vacant)
        return not vacant

    def _wait(
        self,
        is_done: Callable[[], bool],
        timeout_s: float | None,
        awaited: Callable[[], str] | None = None,
    ) -> bool:
        """Wait until `is_done()` is true, and return False if the time runs out first.

        During a long wait, `awaited()` describes to the user what is missing.
        """
        started_s = noticed_s = time.monotonic()
        said = ""
        while not is_done():
            self._dispatcher.require_working()
            now_s = time.monotonic()
            if timeout_s is not None and now_s - started_s > timeout_s:
                return False
            if awaited and now_s - noticed_s > _NOTICE_EVERY_S and awaited() != said:
                noticed_s, said = now_s, awaited()
                self._notify(f"waiting for {said}")
            time.sleep(_POLL_S)
        return True

    def _forget(self, share: int) -> None:
        """Drop what the engine remembers about a share whose process is gone."""
        self._ran.discard(share)

    def _split(self, tick: Tick, busy: Iterable[int]) -> dict[int, Tick]:
        return parts_of(tick if self._is_logged else tick._replace(news=()), self._owners, busy)
