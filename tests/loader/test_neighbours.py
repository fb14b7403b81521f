"""A protocol file imports the modules that lie beside it."""

import resource
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from netmend import InputError, Network
from processes import CASES, NETMEND, netmend, netmend_json

MINE = """
import queue, tools.deep
from netmend_node import Protocol
class P(Protocol):
    def on_round(self, mail, changes): pass
    def output(self):
        from helper import f
        return [f(), tools.deep.VALUE, hasattr(queue, "Queue")]
"""


def student(folder, name, value):
    files = {
        name: MINE,
        "helper.py": f"def f(): return {value}",
        "queue.py": "raise SystemExit",
        "tools/__init__.py": "",
        "tools/deep.py": "import helper\nfrom . import last\nVALUE = helper.f() + last.ONE",
        "tools/last.py": "ONE = 1",
    }
    Path(folder, "tools").mkdir(parents=True, exist_ok=True)
    for path, code in files.items():
        Path(folder, path).write_text(code)
    return f"{folder}/{name}"


@pytest.mark.parametrize("engine", ["memory", "mqtt"])
def test_each_folder_has_its_own(netmend_network, engine):
    files = [student("ann", "a.py", 10), student("bob", "b.py", 20)]
    network = netmend_network("path:1", files, engine=engine, run_dir="run")
    assert [network.outputs(name)["0"] for name in "ab"] == [[10, 11, True], [20, 21, True]]
    assert Path("run/protocols/2/helper.py").read_text().endswith("20")
    assert Path("run/protocols/tools/last.py").exists() and not list(Path().rglob("*.pyc"))


def test_an_edit_to_a_neighbour_is_seen():
    for value in (1, 2):
        assert Network("path:1", student("ann", "a.py", value)).outputs("a")["0"][0] == value
    Path("ann/tools/last.py").write_text("\nONE = 1 / 0")
    with pytest.raises(InputError, match=r"ann/tools/last\.py:2: ZeroDivisionError"):
        Network("path:1", "ann/a.py")


def test_they_travel_into_a_replay_and_a_compose_file():
    shutil.copytree(CASES, "own")
    run = netmend_json("run", "path:3", "-p", "own/sibling.py", "--run-dir", "run")
    file = yaml.safe_load(netmend("compose", "path:3", "-p", "own/sibling.py").stdout)
    targets = {mount["target"] for mount in file["services"]["node-0"]["configs"]}
    assert targets >= {"/etc/netmend/1/sibling.py", "/etc/netmend/1/helper.py"}
    shutil.rmtree("own")
    assert (
        netmend_json("replay", "run", "-p", "run/protocols/sibling.py")["digest"] == run["digest"]
    )


def test_a_full_disk_leaves_no_empty_copy():
    done = subprocess.run(
        [*NETMEND, "run", "path:2", "-p", CASES / "sibling.py", "--run-dir", "run"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10)),
        env={"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "cannot copy sibling: File too large" in done.stderr
    assert not list(Path("run/protocols").iterdir())
