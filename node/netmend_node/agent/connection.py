"""Agents and the coordinator both use this connection to the broker, which reconnects by itself."""

from __future__ import annotations

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import aiomqtt

from netmend_node.agent.broker import (
    KEEPALIVE_S,
    SESSION_ERRORS,
    Broker,
    BrokerError,
    denial,
    new_client,
    refusal_in,
    subscribe,
)

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.02, 0.3
_QUEUED_PACKETS = 1_000_000
_FLUSH_S = 1.0
_ANSWER_S = 600
"""The broker gets this long to answer, since its answer may queue behind much data on a slow
link."""
_BYTES_IN_FLIGHT = 120_000
"""After this many bytes, sending pauses until the broker has read them, so that a heartbeat never
waits long behind other data."""
_ECHO_TRIES, _ECHO_S = 8, 0.5
_SHORT_SESSION_S, _DROPPED_FOR_S = 2, 8
_LONGEST_KEEPALIVE_S = 2**16 - 1
_DOT_HINT = "some brokers, such as NATS 2.9, take no '.' in a topic: try a --run without one"


class Connection:
    """This is a connection to the broker on which sending never blocks.

    Packets that are sent while the broker is away are lost, as any packet may be.
    """

    def __init__(
        self,
        broker: Broker,
        identifier: str,
        on_packet: Callable[[str, bytes], Any],
        *,
        on_connect: Callable[[], Any] = lambda: None,
        notify: Callable[[str], Any] = lambda notice: None,
        will: tuple[str, bytes] | None = None,
        echo: tuple[str, bytes] | None = None,
    ) -> None:
        """Prepare the connection, which `run` then opens.

        `echo` is a topic and a payload. They are published until something arrives on that topic,
        because a broker may deny access without saying so.
        """
        self._broker, self._identifier, self._will, self._echo = broker, identifier, will, echo
        self._on_packet, self._on_connect, self._notify = on_packet, on_connect, notify
        self._client: aiomqtt.Client | None = None
        self._keepalive_s = KEEPALIVE_S
        self._topics: set[str] = set()
        self._unconfirmed = self._bytes_in_flight = 0
        self._outgoing: deque[tuple[str, bytes | None]] = deque(maxlen=_QUEUED_PACKETS)
        self._has_outgoing, self._must_reconnect = asyncio.Event(), asyncio.Event()

    @property
    def connected(self) -> bool:
        return self._client is not None

    @property
    def is_proven(self) -> bool:
        """This is true once the broker has returned the `echo` packet, or if no echo was asked
        for."""
        return self._echo is None

    def subscribe(self, topic: str) -> None:
        """Subscribe to a topic. Packets published after this call wait until the broker has
        confirmed."""
        self._topics.add(topic)
        self._enqueue(topic, None)

    def unsubscribe(self, topic: str) -> None:
        self._topics.discard(topic)
        self._enqueue(topic, None)

    def publish(self, topic: str, payload: bytes, urgent: bool = False) -> None:
        """Send or queue a packet. An urgent packet overtakes those that are queued for a slow
        link."""
        if self._client is None:
            return
        is_free = not self._has_outgoing.is_set() and self._bytes_in_flight < _BYTES_IN_FLIGHT
        if is_free or (urgent and not self._unconfirmed):
            self._write(self._client, topic, payload)
        else:
            self._enqueue(topic, payload)

    def outlast(self, silence_s: float) -> None:
        """Raise the MQTT keepalive, so that the broker tolerates this many seconds of silence.

        Then only the coordinator's deadline, and not the broker, ends the lease of a silent agent.
        """
        if silence_s > self._keepalive_s:
            self._keepalive_s = min(math.ceil(silence_s), _LONGEST_KEEPALIVE_S)
            self._must_reconnect.set()

    async def flush(self) -> None:
        """Wait for a short while until the queued packets have been sent."""
        deadline = time.monotonic() + _FLUSH_S
        while self.connected and self._has_outgoing.is_set() and time.monotonic() < deadline:
            await asyncio.sleep(0.002)

    async def run(self, connect_timeout_s: float) -> None:
        """Stay connected until cancelled. Raise `BrokerError` if the broker is unreachable or
        refuses."""
        try:
            await self._stay_connected(connect_timeout_s)
        except BrokerError as error:
            if any("." in topic for topic in self._topics):
                raise BrokerError(f"{error}; {_DOT_HINT}") from None
            raise

    async def _stay_connected(self, connect_timeout_s: float) -> None:
        deadline, delay_s = time.monotonic() + connect_timeout_s, _FIRST_RETRY_S
        steady_s, told = time.monotonic(), None
        while True:
            began_s = None
            try:
                arguments = self._identifier, self._hear, self._will, self._keepalive_s
                async with new_client(self._broker, *arguments) as client:
                    deadline, began_s, told = math.inf, time.monotonic(), None
                    await self._serve(client)
            except SESSION_ERRORS as error:
                _raise_if_cancelled()
                if began_s is None:
                    told = self._after_failed_login(error, deadline, told)
            now_s = time.monotonic()
            if began_s is None or now_s - began_s > _SHORT_SESSION_S:
                steady_s, delay_s = now_s, delay_s if began_s is None else _FIRST_RETRY_S
            elif now_s - steady_s > _DROPPED_FOR_S:
                raise BrokerError(f"the broker {self._broker} keeps dropping us")
            await asyncio.sleep(delay_s)
            delay_s = min(2 * delay_s, _LONGEST_RETRY_S)

    def _after_failed_login(
        self, error: Exception, deadline: float, told: str | None
    ) -> str | None:
        """Handle a failed login, and return the refusal that the user has last been told of.

        The first login must succeed before the deadline. Later ones are retried for ever, with a
        notice.
        """
        refusal = refusal_in(error)
        if refusal and self._keepalive_s > KEEPALIVE_S:
            # The broker may have refused the long keepalive, so the next login uses the usual one.
            self._keepalive_s = KEEPALIVE_S
            return told
        if refusal and deadline != math.inf:
            raise BrokerError(f"cannot log in at {self._broker}: {refusal}") from None
        if time.monotonic() >= deadline:
            raise BrokerError(f"cannot reach the broker {self._broker}: {error}") from None
        if refusal and refusal != told:
            self._notify(f"cannot log in at {self._broker} any more: {refusal}; trying on")
        return refusal or told

    def _hear(self, topic: str, payload: bytes) -> None:
        if self._echo and topic == self._echo[0]:
            self._echo = None
        self._on_packet(topic, payload)

    def _enqueue(self, topic: str, payload: bytes | None) -> None:
        """Queue a packet. A payload of None stands for a change of the subscription to the
        topic."""
        self._unconfirmed += payload is None
        self._outgoing.append((topic, payload))
        self._has_outgoing.set()

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._outgoing.clear()
        self._must_reconnect.clear()
        self._client, self._unconfirmed, self._bytes_in_flight = client, 0, 0
        for topic in self._topics:
            self._enqueue(topic, None)
        # Messages bypass the client's queue, so the wait for one ends only when the connection is
        # lost.
        endings = anext(client.messages), self._send(client), self._prove(client)
        tasks = list(map(asyncio.ensure_future, endings))
        try:
            self._on_connect()
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            self._client = None
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _prove(self, client: aiomqtt.Client) -> None:
        """Check that the broker returns the echo packet, and then wait until a reconnect is needed.

        Each attempt waits until the broker has read the packet, so that a slow broker passes the
        check.
        """
        for _ in range(_ECHO_TRIES):
            if echo := self._echo:
                self.publish(*echo)
                await _round_trip(client, echo[0])
                await asyncio.sleep(_ECHO_S)
        if self._echo:
            raise denial(self._broker, f"does not return what we publish to {self._echo[0]}")
        await self._must_reconnect.wait()

    async def _send(self, client: aiomqtt.Client) -> None:
        while True:
            await self._has_outgoing.wait()
            while self._outgoing:
                topic, payload = self._outgoing.popleft()
                if payload is not None:
                    if self._bytes_in_flight >= _BYTES_IN_FLIGHT:
                        await _round_trip(client, topic)
                        self._bytes_in_flight = 0
                    self._write(client, topic, payload)
                elif topic in self._topics:
                    await subscribe(client, self._broker, topic, _ANSWER_S)
                else:
                    await client.unsubscribe(topic, timeout=_ANSWER_S)
                self._unconfirmed -= payload is None
                _raise_if_cancelled()
            self._has_outgoing.clear()

    def _write(self, client: aiomqtt.Client, topic: str, payload: bytes) -> None:
        """Write a packet straight to the socket, unless earlier data is still waiting to be
        written.

        aiomqtt asks the loop whether the socket is writable before each packet, which costs more
        than the write. Without that callback, the paho client beneath it writes as it publishes.
        """
        self._bytes_in_flight += len(payload)
        paho = client._client
        if paho.want_write():
            paho.publish(topic, payload)
            return
        watch, paho.on_socket_register_write = paho.on_socket_register_write, None
        try:
            paho.publish(topic, payload)
        finally:
            paho.on_socket_register_write = watch
        if watch and paho.want_write() and (connection := paho.socket()):
            # The event loop writes the rest once the socket has room.
            watch(paho, None, connection)


async def _round_trip(client: aiomqtt.Client, topic: str) -> None:
    """Wait until the broker has read all earlier packets, by sending it a harmless unsubscribe."""
    await client.unsubscribe(f"{topic}/none", timeout=_ANSWER_S)


def _raise_if_cancelled() -> None:
    """Raise `CancelledError` if this task was cancelled and the exception got swallowed.

    That happens if the cancellation meets a failed disconnect, or a timeout that has just finished.
    """
    task = asyncio.current_task()
    if task is not None and task.cancelling():
        raise asyncio.CancelledError
