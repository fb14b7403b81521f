"""Draws a run from a seed: a network, protocols, options, inputs and a scenario."""

import json
import random
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

from netmend_node.loader import load
from netmend_node.protocols import BUILT_IN

PROBE = Path(__file__).with_name("probe.py").read_text()
TRAITS = ("delay", "notice", "reorder", "loss", "duplicate")
SCRIPT = ("hold", "call", "deliver", "notify", "wake", "drop", "duplicate")
CONDITIONS = ("slow", "mute", "unmute", "pause", *SCRIPT)
INPUTS = (0, 1, True, 1.0, "a; b", [1, {"k": None}])
WEIGHTS = (0, 1, 1, 2, 3, 2.5)
_ON_CLIQUES = [name for name in BUILT_IN if load(name).protocol.needs_clique]
_ANYWHERE = [name for name in BUILT_IN if name not in _ON_CLIQUES]


@dataclass(frozen=True)
class Draw:
    n: int
    links: dict
    protocols: list
    probes: dict
    """The class attributes of each probe among the protocols."""
    seed: int
    inputs: dict
    lines: list
    """The commands of each stage, from stage 0."""
    rules: dict = field(default_factory=dict)
    timing: dict = field(default_factory=dict)
    workers: int | None = None
    link_values: dict = field(default_factory=dict)
    """The attributes of each link that `--link-delay` and `--link-loss` may name."""

    def in_lock_step(self):
        lines = [[one for one in line if not one.startswith(CONDITIONS)] for line in self.lines]
        return replace(self, timing={}, lines=[lines[0], *(one or ["step"] for one in lines[1:])])

    def tolerated_by(self, name):
        if name in self.probes:
            probe = self.probes[name]
            return (*probe["tolerates"], *(("delay", "notice") if probe["is_actor"] else ()))
        return getattr(load(name).protocol, "tolerates", ())

    def write(self):
        """Write its files here. Return the arguments of `netmend run`."""
        nodes = [{"id": str(node)} for node in range(self.n)]
        links = [
            {"source": str(u), "target": str(v), "weight": w, **self.link_values.get((u, v), {})}
            for (u, v), w in self.links.items()
        ]
        Path("net.json").write_text(json.dumps({"nodes": nodes, "links": links}))
        Path("inputs.json").write_text(json.dumps(self.inputs))
        opening, *later = self.lines
        lines = [["start", *opening], *later] if opening else later
        Path("changes.scenario").write_text("".join("; ".join(line) + "\n" for line in lines))
        for name, attributes in self.probes.items():
            Path(f"{name}.py").write_text(_probe_file(attributes))
        words = ["net.json", "--scenario=changes.scenario", f"--seed={self.seed}"]
        words += ["--inputs=inputs.json"] if self.inputs else []
        words += [f"--protocol={source}" for source in self.sources()]
        for key, value in (self.rules | self.timing).items():
            flag = "--" + key.replace("_", "-")
            words.append(flag if value is True else f"{flag}={value}")
        return words

    def sources(self):
        return [f"{name}.py" if name in self.probes else name for name in self.protocols]

    def keywords(self):
        """Those of a `Network` that runs the same, once `write` has been called."""
        joins = sum(one.startswith("join") for line in self.lines for one in line)
        given = {"seed": self.seed, "spare": joins, "inputs": self.inputs}
        return given | self.rules | self.timing | {"start": "; ".join(self.lines[0])}


def draw(seed, may_race=False):
    rng = random.Random(f"mixing/{seed}")
    is_clique, n = rng.random() < 0.1, rng.randint(2, 6)
    density = 1 if is_clique else rng.choice([0.3, 0.6, 0.9])
    pairs = [pair for pair in combinations(range(n), 2) if rng.random() < density] or [(0, 1)]
    links = {pair: rng.choice(WEIGHTS) for pair in pairs}
    rules = {key: True for key in ("bounds", "fresh_random") if rng.random() < 0.35}
    rules |= {"rounds": rng.choice([1, 2, 3, 5, 8, 13])} if rng.random() < 0.4 else {}
    is_race = may_race and rng.random() < 0.3
    protocols, probes = {}, {}
    for number in range(rng.randint(1, 3)):
        if rng.random() < 0.6:
            probes[name := f"probe{number}"] = _probe(rng, "rounds" in rules)
        else:
            name = rng.choice(_ON_CLIQUES if is_clique else _ANYWHERE)
        protocols[name] = None
    scenario = _Scenario(rng, n, links, is_clique, probes, is_race)
    lines = [
        scenario.line() if number or rng.random() < 0.4 else []
        for number in range(rng.randint(2, 6))
    ]
    inputs = {str(node): rng.choice(INPUTS) for node in range(n) if rng.random() < 0.3}
    timing, workers = _timing(rng, is_race), rng.choice([None, 1, 2, 3])
    if not is_race and seed % 4 == 3:
        lines = _with_scripts(random.Random(f"script/{seed}"), lines, sorted(links))
        probes = {name: own | {"is_scripted": True} for name, own in probes.items()}
    drawn = Draw(
        n, links, list(protocols), probes, rng.randrange(100), inputs, lines, rules, timing, workers
    )
    return _with_link_timing(random.Random(f"links/{seed}"), drawn) if seed % 5 == 2 else drawn


def _with_link_timing(rng, drawn):
    """Give the links delays or losses of their own. Any link but the first may lack them."""
    delays = rng.choice([(1, 2, 5), ("1 ms", "2500us", "0.004s"), ("90 km", "700km")])
    values = {
        link: {"latency": rng.choice(delays), "drops": rng.choice([0, "10%", "25 %"])}
        for number, link in enumerate(drawn.links)
        if not number or rng.random() < 0.8
    }
    timing = {"link_loss": "drops"} if rng.random() < 0.5 else {}
    if "timing" not in drawn.timing and drawn.timing.get("delay") != "weight":
        timing |= {"link_delay": "latency"} if rng.random() < 0.8 else {}
        timing |= {"tick": rng.choice(["2ms", "500us"])} if timing and rng.random() < 0.4 else {}
    return replace(drawn, timing=drawn.timing | timing, link_values=values)


def _with_scripts(rng, lines, links):
    """Put commands of a script among the changes. Many of them will find nothing to act on."""

    def command():
        u, v = rng.sample(rng.choice(links), 2)
        place = rng.choice(["", "", " 2"])
        on_mail = [f"{verb} {u} {v}{place}" for verb in ("deliver", "deliver", "deliver", *faults)]
        return rng.choice([f"call {u}", f"notify {u} {v}", f"wake {u}{place}", *on_mail])

    faults, scripted = rng.choice([(), ("drop", "duplicate")]), []
    for line in lines:
        mixed = [f"hold {rng.choice([0, 4, 15])}"] if line else []
        for change, following in zip(line, [*line[1:], ""], strict=False):
            mixed.append(change)
            if following.startswith("add") and "join" in "".join(line):
                continue  # A node that joins a clique needs all its links in the same round.
            for _ in range(rng.choice([0, 2, 6])):
                mixed += ["step", command()] if rng.random() < 0.6 else [command()]
        scripted.append(mixed)
    return scripted


def _probe(rng, may_be_restless):
    tolerated, is_actor = rng.choice([0, 0.5, 0.5, 1]), rng.random() < 0.4
    return {
        "is_actor": is_actor,
        "is_durable": rng.random() < (0.7 if is_actor else 0.4),
        "interruptible": rng.random() < (0.9 if is_actor else 0.5),
        "serial": rng.random() < 0.25,
        "static": rng.random() < 0.2,
        "needs_quiet": rng.random() < 0.2,
        "invariant": rng.random() < 0.5,
        "tolerates": tuple(trait for trait in TRAITS if rng.random() < tolerated),
        "is_restless": may_be_restless and rng.random() < 0.4,
        "wrong_one_in": rng.choice([0, 0, 4]),
        "raises_one_in": rng.choice([0, 0, 0, 0, 150]),
    }


def _probe_file(attributes):
    lines = [f"{key} = {value!r}" for key, value in attributes.items() if key != "invariant"]
    if attributes["invariant"]:
        lines += [
            "@classmethod",
            "def invariant(cls, graph, outputs):",
            "    return cls.verdict(graph, outputs, 10 * cls.wrong_one_in)",
        ]
    head = "class Drawn(Probe):"
    if attributes["is_actor"]:
        head = "from netmend_node import Actor\n\n\nclass Drawn(Handlers, Actor, Probe):"
    return f"{PROBE}\n\n{head}\n" + "".join(f"    {line}\n" for line in lines)


def _timing(rng, is_race):
    choices = {
        "loss": [0.1, 0.3],
        "duplicate": [0.1, 0.5],
        "synchronizer": ["alpha", "spanner"],
    }
    if not is_race:
        choices |= {
            "delay": ["1", "2", "1..4", "weight"],
            "notice": ["1", "0..3"],
            "reorder": [True],
        }
    chance = rng.choice([0, 0.2, 0.5])
    timing = {key: rng.choice(values) for key, values in choices.items() if rng.random() < chance}
    return timing | ({"timing": "free"} if is_race else {})


class _Scenario:
    """Makes lines of changes that are possible, one after another."""

    def __init__(self, rng, n, links, is_clique, probes, is_race):
        self.rng, self.n, self.is_clique = rng, n, is_clique
        self.up, self.failed, self.crashed, self.muted = set(links), set(), set(), set()
        self.partitioned = set()
        self.kinds = [self.weight, self.crash, self.crash, self.recover, self.recover]
        self.kinds += [self.input, self.join]
        self.kinds += [] if is_clique else [self.fail, self.fail, self.restore, self.add]
        self.kinds += [] if is_clique else [self.partition, self.heal]
        self.kinds += [self.corrupt] if probes else []
        if any(probe["is_actor"] for probe in probes.values()):
            self.kinds += [self.request, self.request]
        if rng.random() < 0.4:
            self.kinds += [self.mute] if is_race else [self.mute, self.slow, self.pause]

    def line(self):
        rng, commands = self.rng, []
        for _ in range(rng.choice([1, 1, 2, 3, 6])):
            commands += self._step(0.4 if commands else 0.1)
            while not (made := rng.choice(self.kinds)()):
                pass
            commands += made
        # Reliable links would try a muted link for ever.
        for u, v in sorted(self.muted):
            commands += [*self._step(0.8), f"unmute {u} {v}"]
        self.muted.clear()
        return commands + self._step(0.1)

    def fail(self):
        return self._move("fail", self.up, self.failed)

    def restore(self):
        return self._move("restore", self.failed, self.up)

    def add(self):
        absent = set(combinations(range(self.n), 2)) - self.up - self.failed
        return [f"{one} {self.rng.choice(WEIGHTS)}" for one in self._move("add", absent, self.up)]

    def partition(self):
        side = self.rng.sample(range(self.n), self.rng.randint(1, self.n - 1))
        cut = {(u, v) for u, v in self._live(self.up) if (u in side) != (v in side)}
        self.up -= cut
        self.failed |= cut
        self.partitioned |= cut
        return [" ".join(["partition", *map(str, side)])]

    def heal(self):
        if not self.partitioned and self.rng.random() < 0.8:
            return []
        self.up |= self.partitioned
        self.failed -= self.partitioned
        self.partitioned.clear()
        return ["heal"]

    def weight(self):
        return [
            f"weight {u} {v} {self.rng.choice(WEIGHTS)}" for u, v in self._one(self._live(self.up))
        ]

    def crash(self):
        for node in self._one(self._alive()):
            others = [sum(link) - node for link in sorted(self.up) if node in link]
            reached = [str(other) for other in others if self.rng.random() < 0.3]
            self.crashed.add(node)
            return [" ".join([f"crash {node}", *(["reaching", *reached] if reached else [])])]
        return []

    def recover(self):
        nodes = self._one(self.crashed)
        self.crashed.difference_update(nodes)
        return [f"recover {node}" for node in nodes]

    def join(self):
        if self.n > 6 or (self.is_clique and self.crashed):
            return []
        others = self._alive() if self.is_clique else self._one(self._alive())
        node, self.n = self.n, self.n + 1
        self.up.update((other, node) for other in others)
        return [f"join {node}", *(f"add {other} {node}" for other in sorted(others))]

    def input(self):
        return [f"input {self.rng.randrange(self.n)} {json.dumps(self.rng.choice(INPUTS))}"]

    def request(self):
        return [f"request {self.rng.randrange(self.n)} {json.dumps(self.rng.choice(INPUTS))}"]

    def corrupt(self):
        return [f"corrupt {node}" for node in self._one(self._alive())]

    def slow(self):
        return [f"slow {u} {v} {self.rng.choice([0, 2, 7])}" for u, v in self._one(self.up)]

    def pause(self):
        return [f"pause {self.rng.randrange(self.n)} {self.rng.choice([1, 3, 20])}"]

    def mute(self):
        ways = self._one({way for link in self.up for way in (link, link[::-1])} - self.muted)
        self.muted.update(ways)
        return [f"mute {u} {v}" for u, v in ways]

    def _step(self, chance):
        return [f"step {self.rng.choice([1, 1, 2, 3, 9])}"] if self.rng.random() < chance else []

    def _alive(self):
        return set(range(self.n)) - self.crashed

    def _live(self, links):
        return {link for link in links if self.crashed.isdisjoint(link)}

    def _one(self, choices):
        return [self.rng.choice(sorted(choices))] if choices else []

    def _move(self, verb, source, target):
        links = self._one(self._live(source))
        source.difference_update(links)
        target.update(links)
        self.partitioned.difference_update(links)
        return [f"{verb} {u} {v}" for u, v in links]
