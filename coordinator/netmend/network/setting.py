"""This module lets a live cluster stand in for a fresh network, as the plugin for pytest needs.

A setting is plain data that says what a run was started with, and which of its nodes are down.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from netmend.model.rules import OPTIONS
from netmend.run.coordinator import Coordinator
from netmend_node.text import quote

Setting = Mapping[str, Any]


def setting_of(coordinator: Coordinator) -> Setting:
    plan, graph = coordinator.plan, coordinator.graph
    topology, rules = plan.topology, plan.rules.stored()
    protocols = [
        {
            **one.setup()._asdict(),
            "source": one.loaded.source,
            "class": one.loaded.protocol.__name__,
        }
        for one in plan.protocols
    ]
    setting = {
        "source": topology.source,
        "topology": [list(topology.names), sorted(topology.links)],
        "link_timing": topology.timing,
        "inputs": sorted(topology.inputs.items()),
        "protocols": protocols,
        "options": {"seed": plan.seed} | {name: rules[one.key] for name, one in OPTIONS.items()},
        "is_checked": bool(coordinator.checking),
        "down": [graph.names[node] for node in sorted(graph.crashed)],
    }
    return dict(json.loads(json.dumps(setting)))


def differences(wanted: Setting, actual: Setting) -> Iterator[str]:
    """Yield a phrase for each way in which a cluster is not what a test wants.

    A cluster may run more protocols than the test wants, and may judge them more strictly.
    """
    if wanted["topology"] != actual["topology"]:
        source = quote(actual["source"])
        yield f"runs {source}, whose nodes, links or weights differ from the test's topology"
        return
    for protocol in wanted["protocols"]:
        yield from _protocol_differences(protocol, actual["protocols"])
    if wanted["link_timing"] != actual["link_timing"]:
        yield "gives its links other delays or losses than the test does"
    if wanted["inputs"] != actual["inputs"]:
        yield "gives its nodes other inputs than the test does"
    if wanted["is_checked"] and not actual["is_checked"]:
        yield "does not check its stages"
    for name, value in wanted["options"].items():
        is_open = name in OPTIONS and OPTIONS[name].only_judges and value == OPTIONS[name].default
        if not is_open and value != actual["options"][name]:
            yield f"has {name}={actual['options'][name]!r}, where the test asks for {value!r}"


def _protocol_differences(wanted: Setting, running: list[Setting]) -> Iterator[str]:
    """A protocol that the test gives as a class has no source, so only its name is compared."""
    key, name = "name" if wanted["source"] else "class", wanted["name"]
    actual = next((one for one in running if one[key] == wanted[key]), None)
    if actual is None:
        yield f"does not run {name}, only {', '.join(one['name'] for one in running)}"
    elif wanted["source"] and wanted["fingerprint"] != actual["fingerprint"]:
        yield f"runs other code for {name} than the test does"
    elif wanted["parameters"] != actual["parameters"]:
        yield f"runs {name} with {actual['parameters']}, and not with {wanted['parameters']}"
