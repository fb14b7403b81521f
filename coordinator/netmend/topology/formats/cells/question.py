"""This module defines the error for a table that can be read in more than one way. The error lists
each reading, with the option that selects it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

from netmend.errors import InputError, LineError
from netmend.topology.reading import Reading

_Read = TypeVar("_Read")
_MOST_TRIED_CHARS = 2**20


class Fit(Enum):
    """How strongly the evidence supports one reading of a table, such as that it is a matrix or
    that its first row is a header."""

    NONE = auto()
    POSSIBLE = auto()
    """The evidence is weak. netmend only mentions this reading, in a note or in a question that it
    has to ask anyway."""
    LIKELY = auto()
    CERTAIN = auto()


class Answer(NamedTuple):
    """One possible reading of an ambiguous table, as it is offered to the user."""

    meaning: str
    remedy: str
    """This tells the user which options select this reading, or else how to edit the file to get
    it."""


class Question(LineError):
    """An error that asks the user to choose among several readings of a table."""

    def __init__(self, line: int, subject: str, *answers: Answer) -> None:
        choices = " or ".join(f"{meaning} ({remedy})" for meaning, remedy in answers)
        other = " or something else" if len(answers) == 1 else ""
        super().__init__(line, f"{subject} may be {choices}{other}")
        self.subject, self.answers = subject, answers

    def without_options(self) -> LineError:
        """Return this error with advice to edit the file instead of giving options. When both a
        topology and a trace are given, the reading options apply only to the topology."""
        choices = " or ".join(answer.meaning for answer in self.answers)
        return LineError(
            self.line,
            f"{self.subject} may be {choices}; beside a TOPOLOGY, a trace takes no options, "
            "so head its columns source, target and time, and write dates as 2024-05-31",
        )


def read_or_ask(read: Callable[[Reading], _Read], reading: Reading, text: str) -> _Read:
    """Return `read(reading)`. If that raises a question, try the answers on the text, unless it is
    long, and offer only those that open it. If none does, say why the first fails."""
    try:
        return read(reading)
    except Question as question:
        tried = list(_tried(question, read, reading)) if len(text) <= _MOST_TRIED_CHARS else []
        if not tried:
            raise
        (meaning, _), error = tried[0]
        if error and all(fault or not one.remedy.startswith("--") for one, fault in tried):
            line = error.line if isinstance(error, LineError) else 0
            raise LineError(line, f"if {question.subject} is {meaning}: {error}") from None
        answers = (answer for answer, fault in tried if not fault)
        raise Question(question.line, question.subject, *answers) from None


def _tried(
    question: Question, read: Callable[[Reading], object], given: Reading
) -> Iterator[tuple[Answer, InputError | None]]:
    """Yield each answer with the error that it leads to, if any. One that leads to another question
    is joined with each answer to that."""
    for answer in question.answers:
        name, _, value = answer.remedy.removeprefix("--").partition(" ")
        choice: dict[str, Any] = {name: value} if value else {"header": name == "header"}
        try:
            if answer.remedy.startswith("--"):
                read(replace(given, **choice))
            yield answer, None
        except InputError as error:
            if not isinstance(error, Question) or any(
                getattr(given, k) is not None for k in choice
            ):
                yield answer, error
                continue
            for (more, option), fault in _tried(error, read, replace(given, **choice)):
                if option.startswith("--"):
                    yield (
                        Answer(f"{answer.meaning}, with {more}", f"{answer.remedy} {option}"),
                        fault,
                    )
