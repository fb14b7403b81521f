"""`bfs-lazy` keeps a (1 + ε)-approximate BFS tree (Henzinger, Krinninger and Nanongkai; chapter 5
of Krinninger's dissertation).

The protocol keeps several trees, called layers, and layer i reaches 2^i hops from the root. A
layer's phase lasts from one rebuild of its tree to the next. The dissertation's X is a layer's
depth 2^i, and its d₀ is a node's `depth` in the layer.

Invariant  Each layer holds the BFS tree from the start of its phase. While links are inserted, at
           most κ of them join depths more than 1 apart, and none more than δ apart. While links are
           deleted, the nodes that lost their parents are at no more than κ depths, and each has a
           detour of at most δ hops to a smaller depth. Anything else raises an alarm, and the root
           starts a new phase. An alarm spreads only among the layer's nodes, and those that it
           cannot link to the root have left the layer. A node takes its parent from its lowest
           layer.
Messages `messages.py` describes them.
Waves overtake all other messages, so they measure exact distances.
Bound      Each layer takes O(X) rounds to start a phase, and O(X/κ + δ) for a change that it
           absorbs without a rebuild. Layers are never dropped, so X follows the greatest depth so
           far and not the present one.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import takewhile

from netmend_node import Changes, Mail, parameter
from netmend_node.protocols.bfs import TreeNode
from netmend_node.protocols.lazy import tuning
from netmend_node.protocols.lazy.layer import Layer
from netmend_node.protocols.lazy.messages import (
    ALL_LAYERS,
    MESSAGES,
    Alarm,
    Child,
    Deeper,
    Found,
    Hello,
    Regime,
    Search,
    Tokens,
    Wave,
)
from netmend_node.protocols.lazy.root import Root
from netmend_node.protocols.outbox import Outbox
from netmend_node.protocols.stage import Limits, Stage, forest_size


def _positive(value: int) -> bool:
    return 1 <= value < 2**40


class BfsLazy(TreeNode):
    """Keeps a BFS tree within 1 + ε of exact, and lets small errors add up before it rebuilds."""

    problem = "approximate-bfs"
    serial = True
    needs_quiet = True
    messages = MESSAGES
    epsilon = parameter(0.5, "the error, from 0.001 to 1", valid=lambda e: 0.001 <= e <= 1)
    q = parameter(1, "the number of changes to expect, from 1; it doubles", valid=_positive)
    kappa = parameter(None, "the changes in a phase, from 1", valid=_positive, kind=int)
    delta = parameter(None, "the hops that a change may span, from 1", valid=_positive, kind=int)

    def __init__(self) -> None:
        super().__init__()
        self.layers: dict[int, Layer] = {}
        self.regime = Regime(0, True, self.q)
        self.as_root = Root(self.q) if self.id == self.root else None
        self.outbox = Outbox(self)
        self._forget_stage()

    @classmethod
    def remarks(cls) -> list[str]:
        if cls.kappa is None and cls.delta is None:
            return []
        caps = []
        for number in range(max(1, cls.n - 1).bit_length() + 1):
            kappa, delta = own = cls._tuning(number, Regime(0, True, cls.q))
            if own != tuning.EXACT and (kappa < (cls.kappa or 0) or delta < (cls.delta or 0)):
                caps.append(f"kappa={kappa} delta={delta} to depth {2**number}")
            elif own == tuning.EXACT and cls.delta != 1:
                caps = [f"exact to depth {2**number}"]
        return [f"capped to keep the error within 1+{cls.epsilon}: {', '.join(caps)}"] * bool(caps)

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        top = max(0, stage.diameter_in_run - 1).bit_length()
        each = 8 * (2**top + top + 1)
        # Round 0 costs as much as a change even if none lands in it, because counts of earlier
        # changes move towards the root, or the tree is built.
        steps = len(stage.changes) + (stage.from_nothing or stage.last_change > 0)
        return {"rounds": stage.last_change + max(1, steps) * each, **forest_size(stage)}

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if changes.new_stage:
            self._forget_stage()
        self._hear_waves({u: message for u, message in mail.items() if type(message) is Wave})
        for neighbour in changes.lost:
            self._lose(neighbour)
        self._say_hello(changes.gained, joined=False)
        for sender, message in mail.items():
            self._hear(sender, message)
        for layer in list(self.layers.values()):
            if layer.number > max(self.renewed, self.ended):
                self._tend(layer, changes.new_stage)
        if self.as_root and (due := self.as_root.take_due()) is not None:
            self.count("phases")
            self._join_wave(Wave(due, 0, self.as_root.regime), None)
        self._choose_parent()
        self._sleep()
        self.outbox.flush()

    def _forget_stage(self) -> None:
        self.last_wave = self.renewed = self.ended = self.too_shallow = -1
        """These are the highest layers for which, in this stage, the node has seen a wave, joined a
        new phase, raised an alarm, and asked for a deeper top layer."""
        self.attached = False

    def _hear(self, sender: int, message: object) -> None:
        match message:
            case Child(is_child):
                (self.children.add if is_child else self.children.discard)(sender)
            case Alarm(layer, inserting):
                self._alarm(layer, inserting)
            case Deeper(top):
                self._call_for_depth(top)
            case Hello():
                self._hear_hello(sender, message)
            case Search() | Found() | Tokens():
                if message.layer in self.layers and message.layer > self.renewed:
                    self.layers[message.layer].hear(sender, message)

    # The methods below end the layers' phases and start new ones.

    def _hear_waves(self, waves: dict[int, Wave]) -> None:
        newest = max((wave.layer for wave in waves.values()), default=-1)
        if newest <= self.last_wave:
            return
        senders = [sender for sender, wave in waves.items() if wave.layer == newest]
        parent = self.parent if self.parent in senders else senders[0]
        wave = Wave(newest, waves[parent].distance + 1, Regime(*waves[parent].regime))
        self.last_wave = newest
        if wave.distance <= 2**newest:
            self._join_wave(wave, parent)
        elif newest == wave.regime.top:
            self.outbox.defer(parent, Deeper(newest))
        else:
            self._alarm(newest, wave.regime.inserting)

    def _join_wave(self, wave: Wave, parent: int | None) -> None:
        self.regime, self.last_wave = wave.regime, wave.layer
        self.renewed = ALL_LAYERS if wave.layer == wave.regime.top else wave.layer
        self.layers = {i: layer for i, layer in self.layers.items() if i > self.renewed}
        for number in range(wave.layer + 1):
            self._enter(number, wave.distance, parent)
        for neighbour in self.links:
            if neighbour != parent:
                self.outbox.send_first(neighbour, wave)

    def _enter(self, number: int, depth: int, parent: int | None) -> None:
        if depth <= 2**number:
            self.layers[number] = Layer(number, self._tuning(number, self.regime), depth, parent)

    def _alarm(self, number: int, inserting: bool) -> None:
        """End the phase of this layer and those below it, and spread the alarm towards the root."""
        if number <= max(self.renewed, self.ended):
            return
        if number != ALL_LAYERS and number not in self.layers:
            return
        self.ended = number = ALL_LAYERS if number == self.regime.top else number
        if self.as_root:
            self.as_root.on_alarm(number, inserting)
            return
        self.layers = {i: x for i, x in self.layers.items() if not self.renewed < i <= number}
        for neighbour in self.links:
            self.outbox.defer(neighbour, Alarm(number, inserting))

    def _call_for_depth(self, top: int) -> None:
        """Tell the root that the top layer is too shallow to reach every node."""
        if top > self.too_shallow and top == self.regime.top:
            self.too_shallow = top
            if self.as_root:
                self.as_root.on_deeper(top)
            elif (parent := self.layers[top].parent) is not None:
                self.outbox.defer(parent, Deeper(top))

    # The methods below handle links that are inserted.

    def _say_hello(self, neighbours: Iterable[int], joined: bool) -> None:
        numbers = takewhile(self.layers.__contains__, range(self.regime.top, self.renewed, -1))
        if depths := tuple(self.layers[number].depth for number in numbers):
            for neighbour in neighbours:
                self.outbox.defer(neighbour, Hello(depths, self.regime, joined))

    def _hear_hello(self, sender: int, hello: Hello) -> None:
        regime, settled = Regime(*hello.regime), max(self.renewed, self.ended)
        if settled == ALL_LAYERS:
            return
        depths = dict(zip(range(regime.top, settled, -1), hello.depths, strict=False))
        if regime.top not in self.layers:
            self._attach(sender, depths, regime)
            return
        for number, layer in list(self.layers.items()):
            gap = depths.get(number, 2**number + 1) - layer.depth
            if number <= settled or gap <= 1:
                continue
            if not regime.inserting or gap > layer.tuning.delta:
                self._alarm(number if regime.inserting else ALL_LAYERS, inserting=True)
                continue
            self.count("lazy_steps")
            layer.tokens += 1
            layer.start_climb()
            if hello.joined or self.attached:
                # A joining node brings many links in one stage, so their counts must go to the root
                # at once.
                layer.until = -1

    def _attach(self, parent: int, depths: dict[int, int], regime: Regime) -> None:
        """Join the layers below this parent, as a node that was cut off from the root (§5.3.4)."""
        self.regime = regime
        if not regime.inserting or depths[regime.top] == 2**regime.top:
            self._alarm(ALL_LAYERS, inserting=True)
            return
        self.attached = True
        for number, depth in depths.items():
            self._enter(number, depth + 1, parent)
        self._say_hello(self.links, joined=True)

    # The methods below handle links that are deleted.

    def _lose(self, neighbour: int) -> None:
        self.children.discard(neighbour)
        if neighbour == self.parent:
            self.parent = None
        if self.regime.inserting:
            if any(layer.parent == neighbour for layer in self.layers.values()):
                self._alarm(ALL_LAYERS, inserting=False)
            return
        for layer in self.layers.values():
            layer.lose(neighbour)
            if layer.tuning.error:
                layer.tokens += 1
                layer.start_climb()

    def _tend(self, layer: Layer, new_stage: bool) -> None:
        """Do one layer's work of this round, and raise an alarm if its search for a detour has
        timed out."""
        if self.as_root:
            self.as_root.count(layer, new_stage)
        elif new_stage and layer.tokens:
            layer.start_climb()
        layer.act(self.links, self.outbox)
        if not layer.is_stranded():
            if layer.deadline is not None and layer.tuning.error:
                self.count("lazy_steps")
            layer.deadline = None
        elif layer.deadline is None:
            # The deadline allows for the search to go out and back, queued behind the searches of
            # other layers. Giving up early is safe, since that only starts a new phase.
            layer.deadline = self.round + 2 * (layer.tuning.delta + 2 * len(self.layers))
        elif self.round >= layer.deadline:
            self._alarm(layer.number, inserting=False)

    # The methods below combine the layers into the one tree that the node outputs.

    def _choose_parent(self) -> None:
        lowest = self.layers[min(self.layers)] if self.layers else None
        parent = lowest.next_hop() if lowest else None
        if parent != self.parent:
            for neighbour in (self.parent, parent):
                if neighbour is not None:
                    self.outbox.defer(neighbour, Child(neighbour == parent))
            self.parent = parent
        self.distance = lowest.depth if lowest else None
        if lowest and not self.regime.inserting:
            errors = (self._tuning(i, self.regime).error for i in range(lowest.number + 1))
            self.distance = lowest.depth + sum(errors)

    def _sleep(self) -> None:
        layers = self.layers.values()
        if deadlines := [layer.deadline for layer in layers if layer.deadline is not None]:
            self.wake_in(max(1, min(deadlines) - self.round))
        else:
            self.cancel_wake()
        remembers = self.attached or max(self.last_wave, self.ended) >= 0
        if remembers or self.as_root or any(layer.tokens for layer in layers):
            self.wake_next_stage()

    @classmethod
    @lru_cache(maxsize=256)
    def _tuning(cls, number: int, regime: Regime) -> tuning.Tuning:
        paper = tuning.from_paper(2**number, regime.inserting, cls.n, regime.q, cls.epsilon)
        return tuning.chosen(2**number, cls.epsilon, paper, cls.kappa, cls.delta)
