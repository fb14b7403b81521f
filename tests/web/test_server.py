import asyncio
import re
import socket
from urllib.parse import urlsplit

import networkx as nx
import pytest

from netmend.pictures.layout import layout
from netmend.topology import load_topology
from netmend.web.server import Dashboard, listen
from processes import netmend

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def served(processes, *job):
    cluster = processes.cluster(*job, "--engine", "memory", "--web", "--web-port", 0)
    return cluster, urlsplit(re.search(r"dashboard: (\S+)", cluster.process.said())[1])


def request(url, target, **headers):
    """The status, and the connection, from which nothing more has been read."""
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    connection.connect((url.hostname, url.port))
    lines = [f"{key}: {value}" for key, value in {"Host": url.netloc, **headers}.items()]
    connection.sendall("\r\n".join([f"GET {target} HTTP/1.1", *lines, "", ""]).encode())
    return int(connection.recv(12).split()[1]), connection


def test_only_the_pages_own_requests_get_in(processes):
    cluster, url = served(processes, "ring:4")
    assert url.hostname == "127.0.0.1"
    for path, extra, accepted in (("/", {}, 200), ("/live", UPGRADE, 101)):
        right = f"{path}?{url.query}"
        for target, headers, expected in [
            (right, {}, accepted),
            (right, {"Origin": f"http://{url.netloc}"}, accepted),
            (path, {}, 403),
            (f"{path}?token=%C3%A4", {}, 403),
            (right, {"Origin": "http://other.example"}, 403),
            (right, {"Origin": "http://127.0.0.1:1"}, 403),
            (right, {"Origin": "null"}, 403),
            (right, {"Host": "other.example", "Origin": "http://other.example"}, 403),
        ]:
            status, connection = request(url, target, **extra, **headers)
            connection.close()
            assert status == expected, (target, headers)
    cluster.shut_down()


def test_a_tab_that_reads_nothing_holds_up_no_round(processes):
    cluster, url = served(processes, "grid:12x12", "-p", "bfs-recompute")
    status, stalled = request(url, f"/live?{url.query}", **UPGRADE)
    with stalled:
        assert status == 101 and cluster.ask("churn 200")["ok"]
        cluster.shut_down()


def test_closing_with_a_tab_open_leaves_no_task_for_python_to_complain_of(monkeypatch):
    monkeypatch.setattr("netmend.web.server._STATUS_EVERY_S", 600)

    class NoStages(list):
        header, running, listeners = "{}", False, []

    page = Dashboard(listen("127.0.0.1", 0), "127.0.0.1", "secret", NoStages(), [], dict)
    url = urlsplit(page.url)
    status, tab = request(url, f"/live?{url.query}", **UPGRADE)
    with tab:
        page.close()
        page._thread.join()
    assert status == 101 and asyncio.all_tasks(page._loop) == set()


def test_a_busy_port_is_named_before_anything_starts():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = netmend("up", "ring:3", "--web-port", taken.getsockname()[1], status=2)
    assert "the dashboard cannot listen on 127.0.0.1" in done.stderr


@pytest.mark.parametrize(
    "source",
    ["path:1", "path:2", "gnm:9,0", "complete:20", "star:700", "tree:2000", "topozoo/TataNld"],
)
def test_a_layout_is_stable_and_keeps_nodes_apart(source):
    places = layout(load_topology(source))
    assert places == layout(load_topology(source))
    assert len(set(places)) == len(places) and all(0 <= x <= 1 >= y >= 0 for x, y in places)


def test_north_is_up_and_a_node_without_a_place_goes_between_its_neighbours():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: (0, 10), 2: (0, -10)}, "pos")
    assert layout(load_topology(graph)) == [(0, 0), (0, 0.5), (0, 1)]
