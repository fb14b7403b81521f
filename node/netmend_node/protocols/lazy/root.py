"""The root of `bfs-lazy` counts changes, estimates their total q, and decides which layers to
rebuild."""

from __future__ import annotations

from netmend_node.protocols.lazy.layer import Layer
from netmend_node.protocols.lazy.messages import Regime


class Root:
    def __init__(self, q: int) -> None:
        self.regime = Regime(0, True, q)
        self.due: int | None = 0
        """This is the highest layer that must be rebuilt now, or None if no layer must."""
        self.changes = 0
        self.tallies: dict[int, int] = {}
        """This maps each layer to the number of changes counted since the layer was last
        rebuilt."""

    def on_alarm(self, layer: int, inserting: bool) -> None:
        self._restart(layer)
        if layer >= self.regime.top:
            self.regime = self.regime._replace(inserting=inserting)
            self._add_changes(1)

    def on_deeper(self, top: int) -> None:
        if top == self.regime.top:
            self.regime = self.regime._replace(top=top + 1)
            self._restart(top + 1)

    def count(self, layer: Layer, new_stage: bool) -> None:
        """Count the changes that were reported to the root, and rebuild a layer before it can
        exceed κ.

        Changes are reported by tokens that climb the tree. Under deletions, a failed link can cut
        off tokens that wait behind it. But the node on the root's side of that link sends a token
        too, so the first token always arrives in time. From then on, each stage counts as one
        change.
        """
        tally, arrived = self.tallies.get(layer.number, 0), layer.tokens
        more = arrived if self.regime.inserting else int(new_stage if tally else arrived > 0)
        layer.tokens = 0
        if not more:
            return
        self.tallies[layer.number] = tally + more
        if layer.number == self.regime.top:
            self._add_changes(more)
        if tally + more + layer.tuning.lag - 1 > layer.tuning.kappa:
            self._restart(layer.number)

    def take_due(self) -> int | None:
        due, self.due = self.due, None
        if due is not None:
            self.tallies = {layer: tally for layer, tally in self.tallies.items() if layer > due}
        return due

    def _add_changes(self, count: int) -> None:
        self.changes += count
        if self.changes > self.regime.q:
            self.regime = self.regime._replace(q=2 * self.regime.q)
            self._restart(self.regime.top)

    def _restart(self, layer: int) -> None:
        self.due = max(self.due or 0, min(layer, self.regime.top))
