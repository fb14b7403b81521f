"""This module reads the nodes' inputs from a file or from a word of a command. netmend keeps each
input as JSON text."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from netmend.errors import InputError, LineError
from netmend.model.names import Names
from netmend.topology.reading import Reading
from netmend.topology.textfile import placed, read_file, require_decoded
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


def read_inputs(
    path: Path, names: Names | None, encoding: str | None, notify: Callable[[str], Any]
) -> dict[int, str]:
    """Read a file of inputs, and map each node's id to its input as JSON text.

    The file is a JSON object with node names as keys, or a table of names and values. If `names` is
    None, any node name is accepted. `notify` gets whatever was guessed or skipped.
    """
    from netmend.scenario.input_table import named_values

    document, inputs = read_file(path, Reading(encoding=encoding)), {}
    notes = list(document.notes if document.code_page else ())
    with placed(path):
        if document.text.lstrip().startswith(("{", "[")):
            items = _json_object(document.text).items()
            rows = [(0, name, json.dumps(value, ensure_ascii=False)) for name, value in items]
        else:
            rows = named_values(document.text, names, notes)
        names = names or Names([name for _, name, _ in rows])
        for line, name, value in rows:
            try:
                require_decoded(name)
                require_decoded(value)
                if not name and names.find(name) is None:
                    raise InputError("this row has no name of a node")
                if (node := names.id_of(name)) in inputs:
                    raise InputError(f"{quote(name)} has an input already")
                inputs[node] = as_input(value)
            except InputError as error:
                raise LineError(line, str(error)) from None
    for note in notes:
        notify(f"{path}: {note}")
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
