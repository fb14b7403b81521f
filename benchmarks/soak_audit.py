"""The soak's audit compares what a console asked and was told with what the run has kept."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any


class Audit:
    def __init__(self, run_dir: Path) -> None:
        self.asked: list[str] = []
        """These are the commands that were given, each of which must make one stage."""
        self.answers: list[dict[str, Any]] = []
        self.writes: dict[str, set[int]] = defaultdict(set)
        """This maps each node to the writes that it is known to have stored."""
        self._journal, self._read_bytes = run_dir / "journal.jsonl", 0
        self._commanded = 0

    def outstanding(self) -> list[str]:
        """Return the commands whose stages are not in the journal yet."""
        with self._journal.open("rb") as file:
            file.seek(self._read_bytes)
            for line in file:
                if line.endswith(b"\n"):
                    self._read_bytes += len(line)
                    self._commanded += bool(json.loads(line).get("command"))
        return self.asked[self._commanded :]

    def entries(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self._journal.read_text().splitlines()[1:]]

    def check_journal(self, replayed: Sequence[Mapping[str, Any]]) -> None:
        """Require one passed stage for each command, as it was answered and as it is replayed."""
        entries = self.entries()
        results = [entry["result"] for entry in entries]
        numbers = [result["stage"] for result in results]
        assert numbers == list(range(len(results))), "the journal skips or repeats a stage"
        commands = [entry["command"] for entry in entries if entry["command"]]
        assert len(commands) == len(self.asked), f"{len(commands)} of {len(self.asked)} stages ran"
        for asked, command in zip(self.asked, commands, strict=True):
            assert asked in ("churn 1", command), f"the journal has {command} for {asked}"
        for answer in self.answers:
            assert answer in results[answer["stage"] :][:1], f"the journal lacks {answer}"
        for entry, down in _with_nodes_down(entries):
            result = entry["result"]
            assert result["ok"], f"a check failed: {result}"
            is_checked = all(one["checked"] for one in result["protocols"].values())
            is_wiped_out = entry["lost"] and len(down) == self._node_count()
            assert is_checked or is_wiped_out, f"a stage was not checked: {result}"
        digests = [stage["digest"] for stage in replayed]
        assert digests == [result["digest"] for result in results], "the replay differs"

    def check_writes(self, outputs: Mapping[str, Sequence[int]]) -> None:
        """Require that the live nodes hold all that they are known to have stored."""
        for node, numbers in outputs.items():
            lost = self.writes[node].difference(numbers)
            assert not lost, f"node {node} has lost the writes {sorted(lost)}"
            self.writes[node].update(numbers)

    def expect_requests(self) -> int:
        """Count each request as stored if its node was up for the whole stage. Return how many.

        The nodes of the network must be named by their ids.
        """
        count, was_down = 0, set[int]()
        for entry, down in _with_nodes_down(self.entries()):
            changes = list(_changes(entry))
            absent = was_down | {nodes[0] for verb, nodes, *_ in changes if verb == "crash"}
            for verb, nodes, *rest in changes:
                if verb == "request" and nodes[0] not in absent:
                    self.writes[str(nodes[0])].add(int(rest[-1]))
                    count += 1
            was_down = down
        return count

    def _node_count(self) -> int:
        with self._journal.open() as file:
            return len(json.loads(file.readline())["topology"]["names"])


def _changes(entry: Mapping[str, Any]) -> Iterator[list[Any]]:
    return (change for injection in entry["injections"] for change in injection["changes"])


def _with_nodes_down(entries: Sequence[Any]) -> Iterator[tuple[Any, set[int]]]:
    """Yield each entry of a journal with the nodes that are down at the end of its stage."""
    down: set[int] = set()
    for entry in entries:
        for verb, nodes, *_ in _changes(entry):
            if verb == "crash":
                down = down | {nodes[0]}
            elif verb == "recover":
                down = down - {nodes[0]}
        yield entry, down
