"""A protocol that hashes all that it sees, so that any difference between two runs shows.

Each draw appends a subclass with the traits that it wants, which may be an actor.
"""

from zlib import crc32

from netmend_node import Protocol


def mark(*values):
    return crc32(repr(values).encode())


def fault_in(history):
    """A node starts with what it last stored, and a message is recorded after its sending."""
    stored, calls = {}, set()
    for place, (node, (kind, storage, *call)) in enumerate(history):
        if kind == "found" and storage != stored.get(node, mark([])):
            return f"record {place}: node {node} did not find what it had stored"
        if kind == "called":
            if not calls.issuperset(call[1]):
                return f"record {place}: node {node} got a message that no earlier call sent"
            calls.add(call[0])
        stored[node] = storage
    return None


class Probe(Protocol):
    is_scripted = False
    """A script holds timers back, and fires them early."""
    is_restless = False
    """It is never quiet, so it needs `--rounds`."""
    is_durable = False
    """It uses its storage, and records each call in the history."""
    wrong_one_in = raises_one_in = 0
    """How rarely it fails its own checks, and how rarely it raises an exception. 0 is never."""

    def __init__(self):
        self.seen, self.wakes_left = mark(self.id, self.n, self.random.random()), 0
        if self.is_durable:
            self.record(("found", self._stored()))

    def scramble(self):
        self.seen = mark(self.seen, "scrambled")

    def on_round(self, mail, changes):
        told = [dict(part) if hasattr(part, "keys") else part for part in changes]
        self._see(dict(mail), told, causes=[seen for _, seen in mail.values()])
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

    def _see(self, *event, causes=()):
        """Hash an event. `causes` holds what the senders of its messages had seen."""
        self.seen = mark(self.seen, self.round, event, dict(self.links), self.input)
        if self.raises_one_in and self.seen % self.raises_one_in == 0:
            raise RuntimeError("the probe was drawn to fail")
        if self.is_durable:
            self.seen = mark(self.seen, self.storage)
            self._store(*divmod(self.seen % 24, 4))
            self.record(("called", self._stored(), self.seen, causes))
        self.count("calls")

    def _store(self, deed, place):
        storage, key = self.storage, ("term", 7, ("vote", 1), b"raw")[place]
        if deed == 0:
            storage[key] = (1, True, 1.0, None, (self.seen,))[self.seen % 5]
        elif deed == 1:
            storage.pop(key, None)
        elif deed == 2:
            entries = storage.setdefault("log", {"entries": []})["entries"]
            entries[:] = [*entries[-2:], self.seen]
        elif deed == 3 and place == 0:
            storage.clear()

    def _stored(self):
        return mark(sorted(map(repr, self.storage.items())))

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
        history = graph.graph.get("history", ())
        return fault_in(history) or cls.verdict(graph, outputs, cls.wrong_one_in)

    @classmethod
    def bounds(cls, stage):
        seen = mark(stage.changes, stage.alpha, stage.diameter, stage.batches, stage.links)
        return {"messages": 10**6 + seen % 1000}

    @staticmethod
    def verdict(graph, outputs, one_in):
        links = sorted((min(u, v), max(u, v), w) for u, v, w in graph.edges(data="weight"))
        seen = mark(sorted(graph.nodes(data="input")), links, sorted(outputs.items()))
        seen = mark(seen, list(graph.graph.get("history", ())))
        return f"the probe saw {seen}" if one_in and seen % one_in == 0 else None


class Handlers:
    """These handlers make a probe an actor: `class Drawn(Handlers, Actor, Probe)`."""

    def on_start(self):
        self.told, self.timers = {}, {}
        self._see("start")
        self._act(2)
        if self.is_restless:
            self._set("beat", 1, 1)

    def on_link(self, neighbour, weight):
        self.told[neighbour] = weight
        self._see("link", neighbour, weight)
        self._act(self.seen % 3)

    def on_request(self, value):
        self._see("request", value)
        self._act(3)

    def on_message(self, sender, message):
        self._see("message", sender, message, causes=[message[1]])
        self._act(message[0] - 1)

    def on_timer(self, name):
        due, hops_left = self.timers.pop(name)
        assert due <= self.round or self.is_scripted, "a timer fired early"
        self._see("timer", name)
        self._act(hops_left)
        if name == "beat":
            self._set(name, 1 + self.seen % 4, 1)

    def _act(self, hops_left):
        for turn in range(self.seen // 24 % 4 if hops_left else 0):
            dice = mark(self.seen, turn)
            deed, name = dice % 8, ("retry", 0, ("lease", 1))[dice // 8 % 3]
            if deed == 0:
                self.broadcast((hops_left, self.seen))
            elif deed == 1:
                self.send(dice // 8 % self.n, (hops_left, self.seen))
            elif deed == 2:
                self.send(self.id, (hops_left, self.seen))
            elif deed in (3, 4):
                self._set(name, 1 + dice // 24 % 5, hops_left - 1)
            elif deed == 5:
                self.cancel_timer(name)
                self.timers.pop(name, None)
            elif self.links:
                for number in range(deed - 5):
                    neighbour = list(self.links)[self.seen % len(self.links)]
                    self.send(neighbour, (hops_left, self.seen, number))

    def _set(self, name, ticks, hops_left):
        self.set_timer(name, ticks)
        self.timers[name] = self.round + ticks, hops_left

    def output(self):
        links = {u: weight for u, weight in self.told.items() if weight is not None}
        assert links == dict(self.links), "on_link missed a change"
        assert self.is_scripted or all(due > self.round for due, _ in self.timers.values()), (
            "a timer did not fire"
        )
        return {"seen": self.seen, "links": sorted(links)}
