"""`Network`, `AsyncNetwork` and attached networks take the same calls and give the same answers."""

import asyncio
import inspect
import io
import json
from dataclasses import replace

import networkx as nx
import pytest

from netmend import AsyncNetwork, InputError, Network, StageResult
from netmend.network import wire
from netmend_node.loader import load

PUBLIC = sorted(name for name in vars(Network) if not name.startswith("_"))
MST = load("mst").protocol
PROTOCOL = """
from netmend_node import Actor
class Own(Actor):
    asked = None
    def on_request(self, value): self.asked = value
    def scramble(self): pass
    def output(self): return {"odd": (b"x", {1: float("inf")}), "input": [self.input, self.asked]}
"""
CALLS = [
    ("fail", 0, 1),
    ("restore", "0", "1"),
    ("add", 0, 2, 2.5),
    ("weight", 0, 2, 7),
    ("partition", {1, 0}, 4),
    ("draw", "mst"),
    ("heal",),
    ("crash", 3, {2}),
    ("recover", 3),
    ("join", "new one"),
    ("input", 1, {"a": [1, None]}),
    ("corrupt", 1),
    ("request", 1, {"put": [1, None]}),
    ("steps", 'add "new one" 4; step; fail 1 2'),
    ("finish",),
    ("churn", 2, 5),
    ("apply", "crash 4"),
    ("outputs", MST),
    ("outputs", "own", {"by": "node"}),
    ("history", "mst"),
    ("graph",),
    ("table", {"stretch": True}),
    ("structure", "mst"),
    ("draw", "mst"),
    ("replay",),
    ("logs", 2, {"stage": 0, "protocol": "mst", "event": "output"}),
    ("why", 2, "mst", 1),
    ("latest",),
    ("stages",),
    ("ok",),
]
REFUSED = [
    ("fail", 0, "nobody"),
    ("steps", ""),
    ("play",),
    ("outputs", "mts"),
    ("logs", 0, {"stage": 99}),
    ("why", 2, "mst", 99),
    ("kill", 0),
    ("freeze", 0),
    ("pid", 0),
]


def comparable(value):
    if isinstance(value, list):
        return list(map(comparable, value))
    if isinstance(value, StageResult):
        # Stage 0 is the latest stage when a network attaches, so it still has its links.
        return replace(value, seconds=0, changes=list(value.changes))
    if isinstance(value, nx.Graph):
        return list(value.nodes(data=True)), list(value.edges(data=True))
    if hasattr(value, "savefig"):
        value.savefig(picture := io.BytesIO(), format="raw", dpi=30)
        return picture.getvalue()
    if hasattr(value, "save"):
        return value._repr_html_().count("new one") > 0
    return {**value, "time": 0} if isinstance(value, dict) and "event" in value else value


async def answer(network, name, *arguments):
    keywords = {}
    if name in ("outputs", "logs", "table") and isinstance(arguments[-1], dict):
        *arguments, keywords = arguments
    value = getattr(network, name)
    if callable(value):
        value = value(*arguments, **keywords)
    if isinstance(network, AsyncNetwork) and name in ("steps", "play"):
        return [step async for step in value]
    if isinstance(network, AsyncNetwork) and callable(getattr(Network, name)):
        return await value
    return list(value) if name == "steps" else value


async def transcript(network):
    answers = [comparable(await answer(network, *call)) for call in CALLS]
    for call in REFUSED:
        with pytest.raises(InputError) as refusal:
            await answer(network, *call)
        answers.append(str(refusal.value))
    assert await answer(network, "finish") is network.stages[-1]
    assert (network.run_dir / "journal.jsonl").is_file()
    return dict(enumerate(answers))


def test_the_calls_below_cover_the_whole_surface():
    called = {name for name, *_ in CALLS + REFUSED}
    assert called | {"attach", "from_trace", "close", "run_dir"} == set(PUBLIC)
    assert sorted(name for name in vars(AsyncNetwork) if not name.startswith("_")) == PUBLIC
    for name in PUBLIC:
        ours, theirs = getattr(AsyncNetwork, name), getattr(Network, name)
        if callable(theirs):
            assert inspect.signature(ours) == inspect.signature(theirs), name


@pytest.mark.asyncio
async def test_all_four_kinds_of_network_answer_alike(processes, saved):
    own = saved(PROTOCOL, "own.py")
    options = "ring:5", "-p", "mst", "-p", own, "--spare=1", "--engine=memory"
    for name in ("first", "second"):
        processes.cluster(*options, run_dir=name)
    with Network("ring:5", ["mst", own], spare=1, run_dir="plain") as network:
        expected = await transcript(network)
    async with AsyncNetwork("ring:5", ["mst", own], spare=1, run_dir="async") as network:
        assert await transcript(network) == expected
    with Network.attach("first") as network:
        assert await transcript(network) == expected
    async with AsyncNetwork.attach("second") as network:
        assert await transcript(network) == expected
        assert await asyncio.gather(network.recover(4), network.finish()) == [network.latest] * 2


def test_the_wire_builds_no_type_that_it_does_not_list():
    value = [{(1, "a"): {2}, "dict": b"\xff"}, frozenset([None]), "\ud800", -float("inf"), True]
    assert wire.decode(json.loads(json.dumps(wire.encode(value)))) == value
    with pytest.raises(KeyError):
        wire.decode({"Network": ["ring:3"]})
    with pytest.raises(InputError, match="cannot be sent"):
        wire.encode(object())
