"""This module reads a folder of topology files as a trace. Each file is a snapshot of the network,
and becomes one window of the trace."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from netmend.errors import InputError
from netmend.model.graph import Link, link_between
from netmend.model.topology import Topology
from netmend.scenario.contacts import LinkUpdates
from netmend.topology import Reading, load_topology
from netmend.topology.builder import Builder
from netmend.topology.hub import natural_order
from netmend.topology.textfile import placed
from netmend_node import Weight
from netmend_node.text import name_list

_NOT_SNAPSHOTS = ("readme", "license", "licence", ".")


def read_snapshots(folder: Path, reading: Reading) -> tuple[Topology, list[LinkUpdates]]:
    """Return the network of all links that any snapshot has, and the updates that each snapshot
    makes to the one before it."""
    files = _files_in(folder)
    whole, windows, empty = Builder(), list[LinkUpdates](), []
    origin, model = "unit", _snapshot(max(files, key=lambda file: file.stat().st_size), reading)
    before: Mapping[Link, Weight | None] = {}
    for file in files:
        snapshot = _snapshot(file, reading)
        if model.columns[:1] == (f"ends {', '.join(snapshot.names[:2])}",):
            # A snapshot that holds only a header, such as `Router A,Router B`, was mistaken for one
            # link. Read it again as a header.
            snapshot = _snapshot(file, replace(reading, header=True))
        weighted = snapshot.weights != "unit"
        origin = snapshot.weights if weighted else origin
        if not snapshot.links:
            empty.append(file.name)
        with placed(folder):
            ids = [whole.node(name) for name in snapshot.names]
            whole.positions.update((ids[node], at) for node, at in snapshot.positions.items())
            now = {
                link_between(ids[u], ids[v]): weight if weighted else None
                for u, v, weight in snapshot.links
            }
            up = {link: w for link, w in now.items() if link not in before or before[link] != w}
            for link in up:
                whole.link(*link)
        windows.append(LinkUpdates(up, [one for one in before if one not in now], len(windows)))
        before = now
    notes = [*model.notes, *([f"no link is up in {name_list(empty)}"] if empty else [])]
    with placed(folder):
        network = whole.build(str(folder), origin, notes)
    return replace(network, parallel_merged=0, format=model.format, columns=model.columns), windows


def _files_in(folder: Path) -> list[Path]:
    try:
        files = [p for p in folder.iterdir() if not p.name.lower().startswith(_NOT_SNAPSHOTS)]
    except OSError as error:
        raise InputError(f"{folder}: cannot read the folder: {error.strerror}") from None
    files = sorted(filter(Path.is_file, files), key=lambda file: natural_order(file.name))
    if not files:
        raise InputError(f"{folder}: the folder holds no snapshot")
    return files


def _snapshot(file: Path, reading: Reading) -> Topology:
    """Load one snapshot file. Unlike a topology, a snapshot may have no nodes, because a list of
    links is empty while all links are down."""
    try:
        return load_topology(file, reading=reading)
    except InputError as error:
        if str(error).endswith(": the network has no nodes"):
            return Topology(str(file), [], [])
        raise
