"""This module writes a run as a JUnit XML report, with a test case for each stage and protocol.

JUnit XML has no single standard, so the report keeps to what CI systems have in common. GitLab
tells cases apart by `classname` and `name`, and shows a failure's text but not its `message`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from netmend.display.lines import counted, stage_title
from netmend.display.screen import Screen
from netmend.errors import InputError, NetmendError, Terminated
from netmend.results import Witness
from netmend.store.exports import write_file
from netmend.store.journal import Entry
from netmend_node.text import name_list, printable, quote


class JunitReport:
    """This class gathers test cases from journal entries. Without a `path`, it gathers nothing."""

    def __init__(self, path: Path | None, title: str, replay_command: str) -> None:
        self.is_script_over = False
        """Once this is true, a signal is a regular end, as it is for `netmend up`."""
        self._path, self._replay_command = path, replay_command
        started = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S")
        self._suite = Element("testsuite", name=printable(title), timestamp=started)
        self._stage_count, self._seconds = 0, 0.0

    def follow(self, listeners: list[Any]) -> None:
        """Join a coordinator's listeners for journal entries, if a report is wanted."""
        if self._path:
            listeners.append(self._add_stage)

    def add_earlier(self, entries: Iterable[Entry]) -> None:
        """Add the stages that the journal of a resumed run already holds."""
        if self._path:
            for entry in entries:
                self._add_stage(entry)

    def add_error(self, message: str) -> None:
        """Add a case for something that went wrong with the run as a whole."""
        case = SubElement(self._suite, "testcase", classname="netmend", name="the run", time="0")
        _add_text(case, "error", [message], message=message, type="run")

    @contextmanager
    def written_at_exit(self) -> Iterator[None]:
        """Write the report when the block ends. If the block raises, the report says why."""
        try:
            yield
        except BaseException as error:
            if not (self.is_script_over and isinstance(error, KeyboardInterrupt | Terminated)):
                finished = counted(self._stage_count, "stage")
                self.add_error(f"the run ended early, after {finished}: {_reason(error)}")
            try:
                self._write()
            except InputError as unwritten:
                # The error that ended the run keeps its message and its exit status.
                Screen().notice(str(unwritten))
            raise
        self._write()

    def _add_stage(self, entry: Entry) -> None:
        stage = entry.result
        name = f"stage {stage['stage']}: {stage_title(stage['stage'], stage['changes'])}"
        self._stage_count += 1
        self._seconds += stage["seconds"]
        # The protocols of a stage run together, so they share its time.
        seconds = f"{stage['seconds'] / len(stage['protocols']):.3f}"
        for protocol, result in stage["protocols"].items():
            names = {"classname": printable(protocol), "name": printable(name)}
            case = SubElement(self._suite, "testcase", names, time=seconds)
            self._add_verdict(case, result)
            cost = f"{counted(result['rounds'], 'round')}, {counted(result['messages'], 'message')}"
            warnings = [f"warning: {text}" for text in result.get("warnings", ())]
            _add_text(case, "system-out", [cost, *stage.get("faults", ()), *warnings])

    def _add_verdict(self, case: Element, result: Mapping[str, Any]) -> None:
        if not result["ok"]:
            witness = Witness(**result["witness"])
            lines = [*_witness_lines(witness), f"repeat it: {self._replay_command}"]
            _add_text(case, "failure", lines, message=witness.message, type=witness.kind)
        elif not result["checked"]:
            reason = "the protocol ran, but no checker judged its outputs in this stage"
            _add_text(case, "skipped", [reason], message=reason)

    def _write(self) -> None:
        if self._path is None:
            return
        totals = {
            "tests": str(len(self._suite)),
            "failures": str(len(self._suite.findall("*/failure"))),
            "errors": str(len(self._suite.findall("*/error"))),
            "time": f"{self._seconds:.3f}",
        }
        self._suite.attrib.update(totals, skipped=str(len(self._suite.findall("*/skipped"))))
        root = Element("testsuites", totals, name="netmend")
        root.append(self._suite)
        indent(root)
        write_file(self._path, tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")


def _add_text(case: Element, tag: str, lines: Iterable[str], **attributes: str) -> None:
    """Add an element with text. XML cannot hold control characters, so they are spelt out."""
    element = SubElement(case, tag, {key: printable(text) for key, text in attributes.items()})
    element.text = "\n".join(map(printable, lines))


def _witness_lines(witness: Witness) -> Iterator[str]:
    yield witness.message
    if witness.nodes:
        yield f"nodes: {name_list(witness.nodes, len(witness.nodes))}"
    if witness.links:
        yield "links: " + ", ".join(f"{quote(u)}–{quote(v)}" for u, v in witness.links)
    yield from witness.traceback.splitlines()


def _reason(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "; ".join(["it was interrupted", *getattr(error, "__notes__", ())])
    if isinstance(error, Terminated):
        return f"it was terminated by signal {error.args[0]}"
    return str(error) if isinstance(error, NetmendError) else f"{type(error).__name__}: {error}"
