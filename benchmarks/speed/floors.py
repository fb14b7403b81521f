"""What the work costs with nothing of netmend in it."""

import asyncio
import multiprocessing
import socket
import time

import aiomqtt
import networkx as nx
import uvloop

GOSSIP_ROUNDS = 20
_WARM_UP_ROUNDS = 50


def bare_gossip(side: int) -> tuple[int, float]:
    """Messages and seconds of a loop over dicts, which encodes and checks nothing."""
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
    """Seconds for one tick on a shared topic and a reply from each process, at QoS 0."""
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
