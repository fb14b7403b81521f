"""`verify` finds the planted bugs at their sizes, and passes our own protocols on small networks.

`python -m benchmarks.planted_bugs` has the bugs that take longer to find.
"""

import pytest

import netmend
from processes import CASES, ROOT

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
def test_a_planted_bug_is_found_at_its_size_and_not_below(name, nodes, story):
    found = netmend.verify(CASES / f"{name}.py", nodes=nodes)
    assert not found.ok and story in str(found) and "No history" in str(found)
    assert netmend.verify(CASES / f"{name}.py", nodes=nodes - 1)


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
