"""This module defines the results that a stage reports, and how JSON and notebooks show them."""

from __future__ import annotations

import html
import shlex
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, NamedTuple

from netmend_node.text import name_list, printable, quote

NamedLink = tuple[str, str]
_MOST_SHOWN = 4
_MOST_LINES_REPEATED = 40
_LONGEST_REPR = 230
"""pytest cuts the middle out of a repr of more than 240 characters."""
_NO_FORMULAS = 'class="tex2jax_ignore mathjax_ignore"'


@dataclass(frozen=True)
class Witness:
    """A witness says why a protocol failed in a stage, and where to look."""

    kind: str
    """The kind of failure is "check", "bound", "timeout", "unsettled" or "exception". A breach of
    the model counts as an exception."""
    message: str
    """The message is a sentence that says how the protocol failed."""
    nodes: Sequence[str] = ()
    """These are the names of the nodes at which the failure can be seen."""
    links: Sequence[NamedLink] = ()
    """These are the links at which the failure can be seen. Each is a pair of node names."""
    traceback: str = ""
    """After an exception or a timeout, this shows where the protocol's code was."""


@dataclass(frozen=True)
class ProtocolResult:
    """This result says what one protocol did in one stage."""

    rounds: int
    """This is the last round of the stage in which a node ran, counted from 0."""
    messages: int
    """The protocol sent this many messages."""
    bytes: int
    """The protocol's messages had this many bytes in all."""
    largest_message: int
    """The protocol's largest message had this many bytes."""
    size: int
    """The protocol's structure, such as its tree, has this many links after the stage."""
    added: Sequence[NamedLink] = field(repr=False)
    """The stage added these links to the protocol's structure. Each is a pair of node names."""
    removed: Sequence[NamedLink] = field(repr=False)
    """The stage removed these links from the protocol's structure."""
    outputs_changed: int
    """This many nodes have another output than before the stage."""
    checked: bool
    """This is true if a checker judged the protocol's outputs in this stage."""
    restarted: bool
    """This is true if the protocol started again from nothing. The costs include that restart."""
    counters: Mapping[str, int]
    """These are the protocol's own counters, summed over all nodes."""
    witness: Witness | None
    """The witness says why the protocol failed. It is None if nothing failed."""
    bounds: Mapping[str, float] = field(default_factory=dict)
    """With `--bounds`, these are the stage's limits on `rounds`, `messages` or `size`."""
    warnings: Sequence[str] = ()
    """These warnings name doubtful behaviour of the protocol, such as state that its nodes share. A
    run gives each warning only once."""
    ticks: int = 0
    """The stage took this many ticks. In lock step, the number equals `rounds`."""
    overhead_messages: int = 0
    """The layers beneath the protocol sent this many messages on top of its own `messages`."""
    layers: Sequence[str] = ()
    """These layers ran beneath the protocol: "alpha", "spanner" or "reliable"."""
    measures: Mapping[str, Any] = field(default_factory=dict)
    """With `--measure`, `settled` is the last tick in which an output changed. Each other measure,
    such as `loops`, is a dict with its `peak` and its `total` over the stage's ticks."""
    tick: str | None = None
    """With `--tick`, a tick lasts this long, as in "1ms"."""

    @property
    def ok(self) -> bool:
        """This is true if the protocol did not fail. `checked` says whether it was judged."""
        return self.witness is None

    @property
    def verdict(self) -> str:
        """The verdict is `ok`, `FAILED`, or `ran` if no checker judged the outputs."""
        return "FAILED" if self.witness else "ok" if self.checked else "ran"

    def __repr__(self) -> str:
        costs = f"rounds={self.rounds}, messages={self.messages}, size={self.size}"
        witness = f"{self.witness.message}; " if self.witness else ""
        return short_repr(f"ProtocolResult {self.verdict}: {witness}{costs}")

    def to_json(self) -> dict[str, Any]:
        """Return the result as `--json` prints it."""
        return {
            "ok": self.ok,
            "rounds": self.rounds,
            "messages": self.messages,
            "ticks": self.ticks,
            "overhead_messages": self.overhead_messages,
            "bytes": self.bytes,
            "largest_message": self.largest_message,
            "size": self.size,
            "links_added": len(self.added),
            "links_removed": len(self.removed),
            "outputs_changed": self.outputs_changed,
            "checked": self.checked,
            "restarted": self.restarted,
            "counters": dict(self.counters),
            **({"layers": list(self.layers)} if self.layers else {}),
            **({"measures": dict(self.measures)} if self.measures else {}),
            **({"tick": self.tick} if self.tick else {}),
            **({"bounds": self._bounds_used()} if self.bounds else {}),
            **({"warnings": list(self.warnings)} if self.warnings else {}),
            **({"error": self.witness.message} if self.witness else {}),
            **({"witness": asdict(self.witness)} if self.witness else {}),
        }

    def _bounds_used(self) -> dict[str, Any]:
        return {
            key: {"used": getattr(self, key), "limit": most} for key, most in self.bounds.items()
        }


@dataclass(frozen=True)
class StageResult:
    """This is the result of one stage: some changes, and the repair that followed them."""

    number: int
    """Stages are numbered from 0. Stage 0 builds from nothing."""
    changes: Sequence[str]
    """These are the stage's changes, as a scenario would write them."""
    seconds: float
    """The stage's rounds took this many seconds, not counting start-up or checks."""
    digest: str
    """This hash covers every message of the run up to the end of this stage."""
    protocols: Mapping[str, ProtocolResult]
    """This maps each protocol's name to its result in the stage."""
    faults: Sequence[str] = ()
    """If real faults caused some of the changes, these say what happened to the processes."""
    _origin: ClassVar[Origin | None] = None

    @property
    def ok(self) -> bool:
        """This is true if no protocol failed in this stage."""
        return all(result.ok for result in self.protocols.values())

    def raise_for_failure(self) -> None:
        """Raise `CheckFailed` if a protocol failed in this stage."""
        __tracebackhide__ = True
        if not self.ok:
            raise CheckFailed(self)

    def __repr__(self) -> str:
        results = self.protocols.items()
        verdicts = [f"{name} FAILED: {one.witness.message}" for name, one in results if one.witness]
        verdicts += [f"{name} {one.verdict}" for name, one in results if one.ok]
        return short_repr(f"Stage {self.number}: {'; '.join(verdicts)} ({changes_of(self)})")

    def _repr_html_(self) -> str:
        is_timed = any(one.layers or one.ticks != one.rounds for one in self.protocols.values())
        timed_counts = ["ticks", "overhead_messages"] if is_timed else []
        counts = ["rounds", "messages", *timed_counts, "size"]
        rows = [_row("th", ["protocol", "verdict", *counts, "added", "removed"])]
        for name, one in self.protocols.items():
            cells = [name, one.verdict, *(f"{getattr(one, key):,}" for key in counts)]
            witness = [one.witness.message] if one.witness else []
            rows.append(_row("td", [*cells, _some(one.added), _some(one.removed), *witness]))
        caption = _as_text(f"Stage {self.number}: {changes_of(self)}")
        return f"<table {_NO_FORMULAS}><caption>{caption}</caption>{''.join(rows)}</table>"

    def to_json(self) -> dict[str, Any]:
        """Return the stage as `--json` prints it."""
        return {
            "stage": self.number,
            "changes": list(self.changes),
            "ok": self.ok,
            "seconds": round(self.seconds, 6),
            "digest": self.digest,
            **({"faults": list(self.faults)} if self.faults else {}),
            "protocols": {name: result.to_json() for name, result in self.protocols.items()},
        }


class CheckFailed(AssertionError):
    """A protocol failed in a stage. The text gives the witness, and says how to repeat the run."""

    stage: StageResult
    """This is the result of the stage that failed."""

    def __init__(self, stage: StageResult) -> None:
        self.stage = stage
        lines = []
        for name, one in stage.protocols.items():
            if witness := one.witness:
                failure = f"{name} failed stage {stage.number} ({changes_of(stage)})"
                lines += [f"{failure}: {witness.message}", *_details_of(witness)]
        lines += [f"real fault: {fault}" for fault in stage.faults]
        if stage._origin:
            lines += stage._origin.advice(stage)
        super().__init__("\n".join(map(printable, lines)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.stage,)


@dataclass
class Origin:
    """An origin describes the run that a stage belongs to, well enough for a user to repeat it."""

    run_dir: str | None = None
    programs: Sequence[str] = ()
    """These are the `exec:` commands of the run."""
    prefix: Sequence[str] = ()
    """These words run a command in the place that has the run directory, such as a container."""
    call: str = ""
    """This is the Python call that made a network that has no run directory."""
    is_exact: bool = True
    """This is false if the same changes may give other messages, as they do in free timing."""
    _lines: list[str] = field(default_factory=list)

    def claim(self, stage: StageResult) -> None:
        """Note that this is the run's next stage."""
        # The origin is no field of the result, so that comparisons and `asdict` leave it out.
        object.__setattr__(stage, "_origin", self)
        if not self.run_dir and 0 < stage.number <= _MOST_LINES_REPEATED:
            self._lines.append("; ".join(stage.changes))

    def advice(self, stage: StageResult) -> list[str]:
        """Return lines that say how to repeat the run up to a failed stage, and how to study it."""
        if not self.run_dir:
            return self._in_python(stage.number)
        return [*self.replay_advice(), *self.why_commands(stage)]

    def why_commands(self, stage: StageResult) -> list[str]:
        """Return a line for each protocol that failed, with the `why` command for its witness."""
        lines = []
        for name, one in stage.protocols.items():
            if one.witness:
                named = one.witness.nodes or next(iter(one.witness.links), ())
                node, label = (named[0], "see why") if named else ("NODE", "ask about any node")
                place = "--stage", str(stage.number), "--run-dir", str(self.run_dir)
                options = *self._protocol_options(name), *place
                words = (*options, "--", node) if node.startswith("-") else (node, *options)
                lines.append(f"{label}: {self._command('why', *words)}")
        return lines

    def replay_advice(self) -> list[str]:
        """Return the line with the command that replays the run, if it has a run directory."""
        if not self.run_dir:
            return []
        return [f"repeat it: {self._command('replay', self.run_dir, *self._protocol_options())}"]

    def _protocol_options(self, *first: str) -> list[str]:
        """A journal may not start a program, so a command that reads it names each program."""
        return [word for one in dict.fromkeys([*first, *self.programs]) for word in ("-p", one)]

    def _command(self, *words: str) -> str:
        return shlex.join([*self.prefix, "netmend", *words])

    def _in_python(self, number: int) -> list[str]:
        lines = ["repeat it:", f"    network = {self.call}"]
        lines += [f"    network.apply({line!r})" for line in self._lines[:number] if line]
        if number > len(self._lines):
            lines.append(f"    # Continue with the `changes` of the stages up to {number}.")
        if not self.is_exact:
            lines.append("    # In free timing, only a journal repeats the order of the messages.")
        return [*lines, "With a run_dir, netmend can replay the run and explain a node's output."]


class Message(NamedTuple):
    """This is one message of a stage that is watched round by round."""

    round: int
    """The message was sent in this round of the stage."""
    protocol: str
    """This is the name of the protocol that sent the message."""
    sender: str
    """This is the name of the node that sent the message."""
    receiver: str
    """This is the name of the node to which the message was sent."""
    text: str
    """This is the message's content, written as text."""


class Round(NamedTuple):
    """`Network.steps` gives one of these for each round. Outside lock step, a round is a tick."""

    number: int
    """The rounds of a stage are numbered from 0."""
    messages: Sequence[Message]
    """These messages were sent in the round."""
    outputs: Mapping[str, Mapping[str, Any]]
    """These are the outputs after the round, by protocol and then by each live node's name."""


def recorded_stage(record: Mapping[str, Any]) -> StageResult:
    """Rebuild a result from the JSON that a journal holds, which lacks `added` and `removed`."""
    protocols = {name: _recorded_protocol(one) for name, one in record["protocols"].items()}
    plain = record["stage"], record["changes"], record["seconds"], record["digest"]
    return StageResult(*plain, protocols, record.get("faults", []))


def short_repr(text: str) -> str:
    text = printable(text)
    return f"<{text}>" if len(text) <= _LONGEST_REPR else f"<{text[:_LONGEST_REPR]}…>"


def _recorded_protocol(record: Mapping[str, Any]) -> ProtocolResult:
    known = {key: record[key] for key in ProtocolResult.__dataclass_fields__ if key in record}
    known["bounds"] = {key: one["limit"] for key, one in record.get("bounds", {}).items()}
    known["witness"] = None
    if witness := record.get("witness"):
        links = list(map(tuple, witness.get("links", ())))
        known["witness"] = Witness(**{**witness, "links": links})
    known.setdefault("ticks", record["rounds"])
    return ProtocolResult(**known, added=(), removed=())


def changes_of(stage: StageResult) -> str:
    """Return the first few changes of a stage as one line."""
    more = "; …" if len(stage.changes) > _MOST_SHOWN else ""
    usual = "no change" if stage.number else "build from nothing"
    return "; ".join(stage.changes[:_MOST_SHOWN]) + more or usual


def _details_of(witness: Witness) -> list[str]:
    lines = []
    if witness.nodes:
        lines.append(f"  nodes: {name_list(witness.nodes)}")
    if witness.links:
        links = [f"{quote(u)}–{quote(v)}" for u, v in witness.links]
        more = ", …" if len(links) > _MOST_SHOWN else ""
        lines.append(f"  links: {', '.join(links[:_MOST_SHOWN])}{more}")
    return lines + textwrap.indent(witness.traceback, "  ").splitlines()


def _some(links: Sequence[NamedLink]) -> str:
    return ", ".join(map("–".join, links)) if len(links) <= _MOST_SHOWN else f"{len(links):,} links"


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_as_text(cell)}</{tag}>' for cell in cells)}</tr>"


def _as_text(text: str) -> str:
    """Escape text for HTML, and keep a notebook from reading two dollar signs as a formula."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")
