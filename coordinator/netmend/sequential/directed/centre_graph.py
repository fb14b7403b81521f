"""This module maintains which sinks a source reaches, by the centre graph of Krinninger's
dissertation, §4.5.2.

Each centre has a level, and higher levels have fewer centres. A pair of centres has the higher of
their levels, and each level has a number of hops h that grows with the level. The centre graph has
a link for each pair that is known to be connected.

Invariant: A link stands for a path, and a pair within h edges has a link. At the top level, the
trees into and out of a top centre show that. At a lower level, a higher centre that is linked from
one end and to the other certifies the link. Without one, the pair keeps a tree inside its path
union. Links of a pair never come back, so each pair tries each higher centre once.

Bound: A large path union probably holds a higher centre, and in that case it is never computed.

The paper relies on its sample to put a centre on every h edges of a path. Here, a search confirms
each sink that the centre graph loses. If the sink can still be reached, nodes on the path to it
become centres, so the sample affects only the running time.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, permutations
from random import Random
from typing import NamedTuple

from netmend.errors import InputError
from netmend.sequential.base import Adjacency, require_whole
from netmend.sequential.directed.path_unions import PathUnions
from netmend.sequential.directed.routes import search
from netmend.sequential.levels import Length, LevelTree, way_back

_Pair = tuple[int, int]
_Edges = dict[int, dict[int, Length]]


class Levels(NamedTuple):
    """For each level from the lowest, this gives the centres to sample and the hops of a link."""

    centres: Sequence[int]
    hops: Sequence[int]

    @classmethod
    def chosen(
        cls, out: Adjacency, hops: int, centres: Sequence[int] | None, growth: int | None
    ) -> Levels:
        n, m = len(out), sum(map(len, out))
        lowest = -(-n // hops)
        counts = (lowest, math.isqrt(lowest)) if centres is None else centres
        growth = growth or 3 + m.bit_length()
        return cls(
            [min(n, one) for one in counts], [min(n, hops * growth**i) for i in range(len(counts))]
        )


def require_levels(centres: Sequence[int] | None, growth: int | None) -> None:
    require_whole(1, growth=growth)
    if centres is None:
        return
    is_list = isinstance(centres, list | tuple) and 0 < len(centres) <= 64
    if is_list and None not in centres:
        for count in centres:
            require_whole(0, centres=count)
        if all(below >= above for below, above in pairwise(centres)):
            return
    raise InputError(f"centres lists counts that never rise, such as (20, 4), not {centres!r:.80}")


class _Union(NamedTuple):
    """This is a pair's own copy of the graph inside its path union, with a tree from its start."""

    out: _Edges
    into: _Edges
    tree: LevelTree


class CentreGraph:
    def __init__(
        self,
        out: Adjacency,
        into: Adjacency,
        source: int,
        levels: Levels,
        random: Random,
        counters: Counter[str],
    ) -> None:
        self._out, self._into, self._source, self._counters = out, into, source, counters
        self._hops, self._top = levels.hops, len(levels.hops) - 1
        sampled = random.sample(range(len(out)), levels.centres[0])
        self._level_of = {
            node: sum(place < count for count in levels.centres) - 1
            for place, node in enumerate(sampled)
        }
        self._higher = [sampled[:count] for count in levels.centres[1:]]
        """For each level below the top, these centres may certify a link of that level."""
        self._level_of.setdefault(source, 0)
        depth = self._hops[-1]
        self._top_trees = {
            centre: (
                LevelTree(out, {centre: 0}, depth, into),
                LevelTree(into, {centre: 0}, depth, out),
            )
            for centre in sampled[: levels.centres[-1]]
        }
        self._untried: dict[_Pair, Iterator[int]] = {}
        self._certifier: dict[_Pair, int] = {}
        self._certified: dict[_Pair, list[_Pair]] = defaultdict(list)
        """This maps a link to the pairs whose certificate uses it, or once did."""
        self._path_unions: dict[tuple[int, int], PathUnions] = {}
        self._unions: dict[_Pair, _Union] = {}
        self._unions_at: dict[int, set[_Pair]] = defaultdict(set)
        self._links: _Edges = defaultdict(dict)
        self._links_into: _Edges = defaultdict(dict)
        self._sinks: set[int] = set()
        self._reached = LevelTree(self._links, {source: 0}, into=self._links_into)
        self._link_all(permutations(self._level_of, 2))

    def __contains__(self, sink: int) -> bool:
        return sink in self._sinks

    def find(self, sink: int) -> None:
        """Keep track of this sink from now on, if the source reaches it."""
        self._confirm([sink])

    def lengthen(self, u: int, v: int) -> list[int]:
        """Update the links after an edge was deleted. Return the sinks that were in doubt."""
        broken = [*self._broken_at_the_top(u, v), *self._broken_in_unions(u, v)]
        cut = []
        for x, y in broken:
            if y not in self._links[x]:
                continue
            del self._links[x][y], self._links_into[y][x]
            cut.append((x, y))
            for pair in self._certified.pop((x, y), ()):
                if self._certifier.get(pair) == (y if pair[0] == x else x) and not self._holds(
                    pair
                ):
                    broken.append(pair)
        lost = [node for node in self._reached.lengthen(cut) if node in self._sinks]
        self._confirm(lost)
        return lost

    def _confirm(self, sinks: Sequence[int]) -> None:
        """Search the whole graph for those sinks that the centre graph does not reach."""
        reached, hops = self._reached.levels, self._hops[0]
        if doubtful := [sink for sink in sinks if sink not in reached]:
            self._counters["searches"] += 1
            lengths, parents = search(self._out, self._source, math.inf, None, None)
            for sink in filter(lengths.__contains__, doubtful):
                path = way_back(parents, sink)
                # Centres are needed only beyond the last one that the centre graph still reaches.
                end = next(place for place, node in enumerate(path) if node in reached)
                for node in reversed(path[:end:hops]):
                    self._add_centre(node)
        self._sinks.difference_update(sinks)
        self._sinks.update(filter(reached.__contains__, sinks))

    def _add_centre(self, node: int) -> None:
        if node not in self._level_of:
            self._counters["centres_added"] += 1
            others, self._level_of[node] = list(self._level_of), 0
            self._link_all(pair for other in others for pair in ((node, other), (other, node)))

    def _link_all(self, pairs: Iterable[_Pair]) -> None:
        """Link those of these new pairs that can be linked, from the top level down."""
        links = []
        for x, y in sorted(pairs, key=self._level, reverse=True):
            if self._holds((x, y)):
                self._links[x][y] = self._links_into[y][x] = 1
                links.append((x, y))
        reached = self._reached.levels
        for x, y in links:
            if x in reached and reached.get(y, math.inf) > reached[x] + 1:
                self._reached.shorten(x, y)

    def _level(self, pair: _Pair) -> int:
        return max(self._level_of[pair[0]], self._level_of[pair[1]])

    def _holds(self, pair: _Pair) -> bool:
        """Find a reason for the link of a pair that has none, and return whether there is one."""
        (x, y), level = pair, self._level(pair)
        if x in self._top_trees:
            return y in self._top_trees[x][0].levels
        if y in self._top_trees:
            return x in self._top_trees[y][1].levels
        for centre in self._untried.setdefault(pair, iter(self._certifiers(level))):
            if centre in self._links[x] and y in self._links[centre]:
                self._counters["links_certified"] += 1
                self._certifier[pair] = centre
                self._certified[x, centre].append(pair)
                self._certified[centre, y].append(pair)
                return True
        self._certifier.pop(pair, None)
        del self._untried[pair]
        return self._keep_union(pair, level)

    def _certifiers(self, level: int) -> Sequence[int]:
        """With only one level, the centres that were not sampled have no higher ones."""
        return self._higher[level] if level < self._top else ()

    def _keep_union(self, pair: _Pair, level: int) -> bool:
        (x, y), hops = pair, self._hops[level]
        if (x, level) not in self._path_unions:
            self._path_unions[x, level] = PathUnions(self._out, self._into, x, hops, self._counters)
        nodes = self._path_unions[x, level].to(y)
        if y not in nodes:
            return False
        out, into = (
            {node: {other: 1 for other in edges[node] if other in nodes} for node in nodes}
            for edges in (self._out, self._into)
        )
        tree = LevelTree(out, {x: 0}, hops, into)
        if y not in tree.levels:
            return False
        self._unions[pair] = _Union(out, into, tree)
        for node in nodes:
            self._unions_at[node].add(pair)
        return True

    def _broken_at_the_top(self, u: int, v: int) -> Iterator[_Pair]:
        for centre, (outward, inward) in self._top_trees.items():
            for tree in (outward, inward):
                for node in tree.lengthen([(u, v)]):
                    if node in self._level_of and node not in tree.levels:
                        yield (centre, node) if tree is outward else (node, centre)

    def _broken_in_unions(self, u: int, v: int) -> Iterator[_Pair]:
        for pair in sorted(self._unions_at[u] & self._unions_at[v]):
            out, into, tree = self._unions[pair]
            del out[u][v], into[v][u]
            tree.lengthen([(u, v)])
            if pair[1] not in tree.levels:
                for node in self._unions.pop(pair).out:
                    self._unions_at[node].remove(pair)
                yield pair
