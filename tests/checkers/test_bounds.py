"""`--bounds`: each limit can fail, and a bad `bounds` is named."""

import math

import numpy as np
import pytest

from netmend import Network
from netmend_node import Protocol
from netmend_node.protocols.bfs import Bfs
from processes import ROOT, netmend

KEEP_ALL = f"{ROOT / 'tests/cases/planted.py'}:KeepAll"


def result_with(method, base=Bfs, **options):
    """On a path of 4, `bfs` takes 7 rounds and 6 messages for its 3 links."""
    protocol = type("Mine", (base,), {"bounds": method})
    return Network("path:4", protocol, **{"bounds": True, **options}).latest.protocols["Mine"]


def stating(limits):
    return classmethod(lambda cls, stage: limits)


def test_a_spanner_that_keeps_every_link_fails_only_with_bounds():
    assert Network("complete:100", KEEP_ALL).latest.ok
    said = netmend("run", "complete:100", "-p", KEEP_ALL, "--bounds", status=1).stdout
    assert "4,950 links, where its bound on size is 4,605" in said


@pytest.mark.parametrize(
    ("key", "used", "unit"),
    [("rounds", 7, "rounds"), ("messages", 6, "messages"), ("size", 3, "links")],
)
def test_a_limit_may_be_reached_and_not_passed(key, used, unit):
    reached, passed = (result_with(stating({key: most})) for most in (used, used - 0.5))
    assert reached.ok and reached.to_json()["bounds"] == {key: {"used": used, "limit": used}}
    assert passed.witness.kind == "bound" and passed.bounds == {key: used - 0.5}
    assert passed.witness.message == f"{used} {unit}, where its bound on {key} is {used - 0.5}"


def test_limits_become_plain_numbers_and_an_endless_one_is_none():
    result = result_with(stating({"rounds": np.int64(9), "messages": math.inf, "size": 10**400}))
    assert result.ok and result.bounds == {"rounds": 9} and type(result.bounds["rounds"]) is int


@pytest.mark.parametrize(
    ("limits", "problem"),
    [
        (None, "returned None, not a dict"),
        (12, "returned 12, not a dict"),
        ({"round": 9}, """gives 'round', which is not "rounds\""""),
        *(({"size": most}, "not a number from 0") for most in ("9", None, True, -1, math.nan)),
    ],
)
def test_a_bad_return_is_named(limits, problem):
    witness = result_with(stating(limits)).witness
    assert witness.kind == "bound" and problem in witness.message


def test_an_exception_comes_with_its_line():
    witness = result_with(classmethod(lambda cls, stage: stage.diametre)).witness
    assert witness.message.startswith("its `bounds` raised AttributeError")
    assert "stage.diametre" in witness.traceback


def test_the_stage_cannot_be_changed():
    witness = result_with(classmethod(lambda cls, stage: setattr(stage, "alpha", 0))).witness
    assert "cannot assign" in witness.message


def test_an_endless_bounds_is_ended():
    def endless(cls, stage):
        while stage.diameter:
            pass

    witness = result_with(classmethod(endless), node_timeout=0.1).witness
    assert witness.kind == "timeout" and "its `bounds` was still running" in witness.message


@pytest.mark.filterwarnings("ignore:Mine has .*method `bounds`:RuntimeWarning")
@pytest.mark.parametrize("other_use", [(0, 9), lambda self: 1 / 0, property(lambda self: 1 / 0)])
def test_only_a_class_method_counts(other_use):
    result = result_with(other_use)
    assert result.ok and not result.bounds
    assert "no class method `bounds`" in result.warnings[0]
    assert not hasattr(Protocol, "bounds")


def test_without_the_option_nothing_is_asked_or_kept():
    result = result_with(classmethod(lambda cls, stage: 1 / 0), bounds=False)
    assert result.ok and not result.bounds and not result.warnings
    assert Network("path:4")._coordinator.graph.past is None


def test_bounds_hold_with_the_checkers_off_and_yield_to_a_wrong_output():
    class Wrong(Bfs):
        def output(self):
            return None

    kinds = [
        result_with(stating({"rounds": 0}), Wrong, check=check).witness.kind
        for check in (True, False)
    ]
    assert kinds == ["check", "bound"]


def test_a_crash_that_reaches_neighbours_ends_a_round_later_for_the_bounds():
    network = Network("complete:4", "bfs-recompute", bounds=True)
    result = network.apply("fail 0 2; crash 2 reaching 1").protocols["bfs-recompute"]
    assert result.ok and result.rounds == result.bounds["rounds"] == 4
