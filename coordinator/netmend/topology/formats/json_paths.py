"""This module flattens the lists of records in JSON into tables, whose headings are dotted paths
such as `source.id`. `--columns` selects among those paths, and a refusal offers them."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from netmend.errors import InputError
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.columns.ends import ends_by_cells, ends_by_headings
from netmend.topology.formats.columns.roles import column_named
from netmend.topology.formats.json_shapes import LINKS
from netmend_node.text import printable, quote

_DEPTH, _MOST_PARTS, _SAMPLED_ROWS, _MOST_OFFERS = 6, 100, 200, 4


class Records(NamedTuple):
    """One list of records in a JSON document."""

    prefix: str
    """This is the path of the list, with a final dot. It is empty if the list is the document."""
    parent: Any
    rows: list[dict[str, Any]]
    """Each row maps the paths within one record to their values."""
    paths: list[str]

    def named(self, asked: Sequence[str]) -> list[int]:
        """Return the columns that the user named, with or without the path of the list."""
        own = (one.removeprefix(self.prefix) for one in asked)
        return [column_named(one, self.paths, len(self.paths)) for one in own]

    def option(self, columns: Iterable[int], prefix: str = "") -> str:
        """Return the `--columns` option that selects these columns, quoted for a shell."""
        paths = (
            prefix + (str(c + 1) if self.paths[c].isdigit() else self.paths[c]) for c in columns
        )
        cells = ('"' + p.replace('"', '""') + '"' if {*p} & {*',"'} else p for p in paths)
        return f"--columns {shlex.quote(printable(','.join(cells)))}"

    def cells(self, most: int | None = None) -> list[list[str]]:
        rows = (map(row.get, self.paths) for row in self.rows[:most])
        return [["" if cell is None else str(cell) for cell in row] for row in rows]

    def ends(self) -> list[tuple[int, int]]:
        """Return the pairs of columns that look like the ends of links."""
        sample = Sample.of(cells := self.cells(_SAMPLED_ROWS))
        full = [c for c, path in enumerate(self.paths) if path.isprintable() and not path.isdigit()]
        full = [c for c in full if all(row[c] not in ("", "True", "False") for row in cells)]
        named = [ends for ends in ends_by_headings(self.paths, full, sample) if {*ends} <= {*full}]
        # The two ends of a star have no value in common.
        first = [(full[0], full[1])] if len(full) > 1 and _is_named_links(self) else []
        return named or ends_by_cells(full, sample) or first


def chosen(data: Any, asked: Sequence[str]) -> Records:
    """Return the one list of records that has the paths which the user named. If the user named
    none, return the one whose records look like links."""
    lists, fitting, problem = _lists(data), list[Records](), "this JSON holds no list of links"
    for records in reversed(lists):
        try:
            if records.named(asked) or len(lists) == 1 or records.ends():
                fitting.append(records)
        except InputError as error:
            problem = str(error).replace("the table has no column", "the records have no path")
    fitting = list(filter(_is_named_links, fitting)) or fitting
    if len(fitting) != 1:
        raise offering("several lists may hold the links" if fitting else problem, data)
    return fitting[0]


def offering(problem: object, data: Any) -> InputError:
    """Return an error that states the problem, and offers the paths that look like ends."""
    lists, offers = _lists(data), []
    for records in lists:
        for a, b in records.ends():
            paths = [records.paths[a], records.paths[b]]
            ends = " to ".join(quote(str(records.rows[0][path])) for path in paths)
            is_shared = sum({*paths} <= {*other.paths} for other in lists) > 1
            option = records.option((a, b), records.prefix if is_shared else "")
            offers.append(f"from {ends} ({option})")
    hint = f"; the first link may be {' or '.join(offers[:_MOST_OFFERS])}" if offers else ""
    return InputError(f"{problem}{hint}")


def _lists(data: Any) -> list[Records]:
    """Return the lists of records in a document, the likeliest to hold links first."""
    lists = (records for records in _lists_in(data) if records.paths)
    return sorted(lists, key=lambda one: (not _is_named_links(one), -len(one.rows)))


def _is_named_links(records: Records) -> bool:
    return f".{records.prefix}".lower().split(".")[-2] in LINKS


def _lists_in(value: Any, prefix: str = "", parent: Any = None) -> Iterator[Records]:
    """Yield each list of records within a value. An object counts as a list if its values are
    records with the same keys, and a list of one record may only wrap other lists."""
    parts = dict(_parts(value))
    shapes = {tuple(part) if isinstance(part, dict) else type(part) for part in parts.values()}
    is_list = isinstance(value, list) or (
        len(parts) > 1 and len(shapes) == 1 and list not in shapes
    )
    most = _MOST_PARTS if isinstance(value, dict) else 1
    nested = parts.items() if prefix.count(".") < _DEPTH and len(parts) <= most else ()
    inner = [one for key, part in nested for one in _lists_in(part, f"{prefix}{key}.", value)]
    is_wrapper = len(parts) == 1 and any(one.ends() for one in inner)
    if (
        is_list
        and parts
        and not is_wrapper
        and all(isinstance(p, dict | list) for p in parts.values())
    ):
        rows = [dict(_flattened(part)) for part in parts.values()]
        yield Records(prefix, parent, rows, list(dict.fromkeys(p for row in rows for p in row)))
    yield from inner


def _flattened(record: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the path and the value of each scalar in a record. Of the lists within the record, only
    those that could be a link's two ends are included."""
    for key, part in _parts(record):
        if not isinstance(part, dict | list):
            yield f"{prefix}{key}", part
        elif prefix.count(".") < _DEPTH and (isinstance(part, dict) or len(part) <= 2):
            yield from _flattened(part, f"{prefix}{key}.")


def _parts(value: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(value, dict):
        return value.items()
    return enumerate(value) if isinstance(value, list) else ()
