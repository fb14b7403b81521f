"""Freezing keeps all that a protocol could notice of its state, and thawing gives it back."""

from collections import Counter, OrderedDict, defaultdict, deque
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

import pytest

from netmend.lab.verify.freezing import Freezer, Thawer
from netmend_node import Assumptions, Protocol
from searching import search


class Colour(Enum):
    RED, BLUE = 1, 2


@dataclass
class Box:
    content: object


@dataclass(frozen=True, slots=True)
class Key:
    number: int


class Pair(NamedTuple):
    first: int
    second: int


def frozen(value):
    return Freezer(0).freeze(value)


def copied(value):
    return Thawer().thaw(frozen(value))


VALUES = [
    *(1, 1.0, True, 0.0, -0.0, "1", b"1", None, Fraction(1), Colour.RED, Colour.BLUE),
    *((1, 2), [1, 2], Pair(1, 2), {1, 2}, frozenset({1, 2}), deque([1, 2]), deque([1, 2], 2)),
    *({1: 2}, {True: 2}, Counter({1: 2}), OrderedDict({1: 2}), {1: 2, 3: 4}, {3: 4, 1: 2}),
    *(defaultdict(int, {1: 2}), defaultdict(list, {1: 2}), Box(1), Box(True), Key(1), range(2)),
]


def test_values_that_differ_freeze_differently():
    assert len(set(map(frozen, VALUES))) == len(VALUES)


def test_each_value_comes_back():
    assert repr(copied(VALUES)) == repr(VALUES)


def test_the_history_of_a_set_does_not_count():
    assert frozen({0, 8}) == frozen({8, 0})


def test_aliases_and_cycles_come_back():
    shared = []
    assert frozen([shared, shared]) != frozen([[], []])
    shared.append(Box(shared))
    first, queue = copied([shared, deque([shared])])
    assert first is queue[0] is first[0].content and first is not shared


@pytest.mark.parametrize("kind", [set, frozenset])
def test_aliases_of_the_members_of_a_set_come_back(kind):
    keys = list(map(Key, range(8)))
    assert copied([kind(keys), keys]) == [kind(keys), keys]


def test_closures_share_their_variables_with_each_other_but_not_with_the_original():
    def counter():
        count = 0

        def add():
            nonlocal count
            count += 1

        return add, lambda: count

    original = counter()
    assert frozen(original) == frozen(counter())
    add, read = copied(original)
    add()
    assert (read(), original[1]()) == (1, 0) and frozen((add, read)) != frozen(original)


def test_a_closure_that_calls_itself_comes_back():
    def depth(k):
        return k and 1 + depth(k - 1)

    assert copied(depth)(3) == 3


def test_the_defaults_of_a_function_count():
    functions = [*(lambda k=k: k for k in (1, 2)), *(lambda *, k=k: k for k in (3, 4))]
    assert [one() for one in copied(functions)] == [1, 2, 3, 4]


def test_a_bound_method_of_a_list_follows_the_copy():
    original = []
    items, push = copied([original, original.append])
    push(1)
    assert (items, original) == ([1], [])


def test_each_node_keeps_its_own_class_attributes():
    class Tally(Protocol):
        assumes = Assumptions(topology="clique", changes=("fail", "restore"))
        losses = []  # noqa: RUF012

        def on_round(self, mail, changes):
            self.losses.extend(changes.lost)
            assert len(self.losses) < 2

    assert search(Tally, changes=2).is_complete
    assert search(Tally, changes=3).finding.case.scenario().count("fail") == 2
