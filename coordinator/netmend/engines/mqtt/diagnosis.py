"""When a run makes no progress, this module finds out whether the broker is dropping packets."""

from __future__ import annotations

import asyncio
import secrets
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from netmend_node.agent.broker import (
    SESSION_ERRORS,
    Broker,
    BrokerError,
    denial,
    new_client,
    subscribe,
)
from netmend_node.agent.pieces import PIECE_BYTES
from netmend_node.agent.wire import Echo, Wire

_TRIES = 3
_PATIENCE_S = 20
_DISORDER_S = 0.5
"""A test waits this long for a late packet, because MQTT keeps no order between topics."""
_PRECISION_BYTES = 64


class _Unreachable(Exception):
    """The broker could not be reached or did not answer, so a test proves nothing for now."""


class Diagnosis:
    """A diagnosis tests whether the broker delivers packets on given topics and of given sizes.

    Each test has a connection of its own, since a broker may react by closing the connection.
    """

    def __init__(self, broker: Broker, wire: Wire, topics: Sequence[str]) -> None:
        """`topics` are the topics on which the run must be able both to publish and to receive."""
        self._broker, self._wire, self._untested = broker, wire, list(topics)
        self._passed_bytes = 0

    async def trouble(self, largest_bytes: int) -> str | None:
        """Return why the broker cannot carry packets of up to `largest_bytes`, or None if unknown.

        Topics and sizes that have passed a test are not tested again.
        """
        try:
            while self._untested:
                if not await self._returns(topic := self._untested[-1], 0):
                    raise denial(self._broker, f"does not return what we publish to {topic}")
                self._untested.pop()
            return await self._size_trouble(largest_bytes)
        except _Unreachable:
            return None
        except BrokerError as error:
            return str(error)

    async def _size_trouble(self, largest_bytes: int) -> str | None:
        """Return a message if the broker drops large packets, whose limit is found by bisection."""
        topic, fits, too_large = self._wire.beacon, 0, largest_bytes
        if largest_bytes <= self._passed_bytes or await self._returns(topic, largest_bytes):
            self._passed_bytes = max(self._passed_bytes, largest_bytes)
            return None
        while too_large - fits > _PRECISION_BYTES:
            size = (fits + too_large) // 2
            fits, too_large = (
                (size, too_large) if await self._returns(topic, size) else (fits, size)
            )
        if not fits:
            return None
        return (
            f"the broker {self._broker} drops packets of more than about {round(fits, -2):,} "
            f"bytes, and this run sends {largest_bytes:,}; raise its packet size limit "
            f"(Mosquitto: max_packet_size, message_size_limit) to {PIECE_BYTES + 1000:,} or more"
        )

    async def _returns(self, topic: str, size_bytes: int) -> bool:
        for _ in range(_TRIES):
            if await self._try(topic, self._wire.encode(Echo(secrets.token_bytes(size_bytes)))):
                return True
        return False

    async def _try(self, topic: str, payload: bytes) -> bool:
        """Publish a test packet, and return whether the broker delivers it back to this client.

        A marker packet follows it on a topic that is known to work. The test counts only if the
        marker returns or the broker closes the connection. Otherwise it raises `_Unreachable`.
        """
        beacon, marker = self._wire.beacon, self._wire.encode(Echo(secrets.token_bytes(8)))
        heard: set[bytes] = set()
        marked = asyncio.Event()

        def hear(_: str, packet: bytes) -> None:
            heard.add(packet)
            if packet == marker:
                marked.set()

        done: set[Any] = set()
        with suppress(*SESSION_ERRORS):
            async with new_client(self._broker, f"nd{secrets.token_hex(8)}", hear) as client:
                for one in {topic, beacon}:
                    await subscribe(client, self._broker, one, _PATIENCE_S)
                client._client.publish(topic, payload)
                client._client.publish(beacon, marker)
                endings = map(asyncio.ensure_future, (marked.wait(), anext(client.messages)))
                done, rest = await asyncio.wait(
                    endings, timeout=_PATIENCE_S, return_when="FIRST_COMPLETED"
                )
                for task in rest:
                    task.cancel()
                if topic != beacon and payload not in heard:
                    await asyncio.sleep(_DISORDER_S)
        if not done:
            raise _Unreachable
        return payload in heard
