"""The journal is JSON, so it holds binary data as msgpack in Base64."""

from __future__ import annotations

import base64
from typing import Any

import msgpack


def as_text(value: object) -> str:
    return base64.b64encode(msgpack.packb(value)).decode()


def from_text(text: str) -> Any:
    return msgpack.unpackb(base64.b64decode(text), use_list=False, strict_map_key=False)
