"""An attached network shares a live cluster with consoles, and outlives its faults."""

import json
import os
import signal
import socket
import threading

import pytest

from netmend import CheckFailed, ClusterError, InputError, NetmendError, Network
from processes import CASES, eventually, journal, still_running

IGNORES_LOSSES = f"{CASES}/verdicts.py:IgnoresLosses"


def test_it_sees_consoles_and_real_faults_and_leaves_the_cluster_up(processes):
    cluster = processes.cluster("ring:4", "-p", "bfs", "--deadline=1")
    cluster.ask("fail 0 1")
    with Network.attach("run", strict=True) as network:
        cluster.ask("restore 0 1")
        assert [one.changes for one in network.stages] == [[], ["fail 0 1"], ["restore 0 1"]]
        killed = network.pid(2)
        assert network.kill(2).changes == ["crash 2"] and not still_running([killed])
        assert network.recover(2).ok
        assert network.freeze("3").changes == ["crash 3"]
        assert network.recover(3).ok
        os.kill(network.pid(1), signal.SIGKILL)
        eventually(lambda: network.latest.changes == ["crash 1"])
        assert network.logs(0, stage=network.latest.number, event="link")
        with pytest.raises(TypeError):
            network.fail(0)
        with pytest.raises(InputError):
            network.crash([0])
        next(network.steps("recover 1"))
    assert network.ok
    with pytest.raises(NetmendError, match="closed"):
        network.outputs("bfs")
    eventually(lambda: journal("run")[-1]["changes"] == ["recover 1"], "the open stage to end")
    later = Network.attach("run")
    cluster.shut_down()
    for _ in range(2):
        with pytest.raises(ClusterError, match="it was shut down; netmend up with --run-dir"):
            later.fail(0, 1)
    later.close()
    with pytest.raises(ClusterError, match="no run is live"):
        Network.attach("run")


def test_a_strict_one_raises_only_for_failures_since_it_attached(processes):
    cluster = processes.cluster("path:4", "-p", IGNORES_LOSSES, "--engine=memory")
    assert not cluster.ask("crash 3")["ok"] and cluster.ask("recover 3")["ok"]
    with pytest.warns(RuntimeWarning, match="stage 1, before this network was attached"):
        network = Network.attach("run", strict=True)
    assert not network.ok and network.weight(0, 1, 2).ok
    with pytest.raises(CheckFailed, match=f"netmend replay {network.run_dir}") as caught:
        network.churn(50, kind="delete")
    assert caught.value.stage is network.latest and network.latest.number == 4
    cluster.ask("crash 0; crash 2")
    with pytest.raises(CheckFailed, match="stage 5"):
        network.close()

    with pytest.warns(RuntimeWarning):
        network = Network.attach("run")
    cluster.process.kill()
    cluster.process.wait()
    for call in (network.graph, lambda: Network.attach("run")):
        with pytest.raises(ClusterError, match=r"coordinator is gone.*resumes it"):
            call()


def test_a_coordinator_of_an_older_release_gives_one_line(saved):
    def greet_as_the_releases_do():
        connection, _ = listener.accept()
        with connection, connection.makefile("rb") as incoming:
            incoming.readline()
            connection.sendall(b'{"names": [], "protocols": [], "verbs": [], "title": []}\n')
            heard.append(incoming.read())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        heard, server = [], threading.Thread(target=greet_as_the_releases_do)
        server.start()
        saved(json.dumps({"port": listener.getsockname()[1], "token": "t"}), "live.json")
        with pytest.raises(ClusterError, match=r"^the cluster runs an older netmend.*upgrade.*$"):
            Network.attach(".")
        server.join()
    assert heard == [b""]


def test_wrong_places_to_attach_to_give_the_remedy(saved, tmp_path, monkeypatch):
    for arguments in ({}, {"run_dir": "run", "compose": "file"}):
        with pytest.raises(InputError, match="either a run directory or compose=FILE"):
            Network.attach(**arguments)
    with pytest.raises(InputError, match="netmend compose -o FILE writes one"):
        Network.attach(compose="missing.yml")
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/s")
    with pytest.raises(ClusterError, match=r"^cannot reach a Docker engine .*start one.*$"):
        Network.attach(compose=saved("", "compose.yml"))
