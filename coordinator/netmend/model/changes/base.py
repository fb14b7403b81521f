"""The base class of all changes. Its attributes are all that netmend asks about a kind."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from netmend.model.changes.delta import Delta, View
from netmend_node import Weight
from netmend_node.text import quote

KINDS: dict[str, type[Change]] = {}
"""Every kind of change by its verb, in the order in which the help lists them."""
ONE_NODE, MORE_NODES = ("A", "B", "NODE"), ("NEIGHBOURS", "...")
"""In a usage, these words stand for one node, and for all the remaining words as nodes."""


class Button(NamedTuple):
    """How the live page offers a kind of change."""

    place: str
    """The row of buttons that this one stands in. `pictures/page/inspector.js` has the rows."""
    label: str
    """In the label, {0} and {1} stand for the names of the nodes."""
    field: str = ""
    """The name of the text field beside the button, if the change takes a value."""
    default: str | None = ""
    """The text that the field starts with. None stands for the present weight of the link."""


@dataclass(frozen=True)
class Change:
    """One change to the network, with nodes by id.

    A subclass that has a `usage` is a kind of change, and is entered in `KINDS`. Its docstring
    describes it to users.
    """

    nodes: tuple[int, ...]
    weight: Weight | None = None
    """The WEIGHT or the TICKS of the usage."""
    value: str | None = None
    """The VALUE of the usage as JSON, or its NAME."""

    usage: ClassVar[str]
    """The syntax: the verb, and then its parameters, of which those in brackets are optional.

    A parameter is a node, WEIGHT, TICKS, VALUE, or the NAME of a new node. A parameter in lower
    case is a keyword, which is typed as it stands.
    """
    summary: ClassVar[str]
    """A few words for the console's help."""
    button: ClassVar[Button | None] = None
    alters: ClassVar[Literal["links", "nodes", "weights", "state"] | None] = None
    """What the change alters. `fuzz` and `Assumptions(changes=...)` accept the kinds that say."""
    trait: ClassVar[str | None] = None
    """The fault that a condition gives the network, such as "delay".

    A condition is a change that no node is told of. Other changes have no trait.
    """
    hook: ClassVar[str | None] = None
    """The change is refused unless a protocol of the run defines this method."""
    removes_links: ClassVar[bool] = False
    """Such a change is refused if a protocol of the run needs a complete network."""
    journal_format: ClassVar[int] = 2
    """The first format of the journal that can hold the change. A new kind needs a new format."""

    # These three attributes are worked out from the usage.
    verb: ClassVar[str]
    parameters: ClassVar[list[str]]
    subject_count: ClassVar[int]
    """The most nodes that can stand directly after the verb."""

    def __init_subclass__(cls) -> None:
        if "usage" in vars(cls):
            cls.verb, *cls.parameters = (word.strip("[]") for word in cls.usage.split())
            named = sum(word in ONE_NODE for word in cls.parameters)
            cls.subject_count = sys.maxsize if "..." in cls.parameters else named
            KINDS[cls.verb] = cls

    @classmethod
    def help(cls) -> dict[str, str]:
        """The rows of the console's help, each with a form of the command and what it does."""
        return {cls.usage: cls.summary}

    @property
    def subjects(self) -> tuple[int, ...]:
        """The nodes that the change is made to. The change is valid without its other nodes."""
        return self.nodes[: self.subject_count or None]

    def check(self, view: View) -> None:
        """Raise `InputError` if the change is impossible on this network."""

    def delta(self, view: View) -> Delta:
        """Describe the effect of the change on this network, without carrying it out."""
        raise NotImplementedError

    def text(self, names: Sequence[str]) -> str:
        """Write the change as a user would type it."""
        words, count = [quote(names[node]) for node in self.nodes], len(self.subjects)
        if words[count:]:  # A keyword stands between the subjects and the other nodes.
            words.insert(count, self.parameters[count])
        details = (str(one) for one in (self.weight, self.value) if one is not None)
        return " ".join([self.verb, *words, *details])
