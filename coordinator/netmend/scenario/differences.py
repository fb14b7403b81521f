"""This module finds the changes that turn one state of a network into another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from netmend.model.changes import Change, kinds
from netmend.model.graph import Link, LiveGraph, link_between
from netmend.model.topology import Topology
from netmend_node import Weight


class LinkFollower:
    """This is told which links are up and down, and returns the changes that make them so."""

    def __init__(self, topology: Topology) -> None:
        self._weights = {(u, v): weight for u, v, weight in topology.links}
        self._live = set(self._weights)

    def follow(self, down: Iterable[Link], up: Mapping[Link, Weight | None]) -> list[Change]:
        """A link that is up without a weight keeps the weight that it last had."""
        changes: list[Change] = []
        for link in down:
            if link in self._live:
                self._live.remove(link)
                changes.append(kinds.Fail(link))
        for link, given in up.items():
            weight = self._weights.get(link, 1) if given is None else given
            if link not in self._live:
                changes.append(kinds.Add(link, given))
            elif self._weights[link] != weight:
                changes.append(kinds.Reweigh(link, weight))
            self._live.add(link)
            self._weights[link] = weight
        return changes


def every_failure(topology: Topology) -> list[Change]:
    return [kinds.Fail((u, v)) for u, v, _ in topology.links]


def every_crash(topology: Topology) -> list[Change]:
    return [kinds.Crash((node,)) for node in range(len(topology.names))]


def way_back(graph: LiveGraph, topology: Topology, restart: bool) -> list[Change]:
    """Return the changes that turn the graph into the topology again. No node may be down.

    With `restart`, every node also crashes and recovers, so that all start with fresh state.
    """
    weights = {(u, v): weight for u, v, weight in topology.links}
    changes: list[Change] = []
    if graph.partitioned:
        # Otherwise a later `heal` would bring back a link that the topology does not have.
        graph = graph.copy()
        changes.append(graph.apply(kinds.Heal(())).change)
    for link in sorted(graph.all_links()):
        status = graph.status(*link)
        if link not in weights:
            if status.is_up:
                changes.append(kinds.Fail(link))
            continue
        if not status.is_up:
            changes.append(kinds.Restore(link))
        if status.weight != weights[link]:
            changes.append(kinds.Reweigh(link, weights[link]))
    slow = {link_between(*ends) for ends, ticks in graph.conditions.slow.items() if ticks}
    changes += [kinds.Slow(link, 0) for link in sorted(slow)]
    changes += [kinds.Unmute(ends) for ends in sorted(graph.conditions.muted)]
    for node, value in sorted(graph.inputs.items()):
        if value != (first := topology.inputs.get(node, "null")):
            changes.append(kinds.Input((node,), value=first))
    changes += [kinds.Crash((node,)) for node in sorted(graph.joined)]
    if restart:
        nodes = range(len(topology.names))
        changes += [kind((node,)) for kind in (kinds.Crash, kinds.Recover) for node in nodes]
    return changes
