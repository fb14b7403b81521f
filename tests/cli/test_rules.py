"""Every option of model/rules.py works in every front, whichever options there are."""

import inspect
import json
import shlex
from pathlib import Path

import pytest
import yaml

from netmend import InputError, Network
from netmend.cli.options import ProtocolOptions
from netmend.model.rules import OPTIONS, Rules
from netmend.store.journal import JournalReader
from processes import netmend, netmend_json

TYPED = {
    "ID:V,V/ID:V": "0:1,s/1:0",
    "BYTES": "99",
    "N": 50,
    "SECONDS": 7.0,
    "A..B": "2..3",
    "P": 0.125,
    "NAME|geo": "delay",
    "NAME": "loss",
    "TIME": "2us",
    None: True,
}
SEEDED = [name for name in OPTIONS if name != "timing"]


@pytest.fixture(autouse=True)
def topology(saved):
    saved("source,target,delay,loss\n0,1,3,0.1\n", "net.csv")


def typed_value(name):
    """A value other than the default, as the command line would read it."""
    metavar = OPTIONS[name].values.metavar
    return TYPED.get(metavar) or metavar.split("|")[-1]


def test_network_has_a_keyword_for_each_option_with_its_default():
    keywords = inspect.signature(Network).parameters
    assert {name: keywords[name].default for name in OPTIONS} == {
        name: option.default for name, option in OPTIONS.items()
    }


@pytest.mark.parametrize("name", SEEDED)
def test_an_option_reaches_the_journal_and_the_nodes_and_decides_whether_a_run_resumes(name):
    option = OPTIONS[name]
    value = option.values.parse(typed_value(name))
    with Network("net.csv", "bfs", run_dir="run", **{name: value}) as network:
        assert network._coordinator.plan.setup(None).options[option.key] == value
    assert JournalReader(Path("run")).rules() == Rules.by_name({name: value}) != Rules()
    if option.only_judges:
        Network("net.csv", "bfs", run_dir="run").close()
    else:
        with pytest.raises(InputError, match=f"differs in its {name.replace('_', ' ')}"):
            Network("net.csv", "bfs", run_dir="run")


def test_the_words_that_repeat_the_options_come_back_from_compose():
    typed = {name: typed_value(name) for name in SEEDED if name != "synchronizer"}
    words = ProtocolOptions().with_rules(**typed).words()
    assert len(words) == len(typed)
    file = yaml.safe_load(netmend("compose", "net.csv", "-p", "bfs", *words).stdout)
    assert json.dumps(words)[1:-1] in json.dumps(file["services"]["coordinator"])


def test_a_value_that_is_set_back_to_its_default_needs_no_word():
    options = ProtocolOptions().with_rules(spare=2, bandwidth="9", node_timeout=60)
    assert options.with_rules(spare=0, bandwidth="64").words() == ["--node-timeout=60"]


@pytest.mark.parametrize("name", ["max-rounds", "max_rounds"])
def test_compare_varies_any_option(name):
    words = shlex.split(f"compare path:9 -p bfs --churn 0 --seeds 1 --vary {name}=2,none")
    points = netmend_json(*words, status=1)["points"]
    assert [point["protocols"]["bfs"]["ok"] for point in points] == [False, True]
