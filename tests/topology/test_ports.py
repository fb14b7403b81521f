"""Links that end at ports, and names that only look like ports."""

import json
from pathlib import Path

import pytest

from netmend import InputError
from netmend.scenario.trace import read_trace
from netmend.topology import Reading, load_topology
from readings import network, options_in


def line_of_three(form):
    ends = [form.format(*end) for end in (("r1", 1), ("r2", 1), ("r2", 2), ("r3", 1))]
    return "source,target,cost\n{},{},4\n{},{},5\n".format(*ends)


@pytest.mark.parametrize(
    "form", ["{}-p{}", "{}:eth{}", "{}[Gi0/{}]", "{}/Gi0/{}", "{}.p{}", "{}:ge-0/0/{}", "{} swp{}"]
)
def test_named_ports_are_read_as_their_devices_unless_they_are_kept(saved, form):
    path = saved(line_of_three(form))
    merged = load_topology(path)
    assert network(merged) == "r1~r2=4 r2~r3=5"
    assert options_in(merged.notes[-1]) == ["--keep-ports"]
    assert [cell[:3] for cell in merged.link_column("cost").cells] == [(0, 1, "4"), (1, 2, "5")]
    assert len(load_topology(path, reading=Reading(merge_ports=False)).names) == 4


@pytest.mark.parametrize("form", ["{}:{}", "{}-{}", "{}/{}", "{}[uplink{}]"])
def test_other_endings_are_asked_about(saved, form):
    path = saved(line_of_three(form))
    with pytest.raises(InputError) as question:
        load_topology(path)
    assert options_in(question.value) == ["--merge-ports", "--keep-ports"]
    assert network(load_topology(path, reading=Reading(merge_ports=True))) == "r1~r2=4 r2~r3=5"
    assert len(load_topology(path, reading=Reading(merge_ports=False)).names) == 4


def test_ports_on_a_shared_segment_are_asked_about(saved):
    ports = ["r1:eth0", "r2:eth0", "r3:eth0", "r1:eth1"]
    with pytest.raises(InputError, match="--merge-ports"):
        load_topology(saved("".join(f"{a} {b}\n" for a in ports[:3] for b in ports if a != b)))


@pytest.mark.parametrize(
    "text",
    [
        "node-1 node-2\nnode-3 node-4",
        "leaf-1 spine-1\nleaf-2 spine-2",
        "New-York San-Jose\nNew-Haven Los-Angeles",
        "10.0.0.1 10.0.1.1\n10.0.0.2 10.0.2.1",
        "rack1-1 rack2-1\nrack1-2 rack2-2",
        "nyc-p1 lon-p1\nlon-p1 nyc-p2\nnyc-p2 ams-p1",
        "core pod1-e1\ncore pod1-e2",
        "s1 s1-p1\ns1-p1 s2-p1\ns2-p1 s2",
    ],
)
def test_real_nodes_keep_their_names(saved, text):
    assert set(load_topology(saved(text)).names) == set(text.split())


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"links": [["h1", "s1-p1"], ["s1-p2", "s2-p2"]]}),
        json.dumps({"nodes": ["h1", "s1", "s2"], "links": [["h1", "s1:1"], ["s1:2", "s2:1"]]}),
        json.dumps(
            [
                {"from": {"id": 1, "device": {"name": a}}, "to": {"id": 2, "device": {"name": b}}}
                for a, b in (("h1", "s1"), ("s1", "s2"))
            ]
        ),
        "h1:wan s1:eth0\ns1:eth1 s2:eth0",
        'graph { s1; s2; h1 -- "s1:eth0"; "s1:eth1" -- "s2:eth0" }',
    ],
)
def test_ports_are_found_in_any_format(saved, text):
    assert network(load_topology(saved(text))) == "h1~s1 s1~s2"


def test_in_a_trace_devices_are_linked_while_any_of_their_cables_is_up(saved):
    events = [(0, 0, "up"), (0, 1, "up"), (1, 0, "down"), (2, 1, "down"), (3, 0, "up")]
    rows = "".join(f"{time},a:eth{port},b:eth{port},{state}\n" for time, port, state in events)
    path = saved(f"time,source,target,state\n{rows}")
    for topology in (None, load_topology(saved("a b", "net.txt"))):
        trace = read_trace(Path(path), None, Reading(), topology)
        assert [change.text("ab") for (change,) in trace.batches] == ["fail a b", "add a b"]
        assert trace.times == [0, 2, 3]
