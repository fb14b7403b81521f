"""A script names each call of a stage, with its mail, its notices and its timers."""

import json
from pathlib import Path

import pytest

from mixing.laws import command
from netmend import InputError, Network
from netmend.display.lines import stage_title
from netmend.pictures.tracer import Tracer
from processes import netmend

PLAIN = '''
from netmend_node import Protocol

class Plain(Protocol):
    """A node sends its input, asks to wake after that many ticks, and notes each call."""

    interruptible = True
    tolerates = ("delay", "reorder", "loss", "duplicate", "notice")

    def __init__(self):
        self.calls, self.sent = [], None

    def on_round(self, mail, changes):
        told = [f"-{u}" for u in changes.lost] + [f"+{u}" for u in changes.gained]
        told += [f"{u}:{message}" for u, message in mail.items()]
        self.calls.append(" ".join([str(self.round), *told]))
        if self.input != self.sent:
            self.sent = self.input
            if self.id == 0:
                self.broadcast(self.input)
            else:
                self.wake_in(self.input)

    def output(self):
        return {"calls": self.calls}
'''
ACTOR = '''
from netmend_node import Actor

class Acting(Actor):
    """Node 0 starts with three messages, and node 1 with three timers."""

    tolerates = ("reorder", "loss", "duplicate")

    def on_start(self):
        self.calls = []
        for name, ticks in zip("abc", (5, 1, 2)):
            self.set_timer(name, ticks) if self.id else self.send(1, name)

    def on_request(self, value):
        self.send(self.id, value)

    def on_message(self, sender, message):
        self.calls.append(f"{self.round} {sender}:{message}")

    def on_timer(self, name):
        self.calls.append(f"{self.round} timer {name}")

    def output(self):
        return {"calls": self.calls}
'''
THREE_SENT = "input 0 7; call 0; step; input 0 8; call 0; step; input 0 9; call 0; step"
MAIL = "call 0; call 1; step; duplicate 0 1 3; drop 0 1; step; deliver 0 1 2; step; deliver 0 1"


def run(source, script, *options):
    Path("scripted.py").write_text(source)
    Path("script.txt").write_text(script)
    return command("run", "path:2", "-p", "scripted.py", "--scenario=script.txt", *options)


def result_of(whole):
    (result,) = whole["stages"][-1]["protocols"].values()
    return result


@pytest.mark.parametrize("engine", ["memory", "mqtt"])
def test_a_plain_protocol_gets_exactly_what_is_named(engine):
    script = [
        f"start; hold 40; {THREE_SENT}",
        "deliver 0 1 2; step",  # The first call has the start and the mail.
        "duplicate 0 1 2; drop 0 1; input 1 1; call 1; step 3",
        "call 1; step",  # A wake-up of one tick fires with any call.
        "input 1 2; deliver 0 1; step 3",
        "call 1; step 3; call 1; step",  # A longer one does not.
        "wake 1; step; weight 0 1 5; notify 1 0; deliver 0 1; step",
        "input 0 3; call 0; step; fail 0 1; step; restore 0 1; step; notify 1 0; step",
        "notify 1 0; step; crash 0; step; recover 0; hold 5; step 2; call 0",
    ]
    result = result_of(run(PLAIN, "; ".join(script), f"--engine={engine}"))
    assert result["outputs"]["1"]["calls"] == [
        *("3 +0 0:8", "4", "7", "8 0:9", "15", "16 0:9", "20 -0", "21 +0"),
        *("28 -0", "29 +0", "30 0:3"),
    ]
    assert result["outputs"]["0"]["calls"] == ["25 +1"] and not result.get("warnings")


@pytest.mark.parametrize("engine", ["memory", "mqtt"])
def test_an_actor_gets_one_message_and_one_timer_at_a_time(engine):
    script = f"start; hold 20; {MAIL}; step 4; wake 1 3; step; request 1 x; call 1; step 2; call 1"
    whole = run(ACTOR, f"{script}; step; wake 1", f"--engine={engine}", "--run-dir=run")
    assert result_of(whole)["outputs"]["1"]["calls"] == [
        *("2 0:c", "3 0:b", "7 timer c", "10 1:x", "11 timer a", "20 0:c", "20 timer b")
    ]
    assert command("replay", "run")["digest"] == whole["digest"]
    assert "timer 'b'" in netmend("why", 1, "--run-dir=run").stdout


@pytest.mark.parametrize("engine", ["memory", "mqtt"])
def test_a_command_that_finds_nothing_is_named_in_a_warning(engine):
    idle = ["deliver 0 1", "notify 1 0", "wake 1 2", "drop 0 1 4", "duplicate 1 0"]
    script = f"start; hold 5; {'; '.join(idle)}; step; crash 0; call 0"
    result = result_of(run(PLAIN, script, f"--engine={engine}"))
    assert result["ok"]
    assert sorted(text.split("`")[1] for text in result["warnings"]) == sorted([*idle, "call 0"])


def test_mail_waits_until_its_receiver_is_notified_of_the_link():
    script = "hold 9; fail 0 1; step; restore 0 1; step; notify 0 1; notify 0 1; input 0 7; step"
    result = result_of(run(PLAIN, f"{script}; deliver 0 1; step; hold 0"))
    assert "has not been notified" in result["warnings"][0]
    assert result["outputs"]["1"]["calls"][1:] == ["5 -0", "6 +0", "7 0:7"]


def test_a_script_does_not_restart_the_round_limit_but_outlasts_rounds():
    script = "start; hold 12; " + "; step; ".join(["call 0"] * 12)
    assert "not quiet after 8 ticks" in result_of(run(PLAIN, script, "--max-rounds=8"))["error"]
    assert result_of(run(PLAIN, script, "--max-rounds=12"))["ok"]
    cut = result_of(run(PLAIN, "start; hold 30; step 9; call 1", "--rounds=2"))
    assert cut["outputs"]["1"]["calls"] == ["9 +0"]


def test_a_protocol_that_is_not_interruptible_gets_a_change_made_with_the_hold():
    source = PLAIN.replace("interruptible = True", "")
    result = result_of(run(source, "hold 9; fail 0 1; step 2; notify 1 0"))
    assert result["outputs"]["1"]["calls"][1:] == ["3 -0"]


def test_pictures_show_when_mail_was_taken_and_leave_out_the_commands():
    script = f"start; hold 6; {MAIL}; step; request 0 x"
    whole = run(ACTOR, script, "--html=run.html", "--diagram=run.svg")
    title = 'request 0 "x"; a script of 7 commands'
    assert stage_title(0, whole["stages"][0]["changes"]) == title
    assert json.dumps(title.split("; "), separators=(",", ":")) in Path("run.html").read_text()
    assert "deliver" not in Path("run.svg").read_text()


@pytest.mark.parametrize("engine", ["memory", "mqtt"])
def test_a_trace_has_the_true_fate_of_each_message(engine):
    Path("scripted.py").write_text(PLAIN)
    with Network("path:2", "scripted.py", engine=engine) as network:
        tracer = Tracer(network._coordinator, 0)

        def fates(line):
            network.apply(line)
            return [(one.text, one.ticks) for one in tracer.take().trace().flights]

        line = f"hold 9; {THREE_SENT}; duplicate 0 1 3; drop 0 1; deliver 0 1 2"
        assert fates(line) == [("7", 0), ("8", 8), ("9", 1), ("9", 8)]
        line = f"hold 9; {THREE_SENT}; deliver 0 1 2; step; fail 0 1"
        assert fates(line) == [("7", 0), ("8", 2), ("9", 0)]


def test_bad_commands_are_refused_before_the_run():
    network = Network("path:3", "bfs")
    with pytest.raises(InputError, match="no link between 0 and 2"):
        network.apply("deliver 0 2")
    with pytest.raises(InputError, match="the PLACE of drop takes a whole number from 1"):
        network.apply("drop 0 1 0")
    Path("script.txt").write_text("call 0")
    refused = netmend("run", "path:2", "--timing=free", "--scenario=script.txt", status=2)
    assert "no ticks, so it cannot take call" in refused.stderr
