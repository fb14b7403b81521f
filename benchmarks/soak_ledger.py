"""This actor stores numbered writes for the soak, and never repairs one that was lost.

`request NODE NUMBER` stores the number at the node and at its neighbours. A neighbour confirms its
copy, and each side records that the other has the write. No write is sent twice, so only stable
storage can keep it.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from netmend_node import Actor


class Copy(NamedTuple):
    number: int


class Stored(NamedTuple):
    number: int


class Ledger(Actor):
    messages = (Copy, Stored)

    def on_request(self, value: Any) -> None:
        self.storage[value] = True
        self.broadcast(Copy(value))

    def on_message(self, sender: int, message: Copy | Stored) -> None:
        if isinstance(message, Copy):
            self.storage[message.number] = True
            self.send(sender, Stored(message.number))
        self.record((sender, message.number))

    def output(self) -> Any:
        return sorted(self.storage)

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        """Require that a node still has each write that it has sent or confirmed to another."""
        held = {node: set(numbers) for node, numbers in outputs.items()}
        for _, (holder, number) in graph.graph["history"]:
            if holder in held and number not in held[holder]:
                return f"node {holder} has lost write {number}, which another node knows it had"
        return None
