"""Groups of options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Json = Annotated[bool, Option("--json", help="Print JSON alone on standard output.")]
Seed = Annotated[int, Option(metavar="N", help="Seeds generators, churn and the nodes.")]
Protocols = Annotated[
    list[str] | None,
    Option(
        "-p", "--protocol", metavar="PROTOCOL", help="A name, mine.py or mine.py:Class. Repeatable."
    ),
]
RunDir = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        envvar="NETMEND_RUN_DIR",
        help="The run's journal and logs; by default below .netmend/.",
    ),
]
Engine = Annotated[str | None, Option(metavar="memory|mqtt", help="Where the nodes live.")]
Workers = Annotated[
    int | None, Option(metavar="W", help="Share the nodes among W processes, not one each.")
]
Outputs = Annotated[bool, Option("--outputs", help="Also give every node's output in each stage.")]
Html = Annotated[
    Path | None, Option(metavar="FILE", help="Also write the run as a page that opens offline.")
]


@dataclass(frozen=True)
class TopologyOptions:
    topology: Annotated[
        str | None,
        Argument(metavar="TOPOLOGY", help="A file, a topohub key or a generator such as grid:8x8."),
    ] = None
    seed: Seed = 0
    format: Annotated[
        str | None, Option(metavar="NAME", help="The file's format, if its content misleads.")
    ] = None
    weight: Annotated[
        str | None,
        Option(metavar="NAME", help="The attribute or column with the weights; or geo, or unit."),
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The code page of a file that is not Unicode.")
    ] = None


@dataclass(frozen=True)
class TraceOptions:
    trace: Annotated[
        Path | None,
        Option(metavar="PATH", help="Recorded link changes. Without TOPOLOGY, also the nodes."),
    ] = None
    window: Annotated[
        str | None,
        Option(metavar="TIME", help="How much of the trace a stage covers: 20, 5m, 1h, 7d."),
    ] = None


@dataclass(frozen=True)
class ProtocolOptions:
    protocols: Protocols = None
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A parameter, for each protocol that has it."),
    ] = None
    bandwidth: Annotated[
        str, Option(metavar="BYTES", help="The largest message, or unlimited.")
    ] = "64"
    max_rounds: Annotated[
        int | None, Option(metavar="N", help="Fail a stage that is not quiet after N rounds.")
    ] = None


@dataclass(frozen=True)
class ScriptOptions:
    scenario: Annotated[
        Path | None, Option(metavar="FILE", help="Changes to make, one stage on each line.")
    ] = None
    churn: Annotated[int | None, Option(metavar="N", help="Make N stages of seeded changes.")] = (
        None
    )
    churn_kind: Annotated[
        str | None,
        Option(metavar="KIND", help="mixed, insert, delete, insert-local, delete-local or switch."),
    ] = None
    batch: Annotated[
        int | None, Option(metavar="N", help="The number of changes in each stage of churn.")
    ] = None
    check: Annotated[
        str, Option(metavar="every|final|off", help="Which stages the checkers judge.")
    ] = "every"


@dataclass(frozen=True)
class BrokerOptions:
    broker: Annotated[
        str | None, Option(metavar="URL", help="mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS.")
    ] = None
    password_file: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            envvar="NETMEND_BROKER_PASSWORD_FILE",
            help="The broker's password; or set NETMEND_BROKER_PASSWORD.",
        ),
    ] = None
    ca_file: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            envvar="NETMEND_BROKER_CA_FILE",
            help="The CA that signed the broker's certificate.",
        ),
    ] = None
    run_name: Annotated[
        str | None, Option("--run", metavar="NAME", help="The run's name on the broker.")
    ] = None
    connect_timeout: Annotated[
        float, Option(metavar="SECONDS", help="How long to keep trying to reach the broker.")
    ] = 3


@dataclass(frozen=True)
class ClusterOptions:
    engine: Engine = None
    workers: Workers = None
    remote: Annotated[
        bool, Option("--remote", help="Start no nodes here: wait for netmend worker.")
    ] = False
    deadline: Annotated[
        float, Option(metavar="SECONDS", help="A process that is silent this long has crashed.")
    ] = 10
    run_dir: RunDir = None
    log_level: Annotated[
        str | None, Option(metavar="off|info|debug", help="At debug, nodes log every message.")
    ] = None


@dataclass(frozen=True)
class WebOptions:
    web: Annotated[bool, Option("--web", help="Serve a live dashboard, and print its URL.")] = False
    web_host: Annotated[str, Option(metavar="HOST", help="Where it listens.")] = "127.0.0.1"
    web_port: Annotated[
        int | None,
        Option(metavar="PORT", min=0, max=65535, help="Its port; by default 8765, or a free one."),
    ] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of their own."""
    flat: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for parameter in inspect.signature(command).parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        made = {
            name: group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
            for name, group in groups.items()
        }
        command(**made, **values)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    gathered.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return gathered
