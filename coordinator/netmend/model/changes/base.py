"""This module defines `Change`, the base class of all changes to a network.

The rest of netmend learns about a kind of change only through the attributes of that class.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from netmend.model.changes.delta import Delta, View
from netmend_node import Weight
from netmend_node.text import quote

KINDS: dict[str, type[Change]] = {}
"""This maps each verb of the scenario language to its kind of change, in the order of the help."""
ONE_NODE, MORE_NODES = ("A", "B", "NODE", "NEIGHBOUR"), ("NEIGHBOURS", "...")
"""In a change's syntax, a word of `ONE_NODE` stands for one node. A word of `MORE_NODES` means that
all the remaining words of the command are nodes.
"""


class Button(NamedTuple):
    """This describes a button with which a user makes one kind of change on the live page."""

    place: str
    """This says when the page offers the button. `pictures/page/changes.js` defines the places."""
    label: str
    """This is the button's text, in which {0} and {1} stand for the names of the nodes."""
    field: str = ""
    """This is the name of the text field beside the button, if the change takes a value."""
    default: str = ""
    """This is the field's initial text, or the value that a button without a field always sends.

    {weight} and {ticks} stand for the link's present weight and for the ticks that `slow` gave it.
    """


@dataclass(frozen=True)
class Change:
    """This is one change to the network. It refers to nodes by their ids.

    A subclass that has a `usage` is a kind of change, and is entered in `KINDS`. Its docstring
    describes it to users.
    """

    nodes: tuple[int, ...]
    weight: Weight | None = None
    """This is the number that the user gave as WEIGHT, TICKS, PLACE or TIMER."""
    value: str | None = None
    """This is the change's VALUE parameter as JSON, or its NAME parameter."""

    usage: ClassVar[str]
    """This is the change's syntax: a verb, and then parameters, which are optional if in brackets.

    A parameter is a node, WEIGHT, TICKS, PLACE, TIMER, VALUE, or the NAME of a new node. A
    parameter in lower case is a keyword, which is typed as it stands.
    """
    summary: ClassVar[str]
    """These few words describe the kind of change in the console's help."""
    buttons: ClassVar[Sequence[Button]] = ()
    alters: ClassVar[Literal["links", "nodes", "weights", "state"] | None] = None
    """This names the part of the network that the change alters.

    `fuzz` and `Assumptions(changes=...)` accept only the kinds of change that set this attribute.
    """
    trait: ClassVar[str | None] = None
    """This names the fault, such as "delay", that the change gives the network.

    Only a condition has a trait. A condition is a change that no node is told of, such as `slow`.
    """
    in_script: ClassVar[bool] = False
    """This is true of the conditions that script single deliveries.

    They need ticks, and pictures and titles show their outcome in place of the commands.
    """
    restarts_limit: ClassVar[bool] = True
    """If this is true, `--max-rounds` counts anew from the change."""
    hook: ClassVar[str | None] = None
    """If `hook` names a method, the change is refused unless a protocol of the run defines it."""
    hook_needed: ClassVar[str] = "a method {hook}(self) to {verb} with"
    """These words complete the refusal "no protocol of this run has ..."."""
    drawn_from: ClassVar[Literal["inputs", "requests"] | None] = None
    """This names the field of `Assumptions` from which `fuzz` draws the change's VALUE."""
    per_link: ClassVar[type[Change] | None] = None
    """If this is set, the change sets any number of links, and nothing else.

    Protocols and their bounds see it as a batch with one change of this kind for each link.
    """
    removes_links: ClassVar[bool] = False
    """If `removes_links` is true, the change is refused when a protocol needs a complete
    network.
    """
    journal_format: ClassVar[int] = 2
    """This is the oldest version of the journal's format that can store this kind of change.

    A new kind of change needs a new version.
    """

    # `verb`, `parameters` and `subject_count` are derived from the `usage` string.
    verb: ClassVar[str]
    parameters: ClassVar[list[str]]
    subject_count: ClassVar[int]
    """This is the largest number of nodes that a command can name directly after the verb."""

    def __init_subclass__(cls) -> None:
        if "usage" in vars(cls):
            cls.verb, *cls.parameters = (word.strip("[]") for word in cls.usage.split())
            named = sum(word in ONE_NODE for word in cls.parameters)
            cls.subject_count = sys.maxsize if "..." in cls.parameters else named
            KINDS[cls.verb] = cls

    @classmethod
    def help(cls) -> dict[str, str]:
        """Return this kind's rows in the console's help, as a map from syntax to description."""
        return {cls.usage: cls.summary}

    @property
    def subjects(self) -> tuple[int, ...]:
        """Return the nodes that the change acts on, such as the node that crashes.

        The change stays valid without its other nodes, such as those listed after `reaching`.
        """
        return self.nodes[: self.subject_count or None]

    def check(self, view: View) -> None:
        """Raise `InputError` if the change is impossible on this network."""

    def delta(self, view: View) -> Delta:
        """Describe the effect of the change on this network, without carrying it out."""
        raise NotImplementedError

    def text(self, names: Sequence[str]) -> str:
        """Write the change as a user would type it."""
        words, count = [quote(names[node]) for node in self.nodes], len(self.subjects)
        # A keyword, such as `reaching`, separates the nodes acted on from the other nodes.
        if words[count:]:
            words.insert(count, self.parameters[count])
        details = (str(one) for one in (self.weight, self.value) if one is not None)
        return " ".join([self.verb, *words, *details])
