"""`clique-state` computes the same routes as `link-state`, but uses `CliqueState` to learn the
graph."""

from __future__ import annotations

from netmend_node.protocols.congested_clique.state import CliqueState
from netmend_node.protocols.solvers import NextHops


class CliqueRoutes(CliqueState):
    """Finds shortest-path routes in a complete graph, in O(⌈changes/n⌉) rounds."""

    problem = NextHops.problem
    node_fields = NextHops.node_fields
    solve = NextHops.solve
