"""The roster records which agent holds each share of the nodes, and which agents have been lost.

An agent's silence counts against it only while the broker is known to work. For that purpose, the
current time is the time at which the coordinator sent the last beacon that came back. So no node is
taken to have crashed because the broker restarted or the coordinator was suspended.
"""

from __future__ import annotations

import secrets
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from netmend.engines.mqtt.local_processes import is_on_a_core
from netmend.errors import InputError
from netmend.model.names import Names
from netmend_node.agent import wire
from netmend_node.agent.pieces import Packets, Sent
from netmend_node.text import name_list, printable, quote

_WILL_GRACE_S = 1.0
"""The broker also publishes an agent's MQTT will when its connection merely breaks. The agent has
this many seconds to show that it is still alive."""
_ECHO_GAP_S = 1.5
_REMEMBERED_SPARES = 1000
_BUILD = ("version", "code")


@dataclass
class Lease:
    """A lease grants one agent the right to run one share, and records its signs of life."""

    share: int
    token: int
    agent: str
    pid: int
    host: str
    heard_s: float
    accepted: bool = False
    will_s: float | None = None
    dropped: int = 0
    pieces: int = 0
    largest_bytes: int = 0
    stored: int = 0
    """This many of the agent's `Stored` packets have arrived, without a gap."""
    doing: str = ""
    """During a long piece of work, this is the agent's own report of what it is running."""
    offer: Sent | None = None


class Roster:
    """The roster keeps track of the agents' leases, and is updated on the dispatcher's thread.

    Other threads only read it and call its `take_` methods.
    """

    def __init__(
        self,
        names: Names,
        owners: Sequence[int],
        terms: Mapping[str, Any],
        packets: Packets,
        topics: wire.Wire,
        notify: Callable[[str], Any],
        on_eviction: Callable[[int], None],
    ) -> None:
        self.members: list[list[int]] = [[] for _ in range(max(owners) + 1)]
        for node, share in enumerate(owners):
            self.members[share].append(node)
        self.leases: dict[int, Lease] = {}
        self.losses: dict[int, str] = {}
        """This maps each share whose process was lost to the reason, until the protocols are told
        of the crash. No agent may take over such a share before then."""
        self.spares: dict[str, None] = {}
        self._on_eviction = on_eviction
        self._names, self._owners, self._terms = names, owners, terms
        self.headway_s = time.monotonic()
        """This is the last time at which an agent showed that it is working, or at which a part of
        a large packet arrived."""
        self._deadline_s: float = terms["deadline_s"]
        self._packets, self._topics, self._notify = packets, topics, notify
        self._by_agent: dict[str, Lease] = {}
        self._returns: set[int] = set()
        self._lock = threading.Lock()
        self._echo_s = time.monotonic()

    def vacant(self) -> list[int]:
        return [share for share in range(len(self.members)) if not self.lease_of(share)]

    def lease_of(self, share: int) -> Lease | None:
        lease = self.leases.get(share)
        return lease if lease and lease.accepted else None

    def describe(self, shares: Sequence[int]) -> str:
        names = self._names.names
        return name_list([names[node] for share in shares for node in self.members[share]])

    def take_losses(self) -> dict[int, str]:
        with self._lock:
            losses, self.losses = self.losses, {}
        return losses

    def take_returns(self) -> list[int]:
        with self._lock:
            returns, self._returns = self._returns, set()
        return sorted(returns)

    def on_hello(self, hello: wire.Hello) -> None:
        """Offer a share of the nodes to an agent that has announced itself, if one is free."""
        lease = self._by_agent.get(hello.agent) or self._assign(hello)
        if lease is None or lease.accepted:
            return
        lease.heard_s = time.monotonic()
        self.tell(lease.agent, wire.Offer(lease.token, {key: self._terms[key] for key in _BUILD}))
        if lease.offer:
            self._packets.repeat(lease.offer)
        else:
            offer = wire.Offer(lease.token, self._terms_of(lease.share))
            lease.offer = self.tell(lease.agent, offer)

    def on_heartbeat(self, alive: wire.Alive) -> None:
        lease = self._by_agent.get(alive.agent)
        # The agent has not accepted its lease yet, because it is still setting up its nodes.
        if lease and alive.doing and not lease.accepted:
            lease.heard_s = time.monotonic()
        elif lease := self.on_contact(alive.agent, alive.lease):
            if alive.doing or alive.pieces > lease.pieces:
                self.headway_s = lease.heard_s
            lease.dropped, lease.largest_bytes = int(alive.dropped), int(alive.largest_bytes)
            lease.pieces, lease.doing = alive.pieces, printable(str(alive.doing))

    def tell(self, agent: str, packet: tuple[Any, ...]) -> Sent:
        return self._packets.send(self._topics.agent(agent), packet)

    def on_contact(self, agent: str, token: int) -> Lease | None:
        """Note that an agent was heard from and return its lease, or dismiss it if it has none."""
        lease = self._by_agent.get(agent)
        if lease is None or lease.token != token:
            self.tell(agent, wire.Dismissal(token))
            return None
        lease.heard_s, lease.will_s, lease.doing = time.monotonic(), None, ""
        if not lease.accepted:
            with self._lock:
                self._returns.add(lease.share)
                lease.accepted, lease.offer = True, None
        return lease

    def on_will(self, will: wire.Gone) -> None:
        """Note that the broker has published an agent's MQTT will, so the agent may have died.

        The will of a busy agent's usual connection is ignored, since that connection may lapse.
        """
        self.spares.pop(will.agent, None)
        lease = self._by_agent.get(will.agent)
        if lease and lease.will_s is None and (will.while_busy or not lease.doing):
            lease.will_s = time.monotonic()

    def on_refusal(self, refusal: wire.Refusal) -> None:
        if (lease := self._by_agent.get(refusal.agent)) and not lease.accepted:
            self._notify(f"a worker on {lease.host} refused: {printable(str(refusal.reason))}")
            self.evict(lease, "")

    def on_echo(self, sent_s: float) -> None:
        """Handle a beacon that came back from the broker, and evict dead or silent agents."""
        if sent_s - self._echo_s > _ECHO_GAP_S:
            self.reset_silence()
        self._echo_s = max(self._echo_s, sent_s)
        for lease in list(self.leases.values()):
            silent_s = sent_s - lease.heard_s
            died = lease.will_s is not None and sent_s - lease.will_s > _WILL_GRACE_S
            if not died and silent_s <= self._deadline_s:
                if lease.will_s is not None:
                    self.tell(lease.agent, wire.Probe(lease.token))
            elif self._is_computing(lease, silent_s):
                self.headway_s = time.monotonic()
            else:
                self.evict(lease, "died" if died else f"was silent for {self._deadline_s:g} s")

    def reset_silence(self) -> None:
        for lease in self.leases.values():
            lease.heard_s, lease.will_s = time.monotonic(), None

    def evict(self, lease: Lease, what_happened: str) -> None:
        with self._lock:
            del self.leases[lease.share], self._by_agent[lease.agent]
            self._returns.discard(lease.share)
            if lease.accepted:
                self.losses[lease.share] = (
                    f"the process of {self.describe([lease.share])} {what_happened}"
                )
        self.tell(lease.agent, wire.Dismissal(lease.token))
        self._on_eviction(lease.share)

    def _terms_of(self, share: int) -> dict[str, Any]:
        """Return the settings that are offered to the agent of a share.

        They include the names of all nodes if logging is on, because a log may name any node.
        Otherwise they include only the names of the share's own nodes.
        """
        setup, nodes = self._terms["setup"], self.members[share]
        named = nodes if setup.log_level == "off" else range(len(setup.names))
        names = len(setup.names), {node: setup.names[node] for node in named}
        setup = setup._replace(names=names, link_timing=setup.link_timing.around(set(nodes)))
        return {**self._terms, "setup": setup, "share": share, "nodes": nodes}

    def _is_computing(self, lease: Lease, silent_s: float) -> bool:
        """Return whether a silent local agent is still computing, and so should get more time.

        One long operation in C, such as a huge `sum`, stops even the thread that sends heartbeats.
        """
        longest_s = self._deadline_s + self._terms["setup"].options["node_timeout_s"]
        return silent_s < longest_s and is_on_a_core(lease.pid, lease.host)

    def _assign(self, hello: wire.Hello) -> Lease | None:
        try:
            wanted = self._wanted_shares(hello.wish)
        except InputError as error:
            self.tell(hello.agent, wire.Refusal(hello.agent, str(error)))
            return None
        share = next((s for s in wanted if s not in self.leases and s not in self.losses), None)
        if share is None:
            if hello.agent not in self.spares and len(self.spares) < _REMEMBERED_SPARES:
                self.spares[hello.agent] = None
                self._tell_if_misplaced(hello, wanted)
            return None
        self.spares.pop(hello.agent, None)
        host = printable(str(hello.host))
        lease = Lease(
            share, secrets.randbits(63), hello.agent, int(hello.pid), host, time.monotonic()
        )
        self.leases[share] = self._by_agent[hello.agent] = lease
        return lease

    def _tell_if_misplaced(self, hello: wire.Hello, wanted: Sequence[int]) -> None:
        """Say why the run still lacks a worker, if `--node` has made this one a spare."""
        is_short = len(self.leases) < len(self.members)
        if isinstance(hello.wish, str) and is_short and wanted[0] in self.leases:
            self._notify(
                f"a worker on {printable(str(hello.host))} is only a spare, because another worker "
                f"has the share of its --node {quote(hello.wish)}"
            )

    def _wanted_shares(self, wish: int | str | None) -> Sequence[int]:
        shares = range(len(self.members))
        if wish is None:
            return shares
        return [self._owners[self._names.id_of(wish)] if isinstance(wish, str) else shares[wish]]
