"""Which links are slow or muted. That lasts through failures and crashes, and no node is told."""

from __future__ import annotations

from dataclasses import dataclass, field

from netmend.model.changes import Change, Verb
from netmend_node.runtime.orders import Event, EventKind


@dataclass
class Conditions:
    slow: dict[tuple[int, int], int] = field(default_factory=dict)
    """By sender and receiver."""
    muted: set[tuple[int, int]] = field(default_factory=set)
    longest_ticks: int = 0
    """Of any `slow` or `pause` so far."""

    def copy(self) -> Conditions:
        return Conditions(dict(self.slow), set(self.muted), self.longest_ticks)

    def apply(self, change: Change) -> list[Event]:
        ticks = int(change.weight or 0)
        self.longest_ticks = max(self.longest_ticks, ticks)
        if change.verb == Verb.PAUSE:
            return [(change.nodes[0], EventKind.PAUSE, ticks)]
        u, v = change.nodes
        if change.verb == Verb.SLOW:
            self.slow[u, v] = self.slow[v, u] = ticks
            return [(u, EventKind.SLOW, (v, ticks)), (v, EventKind.SLOW, (u, ticks))]
        (self.muted.add if change.verb == Verb.MUTE else self.muted.discard)((u, v))
        return [(u, EventKind.MUTE, (v, change.verb == Verb.MUTE))]

    def events(self, node: int | None = None) -> list[Event]:
        """What a host that starts blank must learn, for all nodes or for one, whose pause ends."""
        events: list[Event] = [(u, EventKind.SLOW, (v, t)) for (u, v), t in self.slow.items()]
        events += [(u, EventKind.MUTE, (v, True)) for u, v in sorted(self.muted)]
        if node is None:
            return events
        return [(node, EventKind.PAUSE, 0), *(event for event in events if event[0] == node)]
