"""This module records what caused each call of a protocol, so that `why` can explain an output.

A call refers to the calls that sent its mail, and to the call that asked for its wake-up. Nothing
else keeps a call alive for long, so Python frees every call that can no longer lead to anything.
A protocol that is never quiet has chains without an end, so the oldest links are cut at a limit.
"""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from netmend_node.protocol import Mail
from netmend_node.runtime.links import Links
from netmend_node.runtime.node import Context, Node
from netmend_node.runtime.orders import Tick

_CALLS_BETWEEN_SWEEPS = 1024


class Population(Protocol):
    """This is as much as a traced node needs of the population that it belongs to."""

    context: Context
    tick: Tick


class Call:
    """A call is one run of a protocol on one node, together with its causes."""

    __slots__ = (
        *("__weakref__", "number", "node", "stage", "round"),
        *("mail", "sent_by", "woken_by", "changes", "is_first", "is_cut"),
    )

    def __init__(self, number: int, node: int, stage: int, round: int) -> None:
        self.number = number
        """Calls are numbered in the order in which they ran, so a cause has a lower number."""
        self.node, self.stage, self.round = node, stage, round
        self.mail: list[tuple[int, Any]] = []
        """This lists each message of the call with its sender."""
        self.sent_by: list[Call | None] = []
        """This lists the call that sent each message of `mail`. It has None for a message from a
        process that died before it could report its steps."""
        self.woken_by: list[tuple[Call, str | None]] = []
        """For each wake-up that came due, this has the call that asked and any timer's name."""
        self.changes: Sequence[Any] = ()
        """The node heard of these changes of the network in this call."""
        self.is_first = False
        self.is_cut = False
        """The call's causes have been forgotten, to save memory."""


class _Traced(bytes):
    """These are the bytes of a message or an envelope, together with where they came from."""

    source: Any


def _traced(data: bytes, source: Any) -> bytes:
    traced = _Traced(data)
    traced.source = source
    return traced


class CauseTracer:
    """A tracer follows one protocol on all the hosts of an engine that runs in this process."""

    def __init__(
        self,
        most_kept: int,
        changes_behind: Callable[[Node], Sequence[Any]],
        listeners: Mapping[int, Callable[[Node, Call, bool], None]],
        before_cut: Callable[[], None],
    ) -> None:
        """Keep at most about `most_kept` calls and messages, and call `before_cut` beyond that.

        `changes_behind` names the changes behind the news that a node is about to act on. After
        each call, the node's listener gets the node, the call, and whether the call returned.
        """
        self.changes_behind, self.listeners = changes_behind, listeners
        self.count = 0
        self.round, self.this_round, self.last_round = -1, dict[int, Call](), dict[int, Call]()
        """In lock step, these are the calls of the latest round and of the one before, by node."""
        self.calls: list[weakref.ref[Call]] = []
        self.sweep_at = _CALLS_BETWEEN_SWEEPS
        self._most_kept, self._before_cut = most_kept, before_cut

    def new_node(self, population: Population, node_id: int, links: Links) -> Node:
        return _TracedNode(self, population, node_id, links)

    @staticmethod
    def packed(data: bytes, envelope: Any) -> bytes:
        """Attach an envelope to its bytes, so that its message is still traced on another host."""
        return _traced(data, envelope)

    @staticmethod
    def envelope_in(data: bytes) -> Any:
        return data.source if isinstance(data, _Traced) else None

    def sweep(self) -> None:
        """Forget the calls that Python has freed. If too many remain, cut off the older half."""
        alive = [call for reference in self.calls if (call := reference())]
        if sum(1 + len(call.mail) for call in alive) > self._most_kept:
            self._before_cut()
            half = len(alive) // 2
            for call in alive[:half]:
                call.is_cut = bool(call.sent_by or call.woken_by)
                call.sent_by, call.woken_by = [], []
            del alive[:half]
        self.calls = list(map(weakref.ref, alive))
        self.sweep_at = len(alive) + max(len(alive) // 2, _CALLS_BETWEEN_SWEEPS)


class _TracedNode(Node):
    """This node behaves as any other, and tells a tracer of each call of its protocol."""

    __slots__ = (
        *("_tracer", "_population", "_call", "_encoded"),
        *("_alarm_by", "_stage_by", "_timers_by", "_own_mail_by"),
    )

    def __init__(
        self, tracer: CauseTracer, population: Population, node_id: int, links: Links
    ) -> None:
        super().__init__(population.context, node_id, links)
        self._tracer, self._population = tracer, population
        self._call: Any = None
        self._alarm_by: Any = None
        self._stage_by: Any = None
        self._timers_by: dict[Any, Call] = {}
        self._own_mail_by: deque[Call] = deque()
        self._encoded: Mail | None = None
        """Outside lock step, this holds the mail of the current step as it arrived."""

    def run(self, round: int, mail: Mail, new_stage: bool = False) -> Mail:
        self._encoded = mail
        sent = super().run(round, mail, new_stage)
        call, self._call, self._encoded = self._call, None, None
        if self.takes_batches:
            return {v: tuple(_traced(data, call) for data in batch) for v, batch in sent.items()}
        return {receiver: _traced(data, call) for receiver, data in sent.items()}

    def step(self, round: int, mail: Mail, new_stage: bool = False) -> bool:
        tracer, tick, node_id = self._tracer, self._population.tick, self.protocol.id
        is_due = self.due is not None and self.due <= round
        is_greeted, has_news = new_stage and self.wants_stage, self.has_news
        if not (mail or is_due or is_greeted or has_news):
            return False
        tracer.count += 1
        call, taken = Call(tracer.count, node_id, tick.stage, tick.stage_round), mail
        if has_news:
            call.changes, call.is_first = tracer.changes_behind(self), self.birth is None
            taken = {u: one for u, one in mail.items() if not self.is_losing(u)}
        # An actor's wake-up stands for its timers and its own mail, which `mark` tells of.
        if is_due and not (call.changes or self.takes_batches):
            call.woken_by.append((self._alarm_by, None))
        if is_greeted and not call.changes:
            call.woken_by.append((self._stage_by, None))
        self._note_mail(call, round, taken)
        tracer.calls.append(weakref.ref(call))
        if len(tracer.calls) > tracer.sweep_at:
            tracer.sweep()
        self._call, listener = call, tracer.listeners.get(node_id)
        try:
            has_run = super().step(round, mail, new_stage)
        except BaseException:
            if listener:
                listener(self, call, False)
            raise
        if listener and has_run:
            listener(self, call, True)
        if self._encoded is None:
            self._call = None
        if self.due is None:
            self._alarm_by = None
            self._timers_by.clear()
        return has_run

    def set_alarm(self, rounds: int) -> None:
        super().set_alarm(rounds)
        self._alarm_by = self._call

    def wake_next_stage(self) -> None:
        super().wake_next_stage()
        self._stage_by = self._call

    def mark(self, kind: str, value: Any) -> None:
        super().mark(kind, value)
        call = self._call
        if kind == "set":
            self._timers_by[value] = call
        elif kind == "timer":
            call.woken_by.append((self._timers_by.pop(value), repr(value)))
        elif kind == "to self":
            self._own_mail_by.append(call)
        elif kind == "from self":
            call.mail.append((call.node, value))
            call.sent_by.append(self._own_mail_by.popleft())

    def _note_mail(self, call: Call, round: int, mail: Mail) -> None:
        """List a call's messages, and the call that sent each."""
        tracer, encoded, has_batches = self._tracer, self._encoded, self.takes_batches
        if has_batches:
            call.mail = [(u, message) for u, batch in mail.items() for message in batch]
        else:
            call.mail = list(mail.items())
        if encoded is None:
            if round != tracer.round:
                tracer.round, tracer.last_round, tracer.this_round = round, tracer.this_round, {}
            tracer.this_round[call.node] = call
            call.sent_by = [tracer.last_round.get(u) for u, _ in call.mail]
            return
        # Mail that was in flight when the run left lock step was sent in its last round.
        call.sent_by = [
            getattr(data, "source", None) or tracer.this_round.get(u)
            for u in mail
            for data in (encoded[u] if has_batches else (encoded[u],))
        ]
