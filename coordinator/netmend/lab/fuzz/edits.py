"""This module lists the edits that may make a failing case smaller. An edited case may hold
impossible changes, which the shrinker then drops.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from netmend.lab.fuzz.case import Case
from netmend.lab.fuzz.schedules import explicit_forms
from netmend.model.changes import Batch, Change, Step, changes_in
from netmend.model.graph import Link, LiveGraph, link_between
from netmend.model.rules import TimingRules
from netmend_node import Weight

_OTHER_SEEDS = 4
_LINKS_TRIED = 30


def edits_of(case: Case) -> Iterator[Case]:
    """Yield every candidate that the shrinker should try in place of this case."""
    batches = case.stages

    def instead(place: int, *others: Batch) -> Case:
        return case.with_stages([*batches[:place], *others, *batches[place + 1 :]])

    yield from (instead(place, ()) for place in range(len(batches)))
    skippable = {len(case.batches), len(case.batches) - 1, 1} & {*range(1, len(batches))}
    yield from (_after(case, stages) for stages in sorted(skippable, reverse=True))
    for node in reversed(range(case.n)):
        yield _without(case, node, None)
    for place, batch in enumerate(batches):
        for at, item in enumerate(batch):
            before, after = batch[:at], batch[at + 1 :]
            yield instead(place, [*before, *after])
            yield instead(place, before, batch[at:])
            yield from (instead(place, [*before, one, *after]) for one in _simpler_forms(item))
    for link in case.links:
        yield replace(case, links={x: w for x, w in case.links.items() if x != link})
        yield replace(case, links={**case.links, link: 1})
    for u, v in combinations(range(case.n), 2) if case.n <= 12 else case.links:
        yield _without(case, v, u)
        yield _without(case, u, v)
    # Merging nodes changes the lengths of paths, so a race may then need a slower link to occur.
    if (slower := _slower(case)) != case:
        yield from (_without(slower, v, u) for link in case.links for u, v in (link, link[::-1]))
    # With fewer nodes the random draws differ, so a bug that needs luck may need another seed.
    for seed in range(_OTHER_SEEDS):
        yield replace(case, seed=seed)
        yield from (replace(_without(case, node, None), seed=seed) for node in range(case.n))
    yield from _without_seeded_timing(case)


def _simpler_forms(item: Change | Step) -> Iterator[Change | Step]:
    """Yield variants of a change or step with fewer rounds, nodes or ticks, or with a weight of
    1.
    """
    if isinstance(item, Step):
        if item.rounds > 1:
            yield Step(item.rounds - 1)
        return
    for spared in item.nodes if item.per_link else item.nodes[len(item.subjects) :]:
        yield replace(item, nodes=tuple(v for v in item.nodes if v != spared))
    if item.trait and item.weight:
        yield from (replace(item, weight=ticks) for ticks in {item.weight // 2, item.weight - 1})
    elif item.weight not in (None, 1):
        yield replace(item, weight=1)


def _slower(case: Case) -> Case:
    """Return the case with the ticks of every slow link and every pause doubled."""

    def doubled(item: Change | Step) -> Change | Step:
        if isinstance(item, Change) and item.trait and item.weight:
            return replace(item, weight=2 * item.weight)
        return item

    return case.with_stages([list(map(doubled, batch)) for batch in case.stages])


def _without_seeded_timing(case: Case) -> Iterator[Case]:
    """Yield the case without each of its random timing traits, such as `delay` or `loss`.

    Further variants replace the trait with one slow link, one paused node or one burst of loss.
    """
    stages = case.stages
    for trait in sorted(case.timing.traits):
        calm = replace(case, timing=replace(case.timing, **{trait: getattr(TimingRules(), trait)}))
        yield calm
        if len(case.links) > _LINKS_TRIED:
            continue
        for place in sorted({0, len(stages) - 1}):
            for batch in explicit_forms(stages[place], trait, case.n, sorted(case.links)):
                yield calm.with_stages([*stages[:place], batch, *stages[place + 1 :]])


def _without(case: Case, gone: int, heir: int | None) -> Case:
    """Return the case without the node `gone`. If `heir` is given, that node takes over the removed
    node's links and changes.
    """
    ids = {node: node - (node > gone) for node in range(case.n) if node != gone}
    if heir is not None:
        ids[gone] = ids[heir]
    links: dict[Link, Weight] = {}
    for (u, v), weight in case.links.items():
        if u in ids and v in ids and ids[u] != ids[v]:
            links.setdefault(link_between(ids[u], ids[v]), weight)

    def renumbered(item: Change | Step) -> list[Change | Step]:
        if isinstance(item, Step):
            return [item]
        nodes = tuple(ids[node] for node in item.nodes if node in ids)
        if item.per_link:
            return [replace(item, nodes=tuple(dict.fromkeys(nodes)))]
        return [replace(item, nodes=nodes)] if all(node in ids for node in item.subjects) else []

    batches = [[one for item in batch for one in renumbered(item)] for batch in case.stages]
    inputs = {ids[node]: text for node, text in case.inputs.items() if node != gone}
    return replace(case, n=case.n - 1, links=links, inputs=inputs).with_stages(batches)


def _after(case: Case, stages: int) -> Case:
    """Return a case that skips the first stages, and starts from the links, inputs and slow links
    that those stages leave behind.
    """
    graph = LiveGraph(case.topology())
    changes = [change for batch in case.stages[: stages + 1] for change in changes_in(batch)]
    slowing = [effect.change for effect in map(graph.apply, changes) if effect.delta.slow]
    links = {(u, v): weight for u, v, weight in graph.live_links()}
    case = replace(case, links=links, inputs=graph.inputs)
    return case.with_stages([slowing, *case.batches[stages:]])
