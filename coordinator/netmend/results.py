"""This module defines the results that a stage reports, and how JSON and notebooks show them."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from netmend_node.text import printable

NamedLink = tuple[str, str]
_MOST_SHOWN = 4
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

    @property
    def ok(self) -> bool:
        """This is true if the protocol did not fail. `checked` says whether it was judged."""
        return self.witness is None

    @property
    def verdict(self) -> str:
        """The verdict is `ok`, `FAILED`, or `ran` if no checker judged the outputs."""
        return "FAILED" if self.witness else "ok" if self.checked else "ran"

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

    @property
    def ok(self) -> bool:
        """This is true if no protocol failed in this stage."""
        return all(result.ok for result in self.protocols.values())

    def _repr_html_(self) -> str:
        is_timed = any(one.layers or one.ticks != one.rounds for one in self.protocols.values())
        timed_counts = ["ticks", "overhead_messages"] if is_timed else []
        counts = ["rounds", "messages", *timed_counts, "size"]
        rows = [_row("th", ["protocol", "verdict", *counts, "added", "removed"])]
        for name, one in self.protocols.items():
            cells = [name, one.verdict, *(f"{getattr(one, key):,}" for key in counts)]
            witness = [one.witness.message] if one.witness else []
            rows.append(_row("td", [*cells, _some(one.added), _some(one.removed), *witness]))
        changes = "; ".join(self.changes[:_MOST_SHOWN])
        if len(self.changes) > _MOST_SHOWN:
            changes += "; …"
        caption = _as_text(f"Stage {self.number}: {changes or 'build from nothing'}")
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


def _some(links: Sequence[NamedLink]) -> str:
    return ", ".join(map("–".join, links)) if len(links) <= _MOST_SHOWN else f"{len(links):,} links"


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_as_text(cell)}</{tag}>' for cell in cells)}</tr>"


def _as_text(text: str) -> str:
    """Escape text for HTML, and keep a notebook from reading two dollar signs as a formula."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")
