"""This module decides which container hosts which nodes, and names the containers and labels."""

from __future__ import annotations

from collections.abc import Sequence

from netmend.engines.mqtt.shares import owners_of
from netmend.errors import InputError
from netmend.model.topology import Topology
from netmend_node.text import slug

NODES_LABEL = "netmend.nodes"
"""This Docker label holds the names of a container's nodes, as a JSON list."""
RUN_LABEL = "netmend.run"
_MOST_CONTAINERS = 1000
"""The number of containers is limited because a Compose network is a Linux bridge, which has 1,023
ports.
"""


def nodes_by_service(topology: Topology, workers: int | None) -> dict[str, list[str]]:
    names = topology.names
    count = min(workers or len(names), len(names))
    if count > _MOST_CONTAINERS:
        raise InputError(
            f"that makes {count:,} containers, and one Docker network holds about "
            f"{_MOST_CONTAINERS:,}; share the nodes among fewer with --workers"
        )
    if count == len(names):
        return {service: [name] for service, name in zip(_services(names), names, strict=True)}
    shares: list[list[str]] = [[] for _ in range(count)]
    for name, owner in zip(names, owners_of(topology, workers), strict=True):
        shares[owner].append(name)
    return {f"worker-{number}": share for number, share in enumerate(shares, 1)}


def _services(names: Sequence[str]) -> list[str]:
    """Return a service name for each node, made from the slug of the node's name.

    If the slug is empty, or an earlier node has the same slug, the node's id is appended.
    """
    slugs = [slug(name) for name in names]
    taken = {"", *slugs}
    services = []
    for node, own in enumerate(slugs):
        if not own or slugs.index(own) != node:
            while own in taken:
                own = f"{own}-{node}".lstrip("-")
            taken.add(own)
        services.append(f"node-{own}")
    return services
