"""Turns an abstract move into changes, with an eye on the structures that the nodes hold now."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence, Set
from itertools import combinations
from random import Random
from typing import NamedTuple, TypeVar

from netmend.lab.fuzz.networks import WEIGHTS
from netmend.lab.fuzz.scope import Scope
from netmend.model.changes import Batch, Change, Step, Verb
from netmend.model.graph import Link, LiveGraph
from netmend_node import Weight

T = TypeVar("T")

BREAKING = ("fail", "fail_used")
BUILDING = ("add", "add_near", "restore", "recover")
_VERBS: dict[str, tuple[Verb, ...]] = {
    **dict.fromkeys(("fail", "fail_used", "partition"), (Verb.FAIL,)),
    **dict.fromkeys(("add", "add_near"), (Verb.ADD,)),
    **dict.fromkeys(("crash", "crash_hub"), (Verb.CRASH,)),
    **dict.fromkeys(("reweigh", "reweigh_used"), (Verb.WEIGHT,)),
    "restore": (Verb.RESTORE,),
    "recover": (Verb.RECOVER,),
    "flap": (Verb.FAIL, Verb.RESTORE),
    "reboot": (Verb.CRASH, Verb.RECOVER),
    "give_input": (Verb.INPUT,),
    "corrupt": (Verb.CORRUPT,),
}
"""Each kind of move, and the changes that it makes."""
KINDS = tuple(_VERBS)
_MIXES = ((KINDS, 1, 3), (KINDS, 3, 2), (KINDS, 8, 1), (BREAKING, 1, 8), (BUILDING, 1, 8))
"""The kinds of move, the most in a stage, and the fewest stages. Long runs in one direction are
what partly dynamic algorithms are made for."""
_MOST_STAGES = 24
_DELAYS = (0, 0, 1, 1, 2, 3, 5)


class Action(NamedTuple):
    kind: str
    pick: int
    """Chooses among whatever the move can apply to."""
    weight: Weight
    delay: int
    """Rounds after the move before it."""


def draw_actions(random: Random, scope: Scope) -> Iterator[list[Action]]:
    """For each stage of a case."""
    takes_steps = any(one.configured.interruptible for one in scope.template.protocols)
    mix, most, stages = (KINDS, 12, 1) if scope.template.clique_protocol else random.choice(_MIXES)
    usable = [kind for kind, verbs in _VERBS.items() if scope.verbs.issuperset(verbs)]
    kinds = [kind for kind in usable if kind in mix] or usable
    for _ in range(min(stages + int(random.expovariate(1 / 5)), _MOST_STAGES) if kinds else 0):
        yield [
            Action(
                random.choice(kinds),
                random.randrange(2**16),
                random.choice(WEIGHTS),
                random.choice(_DELAYS) if takes_steps or scope.runs_once else 0,
            )
            for _ in range(random.randint(1, most))
        ]


def batch_for(
    actions: Sequence[Action],
    graph: LiveGraph,
    used: Set[Link],
    scope: Scope,
    is_opening: bool = False,
) -> Batch:
    """A move that has nothing to apply to is left out. `used` are the structures' links."""
    attacker = _Attacker(graph.copy(), used, scope)
    batch: list[Change | Step] = []
    for action in actions:
        if changes := attacker.make(action):
            batch += [Step(action.delay)] if (batch or is_opening) and action.delay else []
            batch += changes
    return batch


def crash_chain(random: Random, graph: LiveGraph, scope: Scope) -> Batch:
    """Each round, a node passes what only it knows to one other, and crashes."""
    graph, batch = graph.copy(), list[Change | Step]()
    rarity = Counter(graph.inputs.values())
    node = min(graph.alive(), key=lambda v: (rarity[graph.inputs.get(v, "")], random.random()))
    while (others := sorted(graph.links_of(node))) and random.random() < 0.9:
        crash = Change(Verb.CRASH, (node, heir := random.choice(others)))
        if not scope.allows(crash, graph):
            break
        graph.apply(crash)
        batch, node = [*batch, Step(random.choice((1, 1, 1, 2))), crash], heir
    return batch


class _Attacker:
    def __init__(self, graph: LiveGraph, used: Set[Link], scope: Scope) -> None:
        self.graph, self.used, self.scope = graph, used, scope

    def make(self, action: Action) -> list[Change]:
        self.action = action
        changes: list[Change] = getattr(self, action.kind)()
        if not all(self.scope.allows(change, self.graph) for change in changes[:1]):
            return []
        if self.scope.partial_sends and changes and changes[0].verb == Verb.CRASH:
            others, random = self.graph.links_of(changes[0].nodes[0]), Random(action.pick)
            reached = [other for other in sorted(others) if random.random() < 0.4]
            changes[0] = Change(Verb.CRASH, (*changes[0].nodes, *reached))
        for change in changes:
            self.graph.apply(change)
        return changes

    def give_input(self) -> list[Change]:
        value = Random(self.action.pick).choice(self.scope.inputs)
        return self._on(self.graph.alive(), lambda node: [Change(Verb.INPUT, (node,), value=value)])

    def corrupt(self) -> list[Change]:
        return self._on(self.graph.alive(), lambda node: [Change(Verb.CORRUPT, (node,))])

    def fail(self) -> list[Change]:
        return self._on(self._live(), lambda link: [Change(Verb.FAIL, link)])

    def fail_used(self) -> list[Change]:
        return self._on(self._used(), lambda link: [Change(Verb.FAIL, link)])

    def flap(self) -> list[Change]:
        verbs = (Verb.FAIL, Verb.RESTORE)
        return self._on(self._used(), lambda link: [Change(verb, link) for verb in verbs])

    def restore(self) -> list[Change]:
        usable = [link for link in sorted(self.graph.failed) if self.graph.crashed.isdisjoint(link)]
        return self._on(usable, lambda link: [Change(Verb.RESTORE, link)])

    def add(self) -> list[Change]:
        return self._on(self._missing(), lambda link: [Change(Verb.ADD, link, self.action.weight)])

    def add_near(self) -> list[Change]:
        near = [(u, v) for u, v in self._missing() if v - u <= 4]
        return self._on(near, lambda link: [Change(Verb.ADD, link, self.action.weight)])

    def reweigh(self) -> list[Change]:
        return self._on(self._live(), lambda link: [Change(Verb.WEIGHT, link, self.action.weight)])

    def reweigh_used(self) -> list[Change]:
        return self._on(self._used(), lambda link: [Change(Verb.WEIGHT, link, self.action.weight)])

    def crash(self) -> list[Change]:
        return self._on(self.graph.alive(), lambda node: [Change(Verb.CRASH, (node,))])

    def crash_hub(self) -> list[Change]:
        """A node is as likely as it has links in a structure."""
        ends = [node for link in self._used() for node in link]
        return self._on(ends, lambda node: [Change(Verb.CRASH, (node,))])

    def recover(self) -> list[Change]:
        return self._on(sorted(self.graph.crashed), lambda node: [Change(Verb.RECOVER, (node,))])

    def reboot(self) -> list[Change]:
        verbs = (Verb.CRASH, Verb.RECOVER)
        return self._on(self.graph.alive(), lambda node: [Change(v, (node,)) for v in verbs])

    def partition(self) -> list[Change]:
        """Cut off a few nodes around one."""

        def around(node: int) -> list[Change]:
            region = [node]
            for u in region:
                region += [v for v in sorted(self.graph.links_of(u)) if v not in region]
            inside = set(region[: 1 + self.action.pick % 5])
            return [Change(Verb.FAIL, x) for x in self._live() if len(inside.intersection(x)) == 1]

        return self._on(self.graph.alive(), around)

    def _on(self, choices: Sequence[T], changes: Callable[[T], list[Change]]) -> list[Change]:
        return changes(choices[self.action.pick % len(choices)]) if choices else []

    def _live(self) -> list[Link]:
        return sorted((u, v) for u, v, _ in self.graph.live_links())

    def _used(self) -> list[Link]:
        return [link for link in self._live() if link in self.used] or self._live()

    def _missing(self) -> list[Link]:
        return [
            (u, v) for u, v in combinations(self.graph.alive(), 2) if v not in self.graph.wired[u]
        ]
