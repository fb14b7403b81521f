"""The `worker` command finds a run on a broker, and hosts a share of its nodes until it ends."""

from __future__ import annotations

import asyncio
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import uvloop
from typer import Option

from netmend.cli.options import BrokerOptions, Protocols, RunDir
from netmend.engines.mqtt.address import checked_run_name, parse_broker, read_password
from netmend.errors import ClusterError, InputError
from netmend.run.selection import load_protocol
from netmend.store.run_directory import LOGS, live_runs, read_live_file
from netmend_node.agent.broker import Broker, BrokerError
from netmend_node.agent.discovery import run_with_vacancy
from netmend_node.agent.membership import Agent, RefusedError, Terms
from netmend_node.text import printable


def worker(
    options: BrokerOptions,
    node: Annotated[
        str | None, Option(metavar="NAME", help="Take the share with this node, and no other.")
    ] = None,
    protocols: Protocols = None,
    run_dir: RunDir = None,
    health_file: Annotated[
        Path | None, Option(metavar="FILE", help="This file exists while the worker has nodes.")
    ] = None,
    quiet: Annotated[bool, Option("--quiet", help="Do not print the nodes' logs.")] = False,
) -> None:
    """The worker runs no file or program that -p does not name. Without --run it joins the first
    run on the broker that wants workers. Without --broker it joins the live run in --run-dir.
    """
    if options.broker:
        broker = parse_broker(options.broker, options.ca_file, options.password_file)
        run = checked_run_name(options.run_name) if options.run_name else ""
    else:
        run_dir = run_dir or next(live_runs(), None)
        broker, run = _broker_of_live_run(run_dir, options.password_file)
    loaded = [load_protocol(source) for source in protocols or ()]
    logs = _log_directory(run_dir) if run_dir else None
    if health_file and not health_file.parent.is_dir():
        raise InputError(f"{health_file}: there is no folder {health_file.parent}")
    terms = Terms(broker, run, node, loaded, logs, not quiet, health_file, options.connect_timeout)
    try:
        uvloop.run(_serve(terms))
    except RefusedError as error:
        raise InputError(f"cannot join: {error}") from None
    except BrokerError as error:
        raise ClusterError(str(error)) from None
    finally:
        if health_file:
            health_file.unlink(missing_ok=True)
    _say("the run is over")


async def _serve(terms: Terms) -> None:
    # uvloop logs and drops an exception from a plain signal handler, but lets SystemExit through,
    # so these handlers call sys.exit.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            asyncio.get_running_loop().add_signal_handler(number, sys.exit, 128 + number)
    if terms.run:
        _say(f"waiting for the run {terms.run} on {terms.broker}")
    else:
        _say(f"waiting for a run on {terms.broker} that wants workers")
        run = await run_with_vacancy(terms.broker, terms.connect_timeout_s, _say)
        terms = replace(terms, run=run)
    await Agent(terms, _say).serve()


def _broker_of_live_run(run_dir: Path | None, password_file: Path | None) -> tuple[Broker, str]:
    if run_dir is None:
        raise InputError("give --broker URL, or the --run-dir of a run that is live here")
    live = read_live_file(run_dir)
    if "broker" not in live:
        raise InputError(f"the run in {run_dir} is on the memory engine, which has no workers")
    broker = Broker(**live["broker"])
    return replace(broker, password=broker.password or read_password(password_file)), live["run"]


def _log_directory(run_dir: Path) -> Path:
    try:
        (run_dir / LOGS).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot keep logs in {run_dir}: {error.strerror}") from None
    return run_dir / LOGS


def _say(notice: str) -> None:
    print(printable(notice), file=sys.stderr, flush=True)
