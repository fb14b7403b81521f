"""Babel finds shortest routes by exchanging distance vectors, and never loops.

This is sections 3.5 to 3.8 of RFC 8966. A node's feasibility distance is the best distance that it
has ever had to a destination, and it takes only offers that are better than that. So feasibility
distances fall along every route, and no route can come back to a node. A newer sequence number
(seqno) beats any metric, so a node whose shortest offer is not feasible asks the destination for
one. This example departs from the RFC in these ways:

- There are no Hello or IHU messages, because a node is told of its links and their weights. It
  sends its table over a new link without a request. Each node announces only itself.
- A metric is a float and a number of hops, so that it grows even over a link of weight 0.
- Seqnos do not wrap around. Feasibility distances never expire, and are kept in stable storage
  with the node's own seqno, so that a node that recovers cannot close a loop either.
- Every change of a route triggers an update in the next tick, and there is no hysteresis. So a
  seqno that exists already spreads by itself, and a request for it needs no answer.
- Times are in ticks. Offers expire and requests are repeated only when a periodic update is due.
- A message holds 2 routes, so that it fits in 64 bytes.
"""

import struct
from collections.abc import Iterable
from typing import Any, NamedTuple

from netmend_node import Actor, Assumptions, Weight, parameter

ROUTES_IN_A_MESSAGE = 2
Distance = tuple[int, float, int]
"""A distance is a seqno, a metric and a number of hops."""
STORED = struct.Struct("!qdq")
"""Distances are stored as bytes, because netmend encodes stored tuples again in every tick."""


class Update(NamedTuple):
    routes: list[tuple[int, Distance | None]]
    """Each route is a destination and its distance. None retracts the route."""


class SeqnoRequest(NamedTuple):
    destination: int
    seqno: int
    hop_count: int


def is_better(one: Distance, other: Distance) -> bool:
    return (-one[0], *one[1:]) < (-other[0], *other[1:])


class Babel(Actor):
    problem = "routes"
    messages = (Update, SeqnoRequest)
    node_fields = ("next_hops",)
    assumes = Assumptions(rounds=3000)
    period = parameter(1000, "the ticks between periodic updates, from 1", valid=lambda k: k >= 1)
    timeout = parameter(3, "the periods that an offer lasts, from 2", valid=lambda k: k >= 2)

    def on_start(self) -> None:
        # The storage maps each other node to its feasibility distance.
        self.distances: dict[int, Distance | None] = {
            self.id: (self.storage.get("seqno", 0), 0.0, 0)
        }
        self.next_hops: dict[int, int] = {}
        self.offers: dict[int, dict[int, Distance | None]] = {}  # By destination and neighbour.
        self.expiries: dict[tuple[int, int], int] = {}
        self.periods = 0
        self.changed: set[int] = set()
        self.requested: dict[int, tuple[int, int]] = {}
        self.set_timer("periodic", self.random.randint(1, self.period))

    def on_link(self, neighbour: int, weight: Weight | None) -> None:
        self.requested.clear()
        for destination, offers in self.offers.items():
            if weight is None:
                offers.pop(neighbour, None)
            self.select(destination)
        if weight is not None:
            self.advertise([neighbour], self.distances)

    def on_message(self, sender: int, message: Update | SeqnoRequest) -> None:
        match message:
            case Update(routes):
                for destination, offer in routes:
                    if destination != self.id:
                        self.hear(sender, destination, offer)
            case SeqnoRequest(destination, seqno, hop_count):
                distance = self.distances.get(destination)
                if distance is None or distance[0] >= seqno:
                    return
                if destination == self.id:
                    self.storage["seqno"] = seqno
                    self.announce(self.id, (seqno, 0.0, 0))
                elif hop_count > 1:
                    self.request(self.next_hops[destination], destination, seqno, hop_count - 1)

    def on_timer(self, name: str) -> None:
        if name == "periodic":
            self.periods += 1
            self.requested.clear()
            for (destination, neighbour), expiry in self.expiries.items():
                if expiry < self.periods:
                    self.offers[destination].pop(neighbour, None)
            for destination in self.offers:
                self.select(destination)
            self.changed.update(self.distances)
            self.set_timer("periodic", self.period)
        self.advertise(self.links, self.changed)
        self.changed.clear()
        self.cancel_timer("triggered")

    def hear(self, neighbour: int, destination: int, offer: Distance | None) -> None:
        self.expiries[destination, neighbour] = self.periods + self.timeout
        offers = self.offers.setdefault(destination, {})
        if offers.get(neighbour) != offer:
            offers[neighbour] = offer
            self.requested.pop(destination, None)
            self.select(destination)

    def select(self, destination: int) -> None:
        """Take the shortest feasible offer, and ask for a new seqno if a shorter one needs it."""
        routes = sorted(
            (offer[1] + self.links[neighbour], offer[2] + 1, neighbour, offer)
            for neighbour, offer in self.offers[destination].items()
            if offer and neighbour in self.links
        )
        bound = STORED.unpack(self.storage[destination]) if destination in self.storage else None
        distance = None
        self.next_hops.pop(destination, None)
        for metric, hops, neighbour, offer in routes:
            if bound is None or is_better(offer, bound):  # This is the feasibility condition.
                self.next_hops[destination], distance = neighbour, (offer[0], metric, hops)
                if bound is None or is_better(distance, bound):
                    self.storage[destination] = STORED.pack(*distance)
                break
            if neighbour == routes[0][2] and offer[0] == bound[0]:
                self.request(neighbour, destination, bound[0] + 1, self.n)
        if distance != self.distances.get(destination):
            self.announce(destination, distance)

    def request(self, neighbour: int, destination: int, seqno: int, hop_count: int) -> None:
        if self.requested.get(destination) != (neighbour, seqno):
            self.requested[destination] = neighbour, seqno
            self.send(neighbour, SeqnoRequest(destination, seqno, hop_count))
            self.count("seqno_requests")

    def announce(self, destination: int, distance: Distance | None) -> None:
        self.distances[destination] = distance
        if not self.changed:
            self.set_timer("triggered", 1)
        self.changed.add(destination)

    def advertise(self, neighbours: Iterable[int], destinations: Iterable[int]) -> None:
        routes = [(one, self.distances[one]) for one in sorted(destinations)]
        for start in range(0, len(routes), ROUTES_IN_A_MESSAGE):
            update = Update(routes[start : start + ROUTES_IN_A_MESSAGE])
            for neighbour in neighbours:
                self.send(neighbour, update)

    def output(self) -> dict[str, Any]:
        return {"next_hops": dict(sorted(self.next_hops.items()))}
