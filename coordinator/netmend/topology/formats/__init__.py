"""This package recognises the format of a topology file, and has a reader for each format.

Most formats are recognised by a signature, which is a pattern in the text. A text without a
signature is read as a table, and the shape of its rows decides which kind of table it is.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from netmend.errors import InputError, suggestion
from netmend.model.topology import Topology
from netmend.topology.formats.listings import LISTINGS, listing_format
from netmend.topology.formats.structured import STRUCTURED, read_structured, structured_format
from netmend.topology.reading import Reading
from netmend.topology.textfile import WORKBOOK_FORMATS
from netmend_node.text import quote

LINK_TABLES = ("edges", "csv", "konect", "caida", "contacts", "intervals", "timestamps", "one")
DATE_ORDERS = ("day-first", "month-first")
"""These two values of `--format` fit any table. They say how to read a date such as 01/02/2024."""
FORMATS = (*STRUCTURED, *LISTINGS, "metis", "matrix", "adjlist", *LINK_TABLES, *DATE_ORDERS)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Turn off Python's garbage collector within this block. Reading a large file creates millions
    of tuples and no cycles, and scanning them would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_topology(text: str, source: str, reading: Reading) -> Topology:
    format, weight = recognised(text, source, reading), reading.weight
    if format is None or format not in (*STRUCTURED, *LISTINGS):
        from netmend.topology.formats.tables.evidence import read_table

        format = None if format in DATE_ORDERS else format
        with collector_paused():
            return read_table(text, source, replace(reading, format=format))
    if format == "json" and reading.columns is not None and reading.header is None:
        from netmend.topology.formats.nodelink import read_paths

        draft, weight = read_paths(text, reading)
    else:
        reading.refuse_table_options(f"this is read as {format}")
        draft = (
            read_structured(format, text) if format in STRUCTURED else LISTINGS[format].read(text)
        )
    return replace(draft.topology(source, weight), format=format)


def recognised(text: str, source: str, reading: Reading) -> str | None:
    """Return the format that the user asked for, or else the one whose signature the text has.
    Return None if there is neither."""
    given = reading.format
    # A workbook's format says nothing about the kind of table on its sheet.
    if given is None or given.lower() in WORKBOOK_FORMATS:
        if reading.columns is not None:
            return structured_format(text, source)
        return structured_format(text, source) or listing_format(text, source)
    if given.lower() not in FORMATS:
        known = (*FORMATS, *WORKBOOK_FORMATS)
        hint = suggestion(given, known) or f"; there are {', '.join(known)}"
        raise InputError(f"there is no format {quote(given)}{hint}")
    return given.lower()
