"""Writes the reference of the command line's options, from the same definitions as `--help`."""

import inspect
from dataclasses import fields
from functools import cache
from typing import Any

from typer.main import get_command

from manual.tables import paragraphs, table
from netmend.cli import options
from netmend.cli.app import COMMANDS, app_for
from netmend.model.rules import OPTIONS

_GROUPS = {
    "Topology": [one.name for one in fields(options.TopologyOptions)],
    "Protocols": [one.name for one in fields(options.ProtocolOptions) if one.name != "given"],
    "Rules": list(OPTIONS),
    "Changes": [one.name for one in fields(options.ScriptOptions)],
    "Traces": [one.name for one in fields(options.TraceOptions)],
    "Cluster": [one.name for one in fields(options.ClusterOptions)],
    "Broker": [one.name for one in fields(options.BrokerOptions)],
    "Output": [one.name for one in fields(options.OutputOptions)],
}
"""This maps each heading of the reference to the options under it, which several commands share."""


def group(heading: str) -> str:
    """Return the table of a group of shared options, read from `netmend up`, which has them all."""
    return _table([_parameters_of("up")[name] for name in _GROUPS[heading]])


def commands() -> str:
    return paragraphs(*map(_section, COMMANDS))


def network_keywords() -> str:
    rows = (
        (f"`{name}`", f"`{one.default!r}`", _spelling(_parameters_of("up")[name]), one.help)
        for name, one in OPTIONS.items()
    )
    return table(["Keyword", "Default", "Option", "Meaning"], rows)


def _section(name: str) -> str:
    parameters = _parameters_of(name)
    groups = [heading for heading, names in _GROUPS.items() if parameters.keys() >= set(names)]
    shared = {one for heading in groups for one in _GROUPS[heading]}
    links = ", ".join(f"[{heading}](#{heading.lower()})" for heading in groups)
    return paragraphs(
        f"### netmend {name}",
        inspect.cleandoc(_command(name).help),
        f"This command takes these groups of options: {links}." if groups else None,
        _table([one for key, one in parameters.items() if key not in shared]),
    )


@cache
def _command(name: str) -> Any:
    return get_command(app_for([name])).commands[name]


def _parameters_of(name: str) -> dict[str, Any]:
    return {one.name: one for one in _command(name).params}


def _table(parameters: list[Any]) -> str:
    rows = ((_spelling(one), _meaning(one), _default(one)) for one in parameters)
    return table(["Option", "Meaning", "Default"], rows)


def _spelling(parameter: Any) -> str:
    if not parameter.metavar and not getattr(parameter, "is_flag", False):
        raise SystemExit(f"{parameter.opts[0]} needs a metavar, which names its value")
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar}`"
    *others, last = [*parameter.opts, *parameter.secondary_opts]
    if not parameter.is_flag:
        last += f" {parameter.metavar}"
    return ", ".join(f"`{one}`" for one in (*others, last))


def _meaning(parameter: Any) -> str:
    if parameter.envvar:
        return f"{parameter.help} The variable `{parameter.envvar}` also sets it."
    return parameter.help or ""


def _default(parameter: Any) -> str:
    is_unset = parameter.default is None or parameter.default is False or parameter.required
    return "" if is_unset else f"`{parameter.default}`"
