"""This module is the console's `logs` command, which shows the last matching log records."""

from __future__ import annotations

import re
from pathlib import Path

from netmend.console.options import LOG_OPTIONS, split_options, stage_number
from netmend.console.views import Answer
from netmend.display.lines import plain
from netmend.errors import InputError
from netmend.model.words import whole_number
from netmend.run.coordinator import Coordinator
from netmend.store.logbook import Logbook, NoLogsError
from netmend_node.runtime.logs import describe

_USAGE = "logs [NODE...] [LINES] [--stage N] [-p PROTOCOL] [--event KIND]"
_LINES, _MOST_LINES = 20, 100_000


def log_tail(coordinator: Coordinator, logs: Path | None, *words: str) -> Answer:
    names, most = coordinator.graph.directory, _LINES
    nodes, filters = split_options(words, LOG_OPTIONS, _USAGE, names)
    if len(nodes) > 1 and re.fullmatch(r"[-+]?[\d.]+", nodes[-1]):
        most = whole_number(nodes.pop(), "logs", _MOST_LINES)
    nodes = [coordinator.names[names.id_of(name)] for name in nodes]
    if logs is None:
        raise InputError("this run keeps no logs")
    number, nothing = stage_number(filters.get("stage")), "no log record matches"
    is_open = coordinator.stage is not None and number == coordinator.stage.number
    logbook = Logbook(logs, nodes, number, filters.get("protocol"), filters.get("event"))
    try:
        records = logbook.read(will_follow=is_open)
    except NoLogsError:
        records, nothing = [], "nothing here: logs are off, or are on the worker's own host"
    lines = [plain(describe(record)) for record in records[-most:]]
    if filters and len(records) > most:
        lines.insert(0, plain(f"the last {most} of {len(records)} matching records:", "dim"))
    return Answer({"ok": True, "logs": records[-most:]}, lines or [plain(nothing, "dim")])
