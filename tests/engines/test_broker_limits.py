"""Brokers with small packets, slow links, access lists and moods: the run ends, or says why."""

import asyncio
import math
import os
import shutil
import ssl
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from netmend import ClusterError, Network
from netmend.engines.mqtt.embedded_broker import free_port, password_line
from netmend_node import Protocol
from netmend_node.agent.broker import Broker, BrokerError
from netmend_node.agent.connection import Connection
from processes import PATIENCE_S, eventually, listens, needs_mosquitto, netmend, netmend_json
from relay import LossyRelay

OPEN = "allow_anonymous true\n"
needs_nats = pytest.mark.skipif(not shutil.which("nats-server"), reason="no nats-server on PATH")


class Bulk(Protocol):
    """Makes a large frame and a large reply on a small network."""

    def on_round(self, mail, changes):
        if changes.started:
            self.broadcast(self.random.randbytes(150_000))
        self.heard = b"".join(mail.values())

    def output(self):
        return self.heard


def bulk_digest(**options):
    with Network("path:2", Bulk, bandwidth=None, **options) as network:
        assert network.latest.ok and not network.latest.faults
        return network.latest.digest


@needs_mosquitto
def test_any_run_fits_into_128_kb(processes):
    url = processes.broker(config=f"{OPEN}max_packet_size 128000\n").url
    job = "run", "grid:80x80", "-p", "spanner", "--log-level", "off", "--check", "off"
    assert (
        netmend_json(*job, "--workers", 1, "--broker", url)["digest"]
        == netmend_json(*job)["digest"]
    )
    assert bulk_digest(engine="mqtt", broker=url) == bulk_digest()


def test_lost_pieces_are_sent_again(processes):
    with closing(LossyRelay(processes.broker().port, seed=1, loss=0.1)) as relay:
        assert bulk_digest(engine="mqtt", broker=relay.url) == bulk_digest()
    assert relay.done["dropped"] > 2


@needs_mosquitto
@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
def test_a_smaller_limit_is_named_where_it_matters(processes, limit):
    url = processes.broker(config=f"{OPEN}{limit} 20000\n").url
    with Network("ring:3", "bfs", engine="mqtt", workers=2, broker=url) as small:
        assert small.latest.ok
    with pytest.raises(
        ClusterError, match=r"drops packets of more than about (19,900|20,000) bytes"
    ):
        bulk_digest(engine="mqtt", broker=url)


def test_a_slow_link_carries_nothing_twice(processes):
    port, carried = processes.broker().port, []
    for rate in (float("inf"), 500_000):
        with closing(LossyRelay(port, bytes_a_second=rate)) as relay:
            assert bulk_digest(engine="mqtt", broker=relay.url) == bulk_digest()
        carried.append(relay.bytes)
    needed = 2 * 4 * 150_000  # Two frames and two outputs, to the broker and from it.
    assert needed < min(carried) <= max(carried) < 1.25 * needed


@needs_mosquitto
@pytest.mark.parametrize(
    ("allowed", "denied"), [("other/#", "beacon"), ("netmend/lab/beacon", "share/")]
)
def test_an_access_list_that_drops_our_packets_is_named(processes, allowed, denied):
    Path("acl").write_text(f"topic readwrite {allowed}\n")
    url = processes.broker(config=f"{OPEN}acl_file {Path.cwd()}/acl\n").url
    worker = processes.netmend("worker", "--broker", url, "--run", "lab")
    run = netmend("run", "ring:3", "--broker", url, "--run", "lab", status=3)
    assert "access list (ACL)" in run.stderr and f"netmend/lab/{denied}" in run.stderr
    assert worker.wait(PATIENCE_S) == 3 and "access list (ACL)" in worker.said()


def nats(processes, more=""):
    port = free_port()
    Path("nats.conf").write_text(
        f'server_name: one\nlisten: "127.0.0.1:-1"\njetstream {{store_dir: "js"}}\n'
        f'mqtt {{listen: "127.0.0.1:{port}"}}\n{more}'
    )
    processes.start(["nats-server", "-c", "nats.conf"])
    eventually(lambda: listens(port))
    return port


@needs_nats
def test_a_run_over_a_clustered_broker_with_a_worker_on_each_server(processes):
    ports, routes = ([free_port() for _ in range(3)] for _ in range(2))
    urls = ", ".join(f'"nats://127.0.0.1:{route}"' for route in routes)
    servers = []
    for port, route in zip(ports, routes, strict=True):
        Path(f"{port}.conf").write_text(
            f'server_name: s{port}\nlisten: "127.0.0.1:-1"\njetstream {{store_dir: "js{port}"}}\n'
            f'mqtt {{listen: "127.0.0.1:{port}"}}\n'
            f'cluster {{name: lab, listen: "127.0.0.1:{route}", routes: [{urls}]}}\n'
        )
        servers.append(processes.start(["nats-server", "-c", f"{port}.conf"]))
    eventually(lambda: any("new metadata leader" in server.said() for server in servers))
    patience = "--connect-timeout", 60
    for port in ports:
        processes.netmend("worker", "--broker", f"mqtt://127.0.0.1:{port}", "--quiet", *patience)
    job = "run", "grid:9x9", "--churn", 4
    cluster = "--workers", 3, "--remote", "--broker", f"mqtt://127.0.0.1:{ports[0]}", *patience
    assert netmend_json(*job, *cluster)["digest"] == netmend_json(*job)["digest"]


@needs_nats
def test_a_refused_subscription_is_named(processes):
    user = '{user: lab, password: pw, permissions: {subscribe: {deny: "netmend.>"}}}'
    url = f"mqtt://lab@127.0.0.1:{nats(processes, f'authorization {{users: [{user}]}}')}"
    said = netmend(
        "run", "ring:3", "--broker", url, status=3, env={"NETMEND_BROKER_PASSWORD": "pw"}
    )
    assert "access list (ACL)" in said.stderr


def test_a_broker_that_keeps_dropping_us_ends_in_a_message(monkeypatch):
    monkeypatch.setattr("netmend_node.agent.connection._DROPPED_FOR_S", 0.3)

    async def accept_and_drop(reader, writer):
        await reader.read(1000)
        writer.write(bytes([0x20, 2, 0, 0]))
        await reader.read(1000)
        writer.close()

    async def connect():
        async with await asyncio.start_server(accept_and_drop, "127.0.0.1", 0) as server:
            broker = Broker(*server.sockets[0].getsockname())
            connection = Connection(broker, "one", lambda *_: None)
            connection.subscribe("netmend/v1.2/beacon")
            await asyncio.wait_for(connection.run(5), PATIENCE_S)

    with pytest.raises(BrokerError, match=r"keeps dropping us; some brokers.* take no '\.'"):
        asyncio.run(connect())


def test_a_login_that_is_hung_up_on_fails_without_waiting_for_an_answer(monkeypatch):
    monkeypatch.setattr("netmend_node.agent.broker._HANDSHAKE_S", 10 * PATIENCE_S)
    logins = []

    async def hang_up(reader, writer):
        logins.append(await reader.read(1000))
        writer.close()

    async def connect():
        async with await asyncio.start_server(hang_up, "127.0.0.1", 0) as server:
            broker = Broker(*server.sockets[0].getsockname())
            with pytest.raises(BrokerError, match=r"cannot reach .*: it hung up during the login"):
                await Connection(broker, "one", lambda *_: None).run(0)
            patient = asyncio.create_task(Connection(broker, "two", lambda *_: None).run(math.inf))
            while len(logins) < 4:
                await asyncio.sleep(0.01)
            assert patient.cancel()

    asyncio.run(asyncio.wait_for(connect(), PATIENCE_S))


def test_a_broker_that_is_not_ready_is_tried_again(processes):
    with closing(LossyRelay(processes.broker().port, busy_logins=4)) as relay:
        assert netmend_json("run", "ring:3", "--workers", 1, "--broker", relay.url)["ok"]
    assert relay.done["turned away"] == 4


@needs_mosquitto
def test_a_worker_says_when_its_login_starts_failing(processes):
    Path("passwords").write_text(password_line("lab", "old"))
    broker = processes.broker(config=(config := f"password_file {Path.cwd()}/passwords\n"))
    join = "--broker", f"mqtt://lab@127.0.0.1:{broker.port}", "--run", "lab"
    worker = processes.netmend("worker", *join, env={"NETMEND_BROKER_PASSWORD": "old"})
    eventually(lambda: "New client connected" in broker.said())
    broker.kill()
    broker.wait()
    Path("passwords").write_text(password_line("lab", "new"))
    processes.broker(broker.port, config)
    eventually(lambda: "any more" in worker.said())
    assert worker.said().count("cannot log in") == 1 and worker.poll() is None


def test_a_mosquitto_that_cannot_start_gives_way_to_amqtt():
    Path("mosquitto").write_text("#!/bin/sh\necho 'Error: unknown option' >&2; exit 3\n")
    Path("mosquitto").chmod(0o755)
    env = {"PATH": f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}", "NETMEND_EMBEDDED_BROKER": ""}
    said = netmend("run", "ring:3", "--workers", 1, env=env).stderr
    assert "mosquitto does not start (Error: unknown option); using amqtt" in said


@needs_mosquitto
@pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl on PATH")
def test_a_ca_that_strict_checks_reject_is_explained(processes, monkeypatch):
    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for options in (
        "-subj /CN=ca -keyout ca.key -out ca.pem",
        "-subj /CN=broker -addext subjectAltName=IP:127.0.0.1 -CA ca.pem -CAkey ca.key "
        "-keyout broker.key -out broker.pem",
    ):
        subprocess.run(
            f"openssl req -x509 {key} {options}".split(), capture_output=True, check=True
        )
    files = f"certfile {Path.cwd()}/broker.pem\nkeyfile {Path.cwd()}/broker.key\n"
    broker = Broker("127.0.0.1", processes.broker(config=OPEN + files).port, True, "ca.pem")
    strict = ssl.create_default_context(cafile="ca.pem")
    strict.verify_flags |= ssl.VERIFY_X509_STRICT  # As from Python 3.13 on.
    monkeypatch.setattr(ssl, "create_default_context", lambda cafile: strict)
    with pytest.raises(BrokerError, match="a CA needs basicConstraints"):
        asyncio.run(Connection(broker, "one", lambda *_: None).run(1))
