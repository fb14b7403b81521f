"""This module draws the fuzzer's abstract actions, such as "fail a link that is in use", and turns
them into changes to the current graph and structures.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from itertools import combinations
from random import Random
from typing import NamedTuple

from netmend.lab.fuzz.scope import Scope
from netmend.model.changes import Batch, Change, Step, changes_in
from netmend.model.changes.kinds import (
    Add,
    Corrupt,
    Crash,
    Fail,
    Heal,
    Input,
    Partition,
    Recover,
    Request,
    Restore,
    Reweigh,
)
from netmend.model.graph import Link, LiveGraph
from netmend_node import Weight

_ACTIONS: dict[str, tuple[str, Sequence[type[Change]]]] = {
    "fail": ("live_links", [Fail]),
    "fail_used": ("used_links", [Fail]),
    "fail_border": ("live_nodes", [Fail]),
    "add": ("missing_links", [Add]),
    "add_near": ("missing_short_links", [Add]),
    "crash": ("live_nodes", [Crash]),
    "crash_hub": ("used_nodes", [Crash]),
    "reweigh": ("live_links", [Reweigh]),
    "reweigh_used": ("used_links", [Reweigh]),
    "restore": ("failed_links", [Restore]),
    "recover": ("crashed_nodes", [Recover]),
    "flap": ("used_links", [Fail, Restore]),
    "reboot": ("live_nodes", [Crash, Recover]),
    "give_input": ("live_nodes", [Input]),
    "corrupt": ("live_nodes", [Corrupt]),
    "partition": ("linked_nodes", [Partition]),
    "heal": ("partitions", [Heal]),
    "request": ("live_nodes", [Request]),
}
"""This maps each kind of action to the method of `_Attacker` that lists its possible targets, and
to the kinds of change that it makes to one target. The actions `fail_border` and `partition` cut
off a region around their target, and only what `partition` has cut can be healed.
"""
_BREAKING, _BUILDING = ("fail", "fail_used"), ("add", "add_near", "restore", "recover")
_STEADY = (
    *("fail_used", "restore") * 2,
    "fail",
    "add",
    "add",
    "reweigh_used",
    "flap",
    "crash",
    "recover",
    "recover",
)
_UNDOING: dict[type[Change], str] = {Fail: "restore", Crash: "recover", Partition: "heal"}
_MOST_STAGES, _MEAN_STAGES = 40, (1, 3, 6, 16)
_BATCH_SIZES, _STORM_SIZES = (1, 1, 2, 2, 3, 8), (4, 8, 12)
_FREQUENCIES = (0, 0, 0, 1, 1, 4)
"""In each case, every kind of action gets one of these frequencies, so that some kinds are left out
and others are frequent. This is swarm testing (Groce et al., 2012), as in TigerBeetle."""
_DELAYS = (0, 0, 1, 1, 2, 3, 5)
_TEMPOS, _STORM_TEMPOS = (1, 1, 3, 5, 10), (1, 5, 10, 15)
"""For protocols that may have timeouts, a case multiplies its delays by one of these."""


class Action(NamedTuple):
    """An action describes a change without naming its target, which is chosen when it is
    applied.
    """

    kind: str
    pick: int
    """This random number selects one of the action's possible targets."""
    weight: Weight
    delay: int
    """The action happens this many rounds after the previous action."""
    victim: int | None = None
    """If any of the possible targets is this node or one of its links, the action takes one
    such."""


class _Mix(NamedTuple):
    kinds: list[str]
    """An action's kind is drawn from this list, which repeats the frequent kinds."""
    most_actions: int
    stages: int
    is_storm: bool = False


def draw_actions(random: Random, scope: Scope) -> Iterator[list[Action]]:
    """Draw a case's own mix of actions, and yield a random list of them for each stage."""
    usable = [
        action for action, (_, made) in _ACTIONS.items() if {k.verb for k in made} <= scope.verbs
    ]
    if not usable:
        return
    kinds, most, stages, is_storm = _draw_mix(random, scope, usable)
    # An actor may do nothing until it is asked to, so about one action in three is a request.
    if Request.verb in scope.verbs:
        kinds += ["request"] * max(1, len(kinds) // 2)
    # Roots and leaders are most often node 0, so some cases hit that node again and again.
    victims = random.choice(((None,), (None, 0), (None, 0, 0)))
    tempos = (_STORM_TEMPOS if is_storm else _TEMPOS) if scope.has_timeouts else (1,)
    tempo = random.choice(tempos) * scope.takes_steps
    for _ in range(min(stages, _MOST_STAGES)):
        yield [
            Action(
                random.choice(kinds),
                random.randrange(2**16),
                random.choice(scope.weights),
                tempo * random.choice(_DELAYS),
                random.choice(victims),
            )
            for _ in range(random.randint(most // 2 if is_storm else 1, most))
        ]


def _draw_mix(random: Random, scope: Scope, usable: list[str]) -> _Mix:
    # A protocol with timeouts does the most in its first stages, which also take the longest.
    mean = random.choice(_MEAN_STAGES) / (4 if scope.has_timeouts else 1)
    roll, stages = random.random(), 1 + int(random.expovariate(1 / mean))
    if roll < 0.08:
        # Partly dynamic algorithms are made for long runs of only deletions or only insertions.
        wanted = random.choice((_BREAKING, _BUILDING))
        return _Mix([kind for kind in usable if kind in wanted] or list(usable), 1, stages + 7)
    storms = [kind for kind in ("reboot", "reboot", "reboot", "flap") if kind in usable]
    if storms and roll < (0.6 if scope.has_timeouts else 0.15):
        # In a storm, the network stays whole while nodes or links lose their state again and again.
        return _Mix([random.choice(storms)] * 3, random.choice(_STORM_SIZES), min(stages, 3), True)
    steady = [kind for kind in _STEADY if kind in usable and random.random() < 0.8]
    if steady and roll > 0.5 and not scope.has_timeouts:
        # A long run on a network that stays whole shows what a repair has left behind.
        return _Mix(steady, random.choice((1, 3, 8, 8)), _MOST_STAGES)
    kinds = [kind for kind in usable for _ in range(random.choice(_FREQUENCIES))] or list(usable)
    if random.random() < 0.7:
        # Unless what is broken is mended about as often, a small network soon has nothing left.
        undoing = (_UNDOING.get(_ACTIONS[kind][1][-1]) for kind in list(kinds))
        kinds += [kind for kind in undoing if kind in usable]
    return _Mix(
        kinds, 12 if scope.template.clique_protocol else random.choice(_BATCH_SIZES), stages
    )


def aimed_changes(random: Random, scope: Scope, node: int, other: int | None) -> Batch:
    """Return changes that hit a node which has just acted, or the link on which it has just
    sent."""
    choices: list[Batch] = [[Crash((node,))], *[[Crash((node,)), Recover((node,))]] * 3]
    if other is not None:
        link = node, other
        choices += [[Fail(link)], [Fail(link), Restore(link)], [Crash((other,)), Recover((other,))]]
        choices.append([Crash(link)] if scope.partial_sends else [Reweigh(link, scope.weights[-1])])
    allowed = [one for one in choices if {c.verb for c in changes_in(one)} <= scope.verbs]
    return random.choice(allowed) if allowed else []


def batch_for(
    actions: Sequence[Action],
    graph: LiveGraph,
    used: Set[Link],
    scope: Scope,
    is_opening: bool = False,
) -> Batch:
    """Turn the actions into a batch of changes, leaving out any action that has no target.

    `used` holds the links that are in the protocols' structures.
    """
    attacker = _Attacker(graph.copy(), used, scope)
    batch: list[Change | Step] = []
    for action in actions:
        if changes := attacker.make(action):
            batch += [Step(action.delay)] if (batch or is_opening) and action.delay else []
            batch += changes
    return batch


def crash_chain(random: Random, graph: LiveGraph, scope: Scope) -> Batch:
    """Return a chain of partial crashes. In each, a node passes what only it knows to a single
    neighbour as it crashes, and that neighbour crashes next.
    """
    graph, batch = graph.copy(), list[Change | Step]()
    rarity = Counter(graph.inputs.values())
    node = min(graph.alive(), key=lambda v: (rarity[graph.inputs.get(v, "")], random.random()))
    while (others := sorted(graph.links_of(node))) and random.random() < 0.9:
        crash = Crash((node, heir := random.choice(others)))
        if not scope.allows(crash, graph):
            break
        graph.apply(crash)
        batch, node = [*batch, Step(random.choice((1, 1, 1, 2))), crash], heir
    return batch


def fitted_to(graph: LiveGraph, change: Change) -> Change:
    """Return the change, but turn `restore` into `add` if shrinking has removed the link's
    failure.
    """
    is_stale = isinstance(change, Restore) and change.link not in graph.failed
    return Add(change.nodes) if is_stale else change


def weight_given_by(change: Change) -> Weight | None:
    """Return the weight that the change gives its link. An `add` that names none gives 1."""
    return 1 if change.weight is None and isinstance(change, Add) else change.weight


class _Attacker:
    """This class turns actions into changes and applies them to a graph. An action's target is a
    link, a tuple of one node, or an empty tuple.
    """

    def __init__(self, graph: LiveGraph, used: Set[Link], scope: Scope) -> None:
        self.graph, self.used, self.scope = graph, used, scope

    def make(self, action: Action) -> list[Change]:
        lister, kinds = _ACTIONS[action.kind]
        if not (targets := getattr(self, lister)()):
            return []
        targets = [one for one in targets if action.victim in one] or targets
        target = targets[action.pick % len(targets)]
        if action.kind == "fail_border":
            border = Partition(self._region(target[0], 1 + action.pick % 5)).delta(self.graph).links
            changes: list[Change] = list(map(Fail, border))
        else:
            changes = [self._change(kind, target, action) for kind in kinds]
        if not all(self.scope.allows(change, self.graph) for change in changes[:1]):
            return []
        return [self.graph.apply(change).change for change in changes]

    def live_links(self) -> list[Link]:
        return sorted((u, v) for u, v, _ in self.graph.live_links())

    def used_links(self) -> list[Link]:
        return [link for link in self.live_links() if link in self.used] or self.live_links()

    def failed_links(self) -> list[Link]:
        return [link for link in sorted(self.graph.failed) if self.graph.crashed.isdisjoint(link)]

    def missing_links(self) -> list[Link]:
        pairs = combinations(self.graph.alive(), 2)
        return [(u, v) for u, v in pairs if v not in self.graph.wired[u]]

    def missing_short_links(self) -> list[Link]:
        return [(u, v) for u, v in self.missing_links() if v - u <= 4]

    def live_nodes(self) -> list[tuple[int]]:
        return [(node,) for node in self.graph.alive()]

    def linked_nodes(self) -> list[tuple[int]]:
        return [(node,) for node in self.graph.alive() if self.graph.links_of(node)]

    def partitions(self) -> list[tuple[()]]:
        return [()] if self.graph.partitioned else []

    def used_nodes(self) -> list[tuple[int]]:
        """List each node once for every link that it has in a structure, so that hubs are
        favoured.
        """
        return [(node,) for link in self.used_links() for node in link]

    def crashed_nodes(self) -> list[tuple[int]]:
        return [(node,) for node in sorted(self.graph.crashed)]

    def _change(self, kind: type[Change], target: tuple[int, ...], action: Action) -> Change:
        """Make a change of this kind, and draw whatever it takes besides its target."""
        random = Random(action.pick)
        if kind is Crash and self.scope.partial_sends:
            neighbours = sorted(self.graph.links_of(target[0]))
            target += tuple(other for other in neighbours if random.random() < 0.4)
        if kind is Partition:
            component = self._region(target[0], len(self.graph.names))
            target = component[: random.randrange(1, len(component))]
        value = random.choice(self.scope.values[kind.verb]) if kind.drawn_from else None
        return kind(target, action.weight if "WEIGHT" in kind.parameters else None, value)

    def _region(self, node: int, size: int) -> tuple[int, ...]:
        """Return at most `size` nodes that the node can reach, the nearest first."""
        region = [node]
        for u in region:
            region += [v for v in sorted(self.graph.links_of(u)) if v not in region]
        return tuple(region[:size])
