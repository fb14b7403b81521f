"""This package reads other tools' line-based formats, which could be mistaken for edge lists.

Each reader module has `fits(text, suffixes)`, which says whether a file is in its format, and
`read(text)`.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from netmend.model.topology import Topology
from netmend.topology.formats.listings import aslinks, gdf, kathara, sif, tgf, ucinet
from netmend.topology.formats.listings.unread import refuse_unread

LISTINGS = {
    "aslinks": aslinks,
    "gdf": gdf,
    "kathara": kathara,
    "sif": sif,
    "tgf": tgf,
    "ucinet": ucinet,
}


def listing_format(text: str, source: str) -> str | None:
    suffixes = suffixes_of(source)
    for format, reader in LISTINGS.items():
        if reader.fits(text, suffixes):
            return format
    refuse_unread(text, suffixes)
    return None


def read_listing(format: str, text: str, source: str, weight: str | None) -> Topology:
    topology: Topology = LISTINGS[format].read(text).topology(source, weight)
    return replace(topology, format=format)


def suffixes_of(source: str) -> set[str]:
    """Return the last two suffixes of a file's name, in lower case. The very last may only name the
    compression, as in `net.sif.gz`."""
    return {suffix.lower() for suffix in Path(source).suffixes[-2:]}
