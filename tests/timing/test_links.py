"""What a protocol that takes the network raw gets to see, and the rules that keep it sane."""

import random
from itertools import pairwise

import networkx as nx
import pytest

from histories import hostile_lines, seeds, small_graph
from netmend import InputError, Network
from netmend_node import Protocol
from netmend_node.protocols.weight_classes import SpannerNode
from netmend_node.runtime.schedulers import ports

SENT = 400
SPANNER_SEEDS = seeds(300)
# The probe sends in every tick, so any delay lets a link's queue grow.
pytestmark = pytest.mark.filterwarnings("ignore:Probe falls behind:RuntimeWarning")


class Probe(Protocol):
    """Node 0 sends the tick in each tick. Every node notes what comes, and when."""

    interruptible = True
    tolerates = ("delay", "reorder", "loss", "duplicate", "notice")

    def __init__(self):
        self.mail, self.news = [], []

    def on_round(self, mail, changes):
        self.mail += [(sent, self.round) for sent in mail.values()]
        self.news += [("lost", self.round)] * len(changes.lost)
        self.news += [("gained", self.round)] * len(changes.gained)
        if self.id == 0 and self.round < SENT:
            self.broadcast(self.round)
            self.wake_in(1)

    def output(self):
        return {"mail": self.mail, "news": self.news}


def probe(graph="path:2", **options):
    mail = Network(graph, Probe, **options).outputs(Probe)["1"]["mail"]
    return [sent for sent, _ in mail], [arrived - sent for sent, arrived in mail]


def test_delays_lie_in_their_range_and_keep_the_order():
    sent, delays = probe(delay="2..6")
    assert sent == list(range(SENT)) and min(delays) >= 2 and max(delays) == 6
    assert set(probe(nx.Graph([(0, 1, {"weight": 6.5})]), delay="weight")[1]) == {7}


def test_reordering_loss_and_duplicates_happen_about_as_often_as_asked():
    sent, _ = probe(delay=(1, 6), reorder=True)
    assert sorted(sent) == list(range(SENT)) != sent
    assert 0.65 < len(probe(loss=0.25)[0]) / SENT < 0.85
    assert 1.15 < len(probe(duplicate=0.25)[0]) / SENT < 1.35
    assert probe(loss=0.25, seed=1) == probe(loss=0.25, seed=1) != probe(loss=0.25, seed=2)


def test_slow_mute_and_pause_do_what_they_say():
    sent, delays = probe(start="slow 1 0 5; step 10; slow 0 1 0")
    assert delays[:10] == [5] * 10
    sent, _ = probe(start="mute 1 0; step 3; mute 0 1; step 4; unmute 0 1")
    assert sent == [0, 1, 2, *range(7, SENT)]
    sent, delays = probe(start="step 5; pause 1 20")
    assert sent == list(range(SENT)) and delays[3:5] == [1, 21]


def test_both_ends_see_every_life_of_a_link_in_order_but_not_together():
    network = Network("path:2", Probe, notice="0..9")
    network.apply("; step 1; ".join(["fail 0 1", "restore 0 1"] * 6))
    one, other = (output["news"] for output in network.outputs(Probe).values())
    assert [what for what, _ in one] == [what for what, _ in other]
    assert len(one) == 13 and all(a[0] != b[0] for a, b in pairwise(one)) and one != other


def a_flap_takes_its_mail():
    sent, _ = probe(delay=5, start="step 10; fail 0 1; restore 0 1")
    return sent == [*range(5), *range(10, SENT)]


def test_mail_in_flight_does_not_survive_a_flap():
    assert a_flap_takes_its_mail()


def test_idle_ticks_cost_nothing():
    network = Network("ring:4", ["bfs", "spanner"], delay=10**9, loss=0.1)
    assert network.latest.ok and network.latest.protocols["bfs"].ticks > 10**9


@pytest.mark.parametrize("protocol", ["bfs", "spanner", "mst", "bfs-lazy"])
def test_a_delay_of_one_tick_is_lock_step(protocol):
    calm, timed = (Network("gnp:12,0.3", protocol, delay=delay).churn(25) for delay in (None, 1))
    assert [stage.digest for stage in calm] == [stage.digest for stage in timed]
    assert all(one.ticks == one.rounds for stage in timed for one in stage.protocols.values())


def survives(seed, protocol="spanner"):
    """Without a layer, and within 3t times the longest delay of the last change."""
    rng = random.Random(seed)
    graph, longest, levels = small_graph(rng), rng.choice([2, 4, 9]), rng.randint(2, 5)
    parameters = {"weighted": seed % 2 == 1, "stretch": 2 * levels - 1}
    if protocol == "spanner-uniform":
        parameters, levels = {"weighted": seed % 2 == 1, "sparsity": 2}, 50
    timing = {"delay": (1, longest), "notice": (0, rng.choice([0, longest]))}
    network = Network(graph, protocol, parameters=parameters, seed=seed, bounds=True, **timing)
    for line in ["", *hostile_lines(rng, graph, 3, steps=True)]:
        result = (network.apply(line) if line else network.latest).protocols[protocol]
        last_change = sum(int(part[5:]) for part in line.split("; ") if part.startswith("step"))
        assert not result.layers and result.ticks <= last_change + 3 * levels * longest
        if not result.ok:
            return False
    return True


@pytest.mark.slow
def test_the_spanner_needs_no_layer():
    assert [seed for seed in SPANNER_SEEDS if not survives(seed)] == []


@pytest.mark.parametrize("protocol", ["spanner-bks", "spanner-uniform"])
def test_nor_do_the_other_spanners(protocol):
    assert [seed for seed in seeds(60) if not survives(seed, protocol)] == []


def only_one_end_sees_a_flap(patch):
    take = ports.Ports.take

    def without_flaps(self, now):
        moves, mail = take(self, now)
        flapped = {u for u, w in moves if w is not None and u > self._node} & {
            u for u, w in moves if w is None
        }
        return [move for move in moves if move[0] not in flapped], mail

    patch.setattr(ports.Ports, "take", without_flaps)


def early_mail_is_dropped(patch):
    accept = ports.Ports.accept
    patch.setattr(
        ports.Ports, "accept", lambda self, letter: self.is_open(letter[1]) and accept(self, letter)
    )


def mail_survives_a_flap(patch):
    change = ports.Ports.change

    def keeping_mail(self, *arguments):
        flying = list(self._flying)
        change(self, *arguments)
        self._flying = sorted(one for one in flying if self._ports[one[1]].epoch is not None)

    patch.setattr(ports.Ports, "change", keeping_mail)


BREACHES = {
    "early mail is delivered": lambda patch: patch.setattr(
        ports.Port, "has_mail", lambda self: bool(self.arrived)
    ),
    "early mail is dropped": early_mail_is_dropped,
    "mail survives a flap": mail_survives_a_flap,
    "only one end sees a flap": only_one_end_sees_a_flap,
    "mail overtakes": lambda patch: patch.setattr(
        ports.Ports, "_in_order", lambda self, port, arrival: arrival
    ),
    "a new weight class is no new life": lambda patch: patch.setattr(
        SpannerNode, "link_class", None
    ),
}


@pytest.mark.parametrize("breach", BREACHES)
def test_breaking_any_one_link_rule_is_noticed(breach, monkeypatch):
    BREACHES[breach](monkeypatch)
    assert not (a_flap_takes_its_mail() and all(map(survives, SPANNER_SEEDS)))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"delay": "0..3"}, "--delay takes ticks as A..B with 1 ≤ A"),
        ({"delay": "5..2"}, "--delay takes"),
        ({"notice": "soon"}, "--notice takes"),
        ({"loss": 10}, "--loss is a probability"),
        ({"duplicate": float("nan")}, "--duplicate is a probability"),
        ({"loss": 1}, "no layer gets a message of bfs through"),
        ({"synchronizer": "beta"}, "alpha or spanner, not beta"),
        ({"synchronizer": "alpha", "bare": True}, "cannot go with --synchronizer"),
        ({"timing": "free"}, "needs real processes"),
        ({"timing": "free", "delay": 3}, "has no ticks"),
        ({"start": "slow 0 2 4"}, "no link between 0 and 2"),
        ({"start": "slow 0 1 1.5"}, "slow takes a whole number"),
        ({"start": "unmute 0 1"}, "what 0 sends to 1 is not muted"),
        ({"start": "pause 0"}, "expected pause NODE TICKS"),
    ],
)
def test_impossible_timing_is_refused_with_the_reason(options, said):
    with pytest.raises(InputError, match=said):
        Network("path:3", "bfs", **options)


def test_a_misspelt_trait_is_named():
    class Hopeful(Probe):
        tolerates = ("dealy",)

    with pytest.raises(InputError, match=r"unknown trait 'dealy'.*delay"):
        Network("path:2", Hopeful, delay=2)
