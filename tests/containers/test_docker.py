"""The Compose flow under a real engine. Each test has a project of its own, and removes it."""

import asyncio
import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import tomllib
import urllib.request
import warnings
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from netmend import AsyncNetwork, ClusterError, InputError, Network
from netmend.containers import broker
from netmend.engines.mqtt.embedded_broker import free_port
from processes import ROOT, eventually, install_wheel, netmend, netmend_json
from toolchains import compiled_flood

CLONED = ["Dockerfile", ".dockerignore", "constraints.txt", "pyproject.toml", "README.md"]
RELEASE = ROOT / "tests/release/3aef3fe"
UNPINNED = ROOT / ".ci/unpinned.yml"
PACKAGES = ["coordinator/netmend", "node/netmend_node"]
ODD_NETWORK = """\
"$HOME" -x 2.5
-x "a: 'b' #\\"c\\"\\u000ad"
"a: 'b' #\\"c\\"\\u000ad" 東京
東京 "$HOME"
"""
PROTOCOL = '''\
"""Costs ${PRICE} or $5 in Zürich."""
from netmend_node.loader import load

class Mine(load("bfs").protocol):
    pass
'''


def attempt(*arguments, stdin=""):
    return subprocess.run(
        ["docker", *arguments], input=stdin, capture_output=True, text=True, timeout=900
    )


def docker(*arguments, stdin=""):
    done = attempt(*arguments, stdin=stdin)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def why_no_engine():
    if not shutil.which("docker"):
        return "no docker on PATH"
    probes = {"docker has no Compose v2": "compose version", "no Docker engine answers": "info"}
    for reason, probe in probes.items():
        if attempt(*probe.split()).returncode:
            return reason
    return None


def name_the_local_broker():
    """An engine that cannot pull may have the pinned Mosquitto under its major version's tag."""
    major = broker.IMAGE.rpartition(".")[0]
    if docker("image", "ls", "-q", major) and not docker("image", "ls", "-q", broker.IMAGE):
        usage = attempt("run", "--rm", major, "mosquitto", "-h").stdout
        if f"version {broker.IMAGE.partition(':')[2]}." in usage:
            docker("tag", major, broker.IMAGE)


def pins_can_be_had():
    """They can, unless the base image installs offline from wheels of other versions."""
    config = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = config["project"]["dependencies"] + config["build-system"]["requires"]
    base = re.search(r"^ARG BASE=(\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[1]
    probe = '[ -z "$PIP_NO_INDEX" ] || pip install --dry-run --quiet -c /dev/stdin "$@"'
    pins = (ROOT / "constraints.txt").read_text()
    done = attempt("run", "--rm", "-i", base, "sh", "-c", probe, "sh", *needed, stdin=pins)
    return done.returncode == 0


@pytest.fixture(scope="module")
def pinned():
    """Whether the engine can build with constraints.txt."""
    if reason := why_no_engine():
        (pytest.fail if os.environ.get("NETMEND_REQUIRE_DOCKER") else pytest.skip)(reason)
    name_the_local_broker()
    if not (possible := pins_can_be_had()):
        warnings.warn("the base image lacks the versions of constraints.txt", stacklevel=1)
    return possible


@pytest.fixture
def project(pinned, monkeypatch):
    if not pinned:
        shutil.copy(UNPINNED, "docker-compose.override.yml")
    name = f"netmend-test-{secrets.token_hex(4)}"
    monkeypatch.setenv("COMPOSE_PROJECT_NAME", name)
    monkeypatch.setenv("NETMEND_WEB_PORT", str(free_port()))
    yield name
    print(docker("compose", "logs", "--tail=15"))
    docker("compose", "down", "--volumes", "--remove-orphans", "--timeout=1")
    for volume in docker("volume", "ls", "-q", f"--filter=name={name}").split():
        docker("volume", "rm", volume)
    if docker("image", "ls", "-q", f"netmend:{name}"):
        docker("image", "rm", "--no-prune", f"netmend:{name}")


def clone(compose_file):
    for name in CLONED:
        shutil.copy(ROOT / name, name)
    for name in [*PACKAGES, "examples", "topologies"]:
        shutil.copytree(ROOT / name, name)
    shutil.copy(compose_file, "docker-compose.yml")


def up(*options):
    docker("compose", "up", "-d", "--wait", "--wait-timeout=180", *options)


def inside(*command, stdin=""):
    return docker("compose", "exec", "-T", "coordinator", *command, stdin=stdin)


def ask(line):
    return json.loads(inside("netmend", "console", "--json", stdin=line + "\n"))


def await_down(*names):
    """Wait until exactly these nodes are down, and require that the checks hold."""

    def status_once_so():
        status = ask("status")
        down = {name for name, node in status["nodes"].items() if not node["alive"]}
        return down == set(names) and status

    assert eventually(status_once_so, f"exactly {names} to be down")["ok"]


def running():
    return set(docker("compose", "ps", "--services", "--status=running").split())


def require_confinement():
    containers = json.loads(docker("inspect", *docker("compose", "ps", "-q").split()))
    assert len(containers) == 13
    assert len({container["Image"] for container in containers}) == 2
    for container in containers:
        assert container["State"]["Health"]["Status"] == "healthy"
        assert container["Config"]["User"] in ("netmend", "mosquitto")
        assert container["HostConfig"]["CapDrop"] == ["ALL"]
        assert all(mount["Type"] != "bind" for mount in container["Mounts"])
        if container["Config"]["User"] == "mosquitto":
            assert not container["HostConfig"]["PortBindings"]
        for bindings in (container["HostConfig"]["PortBindings"] or {}).values():
            assert [binding["HostIp"] for binding in bindings] == ["127.0.0.1"]


def password():
    return docker("compose", "exec", "-T", "broker", "cat", "/mosquitto/data/password")


def require_a_private_broker():
    publish = "compose", "exec", "-T", "broker", "mosquitto_pub", "-t", "test", "-n"
    for login in ((), ("-u", "netmend"), ("-u", "netmend", "-P", "wrong")):
        assert "not authorised" in attempt(*publish, *login).stderr
    secret = password()
    assert re.fullmatch("[0-9a-f]{32}", secret)
    assert secret not in docker("inspect", *docker("compose", "ps", "-q").split())
    assert secret not in docker("compose", "top") + docker("compose", "logs")
    assert secret not in inside("sh", "-c", "cat live.json journal.jsonl")


def require_the_pinned_versions():
    def versions(text):
        lines = [Requirement(line) for line in re.findall(r"^\S+==.*", text.lower(), re.MULTILINE)]
        return {
            line.name: str(line.specifier)
            for line in lines
            if not line.marker or line.marker.evaluate({"python_version": python})
        }

    python = re.search(r"3\.\d+", inside("python", "-V"))[0]
    pins, installed = map(
        versions, ((ROOT / "constraints.txt").read_text(), inside("pip", "freeze"))
    )
    both = {"msgpack", "numpy", *(pins.keys() & installed.keys())}
    assert {name: installed[name] for name in both} == {name: pins[name] for name in both}


def require_that_python_attaches():
    with Network.attach(compose="docker-compose.yml", strict=True) as network:
        assert network.run_dir is None and network.stages[-1].changes == ["recover Denver"]
        digest = ask('restore Denver "Kansas City"')["digest"]
        assert network.latest.digest == digest
        container = docker("compose", "ps", "-q", "node-denver").strip()
        assert network.pid("Denver") == int(docker("inspect", "-f={{.State.Pid}}", container))

        stage = network.kill("Denver")
        assert stage.changes == ["crash Denver"] and stage.faults
        assert "node-denver" not in running() and network.pid("Denver") is None
        assert network.outputs("bfs")["Seattle"]["parent"] == "Sunnyvale"
        (lost,) = network.logs("Seattle", stage=stage.number, event="link")
        assert lost["neighbour"] == "Denver"
        for node, remedy in (("Denver", "first recover"), ("denvr", "did you mean Denver")):
            with pytest.raises(InputError, match=remedy):
                network.freeze(node)
        assert network.recover("Denver").changes == ["recover Denver"]

        next(network.steps("fail Chicago Indianapolis"))
        assert "crash Houston" in network.kill("Houston").changes
        assert network.recover("Houston").ok and network.restore("Chicago", "Indianapolis").ok
        assert network.crash("Atlanta").ok and network.recover("Atlanta").ok
        assert network.graph().number_of_edges() == 14
        replay = stage._origin.advice(stage)[0].partition("docker ")[2]
        assert "every digest matches" in docker(*shlex.split(replay))
    eventually(lambda: "carry_requests" not in docker("compose", "top"), "the relay to end")


def require_that_the_example_suite_passes():
    options = "examples/tests", "--netmend-compose=docker-compose.yml", "-pnetmend.testing.plugin"
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options],
        env={**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0 and "skipped" not in done.stdout, done.stdout + done.stderr


async def freeze_and_recover(node):
    async with AsyncNetwork.attach(compose="docker-compose.yml", strict=True) as network:
        assert (await network.freeze(node)).changes == [f"crash {node}"]
        assert docker("compose", "ps", "--status=paused", "-q")
        assert (await network.recover(node)).changes == [f"recover {node}"]


def test_a_fresh_clone_survives_its_containers_faults(project, pinned):
    clone(ROOT / "docker-compose.yml")
    up("--build")
    require_confinement()
    require_a_private_broker()
    if pinned:
        require_the_pinned_versions()
    said = eventually(
        lambda: re.search(r"dashboard: (\S+)", docker("compose", "logs", "coordinator"))
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(said[1]) as page:
        assert b"<canvas" in page.read()

    change = 'fail Denver "Kansas City"'
    Path("one.scenario").write_text(change)
    expected = netmend_json("run", "topozoo/Abilene", "--scenario", "one.scenario")
    secret = password()
    docker("compose", "restart", "broker")
    stage = ask(change)
    assert stage["ok"] and stage["digest"] == expected["digest"]
    assert password() == secret
    assert "Kansas City" in docker("compose", "logs", "node-denver")
    assert "Kansas City" in inside("netmend", "logs", "Denver")

    assert "did you mean Denver?" in netmend("docker", "kill", "denvr", status=2).stderr
    assert "killed node-denver" in netmend("docker", "kill", "Denver").stdout
    await_down("Denver")
    assert "node-denver" not in running()
    assert "already down" in netmend("docker", "kill", "Denver").stdout
    assert "start it" in netmend("docker", "pause", "Denver", status=2).stderr
    netmend("docker", "start", "Denver")
    await_down()

    require_that_python_attaches()
    require_that_the_example_suite_passes()

    assert json.loads(inside("netmend", "replay", ".", "--json"))["matches"]
    attached = Network.attach(compose="docker-compose.yml")
    assert ask("shutdown") == {"ok": True}
    eventually(lambda: running() == {"broker"}, "the cluster to stop")
    for call in (attached.graph, lambda: Network.attach(compose="docker-compose.yml")):
        with pytest.raises(ClusterError, match=r"docker compose -f docker-compose\.yml up"):
            call()


def installed_compose(*arguments):
    netmend("compose", *arguments, "-o", "docker-compose.yml", env=install_wheel())
    assert ".netmend/image" in Path("docker-compose.yml").read_text()


def test_own_files_run_resume_and_give_way_to_another_network(project):
    for name, text in (("odd net.edges", ODD_NETWORK), ("my $1.py", PROTOCOL)):
        Path(name).write_text(text)
        Path(name).chmod(0o600)
    run = ["odd net.edges", "-p", "my $1.py", "-p", "mst", "--set", "root=$HOME", "--seed", "7"]
    installed_compose(*run, "--deadline", "4")
    up()
    assert ask("status")["digest"] == netmend_json("run", *run)["digest"]

    netmend("docker", "pause", "--", "-x")
    await_down("-x")
    netmend("docker", "resume", "--", "-x")
    await_down()
    asyncio.run(freeze_and_recover("東京"))

    assert ask("crash 東京")["ok"]
    secret = password()
    docker("compose", "down")
    up()
    await_down("東京")
    docker("compose", "restart")
    up()
    await_down("東京")
    assert password() == secret
    assert json.loads(inside("netmend", "replay", ".", "--json"))["matches"]

    installed_compose("ring:6", "--workers", "2")
    up()
    status = ask("status")
    assert status["digest"] == netmend_json("run", "ring:6")["digest"]
    share = [name for name, node in status["nodes"].items() if node["host"] == "worker-2"]
    assert len(share) == 3
    assert "killed worker-2" in netmend("docker", "kill", share[-1]).stdout
    await_down(*share)
    with Network.attach(compose="docker-compose.yml") as network:
        network.recover(share[0])
        await_down()
        assert network.kill(share[1]).changes == [f"crash {name}" for name in share]


def test_free_timing_survives_a_killed_container_and_a_restarted_broker(project):
    installed_compose("ring:5", "--timing", "free")
    up()
    docker("compose", "restart", "broker")
    assert ask("fail 0 1; step 2; restore 0 1")["protocols"]["bfs"]["layers"] == ["alpha"]
    netmend("docker", "kill", "3")
    await_down("3")
    netmend("docker", "start", "3")
    await_down()
    assert json.loads(inside("netmend", "replay", ".", "--json"))["matches"]


def test_storage_and_the_history_survive_killed_containers(project):
    installed_compose("complete:3", "-p", ROOT / "examples/actors/paxos.py")
    up()
    with Network.attach(compose="docker-compose.yml", strict=True) as network:
        network.request("0", "tea")
        votes = network.history("paxos")
        assert len(votes) == 3
        for node in "012":
            assert network.kill(node).faults
            network.recover(node)
        assert network.history("paxos") == votes
        assert network.outputs("paxos") == {node: {"decision": None} for node in "012"}
        network.request("1", "coffee")
        assert network.outputs("paxos") == {node: {"decision": "tea"} for node in "012"}
    assert json.loads(inside("netmend", "replay", ".", "--json"))["matches"]


def test_the_releases_file_runs_and_todays_resumes_its_run(project):
    clone(RELEASE / "rhine.compose.yml")
    own_file = RELEASE / "runs/own-file/protocols/mine.py"
    run = [RELEASE / "rhine.edges", "-p", own_file, "-p", "mst", "--set", "step=5"]
    up("--build")
    assert ask("status")["digest"] == netmend_json("run", *run)["digest"]
    assert ask("crash Bonn")["ok"]

    netmend("compose", *run, "--workers", "2", "-o", "docker-compose.yml")
    up()
    require_a_private_broker()
    await_down("Bonn")


def test_the_build_obeys_the_constraints_unless_they_are_lifted(project, monkeypatch):
    clone(ROOT / "docker-compose.yml")
    Path("constraints.txt").write_text("msgpack==1.0.8\n")
    monkeypatch.setenv("COMPOSE_FILE", "docker-compose.yml")
    refused = attempt("compose", "build")
    assert refused.returncode and "msgpack==1.0.8" in refused.stdout + refused.stderr
    monkeypatch.setenv("COMPOSE_FILE", f"docker-compose.yml:{UNPINNED}")
    services = json.loads(docker("compose", "config", "--format=json"))["services"]
    assert services["coordinator"]["build"]["args"] == {"PIP_CONSTRAINT": ""}
    assert services["broker"]["image"] == "eclipse-mosquitto:2"


def test_a_script_and_a_compiled_program_run_in_containers(project, saved):
    Path("base").mkdir()
    saved("FROM python:3.11-slim\nCOPY flood /usr/local/bin/\n", "base/Dockerfile")
    saved(
        'import sys\nfor line in sys.stdin: print(\'{"output": "$1"}\', flush=True)\n', "my node.py"
    )
    run = "ring:4", "-p", compiled_flood("base/flood", "-static"), "-p", "exec:python3 'my node.py'"
    docker("build", "-t", "netmend-test-base", "base")
    installed_compose(*run, "--workers", "2", "--base", "netmend-test-base")
    up("--build")
    assert ask("status")["digest"] == netmend_json("run", *run)["digest"]
    assert ask("crash 1; recover 1")["ok"]
    assert ask("show 1")["outputs"]["exec:python3 my node.py"] == "$1"
    assert "heard the news" in inside("netmend", "logs", "2")
