"""The `logs` command shows the nodes' logs, and can keep printing new lines."""

from __future__ import annotations

import json
import time
from typing import Annotated

from typer import Argument, Option

from netmend.cli.options import Json, RunDir
from netmend.errors import InputError
from netmend.store.logbook import Logbook
from netmend.store.run_directory import runs
from netmend_node.runtime.logs import EVENTS, describe

_FOLLOW_S = 0.2


def logs(
    nodes: Annotated[
        list[str] | None,
        Argument(metavar="NODE", help="Show only these nodes' logs, merged in order."),
    ] = None,
    run_dir: RunDir = None,
    stage: Annotated[
        int | None, Option("--stage", metavar="N", help="Show only the records of this stage.")
    ] = None,
    protocol: Annotated[
        str | None,
        Option("-p", "--protocol", metavar="NAME", help="Show only this protocol's records."),
    ] = None,
    event: Annotated[
        str | None,
        Option("--event", metavar="KIND", help=f"Show only one of: {', '.join(EVENTS)}."),
    ] = None,
    follow: Annotated[bool, Option("-f", "--follow", help="Keep printing new lines.")] = False,
    as_json: Json = False,
) -> None:
    run_dir = run_dir or next(iter(runs()), None)
    if run_dir is None:
        raise InputError("there is no run below .netmend/; give --run-dir")
    logbook = Logbook(run_dir, nodes or (), stage, protocol, event)
    records = logbook.read(will_follow=follow)
    while True:
        if records:
            print("\n".join(map(json.dumps if as_json else describe, records)), flush=True)
        if not follow:
            return
        time.sleep(_FOLLOW_S)
        records = logbook.fresh()
