"""This module works out how a user can repeat a network's run, for the text of `CheckFailed`."""

from __future__ import annotations

import inspect
import reprlib
from collections.abc import Callable, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from netmend.model.plan import Plan
from netmend.network.loading import TraceSource
from netmend.results import Origin
from netmend_node.loader import Loaded

_NOT_REPEATED = ("self", "run_dir", "build", "broker")
"""These arguments change no message, and a broker's URL may hold a password."""
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 300
_BRIEF.maxlist = _BRIEF.maxdict = _BRIEF.maxtuple = 40


def origin_of(
    plan: Plan, run_dir: Path | None, constructor: Callable[..., Any], given: Mapping[str, Any]
) -> Origin:
    """`given` holds the value of each argument of `constructor`."""
    if run_dir:
        return Origin(str(run_dir), plan.programs())
    words, maker = [], "Network"
    if isinstance(trace := given["topology"], TraceSource):
        given, maker = {**given, "topology": trace.path}, "Network.from_trace"
    for name, parameter in inspect.signature(constructor).parameters.items():
        if name in _NOT_REPEATED:
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            words.append(_as_python(given[name]))
        elif given[name] != parameter.default:
            words.append(f"{name}={_as_python(given[name])}")
    for name in ("window", "topology") if isinstance(trace, TraceSource) else ():
        if (value := getattr(trace, name)) is not None:
            words.append(f"{name}={_as_python(value)}")
    return Origin(call=f"{maker}({', '.join(words)})", is_exact=not plan.rules.network.is_free)


def _as_python(value: Any) -> str:
    if isinstance(value, Loaded):
        return repr(value.source) if value.source else value.name
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_python, value))}]"
    if isinstance(value, type):
        return value.__name__
    if isinstance(value, str | PathLike):
        return repr(fspath(value))
    return "graph" if hasattr(value, "nodes") else _BRIEF.repr(value)
