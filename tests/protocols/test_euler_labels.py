"""The label arithmetic alone, with no messages, against tours written out as lists of nodes."""

import random
from itertools import pairwise

import networkx as nx
import pytest

from netmend_node.protocols.mst.basis import Surplus
from netmend_node.protocols.mst.euler import Labels, cut, join


class Forest:
    """Each node's labels, beside each tree's tour: where it stands at moment 0, 1, 2, ..."""

    def __init__(self, n):
        self.labels = [Labels(node) for node in range(n)]
        self.tours = [[node] for node in range(n)]

    def tour_of(self, node):
        return next(tour for tour in self.tours if node in tour)

    def links(self):
        return sorted((u, v) for tour in self.tours for u, v in pairwise(tour) if u < v)

    def join(self, u, v):
        link = self.labels[u].link(v, 1, self.labels[v].place)
        if (len(self.tour_of(u)), -u) < (len(self.tour_of(v)), -v):
            u, v = v, u
        host, guest = self.tour_of(u), self.tour_of(v)
        leave, enter = self.labels[u].place[2], self.labels[v].place[2]
        detour = guest[enter:-1] + guest[: enter + 1]
        if enter == len(guest) - 1:
            detour = guest
        self.tours.remove(guest)
        host[leave:leave] = [u, *detour]
        for labels in self.labels:
            labels.join(link)
        return link

    def cut(self, u, v):
        link = self.labels[u].tree_link(v, 1)
        assert link == self.labels[v].tree_link(u, 1)
        tour = self.tour_of(u)
        down, up = (i for i, step in enumerate(pairwise(tour)) if set(step) == {u, v})
        self.tours.append(tour[down + 1 : up + 1])
        del tour[down + 1 : up + 2]
        for labels in self.labels:
            labels.cut(link)
        return link

    def assert_labels_match_tours(self):
        for node, labels in enumerate(self.labels):
            tour, (root, size, moment) = self.tour_of(node), labels.place
            assert (root, size, tour[moment]) == (tour[0], len(tour) - 1, node)
            number = {step: i for i, step in enumerate(pairwise(tour))}
            assert labels.steps == {
                v: (i, number[v, u]) for (u, v), i in number.items() if u == node
            }
            assert labels.parent == (None if node == root else tour[tour.index(node) - 1])


@pytest.mark.parametrize("n", [2, 3, 5, 12])
def test_random_cuts_and_joins(n):
    for seed in range(20):
        rng, forest = random.Random(seed), Forest(n)
        for _ in range(60):
            u, v = rng.sample(range(n), 2)
            places = [labels.place for labels in forest.labels]
            if v in forest.tour_of(u):
                move, link = cut, forest.cut(*rng.choice(forest.links()))
            else:
                move, link = join, forest.join(u, v)
            forest.assert_labels_match_tours()
            # Whoever knows a node's place can follow it, without hearing from that node.
            assert [move(place, link) for place in places] == [each.place for each in forest.labels]


def test_a_cut_after_rerooting_finds_the_lower_end():
    """Turned to start at 2, the path 0-1-2 leaves node 1 with a moment that is not its first."""
    forest = Forest(7)
    for link in [(0, 1), (1, 2), (3, 4), (4, 5), (5, 6), (2, 6)]:
        forest.join(*link)
    forest.cut(0, 1)
    forest.assert_labels_match_tours()
    assert [labels.parent for labels in forest.labels[:3]] == [None, 2, 6]


def test_a_blank_node_is_not_part_of_the_tree_named_after_it():
    forest = Forest(2)
    forest.join(0, 1)
    blank = Labels(0)
    blank.cut(forest.labels[1].tree_link(0, 1))
    assert (blank.place, blank.steps) == ((0, 0, 0), {})


def test_labels_tell_which_links_lie_on_a_chords_cycle():
    for seed in range(20):
        rng, forest = random.Random(seed), Forest(10)
        tree = nx.random_labeled_tree(10, seed=seed)
        for link in rng.sample(sorted(tree.edges), 9):
            forest.join(*link)
        for one, other in nx.non_edges(tree):
            matroid = Surplus([(forest.labels[one].place[2], forest.labels[other].place[2])])
            found = {
                (u, v) for u, v in forest.links() if matroid.cycles(*forest.labels[u].steps[v])
            }
            path = pairwise(nx.shortest_path(tree, one, other))
            assert found == {tuple(sorted(link)) for link in path}
