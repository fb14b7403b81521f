"""This layer delivers the mail that was still in flight when a protocol was given other layers.

That mail was sent without the new layers' headers, so it cannot go through them.

Invariant  The protocol above gets each neighbour's messages in order, the inherited ones first, and
           at most one of them in a round.
Messages   This layer has no messages of its own. Those of the protocol above pass unchanged.
"""

from __future__ import annotations

from collections import deque
from typing import Any

from netmend_node.protocol import Changes, Mail
from netmend_node.protocols.layers.layer import Layer

Queues = dict[int, deque[tuple[int, Any]]]
"""This maps each sender to its messages, each with the first round in which it may be delivered."""


class Handover(Layer):
    __slots__ = ("queues",)

    queues: Queues

    def on_round(self, mail: Mail, changes: Changes) -> None:
        now, guest, queues = self.round, self.guest, self.queues
        guest.follow(changes, self.links)
        for neighbour in changes.lost:
            queues.pop(neighbour, None)
        for sender, payload in mail.items():
            queues.setdefault(sender, deque()).append((now, payload))
        # The protocol above would drop mail from a link whose failure it hears of in the same
        # round, so such mail waits.
        ready = (u for u in sorted(queues) if queues[u][0][0] <= now and not guest.is_losing(u))
        due = {sender: queues[sender].popleft()[1] for sender in list(ready)}
        for sender in due if guest.takes_batches else ():
            while queues[sender] and queues[sender][0][0] <= now:
                due[sender] += queues[sender].popleft()[1]
        self.queues = {sender: queue for sender, queue in queues.items() if queue}
        for receiver, payload in guest.run(now, due, changes.new_stage).items():
            self.send(receiver, payload)
        if (wake_at := self.next_work) is None:
            self.cancel_wake()
        else:
            self.wake_in(max(1, wake_at - now))
        if guest.wants_stage:
            self.wake_next_stage()

    @property
    def next_work(self) -> int | None:
        """This is the first round in which the protocol above has mail, a change or a wake-up."""
        guest, rounds = self.guest, [queue[0][0] for queue in self.queues.values()]
        own = 0 if guest.has_news else guest.due
        return min(rounds if own is None else [own, *rounds], default=None)
