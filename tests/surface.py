"""Describes what programs can depend on: exported names, commands, flags and digests.

To pin a release, run this file with that release installed, and give it the release's folder:

    python tests/surface.py tests/release/COMMIT
"""

import dataclasses
import enum
import importlib
import inspect
import json
import re
import shlex
import sys
from pathlib import Path

from processes import netmend, netmend_json

MODULES = ["netmend", "netmend.sequential", "netmend.topology", "netmend_node"]
WITHOUT_ALL = ["netmend.errors", "netmend.results", "netmend.network"]
RUNS = [
    "topozoo/Abilene --churn 40",
    "sndlib/germany50 --churn 25 --seed 7 -p bfs -p bfs-recompute -p mst -p mst-recompute",
    "gnm:60,400 --churn 30 -p spanner -p spanner-bks --set stretch=5",
    "sndlib/nobel-eu --churn 30 -p spanner -p spanner-bks --set weighted=true",
    "grid:6x6 --churn 20 --churn-kind insert -p bfs-lazy --set kappa=4",
    "grid:6x6 --churn 20 --churn-kind delete -p bfs-lazy",
    "grid:6x6 --churn 10 --batch 5 -p bfs -p mst",
    "sndlib/polska --churn 20 -p link-state -p diameter -p cycles -p cliques",
    "complete:9 --churn 8 --batch 12 -p triangles -p cliques --set subgraph=true",
    "sndlib/polska --churn 20 -p mst-local -p spanner-uniform",
    "complete:8 --churn 6 --batch 9 -p matrix-product -p triangles-blocks -p clique-state",
    "topozoo/Abilene --churn 10 --delay 1..4 --notice 0..3",
    "ring:6 --churn 8 -p spanner -p link-state -p bfs --loss 0.1 --duplicate 0.1 --reorder",
    "gnm:12,40 --churn 6 -p bfs -p mst-local --synchronizer spanner --delay 1..2",
    "grid:4x4 --churn 12 -p bfs -p spanner --rounds 2 --check off --fresh-random",
]


def exported():
    """Each public name by its dotted path, with the parameters of whatever can be called."""
    import netmend_node.protocols as protocols

    inner = Path(protocols.__file__).parent
    files = (path.relative_to(inner).with_suffix("").parts for path in inner.rglob("*.py"))
    dotted = (".".join([protocols.__name__, *parts]).removesuffix(".__init__") for parts in files)
    found = {}
    for name in [*MODULES, *WITHOUT_ALL, *sorted(dotted)]:
        module = importlib.import_module(name)
        found[name] = None
        for key in getattr(module, "__all__", None) or _defined_in(module):
            value = getattr(module, key)
            found[f"{name}:{key}"] = parameters(value)
            if inspect.isclass(value) and name in MODULES:
                found.update({f"{name}:{key}.{m}": parameters(v) for m, v in _members(value)})
    return found


def parameters(value):
    """As (name, kind, default), where a required parameter has no default."""
    if isinstance(value, enum.EnumType):  # Its signature is Python's, and differs between versions.
        return None
    try:
        signature = inspect.signature(value)
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _spelled(p.default)]
        for p in signature.parameters.values()
    ]


def commands():
    listed = netmend("--help").stdout.partition("Commands:")[2]
    return re.findall(r"^  (\w+)", listed, re.MULTILINE)


def flags(command):
    """Each flag, whether it takes a value, and its environment variable and default."""
    text = netmend(command, "--help").stdout.partition("Options:")[2]
    found = {}
    for entry in re.split(r"\n(?=  -)", text)[1:]:
        names, value = re.match(r"  ((?:-[\w-]+(?:, | / )?)+)( \S)?", entry).groups()
        notes = re.findall(r"(?:envvar|default):[^];]+", "".join(entry.split()).partition("[")[2])
        found.update(dict.fromkeys(re.split(", | / ", names), ["value"] * bool(value) + notes))
    return found


def digest(arguments):
    return netmend_json("run", *shlex.split(arguments))["digest"]


def _spelled(default):
    """Without unset fields, to which a later release may add."""
    return re.sub(r"\w+=None(, )?", "", repr(default))


def _defined_in(module):
    own = (k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__)
    return [key for key in own if not key.startswith("_")]


def _members(cls):
    bases = (base for base in cls.__mro__ if base.__module__.startswith("netmend"))
    names = {name for base in bases for name in vars(base) if not name.startswith("_")}
    if dataclasses.is_dataclass(cls):
        names.update(field.name for field in dataclasses.fields(cls))
    return [(name, getattr(cls, name, None)) for name in sorted(names)]


def _write(path, table):
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    _write(folder / "names.json", exported())
    _write(folder / "flags.json", {command: flags(command) for command in commands()})
    _write(folder / "digests.json", {arguments: digest(arguments) for arguments in RUNS})
