from netmend_node import Protocol


class Diary(Protocol):
    """Never quiet. Its messages depend on all that it has seen."""

    interruptible = True

    def __init__(self):
        self.total = self.scrambled = 0

    def scramble(self):
        self.scrambled += 1

    def on_round(self, mail, changes):
        self.total = (self.total + sum(mail.values()) + len(changes.lost) + self.round) % 1009
        self.broadcast(self.total + self.scrambled + len(str(self.input)))
        self.wake_in(1 + self.id % 3)

    def output(self):
        return {"total": self.total, "input": self.input}

    @classmethod
    def invariant(cls, graph, outputs):
        return None if set(graph) == set(outputs) else "a live node has no output"
