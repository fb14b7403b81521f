"""The one place that reads users' text files: topologies and scenarios."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from netmend.errors import InputError
from netmend_node.text import printable

MAX_FILE_BYTES = 512 * 2**20
_CHUNK_BYTES = 2**20


def read_text(path: str | PathLike[str]) -> str:
    """A UTF-8 file or pipe, without its byte-order mark, with every line ended by "\\n".

    Split it with `split("\\n")`: `splitlines` also breaks at characters that editors do not,
    which would put line numbers out.
    """
    shown = printable(str(path))
    try:
        data = _read_bytes(Path(path), shown)
    except FileNotFoundError:
        raise InputError(f"{shown}: there is no such file") from None
    except IsADirectoryError:
        raise InputError(f"{shown}: this is a directory, not a file") from None
    except OSError as error:
        raise InputError(f"{shown}: cannot read the file: {error.strerror}") from None
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        return data.decode().removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = f"the byte 0x{data[error.start]:02x} is not UTF-8; save the file as UTF-8 text"
        raise InputError(f"{shown}:{line}: {problem}") from None


def _read_bytes(path: Path, shown: str) -> bytearray:
    """Read in chunks, since a pipe does not say how long it is."""
    if "\0" in str(path):
        raise FileNotFoundError
    data = bytearray()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            if b"\0" in chunk:
                raise InputError(f"{shown}: this is binary or UTF-16; save the file as UTF-8 text")
            data += chunk
            if len(data) > MAX_FILE_BYTES:
                raise InputError(f"{shown}: a file may hold at most {MAX_FILE_BYTES:,} bytes")
    return data
