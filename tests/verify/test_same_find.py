"""A small scope gives the same find on a fast or a slow machine, with any number of cores."""

import math

import pytest

from netmend import verify
from netmend.lab.verify import parts
from netmend_node import Assumptions, Protocol
from processes import ROOT
from searching import search


class Picky(Protocol):
    """Each choice of inputs is a part of its own, and several of them fail after one change."""

    tolerates = ("delay",)
    assumes = Assumptions(topology="clique", changes=("fail", "crash"), inputs=(0, 1, 2))

    def on_round(self, mail, changes):
        if changes.lost and self.input == 1 + self.id:
            raise ValueError(self.input)


@pytest.mark.parametrize(
    ("protocol", "scope"),
    [
        (ROOT / "examples/stale_bfs.py", {"nodes": 3, "batch": 1}),
        (ROOT / "examples/hasty_bfs.py", {"nodes": 3, "changes": 0}),
    ],
    ids=["in lock step", "in any order"],
)
def test_a_random_history_that_fails_first_does_not_alter_the_find(monkeypatch, protocol, scope):
    monkeypatch.setattr(parts, "_FIRST_PROBE_S", math.inf)
    unaided = search(protocol, **scope)

    def probe_until_a_shortest_history_fails(self, seconds):
        while self._report.length > unaided.length:
            probe_for(self, 1e-4)
        return 0

    probe_for = parts._Search._probe_for
    monkeypatch.setattr(parts, "_REPORT_EVERY_S", -1)
    monkeypatch.setattr(parts._Search, "_probe_for", probe_until_a_shortest_history_fails)
    assert search(protocol, **scope).story == unaided.story


@pytest.mark.parametrize("lock_step", [True, False])
def test_the_number_of_cores_does_not_alter_the_find(monkeypatch, lock_step):
    finds = []
    for cores in (1, 2, 3, 5):
        monkeypatch.setattr("netmend.lab.verify.campaign.core_count", lambda cores=cores: cores)
        found = verify(Picky, nodes=2, lock_step=lock_step, after_build=True)
        finds.append((found.data["story"], found.witness.message, found.data["shortest"]))
    assert finds == [finds[0]] * 4 and finds[0][-1]
