"""This module carries out console commands on a coordinator, one at a time, from any console."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from netmend.console.log_tail import log_tail
from netmend.console.options import WHY_OPTIONS, split_options, stage_number
from netmend.console.views import ROWS_SHOWN, Answer, rest, rows, show, status
from netmend.display.lines import Line, message_line, plain
from netmend.display.why import why_lines
from netmend.errors import ClusterError, InputError, suggestion
from netmend.model.changes import KINDS, Batch, Step
from netmend.model.words import split_commands, whole_number
from netmend.run.coordinator import Coordinator
from netmend.run.real_faults import signal_node
from netmend.run.stepper import Stepper
from netmend.scenario.churn import churn_stages
from netmend.scenario.language import USAGE, parse_batch
from netmend.store.journal import Entry
from netmend.why.question import ask_why
from netmend_node.text import quote

HELP = {
    **{form: text for kind in KINDS.values() for form, text in kind.help().items()},
    "CHANGE; CHANGE": "several changes in one stage",
    "CHANGE; step 2; CHANGE": "the second change comes two rounds into the recovery",
    "CHANGE; step": "start a stage, run one round and show its messages",
    "step [ROUNDS]": "run more rounds of that stage, or of a replay's next one",
    "continue": "run it to its end",
    "churn [STAGES]": "random changes",
    "kill NODE": "send SIGKILL to the node's process; recover starts a new one",
    "freeze NODE": "send it SIGSTOP; the node crashes once it has been silent for --deadline",
    "status": "the nodes, their processes, failed links and the last verdict",
    "show [NODE | PROTOCOL]": "a node's links, outputs and state, or all outputs of a protocol",
    "distance A B": "the true distance, and the lengths through each structure",
    "logs [NODE] [LINES]": "the end of a node's log, or of several nodes' logs, merged",
    "logs ... --stage N": "only that stage; -p PROTOCOL and --event KIND also filter",
    "why NODE": "what led to the node's output; -p PROTOCOL and --stage N choose which",
    "shutdown": "stop the cluster",
    "quit": "leave; this also stops a cluster that this console started",
}
_MOST_CHURN = 100_000


class Interpreter:
    def __init__(
        self,
        coordinator: Coordinator,
        logs: Path | None,
        stop: Callable[[], Any],
        say: Callable[[Sequence[Line]], Any],
        recorded: Iterable[Batch] = (),
        entries: Callable[[], Iterable[Entry]] = tuple,
    ) -> None:
        """The `say` callback shows lines at once, before the result of the stage they belong to.

        `entries` returns the journal entries of the stages that have ended.
        """
        self.coordinator = coordinator
        self._stop, self._say, self._entries = stop, say, entries
        self._stepper = Stepper(coordinator, recorded)
        self._commands: dict[str, tuple[Callable[..., Answer], int | None]] = {
            "status": (partial(status, coordinator), 0),
            "show": (partial(show, coordinator), 1),
            "distance": (self._distance, 2),
            "logs": (partial(log_tail, coordinator, logs), None),
            "why": (self._why, None),
            "kill": (partial(self._signal, "kill"), 1),
            "freeze": (partial(self._signal, "freeze"), 1),
            "churn": (self._churn, 1),
            "continue": (lambda: Answer(self._stepper.finish().to_json()), 0),
            "help": (self._help, 1),
            "shutdown": (self._shutdown, 0),
        }
        """This maps each console command to its handler and the most arguments that it takes,
        which is None if the handler checks them itself."""

    @property
    def verbs(self) -> list[str]:
        return [*USAGE, *self._commands, "quit"]

    def answer(self, line: str) -> Answer:
        """Carry out one line of commands and return the answer. A refused line changes nothing."""
        try:
            commands = split_commands(line)
            if commands and commands[0][0].lower() == "shutdown":
                # `shutdown` does not take the lock, so it works even while a round is stuck.
                return self._dispatch(line, commands)
            with self.coordinator.lock:
                self.coordinator.absorb_faults()
                return self._dispatch(line, commands)
        except InputError as error:
            return Answer({"ok": False, "error": str(error)}, [plain(f"error: {error}", "red")])

    def _dispatch(self, line: str, commands: list[list[str]]) -> Answer:
        if not commands:
            return Answer({"ok": True})
        verbs = [words[0].lower() for words in commands]
        for verb in verbs:
            if verb not in self.verbs:
                hint = suggestion(verb, self.verbs) or "; help lists them"
                raise InputError(f"there is no command {quote(verb)}{hint}")
            if verb not in USAGE and len(verbs) > 1:
                raise InputError(f"{verb} goes on a line of its own")
        if verbs[0] not in self._commands:
            return self._change(parse_batch(line, self.coordinator.graph.directory))
        (command, most), arguments = self._commands[verbs[0]], commands[0][1:]
        if most is not None and len(arguments) > most:
            usage = next((form for form in HELP if form.startswith(verbs[0])), verbs[0])
            hint = "; put a name with spaces in quotes" if most else ""
            raise InputError(f"expected {usage}{hint}")
        return command(*arguments)

    def _change(self, batch: Batch) -> Answer:
        if isinstance(batch[-1], Step):
            return self._step(batch)
        stage = self.coordinator.apply(batch)
        self._stepper.leave_record()
        return Answer(stage.to_json())

    def _step(self, batch: Batch) -> Answer:
        self.coordinator.check(batch)
        messages, rounds = self._stepper.step(batch, awaits_unmute=True)
        data = {"ok": True, "round": rounds - 1, "messages": [m._asdict() for m in messages]}
        lines = list(map(message_line, messages[:ROWS_SHOWN]))
        self._say(lines + rest(len(messages) - len(lines)))
        if self.coordinator.is_stage_over():
            return Answer({**data, **self._stepper.finish().to_json(), "quiet": True})
        where = f"round {rounds - 1} has run; step runs the next, and continue the rest"
        return Answer({**data, "quiet": False}, [plain(where, "dim")])

    def _churn(self, count: str = "1") -> Answer:
        coordinator = self.coordinator
        assert coordinator.latest is not None
        seed = f"{coordinator.plan.seed}/{coordinator.latest.number}"
        stages = []
        most, kind = whole_number(count, "churn", _MOST_CHURN), coordinator.plan.churn_kind(None)
        self._stepper.leave_record()
        for batch in churn_stages(coordinator.graph, seed, most, kind):
            coordinator.feed(batch)
            stages.append(coordinator.finish().to_json())
            coordinator.absorb_faults()
        return Answer({"ok": all(stage["ok"] for stage in stages), "stages": stages})

    def _distance(self, *ends: str) -> Answer:
        from netmend.console.distance import distances

        if len(ends) < 2:
            raise InputError("expected distance A B")
        return Answer(*distances(self.coordinator, *ends))

    def _why(self, *words: str) -> Answer:
        coordinator, usage = self.coordinator, "why NODE [-p PROTOCOL] [--stage N]"
        nodes, options = split_options(words, WHY_OPTIONS, usage, coordinator.graph.directory)
        if len(nodes) != 1:
            raise InputError(f"expected {usage}; put a name with spaces in quotes")
        protocol, stage = options.get("protocol"), stage_number(options.get("stage"))
        try:
            answer = ask_why(coordinator.plan, self._entries, nodes[0], protocol, stage)
        except ClusterError as error:  # The replay could not start, but the cluster is unharmed.
            raise InputError(str(error)) from None
        return Answer({"ok": True, **answer}, why_lines(answer))

    def _signal(self, how: str, name: str | None = None) -> Answer:
        if name is None:
            raise InputError(f"expected {how} NODE")
        node = self.coordinator.graph.directory.id_of(name)
        return Answer(signal_node(self.coordinator, node, how).to_json())

    def _help(self, _topic: str = "") -> Answer:
        footer = plain("Put a name with spaces in quotes. Tab completes commands and names.", "dim")
        return Answer({"ok": True, "commands": HELP}, [*rows(HELP), footer])

    def _shutdown(self) -> Answer:
        self._stop()
        return Answer({"ok": True}, [plain("stopping the cluster")])
