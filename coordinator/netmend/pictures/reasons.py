"""Gives the page what `why` prints about the nodes that the witness of a failed stage names.

A replay file gets its answers when it is written, and the live page asks for them one by one.
"""

from __future__ import annotations

import asyncio
import json
import sys
from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from pathlib import Path

from netmend.display.lines import Line, plain
from netmend.display.why import why_lines
from netmend.results import StageResult, Witness
from netmend.run.coordinator import Coordinator
from netmend.store.journal import Entry
from netmend.why.witnesses import Question, explain_all
from netmend_node.loader import is_program
from netmend_node.text import printable, quote

Entries = Callable[[], Iterable[Entry]]
MOST_STAGES = 20
"""A replay file explains the witnesses of this many failed stages, from the first on."""
MOST_NODES = 12
"""A replay file explains this many nodes of each witness."""


class Reasons:
    """Notes the witnesses of a run, and explains their nodes on request, by replaying the run."""

    def __init__(self, coordinator: Coordinator, run_dir: Path | None) -> None:
        self._plan, self._names = coordinator.plan, coordinator.graph.directory
        self._node_names, self._run_dir = coordinator.names, run_dir
        self._questions: list[Question] = []
        self._digests: dict[int, str] = {}
        self._one_replay = asyncio.Lock()

    def note(self, stage: StageResult) -> None:
        if stage.ok or len(self._digests) == MOST_STAGES:
            return
        for number, result in enumerate(stage.protocols.values()):
            named = result.witness.nodes[:MOST_NODES] if result.witness else ()
            for node in map(self._names.find, named):
                if node is not None:
                    self._questions.append(Question(stage.number, number, node))
                    self._digests[stage.number] = stage.digest

    def for_file(self, entries: Entries, edited: Container[str]) -> dict[str, list[Line]]:
        """Return the lines about each node, keyed by the numbers "STAGE/PROTOCOL/NODE"."""
        if not self._questions:
            return {}
        answers = explain_all(self._plan, entries, self._questions, self._digests, edited)
        return {
            "/".join(map(str, question)): _printable(
                [plain(answer)] if isinstance(answer, str) else why_lines(answer)
            )
            for question, answer in answers.items()
        }

    async def live(self, stage: int, protocol: int, node: int) -> list[Line]:
        """Return the lines about one node. Another process replays the run, so no round waits."""
        if protocol >= len(self._plan.protocols) or node >= len(self._node_names):
            return [plain("the run has no such protocol or node")]
        async with self._one_replay:
            return await self._ask_process(stage, protocol, node)

    async def _ask_process(self, stage: int, protocol: int, node: int) -> list[Line]:
        protocols = self._plan.protocols
        sources = [
            one.loaded.source if is_program(one.loaded.source) else one.name for one in protocols
        ]
        asked = sources.pop(protocol)
        words = [f"--protocol={one}" for one in (asked, *filter(is_program, sources))]
        words += [f"--stage={stage}", f"--run-dir={self._run_dir}", "--", self._node_names[node]]
        try:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "netmend", "why", "--json", *words),
                stdin=asyncio.subprocess.DEVNULL,
                stdout=asyncio.subprocess.PIPE,
                stderr=asyncio.subprocess.PIPE,
            )
        except OSError as error:
            return [plain(f"netmend why could not start: {error.strerror}")]
        try:
            answer, said = await process.communicate()
        finally:
            with suppress(ProcessLookupError):
                process.terminate()
        lines = [plain(line) for line in said.decode(errors="replace").splitlines()]
        if process.returncode == 0:
            lines += why_lines(json.loads(answer.splitlines()[-1]))
        return _printable(lines or [plain("netmend why ended without an answer")])


def subject_of(witness: Witness) -> str | None:
    """Return the node at which the protocol failed, or None if the witness singles out no node.

    A checker that blames one node begins its sentence with that node's name.
    """
    if not witness.nodes or witness.kind == "unsettled":
        return None
    first = witness.nodes[0]
    rest = witness.message.removeprefix(f"{quote(first)} ")
    is_blamed = rest != witness.message and not rest.startswith(("and ", "– "))
    return first if is_blamed or witness.kind != "check" else None


def _printable(lines: Iterable[Line]) -> list[Line]:
    return [[(printable(text), style) for text, style in line] for line in lines]
