"""This post serves actors, which may send any number of messages over a link in one round.

Wherever another protocol's mail has one message, an actor's has a batch: the messages of one link,
in order. Encoded, a batch is a tuple of bytes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from netmend_node.actor import Actor
from netmend_node.protocol import Mail, ModelError, Protocol
from netmend_node.runtime.post import Inboxes, Post


class ActorPost(Post):
    has_batches = True

    def __init__(self, protocol: type[Protocol], bandwidth_bytes: int | None) -> None:
        super().__init__(protocol, bandwidth_bytes)
        self.encode_mail = lambda batch: tuple(map(self.encode, batch))
        self.decode_mail = lambda batch: tuple(map(self.decode, batch))
        self._further = 0
        """This many of the round's messages came after the first one of their batch."""

    def next_round(self) -> Inboxes:
        self._further = 0
        return super().next_round()

    def count(self) -> int:
        return super().count() + self._further

    def send(self, node: Protocol, receiver: int, message: Any) -> None:
        factors = node._neighbours
        if type(factors) is not dict:
            factors = node._neighbours = self._factors_of(node)
        copy, size_bytes, mark, _ = self._recent.get(id(message)) or self._encode(message)
        if (factor := factors.get(receiver)) is None:
            self._send_without_link(node, receiver, copy)
            return
        self._last_sender = sender = node.id
        inbox = self.inboxes[receiver]
        if (batch := inbox.get(sender)) is None:
            inbox[sender] = (copy,)
        else:
            # A batch of one is a tuple, which the receivers of a broadcast share.
            if type(batch) is tuple:
                batch = inbox[sender] = list(batch)
            batch.append(copy)
            self._further += 1
            factor *= len(batch)
        self.size_bytes += size_bytes
        self.checksum += factor * mark

    def take_sent(self, sender: int) -> Mail:
        self.taken += self._further
        self.taken_further += self._further
        self._further = 0
        return super().take_sent(sender)

    def decode_all(self, mail: Mail) -> Mail:
        cached, decoded = self._by_bytes.get, {}
        for sender, batch in mail.items():
            if len(batch) == 1 and (encoded := cached(batch[0])):
                decoded[sender] = (encoded[0],)
            else:
                decoded[sender] = self.decode_mail(batch)
        return decoded

    def messages_in(self, mail: Any) -> Sequence[Any]:
        batch: Sequence[Any] = mail
        return batch

    def _send_without_link(self, node: Protocol, receiver: Any, message: Any) -> None:
        assert isinstance(node, Actor)
        if not isinstance(receiver, int) or not 0 <= receiver < node.n:
            raise ModelError(f"sent {message!r:.200} to {receiver!r}, which is no node's id")
        if receiver == node.id:
            node._own_mail.append(message)
            node._lane.mark("to self", message)
        else:
            node._lane.count("dropped", 1)
