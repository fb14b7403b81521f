"""This module loads the real and reference networks that come with the topohub package."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from netmend.model.topology import Topology
from netmend.topology.formats.nodelink import draft_of


def hub_keys() -> list[str]:
    """Return the keys of all topohub networks, such as `topozoo/Abilene`. They are sorted with
    numbers in numeric order."""
    return list(_files())


def read_hub(key: str, weight: str | None = None) -> Topology:
    # The file is read directly, because `topohub.get` would decode it by the locale, and would
    # accept a key that leads out of the package's folder.
    topology = draft_of(json.loads(_files()[key].read_bytes())).topology(key, weight)
    return topology if weight else replace(topology, weights="link length in km")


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
