"""This module holds the true network, which the coordinator uses to make changes and
check results.
"""

from __future__ import annotations

import copy
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from netmend.model.changes import Change
from netmend.model.changes.delta import Delta, LinkStatus
from netmend.model.conditions import Conditions
from netmend.model.names import Names
from netmend.model.topology import Topology
from netmend_node import Weight
from netmend_node.runtime.orders import Event, EventKind
from netmend_node.text import quote

if TYPE_CHECKING:
    import networkx as nx

Link = tuple[int, int]


def link_between(u: int, v: int) -> Link:
    return (u, v) if u < v else (v, u)


def restricted(graph: nx.Graph, links: Iterable[Link]) -> nx.Graph:
    """Return a subgraph with all of the graph's nodes, but only the given links.

    The links keep their weights, and a link that the graph lacks is left out.
    """
    import networkx as nx

    part = nx.empty_graph(graph)
    part.add_edges_from((u, v, graph[u][v]) for u, v in links if graph.has_edge(u, v))
    return part


class Replaced(NamedTuple):
    """This records the earlier state of all that one change altered, so that it can be undone."""

    links: dict[Link, Weight | None]
    """This maps each link that the change touched to its earlier weight, or None if it was not
    live.
    """
    crashed: dict[int, bool]
    """This maps each node that the change stopped or started to whether it was down before."""
    statuses: dict[Link, LinkStatus]
    """This maps each link that the change set directly to its earlier status."""


class Effect(NamedTuple):
    """This is the outcome of carrying out one change on the graph, or one link's part of it."""

    change: Change
    delta: Delta
    replaced: Replaced
    events: list[Event]
    """The protocols of the nodes must be told these events."""
    conditions: list[Event]
    """These events tell the nodes' hosts of conditions, such as a pause. No protocol sees them."""
    earlier_ticks: Mapping[tuple[int, int], int] = {}
    """This maps each direction that the change slowed to the ticks that it had before, or to 0."""

    @property
    def nodes(self) -> tuple[int, ...]:
        """Return the nodes that the change names, or the ends of this part's link."""
        return next(iter(self.delta.links)) if self.change.per_link else self.change.nodes

    @property
    def subjects(self) -> tuple[int, ...]:
        """Return those of the `nodes` that the change acts on."""
        return self.nodes if self.change.per_link else self.change.subjects


@dataclass
class Past:
    """This is an undo log of the graph's changes. "Moment i" means the network after i changes."""

    replaced: list[Replaced] = field(default_factory=list)
    diameters: dict[int, int] = field(default_factory=dict)
    """This caches the network's diameter after each number of changes, for all protocols
    to share.
    """

    def forget(self, changes: int) -> None:
        """Drop the oldest `changes` entries of the undo log, and renumber the rest from 0."""
        del self.replaced[:changes]
        self.diameters = {i - changes: hops for i, hops in self.diameters.items() if i >= changes}


class LiveGraph:
    """This is the true state of the network, which is updated as changes are made.

    A link is live when it has not failed and neither of its ends has crashed. A crash leaves the
    node's entries in `wired`, so that it recovers with the links it had.
    """

    def __init__(self, topology: Topology, spare: int = 0) -> None:
        self.names = list(topology.names)
        """This lists the nodes' names by id. The list grows as nodes join, up to `capacity`."""
        self.capacity, self.directory = len(self.names) + spare, Names(self.names)
        self.joined: dict[int, str] = {}
        self.inputs = dict(topology.inputs)
        self.replaced_inputs: set[str] = set()
        """These are the inputs, as JSON, that nodes had before a change gave them new ones."""
        self.requests: set[str] = set()
        """These are the values, as JSON, of all requests, even of those to nodes that were down."""
        self.wired: list[dict[int, Weight]] = [{} for _ in topology.names]
        """For each node, this maps its neighbours to the weights of the links that have
        not failed.
        """
        self.failed: dict[Link, Weight] = {}
        self.partitioned: set[Link] = set()
        """These links are down because of a partition, and no change has set them since."""
        self.crashed: set[int] = set()
        self.conditions = Conditions()
        self.wired_count = len(topology.links)
        self.past: Past | None = None
        """This is the undo log of the changes. It is None until `remember` is called."""
        self._view: nx.Graph | None = None
        self._ids = ids = list(range(len(self.names)))
        """Links and start events share one int object for each id, which dicts find faster."""
        for u, v, weight in topology.links:
            self.wired[u][ids[v]] = self.wired[v][ids[u]] = weight

    def copy(self) -> LiveGraph:
        twin = copy.copy(self)
        for name in ("names", "joined", "inputs", "replaced_inputs", "failed", "crashed"):
            setattr(twin, name, getattr(self, name).copy())
        twin.partitioned, twin.requests = set(self.partitioned), set(self.requests)
        twin.wired = [dict(links) for links in self.wired]
        twin.directory, twin.conditions = Names(twin.names), self.conditions.copy()
        twin.past = twin._view = None
        return twin

    def remember(self) -> Past:
        """Start keeping an undo log of the changes, if none is kept yet, and return the log."""
        self.past = self.past or Past()
        return self.past

    def at(self, moment: int) -> dict[int, dict[int, Weight]]:
        """Return each live node's links as they were after `moment` changes of the undo log."""
        links = [self.links_of(node) for node in range(len(self.wired))]
        crashed = dict.fromkeys(self.crashed, True)
        for replaced in reversed(self.remember().replaced[moment:]):
            crashed.update(replaced.crashed)
            for (u, v), weight in replaced.links.items():
                if weight is None:
                    del links[u][v], links[v][u]
                else:
                    links[u][v] = links[v][u] = weight
        return {node: own for node, own in enumerate(links) if not crashed.get(node)}

    @property
    def node_count(self) -> int:
        return len(self.names)

    def alive(self) -> list[int]:
        joined = range(len(self._ids), len(self.wired))
        return [node for node in (*self._ids, *joined) if node not in self.crashed]

    def links_of(self, node: int) -> dict[int, Weight]:
        if node in self.crashed:
            return {}
        return {other: w for other, w in self.wired[node].items() if other not in self.crashed}

    def live_links(self) -> Iterator[tuple[int, int, Weight]]:
        for u in range(len(self.wired)):
            yield from ((u, v, weight) for v, weight in self.links_of(u).items() if u < v)

    def all_links(self) -> dict[Link, bool | None]:
        """Map every link that has ever existed to whether it is up, ignoring crashes of
        its ends.
        """
        wired = ((u, v) for u, own in enumerate(self.wired) for v in own if u < v)
        return {**dict.fromkeys(wired, True), **dict.fromkeys(self.failed, False)}

    def live_count(self) -> int:
        """Count the live links, in time that depends only on the crashed nodes and their links."""
        dead = {link_between(u, v) for u in self.crashed for v in self.wired[u]}
        return self.wired_count - len(dead)

    def start_events(self) -> list[Event]:
        events: list[Event] = [(v, EventKind.START, self.links_of(v)) for v in self.alive()]
        return events + [event for node in self.inputs for event in self._input_events(node)]

    def restart_events(self) -> list[Event]:
        """Return the events that restart every node from nothing, without resetting its host."""
        stops: list[Event] = [(node, EventKind.STOP, None) for node in range(len(self.names))]
        return stops + self.start_events()

    def view(self) -> nx.Graph:
        """Return the live network as a networkx graph whose nodes are ids.

        The graph is shared and is updated with each change, so the caller must not modify it.
        """
        if self._view is None:
            self._view = self._drawn()
        return self._view

    def annotated(self) -> nx.Graph:
        """Return a new networkx graph of the live network, with each node's name and input.

        Unlike in `view`, the order of its nodes and links does not depend on earlier calls.
        """
        graph = self._drawn()
        for node, data in graph.nodes(data=True):
            data.update(name=self.names[node], input=self.input_of(node))
        graph.graph["crashed"] = {node: self.input_of(node) for node in sorted(self.crashed)}
        return graph

    def input_of(self, node: int) -> Any:
        return json.loads(self.inputs.get(node, "null"))

    def quoted_name(self, node: int) -> str:
        return quote(self.names[node])

    def has_crashed(self, node: int) -> bool:
        return node in self.crashed

    def status(self, u: int, v: int) -> LinkStatus:
        """Return the state of a link. In a dry run, an end may be a node that has not
        joined yet.
        """
        if u < len(self.wired) and v in self.wired[u]:
            return LinkStatus(self.wired[u][v], True)
        weight = self.failed.get(link_between(u, v))
        return LinkStatus(1, None) if weight is None else LinkStatus(weight, False)

    def is_muted(self, sender: int, receiver: int) -> bool:
        return (sender, receiver) in self.conditions.muted

    def apply(self, change: Change) -> Effect:
        """Make a change that has passed its check, and work out what the nodes must be told.

        A node's process may have died since the check. The change then takes effect when that node
        recovers, and no node is told now.
        """
        return self._carry_out(change, change.delta(self))

    def apply_in_parts(self, change: Change) -> list[Effect]:
        """Make a change as `apply` does, and return the parts in which protocols are told of it.

        A change such as a partition has one part for each link that it sets, and so may have none.
        """
        delta = change.delta(self)
        if not change.per_link:
            return [self._carry_out(change, delta)]
        parts = (delta._replace(links={link: weight}) for link, weight in delta.links.items())
        return [self._carry_out(change, part) for part in parts]

    def _carry_out(self, change: Change, delta: Delta) -> Effect:
        replaced = Replaced({}, {}, {})
        if change.trait:
            ticks = {ends: self.conditions.slow.get(ends, 0) for ends in delta.slow}
            return Effect(change, delta, replaced, [], self.conditions.apply(delta), ticks)
        events: list[Event] = []
        # A node that joins is first added as a crashed node, and then started like one that
        # recovers.
        for node, name in delta.joins.items():
            self.joined[node] = name
            self.names.append(name)
            self.wired.append({})
            self.crashed.add(node)
        for node in delta.stops:
            events += self._stop(node, replaced)
        for node in (*delta.joins, *delta.starts):
            events += self._start(node, replaced)
        for link, weight in delta.links.items():
            events += self._set_link(link, weight, replaced)
        if delta.is_partition:
            self.partitioned.update(delta.links)
        else:
            self.partitioned.difference_update(delta.links)
        self.requests.update(delta.requests)
        for node, value in delta.inputs.items():
            self.replaced_inputs.add(self.inputs.get(node, "null"))
            self.inputs[node] = value
            events += self._input_events(node)
        events += [event for event in delta.events if event[0] not in self.crashed]
        if self.past:
            self.past.replaced.append(replaced)
        # A node that recovers may have a new process, which must be told of its slow and muted
        # links.
        conditions = [event for node in delta.starts for event in self.conditions.events(node)]
        return Effect(change, delta, replaced, events, conditions)

    def _drawn(self) -> nx.Graph:
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.alive())
        graph.add_weighted_edges_from(self.live_links())
        return graph

    def _set_link(self, link: Link, weight: Weight | None, replaced: Replaced) -> list[Event]:
        u, v = link
        before = self.wired[u].get(v)
        replaced.statuses[link] = self.status(u, v)
        self.wired_count += (weight is not None) - (before is not None)
        if weight is None:
            self.failed[link] = self.wired[u].pop(v)
            del self.wired[v][u]
        else:
            self.failed.pop(link, None)
            self.wired[u][v] = self.wired[v][u] = weight
        if u in self.crashed or v in self.crashed:
            return []
        replaced.links[link] = before
        if self._view is not None and weight is None:
            self._view.remove_edge(u, v)
        elif self._view is not None:
            self._view.add_edge(u, v, weight=weight)
        return [(u, EventKind.LINK, (v, weight)), (v, EventKind.LINK, (u, weight))]

    def _stop(self, node: int, replaced: Replaced) -> list[Event]:
        if node in self.crashed:
            return []
        links = self.links_of(node)
        self.crashed.add(node)
        replaced.crashed[node] = False
        replaced.links.update((link_between(node, v), weight) for v, weight in links.items())
        if self._view is not None:
            self._view.remove_node(node)
        return [(node, EventKind.STOP, None), *((v, EventKind.LINK, (node, None)) for v in links)]

    def _start(self, node: int, replaced: Replaced) -> list[Event]:
        if node not in self.crashed:
            return []
        self.crashed.remove(node)
        links = self.links_of(node)
        replaced.crashed[node] = True
        replaced.links.update((link_between(node, v), None) for v in links)
        if self._view is not None:
            self._view.add_node(node)
            self._view.add_weighted_edges_from((node, v, w) for v, w in links.items())
        told = ((v, EventKind.LINK, (node, weight)) for v, weight in links.items())
        return [(node, EventKind.START, links), *told, *self._input_events(node)]

    def _input_events(self, node: int) -> list[Event]:
        has_one = node in self.inputs and node not in self.crashed
        return [(node, EventKind.INPUT, self.inputs[node])] if has_one else []
