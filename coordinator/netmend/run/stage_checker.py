"""This module checks what one protocol did in a stage, and builds the protocol's result."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from netmend.checkers import Judge
from netmend.checkers.bounds import bounded, stated_rounds
from netmend.checkers.stage_facts import GraphHistory, StageFacts
from netmend.model.graph import Link, LiveGraph, Past
from netmend.model.plan import Plan, Selected
from netmend.model.stable_storage import StableStorage
from netmend.model.structure import Structure
from netmend.results import NamedLink, ProtocolResult, Witness
from netmend.run.recorded_failure import STAND_IN
from netmend.run.synchronizer import OpenStage
from netmend.run.track import Track
from netmend_node.runtime.host import unpack_output
from netmend_node.text import name_list, quote

if TYPE_CHECKING:
    from netmend.run.invariant_checker import InvariantChecker
    from netmend.run.measuring.meter import Meter

Checking = bool | Literal["full"]
"""This says whether a stage is checked. With "full", every checker reads the whole network."""


class StageChecker:
    """This class keeps one protocol's outputs from stage to stage, and checks them after each."""

    def __init__(self, chosen: Selected, plan: Plan, graph: LiveGraph) -> None:
        self.structure = Structure(graph.capacity)
        self._chosen, self._rules, self._graph = chosen, plan.rules, graph
        self.storage = StableStorage(chosen.configured.messages)
        history, timeout_s = self.storage.history, plan.rules.node_timeout_s
        self._judge = Judge(chosen, graph, timeout_s, plan.imposed, history)
        self.invariant_checker: InvariantChecker | None = None
        invariant = None if plan.imposed else chosen.spec.hooks.get("invariant")
        problem = plan.imposed["problem"] if plan.imposed else chosen.configured.problem
        if invariant or problem in ("consensus", "agreement"):
            from netmend.run.invariant_checker import InvariantChecker

            self.invariant_checker = InvariantChecker(
                chosen.name, invariant, problem, graph, history, timeout_s
            )
        self.meter: Meter | None = None
        if plan.rules.measure:
            from netmend.run.measuring.meter import Meter

            self.meter = Meter(chosen, graph, history, timeout_s)
        self._misdeclarations = list(chosen.spec.warnings(() if self.meter else ["measure"]))
        self._has_warned_of_queue = self._was_interrupted = False
        self._changes_in_run = 0
        self._warned: set[str] = set()
        self._history: GraphHistory | None = None
        if plan.rules.bounds and "bounds" in chosen.spec.hooks:
            self._history = GraphHistory(graph, chosen.spec)

    def forget(self) -> None:
        """Discard the stored outputs and certificates, because every node is about to restart."""
        self.structure.clear()
        self._judge.certificates.forget()
        self._changes_in_run = self._graph.live_count() + len(self._graph.names)

    def own_bound(self, stage: OpenStage, track: Track) -> int:
        """Return the bound on rounds that the protocol states for the stage so far.

        Return 0 if the protocol states no bounds, or if the user has set `--max-rounds`.
        """
        if self._rules.max_rounds or "bounds" not in self._chosen.spec.hooks:
            return 0
        graph = self._graph.copy()
        graph.past = Past(stage.replaced)
        graph_history = GraphHistory(graph, self._chosen.spec)
        graph_history.changes_in_run = self._changes_in_run
        facts = _facts(graph_history, stage, track)
        return stated_rounds(self._chosen, facts, self._rules.node_timeout_s)

    def result(self, stage: OpenStage, track: Track, checking: Checking) -> ProtocolResult:
        graph, structure, totals = self._graph, self.structure, track.totals
        packed, totals.packed_outputs = totals.packed_outputs, {}
        fresh = {v: unpack_output(data) for v, data in packed.items() if v not in graph.crashed}
        crashed = {node for one in stage.replaced for node in one.crashed}
        blank = crashed | structure.outputs.keys() if totals.restarted else crashed
        # Crashed nodes lose their outputs. So does a node that restarted, but is paused and has not
        # run since.
        gone = crashed & graph.crashed if totals.broken else blank - fresh.keys()
        added, removed, outputs_changed = structure.update(fresh, gone)
        self._changes_in_run += sum(len(one.links) + len(one.crashed) for one in stage.replaced)
        warnings = self._new_warnings(track)
        witness = self._witness_if_broken(track)
        self._judge.certificates.note(
            (*structure.changed, *stage.changed_nodes), stage.changed_links
        )
        checked = witness is None and bool(checking) and self._judge.has_checks
        if checked:
            witness = totals.violation or self._judge.verdict(structure.outputs, checking == "full")
        measures, flaw = self.meter.end_stage(totals.ticks) if self.meter else ({}, None)
        result = ProtocolResult(
            rounds=totals.rounds,
            messages=totals.messages,
            bytes=totals.size_bytes,
            largest_message=totals.largest_bytes,
            size=structure.size,
            added=self._named(added),
            removed=self._named(removed),
            outputs_changed=outputs_changed,
            checked=checked,
            restarted=totals.restarted,
            counters=dict(sorted(totals.counters.items())),
            witness=witness or flaw,
            warnings=warnings,
            ticks=totals.ticks,
            overhead_messages=max(0, totals.carried - totals.messages),
            layers=track.layers or (),
            measures=measures,
            tick=self._rules.network.tick,
        )
        result = self._with_hint(self._with_bounds(result, stage, track), track)
        recorded = stage.recorded_failures.get(stage.tracks.index(track))
        if recorded and (result.ok or totals.failure is STAND_IN):
            note = "failed here in the recorded run but not in this replay; the failure stands"
            return replace(result, witness=recorded.witness, warnings=[*warnings, note])
        return result

    def _new_warnings(self, track: Track) -> list[str]:
        """Return the protocol's warnings that have not been given before in this run."""
        warnings = track.totals.warnings.union(self._misdeclarations)
        if self._rules.bounds is True and not self._history:
            warnings.add("has no class method `bounds`, so --bounds holds it to nothing")
        if track.totals.longest_queue and not self._has_warned_of_queue:
            length, *ends = track.totals.longest_queue
            sender, receiver = (quote(self._graph.names[node]) for node in ends)
            self._has_warned_of_queue = True
            warnings.add(
                f"falls behind on the link from {sender} to {receiver}, whose queue grew to "
                f"{length:,}: a link hands over one message a tick, so it cannot catch "
                "up while it is sent one in every tick"
            )
        warnings -= self._warned
        self._warned |= warnings
        return sorted(warnings, key=lambda text: (text in self._misdeclarations, text))

    def _with_hint(self, result: ProtocolResult, track: Track) -> ProtocolResult:
        """Add a warning to a failed result if `--rounds`, and not the protocol, may be
        the cause.
        """
        assumes_rounds = self._chosen.spec.assumes.rounds is not None
        self._was_interrupted &= not track.totals.restarted
        self._was_interrupted |= track.was_interrupted
        witness = result.witness
        if witness is None or assumes_rounds:
            return result
        is_unfinished = witness.kind == "check" and track.clock.due is not None
        if self._was_interrupted and not is_unfinished:
            hint = (
                "may have failed because --rounds made it take changes before it was quiet; "
                "with `needs_quiet = True` it would start blank instead"
            )
        elif witness.kind == "bound" and track.began_busy:
            hint = "also had to do the work that --rounds had left over from the stage before"
        else:
            return result
        return replace(result, warnings=[*result.warnings, hint])

    def _with_bounds(
        self, result: ProtocolResult, stage: OpenStage, track: Track
    ) -> ProtocolResult:
        if not self._history:
            return result
        facts = _facts(self._history, stage, track)
        if track.totals.broken:
            return result
        timeout_s, is_enforced = self._rules.node_timeout_s, self._rules.bounds != "shown"
        return bounded(result, self._chosen, facts, timeout_s, track.keeps_rounds, is_enforced)

    def _witness_if_broken(self, track: Track) -> Witness | None:
        """Describe the failure if a node failed or the stage never got quiet, or else
        return None.
        """
        names, totals = self._graph.names, track.totals
        if totals.failure:
            node, problem, traceback, kind, _ = totals.failure
            message = f"in round {totals.rounds}, {quote(names[node])} (id {node}) {problem}"
            if "'tuple' object" in problem:
                message = "; ".join([message, *(w for w in self._warned if "`messages`" in w)])
            return Witness(kind, message, [names[node]], traceback=traceback)
        if totals.silenced:
            sender, receiver = (names[node] for node in totals.silenced)
            ends = f"{quote(sender)} {quote(receiver)}"
            message = (
                f"the stage cannot end while `mute {ends}` holds, since reliable links keep "
                f"trying; end it within the stage, as in: step 100; unmute {ends}"
            )
            return Witness("unsettled", message, [sender, receiver], [(sender, receiver)])
        if totals.unsettled:
            limit = f"{track.time_allowed():,} {'rounds' if track.keeps_rounds else 'ticks'}"
            talkers = [names[node] for node in totals.talkers]
            message = f"not quiet after {limit} (--max-rounds); still talking: {name_list(talkers)}"
            if totals.timers:
                first_nodes = {timer: node for node, timer in reversed(totals.timers)}
                for timer, node in sorted(first_nodes.items()):
                    message += f"; the timer {timer} is still set on {quote(names[node])}"
                message += "; a protocol with periodic timers needs --rounds N to end each stage"
            for u, v in sorted(self._graph.conditions.muted)[:1]:
                message += f"; `mute {quote(names[u])} {quote(names[v])}` may be why"
            return Witness("unsettled", message, talkers)
        return None

    def _named(self, links: Iterable[Link]) -> list[NamedLink]:
        return [(self._graph.names[u], self._graph.names[v]) for u, v in links]


def _facts(history: GraphHistory, stage: OpenStage, track: Track) -> StageFacts:
    return history.record(
        stage.number, stage.injections, stage.effects, stage.rebuilt, track.totals.restarted
    )
