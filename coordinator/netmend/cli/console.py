"""The `console` command attaches a console to a live cluster."""

from __future__ import annotations

from netmend.cli.options import Json, RunDir
from netmend.console.client import Client
from netmend.console.server import Address
from netmend.errors import ClusterError
from netmend.store.run_directory import HISTORY_FILE, live_runs, read_live_file


def console(run_dir: RunDir = None, as_json: Json = False) -> int:
    run_dir = run_dir or next(live_runs(), None)
    if run_dir is None:
        raise ClusterError("no run is live here; start one with netmend up, or give --run-dir")
    live = read_live_file(run_dir)
    return Client(Address(live["port"], live["token"]), as_json).converse(run_dir / HISTORY_FILE)
