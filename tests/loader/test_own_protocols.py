"""Users' protocols, the examples, the tutorial and the Python API."""

import re
import shlex
import shutil
from pathlib import Path

import networkx as nx
import pytest

from netmend import InputError, Network
from netmend_node import Protocol, parameter
from processes import ABILENE, PATIENCE_S, ROOT, netmend_json

EXAMPLES = ROOT / "examples"
SESSION = re.compile(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)


class Degree(Protocol):
    scale = parameter(1, "any", valid=lambda scale: scale > 0)

    def on_round(self, mail, changes):
        if changes:
            self.broadcast(self.id)

    def output(self):
        return self.scale * len(self.links)


def test_the_examples_run_alike_on_both_engines():
    # FloodSet needs inputs and a clique, and tests/problems gives it those on both engines.
    files = sorted({*EXAMPLES.glob("*.py")} - {EXAMPLES / "floodset.py"})
    protocols = [f"--protocol={path}" for path in files]
    job = ["run", "ring:6", *protocols, "--churn", 3, "--churn-kind", "insert"]
    in_memory = netmend_json(*job)
    assert in_memory["digest"] == netmend_json(*job, "--engine", "mqtt")["digest"]
    assert in_memory["stages"][0]["protocols"]["gossip"]["messages"] == 20 * 12
    assert len((EXAMPLES / "flood.py").read_text().splitlines()) <= 12


@pytest.mark.parametrize(
    "page",
    [*sorted((ROOT / "docs/learn").glob("*.md")), ROOT / "docs/how-to/why.md"],
    ids=lambda page: page.stem,
)
@pytest.mark.hash_seeds
def test_the_tutorial_says_what_happens(page, processes):
    shutil.copytree(EXAMPLES, "examples")
    steps = SESSION.findall(page.read_text())
    assert len(steps) >= 5
    for command, expected in steps:
        if command.startswith("netmend "):
            process = processes.netmend(*shlex.split(command)[1:])
        else:
            process = processes.start(["sh", "-c", command])
        process.wait(3 * PATIENCE_S)
        pattern = re.escape(expected).replace("…\\\n", "…").replace("…", ".*")
        assert re.fullmatch(pattern, process.said(), re.DOTALL), f"$ {command}\n{process.said()}"


def test_an_installed_package_registers_a_protocol(tmp_path):
    shutil.copy(EXAMPLES / "leader.py", "my_leader.py")
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text(
        "[netmend.protocols]\nboss = my_leader:Leader"
    )
    env = {"PYTHONPATH": str(tmp_path)}
    assert "boss" in netmend_json("protocols", env=env)
    run = netmend_json("run", ABILENE, "-p", "boss", "--churn", 3, "--workers", 2, env=env)
    assert run["ok"] and run["stages"][-1]["protocols"]["boss"]["checked"]


@pytest.mark.asyncio
@pytest.mark.parametrize("engine", ["memory", "mqtt"])
async def test_a_class_on_a_networkx_graph_inside_an_event_loop(engine):
    grid = nx.grid_2d_graph(2, 3)
    with Network(grid, ["mst", Degree], parameters={"scale": 10}, engine=engine) as network:
        assert network.fail((0, 0), (0, 1)).ok and network.add((0, 0), (1, 2), 0.5).ok
        assert network.crash((1, 1)).ok and network.recover("(1, 1)").ok
        assert network.weight((0, 0), (1, 0), 9).ok and network.restore((0, 0), (0, 1)).ok
        tree = network.structure("mst")
        assert nx.is_tree(tree) and set(tree) == set(grid)
        assert (
            tree.size("weight") == nx.minimum_spanning_tree(network.graph()).size("weight") == 4.5
        )
        assert network.structure("Degree").nodes[0, 0]["output"] == 30
        with pytest.raises(InputError, match="there is no node"):
            network.crash((7, 7))
