"""This module carries a network's calls to a live cluster, over the port of its consoles."""

from __future__ import annotations

import inspect
import json
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from netmend.errors import ClusterError, InputError, NetmendError
from netmend.network.result_log import ResultLog
from netmend.network.site import Site
from netmend.network.wire import decode, encode
from netmend.results import Origin, StageResult
from netmend.run.console_channel import Channel
from netmend.store.run_directory import ATTACH_FORMAT

_ERRORS = {one.__name__: one for one in (InputError, ClusterError)}


class Attachment(Site):
    def __init__(
        self, channel: Channel, strict: bool, run_dir: Path | None, prefix: Sequence[str] = ()
    ) -> None:
        """`prefix` holds the words that run a command in the coordinator's container."""
        super().__init__(threading.RLock(), run_dir)
        self._channel, self._lines = channel, channel.lines()
        self._release = weakref.finalize(self, channel.close)
        self._sending = threading.Lock()
        self._loss: str | None = None
        self._size = 0
        try:
            self._require_same_format(self._receive().get("python", 0))
            reply = self._exchange("hello", [strict], {})
            folder, programs, earlier = self._value_of(reply)
            self.result_log = ResultLog(Origin(folder, programs, prefix), strict)
            self.result_log.add_earlier(earlier, "this network was attached")
            self._note(reply)
        except BaseException:
            self.close()
            raise

    @property
    def size(self) -> int:
        return self._size

    def catch_up(self) -> None:
        if self.is_open:
            self.ask("catch up")

    def perform(
        self,
        body: Callable[..., Any],
        network: Any,
        arguments: Sequence[Any],
        keywords: Mapping[str, Any],
    ) -> Any:
        inspect.signature(body).bind(network, *arguments, **keywords)
        return self._from_result_log(self.ask(body.__name__, *arguments, **keywords))

    def ask(self, call: str, /, *arguments: Any, **keywords: Any) -> Any:
        reply = self._exchange(call, arguments, keywords)
        self._note(reply)
        return self._value_of(reply)

    def abandon(self) -> None:
        """Send an empty line, at which the coordinator starts no further stage of the call."""
        super().abandon()
        with suppress(OSError), self._sending:
            self._channel.send(b"\n")

    def abort(self) -> None:
        self.is_open = False
        self._channel.hang_up()

    def close(self) -> None:
        self.is_open = False
        self._release()

    def require_open(self) -> None:
        if self._loss:
            raise ClusterError(self._loss)
        super().require_open()

    def _require_same_format(self, theirs: int) -> None:
        if theirs < ATTACH_FORMAT:
            raise ClusterError(
                "the cluster runs an older netmend, to which Python cannot attach; "
                f"shut it down and upgrade it, and then {self._channel.remedy}"
            )
        if theirs > ATTACH_FORMAT:
            raise ClusterError("the cluster runs a newer netmend; upgrade netmend here")

    def _exchange(
        self, call: str, arguments: Sequence[Any], keywords: Mapping[str, Any]
    ) -> dict[str, Any]:
        self.require_open()
        request = {"call": call, "arguments": encode(arguments), "keywords": encode(keywords)}
        try:
            # If sending fails, the reason is among the lines that can still be read.
            with suppress(OSError), self._sending:
                self._channel.send(json.dumps(request).encode() + b"\n")
            while "stages" not in (reply := self._receive()):
                pass  # These are the lines that every console gets until its first request.
        except BaseException:
            # After an interruption, the next call would read this call's reply.
            self.close()
            raise
        return reply

    def _receive(self) -> dict[str, Any]:
        try:
            message = dict(json.loads(next(self._lines, b"")))
        except (OSError, ValueError, TypeError):
            message = {"end": "its coordinator is gone or does not answer"}
        if "end" in message:
            super().require_open()
            reason = message["end"] or "it was shut down"
            self._loss = f"the cluster is down: {reason}; {self._channel.remedy}"
            raise ClusterError(self._loss)
        return message

    def _note(self, reply: Mapping[str, Any]) -> None:
        self._size = reply["size"]
        for stage in decode(reply["stages"]):
            self.result_log.add(stage)

    def _value_of(self, reply: Mapping[str, Any]) -> Any:
        if "error" in reply:
            raise _ERRORS.get(reply["kind"], NetmendError)(reply["error"])
        return decode(reply["value"])

    def _from_result_log(self, value: Any) -> Any:
        """Replace each copy of a stage's result with the one that `stages` lists."""
        if isinstance(value, list):
            return list(map(self._from_result_log, value))
        return self.result_log.stages[value.number] if isinstance(value, StageResult) else value
