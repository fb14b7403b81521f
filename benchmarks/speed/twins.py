"""Each workload is written twice, with the same traffic and the same work for each message."""

from netmend_node import Actor, Protocol

TURNS = 60


class Echo(Protocol):
    """Every node starts a message on each link, which goes back and forth."""

    tolerates = ("delay", "notice")

    def on_round(self, mail, changes):
        if changes.started:
            self.broadcast(TURNS)
        for sender, turns in mail.items():
            if turns > 1:
                self.send(sender, turns - 1)


class EchoActor(Actor):
    def on_start(self):
        self.broadcast(TURNS)

    def on_message(self, sender, turns):
        if turns > 1:
            self.send(sender, turns - 1)


class Gossip(Protocol):
    """In every tick, every node broadcasts the largest number that it has heard."""

    tolerates = ("delay", "notice")

    def __init__(self):
        self.value, self.sent = self.id % 100, 0

    def on_round(self, mail, changes):
        for value in mail.values():
            self.value = max(self.value, value)
        if self.sent < TURNS:
            self.sent += 1
            self.broadcast(self.value)
            self.wake_in(1)


class GossipActor(Actor):
    def on_start(self):
        self.value, self.sent = self.id % 100, 0
        self.on_timer("talk")

    def on_message(self, sender, value):
        self.value = max(self.value, value)

    def on_timer(self, name):
        if self.sent < TURNS:
            self.sent += 1
            self.broadcast(self.value)
            self.set_timer(name, 1)
