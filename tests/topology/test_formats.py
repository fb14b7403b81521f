import bz2
import gzip
import json
import lzma
import random

import networkx as nx
import pytest

from netmend import InputError
from netmend.topology import Reading, load_topology
from samples import LINKS, NAMES, NUMBERED, SAMPLES, SNDLIB

EVERY_SAMPLE = {**SAMPLES, **NUMBERED, **SNDLIB}


def named_links(topology):
    return [(topology.names[u], topology.names[v]) for u, v, _ in topology.links]


@pytest.mark.parametrize("format", SAMPLES)
@pytest.mark.parametrize("name", ["net.txt", "net.gml"])
def test_content_decides_the_format(saved, format, name):
    topology = load_topology(saved(SAMPLES[format], name))
    assert (topology.names, topology.links) == (NAMES, LINKS)


@pytest.mark.parametrize("format", NUMBERED)
def test_a_wrong_count_of_links_is_ignored_and_counted_nodes_stay(saved, format):
    topology = load_topology(saved(NUMBERED[format]))
    assert (topology.names, topology.links) == (list("1234"), LINKS)


@pytest.mark.parametrize("form", SNDLIB)
def test_sndlib_demands_are_no_links(saved, form):
    path = saved(SNDLIB[form])
    assert load_topology(path).links == [(0, 1, 111.2)]
    assert load_topology(path, reading=Reading(weight="routing_cost")).links == [(0, 1, 7)]


@pytest.mark.parametrize("format", EVERY_SAMPLE)
def test_packing_encoding_and_line_ends_change_nothing(saved, format):
    text = EVERY_SAMPLE[format]
    forms = [pack.compress(text.encode()) for pack in (gzip, bz2, lzma)]
    forms += [text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be")]
    forms += [text.replace("\n", end) for end in ("\r", "\r\n")]
    clean = load_topology(saved(text))
    assert [load_topology(saved(form)) for form in forms] == [clean] * len(forms)


@pytest.mark.parametrize(
    "write",
    [
        nx.write_gml,
        nx.write_graphml,
        nx.write_gexf,
        nx.write_pajek,
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
    ],
)
def test_what_networkx_writes_reads_back(tmp_path, write):
    graph = nx.les_miserables_graph()
    write(graph, tmp_path / "net")
    topology = load_topology(tmp_path / "net")
    found = {(frozenset((topology.names[u], topology.names[v])), w) for u, v, w in topology.links}
    assert found == {(frozenset((u, v)), w) for u, v, w in graph.edges(data="weight")}


@pytest.mark.parametrize(
    ("content", "links"),
    [
        ("graph [ node [ id 4 ] node [ id 5 ] edge [ source 4 target 5 ] ]", ["45"]),
        ("*Vertices 3\n*Edgeslist\n1 2 3\n", ["12", "13"]),
        ("*Vertices 2\n*Edges\n1 3\n", ["13"]),
        ("*Vertices 2\n*Matrix\n0 1\n1 0\n", ["12"]),
        ("p edge 1 1\ne 1 2\n", ["12"]),
        ("digraph { a -> {b c} -> d }", ["ab", "ac", "bd", "cd"]),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}',
            ["ab"],
        ),
        ("%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 2\n", [("r1", "c2")]),
    ],
)
def test_the_corners_of_each_format(saved, content, links):
    assert named_links(load_topology(saved(content))) == [tuple(link) for link in links]


def test_repeated_labels_are_made_unique_in_file_order(saved):
    nodes = "".join(f'node [ id {i} label "{x}" ] ' for i, x in enumerate(["A", "A", "A~2", ""]))
    assert load_topology(saved(f"graph [ {nodes}]")).names == ["A", "A~3", "A~2", "3"]


def test_weights_are_the_files_else_geography_else_one(saved):
    def gml(second_place, attribute):
        return saved(
            f"graph [ node [ id 0 Latitude 0 Longitude 0 ] node [ id 1 {second_place} ]"
            f" edge [ source 0 target 1 {attribute} ] ]"
        )

    def weight(path, asked=None):
        return load_topology(path, reading=Reading(weight=asked)).links[0][2]

    placed = "Latitude 90 Longitude 0"
    assert weight(gml(placed, "length 4 delay 9")) == 4
    assert weight(gml(placed, "length 4 delay 9"), "delay") == 9
    assert weight(gml(placed, "length 4"), "geo") == weight(gml(placed, "")) == 10007.56
    assert weight(gml("", "delay 9")) == 1
    with pytest.raises(InputError, match="no link has an attribute dely; did you mean delay"):
        weight(gml("", "delay 9"), "dely")


def test_format_overrides_the_content(saved):
    path = saved("source target\n")
    assert load_topology(path, reading=Reading("edges")).names == ["source", "target"]
    with pytest.raises(InputError, match="no format graphlm; did you mean graphml"):
        load_topology(path, reading=Reading("graphlm"))


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("graph [\n node [ id 0 ]\n edge [ source 0 target 9 ]\n]", ":3: a link ends at 9"),
        ("graph [\n node [ id 0 ]\n", ":1: this \\[ is never closed"),
        ("graph [ " + "a [ " * 200, "nests deeper than the limit of 100"),
        ("graph " + "{" * 200, "nests deeper than the limit of 100"),
        ("<graphml>" + "<a>" * 200, "nests deeper than the limit of 100"),
        ('{"nodes": ' + "[" * 100_000, "nests deeper than the limit of 100"),
        ("topology:\n  a: " + "[" * 200, "nests deeper than the limit of 100"),
        ('<!DOCTYPE g [\n<!ENTITY a "aa">]><graphml>&a;</graphml>', ":2: .*declares XML entities"),
        ("p sp 99999999999 1\n", "the limit is 5,000,000"),
        ("<!DOCTYPE html><html>", "this is a web page"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_and_limits_are_named(saved, content, problem):
    with pytest.raises(InputError, match=problem):
        load_topology(saved(content))


@pytest.mark.parametrize("format", EVERY_SAMPLE)
def test_a_mangled_file_loads_or_gets_a_clear_error(saved, format):
    rng, clean, refused = random.Random(format), EVERY_SAMPLE[format].encode(), 0
    splinters = [
        *(bytes([b]) for b in b"\0\xff\n\"'<>[]{}&;:,-#%* 9"),
        b"nan",
        b"1e999",
        b"9" * 5000,
    ]
    for _ in range(150):
        data = bytearray(clean)
        for _ in range(rng.randint(1, 4)):
            at, source = rng.randrange(len(data) + 1), rng.randrange(len(clean))
            insert = rng.choice([b"", rng.choice(splinters), clean[source : source + 12]])
            data[at : at + rng.choice([0, 1, 5, 40])] = insert
        try:
            topology = load_topology(saved(bytes(data)))
        except InputError as error:
            refused += 1
            assert str(error).startswith("net.edges:"), bytes(data)
        else:
            assert all(u < v < len(topology.names) and w >= 0 for u, v, w in topology.links)
    assert refused > 0


PAJEK = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n{}*Edges\n1 2 4\n'


@pytest.mark.parametrize(
    "text",
    [
        '*Date "8 May 2020"\n' + PAJEK.format(""),
        PAJEK.format("*Date\n2020-05-08\n"),
        PAJEK.format("*Coordinates\n1 0.5 0.25\n"),
    ],
)
def test_a_pajek_section_without_links_is_skipped_with_a_note(saved, text):
    topology = load_topology(saved(text))
    assert (topology.names, topology.links) == (list("abc"), [(0, 1, 4)])
    assert topology.notes[0].startswith("skipped the section *")


@pytest.mark.parametrize("row", ["2 3", "7 8 1", '"b" "c"', "AE 2 3", "2,3"])
def test_an_unknown_pajek_section_that_may_hold_links_is_refused(saved, row):
    with pytest.raises(InputError, match=r":6: there is no section \*ties"):
        load_topology(saved(PAJEK.format(f"*Ties\n{row}\n")))
