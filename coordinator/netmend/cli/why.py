"""The command `why` explains a node's output, by replaying the run's journal in memory."""

from __future__ import annotations

import json
import shlex
from typing import Annotated

from typer import Argument, Option

from netmend.cli.options import Json, RunDir
from netmend.display.screen import Screen
from netmend.display.why import why_lines
from netmend.errors import InputError
from netmend.run.history import edited_protocols, name_of, recorded_plan
from netmend.store.journal import JournalReader
from netmend.store.run_directory import runs
from netmend.why.question import ReplayDiffers, ask_why
from netmend_node.loader import is_program, split_file_source


def why(
    node: Annotated[str, Argument(metavar="NODE", help="Explain the output of this node.")],
    protocols: Annotated[
        list[str] | None,
        Option(
            "-p",
            "--protocol",
            metavar="PROTOCOL",
            help="Ask about this protocol. The default is one that failed, or else the first.",
        ),
    ] = None,
    stage: Annotated[
        int | None,
        Option(metavar="N", help="Explain the output after this stage. The default is the last."),
    ] = None,
    run_dir: RunDir = None,
    as_json: Json = False,
) -> None:
    """The run needs no debug log. As for replay, -p also gives a protocol's file if it has moved,
    and the command of each program. The question is about the first -p."""
    protocols, screen = protocols or [], Screen()
    run_dir = run_dir or next(iter(runs()), None)
    if run_dir is None:
        raise InputError("there is no run below .netmend/; give --run-dir")
    journal = JournalReader(run_dir)
    recorded = [one["name"] for one in journal.header["protocols"]]
    stand_ins = [
        one
        for one in protocols
        if is_program(one) or (split_file_source(one) and one not in recorded)
    ]
    if len(protocols) > 1 and not set(stand_ins).issuperset(protocols[1:]):
        raise InputError("why explains one protocol at a time; give one -p")
    plan = recorded_plan(journal, stand_ins)
    edited = edited_protocols(plan, journal)
    try:
        asked = name_of(protocols[0]) if protocols and protocols[0] in stand_ins else None
        answer = ask_why(plan, journal.entries, node, asked or next(iter(protocols), None), stage)
    except ReplayDiffers:
        if not edited:
            raise
        copies = shlex.quote(str(journal.path.parent / "protocols"))
        raise InputError(
            f"the code of {edited[0]} has changed since the run, and now sends other messages; "
            f"give -p the run's own copy of it, which is in {copies}"
        ) from None
    for name in edited:
        screen.notice(f"the code of {name} has changed since the run, and this is its new state")
    if as_json:
        print(json.dumps(answer))
    else:
        screen.show(why_lines(answer))
