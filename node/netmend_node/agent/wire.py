"""What travels through the broker, and on which topics.

A packet is a CRC-32, then msgpack: its kind and its fields. The CRC starts from the run's name,
so damage and other runs' traffic are both caught before anything is parsed. Everything goes at
QoS 0. The broker may drop, double or delay any packet, and whoever waits asks again.

An `epoch` names one life of the coordinator, and a `lease` one agent's tenure of one share of
the nodes. Both are random, so nothing from an earlier life or tenure can pass for current.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import msgpack

MAX_PACKET_BYTES = 64 * 2**20
"""Anything larger is dropped unread. netmend's own are far smaller: see `pieces`."""


class Beacon(NamedTuple):
    """The coordinator is here. It also tells by the echo that its broker is."""

    epoch: int
    sent_s: float
    vacancies: int


class Hello(NamedTuple):
    """An agent without a seat asks for one: by share number, by node name, or any."""

    agent: str
    wish: int | str | None
    pid: int
    host: str


class Offer(NamedTuple):
    """A seat. `terms` is a dict, so that another version can read enough to refuse it."""

    lease: int
    terms: Mapping[str, Any]


class Refusal(NamedTuple):
    """Either side says why the two cannot work together."""

    agent: str
    reason: str


class Alive(NamedTuple):
    """Takes up an offer, and is the heartbeat from then on."""

    agent: str
    lease: int
    dropped: int
    pieces: int = 0
    """How many it has received, which shows that a slow link is still moving."""
    largest_bytes: int = 0
    """The largest packet that it has sent."""
    doing: str = ""
    """Where it is, if it is too busy for its usual connection."""


class Gone(NamedTuple):
    """An agent's last will, on its usual connection or on the one that it opens when busy."""

    agent: str
    while_busy: bool = False


class Fault(NamedTuple):
    """netmend's own code failed in an agent."""

    agent: str
    traceback: str


class Echo(NamedTuple):
    """Sent to see whether the broker returns it."""

    padding: bytes = b""


class Probe(NamedTuple):
    """A will may mean no more than a broken connection: answer if you can."""

    lease: int


class Dismissal(NamedTuple):
    """That seat is no longer yours. Forget your nodes and ask again."""

    lease: int


class End(NamedTuple):
    """The run is over."""

    epoch: int


class Task(IntEnum):
    ROUND = 0  # (tick, the previous round's request number, the shares that wrote to you in it)
    OUTPUTS = 1  # None
    STATE = 2  # a node
    RACE = 3  # a tick, in free timing
    COUNT = 4  # (the shares that have died, {receiver: (frames it has, frames it should have)})
    REPORT = 5  # the shares that have died
    LULL = 6  # None; answered once the share has had nothing to do for a moment


class Request(NamedTuple):
    """Numbers rise through an epoch. A repeated request gets the same reply, not a second run."""

    lease: int
    number: int
    task: int
    body: Any


class Reminder(NamedTuple):
    """Stands for a repeated request that is too large to repeat."""

    lease: int
    number: int


class Reply(NamedTuple):
    agent: str
    lease: int
    number: int
    body: Any


class Waiting(NamedTuple):
    """The answer to a repeated request, from an agent that still lacks frames."""

    agent: str
    lease: int
    number: int
    missing: Sequence[int]


class Frame(NamedTuple):
    """All the mail from one share to another in one round."""

    epoch: int
    number: int
    sender: int
    receiver: int
    remote_mail: Sequence[tuple[int, int, int, bytes]]


class RaceFrame(NamedTuple):
    """In free timing, the mail of one step. `place` counts from 0 for each request and pair."""

    epoch: int
    number: int
    sender: int
    receiver: int
    place: int
    remote_mail: Sequence[tuple[int, int, int, bytes]]


class Resend(NamedTuple):
    """Asks a frame's sender for it again."""

    epoch: int
    number: int
    sender: int
    receiver: int


class Piece(NamedTuple):
    """Part of a large packet."""

    packet: int
    place: int
    total: int
    data: bytes


class Manifest(NamedTuple):
    """Follows a large packet's pieces, and asks which are lacking."""

    packet: int
    total: int
    attempt: int
    sender: str
    """An agent, or empty for the coordinator."""


class Lacking(NamedTuple):
    packet: int
    attempt: int
    places: Sequence[int]


_KINDS: tuple[type[tuple[Any, ...]], ...] = (
    *(Beacon, Hello, Offer, Refusal, Alive, Gone, Probe, Dismissal, End),
    *(Request, Reply, Waiting, Frame, Resend),
    *(Fault, Echo, Reminder, Piece, Manifest, Lacking, RaceFrame),
)
_KIND_NUMBERS = {kind: number for number, kind in enumerate(_KINDS)}


class WireError(Exception):
    """The bytes are not a packet of this run."""


class Wire:
    """One run's topics and encoding."""

    ALL_BEACONS = "netmend/+/beacon"

    def __init__(self, run: str) -> None:
        self._prefix = f"netmend/{run}"
        self._crc_start = zlib.crc32(run.encode())
        self.beacon = f"{self._prefix}/beacon"
        self.coordinator = f"{self._prefix}/coordinator"

    def agent(self, agent: str) -> str:
        if not (isinstance(agent, str) and agent.isascii() and agent.isalnum() and len(agent) < 64):
            raise WireError("a packet from no possible agent")
        return f"{self._prefix}/agent/{agent}"

    def share(self, share: int) -> str:
        return f"{self._prefix}/share/{share}"

    def encode(self, packet: tuple[Any, ...]) -> bytes:
        fields = (_KIND_NUMBERS[type(packet)], *packet)
        body: bytes = msgpack.packb(fields, unicode_errors="surrogatepass")
        return zlib.crc32(body, self._crc_start).to_bytes(4) + body

    def decode(self, payload: bytes) -> Any:
        body = memoryview(payload)[4:]
        if zlib.crc32(body, self._crc_start).to_bytes(4) != payload[:4]:
            raise WireError(f"{len(payload):,} bytes that are no packet of this run")
        try:
            kind, *fields = msgpack.unpackb(
                body, use_list=False, strict_map_key=False, unicode_errors="surrogatepass"
            )
            return _KINDS[kind](*fields)
        except (ValueError, TypeError, IndexError):
            raise WireError(f"a malformed packet of {len(payload):,} bytes") from None
