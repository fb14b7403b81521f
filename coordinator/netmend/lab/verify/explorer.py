"""This is the core of the search. It knows states only as hashable values that a model gives it."""

from __future__ import annotations

import math
from array import array
from collections.abc import Hashable, Iterable, Iterator, Sequence
from random import Random
from typing import Any, NamedTuple, Protocol

State = Any
_WORK_BETWEEN_PAUSES = 512


class Failed(NamedTuple):
    """A history ends in this state if it has failed. `kind` is that of the witness."""

    kind: str


class Label(NamedTuple):
    """A label says what happens in one transition."""

    what: Any = None
    """This is the model's own description. Transitions that differ only in their draws share it."""
    draws: tuple[tuple[int, int | None], ...] = ()
    """These are the values that nodes drew, each with its node."""
    turns: frozenset[Hashable] | None = frozenset()
    """These messages, notices and timers get their turn. It is None for a fault, such as a loss."""


Transition = tuple[State, Label]


class Model(Protocol):
    """A model gives the transitions of a state: steps for the size 0, and else so many changes."""

    batch: int
    step_cost: int
    """A step adds this much to the length of a history, and each change adds 1."""

    def begin(self, start: int, pick: Random | None = None) -> Iterable[Transition]: ...

    def successors(self, state: State, size: int) -> Iterable[State]: ...

    def transitions(
        self, state: State, size: int, pick: Random | None = None
    ) -> Iterable[Transition]:
        """List the same transitions as `successors`, with labels, or only one that `pick` draws."""

    def waiting(self, state: State) -> frozenset[Hashable]:
        """Return the messages, notices and timers that wait for their turn."""


class History(NamedTuple):
    start: int
    transitions: Sequence[Transition]
    """The first of these leads to the first state, and the last to a failure or into the cycle."""
    length: int
    cycle: Sequence[Transition] = ()
    rank: tuple[float, ...] = (math.inf,)
    """This orders histories of one length as a single search from all the starts would meet them,
    however the starts are divided into parts. A random history comes last."""


class Explorer:
    """This visits all the states of a model, those with the shortest histories first."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.states: list[State] = []
        self.numbers: dict[State, int] = {}
        self.transitions = self.length = 0
        """Every history that is shorter than `length` has been searched."""
        self.failure: int | None = None
        self.targets, self.ends = array("i"), array("q")
        """The steps from state i lead to `targets[ends[i - 1] : ends[i]]`."""
        self._parents = array("q")
        """This holds each state's predecessor, or -1 - i for the first state of start i."""

    def run(self, starts: Iterable[int]) -> Iterator[bool]:
        """Search until a history fails or no state is left. Yield often, and True between
        levels."""
        model, levels = self.model, list[range]()
        for start in starts:
            yield from self._add((state for state, _ in model.begin(start)), -1 - start)
            yield False
            if self.failure is not None:
                return
        first = 0
        while any(levels[-model.batch :]) or first < len(self.states):
            end = len(self.states)
            yield from self._take_steps(end if model.step_cost else None)
            if self.failure is not None:
                return
            levels.append(range(first, first := len(self.ends)))
            self.length += 1
            yield True
            for size in range(min(model.batch, len(levels)), 0, -1):
                for number in levels[-size]:
                    if successors := model.successors(self.states[number], size):
                        yield from self._add(successors, number)
                        # Steps that add nothing to the length are taken at once, to fail sooner.
                        if self.failure is None and not model.step_cost:
                            yield from self._take_steps(None)
                        if self.failure is not None:
                            return

    def history(self, number: int) -> History:
        """Return a shortest history that leads to the state with this number."""
        states = []
        while number >= 0:
            states.append(self.states[number])
            number = self._parents[number]
        start, state, taken = -1 - number, states.pop(), []
        transitions = [next(one for one in self.model.begin(start) if one[0] == state)]
        for following in reversed(states):
            sizes = range(self.model.batch + 1)
            found = ((size, one) for size in sizes for one in self.model.transitions(state, size))
            size, transition = next(pair for pair in found if pair[1][0] == following)
            transitions.append(transition)
            taken.append(size)
            state = following
        length = sum(size or self.model.step_cost for size in taken)
        return History(start, transitions, length, rank=(*self._rank_of(taken), start))

    def _rank_of(self, sizes: Sequence[int]) -> list[float]:
        """Return where `run` puts a history with transitions of these sizes within its level.

        The last transition decides first: a step comes before changes, and more changes before
        fewer. Steps that add nothing to the length matter only before the first change.
        """
        if self.model.step_cost:
            return [-size if size else -math.inf for size in reversed(sizes)]
        first_steps = next((place for place, size in enumerate(sizes) if size), len(sizes))
        return [*(-size for size in reversed(sizes) if size), first_steps]

    def _add(self, successors: Iterable[State], parent: int) -> Iterator[bool]:
        states, numbers = self.states, self.numbers
        for state in successors:
            self.transitions += 1
            if state not in numbers:
                numbers[state] = len(states)
                states.append(state)
                self._parents.append(parent)
                if type(state) is Failed:
                    self.failure = numbers[state]
                    return
            if self.transitions % _WORK_BETWEEN_PAUSES == 0:
                yield False

    def _take_steps(self, end: int | None) -> Iterator[bool]:
        """Take the steps from each state up to `end`, or else from all the states that they reach.

        This repeats the work of `_add`, because the search spends its time here.
        """
        states, numbers, targets, ends = self.states, self.numbers, self.targets, self.ends
        successors, find, work = self.model.successors, numbers.get, 0
        while (number := len(ends)) < (len(states) if end is None else end):
            for state in successors(states[number], 0):
                if (target := find(state)) is None:
                    target = numbers[state] = len(states)
                    states.append(state)
                    self._parents.append(number)
                    if type(state) is Failed:
                        self.failure = target
                        return
                targets.append(target)
                if (work := work + 1) == _WORK_BETWEEN_PAUSES:
                    self.transitions, work = self.transitions + work, 0
                    yield False
            ends.append(len(targets))
        self.transitions += work
        yield False


def probe(model: Model, start: int, pick: Random, most: float, most_steps: int) -> History | None:
    """Follow one random history of at most the length `most`, and return it if it fails.

    This finds a deep failure long before the breadth-first search has come that far.
    """
    transitions, length, steps = list(model.begin(start, pick)), 0, 0
    eagerness, changes_left = pick.choice((0, 0.03, 0.1, 0.3, 0.6)), pick.choice((2, 3, 5, 12))
    while transitions and length <= most and steps <= most_steps:
        if type(state := transitions[-1][0]) is Failed:
            return History(start, transitions, length)
        sizes = [0, pick.choice((1, model.batch)), 1] if changes_left > 0 else [0]
        if pick.random() < eagerness:
            sizes.sort(key=lambda size: size == 0)
        found = ((size, one) for size in sizes for one in model.transitions(state, size, pick))
        size, transition = next(found, (0, None))
        if transition is None:
            return None
        transitions.append(transition)
        length, changes_left = length + (size or model.step_cost), changes_left - size
        steps = 0 if size else steps + 1
    if steps > most_steps and not model.step_cost:
        return History(start, [*transitions, (Failed("unsettled"), Label())], length)
    return None
