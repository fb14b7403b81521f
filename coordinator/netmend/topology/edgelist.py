"""Edge lists: `A B [WEIGHT]` or a lone name on each line, with the console's quotes."""

from __future__ import annotations

import re

from netmend.errors import InputError
from netmend.language import split_commands
from netmend.topology.builder import Builder
from netmend.topology.model import Topology
from netmend.weights import as_weight
from netmend_node.text import printable

_NOT_PLAIN = re.compile("""[#;"'“„‘]""")
_EXPECTED = "expected A B [WEIGHT]"


def read_edge_list(text: str, source: str) -> Topology:
    builder, weighted, place = Builder(), False, printable(source)
    node, link = builder.node, builder.link
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            match _words(line):
                case [a, b]:
                    link(node(a), node(b))
                case [a, b, weight]:
                    link(node(a), node(b), as_weight(weight))
                    weighted = True
                case [name]:
                    if "," in name and line.lstrip().startswith(name):
                        raise InputError(f"{_EXPECTED} with spaces between, not commas")
                    node(name)
                case [_, *rest]:
                    hint = "put a name with spaces in quotes"
                    raise InputError(f"{_EXPECTED}, not {len(rest) + 1} words; {hint}")
        except InputError as error:
            raise InputError(f"{place}:{number}: {error}") from None
    try:
        return builder.build(source, "the third column" if weighted else "unit")
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _words(line: str) -> list[str]:
    """Most lines need no tokenizer, and splitting them is several times faster."""
    if not _NOT_PLAIN.search(line):
        return line.split()
    commands = split_commands(line)
    if len(commands) > 1:
        raise InputError(f"{_EXPECTED} with spaces between, not semicolons")
    return commands[0] if commands else []
