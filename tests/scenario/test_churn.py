import hashlib
from collections import Counter

import networkx as nx
import pytest

from netmend import InputError, Network
from netmend.cli.job import script_from
from netmend.cli.options import ScriptOptions
from netmend.model.changes import batch_text
from netmend.model.graph import LiveGraph
from netmend.model.names import Names
from netmend.model.rehearsal import rehearse
from netmend.run.script import Playback
from netmend.run.selection import make_plan
from netmend.scenario.churn import KINDS, churn_stages
from netmend.scenario.language import parse_batch
from netmend.topology import load_topology
from processes import netmend, netmend_json


def live(source):
    return LiveGraph(load_topology(source))


def shaken(graph, stages, seed=0):
    """Yield each batch once it has been checked and applied."""
    for batch in churn_stages(graph, seed, stages):
        rehearse(graph, batch)
        for change in batch:
            if change.verb == "weight":
                assert change.weight != graph.wired[change.nodes[0]][change.nodes[1]]
            graph.apply(change)
        yield batch


@pytest.mark.parametrize(
    "source", ["path:1", "path:2", "gnp:5,0", "complete:6", "star:30", "topozoo/Abilene"]
)
def test_every_stage_is_possible_and_can_be_typed(source):
    graph = live(source)
    batches = list(shaken(graph, 400))
    assert len(batches) == 400
    for batch in batches:
        assert batch
        assert parse_batch(batch_text(batch, graph.names), Names(graph.names)) == batch


def test_the_seed_decides_and_the_graph_is_left_alone():
    graph = live("grid:4x4")
    first, again, other = (list(churn_stages(graph, seed, 50)) for seed in (1, 1, 2))
    assert first == again != other
    assert list(churn_stages(graph, 1, 20)) == first[:20]
    assert (graph.wired, graph.failed, graph.crashed) == (live("grid:4x4").wired, {}, set())


def test_two_hundred_stages_hold_every_kind_of_trouble():
    graph, verbs, batches, partitioned = live("sndlib/germany50"), Counter(), 0, 0
    for batch in shaken(graph, 200):
        verbs.update(change.verb for change in batch)
        batches += len(batch) > 1
        partitioned += sum(len(part) > 1 for part in nx.connected_components(graph.view())) > 1
    assert all(verbs[one] >= 10 for one in ("fail", "restore", "add", "weight", "crash", "recover"))
    assert batches >= 40
    assert partitioned >= 5


def test_the_network_neither_dies_out_nor_fills_up():
    graph = live("sndlib/germany50")
    for _ in shaken(graph, 2000):
        assert 44 <= graph.wired_count <= 132
        assert len(graph.crashed) <= 10


def test_churn_goes_on_from_the_network_as_it_is():
    network = Network("ring:6", "spanner")
    network.apply("fail 0 1; crash 2; crash 3")
    assert [stage.number for stage in network.churn(30) if stage.ok] == list(range(2, 32))


@pytest.mark.parametrize("count", [-1, 2.5, "3", 2**70])
def test_a_bad_count_is_refused(count):
    with pytest.raises(InputError, match="whole number of stages"):
        Network("ring:3", "spanner").churn(count)


@pytest.mark.parametrize(
    ("kind", "verb"),
    [("insert", "add"), ("insert-local", "add"), ("delete", "fail"), ("switch", "weight")],
)
def test_a_kind_makes_one_sort_of_change_in_batches_of_a_size(kind, verb):
    for stage in Network("grid:6x6", "bfs").churn(5, kind=kind, batch=7):
        assert len(set(stage.changes)) == 7
        assert {change.split()[0] for change in stage.changes} == {verb}


def test_local_deletions_keep_the_network_whole_and_run_out():
    network = Network("strip:8,2,1", "bfs")
    assert 10 < len(network.churn(1000, kind="delete-local")) < 100
    assert nx.is_connected(network.graph())


DRAWN_BY_RELEASE = {
    "mixed": "48475062c7c5",
    "insert": "2730d0cc4437",
    "delete": "6bc410a447e4",
    "insert-local": "5824539c06df",
    "delete-local": "b9a0c50e57c1",
    "switch": "a007002134a6",
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_draws_the_changes_that_it_drew_in_the_last_release(kind):
    graph = live("gnm:150,500")
    stages = (churn_stages(graph, 3, 240 // (size or 1), kind, size) for size in (None, 7, 60))
    text = "\n".join(batch_text(batch, graph.names) for own in stages for batch in own)
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == DRAWN_BY_RELEASE[kind]


def test_a_long_batch_takes_few_tries_for_each_change(monkeypatch):
    tries, mixed = [], KINDS["mixed"]
    monkeypatch.setitem(KINDS, "mixed", lambda shaker: tries.append(1) or mixed(shaker))
    monkeypatch.setattr("netmend.scenario.churn._LONG_BATCH", 100)
    graph = live("grid:50x50")
    (batch,) = churn_stages(graph, 0, 1, batch=2000)
    rehearse(graph, batch)
    assert len({change.nodes for change in batch}) == 2000
    assert len(tries) < 8 * 2000


@pytest.mark.parametrize("kind", KINDS)
def test_stages_are_drawn_only_as_they_are_needed(kind, monkeypatch):
    tries, move = [], KINDS[kind]

    def counted(shaker):
        tries.append(1)
        assert len(tries) < 100
        return move(shaker)

    monkeypatch.setitem(KINDS, kind, counted)
    plan = make_plan(load_topology("grid:20x20"), ["bfs"])
    assert next(Playback(script_from(ScriptOptions(churn=10**9, churn_kind=kind), plan)))


@pytest.mark.parametrize(("source", "count"), [("ring:4", 2), ("complete:3", 0)])
def test_the_final_check_falls_on_the_stage_with_which_the_changes_run_out(source, count):
    job = "run", source, "-p", "bfs", "--churn", 10**9, "--churn-kind", "insert", "--run-dir", "d"
    stages = netmend_json(*job, "--check", "final")["stages"]
    assert [stage["protocols"]["bfs"]["checked"] for stage in stages] == [False] * count + [True]
    assert "already holds this run" in netmend(*job, status=2).stderr
