"""This module holds the listeners through which reports, consoles and recordings follow a run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from netmend.model.changes import Change
from netmend.results import Message, StageResult
from netmend_node.runtime.orders import Fate, Mark, OutputSample, SentMessage, with_fate

if TYPE_CHECKING:
    from netmend.store.journal import Entry


class Progress(NamedTuple):
    stage: int
    rounds: int
    messages: int


class Watchers:
    """This class holds a list of listeners for each kind of event in a run.

    Add a function to a list to have it called for such events, and remove it to stop. Listing
    messages and outputs is slow, so nodes do it only while there is a listener.
    """

    def __init__(self, protocols: Sequence[str], names: Sequence[str]) -> None:
        self._protocols, self._names = protocols, names
        self.stage: list[Callable[[StageResult], Any]] = []
        self.entries: list[Callable[[Entry], Any]] = []
        """These listeners get each finished stage's journal entry, which is enough to replay it."""
        self.changes: list[Callable[[Sequence[Change]], Any]] = []
        self.round: list[Callable[[Progress], Any]] = []
        self.messages: list[Callable[[Sequence[Message]], Any]] = []
        self.sent: list[list[Callable[[Sequence[SentMessage]], Any]]] = [[] for _ in protocols]
        """For each protocol, these listeners get only its messages, with nodes given by id."""
        self.marks: list[list[Callable[[Sequence[Mark]], Any]]] = [[] for _ in protocols]
        """For each protocol, these listeners get its timers, requests and records, as long as
        someone also listens to its messages."""
        self.fates: list[list[Callable[[Sequence[Fate]], Any]]] = [[] for _ in protocols]
        """Under the same condition, these get what becomes of each message in a scripted stage."""
        self.output_samples: list[list[Callable[[Sequence[OutputSample]], Any]]] = [
            [] for _ in protocols
        ]
        """For each protocol, these listeners get the nodes' outputs as they change within
        a stage.
        """

    def traced(self) -> Sequence[int]:
        """Return the indices of the protocols whose messages have a listener."""
        if not (self.messages or any(self.sent)):
            return ()
        return [number for number, own in enumerate(self.sent) if own or self.messages]

    def tell_messages(self, now: int, number: int, sent: Sequence[SentMessage]) -> None:
        for hear in list(self.sent[number]):
            hear(sent)
        protocol, names = self._protocols[number], self._names
        for listener in list(self.messages):
            listener(
                [
                    Message(now, protocol, names[u], names[v], with_fate(text, delays))
                    for _, u, v, text, _, delays in sent
                ]
            )
