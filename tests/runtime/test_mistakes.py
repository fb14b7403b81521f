"""Mistakes in a user's protocol end in a verdict or a warning that names them."""

import json
import linecache
import math
import random
import signal
import sys
import threading
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import pytest

from netmend import InputError, Network
from netmend_node import Protocol
from netmend_node.runtime import memory_probe, watchdog
from netmend_node.runtime.calls import call_at
from processes import CASES, netmend, netmend_json

ENGINES = ["memory", "mqtt"]
SEEN, COUNT, PRIMES = [], 0, [2, 3, 5]


class Idle(Protocol):
    def on_round(self, mail, changes):
        pass


def protocol(**members):
    return type("Mine", (Idle,), {"__module__": __name__, **members})


def result_of(mine, source="path:3", **options):
    return Network(source, mine, **options).latest.protocols[mine.__name__]


def spin(*_):
    while True:
        pass


def sleep(*_):
    time.sleep(1000)


def swallow(*_):
    while True:
        try:  # noqa: SIM105
            time.sleep(0.01)
        except BaseException:
            pass


@pytest.mark.parametrize("endless", [spin, sleep, swallow])
@pytest.mark.parametrize("method", ["__init__", "on_round", "output", "check"])
def test_endless_code_fails_the_stage_at_its_line(method, endless):
    tracer = sys.gettrace()
    mine = protocol(**{method: classmethod(endless) if method == "check" else endless})
    witness = result_of(mine, node_timeout=0.05).witness
    assert witness.kind == "timeout" and sys.gettrace() is tracer
    assert (
        "test_mistakes.py:" in witness.message
        and f"in {endless.__name__} after 0.05 s" in witness.message
    )
    assert witness.message.startswith(
        "its checker" if method == "check" else "in round 0, 0 (id 0)"
    )


def test_endless_code_is_ended_in_any_thread():
    found = []
    work = lambda: found.append(result_of(protocol(on_round=spin), node_timeout=0.05))  # noqa: E731
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(60)
    assert found[0].witness.kind == "timeout"


def test_the_timeout_is_for_one_call_and_not_for_a_round():
    assert result_of(protocol(on_round=lambda *_: time.sleep(0.01)), "path:60", node_timeout=0.4).ok


def test_a_stack_can_be_read_at_any_moment_of_a_stage():
    network = Network("path:3", protocol(on_round=lambda self, *_: self.log("ran")))
    seen = set()
    sys.setprofile(lambda frame, *_: seen.add((call := call_at(frame)) and call.who))
    try:
        network.fail(0, 1)
    finally:
        sys.setprofile(None)
    assert "Mine on 1 in stage 1, round 0" in seen


def test_a_stack_can_be_read_while_a_signal_handler_interrupts_a_stage():
    """A profile function stands for the handler: it too runs on top of any frame."""
    network, seen = Network("path:3", protocol()), []
    sys.setprofile(lambda *_: seen.append(call_at(sys._getframe())))
    try:
        assert network.fail(0, 1).ok
    finally:
        sys.setprofile(None)
    assert None in seen and any(seen)


def test_a_timeout_within_the_memory_probe_is_at_the_protocols_line(monkeypatch):
    def on_round(*_):
        memory_probe._probe(signal.SIGVTALRM, None)

    slow_mmap = eval("lambda *_, **__: time.sleep(20)")  # Like a library's, it is in no file here.
    monkeypatch.setattr(memory_probe.mmap, "mmap", slow_mmap)
    said = result_of(protocol(on_round=on_round), node_timeout=0.05).witness.message
    assert "test_mistakes.py:" in said and "in on_round after 0.05 s" in said


@pytest.mark.parametrize(("on_round", "kind"), [(spin, "timeout"), (lambda *_: 1 / 0, "exception")])
def test_a_slow_report_of_a_failure_is_not_timed(monkeypatch, on_round, kind):
    """From Python 3.15 on, the first traceback to be formatted takes some slow imports."""
    monkeypatch.setattr(linecache, "checkcache", eval("lambda *_: time.sleep(0.1)"))
    witness = result_of(protocol(on_round=on_round), "path:1", node_timeout=0.05).witness
    monkeypatch.undo()
    assert witness.kind == kind


def test_the_watchdog_survives_an_error_of_its_own(monkeypatch):
    def on_round(*_):
        monkeypatch.setattr(watchdog, "calls_by_thread", fail_once)
        time.sleep(20)

    def fail_once():
        monkeypatch.setattr(watchdog, "calls_by_thread", working)
        raise MemoryError

    working = watchdog.calls_by_thread
    witness = result_of(protocol(on_round=on_round), "path:1", node_timeout=0.05).witness
    assert witness and witness.kind == "timeout"


def test_a_debugger_may_take_its_time():
    scope = {"__name__": "bdb", "time": time}
    exec("def interaction(*_): time.sleep(0.3)", scope)
    assert result_of(protocol(on_round=scope["interaction"]), "path:1", node_timeout=0.05).ok


@pytest.mark.parametrize("engine", ENGINES)
def test_an_endless_loop_is_no_crash(engine):
    job = "run", "path:3", "-p", CASES / "loop_passes.py", "--engine", engine, "--deadline", 1
    said = netmend(*job, "--node-timeout", 1.5 if engine == "mqtt" else 0.1, status=1).stdout
    assert "in round 0, 0 (id 0) was still running at loop_passes.py:" in said
    assert "nobody asked" not in said


def test_fuzz_shrinks_an_endless_loop(saved):
    code = "from netmend_node import *\nclass P(Protocol):\n def on_round(self, mail, changes):\n"
    mine = saved(code + "  while changes.lost: pass\n", "mine.py")
    found = netmend_json("fuzz", "-p", mine, "--node-timeout", 0.05, status=1)
    assert (found["nodes"], len(found["scenario"]), found["witness"]["kind"]) == (2, 1, "timeout")
    assert "--node-timeout=0.05" in found["command"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_class_attribute_is_no_way_to_read_minds(engine):
    job = "run", "path:3", "-p", CASES / "shared_state.py", "--engine", engine
    assert "two leaders" in netmend(*job, status=1).stdout


class Sharing(Idle):
    seen, nested, count, table = set(), {"ids": []}, 0, list(range(5))

    def on_round(self, mail, changes):
        self.seen.add(self.id)
        Sharing.nested["ids"].append(self.id)
        Sharing.count += 1
        type(self).last = getattr(self, "last", self.id)

    def output(self):
        return [sorted(Sharing.seen), self.nested["ids"], self.count, self.last, self.table[4]]


def test_each_node_has_class_attributes_of_its_own_and_loses_them_in_a_crash():
    network = Network("path:2", Sharing)
    assert network.outputs(Sharing) == {"0": [[0], [0], 1, 0, 4], "1": [[1], [1], 1, 1, 4]}
    network.apply("crash 1; recover 1")
    assert network.outputs(Sharing) == {"0": [[0], [0, 0], 2, 0, 4], "1": [[1], [1], 1, 1, 4]}
    assert (Sharing.seen, Sharing.nested, Sharing.count) == (set(), {"ids": []}, 0)


@pytest.mark.parametrize("changes_it", [False, True])
def test_a_huge_table_is_shared_and_must_stay_as_it_is(changes_it):
    def on_round(self, mail, changes):
        self.table[0] += changes_it

    mine = protocol(table=[0] * 100_000, on_round=on_round, output=lambda self: id(self.table))
    network = Network("path:200", mine)
    witness = network.latest.protocols["Mine"].witness
    if changes_it:
        assert "changed Mine.table, which is too large to copy" in witness.message
    else:
        assert not witness and len(set(network.outputs(mine).values())) == 1


def count_up(*_):
    global COUNT
    COUNT += 1


def remember(self, mail, changes, memory=[]):  # noqa: B006
    memory.append(self.id)


class Board:
    notes = []  # noqa: RUF012


class Ping(NamedTuple):
    hops: int


@pytest.mark.parametrize(
    ("on_round", "warning"),
    [
        (lambda self, *_: SEEN.append(self.id), "changed the global SEEN"),
        (lambda *_: count_up(), "changed the global COUNT"),
        (remember, "changed a default argument of remember"),
        (lambda self, *_: Board.notes.append(1), "changed the class attribute Board.notes"),
        (lambda *_: random.choice(PRIMES), r"global random generator \(random.choice\)"),
        (lambda self, _, changes: changes and self.broadcast(Ping(1)), r"messages = \(Ping,\)"),
    ],
)
def test_what_engines_would_disagree_on_is_named_once(on_round, warning):
    with pytest.warns(RuntimeWarning, match=warning) as caught:
        network = Network("path:3", protocol(on_round=on_round))
        assert not network.fail(0, 1).protocols["Mine"].warnings
    assert len(caught) == 1 and network.latest.ok


@pytest.mark.parametrize(
    "body",
    [
        "import random; self.drew = random.random()",
        "import random; total = self.id; random.random()",
        "import random; total = self.id; max(total, random.random())",
        "import random; [random.random() for _ in mail]",
        "import random; sum(random.random() for _ in mail)",
        "import random as dice; dice.random()",
        "from random import Random, random; random()",
        "import numpy.random; numpy.random.random()",
        "import numpy.random as dice; dice.random()",
        f"import random; mail and ({''.join(f'self.a{n}, ' for n in range(300))}); random.random()",
    ],
    ids=lambda body: body[:70],
)
def test_an_import_within_a_method_hides_no_draw(body):
    import numpy.random  # noqa: F401

    scope = {"__name__": __name__}
    exec(f"def on_round(self, mail, changes): {body}", scope)
    with pytest.warns(RuntimeWarning, match="global random generator"):
        assert result_of(protocol(on_round=scope["on_round"])).ok


@pytest.mark.skipif(sys.version_info < (3, 15), reason="lazy imports came with Python 3.15")
def test_a_lazy_import_hides_no_draw_and_is_no_changed_global():
    scope = {"__name__": __name__}
    exec("lazy import random\ndef on_round(*_): random.random()", scope)
    with pytest.warns(RuntimeWarning) as caught:
        result_of(protocol(on_round=scope["on_round"]))
    assert ["global random generator" in str(one.message) for one in caught] == [True]


@pytest.mark.parametrize(
    ("folder", "is_users"),
    [("site-packages", False), ("dist-packages", False), ("my-site-packages", True)],
)
def test_an_installed_package_may_have_globals_of_its_own(saved, monkeypatch, folder, is_users):
    Path(folder).mkdir()
    name = folder.replace("-", "_")
    saved("CACHE = []\ndef work(): CACHE.append(1)\n", f"{folder}/{name}.py")
    monkeypatch.syspath_prepend(Path(folder).absolute())
    scope = {"__name__": __name__}
    exec(f"from {name} import work\ndef on_round(*_): work()", scope)
    with warnings.catch_warnings(action="ignore"):
        assert bool(result_of(protocol(on_round=scope["on_round"])).warnings) == is_users


def test_constants_and_own_generators_bring_no_warning():
    draws = lambda self, *_: self.random.choice(PRIMES) + random.Random(1).random()  # noqa: E731
    assert not result_of(protocol(on_round=draws)).warnings


@pytest.mark.filterwarnings("ignore:Mine sends")
@pytest.mark.parametrize("listed", [(), (NamedTuple("Pong", []),)])
def test_a_message_that_is_not_listed_is_named(listed):
    def on_round(self, mail, changes):
        self.broadcast(Ping(sum(message.hops for message in mail.values())))

    said = result_of(protocol(on_round=on_round, messages=listed)).witness.message
    assert "Ping" in said and "`messages`" in said


async def awaited(self, *_):
    pass


def yielding(self, *_):
    yield


@pytest.mark.parametrize(
    ("members", "error"),
    [
        ({"on_round": awaited}, r"test_mistakes.py:\d+: on_round of Mine is async"),
        ({"check": classmethod(awaited)}, "check of Mine is async"),
        ({"on_round": yielding}, "has a yield"),
        ({"messages": Ping}, r"must list NamedTuple classes, as in \(Offer,\)"),
    ],
)
def test_code_that_would_never_run_is_refused(members, error):
    with pytest.raises(InputError, match=error):
        Network("path:2", protocol(**members))


def test_print_carries_its_node_and_round(capsys):
    def on_round(self, mail, changes):
        print("two\nlines", end="")

    Network(nx.Graph([("New York", "Bonn")]), protocol(on_round=on_round))
    print("mine")
    assert capsys.readouterr().out.splitlines() == [
        *(
            f"Mine on {name} in stage 0, round 0: {text}"
            for name in ('"New York"', "Bonn")
            for text in ("two", "lines")
        ),
        "mine",
    ]


def test_infinity_is_shown_as_infinity():
    job = "run", "path:2", "-p", str(CASES / "inf_output.py"), "--outputs"
    assert "0: d Infinity" in netmend(*job).stdout
    strict = json.loads(netmend(*job, "--json").stdout, parse_constant=pytest.fail)
    assert strict["stages"][0]["protocols"]["inf_output"]["outputs"]["0"] == {"d": "Infinity"}
    assert Network("path:2", job[3]).outputs(job[3])["0"] == {"d": math.inf}


@pytest.mark.parametrize("fresh", [False, True])
def test_a_recovered_node_repeats_its_numbers_unless_asked_not_to(saved, fresh):
    mine = saved(
        "from netmend_node import *\nclass P(Protocol):\n def on_round(self, mail, changes):\n"
        "  if changes.started: self.drew = self.random.random(); self.broadcast(self.drew)\n"
        " def output(self): return self.drew\n",
        "mine.py",
    )
    with Network("path:2", mine, fresh_random=fresh, run_dir="run") as network:
        draws = [network.outputs("mine")["1"]]
        for _ in range(2):
            network.apply("crash 1; recover 1")
            draws.append(network.outputs("mine")["1"])
    assert draws[0] == random.Random("0/1").random() and len(set(draws)) == (3 if fresh else 1)
    assert json.loads(Path("run/journal.jsonl").read_text().split("\n")[0])["format"] == 1 + fresh
    assert netmend_json("replay", "run")["matches"]


def test_a_failed_first_stage_shows_in_a_notebook():
    with pytest.warns(RuntimeWarning, match="Mine failed stage 0: wrong"):
        network = Network("path:2", protocol(check=classmethod(lambda *_: "wrong")))
    assert "Mine FAILED" in repr(network) and "wrong" in repr(network)


def test_outputs_can_be_keyed_by_the_callers_nodes():
    outputs = Network(nx.grid_2d_graph(1, 2), "bfs").outputs("bfs", by="node")
    assert outputs[0, 1] == {"parent": (0, 0), "children": [], "distance": 1}
