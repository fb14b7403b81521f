"""Decides what kind of source a user means, and hands it to the reader for that kind."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from netmend.errors import InputError, suggestion
from netmend.textfile import read_text
from netmend.topology.edgelist import read_edge_list
from netmend.topology.generators import GENERATORS, generate
from netmend.topology.graphs import read_graph
from netmend.topology.hub import hub_keys, read_hub
from netmend.topology.model import Topology
from netmend_node.text import printable, quote

_GENERATOR_CALL = re.compile(r"([A-Za-z-]{2,}):([^/\\]*)")
# Much of such a file would pass for an edge list, and give a wrong network without a word.
_OTHER_FORMATS = {".dot", ".gexf", ".gml", ".graphml", ".json", ".mtx", ".xml", ".yaml", ".yml"}


def load_topology(source: Any, *, seed: int = 0) -> Topology:
    """Load a file, a topohub key, a generator or a networkx graph. A file wins over a key."""
    if isinstance(source, Topology):
        return source
    if isinstance(source, str | os.PathLike):
        return _load_named(os.fsdecode(source), seed)
    if hasattr(source, "nodes") and hasattr(source, "edges"):
        return read_graph(source)
    raise InputError(
        "a topology is a file, a topohub key, a generator or a networkx graph, "
        f"not {type(source).__name__}"
    )


def _load_named(source: str, seed: int) -> Topology:
    path = Path(source)
    exists = False
    with suppress(OSError):
        exists = bool(source) and path.exists()
    if exists and not path.is_dir():
        return _read_file(source)
    if source.partition(":")[0].lower() in GENERATORS:
        return generate(source, seed)
    if source in hub_keys():
        return read_hub(source)
    if exists:
        raise InputError(f"{printable(source)}: this is a directory, not a file")
    raise _unknown(source)


def _read_file(source: str) -> Topology:
    suffix = Path(source).suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InputError(
            f"{printable(source)}: netmend does not read {suffix} files; "
            "give an edge list, with A B [WEIGHT] on each line"
        )
    return read_edge_list(read_text(source), source)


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
    hint = hint or "; `netmend topologies` lists the keys and generators"
    return InputError(f"there is no file, topohub key or generator {quote(source)}{hint}")
