"""The search finds each kind of failure, the real engine repeats it, and sound protocols pass."""

import math
import shlex
import sys
import time

import pytest

from netmend import InputError
from netmend.lab.fuzz.case import run_case
from netmend_node import Actor, Assumptions, Protocol
from processes import ROOT, netmend_json
from searching import question_of, search

STEADY = Assumptions(topology="clique", changes=())
BOTH_MODELS = pytest.mark.parametrize("lock_step", [True, False])


def found(protocol, said, nodes=2, **limits):
    """Return the case of a find, whose witness must say this when the real engine runs it."""
    report = search(protocol, nodes, **limits)
    assert report.finding and not report.is_complete and report.story
    template = question_of(protocol, nodes, **limits).template
    witness = run_case(report.finding.case, template).finding.witness
    assert said in f"{witness.kind}: {witness.message}"
    return report.finding.case


def is_verified(protocol, nodes=2, **limits):
    return search(protocol, nodes, **limits).is_complete


class Base(Protocol):
    """A subclass sets `is_wrong` to fail its check."""

    tolerates = ("delay", "notice")
    is_wrong = False

    def output(self):
        return self.is_wrong

    @classmethod
    def check(cls, graph, outputs):
        return "a node is wrong" if any(outputs.values()) else None


@pytest.mark.hash_seeds
def test_a_scripted_find_repeats_over_mqtt():
    race = f"{ROOT}/tests/cases/findable.py:Race"
    find = netmend_json("verify", "-p", race, "--nodes", 2, "--out", "bug", status=1)
    run = netmend_json(*shlex.split(find["command"])[1:], "--engine", "mqtt", status=1)
    assert run["stages"][-1]["protocols"][find["protocol"]]["witness"] == find["witness"]
    assert "old value" in find["witness"]["message"]


@BOTH_MODELS
@pytest.mark.parametrize("after_build", [False, True])
def test_a_wrong_output(lock_step, after_build):
    class Forgetful(Base):
        def on_round(self, mail, changes):
            self.is_wrong = bool(changes.lost)

    limits = {"lock_step": lock_step, "after_build": after_build}
    assert len(found(Forgetful, "a node is wrong", **limits).batches) == 1
    assert is_verified(Forgetful, only=["add"], **limits)


@BOTH_MODELS
def test_an_invariant_that_is_broken_only_for_a_moment(lock_step):
    class Flicker(Base):
        def on_round(self, mail, changes):
            self.is_wrong = bool(changes.gained)
            if changes.gained:
                self.wake_in(1)

    assert is_verified(Flicker, lock_step=lock_step)

    class Watched(Flicker):
        @classmethod
        def invariant(cls, graph, outputs):
            return "a node flickers" if any(outputs.values()) else None

    found(Watched, "a node flickers", lock_step=lock_step)


@BOTH_MODELS
def test_an_exception_after_a_recovery_with_storage(lock_step):
    class Reborn(Base):
        def on_round(self, mail, changes):
            if changes.started and self.storage:
                raise KeyError("born twice")
            self.storage["born"] = True

    assert "recover" in found(Reborn, "born twice", lock_step=lock_step).scenario()


@BOTH_MODELS
def test_decisions_that_differ_although_one_node_has_crashed(lock_step):
    class Heir(Actor):
        problem = "agreement"
        assumes = Assumptions(topology="clique", inputs=(0, 1), changes=("crash",), crashes=1)

        def on_start(self):
            self.decision = self.input if self.id == 0 else None

        def on_link(self, neighbour, weight):
            if weight is None and self.decision is None:
                self.decision = self.input

        def output(self):
            return {"decision": self.decision}

    assert "crash 0" in found(Heir, "", lock_step=lock_step, after_build=True).scenario()


@BOTH_MODELS
def test_a_rare_draw(lock_step):
    class Gambler(Base):
        assumes = STEADY

        def on_round(self, mail, changes):
            self.is_wrong = [self.random.randrange(4) for _ in range(3)] == [3, 1, 2]

    assert "3,1,2" in found(Gambler, "is wrong", 1, lock_step=lock_step).rules["draws"]


def test_a_draw_at_the_start_repeats_with_its_seed():
    class Ranked(Base):
        assumes = STEADY

        def __init__(self):
            self.is_wrong = self.random.randrange(20) == 11
            del self.random

        def on_round(self, mail, changes):
            pass

    assert found(Ranked, "is wrong", 1).seed


class Rally(Base):
    assumes = STEADY

    def on_round(self, mail, changes):
        if mail or (changes.started and self.id == 0):
            self.play()

    def play(self):
        self.broadcast("ball")


@BOTH_MODELS
def test_a_fair_cycle(lock_step):
    found(Rally, "unsettled", lock_step=lock_step, options={"max_rounds": 300})


def test_a_cycle_in_which_a_change_could_come():
    class Open(Rally):
        interruptible = True
        assumes = Assumptions(topology="clique", changes=("crash",))

    found(Open, "unsettled", lock_step=True, options={"max_rounds": 300})


def test_a_cycle_that_lock_step_never_enters():
    class Impatient(Actor):
        assumes = STEADY

        def on_start(self):
            self.broadcast("hello")
            self.set_timer("patience", 5)

        def on_timer(self, name):
            self.broadcast("ball")

        def on_message(self, sender, message):
            self.cancel_timer("patience")
            if message == "ball":
                self.send(sender, message)

    assert is_verified(Impatient, lock_step=True)
    assert "deliver" in found(Impatient, "unsettled").scenario()


@BOTH_MODELS
def test_an_unlucky_cycle_is_no_failure(lock_step):
    class Lucky(Rally):
        def play(self):
            if self.random.randrange(2):
                self.broadcast("ball")

    assert is_verified(Lucky, lock_step=lock_step)


def test_a_cycle_that_starves_a_message_is_no_failure():
    class Waiter(Actor):
        assumes = STEADY

        def on_start(self):
            self.broadcast("stop")
            self.set_timer("poll", 1)

        def on_timer(self, name):
            self.set_timer("poll", 1)

        def on_message(self, sender, message):
            self.cancel_timer("poll")

    assert is_verified(Waiter)


def test_a_static_protocol_starts_again_after_each_change():
    class Static(Base):
        static, tolerates = True, ()
        assumes = Assumptions(topology="clique", changes=("fail",))

        def on_round(self, mail, changes):
            assert changes.started
            self.is_wrong = not self.links

    assert found(Static, "is wrong", after_build=True).scenario() == "fail 0 1\n"


def test_a_serial_protocol_gets_one_change_at_a_time():
    class Pairs(Base):
        tolerates = ()
        assumes = Assumptions(changes=("fail",))

        def on_round(self, mail, changes):
            self.is_wrong = len(changes.lost) > 1

    class Serial(Pairs):
        serial = True

    class Lonely(Serial):
        def on_round(self, mail, changes):
            self.is_wrong = self.id == 0 and changes.lost == (2,) and not self.links

    found(Pairs, "is wrong", 3)
    assert is_verified(Serial, 3)
    found(Lonely, "is wrong", 3)


def test_the_outputs_are_judged_after_the_given_rounds():
    class Blinker(Base):
        assumes, tolerates = STEADY, ()

        def on_round(self, mail, changes):
            self.is_wrong = not self.is_wrong
            self.wake_in(1)

    found(Blinker, "is wrong", options={"rounds": 4})
    assert is_verified(Blinker, options={"rounds": 3})


def test_a_partial_crash():
    floodset = ROOT / "examples/floodset.py"
    case = found(floodset, "", 3, options={"parameters": {"f": 1, "early": 1}})
    assert "reaching" in case.scenario()
    assert is_verified(floodset, 3, options={"parameters": {"f": 1}})


@BOTH_MODELS
def test_a_corruption(lock_step):
    class Fragile(Base):
        def scramble(self):
            self.is_wrong = self.random.randrange(3) == 2

        def on_round(self, mail, changes):
            pass

    assert "corrupt" in found(Fragile, "is wrong", lock_step=lock_step).scenario()


def test_a_weight_of_another_class_loses_the_mail_in_flight():
    class Classed(Base):
        interruptible = True
        assumes = Assumptions(topology="clique", changes=("weight",), weights=(1, 2))

        def on_round(self, mail, changes):
            self.is_wrong = changes.started or (self.is_wrong and not mail)
            if changes.started:
                self.broadcast("hello")

    assert is_verified(Classed, changes=1)

    class Split(Classed):
        @classmethod
        def link_class(cls, weight):
            return weight

    assert "weight" in found(Split, "is wrong", changes=1).scenario()


class Stamped(Base):
    assumes = Assumptions(topology="clique", changes=("fail", "restore"))

    def __init__(self):
        self.up = self.down = self.round

    def on_round(self, mail, changes):
        if changes.lost:
            self.down = self.round
        if changes.gained:
            self.up = self.round
        self.judge()

    def judge(self):
        self.is_wrong = self.up > self.down and not self.links


@BOTH_MODELS
def test_stored_rounds_that_are_only_compared_leave_few_states(lock_step):
    assert is_verified(Stamped, lock_step=lock_step)

    class Wrong(Stamped):
        def judge(self):
            self.is_wrong = self.up > self.down

    assert "restore" in found(Wrong, "is wrong", lock_step=lock_step).scenario()


@pytest.mark.parametrize(
    "is_wrong",
    [
        lambda now, start: now == 4,
        lambda now, start: now - start == 4,
        lambda now, start: now % 5 == 4,
        lambda now, start: now - 3 == 1,
        lambda now, start: int(now) == 4,
        lambda now, start: float(now) == 4,
        lambda now, start: abs(now) == 4,
        lambda now, start: "abcdefg"[now] == "e",
    ],
)
def test_a_round_that_is_used_as_a_number(is_wrong):
    class Clocked(Base):
        assumes, tolerates = STEADY, ()

        def __init__(self):
            self.start, self.calls = self.round, 0

        def on_round(self, mail, changes):
            self.calls += 1
            self.is_wrong |= is_wrong(self.round, self.start)
            if self.calls < 7:
                self.wake_in(1)

    found(Clocked, "is wrong", 1)


def test_a_round_that_is_looked_up_in_a_table():
    class Scheduled(Base):
        assumes, tolerates = STEADY, ()

        def on_round(self, mail, changes):
            self.is_wrong = {2: True}.get(self.round, False)
            if changes.started:
                self.wake_in(2)

    found(Scheduled, "is wrong", 1)


def test_a_round_in_a_record_is_exact():
    class Diary(Protocol):
        assumes = STEADY

        def on_round(self, mail, changes):
            self.record(self.round)
            if changes.started:
                self.wake_in(3)

        @classmethod
        def check(cls, graph, outputs):
            return "two rounds" if len(set(graph.graph["history"])) > 1 else None

    found(Diary, "two rounds", 1)


def test_a_round_in_storage_is_exact_after_a_crash():
    class Logbook(Base):
        assumes, tolerates = Assumptions(changes=("crash", "recover")), ()

        def on_round(self, mail, changes):
            if changes.started:
                self.is_wrong = len(set(self.storage.values())) > 1
                self.storage.setdefault("born", self.round)
                self.wake_in(1)
            else:
                self.storage.setdefault("woken", self.round)

    found(Logbook, "is wrong", 1, changes=2)


def test_a_counter_that_grows_is_named():
    class Counting(Base):
        tolerates, epoch = (), 0

        def on_round(self, mail, changes):
            self.epoch += 1

    def stop_after_enough(report):
        return None if report.states > 300 else math.inf

    report = search(Counting, only=["add", "fail"], batch=1, listener=stop_after_enough)
    assert not (report.is_complete or report.finding)
    assert report.stopped_by == "time" and "`epoch`" in report.growing


CALLS = []


@pytest.mark.parametrize(
    ("act", "said"),
    [
        (lambda node: setattr(node, "ids", (v for v in range(3))), "`ids` holds a generator"),
        (lambda node: setattr(node, "born", time.perf_counter_ns()), "not deterministic"),
    ],
)
def test_a_protocol_that_cannot_be_repeated_is_refused(act, said):
    class Odd(Base):
        def on_round(self, mail, changes):
            act(self)

    with pytest.raises(InputError, match=said):
        search(Odd)


def test_a_protocol_that_changes_a_global_is_refused():
    class Sharing(Base):
        def on_round(self, mail, changes):
            CALLS.append(self.id)

    with pytest.raises(InputError, match=r"cannot be searched.*CALLS"):
        search(Sharing)


def test_a_program_is_refused(saved):
    saved("import sys\nfor line in sys.stdin:\n    print({}, flush=True)\n", "idle.py")
    with pytest.raises(InputError, match="a program's state cannot be copied"):
        search(f"exec:{shlex.quote(sys.executable)} idle.py")
