"""A token goes round a ring and counts. Each node stores and records a number, then passes it
on."""

from netmend_node import Actor


class TokenCounter(Actor):
    def on_request(self, hops):
        self.on_message(self.id, (self.storage.get("highest", 0) + 1, hops))

    def on_message(self, sender, message):
        number, hops = message
        self.storage["highest"] = number
        self.record(number)
        if hops > 1:
            self.send((self.id - 1) % self.n, (number + 1, hops - 1))

    def output(self):
        return self.storage.get("highest")

    @classmethod
    def invariant(cls, graph, outputs):
        last = [number for _, number in graph.graph["history"][-2:]]
        return f"{last} skips a number" if len(last) == 2 and last[1] > last[0] + 1 else None

    @classmethod
    def check(cls, graph, outputs):
        recorded = dict(graph.graph["history"])
        wrong = [node for node in graph if outputs[node] != recorded.get(node)]
        return f"{wrong} do not store what they recorded last" if wrong else None
