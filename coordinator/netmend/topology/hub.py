"""This module loads the real and reference networks that come with the topohub package."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from netmend.model.topology import LinkColumn, Topology
from netmend.topology.draft import Draft
from netmend.topology.formats.nodelink import draft_of
from netmend_node.runtime.link_timing import Place, arc_km


def hub_keys() -> list[str]:
    """Return the keys of all topohub networks, such as `topozoo/Abilene`. They are sorted with
    numbers in numeric order."""
    return list(_files())


def read_hub(key: str, weight: str | None = None) -> Topology:
    # The file is read directly, because `topohub.get` would decode it by the locale, and would
    # accept a key that leads out of the package's folder.
    draft = draft_of(json.loads(_files()[key].read_bytes()))
    weight = None if weight == "geo" else weight
    topology = draft.topology(key, weight)
    places = list(topology.positions.values())
    topology = replace(topology, link_column=partial(_column, draft, places))
    return topology if weight else replace(topology, weights="link length in km")


def _column(draft: Draft, places: Sequence[Place], asked: str) -> LinkColumn:
    """Return a column of a topohub network, whose links have their lengths as `dist`. Some networks
    lie in a plane, so positions count as places on the earth only if they give those lengths."""
    if asked.lower() not in ("geo", "dist"):
        return draft.column(asked)
    cells = draft.column("dist").cells
    is_on_earth = len(places) == len(draft.nodes) and all(
        math.isclose(arc_km(places[u], places[v]), km, rel_tol=0.01, abs_tol=2)
        for u, v, km, _ in cells
    )
    return LinkColumn(asked, cells, "km", places if is_on_earth and asked.lower() == "geo" else ())


@cache
def _files() -> dict[str, Path]:
    """Map each topohub key to its file. A user's key is only looked up in this dict and never
    joined to a path, so it cannot name any other file."""
    import topohub

    folder = Path(topohub.__file__).with_name("data")
    files = {
        path.relative_to(folder).as_posix().removesuffix(".json"): path
        for path in folder.rglob("*.json")
    }
    return {key: files[key] for key in sorted(files, key=natural_order)}


def natural_order(key: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), key.lower())
