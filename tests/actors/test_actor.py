"""An actor's handlers, mail and timers."""

from collections import Counter
from typing import NamedTuple

import pytest

from netmend import Network
from netmend_node import Actor, Protocol

TIMINGS = [{}, {"delay": 1}, {"synchronizer": "alpha", "delay": "1..3"}]


class Diary(Actor):
    """This actor writes every event into the history, and does what a request says."""

    def on_start(self):
        self.record("start")

    def on_link(self, neighbour, weight):
        self.record(("link", neighbour, weight))

    def on_message(self, sender, message):
        self.record(("mail", sender, message, self.round))

    def on_timer(self, name):
        self.record(("timer", name, self.round))
        if name == "first":
            self.cancel_timer("cancelled by the first")

    def on_request(self, calls):
        self.record(("request", self.round))
        for method, *arguments in calls:
            getattr(self, method)(*arguments)


def told(network, node, kind):
    """Return a node's events of one kind, with rounds counted from the last request."""
    history = [(name, one) for name, one in network.history(Diary) if one != "start"]
    start = max(one[1] for _, one in history if one[0] == "request")
    return [
        (*one[1:-1], one[-1] - start) for name, one in history if (name, one[0]) == (node, kind)
    ]


@pytest.mark.parametrize("timing", TIMINGS)
def test_any_number_of_messages_arrive_in_one_tick_and_in_order(timing):
    network = Network("path:3", Diary, **timing)
    calls = [["send", 1, "a"], ["broadcast", "b"], ["send", 1, "a"], ["send", 0, "me"]]
    result = network.request("0", [*calls, ["send", 2, "far"]]).protocols["Diary"]
    assert told(network, "1", "mail") == [(0, "a", 1), (0, "b", 1), (0, "a", 1)]
    assert told(network, "0", "mail") == [(0, "me", 1)]
    assert (result.messages, result.counters) == (3, {"dropped": 1})


def test_each_message_is_delayed_and_lost_on_its_own_but_never_one_to_oneself():
    class Lossy(Diary):
        tolerates = ("loss", "reorder")

    network = Network("path:2", Lossy, loss=0.5, delay="1..5", reorder=True)
    stage = network.request("0", [["send", to, k] for k in range(60) for to in (0, 1)])
    assert stage.protocols["Lossy"].layers == ()
    mail = [(name, one) for name, one in network.history(Lossy) if one[0] == "mail"]
    got = [one for name, one in mail if name == "1"]
    assert 15 < len(got) < 45 and len({one[3] for one in got}) == 5
    assert [one[2] for name, one in mail if name == "0"] == list(range(60))


def test_beneath_reliable_links_an_actor_that_never_stops_sending_keeps_up():
    class Stream(Actor):
        sent = got = 0

        def on_start(self):
            self.set_timer("send", 1)

        def on_timer(self, name):
            for _ in range(3):
                self.broadcast(self.sent)
                self.sent += 1
            self.set_timer("send", 1)

        def on_message(self, sender, number):
            assert number == self.got
            self.got += 1

        def output(self):
            return self.sent - self.got

    network = Network("path:2", Stream, loss=0.1, rounds=2000)
    assert network.ok and network.latest.protocols["Stream"].layers == ("reliable",)
    assert max(network.outputs(Stream).values()) < 300


def test_senders_come_in_a_seeded_order():
    class First(Actor):
        def on_request(self, value):
            self.broadcast("ping")

        def on_message(self, sender, message):
            self.send(sender, "pong") if message == "ping" else self.record(sender)

    def firsts(seed):
        network = Network("star:4", First, seed=seed)
        for _ in range(60):
            network.request("0", None)
        return [sender for _, sender in network.history(First)[::3]]

    assert firsts(0) == firsts(0) != firsts(1)
    assert len(counts := Counter(firsts(0))) == 3 and min(counts.values()) >= 10


@pytest.mark.parametrize("timing", TIMINGS)
def test_timers_are_replaced_cancelled_and_lost_in_a_crash(timing):
    network = Network("path:2", Diary, **timing)
    timers = [("replaced", 2), ("first", 3), ("cancelled by the first", 3), ("replaced", 5), (7, 1)]
    network.request("0", [*(["set_timer", *one] for one in timers), ["cancel_timer", 7]])
    assert told(network, "0", "timer") == [("first", 3), ("replaced", 5)]
    network.apply('request 1 [["set_timer","old",9]]; step 2; crash 1; step; recover 1')
    assert told(network, "1", "timer") == []


def test_links_are_told_after_the_start_and_whenever_they_change():
    network = Network("path:3", Diary)
    for line in ("weight 0 1 4", "fail 0 1; restore 0 1", "crash 1"):
        network.apply(line)
    links = [("link", 1, weight) for weight in (1, 4, None, 4, None)]
    assert [one for name, one in network.history(Diary) if name == "0"] == ["start", *links]


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (["send", 1, "x" * 99], "takes 101 bytes where a link carries 64"),
        (["send", 0, "x" * 99], "takes 101 bytes where a link carries 64"),
        (["send", 9, 1], "sent 1 to 9, which is no node's id"),
        (["set_timer", "t", 0.5], "set the timer 't' to 0.5 ticks"),
        (["wake_in", 1], "use set_timer(name, ticks)"),
    ],
)
def test_a_breach_of_the_model_fails_the_stage(call, complaint):
    witness = Network("path:2", Diary).request("0", [call]).protocols["Diary"].witness
    assert complaint in witness.message and witness.nodes == ["0"]


def test_a_periodic_timer_is_named_with_the_remedy():
    class Heartbeat(Actor):
        def on_start(self):
            self.on_timer("beat")

        def on_timer(self, name):
            self.set_timer(name, 7)

    message = (
        Network("path:2", Heartbeat, max_rounds=50).latest.protocols["Heartbeat"].witness.message
    )
    assert "the timer 'beat' is still set on 0" in message and "--rounds N" in message
    assert Network("path:2", Heartbeat, rounds=50).ok


@pytest.mark.parametrize(
    ("written", "meant"),
    [("on_msg", "on_message"), ("on_timeout", "on_timer"), ("onStart", "on_start")],
)
def test_a_misspelt_handler_gets_the_likely_name(written, meant):
    with pytest.warns(
        RuntimeWarning, match=f"`{written}` that is never called; did you mean `{meant}`"
    ):
        Network("path:2", type("Typo", (Actor,), {written: lambda self, *event: None}))


def test_only_methods_that_are_never_called_get_a_warning():
    class Fine(Actor):
        def on_timer(self, name):
            self.on_timeout()

        def on_timeout(self): ...

        def on_prepare(self): ...

    class NoActor(Protocol):
        def on_message(self, sender, message): ...

    assert Network("path:2", Fine).latest.protocols["Fine"].warnings == []
    with pytest.warns(RuntimeWarning, match="does not extend `Actor`"):
        Network("path:2", NoActor)


class Ping(NamedTuple):
    hops: int


class Relay(Actor):
    messages = (Ping,)
    heard = None

    def on_request(self, value):
        self.set_timer("unrelated", 1)
        self.send(self.id, Ping(0))

    def on_message(self, sender, message):
        if sender == self.id:
            self.set_timer("wait", 4)
        self.heard = message.hops

    def on_timer(self, name):
        if name == "wait":
            self.broadcast(Ping(1))

    def output(self):
        return self.heard


@pytest.mark.parametrize("timing", [*TIMINGS, {"loss": 0.3}])
def test_why_follows_a_timer_back_to_the_call_that_set_it(timing):
    network = Network("path:2", Relay, **timing)
    network.request("0", 5)
    answer = network.why("1")
    assert answer["changes"] == ["request 0 5"]
    chain = [(one["sender"], one["receiver"], one["message"]) for one in answer["chain"]]
    assert chain == [("0", "0", "Ping(hops=0)"), ("0", "1", "Ping(hops=1)")]
    (wait,) = (one for one in answer["wake_ups"] if one["timer"] == "'wait'")
    assert wait["asked"] == answer["chain"][0]["received"]


def test_a_request_in_the_first_round_of_the_run_arrives_unless_its_node_crashes():
    network = Network("path:2", Diary, start="request 0 []; request 1 []; crash 1; recover 1")
    assert [name for name, one in network.history(Diary) if one[0] == "request"] == ["0"]
