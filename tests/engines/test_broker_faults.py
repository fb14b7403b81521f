"""The broker restarts, loses frames, carries garbage, and is shared. No digest may notice."""

import asyncio
import os
import random
import socket
import struct
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from signal import SIGCONT, SIGKILL, SIGSTOP

import pytest
import uvloop
from paho.mqtt import publish

import tripwire
from netmend_node.agent import wire
from netmend_node.agent.broker import Broker, new_client
from processes import (
    ABILENE,
    BROKERS,
    PATIENCE_S,
    descendants,
    eventually,
    journal,
    netmend,
    netmend_json,
)
from relay import LossyRelay


def undisturbed(*job):
    return netmend_json("run", *job)["digest"]


@pytest.mark.parametrize("seed", range(2))
def test_the_broker_restarts_inside_rounds(processes, seed):
    rng, broker = random.Random(seed), processes.broker()
    job = "ring:6", "-p", "bfs", "-p", "mst", "-p", tripwire.__file__, "--churn", 12, "--seed", seed
    tripwire.arm(rng.randrange(6), rng.randint(1, 6), SIGKILL, broker.pid)
    run = processes.netmend("run", *job, "--broker", broker.url, "--run-dir", "run")
    assert broker.wait(PATIENCE_S) == -SIGKILL
    eventually(lambda: "which is unreachable" in run.said())
    broker = processes.broker(broker.port)
    tripwire.arm(rng.randrange(6), rng.randint(1, 6), SIGKILL, broker.pid)
    assert broker.wait(PATIENCE_S) == -SIGKILL
    processes.broker(broker.port)
    assert run.wait(PATIENCE_S) == 0, run.said()
    assert journal("run")[-1]["digest"] == undisturbed(*job)


def test_a_broker_that_never_answers_a_login_is_one_line():
    hasty = "from netmend_node.agent import broker; broker._HANDSHAKE_S = 0.1"
    command = [sys.executable, "-c", f"{hasty}; from netmend.cli import main; main()"]
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"mqtt://127.0.0.1:{silent.getsockname()[1]}"
        job = "run", "path:1", "--broker", url, "--connect-timeout", "0.3"
        done = subprocess.run([*command, *job], capture_output=True, text=True, timeout=PATIENCE_S)
    lines = [line for line in done.stderr.splitlines() if not line.startswith("waiting for")]
    assert done.returncode == 3
    assert lines == [f"netmend: cannot reach the broker {url}: Operation timed out"]


def test_a_frozen_broker_is_blamed_and_not_the_nodes(processes):
    broker = processes.broker()
    cluster = processes.cluster("path:2", "-p", "bfs", "--broker", broker.url)
    console = cluster.console()
    broker.send_signal(SIGSTOP)
    console.send("fail 0 1")
    eventually(lambda: "held by" in cluster.process.said())
    assert f"held by the broker {broker.url}, which does not answer" in cluster.process.said()
    broker.send_signal(SIGCONT)
    assert console.answer()["ok"]
    cluster.shut_down()


@pytest.mark.parametrize("kind", BROKERS)
def test_an_embedded_broker_that_is_killed_comes_back(processes, kind):
    job = "ring:4", "--churn", 60
    env = {"NETMEND_EMBEDDED_BROKER": kind}
    run = processes.netmend("run", *job, "--workers", 2, "--run-dir", "run", env=env)
    eventually(lambda: len(journal("run")) > 5)
    os.kill(descendants(run.pid)[1], SIGKILL)
    assert run.wait(PATIENCE_S) == 0, run.said()
    assert "connected to the broker" in run.said()
    assert journal("run")[-1]["digest"] == undisturbed(*job)


@pytest.mark.parametrize(("seed", "workers"), [(0, 11), (1, 3)])
def test_frames_are_dropped_doubled_and_delayed(processes, seed, workers):
    job = ABILENE, "--churn", 3, "--seed", seed
    with closing(LossyRelay(processes.broker().port, seed, loss=0.02)) as relay:
        lossy = netmend_json("run", *job, "--workers", workers, "--broker", relay.url)
    assert min(relay.done[fate] for fate in ("dropped", "doubled", "delayed")) >= 10
    assert lossy["ok"] and lossy["digest"] == undisturbed(*job)


def test_garbage_is_dropped_counted_and_logged(processes):
    broker, ours, rng = processes.broker(), wire.Wire("lab"), random.Random(0)
    options = "--broker", broker.url, "--run", "lab", "--workers", 2
    cluster = processes.cluster("ring:4", *options, "--deadline", 30)
    stray = wire.Frame(1, 10**6, 1, 0, [(0, 0, 1, b"\x01")])
    foreign, stale = wire.Wire("other").encode(stray), ours.encode(stray)
    oversized = bytes(wire.MAX_PACKET_BYTES + 1)
    garbage = [b"", rng.randbytes(40), stale[:-1], foreign, stale, oversized]
    sent = [(topic, payload) for topic in (ours.coordinator, ours.share(0)) for payload in garbage]
    publish.multiple([(*one, 1) for one in sent], "127.0.0.1", broker.port)

    eventually(lambda: cluster.ask("status")["dropped_packets"] == len(sent))
    logged = netmend("logs", "--run-dir", "run").stdout
    for said in (cluster.process.said(), logged):
        assert "dropped 40 bytes that are no packet of this run" in said
        assert "dropped an oversized packet" in said
    Path("cut").write_text("fail 0 1")
    assert cluster.ask("fail 0 1")["digest"] == undisturbed("ring:4", "--scenario", "cut")
    cluster.shut_down()


def test_changes_from_two_consoles_apply_one_at_a_time(processes):
    cluster = processes.cluster("ring:8", "--workers", 2)
    consoles = [cluster.console(), cluster.console()]
    for console in consoles:
        assert console.ask("status")["ok"]
    for node in range(7):
        for console in consoles:
            console.send(f"fail {node} {node + 1}")
    for _ in range(7):
        refused, applied = sorted((one.answer() for one in consoles), key=lambda a: a["ok"])
        assert applied["ok"] and "is down" in refused["error"]
    assert len(cluster.shut_down()["stages"]) == 8


def test_two_runs_on_one_broker_do_not_touch(processes):
    url = processes.broker().url
    live = processes.cluster("ring:4", "--broker", url, "--run", "lab")
    assert "is live" in netmend("run", "ring:4", "--broker", url, "--run", "lab", status=2).stderr
    jobs = {f"seed{seed}": (ABILENE, "--churn", 8, "--seed", seed) for seed in range(2)}
    options = "--workers", 3, "--broker", url, "--run-dir"
    runs = [processes.netmend("run", *job, *options, name) for name, job in jobs.items()]
    assert [run.wait(PATIENCE_S) for run in runs] == [0, 0]
    for name, job in jobs.items():
        assert journal(name)[-1]["digest"] == undisturbed(*job)
    status = live.ask("status")
    assert (status["stage"], status["dropped_packets"]) == (0, 0)
    live.shut_down()


@pytest.mark.parametrize("is_reset", [False, True], ids=["closed", "reset"])
def test_a_connection_that_ends_just_before_a_write_neither_hangs_nor_gives_a_traceback(is_reset):
    """Only a failed write shows paho that the connection was reset, and so makes it reconnect."""
    writes = []

    async def errors_of_the_loop(ours, theirs):
        errors, loop, noticed = [], asyncio.get_running_loop(), asyncio.Event()
        loop.set_exception_handler(lambda _, error: errors.append(error))
        paho = new_client(Broker("127.0.0.1", 0), "never connected", print)._client
        paho.loop_write = lambda: writes.append(True)
        if is_reset:
            loop.add_reader(ours.fileno(), noticed.set)
            theirs.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            theirs.close()
            await noticed.wait()
        paho.on_socket_register_write(paho, None, ours)
        if not is_reset:
            ours.close()
        await asyncio.sleep(0)
        return errors

    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(server.getsockname()) as ours,
        server.accept()[0] as theirs,
    ):
        assert uvloop.run(errors_of_the_loop(ours, theirs)) == []
    assert bool(writes) == is_reset
