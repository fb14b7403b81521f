"""This module turns `-p` and `--set` into a plan, by loading protocols and checking parameters."""

from __future__ import annotations

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from netmend.checkers import require_problem
from netmend.errors import InputError, examples_hint, suggestion
from netmend.model.names import Names
from netmend.model.plan import SWITCHING_HINT, Plan, Selected
from netmend.model.rules import Rules
from netmend.model.topology import Topology
from netmend.run.link_timing import with_link_timing
from netmend_node import Protocol
from netmend_node.loader import (
    Loaded,
    LoadError,
    UnknownProtocolError,
    installed_names,
    is_program,
    load,
)
from netmend_node.parameters import Parameter, configure, declared_parameters
from netmend_node.runtime.watchdog import CallTimeout, call_within
from netmend_node.text import quote

DEFAULT_PROTOCOLS = ("bfs", "spanner", "mst")
_LEAST_LOAD_S = 10
"""A protocol's file gets at least this many seconds to load, as it may import large libraries."""
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

ProtocolSource = str | type[Protocol] | Loaded


def make_plan(
    topology: Topology,
    protocols: Sequence[ProtocolSource] = (),
    parameters: Mapping[str, Any] | None = None,
    seed: int = 0,
    rules: Rules | None = None,
) -> Plan:
    if not isinstance(seed, int) or not -(2**63) <= seed < 2**63:
        raise InputError(f"the seed must be a whole number from -2**63 to 2**63 - 1, not {seed!r}")
    names = Names(topology.names)
    rules = rules or Rules()
    if rules.measure and rules.network.is_free:
        raise InputError("--timing free has no ticks, so it cannot go with --measure")
    topology, network, notices = with_link_timing(topology, rules.network)
    rules = replace(rules, network=network)
    loaded = [load_protocol(one, rules.node_timeout_s) for one in protocols or DEFAULT_PROTOCOLS]
    selected = _select(loaded, parameters or {}, names, len(topology.names) + rules.spare)
    if lengths := [one.spec.assumes.rounds for one in selected if one.spec.assumes.rounds]:
        rules = replace(rules, rounds=rules.rounds or max(lengths))
    plan = Plan(topology, names, selected, seed, rules, notices=notices)
    plan.layers()
    if plan.clique_protocol and not topology.is_complete:
        n = len(topology.names)
        problem = f"{plan.clique_protocol} needs a complete graph, such as complete:{n}"
        raise InputError(f"{problem}; {SWITCHING_HINT}")
    return plan


def load_protocol(source: ProtocolSource, timeout_s: float = Rules.node_timeout_s) -> Loaded:
    if isinstance(source, Loaded):
        return source
    if isinstance(source, type) and issubclass(source, Protocol):
        return Loaded(source.__name__, source, "", "")
    least_s = 0 if is_program(str(source)) else _LEAST_LOAD_S
    try:
        return call_within(max(timeout_s, least_s), str(source), load, str(source))
    except CallTimeout as timeout:
        raise InputError(f"{source} does not load: it {timeout.explained()[0]}") from None
    except UnknownProtocolError as error:
        hint = suggestion(str(source), installed_names()) or "; `netmend protocols` lists them"
        raise InputError(f"{error}{examples_hint(source) or hint}") from None
    except LoadError as error:
        raise InputError(f"{error}{examples_hint(source)}") from None


def _select(
    protocols: Sequence[Loaded], settings: Mapping[str, Any], names: Names, n: int
) -> list[Selected]:
    """Configure each protocol with the `--set` values for the parameters that it declares.

    A setting is refused if no protocol has a parameter of that name.
    """
    selected: dict[str, Selected] = {}
    known: set[str] = set()
    for loaded in protocols:
        require_runnable(loaded)
        if loaded.name in selected:
            raise InputError(f"two protocols are named {quote(loaded.name)}; give each once")
        declared = declared_parameters(loaded.protocol)
        known.update(declared)
        values = {
            key: _value(key, settings[key], parameter, names)
            if settings.get(key) is not None
            else parameter.default
            for key, parameter in declared.items()
        }
        configured = configure(loaded.protocol, n, values)
        selected[loaded.name] = Selected(loaded, values, configured)
    for key in sorted(settings.keys() - known):
        hint = suggestion(key, known) or f"; they have {', '.join(sorted(known)) or 'none'}"
        raise InputError(f"no protocol of this run has a parameter {quote(key)}{hint}")
    return list(selected.values())


def require_runnable(loaded: Loaded) -> None:
    """Refuse a protocol class that is malformed, or that has an async or generator method.

    The body of such a method would never run, so it could never be seen to fail.
    """
    for name in ("__init__", "on_round", "output", "check"):
        method = inspect.unwrap(getattr(loaded.protocol, name))
        code = getattr(method, "__code__", None)
        if code and code.co_flags & (inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
            problem = "is async, and would never be awaited; write a plain def"
        elif code and code.co_flags & inspect.CO_GENERATOR:
            problem = "has a yield, so its body would never run"
        else:
            continue
        place = f"{Path(code.co_filename).name}:{code.co_firstlineno}"
        raise InputError(f"{place}: {name} of {loaded.name} {problem}")
    require_problem(loaded.protocol.problem, loaded.name)
    kinds: object = loaded.protocol.messages or ()
    if not isinstance(kinds, Iterable) or not all(isinstance(kind, type) for kind in kinds):
        raise InputError(
            f"`messages` of {loaded.name} must list NamedTuple classes, as in (Offer,), "
            f"not {kinds!r:.80}"
        )


def _value(key: str, given: object, parameter: Parameter, names: Names) -> Any:
    text = str(given)
    if parameter.is_node:
        try:
            return names.id_of(text)
        except InputError as error:
            raise InputError(f"parameter {key}: {error}") from None
    try:
        value = _TRUTH[text.lower()] if parameter.kind is bool else parameter.kind(text)
        in_range = parameter.kind not in (int, float) or (
            math.isfinite(value) and abs(value) < 2**63
        )
        if in_range and (parameter.valid is None or parameter.valid(value)):
            return value
    except (KeyError, ValueError, OverflowError):
        pass
    raise InputError(f"parameter {key} cannot be {quote(text)}: it is {parameter.help}")
