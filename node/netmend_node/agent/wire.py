"""This module defines the packets that travel through the broker, and their topics.

A packet is a CRC-32 followed by its kind and its fields in msgpack. The CRC is seeded with the
run's name, so damage and other runs' traffic are both caught before anything is parsed. Everything
goes at QoS 0. The broker may drop, duplicate or delay any packet, so whoever waits for one asks
again.

An `epoch` identifies one start of the coordinator. A `lease` identifies one period in which an
agent runs one share of the nodes. Both are random, so a packet from an earlier epoch or lease
cannot pass for a current one.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import msgpack

MAX_PACKET_BYTES = 64 * 2**20
"""A larger packet is dropped unread. netmend's own are far smaller, since `pieces.py` splits
them."""


class Beacon(NamedTuple):
    """The coordinator publishes this regularly to announce the run, and how many workers it needs.

    When its own beacon comes back, the coordinator knows that the broker is working.
    """

    epoch: int
    sent_s: float
    vacancies: int


class Hello(NamedTuple):
    """An agent asks for a lease. `wish` is a share's number, a node's name, or None for any
    share."""

    agent: str
    wish: int | str | None
    pid: int
    host: str


class Offer(NamedTuple):
    """The coordinator offers a lease. `terms` is a dict, so that any version can read and refuse
    it."""

    lease: int
    terms: Mapping[str, Any]


class Refusal(NamedTuple):
    """An agent or the coordinator says why the two cannot work together."""

    agent: str
    reason: str


class Alive(NamedTuple):
    """An agent sends this to accept an offer, and from then on as its heartbeat."""

    agent: str
    lease: int
    dropped: int
    pieces: int = 0
    """The agent has received this many pieces. A rising count shows that a slow link still
    works."""
    largest_bytes: int = 0
    """This is the size of the largest piece that the agent has published."""
    doing: str = ""
    """If the agent is too busy to use its usual connection, this says what it is working on."""


class Gone(NamedTuple):
    """The broker publishes this MQTT last will when it loses a connection to an agent.

    `while_busy` is true for the second connection, which an agent opens during a long round.
    """

    agent: str
    while_busy: bool = False


class Fault(NamedTuple):
    """An agent reports that netmend's own code has raised an exception in it."""

    agent: str
    traceback: str


class Echo(NamedTuple):
    """A process sends this packet to itself, to test whether the broker delivers it."""

    padding: bytes = b""


class Probe(NamedTuple):
    """The coordinator asks an agent to answer, since a last will may only mean a broken
    connection."""

    lease: int


class Dismissal(NamedTuple):
    """The coordinator ends a lease. The agent must forget its nodes and ask for a new lease."""

    lease: int


class End(NamedTuple):
    """The coordinator tells the agents that the run is over."""

    epoch: int


class Task(IntEnum):
    """A request of the coordinator asks a share to do one of these tasks."""

    ROUND = 0
    """Run a round. The body holds the tick, the number of the previous round's request, and the
    shares that sent frames to this share in that round."""
    OUTPUTS = 1
    """Report the outputs that have changed. The body is None."""
    STATE = 2
    """Report a node's attributes. The body is the node's id."""
    RACE = 3
    """Start to run in free timing. The body is the first tick."""
    COUNT = 4
    """Report the counts of frames in free timing, and resend lost frames. The body holds the shares
    that have died, and {receiver: (frames it has, frames it should have)}."""
    REPORT = 5
    """Report the tallies and steps of free timing. The body lists the shares that have died."""
    LULL = 6
    """Answer once the share has had nothing to do for a moment. The body is None."""


class Request(NamedTuple):
    """The coordinator asks a share to do a task. Request numbers rise throughout an epoch.

    A repeated request gets the same reply again, and the task is not done twice.
    """

    lease: int
    number: int
    task: int
    body: Any


class Reminder(NamedTuple):
    """The coordinator sends this in place of repeating a request that is large."""

    lease: int
    number: int


class Reply(NamedTuple):
    agent: str
    lease: int
    number: int
    body: Any
    stored: int = 0
    """The agent has sent this many `Stored` packets. The reply counts only once all have
    arrived."""


class Stored(NamedTuple):
    """An agent sends what its nodes have stored and recorded, before it sends their mail.

    `place` is a sequence number, which counts from 0 for each lease.
    """

    agent: str
    lease: int
    place: int
    saved: Sequence[Any]


class Receipt(NamedTuple):
    """In free timing, the coordinator confirms that it has this many `Stored` packets of a
    lease."""

    lease: int
    stored: int


class Waiting(NamedTuple):
    """An agent answers a repeated request with this if it still lacks frames from other shares."""

    agent: str
    lease: int
    number: int
    missing: Sequence[int]


class Frame(NamedTuple):
    """A frame carries all the mail from one share of the nodes to another in one round."""

    epoch: int
    number: int
    sender: int
    receiver: int
    remote_mail: Sequence[tuple[int, int, int, bytes]]


class RaceFrame(NamedTuple):
    """In free timing, this frame carries the mail of one step from one share to another.

    `place` is a sequence number, which counts from 0 for each request and pair of shares.
    """

    epoch: int
    number: int
    sender: int
    receiver: int
    place: int
    remote_mail: Sequence[tuple[int, int, int, bytes]]


class Resend(NamedTuple):
    """A share asks the sender of a missing frame to send that frame again."""

    epoch: int
    number: int
    sender: int
    receiver: int


class Piece(NamedTuple):
    """A piece is one part of a large packet. `place` is its index among the `total` pieces."""

    packet: int
    place: int
    total: int
    data: bytes


class Manifest(NamedTuple):
    """The sender of a large packet sends this after the pieces, to ask which of them are
    missing."""

    packet: int
    total: int
    attempt: int
    sender: str
    """This is the name of the agent that sent the manifest, or empty for the coordinator."""


class Lacking(NamedTuple):
    """The receiver of a large packet answers a manifest with the indices of the missing pieces."""

    packet: int
    attempt: int
    places: Sequence[int]


_KINDS: tuple[type[tuple[Any, ...]], ...] = (
    *(Beacon, Hello, Offer, Refusal, Alive, Gone, Probe, Dismissal, End),
    *(Request, Reply, Waiting, Frame, Resend),
    *(Fault, Echo, Reminder, Piece, Manifest, Lacking, RaceFrame, Stored, Receipt),
)
_KIND_NUMBERS = {kind: number for number, kind in enumerate(_KINDS)}


class WireError(Exception):
    """The received bytes are not a valid packet of this run."""


class Wire:
    """This names the MQTT topics of one run, and encodes and decodes the run's packets."""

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
