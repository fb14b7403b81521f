"""The `topologies` command lists the generators and the topohub networks."""

from __future__ import annotations

import json
from collections import Counter
from typing import Annotated

from typer import Argument

from netmend.cli.options import Json
from netmend.display.lines import counted, plain
from netmend.display.screen import Screen
from netmend.errors import InputError
from netmend.topology import GENERATORS, hub_keys
from netmend_node.text import quote


def topologies(
    text: Annotated[
        str | None, Argument(metavar="TEXT", help="List the topohub keys that contain this text.")
    ] = None,
    as_json: Json = False,
) -> None:
    keys = [key for key in hub_keys() if (text or "").casefold() in key.casefold()]
    if text and not keys:
        raise InputError(f"no topohub key holds {quote(text)}")
    generators = {generator.usage: generator.description for generator in GENERATORS.values()}
    if as_json:
        print(json.dumps({"generators": generators, "topohub": keys}))
    elif text:
        print("\n".join(keys))
    else:
        groups = Counter(key.partition("/")[0] for key in keys)
        example = {key.partition("/")[0]: key for key in reversed(keys)}
        hub = {
            f"{g}/...": f"{counted(n, 'network')}, such as {example[g]}" for g, n in groups.items()
        }
        rows = {**generators, **hub}
        width = max(map(len, rows)) + 2
        lines = [[(f"{key:<{width}}", "bold cyan"), (value, "")] for key, value in rows.items()]
        Screen().show(
            [*lines, plain("netmend topologies TEXT lists the keys that hold TEXT", "dim")]
        )
