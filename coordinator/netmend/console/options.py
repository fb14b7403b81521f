"""This module reads the options of console commands, such as `--stage 3`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from netmend.errors import InputError
from netmend.model.names import Names
from netmend_node.text import quote

WHY_OPTIONS = {"--stage": "stage", "-p": "protocol", "--protocol": "protocol"}
LOG_OPTIONS = {**WHY_OPTIONS, "--event": "event"}


def split_options(
    words: Sequence[str], options: Mapping[str, str], usage: str, names: Names
) -> tuple[list[str], dict[str, str]]:
    """Return the words that are no options, and the value of each option by its name in `options`.

    A word that is the name of a node always means that node, even if it looks like an option.
    """
    others, values, rest = [], {}, iter(words)
    for word in rest:
        if names.find(word) is not None or not re.match("--|-[a-z]", word):
            others.append(word)
            continue
        option, equals, attached = word.partition("=")
        if option not in options:
            raise InputError(f"{usage.split()[0]} has no option {quote(option)}; expected {usage}")
        if (value := attached if equals else next(rest, None)) is None:
            raise InputError(f"{option} needs a value; expected {usage}")
        values[options[option]] = value
    return others, values


def stage_number(text: str | None) -> int | None:
    if text is not None and not re.fullmatch("[0-9]{1,18}", text):
        raise InputError(f"a stage is a whole number from 0 up, not {quote(text)}")
    return None if text is None else int(text)
