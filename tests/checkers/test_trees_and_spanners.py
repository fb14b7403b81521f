"""Each checker is fed outputs through a protocol that reports whatever it is given."""

import copy
import random
import sys
from itertools import combinations

import networkx as nx
import pytest

from netmend import InputError, Network
from netmend.checkers import mst, spanner
from netmend.checkers.witness import Node, Violation
from netmend_node import Protocol

A, B, C, D, E, F = range(6)
# A square a-b-c-d with growing weights, and e-f apart from it.
LINKS = [("a", "b", 1), ("b", "c", 2), ("c", "d", 3), ("d", "a", 4), ("e", "f", 1)]
PATHS = {A: [B], B: [A, C], C: [B, D], D: [C], E: [F], F: [E]}
RIGHT = {
    "bfs": {
        node: dict(zip(("parent", "children", "distance"), row, strict=True))
        for node, row in enumerate(
            [(None, [B, D], 0), (A, [C], 1), (B, [], 2), (A, [], 1), *[(None, [], None)] * 2]
        )
    },
    "spanner": {node: {"links": links} for node, links in PATHS.items()},
    "mst": {
        node: {"links": PATHS[node], "parent": parent}
        for node, parent in enumerate([None, A, B, C, None, E])
    },
}


def network_reporting(outputs, **attributes):
    graph = nx.Graph()
    graph.add_weighted_edges_from(LINKS)
    members = {"on_round": lambda *_: None, "output": lambda self: outputs[self.id], **attributes}
    return Network(graph, type("Told", (Protocol,), members))


def verdict(problem, edits=(), **attributes):
    outputs = copy.deepcopy(RIGHT[problem])
    for node, key, value in edits:
        outputs[node][key] = value
    result = network_reporting(outputs, problem=problem, **attributes).latest.protocols["Told"]
    assert result.checked
    return result.witness


def links_of(*paths):
    graph = nx.empty_graph(6)
    for path in paths:
        nx.add_path(graph, path)
    return [(node, "links", list(graph[node])) for node in graph]


@pytest.mark.parametrize("problem", RIGHT)
def test_right_outputs_pass(problem):
    assert verdict(problem) is None


def test_bfs_takes_either_of_two_nearest_parents():
    assert verdict("bfs", [(C, "parent", D), (B, "children", []), (D, "children", [C])]) is None


WRONG = {
    "bfs": {
        "c reports distance 3, but is 2 from the root: c – b – a": [(C, "distance", 3)],
        "c reports distance 1, but is 2 from the root: c – b – a": [(C, "distance", 1)],
        "b reports distance None, but is 1 from the root: b – a": [(B, "distance", None)],
        "b reports distance True, but is 1 from the root: b – a": [(B, "distance", True)],
        "e cannot reach the root, but reports distance 7": [(E, "distance", 7)],
        "e cannot reach the root, but has a parent: e – f": [(E, "parent", F)],
        "a is the root, but has a parent: a – b": [(A, "parent", B)],
        "d has no parent, but can reach the root: d – a": [(D, "parent", None)],
        "c uses as 'parent' the link c – a, which is not live": [(C, "parent", A)],
        "b does not list its child c": [(B, "children", [])],
        "d lists c as a child, but is not its parent": [(D, "children", [C])],
        "b lists a neighbour twice in 'children'": [(B, "children", [C, C])],
        "d at distance 1 has a parent at distance 2: d – c": [
            (D, "parent", C),
            (C, "children", [D]),
            (A, "children", [B]),
        ],
    },
    "spanner": {
        "a uses a – d, but d does not": [(A, "links", [B, D])],
        "a uses as 'links' the link a – c, which is not live": [(A, "links", [B, C])],
        "a uses as 'links' the link a – a, which is not live": [(A, "links", [A, B])],
        "a uses as 'links' the link a – \"#99\", which is not live": [(A, "links", [99])],
        "e and f are neighbours, but the spanner does not connect them": links_of([A, B, C, D]),
    },
    "mst": {
        "d uses d – a, but a does not": [(D, "links", [A, C])],
        "the tree has a cycle: a – b – c – d – a": links_of([A, B, C, D, A], [E, F]),
        "the link e – f joins two trees that should be one": links_of([A, B, C, D]),
        "the link b – c (weight 2) should replace a – d (weight 4)": links_of([B, A, D, C], [E, F]),
        "a has a parent over a link outside the tree: a – d": [(A, "parent", D)],
        "the tree link a – b has each end as the other's parent": [(A, "parent", B)],
        "the tree link b – c has neither end as the other's parent": [(C, "parent", None)],
    },
}


@pytest.mark.parametrize(("problem", "message"), [(p, m) for p in WRONG for m in WRONG[p]])
def test_a_wrong_output_is_named(problem, message):
    witness = verdict(problem, WRONG[problem][message])
    assert (witness.kind, witness.message) == ("check", message)
    assert witness.nodes


def test_a_path_that_is_too_long_is_the_witness():
    witness = verdict("spanner", stretch=2)
    assert witness.message == "a and d are neighbours, but 3 hops apart in a 2-spanner: " + (
        "a – b – c – d"
    )
    assert witness.nodes == ["a", "d", "b", "c"]
    assert witness.links == [("a", "b"), ("b", "c"), ("c", "d")]


JUNK = ["a", 0.0, False, -1, 2**63, b"\0", {"x": 1}, [[A]], [None], [False, C], [0.0, C]]


@pytest.mark.parametrize(("problem", "key"), [(p, key) for p in RIGHT for key in RIGHT[p][B]])
def test_a_malformed_field_is_blamed_on_its_node(problem, key):
    for junk in JUNK:
        assert verdict(problem, [(B, key, junk)]).nodes[0] == "b", junk
    lacking = {other: value for other, value in RIGHT[problem][B].items() if other != key}
    for output in (lacking, None, [key], key):
        network = network_reporting({**RIGHT[problem], B: output}, problem=problem)
        assert network.latest.protocols["Told"].witness.message.startswith("b has no '")


@pytest.mark.parametrize("problem", RIGHT)
@pytest.mark.parametrize("line", ["fail b c", "crash b"])
def test_an_output_that_ignores_a_failure_is_caught(problem, line):
    stage = network_reporting(RIGHT[problem], problem=problem).apply(line)
    witness = stage.protocols["Told"].witness
    assert not stage.ok
    assert "not live" in witness.message
    assert "b" in witness.links[0]


def test_the_checker_follows_the_protocols_root():
    assert "a cannot reach the root" in verdict("bfs", root=E).message


@pytest.mark.parametrize(("problem", "key"), [("bfs", "root"), ("spanner", "stretch")])
def test_an_attribute_that_the_checker_cannot_use(problem, key):
    assert f"its attribute `{key}` must be" in verdict(problem, **{key: "3"}).message


def test_an_unknown_problem_is_refused():
    with pytest.raises(InputError, match="did you mean spanner"):
        network_reporting({}, problem="spaner")


def test_a_witness_leaves_names_as_they_are():
    witness = Violation(Node(0), ", but", [0, 1]).witness(["x , y", "\x1b"])
    assert witness.message == r'"x , y", but "x , y" – "\u001b"'
    assert witness.links == [("x , y", "\x1b")]


def passes(checker, graph, outputs, **parameters):
    try:
        checker.check(graph, outputs, parameters)
    except Violation:
        return False
    return True


def test_the_spanner_search_agrees_with_networkx():
    rng, verdicts = random.Random(0), []
    for seed in range(300):
        graph = nx.gnp_random_graph(rng.randint(2, 24), rng.choice([0.1, 0.2, 0.5]), seed=seed)
        chosen, keep = nx.empty_graph(graph), rng.uniform(0.4, 1)
        chosen.add_edges_from(link for link in graph.edges if rng.random() < keep)
        hops = dict(nx.all_pairs_shortest_path_length(chosen))
        outputs = {node: {"links": list(chosen[node])} for node in graph}
        for stretch in range(1, 9):
            expected = all(hops[u].get(v, 99) <= stretch for u, v in graph.edges)
            assert passes(spanner, graph, outputs, stretch=stretch) == expected, (seed, stretch)
            verdicts.append(expected)
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.8


def rooted(forest, rng):
    parent = {}
    for tree in nx.connected_components(forest):
        parent.update(nx.bfs_predecessors(forest, rng.choice(sorted(tree))))
    return {node: {"links": list(forest[node]), "parent": parent.get(node)} for node in forest}


def test_the_mst_checker_takes_every_minimum_forest_and_nothing_else():
    rng, tied = random.Random(0), 0
    for seed in range(25):
        graph = nx.gnm_random_graph(6, rng.randint(3, 7), seed=seed)
        nx.set_edge_attributes(graph, {link: rng.randint(0, 2) for link in graph.edges}, "weight")
        best, accepted = nx.minimum_spanning_tree(graph), 0
        for links in (c for k in range(8) for c in combinations(graph.edges(data=True), k)):
            forest = nx.empty_graph(6)
            forest.add_edges_from(links)
            same = (forest.size(), forest.size("weight")) == (best.size(), best.size("weight"))
            expected = same and nx.is_forest(forest)
            assert passes(mst, graph, rooted(forest, rng)) == expected, (seed, links)
            accepted += expected
        tied += accepted > 1
    assert tied >= 5


def _asserts(cls, graph, outputs):
    raise AssertionError(f"{graph.nodes[A]['name']} is wrong")


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (lambda *_: None, None),
        (lambda *_: True, None),
        (lambda *_: "too tall", "too tall"),
        (lambda *_: False, "its checker returned False"),
        (lambda *_: "", "its checker returned ''"),
        (lambda *_: {}[3], "its checker raised KeyError(3)"),
        (lambda *_: sys.exit(0), "its checker raised SystemExit(0)"),
        (_asserts, "a is wrong"),
    ],
)
def test_a_protocols_own_checker(check, message):
    witness = verdict("mst", check=classmethod(check))
    assert (witness and witness.message) == message


def test_an_own_checker_cannot_overrule_or_disturb():
    def vandal(cls, graph, outputs):
        graph.clear()
        outputs[A]["links"].clear()

    assert verdict("mst", [(A, "parent", D)], check=classmethod(vandal))
    network = network_reporting(RIGHT["mst"], problem="mst", check=classmethod(vandal))
    assert network.outputs("Told")["a"]["links"] == ["b"]
    assert not network.apply("weight a d 0").ok
