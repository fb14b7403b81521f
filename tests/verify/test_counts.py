"""The core of the search finds the numbers of states that another model checker publishes."""

import pytest

from cases.counted import BAG, SET, PingPong, TwoPhaseCommit, count_states

LOSSY = SET._replace(loss=True)


@pytest.mark.parametrize(
    ("faults", "limit", "states"), [(LOSSY, 1, 14), (LOSSY, 5, 4094), (SET, 5, 11), (BAG, 5, 11)]
)
def test_ping_pong(faults, limit, states):
    assert count_states(PingPong, 2, faults, limit) == states


@pytest.mark.parametrize(("participants", "states"), [(3, 288), (5, 8832)])
def test_two_phase_commit(participants, states):
    assert count_states(TwoPhaseCommit, 1 + participants) == states
