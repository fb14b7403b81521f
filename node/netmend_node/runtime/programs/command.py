"""This module splits `exec:COMMAND` into the words that start a program. No shell is involved."""

from __future__ import annotations

import hashlib
import shlex
from pathlib import Path
from typing import NamedTuple

PREFIX = "exec:"
_NAME_CHARS = 60


class Command(NamedTuple):
    words: tuple[str, ...]
    folder: str
    """The program runs with this folder as its working directory."""

    @classmethod
    def of(cls, source: str) -> Command:
        """Parse `exec:COMMAND`. Raise `ValueError` if it has no words, or a quote that is not
        closed."""
        if "\0" in source or not (words := shlex.split(source.removeprefix(PREFIX))):
            raise ValueError("give a command, as in 'exec:node bfs.js'")
        return cls(tuple(words), str(Path.cwd()))

    @property
    def source(self) -> str:
        return PREFIX + shlex.join(self.words)

    @property
    def name(self) -> str:
        """The protocol's name is the command without folders, so that it is the same on every
        machine."""
        name = " ".join(Path(word).name or word for word in self.words)
        if len(name) > _NAME_CHARS:
            mark = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
            name = f"{name[: _NAME_CHARS - 7]}…{mark}"
        return PREFIX + name.encode(errors="replace").decode()

    @property
    def code_place(self) -> int | None:
        """This is the index of the word that names the program's own file, if there is such a word.

        That file is a script, or else an executable that is given by its path.
        """
        first, *others = self.words
        is_mine = first.startswith(("./", "../")) and Path(first).parent.name != "bin"
        script = next((word for word in others if not word.startswith("-")), "")
        if not is_mine and Path(script).suffix and _is_file(Path(self.folder, script)):
            return self.words.index(script)
        return 0 if "/" in first and _is_file(Path(self.folder, first)) else None

    @property
    def code_file(self) -> Path | None:
        place = self.code_place
        return None if place is None else Path(self.folder, self.words[place])

    def with_word(self, place: int, word: str) -> Command:
        return self._replace(words=(*self.words[:place], word, *self.words[place + 1 :]))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # This happens, for example, if a word is too long to be a file name.
        return False
