"""Each link may have a delay and a chance of loss of its own."""

import json
import shutil
import warnings
from pathlib import Path

import networkx as nx
import pytest
import yaml

import netmend
from mixing.laws import command
from netmend import InputError, Network
from netmend_node import Protocol
from processes import netmend as run_netmend

LATENCIES = Path(__file__).parents[1] / "cases/latencies.gml"
BOTH = {"link_delay": "latency", "link_loss": "packet_loss"}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Ping(Protocol):
    """Node 0 sends `count` pings on each link in each stage. The others note how long they took."""

    interruptible, count = True, 1
    tolerates = ("delay", "reorder", "loss")

    def __init__(self):
        self.took, self.left = [], 0

    def on_round(self, mail, changes):
        if changes or changes.new_stage:
            self.took, self.left = [], self.count if self.id == 0 else 0
        self.took += [self.round - sent for sent in mail.values()]
        if self.left:
            self.left -= 1
            for neighbour in self.links:
                self.send(neighbour, self.round)
            self.wake_in(10)
        self.wake_next_stage()

    def output(self):
        return {"took": self.took}


class Pings(Ping):
    count = 400


def star(*values, name="own"):
    return nx.Graph((0, leaf, {name: value}) for leaf, value in enumerate(values, 1))


def took(network):
    (name,) = network.latest.protocols
    return [output["took"] for output in network.outputs(name).values()][1:]


def delays(topology, name="own", **options):
    return [ticks for (ticks,) in took(Network(topology, Ping, link_delay=name, **options))]


@pytest.mark.parametrize(
    ("values", "tick", "expected", "stored"),
    [
        ([3, 2.2, 0], None, [3, 3, 1], None),
        ([3, 7], "5 us", [3, 7], "5us"),
        (["12 ms", "0.5s", "1001us"], None, [12, 500, 2], "1ms"),
        (["1.1ms", "0.3ms"], "0.1ms", [11, 3], "0.1ms"),
        (["200 km", "1000km"], "0.5ms", [2, 10], "0.5ms"),
    ],
)
def test_a_delay_is_rounded_up_to_ticks(values, tick, expected, stored):
    network = Network(star(*values), Ping, link_delay="own", tick=tick)
    assert took(network) == [[ticks] for ticks in expected]
    plan = network._coordinator.plan
    assert plan.rules.network.tick == stored
    assert {weight for *_, weight in plan.topology.links} == {1}


def test_every_kind_of_source_gives_delays(saved):
    assert delays(LATENCIES, "LATENCY") == [12, 85]
    table = saved('from,to,cost,RTT (s),delay_min\na,b,1,"0,02",4\na,c,9,5 ms,6\n', "net.csv")
    assert delays(table, "rtt (s)") == delays(table, 4) == [20, 5]
    assert delays(table, "delay_min") == [4, 6]
    assert delays(saved("a b {'own': '3ms'}\na c {'own': '1s'}\n")) == [3, 1000]
    parallel = nx.MultiDiGraph([(0, 1, {"own": 9}), (1, 0, {"own": 4}), (0, 1, {}), (1, 1, {})])
    assert delays(parallel) == [4]


def test_the_first_line_says_which_columns_were_used(saved):
    table = saved("from,to,rtt_ms,loss,owner\na,b,3,1%,x\nb,c,8,0,y\n", "net.csv")
    said = run_netmend("run", table, "-p", "bfs", "--link-delay=rtt_ms", "--link-loss=loss").stdout
    assert "the column owner; delays: rtt_ms, 3 to 8 ticks of 1ms; losses: loss, up to 1%" in said


def test_a_trace_gives_a_delay_to_a_link_that_comes_up_later(saved):
    trace = saved("time,from,to,latency\n1,a,b,12 ms\n30,a,b,20 ms\n30,b,c,0.5s\n", "trace.csv")
    words = f"--trace={trace}", "--window=10", "-p", "bfs-async", "--link-delay=latency"
    run = command("run", *words, "--run-dir=run")
    assert run["stages"][-1]["protocols"]["bfs-async"]["ticks"] >= 500
    assert header("run")["link_timing"]["delays"] == [[0, 1, 12], [1, 2, 500]]


def on_the_equator(*longitudes):
    graph = nx.Graph()
    graph.add_nodes_from((node, {"lat": 0, "lon": east}) for node, east in enumerate(longitudes))
    graph.add_edges_from([(0, 1), (1, 2)])
    return graph


def test_geo_gives_a_delay_to_links_that_are_added_too():
    # A degree of the equator is 111.195 km long.
    network = Network(on_the_equator(0, 18, 90), Ping, link_delay="geo", spare=1)
    network.apply("add 0 2; join 3; add 0 3")
    assert took(network) == [[11], [51], [1]]


def test_a_topohub_network_has_geographic_delays_and_may_count_hops():
    network = Network("topozoo/Abilene", Ping, link_delay="geo", tick="0.1ms", weight="unit")
    network.apply('add "New York" Seattle')
    times = {name: output["took"] for name, output in network.outputs("Ping").items()}
    assert (times["Chicago"], times["Seattle"]) == ([58], [194])
    assert {weight for *_, weight in network._coordinator.plan.topology.links} == {1}
    planar = Network("gabriel/25/0", Ping, link_delay="geo", tick="10us")
    assert not planar._coordinator.plan.link_timing.places


def test_a_link_keeps_its_delay_and_slow_replaces_it():
    graph = star(5, 9)
    graph.add_node(3)
    network = Network(graph, Ping, link_delay="own")
    network.apply("fail 0 1; crash 2")
    network.apply("restore 0 1; recover 2; add 0 3 7; weight 0 1 30")
    assert took(network) == [[5], [9], [1]]
    network.apply("slow 0 1 2")
    assert took(network)[0] == [2]
    network.apply("slow 0 1 0")
    assert took(network)[0] == [5]


def test_delay_and_loss_come_on_top_of_a_links_own():
    with pytest.warns(RuntimeWarning, match="take only what --delay gives: 1, such as .* 0 and 2"):
        network = Network(star(5, None), Pings, link_delay="own", delay="1..3")
    assert list(map(set, took(network))) == [{6, 7, 8}, {1, 2, 3}]
    for loss, expected in [(0, [400, 400, 200, 0]), (0.5, [200, 200, 100, 0])]:
        network = Network(star(0, None, "50%", "100%"), Pings, link_loss="own", loss=loss)
        assert list(map(len, took(network))) == pytest.approx(expected, rel=0.2)


def test_layers_hide_them_and_the_round_limit_grows():
    network = Network(LATENCIES, ["bfs", "bfs-async"], **BOTH, tick="1ns")
    results = network.latest.protocols.values()
    assert [list(one.layers) for one in results] == [["alpha", "reliable"], ["reliable"]]
    assert network.ok and all(one.ticks > 85_000_000 for one in results)
    network = Network(
        on_the_equator(0, 0.001, 0.002, 170), "bfs-async", link_delay="geo", tick="1ns"
    )
    assert network.apply("add 0 3").ok


def test_a_tick_alone_changes_nothing():
    plain, ticked = Network("ring:5", "bfs"), Network("ring:5", "bfs", tick="3s", run_dir="run")
    ticked.close()
    assert ticked.latest.digest == plain.latest.digest
    assert ticked._coordinator.plan.layers() == [None] and header("run")["format"] == 2


def header(run_dir):
    return json.loads(Path(run_dir, "journal.jsonl").read_text().partition("\n")[0])


def test_a_run_replays_without_its_file_and_resumes_only_with_the_same_values():
    file = Path(shutil.copy(LATENCIES, "net.gml"))
    for _ in range(2):
        Network(file, "bfs", **BOTH, run_dir="run").close()
    assert header("run")["format"] == 5
    with pytest.raises(InputError, match="differs in its links' delays or losses"):
        Network(file, "bfs", **BOTH, tick="2ms", run_dir="run")
    file.write_text(file.read_text().replace("0.01", "0.02"))
    with pytest.raises(InputError, match="differs in its links' delays or losses"):
        Network(file, "bfs", **BOTH, run_dir="run")
    file.unlink()
    assert command("replay", "run")["matches"]
    journal = Path("run/journal.jsonl")
    journal.write_text(journal.read_text().replace("[0,1,12]", "[0,1,-12]"))
    assert (
        "journal.jsonl:1: the journal is damaged" in run_netmend("replay", "run", status=2).stderr
    )


def test_both_engines_agree():
    graph, digests = on_the_equator(0, 18, 90), []
    nx.set_edge_attributes(graph, "30%", "drops")
    for engine in ({}, {"engine": "mqtt", "workers": 3}):
        with Network(graph, "bfs", link_delay="geo", link_loss="drops", **engine) as network:
            digests.append(network.apply("add 0 2").digest)
    assert digests[0] == digests[1]


@pytest.mark.parametrize("delay", ["geo", "Time (us)"])
def test_a_compose_file_holds_them(delay, saved):
    graph = on_the_equator(0, 18, 90)
    nx.set_edge_attributes(graph, {(0, 1): {"Time (us)": 4000, "weight": 3, "p": "0.001%"}})
    file = saved(json.dumps(nx.node_link_data(graph, edges="links")), "net.json")
    words = ["--protocol=bfs", f"--link-delay={delay}", "--link-loss=p"]
    compose = yaml.safe_load(run_netmend("compose", file, *words).stdout)
    embedded = saved(compose["configs"]["topology"]["content"], "embedded.json")
    flags = compose["services"]["coordinator"]["command"]
    flags = [one for one in flags if one.startswith(("--link-", "--tick", "--protocol"))]
    command("run", file, *words, "--run-dir=here")
    command("run", embedded, *flags, "--run-dir=there")
    assert header("here")["link_timing"] == header("there")["link_timing"]
    assert header("there")["rules"]["tick"] == "1ms"


@pytest.mark.parametrize(
    ("topology", "options", "problem"),
    [
        ("ring:4", {"link_delay": "geo"}, "needs a TOPOLOGY whose links have attributes"),
        (star(1), {"link_delay": "geo"}, "2 nodes have no latitude and longitude: 0, 1"),
        (star(1), {"link_loss": "owm"}, "--link-loss: no link has an attribute owm.*own"),
        (star("1ms", "2km"), {"link_delay": "own"}, "0 and 2: 2km is a length, but 1ms is a time"),
        (star("1Gbps"), {"link_delay": "own"}, "1Gbps is a data rate, and not a time or"),
        (star("soon"), {"link_delay": "own"}, "the value soon is not a number"),
        (star(-1), {"link_delay": "own"}, "a value must be finite and not negative"),
        (star("2s"), {"link_delay": "own", "tick": "1ns"}, "give a longer --tick"),
        (star(5), {"link_loss": "own"}, "from 0 to 1, or from 0% to 100%, not 5"),
        (star("101%"), {"link_loss": "own"}, "not 101%"),
        (star(1), {"link_loss": "own"}, "no layer gets a message of bfs over the link between 0"),
        (star(1), {"link_delay": "own", "delay": "weight"}, "give one"),
        (star(1), {"link_delay": "own", "timing": "free"}, "cannot go with --link-delay"),
        (star(1), {"tick": "1ms", "timing": "free"}, "cannot go with --tick"),
        (star(1), {"link_delay": ""}, "--link-delay names a column"),
        *((star(1), {"tick": tick}, "--tick is a time") for tick in ("0ms", "1", 1, "", "2 km")),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(topology, options, problem):
    with pytest.raises(InputError, match=problem):
        Network(topology, "bfs", run_dir="run", **options)
    assert not Path("run").exists()


def test_a_search_refuses_them():
    with pytest.raises(InputError, match="a search makes its own networks; give --loss"):
        netmend.fuzz("bfs", link_loss="drops")


def test_a_run_that_is_probably_not_what_was_meant_says_so(saved):
    problem = "no link has a weight, so --delay weight gives every link 1 tick"
    assert problem in run_netmend("run", saved("a b\n"), "-p", "bfs", "--delay=weight").stderr
    with pytest.warns(RuntimeWarning, match=problem):
        Network("net.edges", "bfs", delay="weight")
    with pytest.warns(RuntimeWarning, match="2 of 3 delays are below one tick"):
        Network(star("10us", "90us", "3ms"), "bfs", link_delay="own")
    with warnings.catch_warnings(action="error"):
        assert Network(saved("a b 2\n"), "bfs", delay="weight").ok
