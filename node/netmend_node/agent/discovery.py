"""This module finds a run to join, for a worker that was given only a broker's address."""

from __future__ import annotations

import asyncio
import contextlib
import secrets
from collections.abc import Callable
from typing import Any

from netmend_node.agent.broker import Broker, quiet_loop_errors
from netmend_node.agent.connection import Connection
from netmend_node.agent.wire import Beacon, Wire, WireError

_QUIET_S = 5


async def run_with_vacancy(
    broker: Broker, connect_timeout_s: float, notify: Callable[[str], Any]
) -> str:
    """Wait, without a time limit, until some run announces that it needs workers. Return its
    name."""
    loop = asyncio.get_running_loop()
    loop.set_exception_handler(quiet_loop_errors)
    found: asyncio.Future[str] = loop.create_future()

    def hear(topic: str, payload: bytes) -> None:
        run = topic.split("/")[1]
        with contextlib.suppress(WireError):
            beacon = Wire(run).decode(payload)
            if isinstance(beacon, Beacon) and beacon.vacancies and not found.done():
                found.set_result(run)

    connection = Connection(broker, f"nm{secrets.token_hex(8)}", hear, notify=notify)
    connection.subscribe(Wire.ALL_BEACONS)
    staying = asyncio.create_task(connection.run(connect_timeout_s))
    try:
        endings: list[asyncio.Future[Any]] = [staying, found]
        done, _ = await asyncio.wait(endings, timeout=_QUIET_S, return_when="FIRST_COMPLETED")
        if not done and connection.connected:
            notify(
                f"no run wants workers yet; if one does, the broker's access list (ACL) "
                f"may be denying us {Wire.ALL_BEACONS}: try --run NAME"
            )
        await asyncio.wait(endings, return_when="FIRST_COMPLETED")
        if staying.done():
            staying.result()
        return found.result()
    finally:
        staying.cancel()
        await asyncio.gather(staying, return_exceptions=True)
