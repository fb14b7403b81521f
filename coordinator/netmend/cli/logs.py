"""The `logs` command shows the nodes' logs, and can keep printing new lines."""

from __future__ import annotations

import json
import time
from typing import Annotated

from typer import Argument, Option

from netmend.cli.options import Json, RunDir
from netmend.errors import InputError
from netmend.store.logbook import Logbook
from netmend.store.run_directory import LOGS, runs
from netmend_node.runtime.logs import describe

_FOLLOW_S = 0.2


def logs(
    node: Annotated[str | None, Argument(metavar="NODE", help="Show only this node's log.")] = None,
    run_dir: RunDir = None,
    follow: Annotated[bool, Option("-f", "--follow", help="Keep printing new lines.")] = False,
    as_json: Json = False,
) -> None:
    run_dir = run_dir or next(iter(runs()), None)
    if run_dir is None:
        raise InputError("there is no run below .netmend/; give --run-dir")
    if not (run_dir / LOGS).is_dir():
        raise InputError(f"{run_dir} is not a run directory: it has no {LOGS} folder")
    logbook = Logbook(run_dir / LOGS, node)
    records = logbook.fresh()
    if not records and (not follow or (node and any((run_dir / LOGS).iterdir()))):
        raise logbook.why_empty()
    while True:
        if records:
            print("\n".join(map(json.dumps if as_json else describe, records)), flush=True)
        if not follow:
            return
        time.sleep(_FOLLOW_S)
        records = logbook.fresh()
