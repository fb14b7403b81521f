"""Reports a run's stages as they end: as lines, or gathered into one JSON object."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable
from typing import Any

from netmend.coordinator import Coordinator
from netmend.display import Line, Screen, counted, plain, stage_lines
from netmend.results import StageResult
from netmend.synchronizer import Stage
from netmend_node.logs import describe_output
from netmend_node.text import quote

JSON_FORMAT = 1


class Report:
    """Make it before standard output is redirected: it keeps the real one."""

    def __init__(self, as_json: bool, with_outputs: bool, last_stage: int | None = None) -> None:
        self.screen = Screen()
        self.as_json = as_json
        self.stage_count = self.failed_count = 0
        self.streaming = False
        """Print each stage's JSON on a line at once, as a live cluster does."""
        self._with_outputs, self._last_stage = with_outputs, last_stage
        self._stdout = sys.stdout
        self._stages: list[dict[str, Any]] = []
        self._all_checked = True
        self._coordinator: Coordinator

    def follow(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        coordinator.on_stage.append(self._on_stage)
        coordinator.on_round = self._on_round

    def unfollow(self) -> None:
        self._coordinator.on_stage.remove(self._on_stage)
        self._coordinator.on_round = None

    def say(self, lines: Iterable[Line]) -> None:
        """Lines for people, which JSON has no place for."""
        if not self.as_json:
            self.screen.show(lines)

    def conclude(self, engine: str, **more: Any) -> None:
        plan, latest = self._coordinator.plan, self._coordinator.latest
        assert latest is not None
        self.screen.clear_progress()
        if not self.as_json:
            self.screen.show([[self._verdict(), (f"; digest {latest.digest[:16]}", "")]])
            return
        whole = {
            "format": JSON_FORMAT,
            "engine": engine,
            "seed": plan.seed,
            "nodes": len(plan.topology.names),
            "links": len(plan.topology.links),
            "ok": not self.failed_count,
            "digest": latest.digest,
            **more,
            "stages": self._stages,
        }
        print(json.dumps(whole), file=self._stdout, flush=True)

    def _verdict(self) -> tuple[str, str]:
        stages = counted(self.stage_count, "stage")
        if self.failed_count:
            return f"{stages}, {self.failed_count:,} failed", "bold red"
        return f"{stages}, " + ("all checks held" if self._all_checked else "none failed"), "green"

    def _on_stage(self, stage: StageResult) -> None:
        self.stage_count += 1
        self.failed_count += not stage.ok
        self._all_checked &= all(result.checked for result in stage.protocols.values())
        outputs = self._coordinator.outputs
        if not self.as_json:
            self.screen.show(stage_lines(stage))
            for name in stage.protocols if self._with_outputs else ():
                rows = outputs(name).items()
                self.screen.show(
                    plain(f"    {name}  {quote(v)}: {describe_output(o)}") for v, o in rows
                )
            return
        data = stage.to_json()
        for name in stage.protocols if self._with_outputs else ():
            data["protocols"][name]["outputs"] = outputs(name)
        if not stage.ok:
            self.screen.aside(stage_lines(stage))
        if self.streaming:
            print(json.dumps(data), file=self._stdout, flush=True)
        else:
            self._stages.append(data)

    def _on_round(self, stage: Stage) -> None:
        if self.screen.progress_is_due():
            of = f" of {self._last_stage:,}" if self._last_stage else ""
            messages = counted(sum(track.totals.messages for track in stage.tracks), "message")
            self.screen.progress(f"stage {stage.number:,}{of}: round {stage.now:,}, {messages}")
