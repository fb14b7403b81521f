"""This module tracks the network's conditions: slow links, muted links and paused nodes.

A link stays slow or muted through failures and crashes, and no node is told of a condition.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from netmend.model.changes.delta import Delta
from netmend_node.runtime.orders import Event, EventKind


@dataclass
class Conditions:
    slow: dict[tuple[int, int], int] = field(default_factory=dict)
    """This maps the (sender, receiver) of each slowed link to the ticks that its mail takes."""
    muted: set[tuple[int, int]] = field(default_factory=set)
    longest_ticks: int = 0
    """This is the most ticks for which any link has been slowed or any node paused so far."""

    def copy(self) -> Conditions:
        return Conditions(dict(self.slow), set(self.muted), self.longest_ticks)

    def apply(self, delta: Delta) -> list[Event]:
        """Record the slows, mutes and pauses in `delta`, and return events for the nodes' hosts."""
        self.longest_ticks = max([self.longest_ticks, *delta.slow.values(), *delta.paused.values()])
        self.slow |= delta.slow
        for ends, is_muted in delta.muted.items():
            (self.muted.add if is_muted else self.muted.discard)(ends)
        return [*_events_of(delta), *delta.commands]

    def events(self, node: int | None = None) -> list[Event]:
        """Return the events that tell a newly started host which links are slow or muted.

        If a node is given, the events cover only that node, and they also end its pause.
        """
        paused = {} if node is None else {node: 0}
        muted = dict.fromkeys(sorted(self.muted), True)
        events = _events_of(Delta(slow=self.slow, muted=muted, paused=paused))
        return [event for event in events if node in (None, event[0])]


def _events_of(delta: Delta) -> list[Event]:
    events: list[Event] = [(node, EventKind.PAUSE, ticks) for node, ticks in delta.paused.items()]
    events += [(u, EventKind.SLOW, (v, ticks)) for (u, v), ticks in delta.slow.items()]
    return events + [(u, EventKind.MUTE, (v, is_muted)) for (u, v), is_muted in delta.muted.items()]
