"""This module recognises links that end at ports, such as `r1:eth0`, and reads each port as its
device. Otherwise every cable would be a network of its own."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from netmend.errors import InputError
from netmend.model.topology import LinkColumn, Topology
from netmend.topology.builder import Builder
from netmend_node.text import quote

MERGED = "ports were read as their devices"
_GLANCE = 1000
_DEVICE = "(.{1,80}?)"
_INTERFACE = r"(?:[a-z]{0,20}eth[a-z]*+|port|swp|gi[ge]?|[gx]e|fa|serial|en[ops]|wlan)[-_ ]?\d"
_SHORT = r"(?:[efgp]|et|te|se|if|intf)-?\d"
_NAMED = re.compile(
    rf"{_DEVICE}[-:/._ \[(](?:({_INTERFACE})|{_SHORT})(?:[\d/.:-]|[a-z]\d)*+[\])]?", re.I
)
"""This pattern matches a device with the usual name of an interface. Short names such as `p1` also
name routers, so only the others fill the second group."""
_OTHER = re.compile(
    r"(.{1,80}?)(?:\[[^]]++\]|[:/](?:[a-zA-Z][\w/-]*+|\d{1,5}(?:/\d++)*+))|([a-zA-Z].{0,80}\d)[-._]\d++"
)


def devices_of(names: Sequence[str]) -> list[str]:
    """Return each name without its port. If some ports have usual names, any other ending counts as
    a port only on one of their devices, or after a mark such as `:` that they use too."""
    named = {name: found[1] for name in names if (found := _NAMED.fullmatch(name))}
    other = {name: found[1] or found[2] for name in names if (found := _OTHER.fullmatch(name))}
    known, marks = set(named.values()), {name[len(named[name])] for name in named} & set(":/[")
    for name, device in other.items():
        if not known or device in known or name[len(device)] in marks:
            named.setdefault(name, device)
    return [named.get(name, name) for name in names]


def merged_ports(topology: Topology, merge: bool | None) -> Topology:
    """Return the topology with each port read as its device, or else the same object. If `merge` is
    None, the links decide."""
    names, glance = topology.names, [*topology.names[:_GLANCE], *topology.names[-_GLANCE:]]
    if merge is False or (merge is None and devices_of(glance) == glance):
        return topology
    devices = devices_of(names)
    ports = [node for node, name in enumerate(names) if devices[node] != name]
    if not ports or not (merge or _are_ports(topology, devices, ports)):
        return topology
    builder = Builder()
    ids = list(map(builder.node, devices))
    builder.positions = {ids[node]: at for node, at in reversed(list(topology.positions.items()))}
    for u, v, weight in topology.links:
        builder.link(ids[u], ids[v], weight)
    built = builder.build(topology.source, topology.weights)
    example = f"{quote(names[ports[0]])} as {quote(devices[ports[0]])}"

    def column(asked: str) -> LinkColumn:
        assert topology.link_column
        own = topology.link_column(asked)
        cells = [(ids[u], ids[v], cell, at) for u, v, cell, at in own.cells if ids[u] != ids[v]]
        return own._replace(cells=cells, places=())

    return replace(
        topology,
        names=built.names,
        links=built.links,
        positions=built.positions,
        parallel_merged=topology.parallel_merged + built.parallel_merged,
        self_loops=topology.self_loops + built.self_loops,
        notes=(*topology.notes, f"{MERGED}, such as {example}; they can be nodes (--keep-ports)"),
        link_column=topology.link_column and column,
    )


def _are_ports(topology: Topology, devices: list[str], ports: list[int]) -> bool:
    """Return whether the nodes that are named like ports are ports, or ask if that is unclear."""
    names, links, own = topology.names, topology.links, set(ports)
    degrees = Counter(end for link in links for end in link[:2])
    pairs = {frozenset((devices[u], devices[v])) for u, v, _ in links}
    is_matching = len(degrees) == 2 * len(links)
    has_cable = is_matching or any(u in own and v in own for u, v, _ in links)
    if not (links and has_cable) or len(set(devices)) == len(names):
        return False
    named = [found for node in ports if (found := _NAMED.fullmatch(names[node]))]
    has_loops = any(len(pair) == 1 for pair in pairs)
    if named and not has_loops and all(degrees[node] <= 1 for node in ports):
        return True
    is_network = is_matching and len(pairs) > 1 and not has_loops
    if is_network or 2 * sum(bool(found[2]) for found in named) > len(degrees):
        raise InputError(
            f"{quote(names[ports[0]])} may be a port of {quote(devices[ports[0]])} (--merge-ports) "
            "or a node of its own (--keep-ports)"
        )
    return False
