"""This module decides whether a user's topology is a file, a generator, a topohub key or a networkx
graph, and calls the matching reader."""

from __future__ import annotations

import os
import re
import shlex
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from netmend.errors import InputError, examples_hint, suggestion
from netmend.model.topology import Topology
from netmend.topology.formats import read_topology
from netmend.topology.generators import GENERATORS, generate
from netmend.topology.graphs import read_graph
from netmend.topology.hub import hub_keys, read_hub
from netmend.topology.ports import merged_ports
from netmend.topology.reading import Reading
from netmend.topology.textfile import placed, read_file
from netmend_node.text import printable, quote

_GENERATOR_CALL = re.compile(r"([A-Za-z-]{2,}):([^/\\]*)")
_AS_IT_IS = Reading()


def load_topology(source: Any, *, seed: int = 0, reading: Reading = _AS_IT_IS) -> Topology:
    """Load a topology from a file, a topohub key, a generator or a networkx graph. If a file has
    the same name as a key or a generator, the file is loaded."""
    if isinstance(source, Topology):
        return source
    if isinstance(source, str | os.PathLike):
        return _load_named(os.fsdecode(source), seed, reading)
    if hasattr(source, "nodes") and hasattr(source, "edges"):
        return read_graph(source, reading.weight)
    raise InputError(
        "a topology is a file, a topohub key, a generator or a networkx graph, "
        f"not {type(source).__name__}"
    )


def _load_named(source: str, seed: int, reading: Reading) -> Topology:
    path = Path(source)
    exists = False
    with suppress(OSError):
        exists = bool(source) and path.exists()
    if exists and not path.is_dir():
        document = read_file(source, reading)
        with placed(source):
            topology = document.described(read_topology(document.text, source, reading))
            return merged_ports(topology, reading.merge_ports)
    if source.partition(":")[0].lower() in GENERATORS:
        return _reweighed(generate(source, seed), reading.weight)
    if source in hub_keys():
        with placed(source):
            return read_hub(source, reading.weight)
    if exists:
        problem = "this is a directory, not a file; it may be a folder of snapshots"
        raise InputError(
            f"{printable(source)}: {problem} (--trace {shlex.quote(printable(source))})"
        )
    raise _unknown(source)


def _reweighed(generated: Topology, weight: str | None) -> Topology:
    if weight not in (None, "unit"):
        raise InputError(f"a generated network has no attribute {quote(str(weight))}; only unit")
    if weight is None:
        return generated
    return replace(generated, links=[(u, v, 1) for u, v, _ in generated.links], weights="unit")


def _unknown(source: str) -> InputError:
    if call := _GENERATOR_CALL.fullmatch(source):
        hint = suggestion(call[1], GENERATORS) or f"; there are {', '.join(GENERATORS)}"
        return InputError(f"there is no generator {quote(call[1])}{hint}")
    path = Path(source)
    files: list[str] = []
    with suppress(OSError, ValueError):
        files = sorted(str(other) for other in path.parent.iterdir() if other.is_file())
    same_name = [key for key in hub_keys() if Path(key).name == source]
    hint = suggestion(source, same_name or [*hub_keys(), *files])
    hint = examples_hint(source) or hint or "; `netmend topologies` lists the keys and generators"
    return InputError(f"there is no file, topohub key or generator {quote(source)}{hint}")
