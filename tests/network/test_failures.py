"""What a test sees of a failure: `stages`, `ok`, `strict`, `CheckFailed` and the reprs."""

import os
import pickle
import shlex
import signal
from dataclasses import asdict
from pathlib import Path

import pytest

from netmend import CheckFailed, InputError, Network
from netmend_node import Protocol
from processes import CASES, eventually, netmend_json

IGNORES_LOSSES = f"{CASES}/verdicts.py:IgnoresLosses"


class Divides(Protocol):
    def on_round(self, mail, changes):
        return 1 / 0


def failure_of(stage):
    with pytest.raises(CheckFailed) as caught:
        stage.raise_for_failure()
    assert caught.value.stage is stage
    return str(caught.value)


def test_a_failure_gives_its_witness_and_the_commands_that_study_it(tmp_path):
    with Network("path:3", ["mst", IGNORES_LOSSES], run_dir="my run") as network:
        network.latest.raise_for_failure()
        stage = network.crash(2)
        assert network.recover(2).ok
    assert network.run_dir == tmp_path / "my run"
    assert [one.ok for one in network.stages] == [True, False, True] and not network.ok
    result = stage.protocols["verdicts:IgnoresLosses"]
    for shown in (stage, result, network):
        assert result.witness.message in repr(shown)[:115]
    first, *_, replay, why = failure_of(stage).splitlines()
    assert first == f"verdicts:IgnoresLosses failed stage 1 (crash 2): {result.witness.message}"
    folder = shlex.quote(str(network.run_dir))
    assert why.endswith(f"netmend why NODE -p verdicts:IgnoresLosses --stage 1 --run-dir {folder}")
    assert netmend_json(*shlex.split(replay.partition("netmend")[2]), status=1)["matches"]
    assert str(pickle.loads(pickle.dumps(CheckFailed(stage)))) == failure_of(stage)
    assert "_origin" not in asdict(stage)

    with pytest.warns(RuntimeWarning, match="before the run was resumed"):
        resumed = Network("path:3", ["mst", IGNORES_LOSSES], run_dir="my run", strict=True)
    with resumed:
        assert resumed.latest.ok and not resumed.ok
        assert [one.number for one in resumed.stages] == [0, 1, 2, 3]
        assert failure_of(resumed.stages[1]) == failure_of(stage)


def test_without_a_run_directory_the_failure_holds_the_python_that_repeats_it():
    network = Network("grid:3x3", [IGNORES_LOSSES], seed=3, delay=(1, 2), strict=True)
    with pytest.raises(CheckFailed) as caught:
        network.churn(30)
    assert [one.ok for one in network.stages[-2:]] == [True, False]
    text = str(caught.value).partition("repeat it:\n")[2]
    code = "\n".join(line.strip() for line in text.splitlines() if line.startswith("    "))
    with pytest.raises(CheckFailed) as again:
        exec(code, {"Network": Network})
    assert again.value.stage.digest == caught.value.stage.digest


def test_a_strict_network_raises_for_stage_0_and_for_a_stage_that_steps_ran():
    with pytest.raises(CheckFailed, match=r"(?s)stage 0.*return 1 / 0") as caught:
        Network("path:2", Divides, strict=True, run_dir="run")
    assert str(caught.value).endswith(f"why 0 -p Divides --stage 0 --run-dir {Path.cwd()}/run")
    network = Network("path:3", IGNORES_LOSSES, strict=True)
    with pytest.raises(CheckFailed, match="stage 1"):
        list(network.steps("crash 2"))
    network.close()


def test_a_long_witness_keeps_the_repr_within_what_pytest_shows():
    class Wordy(Protocol):
        def on_round(self, mail, changes):
            pass

        check = classmethod(lambda *_: "wrong\x1b" * 100)

    network = Network("path:2", Wordy)
    for shown in (network, network.latest, network.latest.protocols["Wordy"]):
        assert len(repr(shown)) <= 240 and "wrong" in repr(shown) and repr(shown).isprintable()


def test_a_real_fault_fails_the_next_call_or_the_close():
    network = Network("path:4", IGNORES_LOSSES, engine="mqtt", strict=True)
    with pytest.raises(CheckFailed, match="stage 3"), network:
        os.kill(network.pid(3), signal.SIGKILL)
        eventually(lambda: not network.ok)
        with pytest.raises(CheckFailed, match="real fault"):
            network.weight(0, 1, 5)
        assert len(network.stages) == 2 and network.pid(3) is None
        assert network.recover(3).ok
        os.kill(network.pid(0), signal.SIGKILL)
        eventually(network._coordinator.engine.has_losses)


def test_what_needs_a_process_or_a_folder_says_so():
    network = Network("path:2", "bfs")
    for method in (network.kill, network.freeze, network.pid):
        with pytest.raises(InputError, match="mqtt"):
            method(0)
    with pytest.raises(InputError, match="give it a run_dir"):
        network.logs(0)
    assert network.run_dir is None and network.fail(0, 1).ok


def test_a_subclass_keeps_its_own_attributes():
    class Mine(Network):
        def __init__(self):
            self.stages, self.ok, self.run_dir = "three", "own", "values"
            super().__init__("path:2", "bfs")

    mine = Mine()
    assert mine.fail(0, 1).ok and (mine.stages, mine.ok, mine.run_dir) == ("three", "own", "values")
