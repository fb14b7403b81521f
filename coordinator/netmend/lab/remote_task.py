"""This module packs a trial and its protocols' files into bytes, for a Dask worker. When it is run
as a program, it reads one packed trial and runs it.
"""

from __future__ import annotations

import hashlib
import io
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from netmend.errors import ClusterError, NetmendError
from netmend.model.plan import Selected
from netmend.run.selection import load_protocol
from netmend_node.loader import code_fingerprint, split_file_source
from netmend_node.parameters import configure
from netmend_node.runtime.programs.adapter import command_of
from netmend_node.runtime.programs.command import Command

STARTED = b"started\n"
"""A trial's process writes this marker just before it runs the trial. If the process ends without
writing the marker, the trial is not to blame.
"""


def pack(trial: Callable[[], Any]) -> bytes:
    _Packer(file := io.BytesIO()).dump(trial)
    return f"{build()}\n".encode() + file.getvalue()


class _Packer(pickle.Pickler):
    def persistent_id(self, value: Any) -> Any:
        if not isinstance(value, Selected):
            return None
        loaded, n = value.loaded, value.configured.n
        place = command.code_place if (command := command_of(loaded.protocol)) else None
        return loaded.name, loaded.source, dict(loaded.files), place, value.parameters, n


class _Unpacker(pickle.Unpickler):
    scratch: str

    def persistent_load(self, packed: Any) -> Selected:
        name, source, files, place, parameters, n = packed
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        for path, content in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)
        if file := split_file_source(source):
            source = str(folder / next(iter(files))) + (f":{file[1]}" if file[1] else "")
        elif place is not None:
            (program := folder / next(iter(files))).chmod(0o700)
            source = Command.of(source).with_word(place, str(program)).source
        loaded = load_protocol(source)._replace(name=name)
        return Selected(loaded, parameters, configure(loaded.protocol, n, parameters))


@cache
def build() -> str:
    """Return a hash of netmend's code, without the examples, which only a wheel has in the
    package.
    """
    package = Path(__file__).parent.parent
    files = sorted({*package.rglob("*.py")} - {*package.glob("examples/**/*.py")})
    source = b"".join(path.read_bytes() for path in files).replace(b"\r\n", b"\n")
    return code_fingerprint() + hashlib.sha256(source).hexdigest()[:16]


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a protocol prints goes to stderr, so it cannot corrupt the result.
    with answers, tempfile.TemporaryDirectory(prefix="netmend-") as scratch:
        try:
            if sys.stdin.buffer.readline().decode().strip() != build():
                raise ClusterError("a Dask worker has another build of netmend; install this one")
            unpacker = _Unpacker(sys.stdin.buffer)
            unpacker.scratch = scratch
            trial = unpacker.load()
            answers.write(STARTED)
            answers.flush()
            outcome = trial()
        except NetmendError as error:
            outcome = error
        pickle.dump(outcome, answers)


if __name__ == "__main__":
    main()
