"""This module is the console's `logs` command, which shows the last matching log records."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from netmend.console.views import Answer
from netmend.display.lines import plain
from netmend.errors import InputError
from netmend.model.names import Names
from netmend.model.words import whole_number
from netmend.run.coordinator import Coordinator
from netmend.store.logbook import Logbook, NoLogsError
from netmend_node.runtime.logs import describe
from netmend_node.text import quote

LOG_OPTIONS = {"--stage": "stage", "-p": "protocol", "--protocol": "protocol", "--event": "event"}
_USAGE = "logs [NODE...] [LINES] [--stage N] [-p PROTOCOL] [--event KIND]"
_LINES, _MOST_LINES = 20, 100_000


def log_tail(coordinator: Coordinator, logs: Path | None, *words: str) -> Answer:
    names, most = coordinator.graph.directory, _LINES
    nodes, filters = _split_options(words, names)
    if len(nodes) > 1 and re.fullmatch(r"[-+]?[\d.]+", nodes[-1]):
        most = whole_number(nodes.pop(), "logs", _MOST_LINES)
    nodes = [coordinator.names[names.id_of(name)] for name in nodes]
    stage = filters.get("stage")
    if stage is not None and not re.fullmatch("[0-9]{1,18}", stage):
        raise InputError(f"a stage is a whole number from 0 up, not {quote(stage)}")
    if logs is None:
        raise InputError("this run keeps no logs")
    number, nothing = None if stage is None else int(stage), "no log record matches"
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


def _split_options(words: Sequence[str], names: Names) -> tuple[list[str], dict[str, str]]:
    """Return the words that are no options, and the value of each option by its filter's name.

    A word that is the name of a node always means that node, even if it looks like an option.
    """
    others, filters, rest = [], {}, iter(words)
    for word in rest:
        if names.find(word) is not None or not re.match("--|-[a-z]", word):
            others.append(word)
            continue
        option, equals, attached = word.partition("=")
        if option not in LOG_OPTIONS:
            raise InputError(f"logs has no option {quote(option)}; expected {_USAGE}")
        if (value := attached if equals else next(rest, None)) is None:
            raise InputError(f"{option} needs a value; expected {_USAGE}")
        filters[LOG_OPTIONS[option]] = value
    return others, filters
