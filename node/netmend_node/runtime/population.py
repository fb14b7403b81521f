"""One protocol's instances on one host, whatever decides when they run."""

from __future__ import annotations

import json
import traceback
from collections import Counter
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import msgpack

from netmend_node.protocol import ModelError, Protocol
from netmend_node.runtime.calls import Terminated, calls_protocols, own_stack
from netmend_node.runtime.class_state import ClassState
from netmend_node.runtime.hooks import can_scramble
from netmend_node.runtime.links import Links
from netmend_node.runtime.orders import Failure, Glimpse, Outputs, Setup, Tick
from netmend_node.runtime.post import Post
from netmend_node.runtime.programs.adapter import Program, stop_program
from netmend_node.runtime.shared_state import SharedState
from netmend_node.runtime.user_code import UserCode
from netmend_node.runtime.watchdog import CallTimeout, note_place
from netmend_node.text import quote

_DEEPEST_OUTPUT = 400
_CONTAINERS = (dict, list, tuple)
_NOT_CONTAINERS = bytes(set(range(256)) - {*range(0x80, 0xA0), *range(0xDC, 0xE0)})
"""The bytes with which msgpack starts neither a map nor an array."""


def caller(variables: Mapping[str, Any]) -> tuple[str, float]:
    """Of a function that holds the `population` and the `node_id` that it is calling."""
    population: Population = variables["population"]
    return population.who(variables.get("node_id", 0)), population.setup.timeout_s


class Population:
    def __init__(self, name: str, protocol: type[Protocol], setup: Setup) -> None:
        self.name, self.protocol, self.setup = name, protocol, setup
        self.tick = Tick(0, 0, ())
        """The latest, to say when something happened."""
        self.post = Post(protocol, setup.bandwidth_bytes)
        code = UserCode(protocol)
        self.is_users = bool(code.classes)
        self._class_state, self._shared_state = ClassState(protocol, code), SharedState(code)
        self.nodes: dict[int, Protocol] = {}
        self.links: dict[int, Links] = {}
        self.inputs: dict[int, Any] = {}
        self.can_scramble = can_scramble(protocol)
        self._are_programs = issubclass(protocol, Program)
        self.counters: Counter[str] = Counter()
        self.notes: list[tuple[int, str]] = []
        self.ran: set[int] = set()
        """Since the outputs were last collected."""
        self._outputs: dict[int, bytes] = {}
        self._glimpsed: dict[int, bytes] = {}
        """Since the outputs were last collected."""
        self._pack = msgpack.Packer(default=_plain).pack

    def add(self, node_id: int, links: Links) -> Protocol:
        """A node that has yet to be given its environment, and to run its `__init__`."""
        if self._are_programs:
            stop_program(self.nodes.get(node_id))
        self.links[node_id] = own = dict(sorted(links.items()))
        self.nodes[node_id] = node = blank(self._class_state.protocol, node_id, own)
        node._post = self.post
        self.post.address(node)
        return node

    def close(self) -> None:
        for node in self.nodes.values() if self._are_programs else ():
            stop_program(node)

    def remove(self, node_id: int) -> None:
        stop_program(self.nodes.get(node_id))
        for table in (self.nodes, self.links, self.inputs, self._outputs, self._glimpsed):
            table.pop(node_id, None)
        self.ran.discard(node_id)

    def seed_of(self, node_id: int, birth: int) -> str:
        """`birth` is the round in which the node started."""
        life = f"/{birth}" if birth and self.setup.fresh_random else ""
        return f"{self.setup.seed}/{node_id}{life}"

    def take_counters(self) -> dict[str, int]:
        counters = dict(self.counters)
        self.counters.clear()
        return counters

    def take_inputs(self, inputs: Mapping[int, str]) -> None:
        self.inputs.update((node, json.loads(text)) for node, text in inputs.items())

    def glimpse(self, round: int, node_id: int) -> list[Glimpse]:
        """A node's output in mid-stage, if that has changed and it can say."""
        try:
            packed = self._pack(output := self.nodes[node_id].output())
            _require_shallow(output, packed)
        except Exception:
            return []
        if packed == (self._glimpsed.get(node_id) or self._outputs.get(node_id)):
            return []
        self._glimpsed[node_id] = packed
        return [(round, node_id, packed, self.tick.stage_round)]

    @calls_protocols(caller)
    def changed_outputs(self) -> Outputs:
        """The outputs that differ from the last call's."""
        population, pack = self, self._pack
        changed: dict[int, bytes] = {}
        ran, self.ran, self._glimpsed = self.ran, set(), {}
        node_id, failure = 0, None
        for node_id in sorted(node for node in ran if node in population.nodes):
            try:
                packed = pack(output := self.nodes[node_id].output())
                if len(packed) > _DEEPEST_OUTPUT and packed != self._outputs.get(node_id):
                    _require_shallow(output, packed)
            except BaseException as error:
                failure = self.failure(node_id, error)
                break
            if packed != self._outputs.get(node_id):
                changed[node_id] = self._outputs[node_id] = packed
        if table := self._class_state.changed_table():
            problem = f"or another node changed {table}, which is too large to copy for each node"
            failure = failure or Failure(node_id, f"{problem}; make it in __init__", "")
        warnings = [*self._shared_state.warnings(), *self.post.warnings]
        return Outputs({} if failure else changed, failure, warnings)

    def who(self, node_id: int) -> str:
        name = quote(self.setup.names[node_id])
        return f"{self.name} on {name} in stage {self.tick.stage}, round {self.tick.stage_round}"

    def failure(self, node_id: int, error: BaseException) -> Failure:
        """What is not the protocol's doing, such as Ctrl-C, goes on its way."""
        if isinstance(error, CallTimeout):
            return Failure(node_id, *error.explained(), "timeout")
        if isinstance(error, KeyboardInterrupt | Terminated):
            note_place(error, self.who(node_id))
            raise error
        if self._are_programs and isinstance(error, ModelError):
            kind = "timeout" if isinstance(error, TimeoutError) else "exception"
            return Failure(node_id, str(error), "\n".join(getattr(error, "__notes__", ())), kind)
        problem = str(error) if isinstance(error, ModelError) else f"raised {error!r}"
        return Failure(node_id, problem, "".join(traceback.format_list(own_stack(error))))


def blank(protocol: type[Protocol], node_id: int, links: Links) -> Protocol:
    node = protocol.__new__(protocol)
    node.id, node.links, node._random = node_id, MappingProxyType(links), None
    return node


def _require_shallow(output: Any, packed: bytes) -> None:
    """Python could neither copy nor print an output that is nested very deep."""
    if len(packed.translate(None, _NOT_CONTAINERS)) <= _DEEPEST_OUTPUT:
        return
    level: list[Any] = [[output]]
    for _ in range(_DEEPEST_OUTPUT + 1):
        inner = (one.values() if isinstance(one, dict) else one for one in level)
        level = [item for items in inner for item in items if isinstance(item, _CONTAINERS)]
        if not level:
            return
    raise ModelError(f"has an output that is nested more than {_DEEPEST_OUTPUT} deep")


def _plain(value: object) -> list[Any]:
    if isinstance(value, set | frozenset):
        return sorted(value)
    raise TypeError(f"an output holds numbers, text, lists, sets and dicts, not {value!r}")
