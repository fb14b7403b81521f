"""This module names the changes of the network that lie behind the news which a node gets."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from netmend.model.changes import Change
from netmend.run.coordinator import Coordinator
from netmend.run.synchronizer import OpenStage
from netmend_node.runtime.node import Node
from netmend_node.runtime.orders import EventKind


class Origin(NamedTuple):
    stage: int
    place: int
    """This is the change's place among the changes of its stage."""
    change: Change


class Origins:
    """For each kind of news at each node, this keeps the changes of the last stage that made it.

    A node may hear of a change late. So if two changes of one stage gave a node the same news, such
    as that a link is down, both are named.
    """

    def __init__(self, coordinator: Coordinator, is_static: bool) -> None:
        """A protocol that `is_static` is restarted by every change."""
        self._coordinator, self._is_static = coordinator, is_static
        self._by_news: dict[Hashable, list[Origin]] = {}
        self._stage, self._of_stage = -1, list[Origin]()
        coordinator.watchers.stage.append(lambda _: self._read(coordinator.finished))

    def behind(self, node: Node) -> list[Origin]:
        """Return the changes that the node will hear of in its next step."""
        self._read(self._coordinator.stage)
        node_id, by_news = node.protocol.id, self._by_news
        if node.birth is None:
            start = by_news.pop((node_id, EventKind.START), [])
            by_news.pop((node_id, None), None)
            return list(self._of_stage) if self._is_static else start
        origins = by_news.pop((node_id, None), []) if node.must_run else []
        by_neighbour: dict[int, list[Origin]] = {}
        for neighbour, weight in node.updates:
            found = by_news.get((node_id, neighbour, weight is None), ())
            by_neighbour.setdefault(neighbour, []).extend(found)
        # A new weight can reach a node as a loss and a gain. An older failure is not its cause.
        for found in by_neighbour.values():
            latest = max((origin.stage for origin in found), default=0)
            origins += (origin for origin in found if origin.stage == latest)
        return origins

    def _read(self, stage: OpenStage | None) -> None:
        """Take note of the changes that the stage has made since the last call."""
        assert stage is not None
        if stage.number != self._stage:
            self._stage, self._of_stage = stage.number, []
        for _, effect in stage.effects[len(self._of_stage) :]:
            origin = Origin(stage.number, len(self._of_stage), effect.change)
            # A partition has an effect for each of its links, but it is named only once.
            is_repeated = self._of_stage and self._of_stage[-1].change is effect.change
            if effect.change.per_link and is_repeated:
                origin = self._of_stage[-1]
            self._of_stage.append(origin)
            for node, kind, detail in effect.events:
                news: Hashable = node, None
                if kind == EventKind.LINK:
                    news = node, detail[0], detail[1] is None
                elif kind == EventKind.START:
                    news = node, kind
                known = self._by_news.get(news)
                if known and known[0].stage == stage.number:
                    known.append(origin)
                else:
                    self._by_news[news] = [origin]
