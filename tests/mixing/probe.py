"""A protocol that hashes all that it sees, so that any difference between two runs shows.

Each draw appends a subclass with the traits that it wants.
"""

from zlib import crc32

from netmend_node import Protocol


def mark(*values):
    return crc32(repr(values).encode())


class Probe(Protocol):
    is_restless = False
    """It is never quiet, so it needs `--rounds`."""
    wrong_one_in = raises_one_in = 0
    """How rarely it fails its own checks, and how rarely it raises an exception. 0 is never."""

    def __init__(self):
        self.seen, self.wakes_left = mark(self.id, self.n, self.random.random()), 0

    def scramble(self):
        self.seen = mark(self.seen, "scrambled")

    def on_round(self, mail, changes):
        told = [dict(part) if hasattr(part, "keys") else part for part in changes]
        self.seen = mark(self.seen, self.round, dict(mail), told, dict(self.links), self.input)
        if self.raises_one_in and self.seen % self.raises_one_in == 0:
            raise RuntimeError("the probe was drawn to fail")
        hops_left = max((hops - 1 for hops, _ in mail.values()), default=0)
        if changes or not (mail or self.wakes_left):
            hops_left, self.wakes_left = 1 + self.seen % 3, self.seen // 3 % 3
        elif not mail:
            hops_left, self.wakes_left = 1, self.wakes_left - 1
        self._talk(max(hops_left, self.is_restless))
        if self.is_restless or self.wakes_left:
            self.wake_in(1 + self.seen // 9 % 4)
        else:
            self.cancel_wake()
        if self.seen % 7 == 0:
            self.wake_next_stage()
        self.count("calls")

    def _talk(self, hops_left):
        if hops_left and self.seen % 5 == 0:
            self.broadcast((hops_left, self.seen))
        elif hops_left:
            for neighbour in self.links:
                if mark(self.seen, neighbour) % 2:
                    self.send(neighbour, (hops_left, self.seen))

    def output(self):
        return {"seen": self.seen, "links": list(self.links), "input": self.input}

    @classmethod
    def check(cls, graph, outputs):
        return cls.verdict(graph, outputs, cls.wrong_one_in)

    @classmethod
    def bounds(cls, stage):
        seen = mark(stage.changes, stage.alpha, stage.diameter, stage.batches, stage.links)
        return {"messages": 10**6 + seen % 1000}

    @staticmethod
    def verdict(graph, outputs, one_in):
        links = sorted((min(u, v), max(u, v), w) for u, v, w in graph.edges(data="weight"))
        seen = mark(sorted(graph.nodes(data="input")), links, sorted(outputs.items()))
        return f"the probe saw {seen}" if one_in and seen % one_in == 0 else None
