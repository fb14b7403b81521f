"""A column or an attribute of weights may carry units, if all are of one kind."""

from pathlib import Path

import networkx as nx
import pytest

from netmend import InputError
from netmend.scenario.trace import read_trace
from netmend.topology import Reading, load_topology

LATENCIES = Path(__file__).parents[1] / "cases/latencies.gml"


def weights(source, **reading):
    return [weight for *_, weight in load_topology(source, reading=Reading(**reading)).links]


def path_with(*values):
    return nx.Graph((u, u + 1, {"weight": value}) for u, value in enumerate(values))


@pytest.mark.parametrize(
    ("values", "expected", "unit"),
    [
        (["12 ms", "0.5s", "250µs", "1 MIN", 0], [12, 500, 0.25, 60_000, 0], "ms"),
        (["0", "3 km", "1100m", "1 mi"], [0, 3, 1.1, 1.609344], "km"),
        (["25Gbps", "200 Mbit", "1 MB/s", "100M", "64 KBPS"], [25e3, 200, 8, 100, 0.064], "Mbit/s"),
        (["1,5 %", "1e1%"], [1.5, 10], "%"),
    ],
)
def test_each_kind_is_converted_to_one_unit(values, expected, unit):
    assert weights(path_with(*values)) == expected
    assert load_topology(path_with(*values)).weights == f"the attribute weight, in {unit}"


@pytest.mark.parametrize(
    ("values", "problem"),
    [
        (["12 ms", "3 km"], '"3 km" is a length, but "12 ms" is a time'),
        (["5", "3km"], "3km is a length, but 5 is a number without a unit"),
        (["3km", "5"], "5 is a number without a unit, but 3km is a length"),
        (["1ms", "3 parsec"], "is not a number"),
        (["1ms", "-3ms"], "not negative"),
        (["1ms", "1e308 h"], "too large"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_with_its_link(values, problem):
    with pytest.raises(InputError, match=f"the link between 1 and 2: .*{problem}"):
        weights(path_with(*values))


def test_files_take_units(saved):
    assert weights(LATENCIES, weight="latency") == [12, 30, 85]
    assert weights(saved("a b 12ms\nb c 0.5s\nc a 3ms\nc d 4ms\n")) == [12, 500, 3, 4]
    assert weights(saved("von;nach;Länge\na;b;1.500 km\nb;c;2,5 km\n", "n.csv")) == [1500, 2.5]
    trace = saved("time,from,to,cost\n1,a,b,12 ms\n1,b,c,1s\n", "trace.csv")
    assert read_trace(Path(trace), None, Reading()).topology.links == [(0, 1, 12), (1, 2, 1000)]
    with pytest.raises(InputError, match=r"n\.csv:3: 2s is a time, but 1km is a length"):
        weights(saved("from,to,cost\na,b,1km\nb,c,2s\n", "n.csv"))


def test_a_column_with_units_is_not_taken_for_weights_unasked(saved):
    file = saved("from,to,speed\na,b,10G\nb,c,1Gbps\n", "net.csv")
    assert (weights(file), weights(file, weight="speed")) == ([1, 1], [10_000, 1000])


def test_geo_names_the_nodes_that_lack_coordinates():
    graph = nx.path_graph(["Oslo", "New York", "Rome"])
    graph.nodes["Oslo"].update(lat=60, lon=11)
    with pytest.raises(
        InputError, match='2 nodes have no latitude and longitude: "New York", Rome'
    ):
        weights(graph, weight="geo")
    assert weights("topozoo/Abilene", weight="geo") == weights("topozoo/Abilene")
