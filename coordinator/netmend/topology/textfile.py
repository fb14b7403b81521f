"""This module reads, unpacks and decodes all of the user's topology, trace and scenario files."""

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
READ_AS_STATIC = (
    "this trace is read as one static network, which has every link that is ever up; "
    "--trace follows them through time"
)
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
    """A file's decoded text, with notes on how it was decoded or which sheet it came from."""

    text: str
    notes: tuple[str, ...] = ()
    format: str | None = None
    """This is "xlsx" if the text came from a workbook, and otherwise None. A sheet's text is CSV,
    with dates in ISO form."""
    code_page: str | None = None
    """This is the code page that netmend guessed for the file, or None if it did not guess."""

    def described(self, topology: Topology) -> Topology:
        """Add this file's format and notes to the topology that was read from its text. A note
        about a guessed code page is kept only if the guess affected a node's name."""
        notes = self.notes
        if page := self.code_page:
            foreign = (name for name in topology.names if not name.isascii())
            spelt = (name for name in foreign if name.encode(page, "ignore").decode(page) == name)
            notes = notes and tuple(_guess_note(page, name) for name in islice(spelt, 1))
        format = self.format or topology.format
        return replace(topology, format=format, notes=(*notes, *topology.notes))


def notices(topology: Topology) -> list[str]:
    """Return the notes about a guessed code page, or a trace that was read as a topology. Users
    must see these even if they did not ask how the file was read."""
    return [note for note in topology.notes if _GUESSED in note or note == READ_AS_STATIC]


def read_file(path: str | PathLike[str], reading: Reading) -> Document:
    """Read a topology or trace file as text. A workbook gives one sheet as CSV. For text that is
    not Unicode and has no given encoding, the code page is guessed."""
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
        # The code page is unclear. If a node's name depends on it, `require_decoded` will ask the
        # user for `--encoding`.
        return Document(_tidied(undecoded))
    notes = (_guess_note(page, example.decode(page, "replace")),) if example else ()
    return Document(_tidied(code_pages.decoded(data, page, beside_utf8)), notes, code_page=page)


def _guess_note(page: str, name: str) -> str:
    return f"{_GUESSED} {page}; if {quote(name)} is misspelt, name the code page with --encoding"


def read_text(path: str | PathLike[str], encoding: str | None = None) -> str:
    """Read a file or pipe, unpack and decode it, and convert all line ends to newlines.

    An encoding that the file declares takes precedence over `encoding`. With neither, the text is
    read as UTF-8, and invalid bytes become lone surrogates. Those do no harm in a comment, and
    `require_decoded` refuses them elsewhere.

    Split the text at newlines with `split`. `splitlines` also breaks at characters that editors do
    not treat as line ends, which would make line numbers wrong.
    """
    with placed(path):
        return _tidied(_decode(_read_bytes(Path(path)), encoding))


def _tidied(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


@contextmanager
def placed(path: str | PathLike[str]) -> Iterator[None]:
    """Prefix the message of any `InputError` in this block with the file's name, and with the line
    number if it is known."""
    try:
        yield
    except InputError as error:
        line = f":{error.line}" if isinstance(error, LineError) and error.line else ""
        raise InputError(f"{printable(str(path))}{line}: {error}") from None


def suffixes_of(source: str) -> set[str]:
    """Return the last two suffixes of a file's name, in lower case. The very last may only name the
    compression, as in `net.sif.gz`."""
    return {suffix.lower() for suffix in Path(source).suffixes[-2:]}


def is_decoded(text: str) -> bool:
    return text.isascii() or not _UNDECODED.search(text)


def recoded(text: str, code_page: str) -> str:
    """Decode text again with this code page. The text must have been read as UTF-8, with its
    invalid bytes kept as surrogates."""
    return text.encode(errors="surrogateescape").decode(code_page, errors="replace")


def require_decoded(word: str) -> None:
    """Raise an error that asks for `--encoding` if the word has bytes that could not be decoded.
    Guessing an unclear code page would change node names without the user noticing."""
    if not is_decoded(word):
        readings = code_pages.readings(_UNDECODABLE.sub("?", word).encode(errors="surrogateescape"))
        options = (f"{quote(text)} (--encoding {page})" for text, page in readings.items())
        raise InputError(
            f"this is not UTF-8, and may be {' or '.join(islice(options, 4))}; name its code page "
            "with --encoding, or save the file as UTF-8"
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
    """Read a file in chunks, and refuse it once it exceeds the size limit. Neither a pipe nor
    compressed data states its length in advance."""
    chunks, size_bytes = [], 0
    while chunk := file.read(_CHUNK_BYTES):
        chunks.append(chunk)
        size_bytes += len(chunk)
        if size_bytes > MAX_FILE_BYTES:
            raise InputError(f"a file may hold at most {MAX_FILE_BYTES:,} bytes, once unpacked")
        if len(chunks) == 1 and b"\0" * 8 in chunk and not chunk.startswith(_CONTAINERS):
            break  # A run of zero bytes shows that this is not text, and the stream may never end.
    return b"".join(chunks)


def _decode(data: bytes, given: str | None) -> str:
    refuse_binary(data)
    if data.startswith(b"Topology: ("):
        # The BRITE generator may write the zero byte that ends a C string into its files.
        data = data.replace(b"\0", b"")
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
    # UTF-16 without a byte order mark shows itself by its zeros: digits, spaces and line ends have
    # one in every other byte.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) // 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED.match(data)
    # An XML declaration that is readable as ASCII cannot be right if it says UTF-16, so only
    # encodings other than UTF are taken from it.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None
