"""Seeded small networks and hostile histories, for the protocols' property tests."""

import os
import random

import networkx as nx

from netmend import Network


def seeds(count, first=0):
    """The seeds of a property test. NETMEND_SEED_FACTOR multiplies their number."""
    return range(first, first + count * int(os.environ.get("NETMEND_SEED_FACTOR", 1)))


def small_graph(rng, most=12):
    """Sparse or dense, often disconnected, with many equal and zero weights."""
    n = rng.randint(1, most)
    shape = rng.choice(["gnp", "gnp", "path", "ring"])
    graph = nx.gnp_random_graph(n, rng.choice([0.15, 0.3, 0.7]), seed=rng.getrandbits(32))
    if shape != "gnp":
        graph = nx.gnp_random_graph(n, rng.choice([0, 0.05]), seed=rng.getrandbits(32))
        order = rng.sample(range(n), n)
        (nx.add_cycle if shape == "ring" and n > 2 else nx.add_path)(graph, order)
    for _, _, data in graph.edges(data=True):
        data["weight"] = _weight(rng)
    return graph


def hostile_lines(rng, graph, stages, steps=False):
    """Batches with flaps, crashes (often of node 0, the root) and changes during recovery."""
    links, crashed, nodes = {tuple(sorted(link)) for link in graph.edges}, set(), list(graph)

    def change():
        alive = [node for node in nodes if node not in crashed]
        live = sorted(link for link in links if crashed.isdisjoint(link))
        roll = rng.random()
        if crashed and roll < 0.2:
            crashed.remove(node := rng.choice(sorted(crashed)))
            return f"recover {node}"
        if alive and roll > 0.88:
            crashed.add(node := rng.choice([alive[0], rng.choice(alive)]))
            return f"crash {node}"
        if live and roll < 0.5:
            links.remove(link := rng.choice(live))
            return "fail {} {}".format(*link)
        if len(alive) < 2:
            return change()
        u, v = link = tuple(
            sorted(rng.choice(live) if live and roll < 0.6 else rng.sample(alive, 2))
        )
        if link not in links:
            links.add(link)
            return f"add {u} {v} {_weight(rng)}"
        return rng.choice([f"weight {u} {v} {_weight(rng)}", f"fail {u} {v}; restore {u} {v}"])

    for _ in range(stages):
        parts = [change()]
        for _ in range(rng.choice([0, 0, 0, 1, 2, 5])):
            parts += [f"step {rng.randint(1, 5)}"] if steps and rng.random() < 0.7 else []
            parts.append(change())
        yield "; ".join(parts)


def checked_history(protocol, seed, stages=12, steps=False, most=12, **parameters):
    """Yield the result of stage 0 and on. Every check and every bound must hold."""
    rng = random.Random(seed)
    graph = small_graph(rng, most)
    network = Network(graph, protocol, seed=seed, parameters=parameters, bounds=True)
    done = []
    for line in [None, *hostile_lines(rng, graph, stages, steps)]:
        stage = network.apply(line) if line else network.latest
        (result,) = stage.protocols.values()
        done.append(line)
        assert result.ok, (seed, result.witness, list(graph.edges(data="weight")), done)
        assert result.checked
        assert result.bounds or not isinstance(protocol, str)
        yield result


def assert_sound(stages):
    """Every protocol was checked and held to its bounds, with messages of at most 64 bytes."""
    for stage in stages:
        for result in stage.protocols.values():
            assert result.ok and result.checked, (stage.number, stage.changes, result.witness)
            assert result.bounds and result.largest_message <= 64


def chain_of_triangles(count):
    """Return a graph, and the `slow` changes under which `mst-async` builds in exponential cost.

    Each triangle has a heavy fast side and a light slow detour. Nearer to node 0 the links are
    heavier and the detours slower, so the far end's label counts down in binary.
    """
    graph, delays = nx.empty_graph(2 * count + 1), []
    for place in range(count):
        u, left = 2 * place, count - place
        graph.add_weighted_edges_from([(u, u + 2, 2 * left + 1), (u, u + 1, 2 * left)])
        graph.add_edge(u + 1, u + 2, weight=0)
        delays.append(f"slow {u} {u + 1} {8 * 2**left}")
    return graph, "; ".join(delays)


def diameter(graph):
    """The largest diameter, in hops, of any component."""
    parts = (nx.Graph(graph.subgraph(part)) for part in nx.connected_components(graph))
    return max((nx.diameter(part, usebounds=True) for part in parts), default=0)


def _weight(rng):
    return rng.choice([0, 1, 1, 2, 3, 2.5, rng.randint(0, 50)])
