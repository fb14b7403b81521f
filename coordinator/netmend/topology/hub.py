"""The real and reference networks that the topohub package carries."""

from __future__ import annotations

import json
import re
from functools import cache
from pathlib import Path

from netmend.topology.builder import Builder, unique_names
from netmend.topology.model import Topology
from netmend.weights import as_weight


def hub_keys() -> list[str]:
    """Every key, such as `topozoo/Abilene`, in the order in which people count."""
    return list(_files())


def read_hub(key: str) -> Topology:
    # `topohub.get` would decode by the locale, and follow a key out of its folder.
    data = json.loads(_files()[key].read_bytes())
    nodes = data["nodes"]
    ids = {node["id"]: number for number, node in enumerate(nodes)}
    labels = [(node.get("name") or "").strip() or str(node["id"]) for node in nodes]
    builder = Builder(unique_names(labels))
    for number, node in enumerate(nodes):
        if position := node.get("pos"):
            builder.positions[number] = (float(position[0]), float(position[1]))
    for link in data["edges"]:
        builder.link(ids[link["source"]], ids[link["target"]], as_weight(link["dist"]))
    return builder.build(key, "link length in km")


@cache
def _files() -> dict[str, Path]:
    """A key is only ever looked up here, never joined to a path."""
    import topohub

    folder = Path(topohub.__file__).with_name("data")
    files = {
        path.relative_to(folder).as_posix().removesuffix(".json"): path
        for path in folder.rglob("*.json")
    }
    return {key: files[key] for key in sorted(files, key=_natural)}


def _natural(key: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), key.lower())
