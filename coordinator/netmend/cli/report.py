"""This module reports a run's stages as lines of text, or gathers them into one JSON object."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from netmend.cli.options import OutputOptions
from netmend.display.lines import Line, counted, plain, stage_lines
from netmend.display.screen import Screen
from netmend.model.changes import Injection
from netmend.results import Origin, StageResult
from netmend.run.coordinator import Coordinator
from netmend.run.watchers import Progress
from netmend.store.journal import Entry
from netmend_node.runtime.logs import describe_output
from netmend_node.text import quote

JSON_FORMAT = 1


class Output:
    """This class prints a command's results, as text or as JSON.

    Create it before standard output is redirected, because it keeps the real stream.
    """

    def __init__(self, options: OutputOptions) -> None:
        self.screen = Screen()
        self.as_json, self.with_outputs = options.as_json, options.outputs
        self._stdout = sys.stdout

    def say(self, lines: Iterable[Line]) -> None:
        """Print lines that are meant for people. With `--json`, print nothing."""
        if not self.as_json:
            self.screen.show(lines)

    def print_json(self, data: object) -> None:
        print(json.dumps(data), file=self._stdout, flush=True)


class Report:
    """A report prints each stage of a run as it ends, and finally the verdict on the whole run."""

    def __init__(
        self,
        coordinator: Coordinator,
        output: Output,
        last_stage: int | None,
        run_dir: Path,
        streaming: bool = False,
    ) -> None:
        """If `streaming` is true, each stage's JSON is printed at once, on a line of its own."""
        self.stage_count = self.failed_count = self._unasked_crashes = 0
        self._coordinator, self._output, self._screen = coordinator, output, output.screen
        self._last_stage, self._streaming = last_stage, streaming
        self._origin = Origin(str(run_dir), coordinator.plan.programs())
        self._stages: list[dict[str, Any]] = []
        self._all_checked = True
        coordinator.watchers.stage.append(self._on_stage)
        coordinator.watchers.round.append(self._on_round)

    def count_earlier(self, entries: Iterable[Entry]) -> None:
        """Count the stages that a resumed run's journal already holds, so that the final verdict
        covers them too.
        """
        for entry in entries:
            results = entry.result["protocols"]
            failed = [name for name, one in results.items() if not one["ok"]]
            if failed and not self.failed_count:
                number, message = entry.result["stage"], results[failed[0]]["witness"]["message"]
                text = f"{failed[0]} failed stage {number}, before the run was resumed: {message}"
                self._screen.aside([plain(text, "red")])
            self._count(entry.injections, not failed, all(r["checked"] for r in results.values()))

    def unfollow(self) -> None:
        """Stop reporting the coordinator's stages and rounds."""
        self._coordinator.watchers.stage.remove(self._on_stage)
        self._coordinator.watchers.round.remove(self._on_round)

    def conclude(self, engine: str, **more: Any) -> None:
        """Print the run's final verdict, or with `--json` the whole result, extended by `more`."""
        plan, latest = self._coordinator.plan, self._coordinator.latest
        assert latest is not None
        self._screen.clear_progress()
        if not self._output.as_json:
            digest = plain(f"; digest {latest.digest[:16]}")
            self._screen.show([[self._verdict(), *self._crashes(), *digest]])
            return
        whole = {
            "format": JSON_FORMAT,
            "engine": engine,
            "seed": plan.seed,
            "nodes": len(plan.topology.names),
            "links": len(plan.topology.links),
            "ok": not self.failed_count and not self._coordinator.is_wiped_out(),
            "unplanned_crashes": self._unasked_crashes,
            "digest": latest.digest,
            **more,
            "stages": self._stages,
        }
        self._output.print_json(whole)

    def _verdict(self) -> tuple[str, str]:
        stages = counted(self.stage_count, "stage")
        if self.failed_count:
            return f"{stages}, {self.failed_count:,} failed", "bold red"
        if self._coordinator.is_wiped_out():
            return f"{stages}, no node left", "bold red"
        return f"{stages}, " + ("all checks held" if self._all_checked else "none failed"), "green"

    def _crashes(self) -> Line:
        text = f"; {counted(self._unasked_crashes, 'node crash')} from real faults"
        return plain(text, "yellow") if self._unasked_crashes else []

    def _count(self, injections: Iterable[Injection], is_ok: bool, is_checked: bool) -> None:
        self._unasked_crashes += sum(len(one.changes) for one in injections if one.real)
        self.stage_count += 1
        self.failed_count += not is_ok
        self._all_checked &= is_checked

    def _on_stage(self, stage: StageResult) -> None:
        finished = self._coordinator.finished
        assert finished is not None
        self._count(finished.injections, stage.ok, all(r.checked for r in stage.protocols.values()))
        outputs, lines = self._coordinator.outputs, stage_lines(stage)
        lines += (plain(f"    {line}", "dim") for line in self._origin.why_commands(stage))
        with_outputs = list(stage.protocols) if self._output.with_outputs else []
        if not self._output.as_json:
            self._screen.show(lines)
            for name in with_outputs:
                rows = (f"{quote(v)}: {describe_output(o)}" for v, o in outputs(name).items())
                self._screen.show(plain(f"    {name}  {row}") for row in rows)
            return
        data = stage.to_json()
        for name in with_outputs:
            data["protocols"][name]["outputs"] = outputs(name)
        if not stage.ok or any(result.warnings for result in stage.protocols.values()):
            self._screen.aside(lines)
        if self._streaming:
            self._output.print_json(data)
        else:
            self._stages.append(data)

    def _on_round(self, progress: Progress) -> None:
        if self._screen.progress_is_due():
            of = f" of {self._last_stage:,}" if self._last_stage else ""
            messages = counted(progress.messages, "message")
            self._screen.progress(
                f"stage {progress.stage:,}{of}: round {progress.rounds:,}, {messages}"
            )
