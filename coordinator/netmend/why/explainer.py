"""An explainer follows some nodes through a run in memory, and says why each has its output."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import msgpack

from netmend.errors import InputError
from netmend.run.coordinator import Coordinator
from netmend.why.blame import Blame, Writer
from netmend.why.origins import Origin, Origins
from netmend_node.runtime.causes import Call, CauseTracer
from netmend_node.runtime.node import Node
from netmend_node.runtime.programs.adapter import Program
from netmend_node.runtime.state import describe_value
from netmend_node.text import quote

WHY_FORMAT = 1
_CAUSES_KEPT = 20_000
_CAUSES_KEPT_FOR_EACH_LINK = 40


class _Causes(NamedTuple):
    """These are the causes of one call, with their own causes, and so on."""

    messages: list[tuple[Call | None, int, Any, Call]]
    """Each message has the call that sent it, its sender, its content and the call that got it."""
    wake_ups: list[tuple[Call, str | None, Call]]
    """Each wake-up has the call that asked for it, any timer's name, and the call in which it
    came."""
    origins: list[Origin]
    starts: list[Call]
    is_complete: bool


def _causes_of(last: Call) -> _Causes:
    """Follow a call's causes back. A call that heard of a change ends a chain, though its own mail
    is still listed."""
    calls, waiting = {last.number: last}, [last]
    while waiting:
        call = waiting.pop()
        if call.changes:
            continue
        for cause in (*call.sent_by, *(asker for asker, _ in call.woken_by)):
            if cause and cause.number not in calls:
                calls[cause.number] = cause
                waiting.append(cause)
    ordered = [calls[number] for number in sorted(calls)]
    messages = [
        (cause, sender, message, call)
        for call in ordered
        for (sender, message), cause in zip(call.mail, call.sent_by, strict=False)
    ]
    messages.sort(key=lambda one: (one[0] or one[3]).number)
    origins = {origin[:2]: origin for call in ordered for origin in call.changes}
    return _Causes(
        messages,
        [(asker, timer, call) for call in ordered for asker, timer in call.woken_by],
        [origins[key] for key in sorted(origins)],
        [call for call in ordered if call.is_first and not call.changes],
        not any(call.is_cut or None in call.sent_by for call in ordered),
    )


class _Followed:
    """This holds what is known of one node since it last started."""

    def __init__(self) -> None:
        self.node: Node | None = None
        self.decision: Call | None = None
        """This call last changed the node's output, or raised an exception."""
        self.has_raised = False
        self.blame = Blame()
        self._output: bytes | None = None
        self._causes: _Causes | None = None

    def __call__(self, node: Node, call: Call, has_returned: bool) -> None:
        if node is not self.node:
            self.node, self._output = node, None
            self.blame.restart(keeps_storage=node.store is not None)
        if not isinstance(node.protocol, Program):
            self.blame.update(node.protocol, Writer(call.stage, call.round, call.mail))
        try:
            output = msgpack.packb(node.output(), default=sorted) if has_returned else None
        except Exception:  # The stage's check reports this, if it is still so when the stage ends.
            output = b""
        if output != self._output or not has_returned:
            self._output, self.decision, self._causes = output, call, None
            self.has_raised = not has_returned

    def causes(self) -> _Causes | None:
        """Return the causes of the decision. They are kept, even if the tracer then cuts them."""
        if self._causes is None and self.decision:
            self._causes = _causes_of(self.decision)
        return self._causes


class Explainer:
    def __init__(self, coordinator: Coordinator, number: int, nodes: Iterable[int]) -> None:
        """Follow these nodes in the protocol with this number. No stage may have run yet."""
        plan = coordinator.plan
        self._coordinator, self._chosen = coordinator, plan.protocols[number]
        self._followed = followed = {node: _Followed() for node in nodes}

        def keep_causes() -> None:
            for one in followed.values():
                one.causes()

        most_kept = _CAUSES_KEPT + _CAUSES_KEPT_FOR_EACH_LINK * len(plan.topology.links)
        origins = Origins(coordinator, self._chosen.spec.static)
        tracer = CauseTracer(most_kept, origins.behind, followed, keep_causes)
        coordinator.engine.trace_causes(number, tracer)

    def explain(self, node: int) -> dict[str, Any]:
        """Explain a node's output after the stage that has just ended, as `why --json` does."""
        coordinator, followed = self._coordinator, self._followed[node]
        names, latest = coordinator.names, coordinator.latest
        assert latest is not None
        call, causes = followed.decision, followed.causes()
        if node in coordinator.graph.crashed:
            raise InputError(
                f"{quote(names[node])} is down after stage {latest.number}, so it has no output; "
                "ask about an earlier stage, or about one of its neighbours"
            )
        if call is None or causes is None:
            raise InputError(
                f"{self._chosen.name} had not run on {quote(names[node])} by the end of stage "
                f"{latest.number}; ask about a later stage, or about another node"
            )
        neighbours = sorted(coordinator.graph.links_of(node))
        return {
            "format": WHY_FORMAT,
            "node": names[node],
            "protocol": self._chosen.name,
            "after_stage": latest.number,
            "output": coordinator.output(self._chosen.name, node),
            "stage": call.stage,
            "round": call.round,
            "raised": followed.has_raised,
            "mail": self._mail(call.mail),
            **self._chain(causes),
            "state": self._state(followed),
            "neighbours": [names[other] for other in neighbours],
            "ids": {names[one]: one for one in self._nodes_known(node, neighbours)},
        }

    def _chain(self, causes: _Causes) -> dict[str, Any]:
        names = self._coordinator.names
        return {
            "changes": [origin.change.text(names) for origin in causes.origins],
            "change_stages": [origin.stage for origin in causes.origins],
            "starts": [_place(call) | {"node": names[call.node]} for call in causes.starts],
            "chain": [
                {
                    **_place(cause),
                    "sender": names[sender],
                    "receiver": names[call.node],
                    "message": repr(message),
                    "received": _place(call),
                }
                for cause, sender, message, call in causes.messages
            ],
            "wake_ups": [
                {**_place(call), "node": names[call.node], "asked": _place(asker), "timer": timer}
                for asker, timer, call in causes.wake_ups
            ],
            "complete": causes.is_complete,
        }

    def _state(self, followed: _Followed) -> list[dict[str, Any]]:
        assert followed.node is not None
        return [
            {
                "name": name,
                "value": describe_value(value),
                "stage": writer.stage,
                "round": writer.round,
                "senders": list(self._mail(writer.mail)),
                "mail": self._mail(writer.mail),
                "has_entries": has_entries,
            }
            for name, value, writer, has_entries in followed.blame.parts(followed.node.protocol)
        ]

    def _mail(self, mail: Iterable[tuple[int, Any]]) -> dict[str, str]:
        texts: dict[str, list[str]] = {}
        for sender, message in mail:
            texts.setdefault(self._coordinator.names[sender], []).append(repr(message))
        return {sender: " and ".join(own) for sender, own in texts.items()}

    def _nodes_known(self, node: int, neighbours: Sequence[int]) -> list[int]:
        """List the nodes whose ids a reader of this node's state is most likely to meet."""
        failed = (link for link in self._coordinator.graph.failed if node in link)
        return sorted({node, *neighbours, *(end for link in failed for end in link)})


def _place(call: Call | None) -> dict[str, Any]:
    return {"stage": call and call.stage, "round": call and call.round}
