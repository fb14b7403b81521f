"""This module defines `Network`, with which scripts, notebooks and tests run protocols."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from netmend.engines.deployment import Deployment
from netmend.errors import InputError, NetmendError, suggestion
from netmend.model.changes import Batch, Change, kinds
from netmend.model.names import Names
from netmend.model.plan import Selected
from netmend.model.rules import OPTIONS, Rules, Ticks, TimingRules
from netmend.model.weights import as_weight
from netmend.pictures.figures.keys import Keys
from netmend.pictures.notebook import Replay, StageRecorder
from netmend.results import Round, StageResult
from netmend.run.history import earlier_run, require_same_opening
from netmend.run.launch import launch
from netmend.run.selection import DEFAULT_PROTOCOLS, ProtocolSource, make_plan
from netmend.run.stepper import next_round_of
from netmend.scenario.churn import churn_stages
from netmend.scenario.inputs import as_json, read_inputs
from netmend.scenario.language import parse_batch
from netmend.store.journal import Entry
from netmend.store.run_directory import RunDirectory
from netmend.topology import Reading, load_topology, notices
from netmend_node.loader import Loaded
from netmend_node.text import named_output, output_on, quote

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure


class Network:
    """A network whose nodes run protocols. Making one runs stage 0, which builds from nothing.

        with Network("topozoo/Abilene", ["bfs"]) as network:
            stage = network.apply('fail Denver "Kansas City"')
            print(stage.ok, stage.protocols["bfs"].rounds)

    The arguments have these meanings:

    - `topology` is a networkx graph, a file, a topohub key or a generator. `format`, `weight`,
      `encoding`, `columns`, `header` and `sheet` say how to read it, as on the command line. If
      netmend has to guess a file's code page, it gives a `RuntimeWarning`.
    - `protocols` are names, files, `exec:` commands or `Protocol` classes. `parameters` gives
      their parameters by name, as `--set` does.
    - `seed` seeds the generators, the churn and the nodes.
    - `engine="mqtt"` runs the nodes as real processes, with `workers` and `broker` as on the
      command line. Close such a network, or use `with`. A class from a script or a notebook is
      pickled for those processes.
    - `check` says whether each stage is checked. With `"full"`, each is checked from scratch.
    - `run_dir` is a folder for the journal and the logs. Without it, nothing is written.
    - `start` is a line of changes to make during stage 0.
    - `inputs` gives the nodes' inputs, as a file or as a dict by node.
    - `build=False` leaves stage 0 for `steps()` or `finish()` to run.
    - Each other keyword is the command line's option of the same name. `bandwidth=None` is
      unlimited, and a range of ticks is written as `"1..8"` or `(1, 8)`.
    """

    def __init__(
        self,
        topology: str | PathLike[str] | nx.Graph,
        protocols: ProtocolSource | Sequence[ProtocolSource] = DEFAULT_PROTOCOLS,
        *,
        parameters: Mapping[str, Any] | None = None,
        seed: int = 0,
        engine: Literal["memory", "mqtt"] = "memory",
        workers: int | None = None,
        broker: str | None = None,
        bandwidth: int | None = Rules.bandwidth_bytes,
        max_rounds: int | None = Rules.max_rounds,
        check: bool | Literal["full"] = True,
        run_dir: str | PathLike[str] | None = None,
        format: str | None = None,
        weight: str | None = None,
        encoding: str | None = None,
        columns: str | Sequence[str | int] | None = None,
        header: bool | None = None,
        sheet: str | int | None = None,
        node_timeout: float = Rules.node_timeout_s,
        bounds: bool = bool(Rules.bounds),
        fresh_random: bool = Rules.fresh_random,
        delay: Ticks = TimingRules.delay,
        reorder: bool = TimingRules.reorder,
        loss: float = TimingRules.loss,
        duplicate: float = TimingRules.duplicate,
        notice: Ticks = TimingRules.notice,
        timing: Literal["seeded", "free"] = TimingRules.timing,
        synchronizer: Literal["alpha", "spanner"] | None = TimingRules.synchronizer,
        bare: bool = TimingRules.bare,
        start: str = "",
        inputs: Mapping[Any, Any] | str | PathLike[str] | None = None,
        rounds: int | None = Rules.rounds,
        spare: int = Rules.spare,
        build: bool = True,
    ) -> None:
        keywords = locals()
        rules = Rules.by_name({name: keywords[name] for name in OPTIONS})
        rules.network.require_engine(engine)
        sources = [protocols] if isinstance(protocols, str | type | Loaded) else protocols
        self._sources = list(sources or DEFAULT_PROTOCOLS)
        reading = Reading(format, weight, encoding, columns, header, sheet)
        loaded = load_topology(topology, seed=seed, reading=reading)
        for remark in notices(loaded):
            warnings.warn(f"{loaded.source}: {remark}", RuntimeWarning, stacklevel=2)
        self._nodes: list[Hashable] = list(getattr(topology, "nodes", loaded.names))
        self._ids: dict[Hashable, int] = {}
        self._names = Names(loaded.names)
        if isinstance(inputs, Mapping):
            loaded = replace(
                loaded, inputs={self._id(v): as_json(one) for v, one in inputs.items()}
            )
        elif inputs is not None:
            loaded = replace(loaded, inputs=read_inputs(Path(inputs), self._names, encoding))
        plan = make_plan(loaded, self._sources, parameters, seed, rules)
        opening = parse_batch(start, plan.names)
        deployment = Deployment(engine, workers, broker)
        with ExitStack() as stack:
            directory = RunDirectory(Path(run_dir)) if run_dir else None
            if directory:
                stack.callback(directory.release)
            earlier = earlier_run(directory, plan)
            if earlier and opening:
                require_same_opening(earlier, opening)
            self._coordinator = stack.enter_context(launch(plan, deployment, directory))
            self._coordinator.checking = check
            self._coordinator.check(opening)
            self._names = self._coordinator.graph.directory
            self._recorder = StageRecorder(self._coordinator, earlier.entries() if earlier else ())
            self._lock = self._coordinator.lock
            self._unreported: list[StageResult] = []
            self._coordinator.watchers.stage.append(self._unreported.append)
            self._coordinator.begin(earlier.entries() if earlier else (), opening)
            for text in _recorded_failures(earlier.entries() if earlier else ()):
                warnings.warn(text, RuntimeWarning, stacklevel=2)
            if build:
                self._coordinator.finish()
                self._warn()
            self._close = weakref.finalize(self, stack.pop_all().close)

    def __repr__(self) -> str:
        latest, size = self._coordinator.latest, f"{len(self._names.names):,} nodes"
        if latest is None:
            return f"<Network of {size}, in stage 0>"
        verdicts = ", ".join(f"{name} {one.verdict}" for name, one in latest.protocols.items())
        failures = "".join(f"\n  {text}" for text in _failures(latest))
        return f"<Network of {size}, stage {latest.number}: {verdicts}{failures}>"

    def _repr_html_(self) -> str | None:
        pictures = self._recorder.as_html()
        return pictures and pictures + self.latest._repr_html_()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the node processes and the broker, if there are any. Results stay readable."""
        self._close()

    @property
    def latest(self) -> StageResult:
        """This is the result of the most recent stage that has ended."""
        if self._coordinator.latest is None:
            raise NetmendError("stage 0 has not ended; go through steps(), or call finish()")
        return self._coordinator.latest

    def apply(self, line: str) -> StageResult:
        """Run one stage from a line of changes, written as in a scenario, and return its result.

        If the line is refused, the network stays as it was.
        """
        with self._lock:
            if not (batch := parse_batch(line, self._names)):
                raise InputError("the line holds no change")
            return self._run(batch)

    def steps(self, line: str = "") -> Iterator[Round]:
        """Return an iterator that runs one round of a stage each time that it is advanced.

        When the iteration ends, `latest` is the stage's result. Without a `line` of changes, the
        iterator continues the stage that is open. A change that you make between two rounds becomes
        part of the open stage.
        """
        with self._lock:
            if not self._checked(parse_batch(line, self._names)) and not self._coordinator.stage:
                raise InputError("the network is quiet; give a line of changes, or build=False")
        return self._rounds(line)

    def finish(self) -> StageResult:
        """Run the rest of a stage that `steps` or `build=False` left open, and return its result.

        If no stage is open, return `latest`.
        """
        with self._lock:
            return self._run([]) if self._coordinator.stage else self.latest

    def fail(self, a: Hashable, b: Hashable) -> StageResult:
        """Take down the link between `a` and `b`, run the repair, and return the stage's result.

        Here and in the other methods, give a node by its name or as the networkx graph has it.
        """
        return self._change(kinds.Fail, (a, b))

    def restore(self, a: Hashable, b: Hashable) -> StageResult:
        """Bring back a failed link with the weight that it had, and return the stage's result."""
        return self._change(kinds.Restore, (a, b))

    def add(self, a: Hashable, b: Hashable, weight: float | None = None) -> StageResult:
        """Add a link between `a` and `b`, and return the stage's result.

        The default weight is 1, or the weight of the failed link that the new link replaces.
        """
        return self._change(kinds.Add, (a, b), None if weight is None else as_weight(weight))

    def weight(self, a: Hashable, b: Hashable, weight: float) -> StageResult:
        """Give the live link between `a` and `b` a new weight, and return the stage's result."""
        return self._change(kinds.Reweigh, (a, b), as_weight(weight))

    def crash(self, node: Hashable, reaching: Iterable[Hashable] = ()) -> StageResult:
        """Crash a node, so that it loses its state and links, and return the stage's result.

        If `reaching` lists neighbours, the mail that the node sent in the round before arrives only
        at them, and they hear of the crash one round after the others. `reaching` affects only
        protocols that are `interruptible`.
        """
        return self._change(kinds.Crash, (node, *reaching))

    def join(self, node: Hashable) -> StageResult:
        """Start a new node that has no links, and return the stage's result.

        The network must have been made with room for the node, through the argument `spare`.
        """
        with self._lock:
            line = f"{kinds.Join.verb} {quote(str(node))}"
            batch = self._checked(parse_batch(line, self._names))
            self._all_nodes().append(node)
            self._ids.clear()
            return self._run(batch)

    def input(self, node: Hashable, value: Any) -> StageResult:
        """Give a node a new input, which JSON must be able to hold. Return the stage's result."""
        return self._run([kinds.Input((self._id(node),), value=as_json(value))])

    def corrupt(self, node: Hashable) -> StageResult:
        """Call `scramble` on a node's protocols, run the repair, and return the stage's result."""
        return self._change(kinds.Corrupt, (node,))

    def recover(self, node: Hashable) -> StageResult:
        """Restart a crashed node with fresh state and its old links. Return the stage's result."""
        return self._change(kinds.Recover, (node,))

    def churn(
        self,
        stages: int,
        seed: int | None = None,
        *,
        kind: str | None = None,
        batch: int | None = None,
    ) -> list[StageResult]:
        """Run up to `stages` stages of random changes, and return their results.

        `stages`, `kind` and `batch` mean the same as `--churn`, `--churn-kind` and `--batch`. The
        changes follow from `seed`, which is the network's seed by default.
        """
        plan, graph = self._coordinator.plan, self._coordinator.graph
        seed = plan.seed if seed is None else seed
        with self._lock:
            batches = churn_stages(graph, seed, stages, plan.churn_kind(kind), batch)
            return list(map(self._run, batches))

    def outputs(
        self, protocol: ProtocolSource, *, by: Literal["name", "node"] = "name"
    ) -> dict[Any, Any]:
        """Return a dict that maps each live node to its output in `protocol`.

        Nodes appear as their names, both in the keys and within the outputs. With `by="node"`, they
        appear as the networkx graph has them.
        """
        if by not in ("name", "node"):
            raise InputError(f"outputs are by 'name' or by 'node', not by {by!r}")
        chosen = self._known(protocol)
        with self._lock:
            outputs = sorted(self._coordinator.structures[chosen.name].outputs.items())
        nodes, fields = self._all_nodes(), chosen.configured.node_fields
        if by == "node":
            return {nodes[node]: output_on(nodes, deepcopy(one), fields) for node, one in outputs}
        names = self._coordinator.names
        return {names[node]: named_output(one, fields, names, float) for node, one in outputs}

    def graph(self) -> nx.Graph:
        """Return a copy of the live network as a networkx graph.

        If the topology was a networkx graph, the copy uses the same nodes. Otherwise its nodes are
        the names. A node that has a position carries it in the attribute `pos`.
        """
        with self._lock:
            return self._named_graph(self._coordinator.graph.live_links())

    def structure(self, protocol: ProtocolSource) -> nx.Graph:
        """Return a protocol's structure, such as its tree or spanner, as a networkx graph.

        The graph contains every live node, with that node's output in the attribute `output`.
        """
        coordinator = self._coordinator
        with self._lock:
            links = sorted(coordinator.structures[self._known(protocol).name].links())
            wired = coordinator.graph.wired
            graph = self._named_graph((u, v, wired[u].get(v)) for u, v in links)
            outputs = self.outputs(protocol)
            for node in coordinator.graph.alive():
                graph.nodes[self._nodes[node]]["output"] = outputs.get(coordinator.names[node])
        return graph

    def draw(
        self,
        protocol: ProtocolSource | None = None,
        *,
        colour: str | None = None,
        label: str | None = None,
    ) -> Figure:
        """Return a matplotlib figure of one protocol after the last stage, or by default of all.

        `colour` and `label` name the keys of the outputs by which nodes are coloured and labelled.
        """
        running = self._coordinator.plan.protocols
        wanted = running if protocol is None else [self._known(protocol)]
        with self._lock:
            return self._recorder.figure(list(map(running.index, wanted)), Keys(colour, label))

    def replay(self, *, colour: str | None = None, label: str | None = None) -> Replay:
        """Return a page, for a notebook or a file, that plays the stages so far round by round.

        `colour` and `label` mean the same as in `draw`.
        """
        with self._lock:
            return self._recorder.replay(Keys(colour, label))

    def _change(
        self, kind: type[Change], nodes: Sequence[Hashable], weight: float | None = None
    ) -> StageResult:
        return self._run([kind(tuple(map(self._id, nodes)), weight)])

    def _id(self, node: Hashable) -> int:
        self._ids = self._ids or {one: number for number, one in enumerate(self._nodes)}
        return self._ids[node] if node in self._ids else self._names.id_of(str(node))

    def _all_nodes(self) -> list[Hashable]:
        """Return the nodes in order of id. One that `apply` made join appears as its name."""
        self._nodes += self._names.names[len(self._nodes) :]
        return self._nodes

    def _rounds(self, line: str) -> Iterator[Round]:
        """Yield the rounds of a stage. Stop if another call ends the stage between two rounds."""
        coordinator = self._coordinator
        with self._lock:
            batch = self._checked(parse_batch(line, self._names))
            if batch:
                with self._closing_on_error():
                    coordinator.queue(batch)
            stage = coordinator.stage
        while True:
            with self._lock, self._closing_on_error():
                if stage is None or coordinator.stage is not stage or not self._close.alive:
                    return
                if coordinator.is_stage_over() and stage.now:
                    coordinator.finish()
                    break
                step = next_round_of(coordinator)
            yield step
        self._warn()

    def _run(self, batch: Batch) -> StageResult:
        with self._lock:
            self._checked(batch)
            with self._closing_on_error():
                self._coordinator.feed(batch)
                stage = self._coordinator.finish()
            self._warn(returned=stage)
        return stage

    def _checked(self, batch: Batch) -> Batch:
        """Handle any process that has died or returned, then validate and return the changes."""
        coordinator = self._coordinator
        if not self._close.alive:
            raise NetmendError("this network is closed")
        with self._closing_on_error():
            coordinator.absorb_faults()
            if batch and coordinator.stage and coordinator.stage.rebuilt:
                # The changes given as `start` must be applied before this batch.
                coordinator.feed(())
        self._warn()
        coordinator.check(batch)
        return batch

    @contextmanager
    def _closing_on_error(self) -> Iterator[None]:
        """Close the network if the block raises, because a half-run stage cannot be continued."""
        try:
            yield
        except BaseException:
            self.close()
            raise

    def _warn(self, returned: StageResult | None = None) -> None:
        """Issue the warnings of new stages, and warn of failures in stages that no call returns."""
        while self._unreported:
            stage = self._unreported.pop(0)
            results = stage.protocols.items()
            texts = [f"{name} {text}" for name, one in results for text in one.warnings]
            for text in texts if stage is returned else texts + _failures(stage):
                warnings.warn(text, RuntimeWarning, stacklevel=3)

    def _known(self, protocol: ProtocolSource) -> Selected:
        """Find a running protocol by its name, its class, or the source that the user gave."""
        running = self._coordinator.plan.protocols
        for chosen, source in zip(running, self._sources, strict=True):
            if protocol in (chosen.name, chosen.loaded.protocol, source):
                return chosen
        wanted, names = getattr(protocol, "__name__", str(protocol)), [one.name for one in running]
        hint = suggestion(wanted, names) or f"; it runs {', '.join(names)}"
        raise InputError(f"this network does not run {wanted}{hint}")

    def _named_graph(self, links: Iterator[tuple[int, int, Any]]) -> nx.Graph:
        import networkx as nx

        names, graph = self._all_nodes(), nx.Graph()
        graph.add_nodes_from(names[node] for node in self._coordinator.graph.alive())
        positions = self._coordinator.plan.topology.positions
        nx.set_node_attributes(graph, {names[node]: at for node, at in positions.items()}, "pos")
        graph.add_weighted_edges_from((names[u], names[v], weight) for u, v, weight in links)
        return graph


def _failures(stage: StageResult) -> list[str]:
    witnesses = ((name, result.witness) for name, result in stage.protocols.items())
    return [f"{name} failed stage {stage.number}: {one.message}" for name, one in witnesses if one]


def _recorded_failures(entries: Iterable[Entry]) -> Iterator[str]:
    """Yield a warning for each failure in the journal of a run that is being resumed."""
    for entry in entries:
        for name, one in entry.result["protocols"].items():
            if not one["ok"]:
                number, message = entry.result["stage"], one["witness"]["message"]
                yield f"{name} failed stage {number}, before the run was resumed: {message}"
