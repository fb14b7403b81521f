"""What a worker is sent follows its share, not the size of the network."""

from netmend import Network
from netmend_node.agent import wire
from netmend_node.agent.pieces import Packets


def test_a_worker_hears_only_of_its_own_nodes_and_their_neighbours(netmend_network, monkeypatch):
    sent, send = [], Packets.send
    monkeypatch.setattr(Packets, "send", lambda *call: sent.append(call[2]) or send(*call))
    monkeypatch.setattr("netmend.model.plan._LOGGED_NODES", 10)
    network = netmend_network("path:400", "bfs", engine="mqtt", workers=4)
    assert network.add(0, 399).digest == Network("path:400", "bfs").add(0, 399).digest
    terms = [one.terms for one in sent if isinstance(one, wire.Offer) and "setup" in one.terms]
    assert {(len(one["nodes"]), len(one["setup"].names[1])) for one in terms} == {(100, 100)}
    rounds = [one for one in sent if isinstance(one, wire.Request) and one.task == wire.Task.ROUND]
    ticks = [request.body[0] for request in rounds]
    assert max(len(tick.orders[0].events) + len(tick.news) for tick in ticks) == 100
    assert max(len(tick.remote_nodes) for tick in ticks) == 2
