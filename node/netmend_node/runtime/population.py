"""A population is the set of nodes that run one protocol on one host, under any scheduler."""

from __future__ import annotations

import heapq
import json
import traceback
from typing import Any

import msgpack

from netmend_node.actor import Actor
from netmend_node.protocol import ModelError, Protocol
from netmend_node.runtime.actor_post import ActorPost
from netmend_node.runtime.calls import Terminated, own_stack
from netmend_node.runtime.causes import CauseTracer
from netmend_node.runtime.class_state import ClassState
from netmend_node.runtime.draws import GivenDraws
from netmend_node.runtime.links import Effect, Links
from netmend_node.runtime.node import Context, Node
from netmend_node.runtime.orders import TALKERS_NAMED, Failure, Outputs, OutputSample, Setup, Tick
from netmend_node.runtime.post import Post
from netmend_node.runtime.programs.adapter import Program, stop_program
from netmend_node.runtime.shared_state import SharedState
from netmend_node.runtime.spec import ProtocolSpec
from netmend_node.runtime.storage import Store
from netmend_node.runtime.user_code import UserCode
from netmend_node.runtime.watchdog import CallTimeout, note_place
from netmend_node.text import quote

_DEEPEST_OUTPUT = 400
_CONTAINERS = (dict, list, tuple)
_NOT_CONTAINERS = bytes(set(range(256)) - {*range(0x80, 0xA0), *range(0xDC, 0xE0)})
"""These are all the byte values with which msgpack starts neither a map nor an array."""


class Population:
    def __init__(self, name: str, protocol: type[Protocol], setup: Setup) -> None:
        self.name, self.protocol, self.setup = name, protocol, setup
        self.spec = ProtocolSpec(protocol)
        post = ActorPost if self.spec.is_actor else Post
        self.post = post(protocol, setup.options["bandwidth_bytes"])
        self.tick = Tick(0, 0, ())
        """This is the latest tick, from which errors and printed lines take their stage and
        round."""
        code = UserCode(protocol)
        self.is_users = bool(code.classes)
        self._class_state, self._shared_state = ClassState(protocol, code), SharedState(code)
        class_state = self._class_state if self._class_state.is_needed else None
        self.context = Context(protocol, self.post, setup, self.who, class_state)
        if draws := setup.options["draws"]:
            self.context.decide = GivenDraws(draws)
        self.nodes: dict[int, Node] = {}
        self.tracer: CauseTracer | None = None
        """While `why` replays a run, this records the causes of each call."""
        self.ran: set[int] = set()
        """These nodes have run since the outputs were last collected."""
        self.warnings: list[str] = []
        """The scheduler has given these warnings since the outputs were last collected."""
        self._sampled: dict[int, bytes] = {}
        """This holds each node's latest output sample since the outputs were last collected."""
        self._are_programs = issubclass(protocol, Program)
        self._pack = msgpack.Packer(default=_plain).pack

    def add(self, node_id: int, links: Links) -> Node:
        """Add a blank node, which replaces any earlier node with that id."""
        if node_id in self.nodes:
            self.remove(node_id)
        if self.tracer:
            self.nodes[node_id] = self.tracer.new_node(self, node_id, links)
        else:
            self.nodes[node_id] = Node(self.context, node_id, links)
        return self.nodes[node_id]

    def remove(self, node_id: int) -> None:
        if node := self.nodes.pop(node_id, None):
            stop_program(node.protocol)
        self._sampled.pop(node_id, None)
        self.ran.discard(node_id)

    def close(self) -> None:
        for node in self.nodes.values() if self._are_programs else ():
            stop_program(node.protocol)

    def tell(self, effect: Effect) -> set[int]:
        """Give nodes their storage, inputs and requests, and mark them for corruption.

        Return the nodes that must now run.
        """
        corrupted = effect.corrupted if "scramble" in self.spec.hooks else set()
        told = {*effect.inputs, *corrupted} & self.nodes.keys()
        for node_id in told:
            node = self.nodes[node_id]
            node.must_run = True
            node.is_corrupted |= node_id in corrupted
            if node_id in effect.inputs:
                node.input = json.loads(effect.inputs[node_id])
        for node_id in effect.storage.keys() & self.nodes.keys():
            self.nodes[node_id].store = Store(self.protocol.messages, effect.storage[node_id])
        for node_id in effect.requests.keys() & self.nodes.keys():
            node = self.nodes[node_id]
            if isinstance(node.protocol, Actor) and "on_request" in self.spec.hooks:
                node.protocol._requests += map(json.loads, effect.requests[node_id])
                node.must_run = True
                told.add(node_id)
        return told

    def take_counters(self) -> dict[str, int]:
        if not self.context.counters:
            return {}
        counters = dict(self.context.counters)
        self.context.counters.clear()
        return counters

    def sample_output(self, round: int, node_id: int) -> list[OutputSample]:
        """Return a list with a node's output in mid-stage. The list is empty if the output is
        unchanged, or if `output` raises an exception."""
        try:
            packed = self._pack(output := (node := self.nodes[node_id]).output())
            _require_shallow(output, packed)
        except Exception:
            return []
        if packed == (self._sampled.get(node_id) or node.packed_output):
            return []
        self._sampled[node_id] = packed
        return [(round, node_id, packed, self.tick.stage_round)]

    def changed_outputs(self) -> Outputs:
        """Return the outputs that have changed since the last call, with any failure and
        warnings."""
        changed: dict[int, bytes] = {}
        ran, self.ran, self._sampled = self.ran, set(), {}
        node_id, failure, nodes, pack = 0, None, self.nodes, self._pack
        for node_id in sorted(filter(nodes.__contains__, ran)):
            try:
                packed = pack(output := (node := nodes[node_id]).output())
                if len(packed) > _DEEPEST_OUTPUT and packed != node.packed_output:
                    _require_shallow(output, packed)
            except BaseException as error:
                failure = self.failure(node_id, error)
                break
            if packed != node.packed_output:
                changed[node_id] = node.packed_output = packed
        if table := self._class_state.changed_table():
            problem = f"or another node changed {table}, which is too large to copy for each node"
            failure = failure or Failure(node_id, f"{problem}; make it in __init__", "")
        warnings = [*self._shared_state.warnings(), *self.post.warnings, *self.warnings]
        self.warnings.clear()
        return Outputs({} if failure else changed, failure, warnings, self._pending_timers(ran))

    def _pending_timers(self, among: set[int]) -> list[tuple[int, str]]:
        if not self.spec.is_actor:
            return []
        actors: Any = (self.nodes[node_id].protocol for node_id in among & self.nodes.keys())
        pending = ((actor.id, repr(name)) for actor in actors for name in actor._timers)
        return heapq.nsmallest(TALKERS_NAMED, pending)

    def who(self, node_id: int) -> str:
        name = quote(self.setup.names[node_id])
        return f"{self.name} on {name} in stage {self.tick.stage}, round {self.tick.stage_round}"

    def failure(self, node_id: int, error: BaseException) -> Failure:
        """Turn an error in a node into a `Failure`. Ctrl-C and termination signals are raised
        again."""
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


def _require_shallow(output: Any, packed: bytes) -> None:
    """Refuse an output that is nested so deeply that Python could neither copy nor print it."""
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
    """Convert a set in an output to a sorted list, and refuse any other type that msgpack lacks."""
    if isinstance(value, set | frozenset):
        return sorted(value)
    raise TypeError(f"an output holds numbers, text, lists, sets and dicts, not {value!r}")
