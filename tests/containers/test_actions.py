"""How `netmend docker` finds a container. What it does to one is in test_docker.py."""

from importlib.util import find_spec
from pathlib import Path

import pytest

from netmend.containers.actions import Container, container_of
from netmend.engines.mqtt.embedded_broker import free_port
from netmend.errors import ClusterError, InputError
from processes import netmend


def cluster(project, folder, run="now"):
    shares = {"coordinator": [], "worker-1": ["Denver", "Seattle"], "worker-2": ["Zürich"]}
    return [
        Container(f"{project}/{service}", project, Path(folder), service, run, nodes, "running")
        for service, nodes in shares.items()
    ]


def test_a_node_is_found_in_its_worker_and_not_in_an_orphan():
    orphan = Container("old", "lab", Path("/lab"), "node-seattle", "before", ["Seattle"], "running")
    containers = [*cluster("lab", "/lab"), orphan]
    assert container_of("Seattle", containers, None).id == "lab/worker-1"
    assert container_of("Zu\u0308rich", containers, None).id == "lab/worker-2"
    with pytest.raises(InputError, match="did you mean Denver"):
        container_of("node-denver", containers, None)


def test_the_project_is_the_named_one_or_this_directorys(tmp_path):
    elsewhere = [*cluster("one", "/one"), *cluster("two", "/two")]
    containers = [*elsewhere, *cluster("here", tmp_path.parent)]
    assert container_of("Denver", containers, None).project == "here"
    assert container_of("Denver", containers, "two").project == "two"
    with pytest.raises(InputError, match="one, two; pick one with --project"):
        container_of("Denver", elsewhere, None)
    with pytest.raises(InputError, match="no project three"):
        container_of("Denver", elsewhere, "three")
    with pytest.raises(ClusterError, match="docker compose up"):
        container_of("Denver", [], None)


def test_without_an_engine_there_is_one_line(tmp_path):
    nowhere = {"DOCKER_HOST": "unix://" + str(tmp_path / "s"), "DOCKER_CONFIG": str(tmp_path)}
    said = netmend("docker", "kill", "Denver", status=3, env=nowhere).stderr
    assert said.startswith("netmend: cannot reach a Docker engine") and said.count("\n") == 1
    assert "did you mean kill?" in netmend("docker", "kil", "Denver", status=2, env=nowhere).stderr


@pytest.mark.skipif(find_spec("paramiko") is not None, reason="the SDK has all that it needs")
def test_an_engine_behind_ssh_gets_the_advice_of_the_sdk(tmp_path):
    env = {"DOCKER_HOST": f"ssh://127.0.0.1:{free_port()}", "DOCKER_CONFIG": str(tmp_path)}
    (line,) = netmend("docker", "kill", "Denver", status=3, env=env).stderr.splitlines()
    assert "Install paramiko" in line
