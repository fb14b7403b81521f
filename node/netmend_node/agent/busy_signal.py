"""The busy signal keeps an agent's heartbeat going through a round of any length.

Rounds run on the event loop, because that is fastest, and so the loop can send nothing meanwhile.
When a round lasts long, a thread opens a second connection, and reports that the agent is working
and in which line of code. A frozen process sends nothing on either connection.
"""

from __future__ import annotations

import asyncio
import math
import threading
import time
from collections.abc import Callable

from netmend_node.agent.broker import Broker, quiet_loop_errors
from netmend_node.agent.connection import Connection
from netmend_node.agent.wire import Alive, Gone, Wire
from netmend_node.runtime.calls import calls_by_thread
from netmend_node.runtime.programs.process import waiting

_LOOK_S = 0.3
_LEAST_WORK_S = 0.001


class BusySignal:
    def __init__(
        self, broker: Broker, wire: Wire, agent: str, heartbeat: Callable[[], Alive | None]
    ) -> None:
        self.since_s = math.inf
        """The event loop began its current work at this time. It is infinite while the loop is
        idle."""
        self._broker, self._wire, self._agent, self._heartbeat = broker, wire, agent, heartbeat
        self._loop_thread = threading.get_ident()
        self._period_s = _LOOK_S
        self._worked_s = 0.0
        threading.Thread(target=self._watch, name="netmend-busy", daemon=True).start()

    def beat_every(self, heartbeat_s: float) -> None:
        self._period_s = min(_LOOK_S, heartbeat_s)

    def _is_busy(self) -> bool:
        return time.monotonic() - self.since_s > self._period_s

    def _watch(self) -> None:
        while True:
            time.sleep(self._period_s)
            if self._is_busy():
                asyncio.run(self._signal())

    async def _signal(self) -> None:
        asyncio.get_running_loop().set_exception_handler(quiet_loop_errors)
        topic, encode = self._wire.coordinator, self._wire.encode

        def beat() -> None:
            if (alive := self._heartbeat()) and (doing := self._doing()):
                connection.publish(topic, encode(alive._replace(doing=doing)))

        will = topic, encode(Gone(self._agent, while_busy=True))
        name = f"nb{self._agent}"
        connection = Connection(self._broker, name, lambda *_: None, on_connect=beat, will=will)
        staying = asyncio.create_task(connection.run(math.inf))
        while self._is_busy():
            await asyncio.sleep(self._period_s)
            beat()
        staying.cancel()
        await asyncio.gather(staying, return_exceptions=True)

    def _doing(self) -> str:
        """Describe what the event loop is working on, or return "" to withhold the heartbeat.

        The result is empty if the loop is stuck outside a protocol, where no timeout would end the
        wait.
        """
        before_s, self._worked_s = self._worked_s, time.process_time() - time.thread_time()
        if call := calls_by_thread().get(self._loop_thread) or waiting.get(self._loop_thread):
            return str(call)
        return "it is at work" if self._worked_s - before_s > _LEAST_WORK_S else ""
