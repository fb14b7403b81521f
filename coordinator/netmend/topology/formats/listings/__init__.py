"""This package reads other tools' line-based formats, which could be mistaken for edge lists.

Each reader module has `fits(text, suffixes)`, which says whether a file is in its format, and
`read(text)`.
"""

from __future__ import annotations

from netmend.topology.foreign import refuse_listing
from netmend.topology.formats.listings import aslinks, gdf, kathara, sif, tgf, ucinet
from netmend.topology.textfile import suffixes_of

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
    refuse_listing(text, suffixes)
    return None
