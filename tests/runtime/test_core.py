"""A node needs no host and no clock: it can be copied, stepped, and put back."""

from itertools import combinations, permutations

import networkx as nx
import pytest

from netmend.model.rules import Rules
from netmend_node import Protocol
from netmend_node.loader import load
from netmend_node.parameters import configure
from netmend_node.runtime.orders import Setup
from netmend_node.runtime.population import Population
from processes import ROOT

ECHO = load(str(ROOT / "examples/echo.py")).protocol


class CountsInItsClass(ECHO):
    calls = 0
    senders = []  # noqa: RUF012

    def on_round(self, mail, changes):
        type(self).calls += 1
        self.senders.extend(mail)
        super().on_round(mail, changes)

    def output(self):
        return super().output() | {"calls": self.calls, "senders": list(self.senders)}


def blank_nodes(protocol, graph):
    setup = Setup(list(map(str, graph)), 0, (), "off", Rules().stored())
    population = Population("echo", configure(protocol, len(graph), {"root": 0}), setup)
    return [population.add(node, dict.fromkeys(graph[node], 1)) for node in graph]


def orders_of_delivery(nodes, in_flight, order=()):
    """Each order in which the messages can arrive one by one, with the outputs that it leads to."""
    if not in_flight:
        yield order, [node.output() for node in nodes]
    for place, (sender, receiver, data) in enumerate(in_flight):
        saved = nodes[receiver].copy()
        sent = nodes[receiver].run(len(order) + 1, {sender: data})
        later = [*in_flight[:place], *in_flight[place + 1 :]]
        later += [(receiver, other, message) for other, message in sent.items()]
        yield from orders_of_delivery(nodes, later, (*order, (sender, receiver)))
        nodes[receiver] = saved


def every_order(protocol, graph):
    nodes = blank_nodes(protocol, graph)
    first = [(u, v, data) for u, node in enumerate(nodes) for v, data in node.run(0, {}).items()]
    return dict(orders_of_delivery(nodes, first))


def test_echo_on_a_path_has_one_order():
    assert list(every_order(ECHO, nx.path_graph(3))) == [((0, 1), (1, 2), (2, 1), (1, 0))]


@pytest.mark.parametrize("protocol", [ECHO, CountsInItsClass])
def test_echo_counts_a_triangle_in_every_order_of_delivery(protocol):
    orders = every_order(protocol, nx.complete_graph(3))
    assert set(orders) == set(_possible_orders())
    assert {outputs[0]["total"] for outputs in orders.values()} == {3}
    trees = {tuple(one["parent"] for one in outputs) for outputs in orders.values()}
    assert trees == {(None, 0, 0), (None, 0, 1), (None, 2, 0)}


def test_a_copy_has_class_attributes_of_its_own():
    for order, outputs in every_order(CountsInItsClass, nx.complete_graph(3)).items():
        for node, output in enumerate(outputs):
            assert output["senders"] == [u for u, v in order if v == node]
            assert output["calls"] == 3
    assert (CountsInItsClass.calls, CountsInItsClass.senders) == (0, [])


def test_a_copy_keeps_its_links_its_wake_up_and_its_random_numbers():
    class Drawing(Protocol):
        def on_round(self, mail, changes):
            self.drawn, self.last_changes = self.random.random(), changes
            self.wake_in(5)

        def output(self):
            return self.drawn, dict(self.links)

    node, _ = blank_nodes(Drawing, nx.path_graph(2))
    node.run(0, {})
    twin = node.copy()
    node.update_links([(1, None)])
    assert node.step(1, {}) and not twin.step(1, {}) and twin.step(5, {})
    assert (node.due, twin.due) == (6, 10)
    assert node.output() == (twin.output()[0], {}) and twin.output()[1] == {1: 1}


def _possible_orders():
    """Each link carries one message each way, and a node answers its parent last of all."""
    ways = [way for link in combinations(range(3), 2) for way in (link, link[::-1])]
    for order in permutations(ways):
        heard = {node: [] for node in range(3)}
        for u, v in order:
            if u and (not heard[u] or (v == heard[u][0] and len(heard[u]) < 2)):
                break
            heard[v].append(u)
        else:
            yield order
