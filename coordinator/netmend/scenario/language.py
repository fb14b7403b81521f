"""This module parses the commands of scenario files and of the console. Each line is one batch of
changes."""

from __future__ import annotations

from itertools import chain, repeat

from netmend.errors import InputError, suggestion
from netmend.model.changes import KINDS, Batch, Change, Step
from netmend.model.changes.base import MORE_NODES, ONE_NODE
from netmend.model.names import Names
from netmend.model.weights import as_weight
from netmend.model.words import split_commands, whole_number
from netmend.scenario.inputs import as_input
from netmend_node.text import quote

USAGE = {verb: kind.usage for verb, kind in KINDS.items()} | {"step": "step [ROUNDS]"}
NODES_NAMED = {verb: kind.subject_count for verb, kind in KINDS.items()}
OPENING = "start"
"""If a scenario begins with this command, the other changes on that line apply in stage 0."""
_LONGEST_STEP = 10**9


def parse_batch(line: str, names: Names) -> Batch:
    """Parse one line into a batch of changes. This does not check that the links exist: `rehearse`
    does that later."""
    return list(map(_Parser(names).parse, split_commands(line)))


def parse_opening(line: str, names: Names) -> Batch | None:
    """Return the changes for stage 0 if the line begins with the command `start`, or else None."""
    first, *rest = split_commands(line) or [[]]
    if [word.lower() for word in first] != [OPENING]:
        return None
    return list(map(_Parser(names).parse, rest))


class _Parser:
    """Parses the commands of one line, and remembers the nodes that join earlier on that line."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._joiners: dict[str, int] = {}

    def parse(self, words: list[str]) -> Change | Step:
        verb, arguments = _checked_verb(words), words[1:]
        if verb == "step":
            return Step(whole_number(arguments[0], "step", _LONGEST_STEP) if arguments else 1)
        kind, nodes, weight, value = KINDS[verb], [], None, None
        for parameter, word in zip(chain(kind.parameters, repeat("...")), arguments, strict=False):
            if parameter in ONE_NODE or parameter in MORE_NODES:
                nodes.append(self._id_of(word))
            elif parameter == "NAME":
                nodes.append(self._new_id(value := word))
            elif parameter == "VALUE":
                value = as_input(word)
            elif parameter == "WEIGHT":
                weight = as_weight(word)
            elif parameter == "TICKS":
                weight = 0 if word == "0" else whole_number(word, verb, _LONGEST_STEP)
            elif parameter in ("PLACE", "TIMER"):
                weight = whole_number(word, f"the {parameter} of {verb}", _LONGEST_STEP)
        # In a list of nodes, a node that is named twice counts once.
        is_list = any(parameter in MORE_NODES for parameter in kind.parameters)
        return kind(tuple(dict.fromkeys(nodes) if is_list else nodes), weight, value)

    def _id_of(self, name: str) -> int:
        return self._joiners[name] if name in self._joiners else self._names.id_of(name)

    def _new_id(self, name: str) -> int:
        if not name.strip():
            raise InputError("a node's name cannot be empty")
        if name in self._joiners or self._names.find(name) is not None:
            raise InputError(f"there is already a node {quote(name)}")
        self._joiners[name] = node = len(self._names.names) + len(self._joiners)
        return node


def _checked_verb(words: list[str]) -> str:
    verb = words[0].lower()
    if verb == OPENING:
        raise InputError("start can only open a scenario, as in: start; slow A B 5")
    if verb not in USAGE:
        hint = suggestion(verb, USAGE) or f"; the changes are {', '.join(USAGE)}"
        raise InputError(f"there is no command {quote(words[0])}{hint}")
    usage = USAGE[verb]
    forms = [word.strip("[]") for word in usage.split()]
    pairs = zip(forms, words, strict=False)
    lacks_keyword = any(form.islower() and form != word.lower() for form, word in pairs)
    is_too_long = lacks_keyword or (len(words) > len(forms) and forms[-1] not in MORE_NODES)
    if is_too_long or len(words) < len(usage.partition("[")[0].split()):
        hint = "; put a name with spaces in quotes" if is_too_long and forms[1:] else ""
        raise InputError(f"expected {usage}, not {' '.join(map(quote, words))}{hint}")
    return verb
