"""FloodSet reaches consensus among nodes that may crash in mid-broadcast, in f + 1 rounds.

With at most f crashes, some round has none, and after it every node knows the same values. With
--set early=1 the nodes decide a round too soon, and `netmend fuzz` shows what goes wrong.
"""

from typing import Any

from netmend_node import Assumptions, Changes, Mail, Protocol, parameter


class FloodSet(Protocol):
    problem = "consensus"
    interruptible = True
    f = parameter(2, "the most crashes, from 0", valid=lambda f: f >= 0)
    early = parameter(0, "how many rounds too soon to decide")
    assumes = Assumptions(
        topology="clique",
        inputs=(0, 1),
        changes=("crash",),
        crashes="f",
        partial_sends=True,
        runs_once=True,
    )

    def __init__(self) -> None:
        self.known = {self.input}
        self.rounds_left = self.f + 1 - self.early
        self.decision: Any = None

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if self.decision is not None:
            return
        self.known.update(*mail.values())
        if self.rounds_left <= 0:
            self.decision = min(self.known)
        else:
            self.rounds_left -= 1
            self.broadcast(sorted(self.known))
            self.wake_in(1)

    def output(self) -> dict[str, Any]:
        return {"decision": self.decision}
