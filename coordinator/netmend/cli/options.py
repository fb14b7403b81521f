"""This module defines the groups of command-line options that several commands share."""

import inspect
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

from typer import Argument, Exit, Option

from netmend.engines.deployment import Deployment
from netmend.model.rules import OPTIONS, Rules
from netmend_node.runtime.calls import calls_by_thread
from netmend_node.text import printable

_KEYWORD = inspect.Parameter.KEYWORD_ONLY

Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Protocols = Annotated[
    list[str] | None,
    Option(
        "-p",
        "--protocol",
        metavar="PROTOCOL",
        help="Give a protocol by name, or as mine.py, mine.py:Class or 'exec:COMMAND'. Repeat the "
        "option for several protocols.",
    ),
]
RunDir = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        envvar="NETMEND_RUN_DIR",
        help="This folder holds the run's journal and logs. By default it lies below .netmend/.",
    ),
]
Html = Annotated[
    Path | None, Option(metavar="FILE", help="Also write the run as a page that opens offline.")
]
Junit = Annotated[
    Path | None,
    Option(metavar="FILE", help="Also write JUnit XML, with a case for each stage and protocol."),
]
Csv = Annotated[Path | None, Option(metavar="FILE", help="Also write the table as CSV.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run the trials on this Dask cluster.")
]
Deadline = Annotated[
    float, Option(metavar="SECONDS", help="A process that is silent this long counts as crashed.")
]
LogLevel = Annotated[
    str | None,
    Option(metavar="off|info|debug", help="Set what the nodes log. `debug` logs every message."),
]


def _option(metavar: str, help: str, *flags: str, default: Any = None, **settings: Any) -> Any:
    """Define one option as a field of an option group. Its flag is the field's name, unless `flags`
    are given.
    """
    typer_option = Option(default, *flags, metavar=metavar or None, help=help, **settings)
    return field(default=default, metadata={"typer": typer_option})


def _flag(flag: str, help: str) -> Any:
    return _option("", help, flag, default=False)


@dataclass(frozen=True)
class TopologyOptions:
    topology: Annotated[
        str | None,
        Argument(metavar="TOPOLOGY", help="Give a file, a topohub key or a generator (grid:8x8)."),
    ] = None
    seed: int = _option("N", "Seed the generators, the churn and the nodes.", default=0)
    format: str | None = _option("NAME", "Read the file in this format, whatever it looks like.")
    weight: str | None = _option(
        "NAME", "Take the weights from this attribute or column, or give `geo` or `unit`."
    )
    encoding: str | None = _option("NAME", "Read a file that is not Unicode in this code page.")
    columns: str | None = _option(
        "A,B[,WEIGHT]", "Take the links from these columns, by heading, number from 1 or JSON path."
    )
    header: bool | None = _option("", "Say whether a table has a header.", "--header/--no-header")
    sheet: str | None = _option("NAME", "Read this sheet of a workbook, by name or number from 1.")
    merge_ports: bool | None = _option(
        "", "Say whether an end such as r1:eth0 is the node r1.", "--merge-ports/--keep-ports"
    )


@dataclass(frozen=True)
class TraceOptions:
    trace: Path | None = _option(
        "PATH", "Play these recorded link changes. Without TOPOLOGY, they also give the nodes."
    )
    window: str | None = _option("TIME", "A stage covers this much of the trace: 20, 5m, 1h, 7d.")


def _rule_parameter(name: str) -> inspect.Parameter:
    rule, values = OPTIONS[name], OPTIONS[name].values
    typer_option = Option(rule.typed_default, rule.flag, metavar=values.metavar, help=rule.help)
    return inspect.Parameter(name, _KEYWORD, default=typer_option, annotation=values.typed_as)


class GivenRules(dict[str, Any]):
    """This maps each option of `model/rules.py` that the user has changed to its value as typed."""

    __signature__ = inspect.Signature(list(map(_rule_parameter, OPTIONS)))

    def __init__(self, **typed: Any) -> None:
        for name, rule in OPTIONS.items():
            if name in typed and typed[name] != rule.typed_default:
                self[name] = typed[name]


@dataclass(frozen=True)
class ProtocolOptions:
    protocols: Protocols = None
    settings: list[str] | None = _option(
        "NAME=VALUE", "Set a parameter in each protocol that has it. At least one must.", "--set"
    )
    inputs: Path | None = _option(
        "FILE", "Read the nodes' inputs from a JSON object by name, or a table of names and values."
    )
    given: GivenRules = field(default_factory=GivenRules)

    def rules(self) -> Rules:
        return Rules.by_name({key: OPTIONS[key].values.parse(v) for key, v in self.given.items()})

    def with_rules(self, **typed: Any) -> Self:
        """Return these options with some rules changed, as if the user had typed the given
        values.
        """
        return replace(self, given=GivenRules(**self.given | typed))

    def words(self) -> list[str]:
        """Return the command-line words that repeat these options, apart from `-p` and
        `--inputs`.
        """
        flags = ((OPTIONS[name].flag, value) for name, value in self.given.items())
        words = [flag if value is True else f"{flag}={value}" for flag, value in flags]
        return [*(f"--set={setting}" for setting in self.settings or ()), *words]


@dataclass(frozen=True)
class ScriptOptions:
    scenario: Path | None = _option("FILE", "Make the changes in this file, a stage for each line.")
    churn: int | None = _option("N", "Make N stages of random changes, which follow the seed.")
    churn_kind: str | None = _option(
        "KIND", "Choose the churn: mixed, insert, delete, insert-local, delete-local or switch."
    )
    batch: int | None = _option("N", "Make N changes in each stage of churn.")
    check: str = _option(
        "every|full|final|off",
        "Choose which stages are checked. `full` checks every stage from scratch.",
        default="every",
    )


@dataclass(frozen=True)
class BrokerOptions:
    broker: str | None = _option("URL", "Use mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS.")
    password_file: Path | None = _option(
        "FILE",
        "Read the broker's password from this file, and not from NETMEND_BROKER_PASSWORD.",
        envvar="NETMEND_BROKER_PASSWORD_FILE",
    )
    ca_file: Path | None = _option(
        "FILE", "Trust this CA to sign the broker's certificate.", envvar="NETMEND_BROKER_CA_FILE"
    )
    run_name: str | None = _option("NAME", "The run has this name on the broker.", "--run")
    connect_timeout: float = _option(
        "SECONDS", "Try this long to reach the broker.", default=Deployment.connect_timeout_s
    )


@dataclass(frozen=True)
class ClusterOptions:
    engine: str | None = _option("memory|mqtt", "Run the nodes in this process, or over MQTT.")
    workers: int | None = _option("W", "Share the nodes among W processes, instead of one each.")
    remote: bool = _flag("--remote", "Start no nodes here, and wait for `netmend worker`.")
    deadline: Deadline = Deployment.deadline_s
    run_dir: RunDir = None
    log_level: LogLevel = None


@dataclass(frozen=True)
class WebOptions:
    web: bool = _flag("--web", "Serve a live dashboard, and print its URL.")
    web_host: str = _option("HOST", "The dashboard listens on this address.", default="127.0.0.1")
    web_port: int | None = _option(
        "PORT", "The dashboard uses this port, instead of 8765 or a free one.", min=0, max=65535
    )


@dataclass(frozen=True)
class OutputOptions:
    as_json: Json = False
    outputs: bool = _flag("--outputs", "Also give every node's output in each stage.")
    html: Html = None
    figure: Path | None = _option("FILE", "Draw the network as .svg, .png, .pdf or animated .gif.")
    diagram: Path | None = _option("FILE", "Draw a stage's messages in space and time.")
    stage: int | None = _option("N", "Draw this stage instead of the last one.")
    at: int | None = _option("ROUND", "Draw the figure after this round of its stage.", min=0)
    towards: str | None = _option("NODE", "Draw the routes towards this node, with loops marked.")
    colour: str | None = _option("KEY", "Colour nodes by this output key.", "--colour", "--color")
    label: str | None = _option("KEY", "Label nodes by this key of their output, or give `none`.")
    nodes: list[str] | None = _option(
        "NAME", "Give this node a row in the diagram. Repeat the option for several.", "--node"
    )
    junit: Junit = None


@dataclass(frozen=True)
class RunOptions:
    """This holds all the command-line options that `run` and `up` share."""

    topology: TopologyOptions
    protocols: ProtocolOptions
    script: ScriptOptions = ScriptOptions()
    trace: TraceOptions = TraceOptions()
    cluster: ClusterOptions = ClusterOptions()
    broker: BrokerOptions = BrokerOptions()
    output: OutputOptions = OutputOptions()


def as_command(work: Callable[..., int | None]) -> Callable[..., None]:
    """Wrap a function as a Typer command that exits with the function's result.

    Typer sees each field of the function's option groups as an option of its own.
    """

    def command(**values: Any) -> None:
        try:
            status = _call(work, values) or 0
        except KeyboardInterrupt as interrupt:
            elsewhere = map(str, calls_by_thread().values())
            for place in (*getattr(interrupt, "__notes__", ()), *elsewhere):
                print(f"netmend: interrupted: {printable(place)}", file=sys.stderr)
            status = 128 + signal.SIGINT
        raise Exit(status)

    flat = [one.replace(kind=_KEYWORD) for one in _flattened(work)]
    command.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in flat}
    return command


def _parameters(target: Callable[..., Any]) -> Iterable[inspect.Parameter]:
    return inspect.signature(target, eval_str=True).parameters.values()


def _group_of(parameter: inspect.Parameter) -> Callable[..., Any] | None:
    kind = parameter.annotation
    is_group = isinstance(kind, type) and (is_dataclass(kind) or issubclass(kind, GivenRules))
    return kind if is_group else None


def _flattened(target: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    """List the parameters of a command, replacing each option group with the group's fields."""
    fields = getattr(target, "__dataclass_fields__", {})
    for one in _parameters(target):
        if group := _group_of(one):
            yield from _flattened(group)
        elif one.name in fields:
            yield one.replace(default=fields[one.name].metadata.get("typer", one.default))
        else:
            yield one


def _call(target: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Call a command with Typer's flat values, after building its option groups from them."""
    return target(
        **{
            one.name: _call(group, values) if (group := _group_of(one)) else values[one.name]
            for one in _parameters(target)
        }
    )
