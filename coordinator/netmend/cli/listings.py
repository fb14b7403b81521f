"""`info`, `protocols`, `topologies` and `logs`: commands that only look."""

from __future__ import annotations

import json
import time
from collections import Counter
from pathlib import Path
from typing import Any

from netmend.cli.options import TopologyOptions, TraceOptions
from netmend.display import Screen, counted, plain
from netmend.errors import InputError
from netmend.logbook import Logbook
from netmend.rundir import LOGS, runs
from netmend.selection import load_protocol
from netmend.topology import GENERATORS, hub_keys, summary
from netmend_node.loader import installed_names
from netmend_node.logs import describe, describe_output
from netmend_node.parameters import declared_parameters
from netmend_node.text import quote

_FOLLOW_S = 0.2


def info(topology: TopologyOptions, trace: TraceOptions, as_json: bool) -> None:
    from netmend.cli.job import topology_from, trace_from

    recorded = trace_from(topology, trace)
    facts = summary(recorded.topology if recorded else topology_from(topology))
    if recorded:
        facts.update(stages=len(recorded.batches), changes=sum(map(len, recorded.batches)))
    if as_json:
        print(json.dumps(facts))
        return
    Screen().show(
        [(f"{key.replace('_', ' '):<17}", "bold"), (_fact(value), "")]
        for key, value in facts.items()
    )


def protocols(as_json: bool) -> None:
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


def topologies(text: str | None, as_json: bool) -> None:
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


def logs(node: str | None, run_dir: Path | None, follow: bool, as_json: bool) -> None:
    run_dir = run_dir or next(iter(runs()), None)
    if run_dir is None:
        raise InputError("there is no run below .netmend/; give --run-dir")
    if not (run_dir / LOGS).is_dir():
        raise InputError(f"{run_dir} is not a run directory: it has no {LOGS} folder")
    logbook = Logbook(run_dir / LOGS, node)
    records = logbook.fresh()
    if not records and (not follow or (node and any((run_dir / LOGS).iterdir()))):
        raise logbook.why_empty()
    while True:
        if records:
            print("\n".join(map(json.dumps if as_json else describe, records)), flush=True)
        if not follow:
            return
        time.sleep(_FOLLOW_S)
        records = logbook.fresh()


def _fact(value: Any) -> str:
    if isinstance(value, dict):
        return describe_output(value)
    if isinstance(value, list):
        return "; ".join(value)
    return f"{value:,}" if type(value) is int else str(value)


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
