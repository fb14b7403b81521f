"""A protocol that makes a real fault happen in the middle of a chosen round.

It runs beside the protocols under test. Its messages do not depend on whether it is armed.
"""

import json
import os
from pathlib import Path

from netmend_node import Protocol

ROUNDS = 8
_ARMED = Path("tripwire.json")


def arm(node, stage_round, signal, pid=None):
    """Have `node` send `signal` to `pid`, or to its own process, from inside that round."""
    draft = _ARMED.with_suffix(".draft")
    draft.write_text(json.dumps([node, stage_round, signal, pid]))
    draft.replace(_ARMED)


def tripped():
    return not _ARMED.exists()


class Tripwire(Protocol):
    interruptible = True

    def __init__(self):
        self.age = 0

    def on_round(self, mail, changes):
        self.age = 0 if changes.started or changes.new_stage else self.age + 1
        self.wake_next_stage()
        if self.age < ROUNDS:
            self.broadcast(self.age)
            self.wake_in(1)
        try:
            node, stage_round, signal, pid = json.loads(_ARMED.read_text())
        except FileNotFoundError:
            return
        if (node, stage_round) == (self.id, self.age):
            _ARMED.unlink()
            os.kill(pid or os.getpid(), signal)

    @classmethod
    def check(cls, graph, outputs):
        return None if outputs.keys() == set(graph) else "a live node has no output"
