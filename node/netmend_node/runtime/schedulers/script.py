"""This module carries out a script, which names the mail, notices and timers of single calls."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from netmend_node.actor import Actor
from netmend_node.runtime.links import LinkUpdate
from netmend_node.runtime.orders import Action, Command, EventKind, Fate, Order
from netmend_node.runtime.population import Population
from netmend_node.runtime.schedulers.ports import Envelope
from netmend_node.runtime.schedulers.stack import Stack

_COPIES_LEFT = {Action.DELIVER: 0, Action.DROP: 0, Action.DUPLICATE: 2}


@dataclass
class _Call:
    """This is what the commands of one tick name for one node."""

    updates: list[LinkUpdate] = field(default_factory=list)
    mail: dict[int, Any] = field(default_factory=dict)
    timers: list[Hashable] = field(default_factory=list)
    """These timers fire. The wake-up of a protocol that is not an actor is listed as None."""


class ScriptedTick:
    """This chooses the inputs of the calls in one tick of a scripted stage."""

    def __init__(
        self, population: Population, now: int, describe: Callable[[Any], tuple[str, str]]
    ) -> None:
        self._population, self._now, self._describe = population, now, describe
        self._is_traced = population.context.marks is not None
        self.calls: dict[int, _Call] = {}
        """The script runs these nodes in this tick, whether or not they are paused."""
        self.fates: list[Fate] = []

    def follow(self, order: Order, stacks: Mapping[int, Stack]) -> None:
        """Carry out the order's commands, and warn of each that finds nothing to act on."""
        commands = [
            (node_id, Command(*detail))
            for node_id, event_kind, detail in order.events
            if event_kind == EventKind.SCRIPT
        ]
        # A link's mail is taken before its notice.
        for node_id, command in sorted(commands, key=lambda one: one[1].action == Action.NOTIFY):
            stack = stacks.get(node_id)
            if stack is None or stack.bottom.has_crashed:
                problem: str | None = "the node is down"
            else:
                problem = self._carry_out(node_id, stack, command)
            if problem:
                tick = self._population.tick
                self._population.warnings.append(
                    f"could not follow `{command.text}` in tick {tick.stage_round} of stage "
                    f"{tick.stage}: {problem}"
                )

    def take(self, node_id: int, stack: Stack) -> tuple[list[LinkUpdate], dict[int, Any]]:
        """Return the link updates and the mail of a node's step, whether it is scripted or not."""
        if call := self.calls.get(node_id):
            if stack.synchronizer is None:
                self._stop_time(stack, call.timers)
            return call.updates, dict(sorted(call.mail.items()))
        if stack.bottom.birth is None:
            return [], {}
        for envelope in stack.ports.next_mail(self._now) if self._is_traced else ():
            self._note(Action.DELIVER, node_id, envelope)
        return stack.ports.take(self._now)

    def _carry_out(self, node_id: int, stack: Stack, command: Command) -> str | None:
        """Carry out one command, or return the reason why that is impossible."""
        action, neighbour, place, _ = command
        if action in (Action.DROP, Action.DUPLICATE):
            return None if self._pick(node_id, stack, command) else "no such message is waiting"
        call = self.calls.setdefault(node_id, _Call())
        if action == Action.DELIVER:
            return self._deliver(node_id, stack, command)
        if action == Action.NOTIFY:
            if (updates := stack.ports.pick_notice(neighbour)) is None:
                return "no notice of that link is waiting"
            call.updates += updates
        elif action == Action.WAKE:
            if stack.synchronizer:
                return "the synchronizer decides when the protocol wakes"
            if place > len(timers := _timers_of(stack)):
                return "no such timer or wake-up is set"
            call.timers.append(timers[place - 1])
        return None

    def _deliver(self, node_id: int, stack: Stack, command: Command) -> str | None:
        mail, sender = self.calls[node_id].mail, command.neighbour
        if not stack.ports.is_open(sender):
            return "the link is down, or the receiver has not been notified that it is up"
        if sender in mail and not stack.bottom.takes_batches:
            return "a call takes only one message from each link"
        if (envelope := self._pick(node_id, stack, command)) is None:
            return "no such message is waiting"
        mail[sender] = (*mail[sender], *envelope[4]) if sender in mail else envelope[4]
        return None

    def _pick(self, node_id: int, stack: Stack, command: Command) -> Envelope | None:
        action, sender, place, _ = command
        envelope = stack.ports.pick(sender, place, self._now, _COPIES_LEFT[action])
        if envelope and self._is_traced:
            self._note(action, node_id, envelope)
        return envelope

    def _note(self, action: Action, receiver: int, envelope: Envelope) -> None:
        arrival, sender, _, _, message = envelope
        tick, (text, _) = self._population.tick.stage_round, self._describe(message)
        self.fates.append((tick, action, sender, receiver, tick + arrival - self._now, text))

    def _stop_time(self, stack: Stack, fired: list[Hashable]) -> None:
        """Move a node's timers later so that they keep their durations, and make some due now."""
        node, now = stack.own, self._now
        # A scripted step that had nothing to hand over moved the timers without making a call.
        passed, stack.timers_moved_at = now - max(node.round, stack.timers_moved_at), now
        if node.due is None:
            return
        node.due += passed
        if isinstance(actor := node.protocol, Actor):
            for name in actor._timers:
                actor._timers[name] = now if name in fired else actor._timers[name] + passed
            is_due = bool(fired or actor._own_mail)
        else:
            is_due = bool(fired) or node.due <= now + 1
        if is_due:
            node.due = now
            for layer in stack.nodes[1:]:
                layer.must_run = True


def _timers_of(stack: Stack) -> list[Hashable]:
    if isinstance(actor := stack.own.protocol, Actor):
        return list(actor._timers)
    return [] if stack.own.due is None else [None]
