"""netmend and a program exchange requests and answers as lines of JSON.

docs/reference/programs.md says what the lines mean.
"""

from __future__ import annotations

import difflib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NoReturn

from netmend_node.runtime.programs.process import STANDARD_OUTPUT, Process, quoted

VERSIONS = 1, 2
Keys = Mapping[str, tuple[tuple[type, ...], str]]
"""This maps each key that an answer may have to the types that its value may have, and to the words
for those types in an error message. A key whose value is null counts as absent."""

ANYTHING = (dict, list, str, int, float, bool), "a value"
FLAG = (bool,), "true or false"
TEXT = (str,), "text"
WORDS = (list,), "a list of text"
NUMBER = (int, float), "a number"
ACTIONS: Keys = {
    "type": ANYTHING,
    "send": ((list,), "a list of [neighbour, message]"),
    "broadcast": ANYTHING,
    "wake_in": ((int,), "a whole number"),
    "cancel_wake": FLAG,
    "wake_next_stage": FLAG,
    "count": ((dict,), "an object of whole numbers"),
    "log": TEXT,
    "output": ANYTHING,
}
"""Any program may answer `round` with these keys."""
STORAGE_ACTIONS: Keys = {
    "store": ((list,), "a list of [key, value] or [key]"),
    "records": ((list,), "a list of values"),
}
"""Version 2 adds these keys."""
ACTOR_ACTIONS: Keys = {
    **{key: form for key, form in ACTIONS.items() if "wake" not in key},
    "timers": ((list,), "a list of [name, ticks] or [name]"),
    **STORAGE_ACTIONS,
}
_HINTS = {
    **dict.fromkeys((*STORAGE_ACTIONS, "actor"), 'for that, the program declares "version": 2'),
    "timers": 'for that, the program declares "version": 2 and "actor": true',
    **dict.fromkeys(ACTIONS.keys() - ACTOR_ACTIONS.keys(), "an actor has timers instead"),
}
"""These hints are for a key that only another kind of program may use."""
_UNQUOTED_WORDS = re.compile(r'("(?:[^"\\]|\\.)*")|(Infinity)|NaN')


def _constant(word: str) -> float:
    if word == "NaN":
        raise ValueError("NaN is no number")
    return float(word)


def _encoder() -> Any:
    """Return a reusable JSON encoder, since `json.dumps` spends most of its time making a new
    one."""
    module: Any = json.encoder
    with suppress(TypeError, AttributeError):
        text = module.encode_basestring_ascii
        return module.c_make_encoder(None, None, text, None, ": ", ", ", False, False, True)
    return lambda value, _: json.dumps(value)


_encode = _encoder()
_decode = json.JSONDecoder(parse_constant=_constant).raw_decode


def as_json(value: Any) -> str:
    """Encode a value as JSON, with 1e999 for infinity and null for NaN, since JSON lacks both."""
    text = "".join(_encode(value, 0))
    if "Infinity" in text or "NaN" in text:
        return _UNQUOTED_WORDS.sub(lambda it: it[1] or ("1e999" if it[2] else "null"), text)
    return text


def opening(node: int, n: int, seed: int, parameters: Mapping[str, Any], input: Any) -> str:
    """Return the `init` request, which is the first line that a program gets.

    The request is always that of version 1, because only the answer says what a program speaks.
    """
    request = {"id": node, "n": n, "seed": seed, "parameters": parameters, "input": input}
    return as_json({"type": "init", **request, "version": 1})


def exchange(process: Process, request: str, keys: Keys) -> tuple[dict[str, Any], bytes]:
    """Send a request to a program. Return the checked answer, and its raw line for error
    messages."""
    answer, line = answer_to(process, request)
    require_keys(process, line, answer, keys)
    return answer, line


def answer_to(process: Process, request: str) -> tuple[dict[str, Any], bytes]:
    """Send a request to a program. Return the JSON object that it answers, and the raw line."""
    line = process.ask(f"{request}\n".encode())
    try:
        answer, end = _decode(text := line.decode().strip())
        if end < len(text):
            raise ValueError("more follows")
    except (ValueError, RecursionError) as error:
        why = "too deep" if isinstance(error, RecursionError) else getattr(error, "msg", error)
        problem = f"printed a line that is not JSON ({why}): {quoted(line)}{STANDARD_OUTPUT}"
        raise process.blamed(problem) from None
    if type(answer) is not dict:
        refuse(process, line, "an answer is a JSON object, such as {}")
    return answer, line


def require_keys(process: Process, line: bytes, answer: Mapping[str, Any], keys: Keys) -> None:
    for key, value in answer.items():
        if key not in keys:
            near = difflib.get_close_matches(key, keys, 1)
            hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(keys)}"
            if "send" in keys:
                hint = _HINTS.get(key, hint)
            refuse(process, line, f"this answer can have no key {key!r:.80}; {hint}")
        if type(value) not in keys[key][0] and value is not None:
            refuse(process, line, f"{key} must be {keys[key][1]}")


def refuse(process: Process, line: bytes, problem: str) -> NoReturn:
    raise process.blamed(f"answered {quoted(line)}: {problem}") from None
