"""This module finds a recovery that can go on for ever, although it is fair.

A cycle of steps is fair if every message, notice and timer that waits throughout gets its turn, if
nothing is lost in it, and if it does not depend on luck: however its draws fall, it can go on.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from netmend.lab.verify.explorer import Explorer, History, Label, Transition

_STEPS_AT_ONCE = 2**21
_Steps = dict[int, list[tuple[int, Label]]]


def endless_history(explorer: Explorer) -> History | None:
    """Return a history that ends in a fair cycle among the states whose steps have been taken."""
    suspects = _on_cycles(explorer)
    steps = {number: _fair_steps(explorer, number) for number in suspects}
    for part in sorted(_closed_parts(steps), key=min):
        waiting = {number: explorer.model.waiting(explorer.states[number]) for number in part}
        served = {turn for own in part.values() for _, label in own for turn in label.turns or ()}
        if frozenset.intersection(*waiting.values()) <= served:
            first = min(part)
            cycle = _cycle(explorer, part, waiting, first)
            return explorer.history(first)._replace(cycle=cycle)
    return None


def _on_cycles(explorer: Explorer) -> list[int]:
    """Return the states that remain when those without a step into them or out of them are removed.

    Most searches have no cycle, and this shows that at the speed of numpy.
    """
    count = len(explorer.ends)
    firsts = np.concatenate(([0], explorer.ends)).astype(np.int64)
    targets = np.frombuffer(explorer.targets, dtype=np.int32, count=int(firsts[-1]))
    remains = _after_cycles(firsts, targets)
    if remains.any():
        sources = np.repeat(np.arange(count, dtype=np.int32), np.diff(firsts))
        kept = remains[sources] & (targets < count)
        order = np.argsort(targets[kept], kind="stable")
        firsts = np.searchsorted(targets[kept][order], np.arange(count + 1))
        remains &= _after_cycles(firsts, sources[kept][order])
    return list(map(int, np.flatnonzero(remains)))


def _after_cycles(firsts: Any, targets: Any) -> Any:
    """Mark the states that a cycle leads to, by removing all that have no step into them.

    The steps from state i lead to `targets[firsts[i] : firsts[i + 1]]`.
    """
    count = len(firsts) - 1
    entries, remains = np.zeros(count, dtype=np.int64), np.ones(count, dtype=bool)
    for start in range(0, len(targets), _STEPS_AT_ONCE):
        entries += np.bincount(targets[start : start + _STEPS_AT_ONCE], minlength=count)[:count]
    front = np.flatnonzero(entries == 0)
    while front.size:
        remains[front] = False
        sizes = firsts[front + 1] - firsts[front]
        places = np.repeat(firsts[front] - np.cumsum(sizes) + sizes, sizes)
        reached, times = np.unique(targets[places + np.arange(places.size)], return_counts=True)
        reached, times = reached[reached < count], times[reached < count]
        entries[reached] -= times
        front = reached[entries[reached] == 0]
    return remains


def _fair_steps(explorer: Explorer, number: int) -> list[tuple[int, Label]]:
    transitions = explorer.model.transitions(explorer.states[number], 0)
    return [(explorer.numbers[state], one) for state, one in transitions if one.turns is not None]


def _closed_parts(steps: _Steps) -> list[_Steps]:
    """Split the states into strongly connected parts, without the steps that may leave by luck."""
    while True:
        graph = nx.DiGraph((u, v) for u, own in steps.items() for v, _ in own if v in steps)
        components = enumerate(nx.strongly_connected_components(graph))
        part_of = {state: number for number, states in components for state in states}
        kept: _Steps = {}
        for u in part_of:
            leaving = {label.what for v, label in steps[u] if part_of.get(v) != part_of[u]}
            if own := [(v, label) for v, label in steps[u] if label.what not in leaving]:
                kept[u] = own
        if kept == steps:
            break
        steps = kept
    parts: dict[int, _Steps] = defaultdict(dict)
    for u, own in steps.items():
        parts[part_of[u]][u] = own
    return list(parts.values())


def _cycle(
    explorer: Explorer, part: _Steps, waiting: dict[int, frozenset[Hashable]], first: int
) -> list[Transition]:
    """Return a cycle through `first` in which all that waits there gets its turn or goes away."""
    graph = nx.DiGraph()
    graph.add_edges_from((u, v, {"label": label}) for u, own in part.items() for v, label in own)
    cycle: list[tuple[int, Label]] = []
    unserved, here = set(waiting[first]), first

    def walk(way: list[int]) -> list[tuple[int, Label]]:
        return [(v, graph[u][v]["label"]) for u, v in pairwise(way)]

    while unserved or not cycle:
        ways = nx.single_source_shortest_path(graph, here)
        u, here, label = next(
            (u, v, label)
            for u in ways
            for v, label in part[u]
            if not unserved or unserved & (label.turns or set()) or unserved - waiting[v]
        )
        cycle += [*walk(ways[u]), (here, label)]
        unserved = (unserved & waiting[here]) - (label.turns or set())
    cycle += walk(nx.shortest_path(graph, here, first))
    return [(explorer.states[number], label) for number, label in cycle]
