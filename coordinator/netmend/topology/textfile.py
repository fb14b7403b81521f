"""The one place that reads users' text files: topologies, traces and scenarios."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BufferedIOBase
from itertools import islice
from os import PathLike
from pathlib import Path

from netmend.errors import InputError, LineError, examples_hint
from netmend.model.topology import Topology
from netmend.topology import code_pages
from netmend.topology.foreign import refuse_binary
from netmend.topology.reading import Reading
from netmend_node.text import printable, quote

MAX_FILE_BYTES = 512 * 2**20
WORKBOOK_FORMATS = ("xlsx", "ods", "xls")
_CONTAINERS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_GUESSED = "the file is not UTF-8, and was read as"
_CHUNK_BYTES = 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}?encoding\s*=\s*["']([\w.-]+)""")
_UNDECODABLE = re.compile("[\ud800-\udc7f\udd00-\udfff]")
_UNDECODED = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Document:
    """A file's text, and what it took to get at it."""

    text: str
    notes: tuple[str, ...] = ()
    format: str | None = None
    """Is "xlsx" for a workbook, whose sheet is CSV text with dates in ISO form."""
    code_page: str | None = None
    """The one that was guessed."""

    def described(self, topology: Topology) -> Topology:
        """What was read from the text, with the notes. A guess matters only if it spelt a name."""
        notes = self.notes
        if page := self.code_page:
            foreign = (name for name in topology.names if not name.isascii())
            spelt = (name for name in foreign if name.encode(page, "ignore").decode(page) == name)
            notes = notes and tuple(_guess_note(page, name) for name in islice(spelt, 1))
        format = self.format or topology.format
        return replace(topology, format=format, notes=(*notes, *topology.notes))


def notices(topology: Topology) -> list[str]:
    """The notes that users must see even if they did not ask how a file was read."""
    return [note for note in topology.notes if _GUESSED in note]


def read_file(path: str | PathLike[str], reading: Reading) -> Document:
    """A topology or a trace: a workbook's sheet, or text in the code page that its bytes show."""
    with placed(path):
        data = _read_bytes(Path(path))
        if data.startswith(_CONTAINERS):
            from netmend.topology.workbook import is_workbook, read_sheet

            if is_workbook(data, MAX_FILE_BYTES):
                text, note = read_sheet(data, reading.sheet)
                return Document(_tidied(text), (note,), "xlsx")
        text = _decode(data, reading.encoding)
        if reading.sheet is not None or (reading.format or "").lower() in WORKBOOK_FORMATS:
            raise InputError("this is text, not a workbook; leave out --sheet and --format")
    return Document(_tidied(text)) if is_decoded(text) else _guessed(data, text)


def _guessed(data: bytes, undecoded: str) -> Document:
    page, beside_utf8, example = code_pages.guess(data)
    if page is None:
        return Document(_tidied(undecoded))  # A name that depends on the page will ask for it.
    notes = (_guess_note(page, example.decode(page, "replace")),) if example else ()
    return Document(_tidied(code_pages.decoded(data, page, beside_utf8)), notes, code_page=page)


def _guess_note(page: str, name: str) -> str:
    return f"{_GUESSED} {page}; if {quote(name)} is misspelt, name the code page with --encoding"


def read_text(path: str | PathLike[str], encoding: str | None = None) -> str:
    """A file or pipe, unpacked and decoded, with every line ended by "\\n".

    What the file says of its own encoding wins over `encoding`. With neither it is UTF-8, and
    other bytes stay as lone surrogates: in a comment they do no harm. See `require_decoded`.

    Split the text with `split("\\n")`: `splitlines` also breaks at characters that editors do
    not, which would put line numbers out.
    """
    with placed(path):
        return _tidied(_decode(_read_bytes(Path(path)), encoding))


def _tidied(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


@contextmanager
def placed(path: str | PathLike[str]) -> Iterator[None]:
    """Put the file, and the line if it is known, before an error's message."""
    try:
        yield
    except InputError as error:
        line = f":{error.line}" if isinstance(error, LineError) and error.line else ""
        raise InputError(f"{printable(str(path))}{line}: {error}") from None


def is_decoded(text: str) -> bool:
    return text.isascii() or not _UNDECODED.search(text)


def recoded(text: str, code_page: str) -> str:
    """The text as it reads if its file was in this code page."""
    return text.encode(errors="surrogateescape").decode(code_page, errors="replace")


def require_decoded(word: str) -> None:
    """Where the bytes leave the code page open, a guess would change names unnoticed."""
    if not is_decoded(word):
        readings = code_pages.readings(_UNDECODABLE.sub("?", word).encode(errors="surrogateescape"))
        options = (f"--encoding {page} for {quote(text)}" for text, page in readings.items())
        raise InputError(
            f"this is not UTF-8; give {', '.join(islice(options, 4))}, or whichever code page it "
            "is in, or save the file as UTF-8"
        )


def _read_bytes(path: Path) -> bytes:
    if "\0" in str(path):
        raise InputError("there is no such file")
    try:
        with path.open("rb") as file:
            head = file.peek(10)
            if head.startswith(b"\x1f\x8b"):
                return _bounded(gzip.GzipFile(fileobj=file))
            if re.match(rb"BZh[1-9](1AY&SY|\x17rE8)", head):
                return _bounded(bz2.BZ2File(file))
            return _bounded(lzma.LZMAFile(file) if head.startswith(b"\xfd7zXZ") else file)
    except FileNotFoundError:
        raise InputError(f"there is no such file{examples_hint(path)}") from None
    except IsADirectoryError:
        raise InputError("this is a directory, not a file") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"cannot read the file: {reason}") from None
        raise InputError(f"the compressed data is damaged or cut short ({error})") from None


def _bounded(file: BufferedIOBase) -> bytes:
    """Read in chunks, since neither a pipe nor compressed data says how long it is."""
    chunks, size_bytes = [], 0
    while chunk := file.read(_CHUNK_BYTES):
        chunks.append(chunk)
        size_bytes += len(chunk)
        if size_bytes > MAX_FILE_BYTES:
            raise InputError(f"a file may hold at most {MAX_FILE_BYTES:,} bytes, once unpacked")
        if len(chunks) == 1 and b"\0" * 8 in chunk and not chunk.startswith(_CONTAINERS):
            break  # This is no text, and may have no end.
    return b"".join(chunks)


def _decode(data: bytes, given: str | None) -> str:
    refuse_binary(data)
    if data.startswith(b"Topology: ("):
        data = data.replace(b"\0", b"")  # BRITE may write out the end of a C string.
    encoding = _own_encoding(data) or given
    try:
        text = data.decode(encoding) if encoding else data.decode(errors="surrogateescape")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise LineError(line, f"the byte 0x{data[error.start]:02x} is not {encoding}") from None
    except (LookupError, ValueError):
        raise InputError(f"there is no encoding {quote(str(encoding))}") from None
    if "\0" in text:
        raise LineError(text.count("\n", 0, text.index("\0")) + 1, "this is binary, not text")
    return text


def _own_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits, spaces and line ends have a zero in every other byte.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) // 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED.match(data)
    # A declaration that could be read as ASCII is wrong if it says UTF-16.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None
