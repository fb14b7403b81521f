"""Programs that go wrong, the commands that may start one, and what is left afterwards."""

import json
import os
import resource
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from netmend import InputError, Network
from processes import NETMEND, eventually, netmend, netmend_json, still_running
from toolchains import script, started

WRONG = {
    "os._exit(3)": 'exited with status 3 without answering {"type": "round", "round": 2',
    "os.kill(os.getpid(), 11)": "was killed (Segmentation fault",
    "os.close(1); time.sleep(99)": "closed its standard input or output",
    "time.sleep(99)": 'did not answer {"type": "round", "round": 2',
    "print('{}'); continue": "it gave {} only when its input closed",
    "print('{}', end='', flush=True); continue": "it printed {} with no line end",
    "print('got \\x1b[2J', flush=True); continue": "not JSON (Expecting value): got \\u001b[2J",
    "os.write(1, b'\\xff\\n'); continue": "not JSON",
    "print('[' * 10**5, flush=True); continue": "not JSON (too deep)",
    "print('{}')": "more than one line for a request: {} and then {}",
    "any(os.write(1, b'x' * 2**16) < 0 for _ in iter(int, 1))": "16 MiB, which starts: xxx",
    "any(os.write(1, b'\\n' * 99) < 0 for _ in iter(int, 1))": "did not answer",
    "answer = []": "answered []: an answer is a JSON object",
    "answer = {'outputs': 1}": "did you mean output?",
    "answer = {'output': float('nan')}": "NaN is no number",
    "answer = {'send': [[0, 'x' * 99]]}": "takes 101 bytes where a link carries 64",
    "answer = {'send': [[1, 0]]}": "to 1, which is not a neighbour",
    "answer = {'send': [0, 1]}": "has 0 in send, which is no [neighbour, message]",
    "answer = {'send': [[0, 1]], 'broadcast': 2}": "a second message to 0",
    "answer = {'broadcast': 2**64}": "msgpack cannot carry",
    "answer = {'wake_in': 0}": "give a whole number from 1",
    "answer = {'wake_in': True}": "wake_in must be a whole number",
    "answer = {'count': {'a': 'b'}}": 'counts "b"',
    "answer = {'store': [['a', 1]]}": 'declares "version": 2',
    "answer = {'send': [['all', 1]]}": "which is no [neighbour, message]",
}


def in_round_two(deed):
    return script(f"""
        answer = {{"wake_in": 2}} if request["started"] else {{}}
        if me["id"] == 1 and request["round"] == 2:
            os.write(2, b"my last words\\n")
            {deed}
    """)


def await_none_left():
    assert started()
    eventually(lambda: not still_running(started()), "the programs to end")


@pytest.mark.parametrize(("deed", "said"), WRONG.items(), ids=range(len(WRONG)))
def test_the_node_the_round_the_line_and_the_last_words_are_named(deed, said):
    is_late = any(word in said for word in ("did not answer", "it gave", "no line end"))
    with Network("path:2", in_round_two(deed), node_timeout=1 if is_late else 30) as network:
        (result,) = network.latest.protocols.values()
    message = result.witness.message
    assert message.startswith("in round 2, 1 (id 1) ") and said in message
    assert message.endswith("its standard error ends: my last words") and len(message) < 900
    assert result.witness.kind == ("timeout" if is_late else "exception")
    assert not still_running(started())


def test_over_mqtt_a_slow_program_is_no_crash_and_a_silent_one_is_named():
    job = "run", "path:2", "--engine", "mqtt", "--deadline", 1, "--node-timeout", 3
    result = netmend_json(*job, "-p", in_round_two("time.sleep(99)"), status=1)
    (own,) = result["stages"][0]["protocols"].values()
    assert "did not answer" in own["error"] and not result["unplanned_crashes"]
    await_none_left()


@pytest.mark.parametrize(
    ("declared", "said"),
    [
        ({"problem": "bsf"}, "unknown problem 'bsf'"),
        ({"interruptable": True}, "did you mean interruptible?"),
        ({"version": 3}, "speaks versions 1 and 2"),
        ({"version": True}, "version must be a whole number"),
        ({"actor": True}, 'declares "version": 2'),
        ({"version": 2, "actor": 1}, "actor must be true or false"),
        ({"version": 2, "actor": True, "parameters": {"on_link": 1}}, "cannot be named 'on_link'"),
        ({"assumes": {"requests": [1]}}, "requests, which only an actor gets"),
        ({"tolerates": "delay"}, "tolerates must be a list of text"),
        ({"tolerates": [1]}, "tolerates must be a list of text"),
        ({"parameters": {"links": 1}}, "cannot be named 'links'"),
        ({"parameters": {"_command": 1}}, "cannot be named '_command'"),
        ({"parameters": {"k": []}}, "parameter k needs a default"),
        ({"parameters": {"k": {"default": "a", "min": 1}}}, "min and max are for numbers"),
        ({"messages": [["a b"]]}, "'a b'"),
        ({"assumes": {"rounds": "many"}}, "rounds of assumes cannot be 'many'"),
        ({"bounds": ["graph"]}, "no fact 'graph'"),
    ],
)
def test_a_bad_declaration_is_refused(declared, said):
    with pytest.raises(InputError) as refusal:
        Network("path:2", script(**declared))
    assert said in str(refusal.value)


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("", "give a command"),
        ("'./open", "no closing quotation"),
        ("./missing", "cannot start ./missing: No such file"),
        ("./plain", "cannot start ./plain: Permission denied"),
        ("runnable", "for the one here, write ./runnable"),
        ("sleep 99", "tried as node 0 before round 0, did not answer"),
        ("./runnable", "exited with status 4 without answering"),
    ],
)
def test_a_command_that_does_not_start_is_refused(saved, command, said):
    saved("", "plain")
    Path(saved("#!/bin/sh\nexit 4\n", "runnable")).chmod(0o700)
    with pytest.raises(InputError, match=said):
        Network("path:2", f"exec:{command}", node_timeout=1)


def test_a_torrent_on_standard_error_and_a_huge_request_block_nothing():
    body = "sys.stderr.write('chatter\\n' * 10**5); answer = {'output': len(me['input'] or '')}"
    with Network("path:2", script(body), inputs={"0": "x" * 10**6}, run_dir="run") as network:
        assert network.latest.ok
    log = netmend("logs", "0", "--run-dir", "run", "--json").stdout
    assert (
        "chatter" in log
        and "and more, beyond" in log
        and '"output": 1000000' in log.replace('":1', '": 1')
    )


def test_no_shell_sees_the_words():
    words = "$HOME", "a b", "*", ";", "touch", "made", "$(touch made)", ">", "made"
    program = script("answer = {'output': sys.argv[1:]}")
    program += " $HOME 'a b' * ; touch made '$(touch made)' > made"
    with Network("path:1", program) as network:
        assert network.outputs(program) == {"0": list(words)}
    assert not Path("made").exists()


def test_a_journal_starts_no_program():
    program = script("answer = {'broadcast': 1} if request['started'] else {}")
    netmend("run", "ring:3", "-p", program, "--churn", 3, "--run-dir", "run")
    before = started()
    assert f"add -p {shlex.quote(program)}" in netmend("replay", "run", status=2).stderr
    assert started() == before
    assert netmend_json("replay", "run", "-p", program)["matches"]
    reworded = f"exec:{shlex.quote(sys.executable)} -S node.py"
    assert netmend_json("replay", "run", "-p", reworded)["matches"]


def test_a_broker_starts_no_program(processes):
    program, broker = (
        script("answer = {'broadcast': 1} if request['started'] else {}"),
        processes.broker(),
    )
    way_in = "--broker", broker.url, "--run", "lab"
    job = "run", "ring:3", "-p", program
    run = processes.netmend(
        *job, "--remote", "--workers", 1, *way_in, "--json", stdout=subprocess.PIPE
    )
    assert "give the worker it with -p" in netmend("worker", *way_in, status=2).stderr
    assert len(started()) == 1
    netmend("worker", *way_in, "-p", program)
    assert json.load(run.stdout)["digest"] == netmend_json(*job)["digest"]
    await_none_left()


STUBBORN = """
    import signal, subprocess
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGPIPE):
        signal.signal(number, signal.SIG_IGN)
    Path("pids", str(subprocess.Popen(["sleep", "999"]).pid)).touch()
    if me["id"] == 1 and Path("hang").exists():
        Path("hanging").touch()
        time.sleep(999)
"""


@pytest.mark.parametrize("engine", ["memory", "mqtt"])
@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_no_program_or_child_of_one_outlives_its_run(processes, saved, engine, end):
    saved("", "hang")
    job = "run", "path:2", "-p", script(STUBBORN), "--engine", engine
    run = processes.netmend(*job)
    eventually(Path("hanging").exists)
    os.kill(run.pid, end)
    run.wait()
    await_none_left()
    assert "Traceback" not in run.said()


def test_a_crash_ends_a_program_and_a_recovery_starts_another():
    with Network("path:3", script()) as network:
        counts = [len(still_running(started()))]
        for line in ("crash 1", "recover 1", "crash 0; recover 0"):
            network.apply(line)
            counts.append(len(still_running(started())))
    assert counts == [3, 2, 3, 3] and len(started()) == 1 + 3 + 2
    assert not still_running(started())


def test_more_nodes_than_there_is_room_for_are_refused():
    program = script()
    said = netmend("run", "grid:700x700", "-p", program, status=2).stderr
    assert "490,000 processes, since a program runs once for each node" in said
    done = subprocess.run(
        [*NETMEND, "run", "ring:100", "-p", program],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "room for 50 (ulimit -n, at 3 pipes each)" in done.stderr
    assert len(started()) == 2


def test_compose_needs_a_base_for_what_the_image_lacks(saved):
    program = script()
    Path(saved(f"#!/bin/sh\nexec {program.removeprefix('exec:')}\n", "mine")).chmod(0o700)
    assert (
        "name it with --base" in netmend("compose", "ring:3", "-p", "exec:./mine", status=2).stderr
    )
    text = netmend("compose", "ring:3", "-p", "exec:./mine", "--base", "with-mine").stdout
    assert "BASE: with-mine" in text and text.count("--protocol=exec:mine") == 2
