"""This module sends packets of any size through any broker, and resends only what was really lost.

A large packet is sent in pieces. To repeat it, the sender sends only a manifest, which travels
behind the pieces. So any piece that the receiver lacks when the manifest arrives is really lost,
however slow the link is, and only such pieces are sent again.
"""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

from netmend_node.agent.connection import Connection
from netmend_node.agent.wire import MAX_PACKET_BYTES, Lacking, Manifest, Piece, Wire, WireError

PIECE_BYTES = 60_000
"""A piece has at most this size, which is under half of the 128 kB that hosted brokers allow."""
_SMALL_BYTES = 512
_REMEMBERED_PACKETS = 4096
_MOST_PIECES = 100_000
_PIECES_ASKED_FOR = 1000


@dataclass
class Sent:
    """This records a sent packet. The packet can be repeated as long as a caller keeps this
    object."""

    topic: str
    data: bytes
    number: int | None = None
    """This random number identifies a packet that was sent in pieces. It is None for a small
    one."""
    attempt: int = 0

    @property
    def total(self) -> int:
        return -(-len(self.data) // PIECE_BYTES)


class Packets:
    """This sends one process's packets, in pieces if they are large, and reassembles received
    ones."""

    def __init__(self, wire: Wire, connection: Connection, agent: str = "") -> None:
        self.pieces_received = self.largest_bytes = 0
        self._wire, self._connection, self._agent = wire, connection, agent
        self._sent: WeakValueDictionary[int, Sent] = WeakValueDictionary()
        self._received: dict[int, dict[int, bytes] | None] = {}
        """This maps each recent packet's number to its pieces so far, or to None once it is
        complete."""

    def send(self, topic: str, packet: tuple[Any, ...]) -> Sent:
        sent = Sent(topic, self._wire.encode(packet))
        if len(sent.data) <= _SMALL_BYTES:
            self._connection.publish(topic, sent.data)
            return sent
        sent.number = secrets.randbits(63)
        self._sent[sent.number] = sent
        for place in range(sent.total):
            self._send_piece(sent, sent.number, place)
        return sent

    def repeat(self, sent: Sent) -> None:
        if sent.number is None:
            self._connection.publish(sent.topic, sent.data)
        else:
            self.send(sent.topic, Manifest(sent.number, sent.total, sent.attempt, self._agent))

    def receive(self, payload: bytes) -> Any:
        """Decode a payload from the broker, and return the packet that it is or completes, if
        any."""
        if len(payload) > MAX_PACKET_BYTES:
            raise WireError(f"an oversized packet of {len(payload):,} bytes")
        packet = self._wire.decode(payload)
        try:
            if type(packet) is Piece:
                return self._on_piece(packet)
            if type(packet) is Manifest:
                return self._on_manifest(packet)
            return self._on_lacking(packet) if type(packet) is Lacking else packet
        except (TypeError, LookupError):
            raise WireError("a piece that makes no sense") from None

    def _send_piece(self, sent: Sent, number: int, place: int) -> None:
        data = sent.data[place * PIECE_BYTES : (place + 1) * PIECE_BYTES]
        payload = self._wire.encode(Piece(number, place, sent.total, data))
        self.largest_bytes = max(self.largest_bytes, len(payload))
        self._connection.publish(sent.topic, payload)

    def _on_piece(self, piece: Piece) -> Any:
        held = self._received.setdefault(piece.packet, {})
        if len(self._received) > _REMEMBERED_PACKETS:
            del self._received[next(iter(self._received))]
        if held is None or piece.place in held:
            return None
        held[piece.place] = piece.data
        self.pieces_received += 1
        if len(held) < piece.total:
            return None
        self._received[piece.packet] = None
        return self._wire.decode(b"".join(held[place] for place in range(piece.total)))

    def _on_manifest(self, manifest: Manifest) -> None:
        wire, held = self._wire, self._received.get(manifest.packet, {})
        if held is not None:
            places = [at for at in range(min(manifest.total, _MOST_PIECES)) if at not in held]
            lacking = Lacking(manifest.packet, manifest.attempt, places[:_PIECES_ASKED_FOR])
            topic = wire.agent(manifest.sender) if manifest.sender else wire.coordinator
            self._connection.publish(topic, wire.encode(lacking))

    def _on_lacking(self, lacking: Lacking) -> None:
        sent = self._sent.get(lacking.packet)
        # An answer to an earlier manifest is ignored, because it predates the pieces resent since
        # then.
        if sent and sent.attempt == lacking.attempt:
            sent.attempt += 1
            for place in lacking.places:
                self._send_piece(sent, lacking.packet, place)
