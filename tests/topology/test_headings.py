"""Tables with the headings and names that people use. Each is written from a known network."""

import random
from pathlib import Path

import pytest

from netmend import InputError
from netmend.scenario.trace import read_trace
from netmend.topology import Reading, load_topology
from netmend.topology.formats import read_topology
from readings import network

RING = [(0, 1), (1, 2), (2, 3), (3, 0)]
STAR = [(0, 1), (0, 2), (0, 3)]
NAMINGS = [
    *([form.format(n) for n in range(4)] for form in ("node_{}", "vertex{}", "n{}", "{}")),
    *([form.format(n) for n in range(1, 5)] for form in ("R{}", "Node {}", "10.0.0.{}", "{}")),
    ["Oslo", "New York", "Riga", "Kiel"],
    ["A", "B", "C", "D"],
]
SURE_ENDS = [
    *("source,target", "From,To", "src,dst", "Quelle,Ziel", "node1,node2", "id1,id2"),
    *("node_a,node_b", "FromNodeId,ToNodeId", "src_host,dst_switch", "source_node,target_id"),
]
"""They make a header even where the table has no numbers."""
OTHER_ENDS = [
    *("switch_a,switch_b", "City A,City B", "u,v", "start,end", "parent,child", "user,item"),
    *("row,col", "group1,group2", "from_state,to_state", "source_port,target_port"),
]
NAMED_WEIGHTS = [
    *("weight", "Length (km)", "lengthkm", "edge_value", "port_cost", "if_metric", "unit_cost"),
    *("cost_per_port", "rack_distance", "rel_weight", "cost_index", "stpPortCost", "cost_usd"),
]
"""They give weights beside any other columns."""
MEASURES = [
    *("lat_ms", "lat", "Lat (ms)", "avg_lat", "similarity_index", "link_quality", "edge_prob"),
    *("num_calls", "number_of_trips", "no_of_links", "unit_price", "group_size", "row_sum"),
    *("cable_m", "Cable (m)", "Line [km]", "passengers_per_year", "interaction_freq", "n"),
]
"""They give weights if they head the only other column."""
LABELS = [
    *("id", "edge_id", "id_link", "link_ref", "edge_label", "port", "port_b", "port2", "ifIndex"),
    *("port_index", "port_channel", "vlan_tag", "ticket_no", "number", "num_cable", "asn"),
    *("cost_type", "cost_center", "weight_class", "type_of_link", "color_value"),
]


def assert_tables_are_read(ends, others, is_weighted, has_comments=False):
    """`others` are the headings beside the ends. If `is_weighted`, the first is the weight."""
    rng = random.Random(f"{ends} {others}")
    for names in NAMINGS:
        links, separator = rng.choice([RING, STAR]), rng.choice(",;\t ")
        numbers = iter(rng.sample(range(10, 500), len(links) * len(others)))
        rows = [[names[u], names[v], *(next(numbers) for _ in others)] for u, v in links]
        text = "# " if has_comments and rng.random() < 0.3 else ""
        for row in ([*ends.split(","), *others], *rows):
            cells = (f'"{cell}"' if separator in str(cell) else str(cell) for cell in row)
            text += separator.join(cells) + "\n"
        weights = [f"={row[2]}" if is_weighted else "" for row in rows]
        pairs = ["~".join(sorted(row[:2])) for row in rows]
        assert read(text) == " ".join(sorted(map(str.__add__, pairs, weights))), text


def read(text):
    return network(read_topology(text, "net.txt", Reading()))


@pytest.mark.parametrize("ends", SURE_ENDS)
def test_a_header_of_two_ends_is_no_link(ends):
    assert_tables_are_read(ends, [], is_weighted=False, has_comments=True)


@pytest.mark.parametrize("ends", SURE_ENDS + OTHER_ENDS)
def test_the_ends_are_found_beside_other_columns(ends):
    assert_tables_are_read(ends, ["cost"], is_weighted=True)
    assert_tables_are_read(ends, ["latency"], is_weighted=True)
    assert_tables_are_read(ends, ["km", "asn", "id"], is_weighted=True)


@pytest.mark.parametrize("heading", NAMED_WEIGHTS + MEASURES)
def test_the_only_other_column_is_the_weight_if_it_measures_the_links(heading):
    assert_tables_are_read("src,dst", [heading], is_weighted=True)


@pytest.mark.parametrize("heading", NAMED_WEIGHTS)
def test_a_weight_is_found_among_labels(heading):
    labels = random.Random(heading).sample(LABELS, 2)
    assert_tables_are_read("source,target", [heading, *labels], is_weighted=True)


@pytest.mark.parametrize("heading", LABELS)
def test_numbers_that_label_the_links_are_no_weights(heading):
    assert_tables_are_read("source,target", [heading], is_weighted=False)


TABLES = {
    "source,target,port_cost,link_metric\na,b,1,5\nb,c,2,7\n": "a~b=5 b~c=7",
    "source,target,interaction\na,b,0.5\nb,c,2\n": "a~b=0.5 b~c=2",
    "source,target,number\na,b,5\nb,c,5\n": "a~b=5 b~c=5",
    "source,target,lon\na,b,0.5\nb,c,2\n": "a~b b~c",
    "source,target\nnode_0,node_1\n": "node_0~node_1",
    "source,target\nnode1,node2\nnode2,node3\n": "node1~node2 node2~node3",
    "node_0 node_1\n": "node_0~node_1",
    "node1,node2,fibre\nnode2,node3,fibre\n": "node1~node2 node2~node3",
    "Start\tEnd\nsw1\tsw2\nsw2\tsw3\n": "sw1~sw2 sw2~sw3",
    "#km;Start;End\n5;a;b\n7;b;c\n": "a~b=5 b~c=7",
    "# src,dst,medium\na,b,copper\nb,c,radio\n": "a~b b~c",
    "# src,dst,type\nn0,n1,fibre\n": "n0~n1",
    "# from,to\nKunde,Lieferant\nann,bob\n": "Kunde~Lieferant ann~bob",
    "City A\tCity B\tlink_delay\nA\tC\t5\nB\tC\t7\n": "A~C=5 B~C=7",
    "user_id,friend_id,id\na,b,1\nb,c,2\n": "a~b b~c",
    "start,end,cost\n1.1,1.2,5\n1.2,2.1,7\n": "1.1~1.2=5 1.2~2.1=7",
    "exporter,importer,tons\na,b,5\nc\n": "a~b=5 c",
    "source,target,km\nUS,NA,5\nDE,US,7\nDE2,US,9\n": "DE2~US=9 DE~US=7 NA~US=5",
}
MAP_IDS = ["1234567891", "1234567892", "1234567893"]
TRACES = {
    "rack_a,rack_b,time\na,b,0\nc,b,5\n": "abc",
    "class_a,class_b,start,stop\na,b,0,0\nb,c,5,5\n": "abc",
    "id,friend,start,stop\na,b,2024-01-01,2024-01-01\nb,c,2024-01-05,2024-01-05\n": "abc",
    "person,colleague,start,stop\n1,2,20,20\n2,3,40,40\n": "123",
    "seq,from,to,cost\n2024-01-01,a,b,1\n2024-01-02,b,c,1\n": "abc",
    "0 idle on\n5 on open\n": ["idle", "on", "open"],
    "a,b,20,20\nc,b,40,40\n": "abc",
    "2024-01-01 1.1 1.2\n2024-01-02 1.2 2.1\n": ["1.1", "1.2", "2.1"],
    "{0} {1} 1700000013 1700000013\n{1} {2} 1700000074 1700000074\n".format(*MAP_IDS): MAP_IDS,
}


@pytest.mark.parametrize("text", TABLES)
def test_a_table_is_read_without_options(text):
    assert read(text) == TABLES[text]


@pytest.mark.parametrize("text", TRACES)
def test_a_trace_of_a_link_that_moves_is_read_without_options(saved, text):
    trace, (a, b, c) = read_trace(Path(saved(text)), None, Reading()), TRACES[text]
    changes = [change.text(trace.topology.names) for batch in trace.batches for change in batch]
    assert network(trace.topology) == f"{a}~{b} {c}"
    assert [change.removesuffix(" 1") for change in changes] == [f"fail {a} {b}", f"add {b} {c}"]


def test_addresses_that_never_meet_do_not_silently_beat_columns_of_ports(saved):
    rows = [f"r{k}[Gi0/1],10.0.{k}.1,r{(k + 1) % 3}[Gi0/2],10.0.{k}.2" for k in range(3)]
    file = saved("\n".join(["Interface,IPs,Remote_Interface,Remote_IPs", *rows]), "edges.csv")
    with pytest.raises(InputError, match=r"\(--columns 1,3\) or .* \(--columns 2,4\)"):
        load_topology(file)
    assert len(load_topology(file, reading=Reading(columns="1,3")).names) == 3
