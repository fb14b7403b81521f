"""The root's own job: it counts changes, guesses q, and decides which layers start anew."""

from __future__ import annotations

from netmend_node.protocols.lazy.layer import Layer
from netmend_node.protocols.lazy.messages import Regime


class Root:
    def __init__(self, q: int) -> None:
        self.regime = Regime(0, True, q)
        self.due: int | None = 0
        """The highest layer that must start a phase now."""
        self.changes = 0
        self.tallies: dict[int, int] = {}
        """The changes counted in each layer's phase."""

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
        """Take the tokens that have arrived, and end the phase before more than κ can be out.

        Under deletions, a cut can swallow tokens that rest behind it. The node on this side
        sends one, though, so the first always arrives in time; from then on each stage counts.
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
