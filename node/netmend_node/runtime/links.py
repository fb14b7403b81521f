"""This module reduces a round's events to their net effect on each node and its links."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from netmend_node.protocol import Changes, Weight
from netmend_node.runtime.orders import Event, EventKind

Links = dict[int, Weight]
LinkUpdate = tuple[int, Weight | None]
"""A link update is a neighbour and the link's new weight, which is None if the link went down."""


class Effect(NamedTuple):
    """This is the net effect of a round's events. A scheduler applies the fields in their order."""

    stopped: set[int]
    started: dict[int, Links]
    updates: dict[int, list[LinkUpdate]]
    inputs: dict[int, str]
    corrupted: set[int]
    partly_crashed: set[int]
    requests: dict[int, list[str]]
    storage: dict[int, dict[bytes, bytes]]


def effect_of(events: Iterable[Event]) -> Effect:
    effect = Effect(set(), {}, {}, {}, set(), set(), {}, {})
    stopped, started, updates, inputs, corrupted, partly_crashed, requests, storage = effect
    for node, event_kind, detail in events:
        if event_kind == EventKind.LINK:
            updates.setdefault(node, []).append(detail)
        elif event_kind == EventKind.START:
            started[node] = detail
            updates.pop(node, None)
        elif event_kind == EventKind.STOP:
            stopped.add(node)
            for table in (started, updates, inputs, requests):
                table.pop(node, None)
            corrupted.discard(node)
            partly_crashed.discard(node)
        elif event_kind == EventKind.INPUT:
            inputs[node] = detail
        elif event_kind == EventKind.CORRUPT:
            corrupted.add(node)
        elif event_kind == EventKind.PARTIAL_CRASH:
            partly_crashed.add(node)
        elif event_kind == EventKind.REQUEST:
            requests.setdefault(node, []).append(detail)
        elif event_kind == EventKind.STORAGE:
            storage[node] = detail
    return effect


def relink(links: Links, updates: Sequence[LinkUpdate]) -> Changes:
    """Apply updates to a node's links in place, and return the `Changes` to tell the node.

    A link that went down and came back is reported as both lost and gained.
    """
    before = {
        neighbour: links.get(neighbour) for neighbour, _ in sorted(updates, key=itemgetter(0))
    }
    dropped = set()
    for neighbour, weight in updates:
        if weight is None:
            del links[neighbour]
            dropped.add(neighbour)
        else:
            links[neighbour] = weight
    kept = {other: old for other, old in before.items() if old is not None}
    lost = tuple(other for other in kept if other in dropped)
    gained = tuple(
        other for other in before if other in links and (other in dropped or other not in kept)
    )
    reweighted = {
        other: old for other, old in kept.items() if other not in dropped and links[other] != old
    }
    if gained:
        ordered = sorted(links.items())
        links.clear()
        links.update(ordered)
    return Changes(lost, gained, reweighted)
