"""This module offers the commands `verify` and `fuzz` as functions, for use in tests."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields
from numbers import Real
from pathlib import Path
from typing import Any

from netmend.cli.fuzz import run_fuzz
from netmend.cli.options import GivenRules, ProtocolOptions
from netmend.cli.searching import SearchResult, Setting, as_typed
from netmend.cli.verify import RULES, ScopeOptions, run_verify
from netmend.errors import InputError, suggestion
from netmend.model.rules import OPTIONS
from netmend.run.selection import load_protocol
from netmend.scenario.inputs import as_json
from netmend_node import Protocol

_SHARED: Mapping[str, tuple[Any, str]] = {
    "seconds": (Real, "a number"),
    "seed": (int, "a whole number"),
    "topology": (str, "the name of a family of networks"),
    "scheduler": (str, "the address of a Dask cluster"),
    "out": (str | os.PathLike, "a path"),
    "html": (str | os.PathLike, "a path"),
    "parameters": (Mapping, "a dict"),
    "inputs": (os.PathLike | Collection, "a path or a list of values"),
}
"""This maps each keyword of both functions to the type of its value, and to that type in words."""


def verify(protocol: type[Protocol] | str | os.PathLike[str], **options: Any) -> SearchResult:
    """Search every small network, change and order of delivery, as `netmend verify` does.

    `assert netmend.verify(Mine, nodes=4)` is a whole test. The protocol is a class, a name or a
    file. The options are those of the command, such as `lock_step=True` or `weights=(1, 2)`.
    `parameters` is a dict that stands for `--set`, and `inputs` may be a list of values. No file is
    written unless `out` or `html` is given. Bad input raises `InputError`.
    """
    names = [one.name for one in fields(ScopeOptions)]
    setting = _setting("verify", protocol, options, RULES, names)
    scope = {name: options[name] for name in names if options.get(name) is not None}
    for name in scope.keys() & {"weights", "only"}:
        is_list = isinstance(scope[name], Iterable) and not isinstance(scope[name], str)
        scope[name] = ",".join(map(str, scope[name])) if is_list else str(scope[name])
    result = run_verify(setting, ScopeOptions(**scope))
    if any(one["stopped_by"] == "interrupt" for one in result.data["scopes"]):
        raise KeyboardInterrupt(str(result))
    return result


def fuzz(protocol: type[Protocol] | str | os.PathLike[str], **options: Any) -> SearchResult:
    """Try random cases until one fails or the time is up, as `netmend fuzz` does.

    `assert netmend.fuzz(Mine, cases=200)` is a whole test. The protocol and the options are given
    as for `verify`.
    """
    setting = _setting("fuzz", protocol, options, OPTIONS.keys(), ["cases"])
    return run_fuzz(setting, options.get("cases"))


def _setting(
    function: str,
    protocol: object,
    options: Mapping[str, Any],
    rules: Collection[str],
    others: Collection[str] = (),
) -> Setting:
    known = [*_SHARED, *others, *rules]
    for name in (name for name in options if name not in known):
        hint = suggestion(name, known) or f"; it has {', '.join(known)}"
        raise InputError(f"{function} has no option {name}{hint}")
    given = {name: options[name] for name in _SHARED if options.get(name) is not None}
    for name, value in given.items():
        if not isinstance(value, _SHARED[name][0]):
            raise InputError(f"{name} takes {_SHARED[name][1]}, not {value!r:.80}")
    sources = None
    if isinstance(protocol, str | os.PathLike):
        sources = [str(os.fspath(protocol))]
    elif not (isinstance(protocol, type) and issubclass(protocol, Protocol)):
        raise InputError(f"give a subclass of Protocol, a name or a file, not {protocol!r:.80}")
    elif "scheduler" in given:
        raise InputError("Dask workers need the protocol's file; give it as 'mine.py:Class'")
    else:
        given["loaded"] = [load_protocol(protocol)]
    file = given.pop("inputs") if isinstance(given.get("inputs"), str | os.PathLike) else None
    values = given.pop("inputs", ())
    values = values.values() if isinstance(values, Mapping) else values
    parameters = given.pop("parameters", {})
    settings = [f"{name}={value}" for name, value in parameters.items() if value is not None]
    typed = GivenRules(**as_typed({name: options[name] for name in rules if name in options}))
    given.update({name: Path(given[name]) for name in given.keys() & {"out", "html"}})
    chosen = ProtocolOptions(sources, settings, Path(file) if file else None, typed)
    return Setting(chosen, inputs=list(map(as_json, values)), always_saves=False, **given)
