"""Luby's algorithm finds a maximal independent set.

A node joins the set if it draws a smaller random number than all its undecided neighbours.
"""

from netmend_node import Changes, Mail, Protocol

JOINED, BEATEN = "joined", "beaten"


class Luby(Protocol):
    problem = "mis"
    static = True

    def __init__(self) -> None:
        self.in_set: bool | None = None
        self.rivals = set(self.links)
        self.lot: tuple[float, int] | None = None

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if self.in_set is not None:
            return
        self.rivals -= {sender for sender, news in mail.items() if news in (JOINED, BEATEN)}
        if JOINED in mail.values():
            self.decide(False)
        elif self.lot is None:
            self.count("draws")
            self.lot = self.random.random(), self.id
            self.tell(self.lot)
            self.wake_in(1)
        elif all(self.lot < mail[rival] for rival in self.rivals):
            self.decide(True)
        else:
            self.lot = None
            self.wake_in(1)

    def decide(self, in_set: bool) -> None:
        self.in_set = in_set
        self.tell(JOINED if in_set else BEATEN)

    def tell(self, news: object) -> None:
        for rival in self.rivals:
            self.send(rival, news)

    def output(self) -> dict[str, bool | None]:
        return {"in_set": self.in_set}
