"""One token walks around a ring, so that one node works in each round."""

from netmend_node import Changes, Mail, Protocol, parameter


class Token(Protocol):
    steps = parameter(2000, "how far the token goes")

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if (mail or self.id == 0) and self.round < self.steps:
            self.send((self.id + 1) % self.n, self.round)
