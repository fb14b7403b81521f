"""The post takes the messages that one protocol sends in a round. It encodes them, checks them
against the model, counts them and adds them to a checksum.

The checksum of a round is the sum over its messages of

    sender's key * receiver's key * hash of the bytes      (mod MODULUS)

with fixed pseudo-random keys. A sum ignores order, so each host adds up its own messages, and the
total is the same however the nodes are divided. The checksum detects accidents, but not forgery.
"""

from __future__ import annotations

import struct
import sys
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from hashlib import blake2b, shake_128
from typing import Any
from zlib import crc32

import msgpack

from netmend_node.protocol import Mail, ModelError, Protocol
from netmend_node.runtime.orders import MODULUS

_CACHED_MESSAGES = 8192
_CACHED_SIZE_BYTES = 256
_QUOTED_CHARS = 200
_new_tuple = tuple.__new__
_HASHER = blake2b(digest_size=8)
_number_in = struct.Struct("<Q").unpack

Inboxes = defaultdict[int, dict[int, Any]]
"""`inboxes[receiver][sender]` is the message that the sender has sent to the receiver."""


_Encoded = tuple[Any, int, int, bool]
"""An encoded message is kept as its decoded copy, its size in bytes, the hash of its bytes, and
whether the copy is immutable."""


@lru_cache(maxsize=4)
def _keys(role: bytes, n: int) -> Sequence[int]:
    """Return a checksum key for each node, in a compact array because every host holds all n
    keys."""
    keys = array("Q", shake_128(role).digest(8 * n))
    if sys.byteorder == "big":
        keys.byteswap()
    return keys


def round_key(round_number: int) -> int:
    hasher = _HASHER.copy()
    hasher.update(b"%d" % round_number)
    return int.from_bytes(hasher.digest(), "little")


def _is_immutable(message: Any) -> bool:
    try:
        hash(message)
    except TypeError:
        return False
    return True


def _quoted(message: Any) -> str:
    text = repr(message)
    return text if len(text) <= _QUOTED_CHARS else text[:_QUOTED_CHARS] + "..."


class Post:
    """The post carries the messages of this round into the inboxes of the next round.

    A receiver gets what the bytes decode to, never the sender's object. Equal bytes are decoded
    once if the result is immutable, since no node can then tell its copy from another's.
    """

    has_batches = False
    """This is true if a link's mail of one round is a batch of messages, and not one message."""

    def __init__(self, protocol: type[Protocol], bandwidth_bytes: int | None) -> None:
        self.inboxes: Inboxes = defaultdict(dict)
        self.size_bytes = self.largest_bytes = self.checksum = 0
        self.taken = 0
        """`take_sent` has handed over this many messages in this round."""
        self.taken_further = 0
        """So many of those messages shared their link with an earlier one of the same call."""
        self._bandwidth_bytes = bandwidth_bytes or sys.maxsize
        self._kinds = protocol.messages
        self._kind_numbers = {kind: number for number, kind in enumerate(self._kinds)}
        self._sender_keys = _keys(b"sender", protocol.n)
        self._receiver_keys = _keys(b"receiver", protocol.n)
        self._by_bytes: dict[bytes, _Encoded] = {}
        self._scalars: dict[int | str, _Encoded] = {}
        """This caches the round's encoded int and str messages by value. Other types are left out,
        because 1, 1.0 and True are equal but have different bytes."""
        self._recent: dict[int, _Encoded] = {}
        """This caches encoded messages by `id()`, for those that are forwarded or sent many
        times."""
        self._kept: list[Any] = []
        """This keeps the messages in `_recent` alive, so that no other object can reuse their
        `id()`."""
        self._last_message: Any = None
        self.warnings: set[str] = set()
        self._last_sender = -1
        self._pack = msgpack.Packer(buf_size=_CACHED_SIZE_BYTES).pack
        self.encode = self._encode_kind if self._kinds else self._pack
        self.encode_mail: Callable[[Any], Any] = self.encode
        self.decode_mail: Callable[[Any], Any] = self.decode
        """These two convert all that one link carries in one round, which here is one message."""

    def next_round(self) -> Inboxes:
        """Return the inboxes that are due in the new round, and reset the counts and the
        checksum."""
        due, self.inboxes = self.inboxes, defaultdict(dict)
        self.size_bytes = self.largest_bytes = self.checksum = self.taken = self.taken_further = 0
        self._last_sender = -1
        self._scalars.clear()
        if self._kept:
            self._recent.clear()
            self._kept.clear()
        return due

    def count(self) -> int:
        """Count the messages that have been sent in this round, and are still in the inboxes."""
        return sum(map(len, self.inboxes.values()))

    def address(self, node: Protocol) -> None:
        """Record a node's current neighbours, and combine all their checksum keys into one number.

        A broadcast then adds a single term to the checksum.
        """
        node._neighbours = links = tuple(node.links)
        keys = sum(map(self._receiver_keys.__getitem__, links))
        node._reach = self._sender_keys[node.id] * keys % MODULUS

    def send(self, node: Protocol, receiver: int, message: Any) -> None:
        factors = node._neighbours
        if type(factors) is not dict:
            factors = node._neighbours = self._factors_of(node)
        if (factor := factors.get(receiver)) is None:
            raise ModelError(f"sent {_quoted(message)} to {receiver!r}, which is not a neighbour")
        copy, size_bytes, mark, _ = self._recent.get(id(message)) or self._encode(message)
        self._last_sender = sender = node.id
        if (inbox := self.inboxes.get(receiver)) is None:
            self.inboxes[receiver] = {sender: copy}
        elif sender in inbox:
            raise self._second_message(receiver, message)
        else:
            inbox[sender] = copy
        self.size_bytes += size_bytes
        self.checksum += factor * mark

    def broadcast(self, node: Protocol, message: Any) -> None:
        if not (links := node._neighbours):
            return
        sender, kind = node.id, type(message)
        encoded = self._scalars.get(message) if kind is int or kind is str else None
        copy, size_bytes, mark, immutable = encoded or self._encode(message)
        # Nodes run one after another, so one of these links can already carry a message only if
        # this node was the last to send. In that case `send` checks each link.
        if sender == self._last_sender or not immutable:
            for receiver in links:
                self.send(node, receiver, message)
            return
        self._last_sender = sender
        inboxes, mail = self.inboxes, (copy,) if self.has_batches else copy
        for receiver in links:
            inboxes[receiver][sender] = mail
        self.size_bytes += size_bytes * len(links)
        self.checksum += node._reach * mark

    def take_sent(self, sender: int) -> Mail:
        """Remove the mail that the node which just ran has sent, and return its bytes by
        receiver."""
        sent: dict[int, Any] = {}
        if inboxes := self.inboxes:
            encode, data = self.encode_mail, None
            previous: Any = sent  # No mail is this object.
            for receiver, inbox in inboxes.items():
                if (mail := inbox[sender]) is not previous:
                    previous, data = mail, encode(mail)
                sent[receiver] = data
            inboxes.clear()
            self.taken += len(sent)
        return sent

    def decode_all(self, mail: Mail) -> Mail:
        cached, decoded = self._by_bytes.get, {}
        for sender, data in mail.items():
            encoded = cached(data)
            decoded[sender] = encoded[0] if encoded else self.decode(data)
        return decoded

    def messages_in(self, mail: Any) -> Sequence[Any]:
        """Return the single messages in what one link carries in one round."""
        return (mail,)

    def checksum_of_frames(self, sent: Iterable[tuple[int, Mail]]) -> int:
        """Return the checksum of what nodes' lowest layers have sent, which bypasses the post."""
        sender_keys, keys, pack, checksum = self._sender_keys, self._receiver_keys, self._pack, 0
        for sender, frames in sent:
            own = 0
            for receiver, frame in frames.items():
                own += keys[receiver] * (crc32(pack(frame)) + 1)
            checksum += sender_keys[sender] * own
        return checksum

    def decode(self, data: bytes) -> Any:
        value = msgpack.unpackb(data, use_list=False, strict_map_key=False)
        return _new_tuple(self._kinds[value[0]], value[1:]) if self._kinds else value

    def _factors_of(self, node: Protocol) -> dict[int, int]:
        """Return the product of the sender's and the receiver's checksum keys for each of a node's
        links."""
        own, keys = self._sender_keys[node.id], self._receiver_keys
        return {other: own * keys[other] for other in node.links}

    def _encode_kind(self, message: Any) -> Any:
        number = self._kind_numbers.get(type(message))
        if number is None:
            kind = type(message).__name__
            raise ModelError(f"sent {_quoted(message)}, but {kind} is not listed in `messages`")
        return self._pack((number, *message))

    def _encode(self, message: Any) -> _Encoded:
        kind = type(message)
        try:
            number = self._kind_numbers.get(kind)
            data = self.encode(message) if number is None else self._pack((number, *message))
            encoded = self._by_bytes.get(data)
            if encoded is None:
                encoded = self._encode_anew(data, message)
            elif message is encoded[0] or (
                message is self._last_message and _is_immutable(message)
            ):
                self._recent[id(message)] = encoded
                self._kept.append(message)
        except (TypeError, ValueError, OverflowError) as error:
            problem = f"sent {_quoted(message)}, which msgpack cannot carry: {error}"
            raise ModelError(problem) from None
        if encoded[1] > self.largest_bytes:
            self.largest_bytes = encoded[1]
        if kind is int or kind is str:
            self._scalars[message] = encoded
        self._last_message = message
        return encoded

    def _encode_anew(self, data: bytes, message: Any) -> _Encoded:
        """Check the size of a message that is not in the cache, decode and hash it, and cache it if
        small."""
        size_bytes = len(data)
        if size_bytes > self._bandwidth_bytes:
            raise ModelError(
                f"sent {_quoted(message)}, which takes {size_bytes} bytes where a link carries "
                f"{self._bandwidth_bytes}; spread it over several rounds, or raise --bandwidth"
            )
        if not self._kinds and hasattr(message, "_fields"):
            name = type(message).__name__
            self.warnings.add(
                f"sends {name}, which arrives as a plain tuple since `messages` does not list it; "
                f"write messages = ({name},)"
            )
        copy, hasher = self.decode(data), _HASHER.copy()
        hasher.update(data)
        encoded = copy, size_bytes, _number_in(hasher.digest())[0], _is_immutable(copy)
        if encoded[3] and size_bytes <= _CACHED_SIZE_BYTES:
            if len(self._by_bytes) >= _CACHED_MESSAGES:
                self._by_bytes.clear()
            self._by_bytes[data] = encoded
        return encoded

    @staticmethod
    def _second_message(receiver: int, message: Any) -> ModelError:
        return ModelError(
            f"sent a second message to {receiver} in one round, {_quoted(message)}; "
            "join the two, or keep one for the next round"
        )
