"""Each message of this protocol lists the messages that led to it, so `why` can be held to that."""

from netmend_node import Protocol


class Lineage(Protocol):
    interruptible = True

    def __init__(self):
        self.calls, self.past, self.put_off = 0, set(), (0, set())

    def on_round(self, mail, changes):
        self.calls += 1
        hops = max([0, *(hops - 1 for _, hops, _ in mail.values())])
        self.past = {(sender, self.id, call) for sender, (call, _, _) in mail.items()}
        due, asked_with = self.put_off
        if changes:
            hops = 4
        else:
            self.past.update(one for _, _, past in mail.values() for one in past)
            self.past |= asked_with if due == self.round else set()
        if hops and self.random.random() < 0.3:
            self.put_off = self.round + 2, self.past
            self.wake_in(2)
        for neighbour in self.links:
            if (hops or due == self.round) and self.random.random() < 0.7:
                self.send(neighbour, (self.calls, hops, sorted(self.past)))

    def output(self):
        return {"calls": self.calls, "past": sorted(self.past)}


class Tolerant(Lineage):
    tolerates = ("delay", "notice", "reorder", "loss", "duplicate")
