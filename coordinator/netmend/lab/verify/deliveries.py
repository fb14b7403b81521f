"""This is the model in which mail, notices and timers may come in any order, a call at a time."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from random import Random
from typing import Any, NamedTuple

from netmend.lab.verify.endpoints import BUSY, FIELD_BITS, URGENT, Endpoints, Step
from netmend.lab.verify.explorer import Failed, Label, Transition
from netmend.lab.verify.node_states import Memo, NodeState, Numbering
from netmend.lab.verify.ports import Faults
from netmend.lab.verify.rounds import ENDED, LockStep, Moment
from netmend.lab.verify.space import Space
from netmend.lab.verify.stamps import ranks_of
from netmend.lab.verify.verdicts import Deed

_FIELD = 2**FIELD_BITS - 1
_CHANCE_OF_A_FAULT = 0.1
"""A random history considers losing or duplicating a message in this share of its steps."""


class Whole(NamedTuple):
    """This is the part of a state that belongs to no node. Its number is the highest field."""

    network: int
    seed: int
    left: int
    """The history may have this many more changes."""
    used: int
    """The stage has had this many changes. They are counted only if the batch can run out first."""
    duplicates_left: int
    past: int


class Deliveries:
    step_cost = 1

    def __init__(self, space: Space, faults: Faults, keeps_order: bool = False) -> None:
        self.batch, self._space, self._faults = space.batch, space, faults
        self.endpoints = Endpoints(space, faults, keeps_order)
        self._n = n = space.starts.n
        self._shifts, self._top = range(0, n * FIELD_BITS, FIELD_BITS), n * FIELD_BITS
        self._urgent = sum(URGENT << shift for shift in self._shifts)
        self._busy = sum(BUSY << shift for shift in self._shifts)
        self._number = Numbering[Whole]()
        self._wholes, self._steps = self._number.values, self.endpoints.steps
        self._verdicts, self._calls = space.verdicts, space.calls
        self._stamps = Memo(self.endpoints.stamps)
        self._ranked_fields = Memo(lambda key: self.endpoints.ranked(key[0], dict(key[1])))
        self._moves = Memo(lambda key: list(self._moves_from(*key)))
        self._build = LockStep(space._replace(changes=0))

    def begin(self, start: int, pick: Random | None = None) -> Iterator[Transition]:
        space, endpoints = self._space, self.endpoints
        network, seed = space.first_network(start)
        whole = Whole(network, seed, space.changes, 0, self._faults.duplicates, 0)
        if space.after_build:
            for built, label in self._builds(start, pick):
                if isinstance(built, Failed):
                    yield built, label
                else:
                    yield self._at_rest(whole._replace(past=built.past), built.nodes), label
            return
        down = [self._calls.nodes.number(NodeState(node)) for node in range(self._n)]
        state = self._at_rest(whole, down)
        for field, news in zip(
            self._fields(state), space.networks.start_news(network), strict=True
        ):
            state += endpoints.told[news, seed, False][field]
        yield state, Label()

    def successors(self, state: int, size: int) -> Sequence[int | Failed]:
        if size:
            whole = self._wholes[state >> self._top]
            if state & self._urgent or not (whole.left or whole.duplicates_left):
                return ()
            return [successor for successor, _ in self._changes(state, size, None)]
        fields = [state >> shift & _FIELD for shift in self._shifts]
        if (not state & self._busy or self._verdicts.invariant) and (
            failure := self._failure(state, fields)
        ):
            return [failure]
        successors: list[Any] = []
        for field in self._movers(state, fields) if state & self._urgent else fields:
            if field & BUSY:
                for amount, sends, more, _ in self._steps[field]:
                    successor = state + amount
                    for receiver, amounts in sends:
                        successor += amounts[fields[receiver]]
                    successors.append(self._with(successor, more) if more else successor)
        return list(map(self._ranked, successors)) if self._calls.has_stamps else successors

    def transitions(self, state: int, size: int, pick: Random | None = None) -> list[Transition]:
        if size:
            return [] if state & self._urgent else list(self._changes(state, size, pick))
        fields = self._fields(state)
        is_judged = self.is_quiet(state) or self._verdicts.invariant
        if is_judged and (failure := self._failure(state, fields)):
            return [(failure, Label())]
        movers = [field for field in self._movers(state, fields) if field & BUSY]
        if pick is None or not movers:
            labels = (step.label for field in movers for step in self._steps[field])
            return list(zip(self.successors(state, 0), labels, strict=True))
        may_lose = pick.random() < _CHANCE_OF_A_FAULT
        step = self.endpoints.random_step(pick.choice(movers), pick, may_lose)
        state += step.amount + sum(amounts[fields[receiver]] for receiver, amounts in step.sends)
        successor = self._with(state, step.more) if step.more else state
        return [(self._ranked(successor) if self._calls.has_stamps else successor, step.label)]

    def waiting(self, state: int) -> frozenset[Hashable]:
        return frozenset().union(*map(self.endpoints.waiting, self._fields(state)))

    def is_quiet(self, state: int) -> bool:
        return not state & self._busy

    def parts(self, state: int | Failed) -> Any:
        """Describe a state in a way that does not depend on the order of the mail on a link."""
        if isinstance(state, Failed):
            return state
        endpoints = [self.endpoints[field] for field in self._fields(state)]
        return self._wholes[state >> self._top], [
            one._replace(ports=tuple(p._replace(mail=tuple(sorted(p.mail))) for p in one.ports))
            for one in endpoints
        ]

    def _fields(self, state: int) -> list[int]:
        return [state >> shift & _FIELD for shift in self._shifts]

    def _movers(self, state: int, fields: list[int]) -> list[int]:
        """Return the fields of the nodes that may move. News comes first, a node at a time."""
        return [field for field in fields if field & URGENT][:1] or fields

    def _at_rest(self, whole: Whole, nodes: Sequence[int]) -> int:
        fields = (self.endpoints.at_rest(node, self._n) for node in nodes)
        own = sum(field << shift for field, shift in zip(fields, self._shifts, strict=True))
        return own + (self._number(whole) << self._top)

    def _builds(self, start: int, pick: Random | None) -> Iterator[tuple[Moment | Failed, Label]]:
        """Yield each state in which a build in lock step can end, with the draws that lead
        there."""
        waiting, seen = list(self._build.begin(start)), set()
        while waiting:
            state, label = waiting.pop()
            if isinstance(state, Failed) or state.used == ENDED:
                yield state, Label(draws=label.draws)
            elif state not in seen:
                seen.add(state)
                steps = self._build.transitions(state, 0, pick)
                waiting += ((one, Label(draws=label.draws + own.draws)) for one, own in steps)

    def _failure(self, state: int, fields: list[int]) -> Failed | None:
        whole, nodes = self._wholes[state >> self._top], self.endpoints.nodes
        states = [nodes[field] for field in fields]
        return self._verdicts.failure(whole.network, whole.past, states, not state & self._busy)

    def _with(self, state: int, more: Deed | Failed) -> int | Failed:
        if isinstance(more, Failed):
            return more
        whole = self._wholes[state >> self._top]
        past = self._verdicts.after(whole.past, more)
        return past if isinstance(past, Failed) else self._in(state, whole._replace(past=past))

    def _in(self, state: int, whole: Whole) -> int:
        return state + (self._number(whole) - (state >> self._top) << self._top)

    def _ranked(self, state: int | Failed) -> int | Failed:
        if isinstance(state, Failed):
            return state
        fields = self._fields(state)
        ranks = ranks_of(frozenset().union(*(self._stamps[field] for field in fields)), 0)
        for field, shift in zip(fields, self._shifts, strict=True) if ranks else ():
            if own := tuple(pair for pair in ranks.items() if pair[0] in self._stamps[field]):
                state += self._ranked_fields[field, own] - field << shift
        return state

    def _changes(self, state: int, size: int, pick: Random | None) -> Iterator[Transition]:
        """Yield the transitions that make `size` changes at once, and those that duplicate mail."""
        space, fields = self._space, self._fields(state)
        whole, is_quiet = self._wholes[state >> self._top], self.is_quiet(state)
        if (
            size == 1
            and whole.duplicates_left
            and not (pick and pick.random() > _CHANCE_OF_A_FAULT)
        ):
            spent = self._in(state, whole._replace(duplicates_left=whole.duplicates_left - 1))
            steps: list[Step] = [
                one for field in fields for one in self.endpoints.duplicates[field]
            ]
            for step in [pick.choice(steps)] if pick and steps else steps:
                yield spent + step.amount, step.label
        used = 0 if is_quiet else whole.used
        is_open = not space.runs_once if is_quiet else self._calls.spec.interruptible
        if not (is_open and space.allows(size, whole.left, used)):
            return
        if is_quiet and self._failure(state, fields):
            return
        key = state >> self._top, size, is_quiet
        for amount, hearers, label in self._moves_from(*key, pick) if pick else self._moves[key]:
            successor = state + amount
            for node, amounts in hearers:
                successor += amounts[fields[node]]
            yield self._ranked(successor) if self._calls.has_stamps else successor, label

    def _moves_from(
        self, number: int, size: int, is_quiet: bool, pick: Random | None = None
    ) -> Iterator[tuple[int, list[tuple[int, Memo]], Label]]:
        """Yield what each move adds to the highest field, and to those of the nodes that hear."""
        space, whole = self._space, self._wholes[number]
        left, used = whole.left - size, size + (0 if is_quiet else whole.used)
        used = used if used + left > space.batch and left else 0
        for move in space.moves(whole.network, size, pick):
            after = self._number(Whole(move.network, whole.seed, left, used, *whole[4:]))
            hearers = [
                (node, self.endpoints.told[news, whole.seed, is_quiet])
                for node, news in enumerate(move.news)
                if news or is_quiet
            ]
            yield after - number << self._top, hearers, Label(move.changes)
