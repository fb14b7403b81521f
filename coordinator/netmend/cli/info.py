"""The `info` command describes a topology or a trace."""

from __future__ import annotations

import json
from typing import Any

from netmend.cli.job import quiet_topology_from, trace_from
from netmend.cli.options import Json, TopologyOptions, TraceOptions
from netmend.display.screen import Screen
from netmend.topology import summary
from netmend_node.runtime.logs import describe_output


def info(topology: TopologyOptions, trace: TraceOptions, as_json: Json = False) -> None:
    recorded = trace_from(topology, trace)
    facts = summary(recorded.topology if recorded else quiet_topology_from(topology))
    if recorded:
        facts.update(stages=len(recorded.batches), changes=sum(map(len, recorded.batches)))
    if as_json:
        print(json.dumps(facts))
        return
    Screen().show(
        [(f"{'' if row else key.replace('_', ' '):<17}", "bold"), (_fact(one), "")]
        for key, value in facts.items()
        for row, one in enumerate(value if isinstance(value, list) else [value])
    )


def _fact(value: Any) -> str:
    if isinstance(value, dict):
        return describe_output(value)
    return f"{value:,}" if type(value) is int else str(value)
