"""This module splits a tick among the workers, so that each sees only its own nodes' events."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from netmend_node.runtime.orders import Event, EventKind, Tick


def parts_of(tick: Tick, owners: Sequence[int], busy: Iterable[int]) -> dict[int, Tick]:
    """Return the part of the tick for each share of the nodes that is `busy` or has an event."""
    news = _by_share(tick.news, owners)
    events = [_by_share(order.events, owners) if order else {} for order in tick.orders]
    if not news and not any(events):
        return dict.fromkeys(busy, tick)
    parts = {}
    for share in {*busy, *news}.union(*events):
        own = [by_share.get(share, []) for by_share in events]
        orders = [
            order and order._replace(events=e) for order, e in zip(tick.orders, own, strict=True)
        ]
        named = (node for event in chain(*own) for node in _neighbours_in(event))
        remote_nodes = {node: owners[node] for node in named if owners[node] != share}
        parts[share] = tick._replace(
            orders=orders, news=news.get(share, ()), remote_nodes=remote_nodes
        )
    return parts


def _by_share(events: Iterable[Event], owners: Sequence[int]) -> dict[int, list[Event]]:
    shares: dict[int, list[Event]] = defaultdict(list)
    for event in events:
        shares[owners[event[0]]].append(event)
    return shares


def _neighbours_in(event: Event) -> Iterable[int]:
    _, event_kind, detail = event
    if event_kind == EventKind.START:
        return list(detail)
    return [detail[0]] if event_kind == EventKind.LINK else []
