"""These are two models whose numbers of states are published, and a function that counts them.

Stateright's tests assert the numbers. A state is the nodes' states and the mail in the network.
"""

import math

from netmend.cli.options import ProtocolOptions
from netmend.cli.searching import Setting
from netmend.lab.coverage import Coverage
from netmend.lab.verify.deliveries import Deliveries
from netmend.lab.verify.endpoints import URGENT
from netmend.lab.verify.explorer import Explorer
from netmend.lab.verify.parts import space_of
from netmend.lab.verify.ports import Faults
from netmend.lab.verify.question import Question
from netmend.lab.verify.scopes import Extent, allowed_by
from netmend.lab.verify.stamps import Precision
from netmend.run.selection import load_protocol
from netmend_node import Actor, Assumptions
from netmend_node.runtime.host import unpack_output

SET = Faults(reorder=True, keeps_mail=True)
"""In this network a delivered message stays, and may be delivered again."""
BAG = Faults(reorder=True)
MANAGER = 0


class PingPong(Actor):
    """A node that receives its own counter's value adds one to the counter, and answers."""

    assumes = Assumptions(topology="clique", changes=())

    def on_start(self):
        self.counter = 0
        if self.id == 0:
            self.send(1, 0)

    def on_message(self, sender, message):
        if message == self.counter:
            self.counter += 1
            self.send(sender, message + 1 if self.id == 0 else message)

    def output(self):
        return self.counter


class TwoPhaseCommit(Actor):
    """This is Gray and Lamport's model. Each free choice is a timer, and node 0 is the manager."""

    assumes = Assumptions(topology="clique", changes=())

    def on_start(self):
        self.state, self.prepared = "working", set()
        self.set_timer("aborted", 2)
        if self.id != MANAGER:
            self.set_timer("prepared", 1)

    def on_timer(self, name):
        self.become(name)
        if self.id == MANAGER:
            self.broadcast(name)
        elif name == "prepared":
            self.send(MANAGER, name)

    def on_message(self, sender, message):
        if self.id != MANAGER:
            self.become(message)
        elif self.state == "working":
            self.prepared.add(sender)
            if len(self.prepared) == self.n - 1:
                self.set_timer("committed", 1)

    def become(self, state):
        self.state = state
        for name in ("prepared", "committed", "aborted"):
            self.cancel_timer(name)


class _Counted(Deliveries):
    """This model begins when all nodes have started, and has no state with an output above a
    limit."""

    def __init__(self, space, faults, limit):
        super().__init__(space, faults)
        if limit < math.inf:
            self._limit, self.successors = limit, self._successors_within_limit

    def begin(self, start, pick=None):
        [(state, label)] = super().begin(start)
        while any(field & URGENT for field in self._fields(state)):
            [state] = self.successors(state, 0)
        yield state, label

    def _successors_within_limit(self, state, size):
        return list(filter(self._is_within_limit, super().successors(state, size)))

    def _is_within_limit(self, state):
        calls, nodes = self._calls, self.endpoints.nodes
        numbers = (calls.outputs.get(nodes[field]) for field in self._fields(state))
        outputs = (calls.output_number.values[one] for one in numbers if one is not None)
        return all(unpack_output(output) <= self._limit for output in outputs)


def count_states(protocol, nodes, faults=SET, limit=math.inf):
    """Count the states of a protocol on a complete graph. `nodes` includes the manager."""
    with Setting(ProtocolOptions(), loaded=[load_protocol(protocol)]).prepared() as (template, _):
        question, coverage = Question(template), Coverage(template.protocols[0].loaded)
    extent = Extent(nodes, changes=0, batch=1, lock_step=False)
    space = space_of(question, allowed_by(question), extent, Precision(), coverage)
    explorer = Explorer(_Counted(space, faults, limit))
    for _ in explorer.run(range(space.starts.count)):
        pass
    assert explorer.failure is None
    return len(explorer.states)
