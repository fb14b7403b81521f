"""`partition` and `heal` are batches of `fail` and `restore` that the network works out itself."""

import json
from pathlib import Path

import pytest

from netmend import InputError, Network
from netmend.model.changes import batch_text
from netmend.pictures.figures.scene import scene_of
from netmend.scenario.differences import way_back
from netmend_node import Protocol
from processes import journal


def links(network):
    return {"".join(sorted(link)) for link in network.graph().edges}


def test_protocols_and_bounds_see_a_batch_of_single_links():
    """`mst-local` is serial, and the bounds of `link-state` and `mst-local` read the verbs."""
    protocols = ["bfs", "bfs-recompute", "mst-local", "link-state", "spanner"]
    lines = {
        "partition 3 0; step 2; heal": (
            "fail 0 1; fail 0 5; fail 2 3; fail 3 4; step 2; "
            "restore 0 1; restore 0 5; restore 2 3; restore 3 4"
        ),
        "partition 1 2": "fail 0 1; fail 2 3",
        "heal": "restore 0 1; restore 2 3",
    }
    short, long = (Network("ring:6", protocols, bounds=True, strict=True) for _ in range(2))
    for line, spelt_out in lines.items():
        ours, theirs = short.apply(line), long.apply(spelt_out)
        assert "; ".join(ours.changes) == line
        assert ours.protocols == theirs.protocols and ours.digest == theirs.digest


def test_a_serial_protocol_loses_one_link_at_a_time():
    class Counts(Protocol):
        serial = True
        sizes = ()

        def on_round(self, mail, changes):
            self.sizes += (len(self.links),)

        def output(self):
            return {"sizes": list(self.sizes)}

    network = Network("complete:4", Counts)
    network.partition(0)
    network.heal()
    assert network.outputs(Counts)["0"]["sizes"] == [3, 2, 1, 0, 1, 2, 3]


def test_heal_brings_back_only_what_partitions_took_even_after_a_resume():
    with Network("complete:5", "bfs", run_dir="run", strict=True) as network:
        network.apply("weight 0 4 7; fail 0 1")
        assert json.loads(Path("run/journal.jsonl").read_text().splitlines()[0])["format"] == 1
        network.partition(0)
        network.partition([3, "3"])
        network.apply("restore 0 2; fail 0 2; add 1 3 5")
        assert links(network) == {"12", "13", "14", "24"}
    assert json.loads(Path("run/journal.jsonl").read_text().splitlines()[0])["format"] == 4
    with Network("complete:5", "bfs", run_dir="run", strict=True) as network:
        network.heal()
        assert links(network) == {"03", "04", "12", "13", "14", "23", "24", "34"}
        assert [network.graph().edges[link]["weight"] for link in ("04", "13")] == [7, 5]
        again = network.heal()
        assert list(again.changes) == ["heal"] and again.protocols["bfs"].messages == 0
    assert journal("run")[-1]["changes"] == ["heal"]


def test_a_crashed_node_keeps_its_links_and_is_healed_while_it_is_down():
    network = Network("path:4", "bfs", strict=True)
    network.apply("crash 0; partition 0 2; crash 3; heal; recover 0; recover 3")
    assert links(network) == {"01", "12", "23"}
    network.apply("crash 0; partition 1; recover 0")
    assert links(network) == {"01", "23"}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("partition", r"expected partition A \[B \.\.\.\]"),
        ("partition 0 nobody", "nobody"),
        ("heal 0", "expected heal, not heal 0$"),
        ("partition 0 1; fail 1 2", "between 1 and 2 is down"),
        ("partition 0; heal; restore 0 1", "already there"),
        ("join x; add x 0; partition x; weight x 0 2", "between x and 0 is down"),
        ("partition 0; restore 0 1; fail 0 1; heal; weight 0 1 2", "between 0 and 1 is down"),
    ],
)
def test_a_batch_is_checked_against_what_its_partitions_take(line, words):
    network = Network("ring:4", "bfs", spare=1)
    with pytest.raises(InputError, match=words):
        network.apply(line)
    assert len(links(network)) == 4 and len(network.stages) == 1


def test_a_partition_needs_a_node_and_a_protocol_that_can_lose_links():
    with pytest.raises(InputError, match="at least one node"):
        Network("ring:4", "bfs").partition()
    with pytest.raises(InputError, match="triangles needs every link"):
        Network("complete:4", "triangles").partition(0)


def test_why_names_a_partition_once_and_a_figure_follows_it_link_by_link():
    network = Network("ring:6", ["bfs", "mst-local"])
    network.partition(3)
    assert network.why(3, "bfs")["changes"] == ["partition 3"]
    whole = scene_of(network._coordinator, [])
    at_once, serial = (whole.at(0, panel).is_up for panel in whole.panels)
    assert (at_once[2, 3], at_once[3, 4], serial[2, 3], serial[3, 4]) == (False, False, False, True)
    network.heal()
    assert network.why(3, "bfs")["changes"] == ["heal"]
    assert set(scene_of(network._coordinator, []).changed_nodes()) == {2, 3, 4}


def test_a_cluster_that_is_put_back_has_nothing_left_to_heal():
    network = Network("path:3", "bfs")
    network.apply("add 0 2; partition 0")
    graph, plan = network._coordinator.graph, network._coordinator.plan
    network.apply(batch_text(way_back(graph, plan.topology, False), graph.names))
    network.heal()
    assert links(network) == {"01", "12"}
