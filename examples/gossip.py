"""Every node sends one small integer to every neighbour, for 20 rounds."""

from netmend_node import Changes, Mail, Protocol, parameter


class Gossip(Protocol):
    rounds = parameter(20, "how many rounds to talk for")

    def __init__(self) -> None:
        self.value = self.id % 100
        self.sent = 0

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if mail:
            self.value = max(self.value, *mail.values())
        if self.sent < self.rounds:
            self.sent += 1
            self.broadcast(self.value)

    def output(self) -> int:
        return self.value
