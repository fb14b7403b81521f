"""This module drives a coordinator in this process for the methods of `Network`."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from netmend.errors import InputError, NetmendError, suggestion
from netmend.model.changes import Batch, Change
from netmend.model.names import Names
from netmend.model.plan import Selected
from netmend.network.site import Site
from netmend.pictures.notebook import StageRecorder
from netmend.results import Round, StageResult
from netmend.run.coordinator import Coordinator
from netmend.run.real_faults import signal_node
from netmend.run.rounds import Rounds
from netmend.run.selection import ProtocolSource
from netmend.run.table import StageTable
from netmend.store.journal import Entry
from netmend_node.text import named_output

if TYPE_CHECKING:
    import networkx as nx

    from netmend.scenario.trace import Trace


class Nodes:
    """This class relates the nodes' ids to the objects that the user's networkx graph has."""

    def __init__(self, given: Iterable[Hashable], names: Names) -> None:
        self.names = names
        self._nodes = list(given)
        self._ids: dict[Hashable, int] = {}

    def id_of(self, node: Hashable) -> int:
        self._ids = self._ids or {one: number for number, one in enumerate(self._nodes)}
        return self._ids[node] if node in self._ids else self.names.id_of(str(node))

    def in_order(self) -> list[Hashable]:
        """Return the nodes in order of id. One that `apply` made join appears as its name."""
        self._nodes += self.names.names[len(self._nodes) :]
        return self._nodes

    def append(self, node: Hashable) -> None:
        self.in_order().append(node)
        self._ids.clear()


class LiveRun(Site):
    def __init__(
        self,
        coordinator: Coordinator,
        run_dir: Path | None,
        history: Callable[[], Iterable[Entry]],
        stop: Callable[[], Any],
        nodes: Iterable[Hashable] = (),
        sources: Sequence[ProtocolSource] = (),
        trace: Trace | None = None,
    ) -> None:
        """`stop` ends the run. `nodes` and `sources` are the user's own objects, if any."""
        super().__init__(coordinator.lock, run_dir)
        self.coordinator, self.names = coordinator, coordinator.names
        self.nodes = Nodes(nodes, coordinator.graph.directory)
        self.recorder = StageRecorder(coordinator, history())
        self.table = StageTable(coordinator, trace)
        self.table.add_earlier(history())
        self._sources = sources
        self._rounds: Rounds | None = None
        self._stop = weakref.finalize(self, stop)

    @property
    def size(self) -> int:
        return len(self.names)

    def perform(
        self,
        body: Callable[..., Any],
        network: Any,
        arguments: Sequence[Any],
        keywords: Mapping[str, Any],
    ) -> Any:
        return body(network, *arguments, **keywords)

    def catch_up(self) -> None:
        if self.is_open:
            with self.closing_on_error():
                self.coordinator.absorb_faults()

    def abort(self) -> None:
        self.coordinator.watchers.round.append(_give_up)

    def close(self) -> None:
        self.is_open = False
        self._stop()

    def change(
        self, kind: type[Change], nodes: Sequence[Hashable], weight: float | None = None
    ) -> StageResult:
        return self.run([kind(tuple(map(self.nodes.id_of, nodes)), weight)])

    def run(self, batch: Batch, is_churn: bool = False) -> StageResult:
        """Churn is drawn without regard to real crashes, so it may name a node that has died."""
        self.checked(batch, is_churn)
        with self.closing_on_error():
            self.coordinator.feed(batch)
            return self.coordinator.finish()

    def checked(self, batch: Batch, is_churn: bool = False) -> Batch:
        """Handle any process that has died or returned, then validate and return the changes."""
        coordinator = self.coordinator
        self.require_open()
        self.catch_up()
        if batch and coordinator.stage and coordinator.stage.rebuilt:
            # The changes given as `start` must be applied before this batch.
            with self.closing_on_error():
                coordinator.feed(())
        if not is_churn:
            coordinator.check(batch)
        return batch

    def signal(self, node: Hashable, how: Literal["kill", "freeze"]) -> StageResult:
        number = self.nodes.id_of(node)
        self.require_open()
        with self.closing_on_error(InputError):
            return signal_node(self.coordinator, number, how)

    def require_stage(self, number: int) -> None:
        """Raise `InputError` unless the run has a stage with this number, ended or open."""
        newest = self.coordinator.stage or self.coordinator.latest
        assert newest is not None
        if number not in range(newest.number + 1):
            raise InputError(f"there is no stage {number!r}; choose from 0 to {newest.number}")

    def open_stage(self, batch: Batch) -> int | None:
        """Queue the changes, and return the number of the stage that is then open, if one is."""
        if self.checked(batch):
            with self.closing_on_error():
                self.coordinator.queue(batch)
        return self.coordinator.stage.number if self.coordinator.stage else None

    def next_round(self, number: int) -> Round | None:
        """Run a round of the stage with this number. Return None once that stage has ended."""
        coordinator, stage = self.coordinator, self.coordinator.stage
        if stage is None or stage.number != number:
            return None
        with self.closing_on_error():
            if coordinator.is_stage_over() and stage.now:
                coordinator.finish()
                return None
            if not (self._rounds and self._rounds.stage is stage):
                self._rounds = Rounds(coordinator)
            return self._rounds.run_one()

    def idle_rounds(self) -> Iterator[Round]:
        return takewhile(lambda _: self.is_open, self._rounds.idle() if self._rounds else ())

    @contextmanager
    def closing_on_error(self, *harmless: type[Exception]) -> Iterator[None]:
        """End the run if the block raises, because a half-run stage cannot be continued."""
        try:
            yield
        except harmless:
            raise
        except BaseException:
            self.close()
            raise

    def known(self, protocol: ProtocolSource) -> Selected:
        """Find a running protocol by its name, its class, or the source that the user gave."""
        running = self.coordinator.plan.protocols
        sources = self._sources or [one.loaded.source for one in running]
        for chosen, source in zip(running, sources, strict=True):
            if protocol in (chosen.name, chosen.loaded.protocol, source):
                return chosen
        wanted, names = getattr(protocol, "__name__", str(protocol)), [one.name for one in running]
        # A class reaches the coordinator of an attached network as its name.
        namesakes = [one for one in running if one.loaded.protocol.__name__ == wanted]
        if len(namesakes) == 1 and not self._sources:
            return namesakes[0]
        hint = suggestion(wanted, names) or f"; it runs {', '.join(names)}"
        raise InputError(f"this network does not run {wanted}{hint}")

    def outputs(self, chosen: Selected) -> dict[str, Any]:
        outputs = sorted(self.coordinator.structures[chosen.name].outputs.items())
        names, fields = self.names, chosen.configured.node_fields
        return {names[node]: named_output(one, fields, names, float) for node, one in outputs}

    def graph_of(self, links: Iterable[tuple[int, int, Any]]) -> nx.Graph:
        import networkx as nx

        nodes, graph = self.nodes.in_order(), nx.Graph()
        graph.add_nodes_from(nodes[node] for node in self.coordinator.graph.alive())
        positions = self.coordinator.plan.topology.positions
        nx.set_node_attributes(graph, {nodes[node]: at for node, at in positions.items()}, "pos")
        graph.add_weighted_edges_from((nodes[u], nodes[v], weight) for u, v, weight in links)
        return graph


def _give_up(progress: object) -> None:
    raise NetmendError("the network was closed during a stage")
