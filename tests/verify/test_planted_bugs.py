"""`verify` finds the planted bugs at their sizes, and passes our own protocols on small networks.

`python -m benchmarks.planted_bugs` has the bugs that take longer to find.
"""

import pytest

import netmend
from netmend import Network
from processes import CASES, ROOT

TRAITOR_FIRST = {"0": 3, "1": 1, "2": 1, "3": 0}
STALE_MARK = ["recover 0", "fail 0 1", "fail 1 2", "add 0 1", "add 1 2", "fail 0 2"]
RISING_OFFER = ["fail 1 2; add 1 3; add 1 4; add 2 4", "crash 0; restore 1 2"]
FORGETFUL = """

class Forgetful({}):
    def on_start(self):
        self.storage.clear()
        super().on_start()
"""


@pytest.mark.parametrize(
    ("name", "nodes", "story"),
    [
        ("bfs_crossing", 3, "fail 0 1"),
        ("echo_two_at_once", 3, "gets 1 from 1 and gets 1 from 2"),
        ("flood_once", 2, "restore 0 1"),
    ],
)
@pytest.mark.slow
def test_a_planted_bug_is_found_at_its_size_and_not_below(name, nodes, story):
    found = netmend.verify(CASES / f"{name}.py", nodes=nodes)
    assert not found.ok and story in str(found) and "No history" in str(found)
    assert netmend.verify(CASES / f"{name}.py", nodes=nodes - 1)


@pytest.mark.slow
def test_paxos_is_found_wrong_without_its_storage(saved):
    code = (ROOT / "examples/actors/paxos.py").read_text()
    scope = {"nodes": 2, "changes": 4, "batch": 1, "lock_step": True, "only": ["crash", "recover"]}
    scope |= {"after_build": True, "parameters": {"attempts": 2}}
    assert "chose" in str(
        netmend.verify(saved(code + FORGETFUL.format("Paxos"), "bad.py"), **scope)
    )
    assert netmend.verify(saved(code, "good.py"), **scope)


@pytest.mark.parametrize("protocol", ["bfs", "spanner", "mst"])
def test_our_protocols_hold_on_three_nodes_for_histories_of_any_length(protocol):
    assert netmend.verify(protocol, nodes=3, batch=1, lock_step=True)


def test_the_spanner_holds_in_every_order_of_delivery():
    assert netmend.verify("spanner", nodes=3, changes=1, after_build=True)


@pytest.mark.parametrize(
    ("name", "topology", "options", "lines"),
    [
        ("snapshot_without_fifo", "path:2", {"seed": 1, "delay": "1..4", "reorder": True}, []),
        ("bracha_without_amplification", "complete:4", {"seed": 16, "inputs": TRAITOR_FIRST}, []),
        ("mstl_stale_mark", "ring:3", {"start": "crash 0"}, STALE_MARK),
        ("bfs_rising_offer", "path:5", {"max_rounds": 99}, RISING_OFFER),
    ],
)
def test_the_bugs_of_the_benchmark_fail_at_the_sizes_that_it_expects(
    name, topology, options, lines
):
    network = Network(topology, str(CASES / f"{name}.py"), **options)
    assert not [network.latest, *map(network.apply, lines)][-1].ok
