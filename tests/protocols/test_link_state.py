import networkx as nx
import pytest

from histories import checked_history, seeds
from netmend import Network
from netmend_node import LinkState, parameter


class View(LinkState):
    hops = parameter(None, "any", kind=int)

    @property
    def radius(self):
        return self.hops

    def solve(self, graph):
        return sorted([u, v, w] for u in graph for v, w in graph[u].items() if u < v)

    @classmethod
    def check(cls, graph, outputs):
        for node in graph:
            links = nx.ego_graph(graph, node, cls.n if cls.hops is None else cls.hops).edges
            truth = sorted([*sorted((u, v)), w] for u, v, w in links(data="weight"))
            assert outputs[node] == truth, f"{node} sees {outputs[node]}, not {truth}"


@pytest.mark.filterwarnings("ignore:View has no class method `bounds`:RuntimeWarning")
@pytest.mark.parametrize("hops", [None, 0, 1, 2, 3])
def test_solve_sees_exactly_its_part_of_the_graph(hops):
    for seed in seeds(5):
        assert len(list(checked_history(View, seed, steps=seed % 2, hops=hops))) == 13


@pytest.mark.parametrize(
    ("protocol", "parameters"),
    [("link-state", {}), ("diameter", {}), ("cycles", {"length": 3}), ("cycles", {"length": 5})],
)
def test_the_shipped_problems(protocol, parameters):
    for seed in seeds(10):
        assert len(list(checked_history(protocol, seed, steps=seed % 2, **parameters))) == 13


@pytest.mark.parametrize("batch", [1, 10, 60])
def test_a_batch_takes_rounds_in_its_size_plus_the_diameter(batch):
    network = Network("grid:7x7", ["link-state", "cycles"], bounds=True)
    for stage in network.churn(4, kind="switch", batch=batch):
        assert stage.ok
        assert stage.protocols["link-state"].rounds <= batch + 12
        assert stage.protocols["cycles"].rounds <= batch + 2


def test_a_new_link_within_a_component_copies_no_database():
    result = Network("grid:7x7", "link-state").apply("add 0 48").protocols["link-state"]
    assert result.ok and result.rounds <= 8


def test_a_radius_keeps_the_cost_local():
    small, large = (Network(f"ring:{n}", "cycles").apply("weight 0 1 5") for n in (20, 200))
    assert small.protocols["cycles"].messages == large.protocols["cycles"].messages > 0
