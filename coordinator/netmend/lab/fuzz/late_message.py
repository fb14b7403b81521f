"""This module finds the one message whose lateness or loss makes a case fail."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from netmend.lab.fuzz.case import Case, Finding, run_case
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.schedules import LATE_TICKS, with_one_fault, without_link_faults
from netmend.lab.fuzz.scope import Scope
from netmend.lab.fuzz.shrink import is_same_fault, legal
from netmend.model.plan import Plan
from netmend.model.rules import TimingRules
from netmend.run.coordinator import Coordinator
from netmend_node.runtime.orders import SentMessage

_MOST_TRIES = 400


class OddMessage(NamedTuple):
    """This is a message that did not arrive once, in the next tick."""

    stage: int
    tick: int
    sender: int
    receiver: int
    text: str
    delays: Sequence[int]
    """Each copy of the message took so many ticks. A lost message has no copy."""


def with_culprit(
    finding: Finding, scope: Scope, runner: Runner
) -> tuple[Finding, list[OddMessage]]:
    """Return the finding, and its late, lost or duplicated messages.

    If the same fault needs only one such message, return only that one. The finding is then
    rewritten to name it, unless it has no random timing and so names its slow links already.
    """
    template, case = scope.only(finding.protocol).template, finding.case
    if finding.witness.kind in ("timeout", "unsettled") or finding.case.rules:
        return finding, []
    sent = runner.afresh(partial(_messages, case), template)
    odd = [one for one in sent if list(one.delays) != [1]]
    if len(odd) < 2 and not case.timing.traits - {"reorder"}:
        return finding, odd
    plain = TimingRules()
    timing = replace(case.timing, delay=plain.delay, loss=plain.loss, duplicate=plain.duplicate)
    calm = replace(case, timing=timing).with_stages(list(map(without_link_faults, case.stages)))
    usual = runner.afresh(partial(_messages, calm), template) if odd else []
    ways = {LATE_TICKS if any(d > 1 for d in one.delays) else (None,) for one in odd}
    for message, single in islice(_with_one_odd(calm, usual, sorted(ways, key=len)), _MOST_TRIES):
        # The added fault is an edit like any other, so it must be possible where it falls.
        allowed = legal(single, scope)
        found = allowed and runner.examine(allowed, template)
        if found and is_same_fault(finding, found, scope):
            if timing != case.timing:
                return found, [message]
            if same := [one for one in odd if one[:5] == message[:5]]:
                return finding, same[:1]
    return finding, odd


def _with_one_odd(
    calm: Case, messages: Sequence[OddMessage], ways: Sequence[Sequence[int | None]]
) -> Iterator[tuple[OddMessage, Case]]:
    for ticks in (ticks for way in ways for ticks in way):
        for message in messages:
            stages, ends = calm.stages, (message.sender, message.receiver)
            stages[message.stage] = with_one_fault(stages[message.stage], message.tick, ends, ticks)
            yield message._replace(delays=[ticks] if ticks else []), calm.with_stages(stages)


def _messages(case: Case, template: Plan) -> list[OddMessage]:
    """Return every message that the protocol itself sends in a case, each with its delays."""
    messages: list[OddMessage] = []

    def watch(coordinator: Coordinator) -> None:
        def note(sent: Sequence[SentMessage]) -> None:
            assert coordinator.stage is not None
            number = coordinator.stage.number
            messages.extend(OddMessage(number, *one[:4], list(one[5])) for one in sent if one[4])

        coordinator.watchers.sent[0].append(note)

    run_case(case, template, watch)
    return messages
