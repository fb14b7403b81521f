"""This module reads the nodes' inputs from a file or from a word of a command. netmend keeps each
input as JSON text."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from netmend.errors import InputError, LineError
from netmend.model.names import Names
from netmend.model.words import VALUE_PLACES, split_commands
from netmend.topology.textfile import placed, read_text
from netmend_node.text import quote


def as_json(value: Any) -> str:
    try:
        return json.dumps(value, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"an input is a JSON value, not {value!r:.80}") from None


def as_input(word: str) -> str:
    """Convert a typed word into a node's input, as JSON text. A word that is not JSON becomes a
    string, but one that starts with `{` or `[` is refused as broken JSON."""
    with suppress(ValueError, RecursionError):
        return as_json(json.loads(word))
    if word.startswith(("{", "[")):
        raise InputError(f"the input {quote(word[:80])} is not valid JSON")
    return as_json(word)


def read_inputs(path: Path, names: Names | None, encoding: str | None = None) -> dict[int, str]:
    """Read a file of inputs, and map each node's id to its input as JSON text.

    The file is a JSON object with node names as keys, or a table of names and values. If `names` is
    None, any node name is accepted.
    """
    text, inputs = read_text(path, encoding), {}
    with placed(path):
        if text.lstrip().startswith(("{", "[")):
            values = _json_object(text)
            names = names or Names(list(values))
            return {names.id_of(name): as_json(value) for name, value in values.items()}
        if not (rows := list(_rows(text))):
            raise InputError("this file holds no input")
        names = names or Names([cells[0] for _, cells in rows])
        has_header = len(rows) > 1 and names.find(rows[0][1][0]) is None and _is_heading(rows[0][1])
        for line, cells in rows[has_header:]:
            try:
                if len(cells) != 2:
                    raise InputError(f"expected a name and a value, not {len(cells)} cells")
                if (node := names.id_of(cells[0])) in inputs:
                    raise InputError(f"{quote(cells[0])} has an input already")
                inputs[node] = as_input(cells[1] or "null")
            except InputError as error:
                raise LineError(line, str(error)) from None
    return inputs


def _json_object(text: str) -> Mapping[str, Any]:
    try:
        values = json.loads(text)
    except json.JSONDecodeError as error:
        raise LineError(error.lineno, f"bad JSON in column {error.colno}: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError("this JSON is too deep, or a number in it too long") from None
    if not isinstance(values, dict):
        raise InputError('expected an object by name, as in {"Denver": 1}')
    return values


def _is_heading(cells: list[str]) -> bool:
    return len(cells) == 2 and cells[1][:1].isalpha() and as_input(cells[1]).startswith('"')


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row in a table of inputs.

    The separator is the first of tab, semicolon and comma that splits every row. If none does,
    spaces separate the cells.
    """
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,;") and not line.lstrip().startswith("#")
    ]
    for separator in "\t;,":
        with suppress(csv.Error):
            cells = [
                next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                for _, line in lines
            ]
            if cells and all(len(row) > 1 for row in cells) and not _has_bracket(cells[0][0]):
                for (number, _), row in zip(lines, cells, strict=True):
                    yield number, [cell.strip() for cell in row[: max(2, len(row) - row.count(""))]]
                return
    # The console's tokenizer splits each row, as if it held the arguments of a change that takes a
    # node and a value.
    verb = next(iter(VALUE_PLACES))
    for number, line in lines:
        try:
            yield number, split_commands(f"{verb} {line}")[0][1:] or [""]
        except InputError as error:
            raise LineError(number, str(error)) from None


def _has_bracket(cell: str) -> bool:
    return " [" in cell or " {" in cell
