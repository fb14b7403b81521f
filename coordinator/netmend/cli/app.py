"""This module lists the commands. It imports only the chosen one, so `--help` is instant.

The command `NAME` is the function `NAME` in the module `netmend.cli.NAME`. A command's help text is
its line in `COMMANDS`, followed by the function's docstring.
"""

import importlib
import inspect
from collections.abc import Sequence
from typing import Annotated

from typer import Exit, Option, Typer

from netmend_node import __version__

COMMANDS = {
    "demo": "Run Abilene as real processes that repair three structures.",
    "run": "Run a scenario, a trace or churn, and check each stage.",
    "up": "Start a live cluster and its console.",
    "console": "Attach to a live cluster, or send it commands from a pipe.",
    "logs": "Show, filter and merge the nodes' logs.",
    "why": "Explain why a node has its output.",
    "replay": "Repeat a run from its journal, and compare digests.",
    "info": "Describe a topology or a trace.",
    "protocols": "List the protocols and their parameters.",
    "topologies": "List the generators and the topohub networks.",
    "examples": "Copy the example protocols and topologies into a folder.",
    "fuzz": "Find a small case that breaks a protocol.",
    "verify": "Try every small network, change and order of delivery.",
    "compare": "Measure protocols side by side.",
    "sweep": "Fail each link, node or pair in turn, and rank them.",
    "worker": "Join a run from any machine, and host a share of its nodes.",
    "compose": "Write a Compose file with a container for each node.",
    "docker": "Kill, pause, resume or start a node's container.",
}


def app_for(arguments: Sequence[str]) -> Typer:
    """Build the Typer app, with a placeholder for every command that `arguments` do not name."""
    app = Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_netmend)
    wanted = next((word for word in arguments if not word.startswith("-")), None)
    for name, summary in COMMANDS.items():
        if name == wanted:
            from netmend.cli.options import as_command

            work = getattr(importlib.import_module(f"{__package__}.{name}"), name)
            app.command(name, help=f"{summary}\n\n{inspect.getdoc(work) or ''}")(as_command(work))
        else:
            app.command(name, help=summary)(lambda: None)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"netmend {__version__}")
        raise Exit


def _netmend(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run dynamic distributed graph algorithms, break their network, and check every repair.

    Start with: netmend demo
    """
