"""This module merges the nodes' log records into one order, without looking at any clock."""

from __future__ import annotations

import heapq
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from netmend_node.runtime.logs import Record

_PHASES = {"crash": 0, "start": 1, "link": 1, "received": 2, "output": 4}
"""Within a round, changes come first, then the mail that arrives, then what the nodes do with it
(which is every event not listed here), and last the outputs."""
_OTHER_PHASE = 3
_Mail = tuple[str, ...]


def merged(logs: Iterable[Sequence[Record]]) -> list[Record]:
    """Merge one log per node by stage, then by round, and then with each cause before its effect.

    Within a round, each node's records keep their order, and a message is sent before it is
    received. Records that these rules leave unordered follow the order of `logs`.
    """
    records = sorted((record for log in logs for record in log), key=_place)
    under_way: Counter[_Mail] = Counter()
    return [one for _, own in groupby(records, _place) for one in _one_round(list(own), under_way)]


def _place(record: Record) -> tuple[int, int]:
    return record["stage"], record["round"]


def _mail(record: Record) -> _Mail:
    """Return a key that is the same for the `sent` and the `received` record of a message."""
    ends = record.get("sender", record["node"]), record.get("to", record["node"])
    return tuple(map(str, (record.get("protocol"), *ends, record.get("message"))))


def _one_round(records: Sequence[Record], under_way: Counter[_Mail]) -> Iterator[Record]:
    """Order the records of one round. `under_way` counts the messages sent but not yet received."""
    queues = [deque(own) for _, own in groupby(records, lambda record: record["node"])]
    unsent = Counter(_mail(record) for record in records if record["event"] == "sent")
    ready: list[tuple[int, int]] = []
    waiting: dict[_Mail, int] = {}

    def offer(number: int, may_wait: bool = True) -> None:
        head = queues[number][0]
        is_receipt = head["event"] == "received"
        if may_wait and is_receipt and unsent[mail := _mail(head)] and not under_way[mail]:
            waiting[mail] = number
        else:
            heapq.heappush(ready, (_PHASES.get(head["event"], _OTHER_PHASE), number))

    for number in range(len(queues)):
        offer(number)
    while ready or waiting:
        if not ready:
            # The awaited message is a later copy, and the log lacks the record of the first one.
            offer(waiting.pop(next(iter(waiting))), may_wait=False)
        _, number = heapq.heappop(ready)
        yield (record := queues[number].popleft())
        if record["event"] == "sent":
            unsent[mail := _mail(record)] -= 1
            under_way[mail] += 1
            if mail in waiting:
                offer(waiting.pop(mail))
        elif record["event"] == "received" and under_way[mail := _mail(record)]:
            under_way[mail] -= 1
        if queues[number]:
            offer(number)
