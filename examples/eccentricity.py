"""Each node learns the graph through `LinkState`, and outputs the hops to the farthest node."""

from netmend_node import Graph, LinkState


class Eccentricity(LinkState):
    def solve(self, graph: Graph) -> int:
        seen, hops = {self.id}, 0
        while len(seen) < len(graph):
            seen |= {other for node in seen for other in graph[node]}
            hops += 1
        return hops
