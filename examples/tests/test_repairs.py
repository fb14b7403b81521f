"""These tests break links and crash nodes. They run in memory, over MQTT, or on a live cluster.

    pytest examples/tests
    pytest examples/tests --netmend-engine=both
    pytest examples/tests --netmend-compose=docker-compose.yml

To test a protocol of your own, put its file in BFS. With "examples/stale_bfs.py", which has a bug,
you can see what a failure looks like.
"""

import pytest

TOPOLOGY = "topozoo/Abilene"
BFS = "bfs"


@pytest.fixture
def network(netmend_network):
    """Every stage of this network is checked, and a check that fails also fails the test."""
    return netmend_network(TOPOLOGY, [BFS])


def test_denver_finds_another_way(network):
    assert network.outputs(BFS)["Denver"]["parent"] == "Kansas City"
    network.fail("Denver", "Kansas City")
    assert network.outputs(BFS)["Denver"]["parent"] == "Sunnyvale"


def test_a_node_that_is_cut_off_knows_it(network):
    network.apply("fail Seattle Denver; fail Seattle Sunnyvale")
    assert network.outputs(BFS)["Seattle"]["distance"] is None


def test_a_node_logs_the_link_that_it_lost(network):
    stage = network.fail("Chicago", "Indianapolis")
    (record,) = network.logs("Chicago", stage=stage.number, event="link")
    assert record["neighbour"] == "Indianapolis"


def test_the_tree_survives_random_changes(network):
    assert len(network.churn(10, seed=1)) == 10
    assert network.ok


def test_seattle_finds_another_way_when_denver_is_killed(netmend_network):
    network = netmend_network(TOPOLOGY, [BFS], engine="mqtt")
    network.kill("Denver")
    assert network.outputs(BFS)["Seattle"]["parent"] == "Sunnyvale"
    network.recover("Denver")
    assert network.outputs(BFS)["Seattle"]["parent"] == "Denver"
