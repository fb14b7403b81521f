"""This module holds a node's stable storage, and finds what each call has written or recorded.

The lasting copy is the coordinator's, because a node's process and its machine may be lost. The
coordinator sends that copy along whenever it starts the node.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import msgpack

from netmend_node.protocol import ModelError

MOST_STORED_BYTES = 2**20
"""A protocol may store this much on one node, counting keys and values as they are encoded."""
MOST_RECORD_BYTES = 2**16

Writes = Mapping[bytes, bytes | None]
"""This maps each encoded key that has changed to its encoded value, or to None if it is deleted."""
Saved = tuple[int, int, int, Writes, Sequence[bytes]]
"""This is what one call saved. It holds the protocol's number, the node's own round, the node, its
writes and its encoded records."""
Kinds = Sequence[type[tuple[Any, ...]]]

_CONTAINERS: tuple[type[Any], ...] = (tuple, set, frozenset)
"""These types are msgpack extensions, numbered from 0. The kinds of message come next, as one."""
_IMMUTABLE = (type(None), bool, int, float, str, bytes)
_PLAIN = (
    "None, bools, numbers of up to 64 bits, text, bytes, lists, tuples, sets, dicts and the "
    "NamedTuples of `messages`"
)


def encode_plain(value: Any, kinds: Kinds) -> bytes:
    """Encode plain data so that every part comes back with its own type, which mail does not."""
    packed: bytes = msgpack.packb(value, strict_types=True, default=partial(_extension, kinds))
    return packed


def decode_plain(data: bytes, kinds: Kinds) -> Any:
    return msgpack.unpackb(data, strict_map_key=False, ext_hook=partial(_from_extension, kinds))


def _extension(kinds: Kinds, value: Any) -> msgpack.ExtType:
    kind = type(value)
    if kind in kinds:
        return msgpack.ExtType(len(_CONTAINERS), encode_plain([kinds.index(kind), *value], kinds))
    if kind not in _CONTAINERS:
        raise TypeError
    items = list(value) if kind is tuple else sorted(value, key=partial(encode_plain, kinds=kinds))
    return msgpack.ExtType(_CONTAINERS.index(kind), encode_plain(items, kinds))


def _from_extension(kinds: Kinds, code: int, data: bytes) -> Any:
    items = decode_plain(data, kinds)
    if code < len(_CONTAINERS):
        return _CONTAINERS[code](items)
    return tuple.__new__(kinds[items[0]], items[1:])


class Store:
    """A store holds one node's storage, and its records that have yet to be handed over."""

    __slots__ = ("_seen", "data", "records")

    def __init__(self, kinds: Kinds, encoded: Mapping[bytes, bytes] | None = None) -> None:
        self.data: dict[Any, Any] = {}
        self.records: list[bytes] = []
        self._seen: dict[Any, tuple[Any, bytes, bytes]] = {}
        """For each key, this holds the value as it was last saved, and the encoded key and
        value."""
        # The keys are sorted, so that their order does not depend on how the storage got here.
        for key_bytes, value_bytes in sorted((encoded or {}).items()):
            key = decode_plain(key_bytes, kinds)
            self.data[key] = value = decode_plain(value_bytes, kinds)
            self._seen[key] = value, key_bytes, value_bytes

    def encoded(self) -> dict[bytes, bytes]:
        """Return the storage as it was last saved."""
        return {key: value for _, key, value in self._seen.values()}

    def record(self, value: Any, kinds: Kinds) -> None:
        data = _encoded(value, kinds, "recorded")
        if len(data) > MOST_RECORD_BYTES:
            limit = f"where a record may take {MOST_RECORD_BYTES:,}"
            raise ModelError(f"recorded {value!r:.80}, which takes {len(data):,} bytes {limit}")
        self.records.append(data)

    def take_writes(self, kinds: Kinds) -> Writes:
        """Return the keys that have changed since the last call, even deep inside their values."""
        seen, writes, grown = self._seen, dict[bytes, bytes | None](), []
        for key, value in self.data.items():
            old = seen.get(key)
            if old and old[0] is value and type(value) in _IMMUTABLE:
                continue
            key_bytes = old[1] if old else _encoded(key, kinds, "stored something under the key")
            value_bytes = _encoded(value, kinds, f"stored, under the key {key!r:.80},")
            seen[key] = value, key_bytes, value_bytes
            if not old or old[2] != value_bytes:
                writes[key_bytes] = value_bytes
                grown.append((len(value_bytes), key))
        if len(seen) > len(self.data):
            for key in [key for key in seen if key not in self.data]:
                writes[seen.pop(key)[1]] = None
        if grown:
            self._require_room(max(grown, key=lambda one: one[0])[1])
        return writes

    def _require_room(self, key: Any) -> None:
        size = sum(len(key_bytes) + len(value) for _, key_bytes, value in self._seen.values())
        if size > MOST_STORED_BYTES:
            raise ModelError(
                f"has {size:,} bytes in its storage after writing the key {key!r:.80}, "
                f"where a node may store {MOST_STORED_BYTES:,}"
            )


def _encoded(value: Any, kinds: Kinds, deed: str) -> bytes:
    try:
        return encode_plain(value, kinds)
    except (TypeError, ValueError, OverflowError, RecursionError):
        raise ModelError(f"{deed} {value!r:.80}, which is not plain data ({_PLAIN})") from None
