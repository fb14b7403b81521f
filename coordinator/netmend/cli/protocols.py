"""The `protocols` command lists the installed protocols and their parameters."""

from __future__ import annotations

import json
from typing import Any

from netmend.cli.options import Json
from netmend.display.lines import plain
from netmend.display.screen import Screen
from netmend.errors import InputError
from netmend.run.selection import load_protocol
from netmend_node.loader import installed_names
from netmend_node.parameters import declared_parameters


def protocols(as_json: Json = False) -> None:
    screen, listed = Screen(), {}
    for name in installed_names():
        try:
            listed[name] = _protocol_facts(name)
        except InputError as error:
            screen.notice(str(error))
    if as_json:
        print(json.dumps(listed))
        return
    width = max(map(len, listed)) + 2
    for name, facts in listed.items():
        screen.show([[(f"{name:<{width}}", "bold cyan"), (facts["summary"], "")]])
        for key, parameter in facts["parameters"].items():
            default = "" if parameter["default"] is None else f" (default {parameter['default']})"
            screen.show([plain(f"{'':<{width}}--set {key}: {parameter['help']}{default}", "dim")])


def _protocol_facts(name: str) -> dict[str, Any]:
    protocol = load_protocol(name).protocol
    return {
        "summary": " ".join((protocol.__doc__ or "").strip().partition("\n\n")[0].split()),
        "problem": protocol.problem,
        "interruptible": protocol.interruptible,
        "parameters": {
            key: {"help": one.help, "default": "the first node" if one.is_node else one.default}
            for key, one in declared_parameters(protocol).items()
        },
    }
