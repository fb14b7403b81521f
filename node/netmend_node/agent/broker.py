"""This module describes an MQTT broker's address, opens a client for it, and explains the broker's
refusals."""

from __future__ import annotations

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import aiomqtt

KEEPALIVE_S = 30
_HANDSHAKE_S = 5
_SERVER_UNAVAILABLE = (3, 136)
"""A broker answers "server unavailable" with these codes, in MQTT 3.1.1 and in MQTT 5."""
_SUBSCRIPTION_DENIED = 0x80
_STRICT_COMPLAINTS = ("key usage", "key identifier", "not marked critical", "basic constraints")

# The MQTT library logs each lost connection. That is routine here, so its log is discarded.
_QUIET = logging.getLogger("netmend.mqtt")
_QUIET.addHandler(logging.NullHandler())
_QUIET.propagate = False

SESSION_ERRORS = (aiomqtt.MqttError, OSError, UnicodeError)


class BrokerError(Exception):
    """The broker cannot be reached, or it refuses this client."""


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool = False
    ca_file: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class _Client(aiomqtt.Client):
    """This MQTT client releases its socket and its task however its session ends.

    aiomqtt keeps both if the broker does not answer a login or a disconnect. Each attempt would
    then leak them, and Python would print a traceback for each once the event loop has closed.
    """

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except (Exception, asyncio.CancelledError):
            await self._hang_up()
            raise

    async def __aexit__(self, *exception: Any) -> None:
        try:
            await super().__aexit__(*exception)
        finally:
            await self._hang_up()

    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        """Fail a login as soon as its connection closes, where aiomqtt would await the timeout.

        A proxy closes each connection in this way while the broker behind it restarts.
        """
        super()._on_disconnect(*arguments, **keywords)
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("it hung up during the login"))
            # Nobody awaits a login that has already failed, and asyncio must not warn of that.
            self._connected.exception()

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """Have the event loop write once the socket has room.

        aiomqtt would print a traceback if the connection is closed or reset before the loop starts
        to watch the socket.
        """

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock.fileno() < 0:
                return
            try:
                self._loop.add_writer(sock.fileno(), write)
            except RuntimeError:
                # uvloop refuses a socket that was reset. The write fails, and ends the session.
                write()

        self._loop.call_soon_threadsafe(watch)

    async def _hang_up(self) -> None:
        paho = self._client
        # A thread may still be connecting, and must not register its socket with the event loop.
        paho.on_socket_open = paho.on_socket_register_write = None
        try:
            # Let the callbacks run that the connecting thread has already queued on the event loop.
            await asyncio.sleep(0)
        finally:
            paho._sock_close()
            paho.on_socket_close = paho.on_socket_unregister_write = None
            if self._misc_task:
                self._misc_task.cancel()


def new_client(
    broker: Broker,
    identifier: str,
    on_packet: Callable[[str, bytes], Any],
    will: tuple[str, bytes] | None = None,
    keepalive_s: int = KEEPALIVE_S,
) -> aiomqtt.Client:
    class Handover(asyncio.Queue[aiomqtt.Message]):
        """This queue handles each message as it is read, which saves a task and two loop
        iterations."""

        def put_nowait(self, message: aiomqtt.Message) -> None:
            on_packet(message.topic.value, message.payload)

    return _Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.password,
        identifier=identifier,
        will=aiomqtt.Will(*will) if will else None,
        tls_context=ssl.create_default_context(cafile=broker.ca_file) if broker.tls else None,
        queue_type=Handover,
        keepalive=keepalive_s,
        timeout=_HANDSHAKE_S,
        logger=_QUIET,
        # Without this, Nagle's algorithm and delayed ACKs add tens of milliseconds a round.
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )


async def subscribe(client: aiomqtt.Client, broker: Broker, topic: str, timeout_s: float) -> None:
    codes = await client.subscribe(topic, timeout=timeout_s)
    if any(getattr(code, "value", code) >= _SUBSCRIPTION_DENIED for code in codes):
        raise denial(broker, f"refuses a subscription to {topic}")


def denial(broker: Broker, what: str) -> BrokerError:
    """Return the error for something that the broker's access list seems to forbid."""
    user = f"the user {broker.username}" if broker.username else "anonymous clients"
    return BrokerError(
        f"the broker {broker} {what}; its access list (ACL) must let {user} "
        "publish and subscribe below netmend/"
    )


def refusal_in(error: Exception) -> str | None:
    """Return why the broker refused the login, or None if the broker merely could not be
    reached."""
    text = str(error)
    if isinstance(error, aiomqtt.MqttCodeError):
        return None if getattr(error.rc, "value", error.rc) in _SERVER_UNAVAILABLE else text
    if "CERTIFICATE" in text and any(part in text.lower() for part in _STRICT_COMPLAINTS):
        return (
            f"{text}; from Python 3.13 on, a CA needs basicConstraints=critical,CA:TRUE and "
            "keyUsage=keyCertSign, and each certificate its key identifiers: issue them again"
        )
    return text if "CERTIFICATE" in text else None


def quiet_loop_errors(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Handle an event loop's exception, but ignore the MQTT library's errors from a lost
    connection."""
    if not isinstance(context.get("exception"), aiomqtt.MqttError | OSError):
        loop.default_exception_handler(context)
