"""RIP finds shortest routes by exchanging distance vectors, and may loop while it repairs them.

This is section 3 of RFC 2453, with periodic and triggered updates, split horizon with poisoned
reverse, and routes that time out. It departs from the RFC in these ways:

- A metric is a sum of link weights, as a float, so 16 cannot stand for infinity. A route therefore
  also counts its hops, which break ties, and is unreachable at `infinity` hops. The default is the
  number of nodes, which no path reaches. With unit weights, `--set infinity=16` is the RFC's rule.
- A node keeps the last offer of every neighbour, and not only the best. When it loses a route, it
  takes the next best at once, where the RFC waits for a periodic update.
- A node is told when a link goes down. It sends its table over a new link without a request.
- Times are in ticks. Every triggered update waits for a short random time, even the first. Offers
  expire only when a periodic update is due, and a lost route is announced for ever.
- A message holds 3 routes and not 25, so that it fits in 64 bytes.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from netmend_node import Actor, Assumptions, Weight, parameter

ROUTES_IN_A_MESSAGE = 3
Distance = tuple[float, int]
"""A distance is a metric and a number of hops."""


class Response(NamedTuple):
    routes: list[tuple[int, float, int]]
    """Each route is a destination, a metric and a number of hops."""


class Rip(Actor):
    problem = "routes"
    messages = (Response,)
    node_fields = ("next_hops",)
    assumes = Assumptions(rounds=3000)
    period = parameter(1000, "the ticks between periodic updates, from 1", valid=lambda k: k >= 1)
    timeout = parameter(6, "the periods that an offer lasts, from 2", valid=lambda k: k >= 2)
    hold = parameter(
        5, "the most ticks that a triggered update waits, from 1", valid=lambda k: k >= 1
    )
    infinity = parameter(
        0, "the hops that mean unreachable, or 0 for the number of nodes", valid=lambda k: k >= 0
    )

    def on_start(self) -> None:
        self.unreachable: Distance = (0.0, self.infinity or self.n)
        self.distances: dict[int, Distance] = {self.id: (0.0, 0)}
        self.next_hops: dict[int, int] = {}
        self.offers: dict[int, dict[int, Distance]] = {}  # By destination, then by neighbour.
        self.expiries: dict[tuple[int, int], int] = {}
        self.periods = 0
        self.changed: set[int] = set()
        self.set_timer("periodic", self.random.randint(1, self.period))

    def on_link(self, neighbour: int, weight: Weight | None) -> None:
        for destination, offers in self.offers.items():
            if weight is None:
                offers.pop(neighbour, None)
            self.select(destination)
        if weight is not None:
            self.advertise([neighbour], self.distances)

    def on_message(self, sender: int, message: Response) -> None:
        for destination, metric, hops in message.routes:
            if destination != self.id:
                self.expiries[destination, sender] = self.periods + self.timeout
                offers = self.offers.setdefault(destination, {})
                if offers.get(sender) != (metric, hops):
                    offers[sender] = metric, hops
                    self.select(destination)

    def on_timer(self, name: str) -> None:
        if name == "periodic":
            self.periods += 1
            for (destination, neighbour), expiry in self.expiries.items():
                if expiry < self.periods and neighbour in self.offers[destination]:
                    del self.offers[destination][neighbour]
                    self.select(destination)
            self.changed.update(self.distances)
            self.set_timer("periodic", self.period)
        self.advertise(self.links, self.changed)
        self.changed.clear()
        self.cancel_timer("triggered")

    def select(self, destination: int) -> None:
        """Take the shortest offer, and trigger an update if that changes the route."""
        routes = [
            ((metric + self.links[neighbour], hops + 1), neighbour)
            for neighbour, (metric, hops) in self.offers[destination].items()
            if neighbour in self.links and hops + 1 < self.unreachable[1]
        ]
        distance, hop = min(routes, default=(self.unreachable, None))
        if (distance, hop) == (self.distances.get(destination), self.next_hops.get(destination)):
            return
        self.distances[destination] = distance
        if hop is None:
            self.next_hops.pop(destination, None)
        else:
            self.next_hops[destination] = hop
        if not self.changed:
            self.set_timer("triggered", self.random.randint(1, self.hold))
        self.changed.add(destination)

    def advertise(self, neighbours: Iterable[int], destinations: Iterable[int]) -> None:
        for neighbour in neighbours:
            routes = []
            for destination in sorted(destinations):
                is_poisoned = self.next_hops.get(destination) == neighbour
                distance = self.unreachable if is_poisoned else self.distances[destination]
                routes.append((destination, *distance))
            for start in range(0, len(routes), ROUTES_IN_A_MESSAGE):
                self.send(neighbour, Response(routes[start : start + ROUTES_IN_A_MESSAGE]))

    def output(self) -> dict[str, Any]:
        return {"next_hops": dict(sorted(self.next_hops.items()))}
