"""A check that follows the change gives the verdict and the witness of the whole pass."""

import copy
import random

import networkx as nx
import pytest

from histories import hostile_lines, small_graph
from netmend import Network
from netmend.checkers import Judge
from netmend.model.graph import LiveGraph
from processes import ROOT, netmend_json

CASES = {
    "bfs": ("bfs", {}),
    "spanner": ("spanner", {}),
    "long spanner": ("spanner", {"stretch": 5}),
    "weighted spanner": ("spanner", {"weighted": True}),
    "mst": ("mst", {}),
}


def spoil(rng, outputs, graph):
    """A mistake anywhere, which may be a subtle one that both ends of a link agree on."""
    outputs = copy.deepcopy(outputs)
    node = rng.choice(sorted(outputs))
    own, others = outputs[node], sorted(graph.links_of(node))
    if rng.random() < 0.25 or not others:
        own[rng.choice(sorted(own))] = rng.choice([None, 0, 1, 2, True, 1.0, [], [0], [1, 1], "x"])
        return outputs
    other, parent = rng.choice(others), own.get("parent")
    if "children" in own:
        if parent is not None:
            outputs[parent]["children"].remove(node)
        own["parent"] = other
        own["distance"] = (outputs[other]["distance"] or 0) + 1
        outputs[other]["children"].append(node)
        return outputs
    for end in {other, parent} - {None}:
        own["links"] = sorted({*own["links"]} ^ {end})
        outputs[end]["links"] = sorted({*outputs[end]["links"]} ^ {node})
    if "parent" in own:
        own["parent"] = other if other in own["links"] else None
    return outputs


@pytest.mark.parametrize("case", CASES)
def test_both_agree_on_right_wrong_and_outdated_outputs(case):
    (name, parameters), verdicts = CASES[case], {True: 0, False: 0}
    for seed in range(60):
        rng = random.Random(seed)
        graph = small_graph(rng, 16)
        network = Network(graph, name, parameters=parameters, check=False)
        coordinator, shown = network._coordinator, {}
        live = coordinator.graph
        judge = Judge(coordinator.plan.protocols[0], live, 60)
        for line in hostile_lines(rng, graph, 14):
            network.apply(line)
            outputs = copy.deepcopy(coordinator.structures[name].outputs)
            if outputs and (roll := rng.random()) < 0.5:
                # Outdated: no node has run, though links have changed.
                outdated = {node: shown.get(node, own) for node, own in outputs.items()}
                outputs = outdated if roll < 0.2 else spoil(rng, outputs, live)
            stage = coordinator.finished
            changed = [node for node in outputs if repr(outputs[node]) != repr(shown.get(node))]
            judge.certificates.note([*changed, *stage.changed_nodes], stage.changed_links)
            shown = outputs
            if rng.random() < 0.15:
                continue
            whole, vouched = judge.verdict(outputs, True), judge.certificates.vouches_for(outputs)
            is_odd = "True" in repr(outputs) or "." in repr(outputs)
            assert vouched == (whole is None) or (is_odd and not vouched), (seed, line, whole)
            verdicts[vouched] += 1
    assert min(verdicts.values()) > 200


def test_a_failure_has_the_witness_of_the_full_check():
    job = "run", "topozoo/Abilene", "-p", ROOT / "examples/stale_bfs.py", "--churn", 80
    every, full = (
        [stage["protocols"] for stage in netmend_json(*job, "--check", how, status=1)["stages"]]
        for how in ("every", "full")
    )
    assert every == full


def test_a_local_change_is_checked_without_a_look_at_the_rest(monkeypatch):
    graph = nx.grid_2d_graph(20, 20)
    graph.add_edges_from([((19, 19), (18, 18)), ((19, 18), (18, 19))], weight=2)
    network = Network(graph)
    looked_at = set()

    class Watched(list):
        def __getitem__(self, node):
            looked_at.add(node)
            return super().__getitem__(node)

    monkeypatch.setattr(LiveGraph, "view", None)
    network._coordinator.graph.wired = Watched(network._coordinator.graph.wired)
    for change in (network.fail, network.restore):
        stage = change((19, 19), (18, 19))
        assert all(one.verdict == "ok" for one in stage.protocols.values())
    assert 0 < len(looked_at) < 100
