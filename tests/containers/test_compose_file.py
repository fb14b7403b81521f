import json
import re
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from netmend.containers import base_image
from netmend.containers.compose import ComposeFile
from netmend.containers.placement import nodes_by_service
from netmend.containers.yaml_writer import to_yaml
from netmend.model.rules import Rules
from netmend.model.topology import Topology
from netmend.run.selection import make_plan
from netmend.topology import load_topology
from netmend_node.text import quote
from processes import ABILENE, ROOT, install_wheel, netmend
from toolchains import script

RELEASE = ROOT / "tests/release/3aef3fe"
ODD_NAMES = ["A b", "a-b", "a-b-1", "東京", "3", "$HOME", "-x", "no", "a,b", "q\"': #\n\\", "😀"]
PROTOCOL = """\
from netmend_node.loader import load
print("loading $HOME")

class Mine(load("bfs").protocol):
\tpass
"""


def as_compose_reads(value):
    """Undo `$$`, and fail on a `$` that Compose would expand."""
    if isinstance(value, dict):
        return {key: as_compose_reads(item) for key, item in value.items() if key != "image"}
    if isinstance(value, list):
        return [as_compose_reads(item) for item in value]
    if isinstance(value, str):
        value = value.replace("${NETMEND_WEB_PORT:-8765}", "8765")  # Meant to be expanded.
        assert "$" not in value.replace("$$", "")
        return value.replace("$$", "$")
    return value


def composed(*arguments, **options):
    return as_compose_reads(yaml.safe_load(netmend("compose", *arguments, **options).stdout))


def test_the_checked_in_files_are_current(monkeypatch):
    monkeypatch.chdir(ROOT)
    remedy = f"run: netmend compose {ABILENE} -o docker-compose.yml"
    assert netmend("compose", ABILENE).stdout == Path("docker-compose.yml").read_text(), remedy


def test_one_service_builds_and_none_pulls_the_image():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert "ports" not in services.pop("broker")
    assert [name for name, service in services.items() if "build" in service] == ["coordinator"]
    assert len({service["image"] for service in services.values()}) == 1
    assert {service["pull_policy"] for service in services.values()} == {"never"}
    assert len(services) == 12 and "node-kansas-city" in services


def test_the_broker_is_pinned_and_everyone_waits_for_its_password():
    file = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    broker = file["services"].pop("broker")
    assert re.fullmatch(r"eclipse-mosquitto:\d+\.\d+", broker["image"])
    assert "allow_anonymous false" in file["configs"]["mosquitto"]["content"]
    volume = broker["volumes"][0].partition(":")[0]
    for service in file["services"].values():
        folder = Path(service["environment"]["NETMEND_BROKER_PASSWORD_FILE"]).parent
        assert f"{volume}:{folder}:ro" in service["volumes"]
        assert service["depends_on"] == {"broker": {"condition": "service_healthy"}}


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.text() | st.text("$ \n\t\"'#:-=|\\ano1.é"))
def test_any_text_stays_text(text):
    document = {"outer": {"value": text, "lines": text + "\n", "list": [text, {"key": text}]}}
    assert as_compose_reads(yaml.safe_load(to_yaml(document))) == document


def test_every_node_gets_a_service_of_its_own():
    services = nodes_by_service(Topology("", ODD_NAMES, []), None)
    assert list(services.values()) == [[name] for name in ODD_NAMES]
    assert all(re.fullmatch(r"node(-[a-z0-9]+)+", service) for service in services)
    assert (services["node-a-b-1"], services["node-3"]) == (["a-b-1"], ["3"])


def test_own_files_travel_inside_the_file():
    pairs = zip(ODD_NAMES[1:], ODD_NAMES, strict=False)
    edges = "".join(f"{quote(a)} {quote(b)} {n / 3}\n" for n, (a, b) in enumerate(pairs))
    Path("given.edges").write_text(edges)
    Path("mine.py").write_text(PROTOCOL)
    file = composed("/dev/stdin", "-p", "mine.py:Mine", "--set", "root=$HOME", stdin=edges)
    Path("carried.edges").write_text(file["configs"]["topology"]["content"])
    original, carried = load_topology("given.edges"), load_topology("carried.edges")
    assert (carried.names, carried.links) == (original.names, original.links)
    assert file["configs"]["protocol-1"]["content"] == PROTOCOL
    assert "--set=root=$HOME" in file["services"]["coordinator"]["command"]
    node = file["services"]["node-x"]
    assert node["command"] == ["--node=-x"]
    assert f"--protocol={node['configs'][0]['target']}:Mine" in node["entrypoint"]


@pytest.mark.parametrize(
    ("version", "protocol", "given", "expected"),
    [
        ((3, 11, 7, "final", 0), "mine.py", None, None),
        ((3, 15, 1, "final", 0), "mine.py", None, "python:3.15-slim"),
        ((3, 15, 1, "final", 0), "a script", None, "python:3.15-slim"),
        ((3, 16, 0, "alpha", 2), "mine.py", None, "python:3.16-rc-slim"),
        ((3, 15, 1, "final", 0), "mine.py", "own-base", "own-base"),
        ((3, 15, 1, "final", 0), "bfs", None, None),
    ],
)
def test_own_code_gets_the_python_that_loaded_it(monkeypatch, version, protocol, given, expected):
    monkeypatch.setattr(base_image, "sys", SimpleNamespace(version_info=version))
    Path("mine.py").write_text(PROTOCOL)
    source = script().replace(sys.executable, "python3") if protocol == "a script" else protocol
    plan = make_plan(load_topology("path:2"), [source])
    text = ComposeFile(plan, None, [], web=False, base=given).text(".")
    build = yaml.safe_load(text)["services"]["coordinator"]["build"]
    assert build == ({"context": ".", "args": {"BASE": expected}} if expected else ".")
    assert f"ARG BASE={base_image._DOCKERFILES_BASE}\n" in (ROOT / "Dockerfile").read_text()


def test_only_another_plan_gets_another_volume():
    plain, shared = composed("grid:3x3"), composed("grid:3x3", "--workers", 2, "--deadline", 5)
    assert shared["volumes"] == plain["volumes"] != composed("grid:3x3", "--seed", 1)["volumes"]
    labels = [shared["services"][f"worker-{number}"]["labels"] for number in (1, 2)]
    assert sorted(len(json.loads(label["netmend.nodes"])) for label in labels) == [4, 5]
    assert labels[0]["netmend.run"] != plain["services"]["coordinator"]["labels"]["netmend.run"]


def journal_volume(text):
    return re.search(r"journal-\w+", text)[0]


def volume_for(source, *protocols_and_settings, **rules):
    plan = make_plan(load_topology(str(source)), *protocols_and_settings, rules=Rules(**rules))
    return journal_volume(ComposeFile(plan, None, [], web=False).text("."))


def test_the_releases_runs_keep_their_volumes():
    protocols = [str(RELEASE / "runs/own-file/protocols/mine.py"), "mst"]
    volumes = {
        "abilene": volume_for(ABILENE),
        "rhine": volume_for(RELEASE / "rhine.edges", protocols, {"step": "5"}),
    }
    for name, volume in volumes.items():
        assert volume == journal_volume((RELEASE / f"{name}.compose.yml").read_text())


def test_only_a_rule_that_changes_messages_gets_another_volume():
    usual, fresh = volume_for("ring:3"), volume_for("ring:3", fresh_random=True)
    assert usual != fresh
    assert volume_for("ring:3", bounds=True, node_timeout_s=5) == usual
    assert volume_for("ring:3", bounds=True, fresh_random=True) == fresh


def test_outside_the_checkout_the_image_is_built_from_it():
    netmend("compose", "ring:3", "-o", "compose.yaml")
    services = yaml.safe_load(Path("compose.yaml").read_text())["services"]
    assert Path(services["coordinator"]["build"]).samefile(ROOT)


def test_without_a_checkout_the_installation_is_copied():
    file = composed("ring:3", env=install_wheel())
    context = Path(file["services"]["coordinator"]["build"])
    copy, real = (tomllib.loads((one / "pyproject.toml").read_text()) for one in (context, ROOT))
    assert copy["project"]["scripts"] == real["project"]["scripts"]
    assert any(line.startswith("aiomqtt") for line in copy["project"]["dependencies"])
    assert "pytest" not in str(copy)
    assert (context / "node/netmend_node/runtime/host.py").is_file()
    for name in ("Dockerfile", "constraints.txt"):
        assert (context / name).read_text() == (ROOT / name).read_text()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("grid:40x40", "with --workers"),
        ("ring:3 --workers 0", "at least one worker"),
        ("ring:3 --set rot=0", "did you mean root?"),
        ("ring:3 -o missing/compose.yaml", "there is no folder missing"),
        ("ring:3 -o .", "is a folder"),
        ("net.edges -o net.edges", "is an input"),
        ("null.edges -o net.edges", "rename the node"),
    ],
)
def test_bad_input_writes_nothing(arguments, complaint):
    Path("net.edges").write_text("a b\n")
    Path("null.edges").write_text('a "b\\u0000"\n')
    done = netmend("compose", *arguments.split(), status=2)
    assert complaint in done.stderr and not done.stdout
    assert Path("net.edges").read_text() == "a b\n"
