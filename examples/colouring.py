"""This protocol colours the nodes with at most Δ + 1 colours, where Δ is the largest degree.

A node takes the least colour that no neighbour has, if a neighbour of smaller id has its colour or
its colour is above its degree. So when a change makes neighbours clash, the one with the smallest
id keeps its colour, and the others settle after it.
"""

from itertools import count

from netmend_node import Changes, Mail, Protocol


class Colouring(Protocol):
    problem = "colouring"
    interruptible = True

    def __init__(self) -> None:
        self.colour = 0
        self.announced = 0
        self.heard: dict[int, int] = {}

    def scramble(self) -> None:
        self.colour = self.random.randrange(self.n)

    def on_round(self, mail: Mail, changes: Changes) -> None:
        for neighbour in changes.lost:
            self.heard.pop(neighbour, None)
        self.heard.update(mail)
        clashes = any(u < self.id and colour == self.colour for u, colour in self.heard.items())
        if clashes or self.colour > len(self.links):
            self.colour = next(colour for colour in count() if colour not in self.heard.values())
            self.count("recoloured")
        if self.colour != self.announced:
            self.announced = self.colour
            self.broadcast(self.colour)
        else:
            for neighbour in changes.gained:
                self.send(neighbour, self.colour)

    def output(self) -> dict[str, int]:
        return {"colour": self.colour}
