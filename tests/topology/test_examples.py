from pathlib import Path

import pytest

from netmend import Network
from netmend.model.words import split_commands
from netmend.scenario.language import USAGE
from netmend.topology.textfile import read_text

EXAMPLES = Path(__file__).parents[2] / "topologies"
PROTOCOLS = ["bfs", "spanner", "mst", EXAMPLES.parent / "examples/colouring.py"]


def stage_lines(scenario):
    return [line for line in read_text(scenario).split("\n") if split_commands(line)]


# A script is written for one protocol, and the others warn that they have no such messages.
@pytest.mark.filterwarnings("ignore:.* could not follow:RuntimeWarning")
@pytest.mark.parametrize("scenario", sorted(EXAMPLES.glob("*.scenario")), ids=lambda p: p.stem)
def test_every_stage_applies_and_holds(scenario):
    source = "topozoo/Abilene" if "abilene" in scenario.stem else scenario.with_suffix(".edges")
    actors = [EXAMPLES.parent / "examples/replica.py"] if "clients" in scenario.stem else []
    network = Network(source, list(map(str, [*PROTOCOLS, *actors])), spare=1)
    stages = [network.latest, *map(network.apply, stage_lines(scenario))]
    assert len(stages) > 1
    assert [stage for stage in stages if not stage.ok] == []


def test_the_abilene_scenarios_show_every_command():
    lines = [line for one in EXAMPLES.glob("abilene*.scenario") for line in stage_lines(one)]
    assert {words[0] for line in lines for words in split_commands(line)} == set(USAGE)
