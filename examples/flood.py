from netmend_node import Changes, Mail, Protocol


class Flood(Protocol):
    heard: int | None = None

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if self.heard is None and (mail or self.id == 0):
            self.heard = self.round
            self.log("heard the news")
            self.broadcast("news")
