"""This module starts a program once to read what it declares, and builds a matching protocol
class."""

from __future__ import annotations

import re
from collections import namedtuple
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from netmend_node.parameters import Parameter
from netmend_node.protocol import Assumptions
from netmend_node.protocols.stage import Stage
from netmend_node.runtime.programs import judge
from netmend_node.runtime.programs.adapter import ActorProgram, Program, node_hook
from netmend_node.runtime.programs.command import Command
from netmend_node.runtime.programs.exchange import (
    ACTIONS,
    ACTOR_ACTIONS,
    FLAG,
    NUMBER,
    STORAGE_ACTIONS,
    TEXT,
    VERSIONS,
    WORDS,
    Keys,
    answer_to,
    opening,
    refuse,
    require_keys,
)
from netmend_node.runtime.programs.process import Process
from netmend_node.runtime.spec import HOOKS

_WHOLE = (int,), "a whole number"
_ATTRIBUTES: Keys = {
    "problem": TEXT,
    **dict.fromkeys(("interruptible", "serial", "static", "needs_quiet", "needs_clique"), FLAG),
    **dict.fromkeys(("tolerates", "node_fields"), WORDS),
    **dict.fromkeys(("root", "stretch", "size", "length", "colours"), _WHOLE),
    "epsilon": NUMBER,
    "weighted": FLAG,
}
"""A program may declare these keys, and each becomes the class attribute of the same name. The keys
from `root` on are read by the built-in checkers."""
_HOOK_METHODS: dict[str, Any] = {
    **{name: node_hook(name, rest) for name, (first, *rest) in HOOKS.items() if first == "self"},
    **judge.CLASS_METHODS,
}
"""This maps each hook that a program can declare with `true` to the method that its class then
gets."""
DECLARATIONS: Keys = {
    "version": _WHOLE,
    **_ATTRIBUTES,
    "parameters": ((dict,), "an object by name"),
    "messages": ((list,), "a list of [kind, field, …]"),
    "assumes": ((dict,), "an object"),
    **dict.fromkeys(_HOOK_METHODS, FLAG),
    "bounds": WORDS,
}
VERSION_2_DECLARATIONS: Keys = {**DECLARATIONS, "actor": FLAG}
PARAMETER_KEYS = "default", "help", "node", "min", "max", "choices"
ASSUMPTIONS: Mapping[str, tuple[type, ...]] = {
    "topology": (str,),
    "inputs": (list,),
    "changes": (list,),
    "crashes": (int, str),
    "partial_sends": (bool,),
    "runs_once": (bool,),
    "rounds": (int,),
    "requests": (list,),
    "weights": (list,),
}
FACTS = [name for name in Stage.__annotations__ if not name.startswith("graph")]
_RESERVED = {*DECLARATIONS, "n"} - {*_ATTRIBUTES} | {"problem", "static", "tolerates"}
_YIELDING = "storage", "record"
"""These attributes of `Protocol` give way to a parameter of the same name."""
_TRIAL_NODES = 2
_USUAL_BYTES = 2**21
_ROOT = {"node": True, "help": "the node that distances are measured from"}


def adapter_for(command: Command) -> type[Program]:
    """Return the protocol class for a program. Raise `ModelError` if its first answer is
    invalid."""
    process = Process(command)
    try:
        answer, line = answer_to(process, opening(0, _TRIAL_NODES, 0, {}, None))
        declared = {key: value for key, value in answer.items() if value is not None}
        base = ActorProgram if declared.get("actor") is True else Program
        try:
            members = _exchange_members(declared.get("version", 1), base)
            require_keys(process, line, answer, members["_first_keys"])
            members |= _members(declared, base)
        except ValueError as error:
            refuse(process, line, str(error))
        members.update(_command=command, _footprint=_footprint(process.pid))
    finally:
        process.stop()
    return type("Declared", (base,), {**members, "__module__": __name__})


def _exchange_members(version: Any, base: type[Program]) -> dict[str, Any]:
    """Return the attributes that say which keys the program's answers may have."""
    if type(version) is not int:
        raise ValueError(f"version must be {_WHOLE[1]}")
    if version not in VERSIONS:
        raise ValueError("this netmend speaks versions 1 and 2 of the exchange")
    keys, declarations = ACTIONS, DECLARATIONS
    if version == 2:
        keys = ACTOR_ACTIONS if base is ActorProgram else {**ACTIONS, **STORAGE_ACTIONS}
        declarations = VERSION_2_DECLARATIONS
    return {"_version": version, "_keys": keys, "_first_keys": {**keys, **declarations}}


def _members(declared: Mapping[str, Any], base: type[Program]) -> dict[str, Any]:
    """Convert a program's declarations to the attributes of its protocol class."""
    for key in ("tolerates", "node_fields", "bounds"):
        if not all(isinstance(word, str) for word in declared.get(key, ())):
            raise ValueError(f"{key} must be {WORDS[1]}")
    members = {key: value for key, value in declared.items() if key in _ATTRIBUTES}
    members.update((key, tuple(value)) for key, value in members.items() if type(value) is list)
    is_rooted = str(members.get("problem")).endswith("bfs") and "root" not in members
    parameters = {**({"root": _ROOT} if is_rooted else {}), **declared.get("parameters", {})}
    members.update((name, _parameter(name, given, base)) for name, given in parameters.items())
    members["_parameters"] = tuple(parameters)
    members["messages"] = tuple(map(_kind, declared.get("messages", ())))
    members["assumes"] = _assumptions(declared.get("assumes", {}))
    if members["assumes"].requests and base is not ActorProgram:
        raise ValueError("assumes lists requests, which only an actor gets")
    return members | _hooks(declared)


def _hooks(declared: Mapping[str, Any]) -> dict[str, Any]:
    for fact in (fact for fact in declared.get("bounds", ()) if fact not in FACTS):
        raise ValueError(f"a stage has no fact {fact!r:.80}; there are {', '.join(FACTS)}")
    bounds = classmethod(partial(judge.bounds, declared.get("bounds", ())))
    hooks = {**_HOOK_METHODS, "bounds": bounds}
    return {name: hook for name, hook in hooks.items() if declared.get(name, False) is not False}


def _parameter(name: str, given: Any, base: type[Program]) -> Parameter:
    is_taken = name in _RESERVED or (hasattr(base, name) and name not in _YIELDING)
    if is_taken or not re.fullmatch(r"[A-Za-z]\w*", name):
        raise ValueError(f"a parameter cannot be named {name!r:.80}")
    given = given if isinstance(given, dict) else {"default": given, "node": name == "root"}
    default, least, most, choices = map(given.get, ("default", "min", "max", "choices"))
    if given.keys() - PARAMETER_KEYS:
        raise ValueError(f"parameter {name} can have only {', '.join(PARAMETER_KEYS)}")
    if given.get("node"):
        return Parameter(0, str(given.get("help", "a node")), int, is_node=True)
    limits = [limit for limit in (least, most) if limit is not None]
    if type(default) not in (bool, int, float, str) or (
        type(default) is int and abs(default) >= 2**63
    ):
        raise ValueError(f"parameter {name} needs a default that is a number, text or a boolean")
    are_numbers = all(type(one) in (int, float) for one in (default, *limits))
    if (limits and not are_numbers) or not isinstance(choices, list | None):
        raise ValueError(f"parameter {name}: min and max are for numbers, and choices is a list")
    kind = float if any(type(one) is float for one in limits) else type(default)
    allowed = [f"{word} {one}" for word, one in (("from", least), ("to", most)) if one is not None]
    allowed += [f"one of {', '.join(map(str, choices))}"] if choices else []
    usual = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}[kind]
    help = str(given.get("help") or " ".join([usual, *allowed]))
    return Parameter(default, help, kind, partial(_is_allowed, least, most, choices))


def _is_allowed(least: Any, most: Any, choices: Any, value: Any) -> bool:
    is_within = (least is None or value >= least) and (most is None or value <= most)
    return is_within and (not choices or value in choices)


def _kind(given: Any) -> type[tuple[Any, ...]]:
    if not (type(given) is list and given and all(type(word) is str for word in given)):
        raise ValueError('each of messages is a kind and its fields, as in ["Offer", "distance"]')
    return namedtuple(given[0], given[1:], rename=True)


def _assumptions(given: Mapping[str, Any]) -> Assumptions:
    for key, value in given.items():
        if key not in ASSUMPTIONS:
            raise ValueError(f"assumes can have only {', '.join(ASSUMPTIONS)}")
        is_wrong = type(value) not in ASSUMPTIONS[key] or (key == "rounds" and value < 1)
        if is_wrong or (key == "changes" and not all(type(verb) is str for verb in value)):
            raise ValueError(f"{key} of assumes cannot be {value!r:.80}")
    return Assumptions(**given)


def _footprint(pid: int | None) -> tuple[int, int]:
    """Return the private memory in bytes and the thread count of a process.

    Memory that copies of the program share is left out. Without `/proc`, the result is an estimate.
    """
    with suppress(OSError, KeyError):
        status = dict(re.findall(r"(\w+):\s+(\d+)", Path(f"/proc/{pid}/status").read_text()))
        return 1024 * (int(status["RssAnon"]) + int(status["VmPTE"]) + 200), int(status["Threads"])
    return _USUAL_BYTES, 1
