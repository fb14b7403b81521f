"""`--measure` against a plain count over `Network.steps`, and in `sweep` and `compare`."""

import csv
import random
from pathlib import Path

import networkx as nx
import pytest

from histories import hostile_lines, seeds, small_graph
from netmend import InputError, Network
from netmend.run.rounds import Rounds
from netmend_node import Protocol
from netmend_node.protocols.bfs import Bfs
from processes import ROOT, close_and_replay, netmend, netmend_json

RIP, BABEL = (f"{ROOT}/tests/cases/routing.py:{name}" for name in ("Rip", "Babel"))
ABILENE = "topozoo/Abilene", "--bandwidth=unlimited"


class Wanderer(Protocol):
    """Its next hops are random, and some are missing, no neighbours, or no nodes at all."""

    interruptible = True
    tolerates = ("delay", "notice")
    node_fields = ("next_hops",)

    def __init__(self):
        self.hops, self.left = {}, 0

    def on_round(self, mail, changes):
        self.left = 3 if changes else self.left - 1
        for target in self.random.sample(range(self.n), (self.n + 1) // 2):
            self.hops[target] = self.random.choice([*self.links, *self.links, self.id, None, [1]])
        if self.left > 0:
            self.wake_in(self.random.randint(1, 4))

    def output(self):
        return {"next_hops": self.hops, "left": self.left}

    @classmethod
    def measure(cls, graph, outputs):
        busy = sum(bool(outputs[node] and outputs[node]["left"]) for node in graph)
        return {"links": graph.number_of_edges() - 2.5, **({"busy": busy} if busy else {})}


def fate(graph, node, target, hop_of):
    seen = set()
    while node != target:
        if node in seen:
            return "loops"
        seen.add(node)
        if not (isinstance(hop := hop_of(node, target), str) and graph.has_edge(node, hop)):
            return "black_holes"
        node = hop
    return None


def plain_values(name, graph, outputs):
    def hop_of(node, target):
        output = outputs.get(node, {})
        return output.get("next_hops", {}).get(target) or output.get("parent")

    targets = [node for node in graph if node == "0" or not name.startswith("bfs")]
    fates = [
        fate(graph, node, target, hop_of)
        for target in targets
        for node in nx.node_connected_component(graph, target)
    ]
    values = {key: fates.count(key) for key in ("loops", "black_holes")}
    if name == "Wanderer":
        values["links"] = graph.number_of_edges() - 2.5
        values["busy"] = sum(bool(output["left"]) for output in outputs.values())
    return {} if name == "mst" else values


def count_plainly(network, name, line):
    before, settled, values = network.outputs(name), 0, []
    for step in network.steps(line):
        outputs, graph = step.outputs[name], nx.relabel_nodes(network.graph(), str)
        settled = step.number if outputs != before else settled
        values.append(plain_values(name, graph, before := outputs))
    # `steps` leaves out the idle ticks at the end of a stage that `--rounds` cuts short.
    ticks = network.latest.protocols[name].ticks + 1
    values = (values + values[-1:] * ticks)[:ticks]
    columns = {key: [one[key] for one in values] for key in values[0]}
    return {"settled": settled} | {
        key: {"peak": max(own), "total": sum(own)}
        for key, own in columns.items()
        if any(own) or key != "busy"
    }


TIMINGS = [{}, {"delay": "1..5", "notice": "0..4"}, {"loss": 0.1}, {"rounds": 4}]


@pytest.mark.parametrize("protocol", [Wanderer, "bfs", "bfs-recompute", "link-state", "mst"])
def test_every_measure_equals_a_plain_count_and_changes_no_digest(protocol):
    name, loops = getattr(protocol, "__name__", protocol), 0
    for seed in seeds(8):
        rng = random.Random(seed)
        graph, options = small_graph(rng, 7), {"seed": seed, "check": False, **TIMINGS[seed % 4]}
        stepped = Network(graph, protocol, build=False, **options)
        measured = Network(graph, protocol, measure=True, **options)
        for line in ["", *hostile_lines(rng, graph, 4, steps=True)]:
            stage = measured.apply(line) if line else measured.latest
            expected = count_plainly(stepped, name, line)
            assert stage.protocols[name].measures == expected, (seed, line)
            assert stage.digest == stepped.latest.digest
            loops += expected.get("loops", {}).get("total", 0)
    assert loops or protocol is not Wanderer


def test_both_engines_and_a_replay_measure_alike():
    def measures(**options):
        network = Network("ring:5", ["link-state", "bfs"], measure=True, delay="1..3", **options)
        stage = network.apply("fail 0 1; step 2; crash 3")
        close_and_replay(network) if options else network.close()
        return {name: result.measures for name, result in stage.protocols.items()}

    expected = measures()
    assert expected["link-state"]["loops"]["peak"] > 0
    assert measures(engine="mqtt", workers=2, run_dir="run") == expected
    replayed = netmend_json("replay", "run")["stages"][-1]["protocols"]
    assert {name: result["measures"] for name, result in replayed.items()} == expected
    with pytest.raises(InputError, match="free has no ticks, so it cannot go with --measure"):
        Network("ring:3", "bfs", measure=True, timing="free", engine="mqtt")


def test_idle_ticks_cost_no_call_of_measure_and_no_step(monkeypatch):
    calls, runs, run_one = [], [], Rounds.run_one

    class Counted(Bfs):
        tolerates = ("delay",)
        measure = classmethod(lambda cls, graph, outputs: calls.append(1) or {"one": 1})

    monkeypatch.setattr(Rounds, "run_one", lambda self: runs.append(1) or run_one(self))
    network = Network("path:3", Counted, measure=True, delay=1000, build=False, check=False)
    numbers = [step.number for step in network.steps()]
    result = network.latest.protocols["Counted"]
    assert numbers == list(range(result.ticks + 1)) and result.ticks > 2000
    assert result.measures["one"] == {"peak": 1, "total": result.ticks + 1}
    assert len(calls) < 10 and len(runs) < 20


def test_a_change_between_two_idle_ticks_is_made_in_that_tick():
    stepped, plain = (Network("ring:4", "bfs-async", delay=50) for _ in range(2))
    for step in stepped.steps("fail 0 1"):
        if step.number == 16:
            stepped.fail(2, 3)
    assert stepped.latest.digest == plain.apply("fail 0 1; step 17; fail 2 3").digest
    assert stepped.latest.changes == plain.latest.changes


@pytest.mark.parametrize(
    ("returned", "said"),
    [
        (lambda: 3, "returned 3, not a dict"),
        (lambda: {"x": float("nan")}, "gives nan for x"),
        (lambda: {"loops": 1}, "uses the name 'loops'"),
        (lambda: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_faulty_measure_fails_only_a_measured_run(returned, said):
    class Faulty(Bfs):
        measure = classmethod(lambda cls, graph, outputs: returned())

    assert Network("ring:3", Faulty).ok
    result = Network("ring:3", Faulty, measure=True).latest.protocols["Faulty"]
    assert said in result.witness.message


def test_a_method_named_measure_gets_a_warning_only_when_measuring():
    class Older(Bfs):
        def measure(self):
            return 1

    plain, measured = (Network("ring:3", Older, measure=on).latest for on in (False, True))
    assert not plain.protocols["Older"].warnings
    assert "`measure` that is ignored" in measured.protocols["Older"].warnings[0]


def test_a_sweep_ranks_and_plots_the_loops_of_rip_and_babel():
    words = "-p", RIP, "-p", BABEL, "--rank=loops_total", "--tick=0.5ms"
    said = netmend("sweep", *ABILENE, *words, "--csv=s.csv", "--plot=s.svg").stdout
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    totals = [int(row["routing:Rip_loops_total"]) for row in rows]
    assert len(rows) == 14 and sum(map(bool, totals)) == 5 and totals == sorted(totals)[::-1]
    assert {row["routing:Babel_loops_peak"] for row in rows} == {"0"}
    assert float(rows[0]["routing:Rip_settled_ms"]) == int(rows[0]["routing:Rip_settled"]) / 2
    assert "ms to settle" in said and "loops at peak" in Path("s.svg").read_text()
    assert "settled, loops_peak" in netmend("sweep", "ring:3", "--rank=lops", status=2).stderr


@pytest.mark.parametrize("measure", [[], ["--measure"]])
def test_a_sweep_says_which_protocol_failed(measure):
    words = "ring:4", "-p", "bfs", "-p", ROOT / "examples/stale_bfs.py", "--fail=pairs", *measure
    said = netmend("sweep", *words, "--plot=s.svg", status=1).stdout
    assert ("stale_bfs FAILED" if measure else "FAILED: stale_bfs") in said
    assert "failed a check (stale_bfs in " in said
    assert "stale_bfs (FAILED" in Path("s.svg").read_text()


def test_compare_averages_and_plots_the_measures():
    job = "ring:6", "-p", "bfs", "--churn=4", "--measure", "--tick=2ms"
    compared = netmend_json("compare", *job, "--seeds=1", "--plot=c.svg")["protocols"]["bfs"]
    later = [one["protocols"]["bfs"]["measures"] for one in netmend_json("run", *job)["stages"][1:]]
    assert compared["settled"] == sum(one["settled"] for one in later) / 4 > 0
    assert compared["settled_ms"] == 2 * compared["settled"]
    assert compared["black_holes_total"] == sum(one["black_holes"]["total"] for one in later) / 4
    assert "ms to settle" in Path("c.svg").read_text()
    assert f"settled after {2 * later[0]['settled']} ms" in netmend("run", *job).stdout
