"""Times the workloads as bare loops without netmend, to show the least that they can cost."""

import asyncio
import multiprocessing
import os
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import aiomqtt
import networkx as nx
import uvloop

GOSSIP_ROUNDS = 20
_WARM_UP_ROUNDS = 50


def bare_gossip(side: int) -> tuple[int, float]:
    """Return the messages and seconds of gossip as a plain loop, with no encoding or checks."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    links, values = {node: list(grid[node]) for node in grid}, {node: node % 100 for node in grid}
    started = time.perf_counter()
    for _ in range(GOSSIP_ROUNDS):
        inboxes: dict[int, dict[int, int]] = {node: {} for node in links}
        for node, others in links.items():
            value = values[node]
            for other in others:
                inboxes[other][node] = value
        for node, mail in inboxes.items():
            values[node] = max(values[node], *mail.values())
    return GOSSIP_ROUNDS * 2 * grid.size(), time.perf_counter() - started


def bare_barrier(port: int, processes: int, rounds: int) -> float:
    """Return the seconds to publish one MQTT tick at QoS 0 and get a reply from each process."""
    context = multiprocessing.get_context("spawn")
    repliers = [context.Process(target=_reply, args=(port,)) for _ in range(processes)]
    try:
        return uvloop.run(_tick(port, repliers, rounds))
    finally:
        for replier in repliers:
            replier.kill()
            replier.join()


def _client(port: int) -> aiomqtt.Client:
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    return aiomqtt.Client("127.0.0.1", port, socket_options=no_delay)


def _reply(port: int) -> None:
    async def serve() -> None:
        async with _client(port) as client:
            await client.subscribe("floor/tick")
            await client.publish("floor/reply")
            async for tick in client.messages:
                await client.publish("floor/reply", tick.payload)

    uvloop.run(serve())


async def _tick(port: int, repliers: list[multiprocessing.Process], rounds: int) -> float:
    async with _client(port) as client, asyncio.timeout(120):
        await client.subscribe("floor/reply")
        for replier in repliers:
            replier.start()
        for number in range(-_WARM_UP_ROUNDS, rounds + 1):
            for _ in repliers:
                await anext(client.messages)
            if number == 0:
                started = time.perf_counter()
            await client.publish("floor/tick", number)
        return (time.perf_counter() - started) / rounds


def bare_exchange(program: Path, copies: int, rounds: int) -> float:
    """Return the mean seconds to write a fixed request to a program and read its unparsed answer.

    The requests go to several copies of the program in turn.
    """
    request = (
        b'{"type": "round", "round": 999, "links": [[1, 1], [9, 1]], "mail": [[1, [0, 7]]], '
        b'"lost": [], "gained": [], "reweighted": [], "started": false, "new_stage": false}\n'
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with ExitStack() as stack:
        children = [stack.enter_context(subprocess.Popen(program, **pipes)) for _ in range(copies)]
        ends = [(child.stdin.fileno(), child.stdout.fileno()) for child in children]
        started = time.perf_counter()
        for to, back in ends * rounds:
            os.write(to, request)
            os.read(back, 4096)
        return (time.perf_counter() - started) / copies / rounds
