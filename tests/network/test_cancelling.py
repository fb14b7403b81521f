"""`AsyncNetwork` keeps the loop running, and a cancelled call leaves nothing half done."""

import asyncio
import os
import signal
import threading

import pytest

from netmend import AsyncNetwork, CheckFailed, NetmendError
from netmend_node import Protocol
from processes import descendants, journal, still_running

pytestmark = pytest.mark.asyncio


class Endless(Protocol):
    def on_round(self, mail, changes):
        return dict.fromkeys(self.links, 1)


def gated(gate, reached):
    class Gated(Protocol):
        """After a loss, it waits for the test, and then its check fails."""

        has_lost = False

        def on_round(self, mail, changes):
            if changes.lost:
                self.has_lost = True
                reached.set()
                assert gate.wait(30)

        def output(self):
            return self.has_lost

        check = classmethod(lambda cls, graph, outputs: not any(outputs.values()))

    return Gated


def children():
    return set(still_running(descendants(os.getpid())))


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.005)


async def cancel(task):
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task


async def consume(iterator):
    return [item async for item in iterator]


@pytest.mark.parametrize("is_stepped", [False, True])
async def test_a_cancelled_stage_ends_whole_and_its_failure_is_not_lost(is_stepped):
    gate, reached = threading.Event(), threading.Event()
    async with AsyncNetwork("ring:4", gated(gate, reached), strict=True) as network:
        call = consume(network.steps("fail 0 1")) if is_stepped else network.fail(0, 1)
        running, waiting = asyncio.create_task(call), asyncio.create_task(until(reached.is_set))
        await waiting
        never_begun = asyncio.create_task(network.fail(2, 3))
        await asyncio.sleep(0)
        assert network.ok and network.latest.number == 0
        await cancel(never_begun)
        await cancel(running)
        gate.set()
        with pytest.raises(CheckFailed, match="stage 1"):
            await network.graph()
        assert (await network.graph()).number_of_edges() == 3 and len(network.stages) == 2


async def test_a_cancelled_churn_starts_no_further_stage(processes):
    processes.cluster("ring:5", "-p", "bfs", "--engine=memory", run_dir="up")
    for unstarted in (AsyncNetwork("ring:5", "bfs", run_dir="own"), AsyncNetwork.attach("up")):
        with pytest.raises(NetmendError, match="await it"):
            await unstarted.graph()
        network = await unstarted
        churning = asyncio.create_task(network.churn(10**7))
        await until(lambda folder=network.run_dir: len(journal(folder)) > 2)
        await cancel(churning)
        assert (await network.finish()).digest == journal(network.run_dir)[-1]["digest"]
        await network.close()


@pytest.mark.parametrize("has_begun", [False, True])
async def test_a_cancelled_start_leaves_no_process(has_begun, tmp_path):
    before = children()
    network = AsyncNetwork("path:2", Endless, engine="mqtt", max_rounds=10**9, run_dir="run")
    starting = asyncio.create_task(network.__aenter__())
    await until(lambda: any(tmp_path.glob("run/logs/*" if has_begun else "run")))
    starting.cancel()
    await asyncio.sleep(0)
    await cancel(starting)
    assert children() <= before
    with pytest.raises(NetmendError, match="closed"):
        await network.fail(0, 1)


async def test_real_faults_show_in_the_attributes_without_a_call():
    before = children()
    async with AsyncNetwork("ring:3", "bfs", engine="mqtt") as network:
        os.kill(await network.pid(1), signal.SIGKILL)
        await until(lambda: network.latest.changes == ["crash 1"])
        assert (await network.recover(1)).ok
    assert children() <= before
    assert (await network.outputs("bfs")).keys() == {"0", "1", "2"}
