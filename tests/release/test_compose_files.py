"""The releases' Compose files: their services' commands still make a cluster, here on loopback."""

import json
from pathlib import Path

import pytest
import yaml

from netmend.engines.mqtt.embedded_broker import free_port
from processes import ROOT, Cluster, eventually, netmend_json

FIRST, SECOND = (Path(__file__).with_name(release) for release in ("3aef3fe", "87815c0"))
SAME_RUN = {
    FIRST / "abilene.compose.yml": ["topozoo/Abilene"],
    FIRST / "rhine.compose.yml": [
        *(FIRST / "rhine.edges", "-p", FIRST / "runs/own-file/protocols/mine.py"),
        *("-p", "mst", "--set", "step=5"),
    ],
    SECOND / "abilene.compose.yml": ["topozoo/Abilene"],
    SECOND / "rhine.compose.yml": [
        *(SECOND / "rhine.edges", "-p", SECOND / "diary.py", "-p", "bfs", "--rounds", 8),
        *("--delay", "1..2", "--inputs", SECOND / "inputs.csv"),
    ],
}


def unpack_configs(file):
    for mount in file["services"]["coordinator"].get("configs", ()):
        path = Path(mount["target"].lstrip("/"))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(file["configs"][mount["source"]]["content"].replace("$$", "$"))


def on_loopback(words, places):
    text = json.dumps(words)
    for inside, here in places.items():
        text = text.replace(inside, here)
    return json.loads(text)[1:]


@pytest.mark.parametrize("path", SAME_RUN, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_services_commands_run_and_their_health_checks_pass(path, processes):
    file = yaml.safe_load(path.read_text())
    unpack_configs(file)
    services, env = file["services"], {"NETMEND_RUN_DIR": "data"}
    coordinator, _ = services.pop("coordinator"), services.pop("broker")
    assert (ROOT / coordinator["build"] / "Dockerfile").is_file()
    places = {
        "mqtt://broker": processes.broker().url,
        "/etc/netmend": "etc/netmend",
        "0.0.0.0": "127.0.0.1",
        "${NETMEND_WEB_PORT:-8765}": str(free_port()),
    }
    for service, node in services.items():
        words = [*node["entrypoint"], *node["command"]]
        processes.netmend(*on_loopback(words, {**places, "/tmp/seated": service}), env=env)
    process = processes.netmend(*on_loopback(coordinator["command"], places), env=env)
    cluster = Cluster(processes, process, Path("data")).ready()
    assert cluster.ask("status")["digest"] == netmend_json("run", *SAME_RUN[path])["digest"]
    eventually(lambda: all(Path(service).exists() for service in services), "the health files")
    _, *probe = coordinator["healthcheck"]["test"]
    assert processes.start(["python3", *probe[1:]], cwd="data").wait() == 0
