"""Serves the live page. Each tab reads the recording at its own pace, so none holds up a round."""

from __future__ import annotations

import asyncio
import contextlib
import json
import logging
import socket
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Any

from aiohttp import WSMsgType, web

from netmend.errors import InputError
from netmend.model.words import VALUE_PLACES
from netmend.pictures.document import document
from netmend.pictures.recording import Recording
from netmend.scenario.inputs import as_input
from netmend.scenario.language import NODES_NAMED
from netmend.web.access import refusal
from netmend_node.text import printable, quote

DEFAULT_PORT = 8765
_NODES_NAMED = {**NODES_NAMED, "logs": 1, "churn": 0}
_LONGEST_COMMAND_BYTES = 4096
_HEARTBEAT_S = 20
_STATUS_EVERY_S = 0.5
"""A tab hears the run's status this often, and so can tell when the coordinator has frozen."""
_GOODBYE_S = 0.5
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}

# aiohttp logs a traceback for each malformed request.
_QUIET = logging.getLogger("netmend.web")
_QUIET.addHandler(logging.NullHandler())
_QUIET.propagate = False

Ask = Callable[[str], Mapping[str, Any]]
"""A function of this type carries out a console command, and returns its `answer` and `lines`."""


def listen(host: str, port: int | None) -> socket.socket:
    """Open the dashboard's socket. If no port is given, use the default one or any free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with contextlib.suppress(OSError, UnicodeError, TypeError):
            return socket.create_server((host, DEFAULT_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        raise InputError(f"the dashboard cannot listen on {printable(host)}: {error}") from None


class Dashboard:
    """Serves the live page and its WebSocket from a thread of its own."""

    def __init__(
        self,
        listener: socket.socket,
        host: str,
        token: str,
        recording: Recording,
        names: Sequence[str],
        ask: Ask,
        activity: Callable[[], Mapping[str, Any]] = dict,
    ) -> None:
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1", "": "127.0.0.1"}.get(host, host)
        shown = f"[{shown}]" if ":" in shown else shown
        self.url = f"http://{shown}:{listener.getsockname()[1]}/?token={token}"
        self._host, self._token, self._recording = host, token, recording
        self._names, self._ask, self._activity = names, ask, activity
        self._tabs: set[asyncio.Event] = set()
        self._stop = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        serve = self._serve(listener)
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=(serve,))
        self._thread.daemon = True
        self._thread.start()
        recording.listeners.append(self._wake_tabs)

    def close(self) -> None:
        self._recording.listeners.remove(self._wake_tabs)
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(10 * _GOODBYE_S)

    def _wake_tabs(self) -> None:
        for news in list(self._tabs):
            if not news.is_set():
                self._loop.call_soon_threadsafe(news.set)

    async def _serve(self, listener: socket.socket) -> None:
        app = web.Application()
        app.add_routes([web.get("/", self._page), web.get("/live", self._live)])
        app.add_routes(
            [web.get(r"/why/{stage:\d{1,9}}/{protocol:\d{1,9}}/{node:\d{1,9}}", self._why)]
        )
        runner = web.AppRunner(app, access_log=None, logger=_QUIET, shutdown_timeout=_GOODBYE_S)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._stop.wait()
        await runner.cleanup()
        # The tasks of open tabs must end before the loop stops, or Python complains of them.
        remaining = asyncio.all_tasks() - {asyncio.current_task()}
        for task in remaining:
            task.cancel()
        await asyncio.gather(*remaining, return_exceptions=True)

    def _admit(self, request: web.Request) -> None:
        given, headers = request.query.get("token", ""), request.headers
        reason = refusal(self._token, self._host, given, request.host, headers.get("Origin"))
        if reason:
            raise web.HTTPForbidden(text=f"netmend: {reason}\n", headers=_HEADERS)

    async def _page(self, request: web.Request) -> web.Response:
        self._admit(request)
        return web.Response(text=document(), content_type="text/html", headers=_HEADERS)

    async def _why(self, request: web.Request) -> web.Response:
        self._admit(request)
        lines = await self._recording.reasons.live(*map(int, request.match_info.values()))
        return web.json_response(lines, headers=_HEADERS)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        self._admit(request)
        tab = web.WebSocketResponse(heartbeat=_HEARTBEAT_S, max_msg_size=_LONGEST_COMMAND_BYTES)
        await tab.prepare(request)
        telling = asyncio.create_task(self._tell(tab))
        try:
            async for message in tab:
                if message.type == WSMsgType.TEXT:
                    await tab.send_json({"reply": await self._carry_out(message.data)})
        finally:
            telling.cancel()
        return tab

    async def _tell(self, tab: web.WebSocketResponse) -> None:
        """Send a browser tab the run so far, and then each new stage and the run's status."""
        recording, news, told = self._recording, asyncio.Event(), 0
        self._tabs.add(news)
        try:
            with contextlib.suppress(ConnectionError):
                await tab.send_str(f'{{"header":{recording.header}}}')
                while True:
                    news.clear()
                    while told < len(recording):
                        await tab.send_str(f'{{"stage":{recording.stage(told)}}}')
                        told += 1
                    await tab.send_json({"running": recording.running, **self._activity()})
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(news.wait(), _STATUS_EVERY_S)
        finally:
            self._tabs.discard(news)

    async def _carry_out(self, text: str) -> Mapping[str, Any]:
        """Carry out a command from the page, and return the reply.

        The command is a JSON list of a verb, the ids of its nodes, and perhaps one more word.
        """
        try:
            verb, *rest = json.loads(text)
            nodes, more = rest[: _NODES_NAMED[verb]], rest[_NODES_NAMED[verb] :]
            as_word = as_input if verb in VALUE_PLACES else quote
            words = [*(quote(self._names[v]) for v in nodes), *map(as_word, map(str, more))]
        except InputError as error:
            return {"error": str(error)}
        except (ValueError, TypeError, LookupError, RecursionError):
            return {"error": "that is no command of the page"}
        # The command runs in a daemon thread. With the event loop's executor, the process could not
        # exit while a command waits for a round that is held up.
        done: Future[Mapping[str, Any]] = Future()
        line = " ".join([verb, *words])
        done.set_running_or_notify_cancel()
        threading.Thread(target=lambda: done.set_result(self._ask(line)), daemon=True).start()
        reply = await asyncio.wrap_future(done)
        lines = ["".join(text for text, _ in line) for line in reply.get("lines", ())]
        return {"error": reply.get("end") or reply["answer"].get("error"), "lines": lines}
