"""`--columns` with paths into JSON, the paths that a refusal offers, and traces in JSON."""

import json
import shlex
from pathlib import Path

import pytest

from netmend import InputError, Network
from netmend.scenario.trace import read_trace
from netmend.topology import Reading, load_topology
from readings import network, options_in

PAIRS = ("ab", "bc")


def links(link):
    return [link(a, b) for a, b in PAIRS]


def offered(read):
    with pytest.raises(InputError) as refusal:
        read(Reading())
    words = [shlex.split(option) for option in options_in(refusal.value)]
    assert words and all(flag == "--columns" for flag, _ in words), refusal.value
    return [read(Reading(columns=columns)) for _, columns in words]


def stages(trace):
    names = trace.topology.names
    return " / ".join("; ".join(one.text(names) for one in batch) for batch in trace.batches)


REFUSED = {
    "numbered ends": {
        "edges": links(lambda a, b: {"node1": {"host": a, "if": 0}, "node2": {"host": b, "if": 0}})
    },
    "local and remote": {
        "result": [{"lldp": links(lambda a, b: {"local": {"sys": a}, "remote": {"sys": b}})}]
    },
    "unknown words": {"pairs": links(lambda a, b: {"giver": a, "taker": b, "ok": True})},
    "a list of two": {"cables": links(lambda a, b: {"sides": [{"box": a}, {"box": b}]})},
    "a star": {"links": [{"giver": "b", "taker": "a"}, {"giver": "b", "taker": "c"}]},
    "keyed": {"wires": {a + b: {"src": {"sw": a}, "dst": {"sw": b}} for a, b in PAIRS}},
    "odd keys": links(lambda a, b: {"from": {"it's $a, b": a}, "to": {"it's $a, b": b}}),
}


@pytest.mark.parametrize("shape", REFUSED)
def test_a_refusal_offers_paths_that_give_the_network(saved, shape):
    path = saved(json.dumps(REFUSED[shape]))
    (topology,) = offered(lambda reading: load_topology(path, reading=reading))
    assert (network(topology), topology.format) == ("a~b b~c", "json")


def test_lists_with_the_same_paths_are_told_apart(saved):
    data = {"fibre": [{"from": "a", "to": "b"}], "radio": [{"from": "c", "to": "d"}]}
    path = saved(json.dumps(data))
    found = offered(lambda reading: load_topology(path, reading=reading))
    assert list(map(network, found)) == ["a~b", "c~d"]
    with pytest.raises(InputError, match="several lists"):
        load_topology(path, reading=Reading(columns="from,to"))


MESH = {
    "nodes": [{"addr": addr, "name": name} for addr, name in ((2, "a"), (0, "b"), (1, "c"))],
    "links": [{"source": {"addr": 2}, "target": {"addr": 0}, "q": {"lqi": 7}, "data": {"cost": 3}}],
}


@pytest.mark.parametrize(("weight", "expected"), [("", "a~b=3 c"), (",q.lqi", "a~b=7 c")])
def test_paths_keep_the_declared_nodes_and_may_name_the_weight(saved, weight, expected):
    reading = Reading(columns=f"source.addr,target.addr{weight}")
    assert network(load_topology(saved(json.dumps(MESH)), reading=reading)) == expected


def test_the_python_api_takes_paths(saved):
    path = saved(json.dumps(MESH))
    with Network(path, ["bfs"], columns=["source.addr", "target.addr"]) as built:
        assert built.apply("fail a b").ok


@pytest.mark.parametrize(
    ("columns", "problem"),
    [
        ("source.adr,target.addr", "no path source.adr; did you mean source.addr"),
        ("source.addr,source.addr", "one path twice"),
    ],
)
def test_wrong_paths_are_refused(saved, columns, problem):
    with pytest.raises(InputError, match=problem):
        load_topology(saved(json.dumps(MESH)), reading=Reading(columns=columns))


def test_only_attributes_that_can_weigh_the_links_are_offered(saved):
    path = saved(json.dumps([{"from": "a", "to": "b", "kind": "fibre", "rtt ms": 4}]))
    with pytest.raises(InputError) as refusal:
        load_topology(path, reading=Reading(weight="speed"))
    assert options_in(refusal.value) == ["--weight 'rtt ms'", "--weight unit"]


CONTACTS = [{"source": 1, "dest": 10, "startTime": t, "endTime": t + 30} for t in (0, 60)]
EVENTS = [
    {"at": {"time": time}, "src": {"id": 1}, "dst": {"id": 10}, "state": state}
    for time, state in enumerate(("up", "down", "up"))
]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (json.dumps({"contacts": CONTACTS}), None),
        (json.dumps({"nodes": [{"id": 1}, {"id": 10}], "plan": CONTACTS}), "source,dest"),
        ("\n".join(map(json.dumps, EVENTS)), None),
        (json.dumps(EVENTS), "src.id,dst.id"),
        (json.dumps([[5, 1, 10, "up"], [6, 1, 10, "down"], [7, 1, 10, "up"]]), "2,3"),
    ],
)
def test_records_with_times_are_a_trace(saved, text, columns):
    trace = read_trace(Path(saved(text)), None, Reading(columns=columns))
    assert (stages(trace), trace.topology.format) == ("fail 1 10 / add 1 10", "json")


def test_a_question_about_a_trace_offers_paths(saved):
    rows = [{"time": 1, "a": {"host": a}, "b": {"host": b}} for a, b in PAIRS]
    rows = [{**row, "host1": "hub", "host2": f"x{n}"} for n, row in enumerate(rows)]
    path = Path(saved(json.dumps(rows)))
    found = offered(lambda reading: read_trace(path, None, reading))
    assert {network(trace.topology) for trace in found} == {"a~b b~c", "hub~x0 hub~x1"}


def test_a_fault_in_a_trace_names_its_record(saved):
    text = json.dumps([*CONTACTS, {**CONTACTS[0], "startTime": "soon"}], indent=1)
    with pytest.raises(InputError, match=r"record number 3: .*soon"):
        read_trace(Path(saved(text)), None, Reading())
