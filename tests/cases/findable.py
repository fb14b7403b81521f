"""Each of these protocols has one small fault that a search can find."""

from netmend_node import Actor, Assumptions


class Race(Actor):
    """Node 0 takes for granted that its mail comes in the order of sending."""

    tolerates = ("reorder",)
    assumes = Assumptions(topology="clique", changes=())

    def on_start(self):
        self.last = None
        if self.id == 1:
            self.send(0, "old")
            self.send(0, "new")

    def on_message(self, sender, message):
        self.last = message

    def output(self):
        return self.last

    @classmethod
    def check(cls, graph, outputs):
        return None if outputs[0] == "new" else "node 0 keeps the old value"
