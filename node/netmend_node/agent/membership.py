"""This module holds an agent's main loop.

An agent asks the coordinator for a lease on a share of the nodes, and keeps the lease with a
heartbeat. If it loses the lease, it asks again.
"""

from __future__ import annotations

import asyncio
import math
import os
import secrets
import socket
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netmend_node import __version__
from netmend_node.agent import wire
from netmend_node.agent.broker import Broker, quiet_loop_errors
from netmend_node.agent.busy_signal import BusySignal
from netmend_node.agent.connection import Connection
from netmend_node.agent.pieces import Packets
from netmend_node.agent.process_title import ProcessTitle
from netmend_node.agent.racing_share import RacingShare
from netmend_node.agent.share import Share
from netmend_node.agent.ticking_share import TickingShare
from netmend_node.loader import Loaded, code_fingerprint, load
from netmend_node.protocol import Protocol
from netmend_node.protocols import BUILT_IN
from netmend_node.runtime.logs import NodeLogs
from netmend_node.runtime.orders import ProtocolSetup, Setup
from netmend_node.text import name_list, quote

_HELLO_S = 0.5
_FAULT_CHARS = 2000


class RefusedError(Exception):
    """This agent cannot work in this run, and waiting will not change that."""


@dataclass(frozen=True)
class Terms:
    """These are the settings with which an agent is started."""

    broker: Broker
    run: str
    wish: int | str | None = None
    protocols: Sequence[Loaded] = ()
    """Besides netmend's own code, the agent will run only these protocols."""
    log_directory: Path | None = None
    echo: bool = False
    health_file: Path | None = None
    connect_timeout_s: float = 60
    is_local: bool = False
    """This is true if the coordinator started the agent. The agent then skips its own test of the
    broker's access list, because the coordinator makes that test for both."""


def worth_logging(count: int) -> bool:
    """Return whether to log the bad packet with this count: the first ten, then each power of
    two."""
    return count <= 10 or count.bit_count() == 1


class Agent:
    def __init__(self, terms: Terms, notify: Callable[[str], Any] = lambda notice: None) -> None:
        self._terms, self._notify = terms, notify
        self._name = secrets.token_hex(8)
        self._wire = wire.Wire(terms.run)
        self._share: Share | None = None
        self._offered_lease: int | None = None
        """This is the offered lease while the agent sets up its share, which can take a long
        time."""
        self._heartbeat_s = _HELLO_S
        self._dropped = 0
        self._title = ProcessTitle("node" if terms.is_local else "worker")
        self._will_go_on = False
        self._outcome: asyncio.Future[BaseException | None] = asyncio.Future()
        self._busy = BusySignal(terms.broker, self._wire, self._name, self._heartbeat)
        own_topic, encode = self._wire.agent(self._name), self._wire.encode
        self._connection = Connection(
            terms.broker,
            f"nm{self._name}",
            self._on_packet,
            on_connect=self._greet,
            notify=notify,
            will=(self._wire.coordinator, encode(wire.Gone(self._name))),
            echo=None if terms.is_local else (own_topic, encode(wire.Echo())),
        )
        self._connection.subscribe(own_topic)
        self._packets = Packets(self._wire, self._connection, self._name)

    async def serve(self) -> None:
        """Take part in the run until it ends, and raise the error if one ends this agent."""
        asyncio.get_running_loop().set_exception_handler(quiet_loop_errors)
        self._mark_health()
        connection = asyncio.create_task(self._connection.run(self._terms.connect_timeout_s))
        endings: list[asyncio.Future[Any]] = [connection, self._outcome]
        try:
            while not any(ending.done() for ending in endings):
                await asyncio.wait(
                    endings, timeout=self._heartbeat_s, return_when="FIRST_COMPLETED"
                )
                self._greet()
            if connection.done():
                connection.result()
            await self._connection.flush()
            if error := self._outcome.result():
                raise error
        finally:
            connection.cancel()
            await asyncio.gather(connection, return_exceptions=True)

    def _heartbeat(self) -> wire.Alive | None:
        share, counts = self._share, (self._packets.pieces_received, self._packets.largest_bytes)
        lease = share.lease if share else self._offered_lease
        return None if lease is None else wire.Alive(self._name, lease, self._dropped, *counts)

    def _greet(self) -> None:
        """Send the coordinator a heartbeat, or a request for a lease if this agent has none."""
        if not self._outcome.done():
            hello = wire.Hello(self._name, self._terms.wish, os.getpid(), socket.gethostname())
            self._tell(self._heartbeat() or hello)

    def _tell(self, packet: tuple[Any, ...]) -> None:
        self._connection.publish(self._wire.coordinator, self._wire.encode(packet), urgent=True)

    def _on_packet(self, topic: str, payload: bytes | None) -> None:
        """Handle a packet from the broker, and let the share do any work that needs no packet.

        In free timing, the agent schedules this method with a payload of None to go on with that
        work.
        """
        self._busy.since_s = time.monotonic()
        try:
            if payload is None:
                self._will_go_on = False
            else:
                self._handle(self._packets.receive(payload))
            if self._share and not self._will_go_on and self._share.go_on():
                self._will_go_on = True
                asyncio.get_running_loop().call_soon(self._on_packet, "", None)
        except wire.WireError as error:
            self._drop(str(error))
        except BaseException as error:
            # The MQTT library would swallow the error, and the coordinator would wait for an answer
            # in vain.
            self._tell(wire.Fault(self._name, traceback.format_exc()[-_FAULT_CHARS:]))
            self._end(error)
        finally:
            self._busy.since_s = math.inf

    def _handle(self, packet: Any) -> None:
        share = self._share
        match packet:
            case wire.Request(lease=lease) | wire.Reminder(lease=lease) if (
                share and lease == share.lease
            ):
                share.on_request(packet)
                self._title.refresh()
            case wire.Frame() | wire.RaceFrame() | wire.Resend() if share:
                share.on_peer(packet)
            case wire.Receipt(lease, stored) if share and lease == share.lease:
                share.on_receipt(stored)
            case wire.Offer(_, terms) if not share and isinstance(terms, dict):
                self._consider(packet)
            case wire.Offer() | wire.Probe():
                self._greet()
            case wire.Dismissal(lease) if share and lease == share.lease:
                self._give_up_lease(share)
            case wire.Refusal(_, reason) if not share:
                self._end(RefusedError(str(reason)))
            case wire.End(epoch) if not share or epoch == share.epoch:
                self._end(None)

    def _consider(self, offer: wire.Offer) -> None:
        """Accept or refuse an offer of a lease.

        The first offer names only netmend's version and code, in a form that every version can
        refuse.
        """
        try:
            _require_same_build(offer.terms)
            if "setup" in offer.terms:
                self._accept_lease(offer)
        except RefusedError as error:
            self._tell(wire.Refusal(self._name, str(error)))
            self._end(error)

    def _accept_lease(self, offer: wire.Offer) -> None:
        setup = Setup.decoded(offer.terms["setup"])
        protocols = [self._protocol_for(chosen) for chosen in setup.protocols]
        self._offered_lease, self._heartbeat_s = offer.lease, offer.terms["heartbeat_s"]
        self._busy.beat_every(self._heartbeat_s)
        logs = NodeLogs(setup.names, self._terms.log_directory, self._terms.echo)
        self._share = share = (RacingShare if setup.options["timing"] == "free" else TickingShare)(
            self._name,
            offer.lease,
            {**offer.terms, "setup": setup},
            protocols,
            logs,
            self._wire,
            self._packets,
        )
        self._offered_lease = None
        self._title.show(offer.terms["nodes"], setup.names, setup.options["spare"])
        self._connection.subscribe(self._wire.share(share.number))
        self._connection.outlast(offer.terms["deadline_s"])
        self._greet()
        self._mark_health()
        hosted = [setup.names[node] for node in offer.terms["nodes"]]
        self._notify(f"joined the run {self._terms.run} with {name_list(hosted)}")

    def _protocol_for(self, chosen: ProtocolSetup) -> type[Protocol]:
        named = [loaded for loaded in self._terms.protocols if loaded.name == chosen.name]
        if not named and chosen.name not in BUILT_IN:
            raise RefusedError(f"the run uses {quote(chosen.name)}; give the worker it with -p")
        loaded = named[0] if named else load(chosen.name)
        if loaded.fingerprint != chosen.fingerprint:
            raise RefusedError(f"the worker's code of {quote(chosen.name)} differs from the run's")
        return loaded.protocol

    def _give_up_lease(self, share: Share) -> None:
        share.logs.write(share.first_node, "note", text="counted as crashed; rejoining blank")
        share.close()
        share.logs.flush()
        self._connection.unsubscribe(self._wire.share(share.number))
        self._share, self._heartbeat_s = None, _HELLO_S
        self._title.show()
        self._mark_health()
        self._greet()

    def _end(self, error: BaseException | None) -> None:
        if not self._outcome.done():
            self._outcome.set_result(error)

    def _drop(self, what: str) -> None:
        self._dropped += 1
        if not worth_logging(self._dropped):
            return
        text = f"dropped {what} ({self._dropped} so far)"
        if self._share:
            self._share.logs.write(self._share.first_node, "dropped", text=text)
            self._share.logs.flush()
        else:
            self._notify(text)

    def _mark_health(self) -> None:
        """Make the health file, which Docker's health check reads, exist exactly while there is a
        lease."""
        if self._terms.health_file and self._share:
            self._terms.health_file.touch()
        elif self._terms.health_file:
            self._terms.health_file.unlink(missing_ok=True)


def _require_same_build(terms: Mapping[str, Any]) -> None:
    if terms.get("version") != __version__:
        raise RefusedError(f"the run has netmend {terms.get('version')}, the worker {__version__}")
    if terms.get("code") != code_fingerprint():
        raise RefusedError(f"the run and the worker have different builds of {__version__}")
