"""The search visits every quiet state that the real engine reaches on a random history.

The output of a probe lists all that it was given, so a missing kind of move leaves states out.
"""

from functools import cache
from itertools import combinations
from random import Random
from typing import Any, NamedTuple

import pytest

from netmend.errors import InputError
from netmend.lab.fuzz.case import Case, run_case
from netmend.lab.verify.deliveries import Deliveries
from netmend.lab.verify.endpoints import Call
from netmend.lab.verify.explorer import Explorer
from netmend.lab.verify.parts import space_of
from netmend.lab.verify.rounds import ENDED, LockStep
from netmend.lab.verify.scopes import allowed_by, faults_of
from netmend.lab.verify.stamps import Precision
from netmend.model.changes import KINDS, Step
from netmend.model.graph import LiveGraph
from netmend.model.rules import TimingRules
from netmend_node import Actor, Assumptions, Protocol
from netmend_node.runtime.host import unpack_output
from searching import coverage_of, extent_of, question_of


class Probe(Protocol):
    """This probe greets each new or reweighted link."""

    interruptible = True
    tolerates = ("delay", "notice")

    def __init__(self):
        self.given = []

    def on_round(self, mail, changes):
        lost, gained, reweighted, *_ = changes
        self.given.append((list(mail.items()), lost, gained, list(reweighted), self.input))
        for neighbour in {*gained, *reweighted}:
            self.send(neighbour, len(self.given))

    def output(self):
        return repr(self.given)


class Corruptible(Probe):
    assumes = Assumptions(inputs=(0, 1))

    def scramble(self):
        self.given.append("corrupted")


class Sleeper(Probe):
    """This probe also sends a drawn number when it wakes up."""

    tolerates = ("delay", "notice", "reorder", "loss", "duplicate")

    def on_round(self, mail, changes):
        super().on_round(mail, changes)
        if changes.started and self.id == 0:
            self.wake_in(2)
        elif self.id == 0 and self._lane.due is None and "woken" not in self.given:
            self.given.append("woken")
            if changes.gained:
                return
            self.broadcast(-self.random.randrange(2))


class ActorProbe(Actor):
    assumes = Assumptions(requests=(7,))

    def on_start(self):
        self.given = []

    def on_link(self, neighbour, weight):
        self.given.append(("link", neighbour, weight))
        if weight and neighbour < self.id:
            self.send(neighbour, len(self.given))

    def on_message(self, sender, message):
        self.given.append(("mail", sender, message))

    def on_request(self, value):
        self.given.append(("request", value))
        self.broadcast(value)

    def output(self):
        return repr(self.given)


class TimedActor(ActorProbe):
    tolerates = ("reorder", "loss", "duplicate")

    def on_start(self):
        self.given = []
        if self.id:
            self.set_timer("soon", 1)
        else:
            self.set_timer("later", 2)

    def on_timer(self, name):
        self.given.append(("timer", name))
        self.broadcast(-self.random.randrange(2) if self.id else name)


class World(NamedTuple):
    protocol: Any
    nodes: int
    changes: int
    only: str = ""
    timing: TimingRules = TimingRules()
    weights: tuple[int, ...] = (1,)
    histories: int = 80


LATE = TimingRules(delay="1..3", notice="0..4")
FAULTY = TimingRules(delay="1..4", reorder=True, loss=0.15, duplicate=0.15)
WORLDS = {
    "links": World(Probe, 2, 2, "add fail weight crash recover", weights=(1, 2), histories=150),
    "repairs": World(Probe, 3, 2, "fail restore"),
    "partitions": World(Probe, 2, 2, "partition heal"),
    "nodes": World(Corruptible, 2, 1, "input corrupt"),
    "draws": World(Sleeper, 2, 1, "add fail"),
    "actor": World(ActorProbe, 3, 1, "request crash add"),
    "late": World(Probe, 2, 2, "add fail weight crash recover", LATE, (1, 2), 250),
    "three": World(Probe, 3, 0, "", LATE),
    "faulty": World(Sleeper, 2, 0, "", FAULTY),
    "late actor": World(
        ActorProbe, 2, 2, "request add fail weight crash recover", LATE, (1, 2), 150
    ),
    "faulty actor": World(TimedActor, 2, 0, "", FAULTY),
}


@cache
def question_in(name):
    world = WORLDS[name]
    limits = {"changes": world.changes, "weights": world.weights, "only": world.only.split()}
    return question_of(world.protocol, world.nodes, lock_step=world.timing.is_lock_step, **limits)


@cache
def space_in(name):
    question = question_in(name)
    scope, extent = allowed_by(question), extent_of(question)
    return space_of(question, scope, extent, Precision(), coverage_of(question))


def random_change(world, graph, rng):
    for _ in range(30):
        kind = KINDS[rng.choice(world.only.split())]
        count = 1 if "..." in kind.parameters else kind.subject_count
        weight = rng.choice(world.weights) if "WEIGHT" in kind.parameters else None
        value = {"inputs": rng.choice("01"), "requests": "7"}.get(kind.drawn_from)
        change = kind(tuple(rng.sample(range(world.nodes), count)), weight, value)
        try:
            change.check(graph)
        except InputError:
            continue
        graph.apply_in_parts(change)
        return [change]
    return []


def random_case(world, rng):
    """Draw a history without the help of the search."""
    pairs = combinations(range(world.nodes), 2)
    links = {pair: rng.choice(world.weights) for pair in pairs if rng.random() < 0.75}
    has_inputs = world.protocol is Corruptible
    inputs = {node: rng.choice("01") for node in range(world.nodes) if has_inputs}
    case = Case(world.nodes, links, seed=rng.randrange(1000), timing=world.timing, inputs=inputs)
    graph, stages = LiveGraph(case.topology()), [[]]
    for _ in range(world.changes):
        if not (change := random_change(world, graph, rng)):
            break
        # In every order of delivery, the search assumes that the nodes start before all else.
        must_wait = stages == [[]] and not world.timing.is_lock_step
        if (chance := rng.random()) < 0.3:
            stages.append([])
        elif chance < 0.7 or must_wait:
            stages[-1].append(Step(rng.choice((1, 1, 2))))
        stages[-1] += change
    return case.with_stages(stages)


def duplicates_in(outputs):
    """Count the messages that a probe got again. No probe sends one twice on a steady link."""
    count = 0
    for _, text in outputs:
        calls = [one for one in eval(text) if isinstance(one, tuple)]
        mail = [one for one in calls if one[0] == "mail"]
        mail += [one for call in calls if isinstance(call[0], list) for one in call[0]]
        count += len(mail) - len(set(mail))
    return count


@cache
def reached_by_the_engine(name):
    """Map the outputs at the end of each stage to a case that leads to them."""
    world, rng, reached = WORLDS[name], Random(name), {}
    for _ in range(world.histories):
        outcome = run_case(case := random_case(world, rng), question_in(name).template)
        assert outcome.finding is None
        [stages] = outcome.behaviour.values()
        for outputs in (tuple(sorted(stage.outputs.items())) for stage in stages):
            if not world.timing.duplicate or duplicates_in(outputs) <= 1:
                reached[outputs] = case
    return reached


class Without:
    """This model lacks the transitions for which `is_left_out(is_quiet, label)` is true."""

    def __init__(self, model, is_left_out):
        self.model, self.is_left_out = model, is_left_out
        self.batch, self.step_cost, self.begin = model.batch, model.step_cost, model.begin

    def successors(self, state, size):
        if not self.model.successors(state, size):
            return []
        transitions, quiet = self.model.transitions(state, size), is_quiet(self.model, state)
        return [one for one, label in transitions if not self.is_left_out(quiet, label)]


def is_quiet(model, state):
    return state.used == ENDED if isinstance(model, LockStep) else model.is_quiet(state)


def missed(name, is_left_out=None, **faults):
    """Return the engine's quiet states that the search does not visit, each with its case."""
    space, own = space_in(name), faults_of(question_in(name))
    model = Deliveries(space, own._replace(**faults)) if own else LockStep(space)
    explorer = Explorer(Without(model, is_left_out) if is_left_out else model)
    for _ in explorer.run(range(space.starts.count)):
        pass
    assert explorer.failure is None
    calls, visited = space.calls, set()
    for state in (one for one in explorer.states if is_quiet(model, one)):
        nodes = [one.node for one in model.parts(state)[1]] if own else state.nodes
        live = [(v, calls.outputs[one]) for v, one in enumerate(nodes) if one in calls.outputs]
        visited.add(tuple((v, unpack_output(calls.output_number.values[k])) for v, k in live))
    return {one: case for one, case in reached_by_the_engine(name).items() if one not in visited}


@pytest.mark.parametrize("name", WORLDS)
def test_the_search_visits_every_quiet_state_of_the_engine(name):
    assert len(reached_by_the_engine(name)) >= 8
    assert not [(case.links, case.scenario(), one) for one, case in missed(name).items()]


def changes_of(label):
    return label.what if type(label.what) is tuple else getattr(label.what, "changes", ())


@pytest.mark.parametrize(
    ("name", "verb"),
    [
        *(("links", verb) for verb in WORLDS["links"].only.split()),
        *(("late", verb) for verb in ("fail", "recover")),
        ("repairs", "restore"),
        ("partitions", "partition"),
        ("partitions", "heal"),
        ("nodes", "input"),
        ("nodes", "corrupt"),
        ("actor", "request"),
        ("late actor", "request"),
    ],
)
def test_each_kind_of_change_is_needed(name, verb):
    assert missed(name, lambda _, label: any(one.verb == verb for one in changes_of(label)))


MOVES = {
    "changes in mid-recovery": lambda is_quiet, label: not is_quiet and changes_of(label),
    "batches": lambda _, label: len(changes_of(label)) > 1,
    "several messages": lambda _, label: type(label.what) is Call and label.what.messages[1:],
    "timers": lambda _, label: type(label.what) is Call and label.what.choice.fires,
    "draws": lambda _, label: any(value for _, value in label.draws),
}


@pytest.mark.parametrize(
    ("name", "move"),
    [
        ("links", "changes in mid-recovery"),
        ("late", "changes in mid-recovery"),
        ("links", "batches"),
        ("late", "batches"),
        ("three", "several messages"),
        ("faulty", "timers"),
        ("faulty actor", "timers"),
        ("draws", "draws"),
        ("actor", "draws"),
        ("faulty", "draws"),
    ],
)
def test_each_kind_of_step_is_needed(name, move):
    assert missed(name, MOVES[move])


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("late", "notice"),
        *(
            (w, one)
            for w in ("faulty", "faulty actor")
            for one in ("reorder", "loss", "duplicates")
        ),
    ],
)
def test_each_fault_is_needed(name, fault):
    assert missed(name, **{fault: 0})
