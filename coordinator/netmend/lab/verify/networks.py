"""This module lists the networks that a search starts from, and the changes that each allows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, combinations, product
from operator import add
from random import Random
from typing import Any, NamedTuple

from netmend.errors import InputError
from netmend.lab.fuzz.case import Case
from netmend.lab.fuzz.family import SEEDS
from netmend.lab.fuzz.scope import Scope
from netmend.lab.verify.calls import News
from netmend.lab.verify.node_states import Numbering
from netmend.model.changes import KINDS, Change
from netmend.model.graph import Effect, Link, LiveGraph
from netmend.run.backlog import Backlog
from netmend_node import Weight
from netmend_node.runtime.orders import Event, EventKind


class Starts:
    """This is the sequence of a scope's starts, each a network with its inputs and a seed."""

    def __init__(self, scope: Scope, n: int, weights: Sequence[Weight], seeds: Sequence[int]):
        self.n, self.seeds, self._weights = n, seeds, weights
        self._inputs = list(dict.fromkeys(scope.inputs))
        self._shapes: list[Mapping[Link, Sequence[Weight | None]]]
        """A shape gives the weights that each link may have, with None for no link."""
        if scope.family is None:
            self._shapes = [dict.fromkeys(combinations(range(n), 2), (None, *weights))]
        else:
            self._shapes = [
                {link: weights if set(own.values()) == {1} else (own[link],) for link in own}
                for own in members_of(scope, n)
            ]
        self._sizes = [_product_size(list(shape.values())) for shape in self._shapes]
        self.networks = sum(self._sizes)
        self.input_count = len(self._inputs) ** n or 1
        altered = {KINDS[verb].alters for verb in scope.verbs}
        self._network_lasts = altered.isdisjoint({"links", "weights"})
        self._inputs_last = all(KINDS[verb].drawn_from != "inputs" for verb in scope.verbs)

    @property
    def count(self) -> int:
        return self.networks * self.input_count * len(self.seeds)

    def __getitem__(self, place: int) -> Case:
        network, inputs, seed = self._parts(place)
        shape = 0
        while network >= self._sizes[shape]:
            network, shape = network - self._sizes[shape], shape + 1
        choices = self._shapes[shape]
        weights = zip(choices, _product_item(list(choices.values()), network), strict=True)
        links = {link: weight for link, weight in weights if weight is not None}
        values = _product_item([self._inputs] * self.n, inputs) if self._inputs else []
        return Case(self.n, links, seed=self.seeds[seed], inputs=dict(enumerate(values)))

    def group_of(self, place: int) -> int:
        """Number what no change can alter of a start. Two groups of starts share no state."""
        network, inputs, seed = self._parts(place)
        return network * self._network_lasts + inputs * self._inputs_last + seed

    def _parts(self, place: int) -> tuple[int, int, int]:
        rest, seed = divmod(place, len(self.seeds))
        return *divmod(rest, self.input_count), seed


def members_of(scope: Scope, n: int) -> list[Mapping[Link, Weight]]:
    """Return the networks of the scope's family that have n nodes."""
    family = scope.family
    assert family is not None
    shapes = (family.shape(size, seed) for size in family.sizes for seed in range(SEEDS))
    distinct = {tuple(sorted(links.items())) for count, links in shapes if count == n}
    return list(map(dict, sorted(distinct)))


def _product_size(choices: Sequence[Sequence[Any]]) -> int:
    size = 1
    for own in choices:
        size *= len(own)
    return size


def _product_item(choices: Sequence[Sequence[Any]], place: int) -> list[Any]:
    item = []
    for own in choices:
        place, digit = divmod(place, len(own))
        item.append(own[digit])
    return item


class Move(NamedTuple):
    """A move makes some changes in one round."""

    changes: tuple[Change, ...]
    network: int
    news: tuple[News, ...]
    """These are the events of each node. A start lacks its seed here."""
    effects: tuple[Effect, ...]


class Networks:
    """This numbers the states of the true network, and finds the changes that are possible in each.

    A network forgets what cannot matter in the scope, such as whether a missing link once existed.
    """

    def __init__(self, scope: Scope, weights: Sequence[Weight], has_partial_sends: bool) -> None:
        (chosen,) = scope.template.protocols
        self._scope, self._weights, self._spec = scope, weights, chosen.spec
        self.has_partial_sends = has_partial_sends
        self._kinds = [
            kind
            for verb, kind in KINDS.items()
            if verb in scope.verbs and not (kind.removes_links and scope.template.clique_protocol)
        ]
        needs = [getattr(kind, "needs_up", ()) for kind in self._kinds]
        self._keeps_partitions = any(kind.per_link and not kind.parameters for kind in self._kinds)
        self._keeps_failed = self._keeps_partitions or (
            (False,) in needs and not any(None in one for one in needs)
        )
        self._keeps_proposals = chosen.configured.problem in ("consensus", "agreement")
        self._number = Numbering[Any]()
        self.graphs: list[LiveGraph] = []
        self._moves: dict[int, list[Move]] = {}

    def number(self, graph: LiveGraph) -> int:
        if not self._keeps_failed:
            graph.failed.clear()
        if not self._keeps_partitions:
            graph.partitioned.clear()
        if not self._keeps_proposals:
            graph.requests, graph.replaced_inputs = set(), set()
        maps: Any = *graph.wired, graph.failed, graph.inputs
        sets = graph.crashed, graph.partitioned, graph.requests | graph.replaced_inputs
        key = *(tuple(sorted(one.items())) for one in maps), *(tuple(sorted(one)) for one in sets)
        if (number := self._number(key)) == len(self.graphs):
            self.graphs.append(graph)
        return number

    def moves(self, network: int, size: int) -> Iterator[Move]:
        """Yield each way to make `size` changes in one round."""
        if size == 1:
            yield from self.single_moves(network)
            return
        for first in self.moves(network, size - 1):
            last = first.changes[-1]
            for then in self.single_moves(first.network):
                if not _commutes(last, then.changes[0]) or last.nodes < then.changes[0].nodes:
                    yield self.joined(first, then)

    def single_moves(self, network: int) -> list[Move]:
        if (moves := self._moves.get(network)) is None:
            moves = self._moves[network] = list(self._moves_of(self._kinds, self.graphs[network]))
        return moves

    def random_move(self, network: int, pick: Random) -> Move | None:
        """Draw a kind of change, and then a change of that kind, without making the others."""
        kinds = pick.sample(self._kinds, len(self._kinds))
        return next(self._moves_of(kinds, self.graphs[network], pick), None)

    def joined(self, first: Move, then: Move) -> Move:
        news = then.news if self._spec.static else tuple(map(add, first.news, then.news))
        return Move(first.changes + then.changes, then.network, news, first.effects + then.effects)

    def start_news(self, network: int) -> tuple[News, ...]:
        graph = self.graphs[network]
        return news_in(graph.start_events(), len(graph.names))

    def in_two_rounds(self, move: Move) -> tuple[tuple[News, ...], tuple[News, ...]]:
        """Return the news of a move's own round and of the next, in which a partial crash ends."""
        backlog, n = Backlog(), len(move.news)
        for effect in move.effects:
            if effect.delta.reached:
                backlog.add_partial_crash(effect.events, effect.delta.reached, 0, 1)
            else:
                backlog.add(effect.events, 0)
        return news_in(backlog.release(0, False), n), news_in(backlog.release(1, False), n)

    def _moves_of(
        self, kinds: Sequence[type[Change]], graph: LiveGraph, pick: Random | None = None
    ) -> Iterator[Move]:
        by_kind = (list(self._candidates(kind, graph)) for kind in kinds)
        in_order = (pick.sample(own, len(own)) if pick else own for own in by_kind)
        for change in chain.from_iterable(in_order):
            try:
                change.check(graph)
            except InputError:
                continue
            if not self._scope.allows(change, graph):
                continue
            after = graph.copy()
            effects = after.apply_in_parts(change)
            events = [event for effect in effects for event in effect.events]
            network = self.number(after)
            # An input makes its node run, even if the value is the old one.
            are_of_links = all(kind == EventKind.LINK for _, kind, _ in events)
            is_idle = self.graphs[network] is graph and are_of_links
            if events and not is_idle and (len(effects) == 1 or not self._spec.serial):
                events = after.restart_events() if self._spec.static else events
                kept = tuple(effects) if self.has_partial_sends else ()
                yield Move((change,), network, news_in(events, len(graph.names)), kept)

    def _candidates(self, kind: type[Change], graph: LiveGraph) -> Iterator[Change]:
        """Yield a change of this kind for each way to fill in its parameters."""
        nodes, parameters = range(len(graph.names)), kind.parameters
        targets: list[tuple[int, ...]]
        if "..." in parameters:
            sides = (combinations(nodes[1:], size) for size in nodes[1:])
            targets = [side for own in sides for side in own]
        elif "NEIGHBOURS" in parameters and self.has_partial_sends:
            targets = [
                (node, *reached)
                for node in nodes
                for size in range(len(graph.links_of(node)) + 1)
                for reached in combinations(sorted(graph.links_of(node)), size)
            ]
        else:
            targets = list(combinations(nodes, kind.subject_count))
        weights = self._weights if "WEIGHT" in parameters else [None]
        values = dict.fromkeys(self._scope.values[kind.verb]) if kind.drawn_from else [None]
        return (kind(*parts) for parts in product(targets, weights, values))


def _commutes(first: Change, then: Change) -> bool:
    """Return whether two changes concern different links, so that their order does not matter."""
    are_of_links = hasattr(first, "needs_up") and hasattr(then, "needs_up")
    return are_of_links and first.nodes != then.nodes


def news_in(events: Sequence[Event], n: int) -> tuple[News, ...]:
    by_node: list[list[tuple[EventKind, Any]]] = [[] for _ in range(n)]
    for node, kind, detail in events:
        is_start = kind == EventKind.START
        by_node[node].append((kind, tuple(sorted(detail.items())) if is_start else detail))
    return tuple(map(tuple, by_node))


def with_seed(news: News, seed: int) -> News:
    return tuple([(kind, (one, seed) if kind == EventKind.START else one) for kind, one in news])
