"""This module defines the error for a table that can be read in more than one way. The error lists
each reading, with the option that selects it."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from netmend.errors import LineError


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
        super().__init__(line, f"{subject} may be {choices}")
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
