import sys

import pytest

import netmend
from netmend.lab.coverage import Coverage, unreached
from netmend.run.selection import load_protocol
from netmend_node import Assumptions, Protocol

MINE = '''
from netmend_node import Protocol
import helper

def table():
    return {}

TABLE = table()

class Base(Protocol):
    def on_round(self, mail, changes):
        """A docstring is no statement."""
        if TABLE or helper.is_odd(
            self.n
        ):
            self.log("never")  # unreached

    def output(self):
        return "overridden"

class Other(Protocol):
    def on_round(self, mail, changes):
        self.log("another protocol")

class Mine(Base):
    def on_round(self, mail, changes):
        try:
            super().on_round(mail, changes)
        except KeyError:
            self.log("never")  # unreached

    def output(self):
        return None

    @classmethod
    def check(cls, graph, outputs):
        if outputs is None:
            return helper.complaint()
'''
HELPER = """
def is_odd(n):
    if n > 1000:
        return True  # unreached
    return False

def complaint():
    return "only the check calls this"
"""


def marked(name, text):
    lines = enumerate(text.splitlines(), 1)
    return [f"{name}:{number}" for number, line in lines if line.endswith("# unreached")]


@pytest.fixture
def expected(saved):
    saved(MINE, "mine.py")
    saved(HELPER, "helper.py")
    return marked("helper.py", HELPER) + marked("mine.py", MINE)


def test_only_lines_that_a_node_can_run_count_and_an_earlier_tracer_comes_back(expected):
    loaded, before = load_protocol("mine.py:Mine"), sys.gettrace()
    coverage = Coverage(loaded)
    with coverage, netmend.Network("path:2", [loaded]):
        assert sys.gettrace() is not before
    assert sys.gettrace() is before
    assert unreached(loaded, coverage.reached) == expected
    coverage.reached.update(expected)
    with coverage:
        assert sys.gettrace() is before


@pytest.mark.parametrize("ending", ["", "Mine.forces_forks = True\n"], ids=["reloads", "forks"])
def test_fuzz_lists_the_lines_that_never_ran_without_tracing(expected, saved, monkeypatch, ending):
    monkeypatch.delattr("netmend.lab.probes.Coverage")
    saved(MINE + ending, "mine.py")
    result = netmend.fuzz("mine.py:Mine", cases=10, topology="path:2")
    assert result.ok and result.unreached == result.data["unreached"] == expected
    assert f"3 lines never ran: {', '.join(expected)}" in str(result)


def test_a_class_in_a_test_meets_only_the_weights_that_it_assumes():
    class Mine(Protocol):
        assumes = Assumptions(weights=(4, 7))

        def on_round(self, mail, changes):
            for weight in self.links.values():
                assert weight in (4, 7)
            if self.n > 1000:
                self.log("never")

    result = netmend.fuzz(Mine, cases=10)
    assert result, str(result)
    assert result.unreached == [f"test_unreached.py:{Mine.on_round.__code__.co_firstlineno + 4}"]
