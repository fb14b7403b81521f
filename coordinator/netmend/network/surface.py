"""This module defines `Network`, and with it the methods of attached and asynchronous networks.

To add a method to all three, write it in `Network` and decorate it with `at_coordinator`. Its body
then runs beside the coordinator, which it reaches through `self._live`. Its arguments and its
result must be values that `wire.py` can encode.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from copy import deepcopy
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar, cast

from netmend.engines.deployment import Deployment
from netmend.errors import InputError, NetmendError
from netmend.model.changes import kinds
from netmend.model.rules import Rules, Ticks, TimingRules
from netmend.model.weights import as_weight
from netmend.network.live_run import LiveRun
from netmend.network.loading import TraceSource, load
from netmend.network.origin import origin_of
from netmend.network.overridable import overridable
from netmend.network.result_log import ResultLog, failures_in
from netmend.network.setting import Setting, setting_of
from netmend.network.site import Site
from netmend.pictures.figures.keys import Keys
from netmend.pictures.figures.scene import Scene
from netmend.pictures.notebook import Replay
from netmend.results import Round, StageResult, short_repr
from netmend.run.history import earlier_run, require_same_opening
from netmend.run.launch import launch
from netmend.run.selection import DEFAULT_PROTOCOLS, ProtocolSource
from netmend.scenario.churn import churn_stages
from netmend.scenario.differences import way_back
from netmend.scenario.inputs import as_json
from netmend.scenario.language import parse_batch
from netmend.store.journal import JournalReader
from netmend.store.logbook import read_logs
from netmend.store.run_directory import LOGS, RunDirectory
from netmend_node.loader import Loaded
from netmend_node.text import output_on, quote

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure

_Method = TypeVar("_Method", bound=Callable[..., Any])

BODIES: dict[str, Callable[..., Any]] = {}
"""These are the methods that an attached network may ask its coordinator to run, by name."""


def at_coordinator(body: _Method) -> _Method:
    """Make a method's body run beside the coordinator, whichever process that is in.

    The stages that ended before the call are reported first, and those of the call afterwards.
    """
    BODIES[body.__name__] = body

    @wraps(body)
    def method(self: Network, *arguments: Any, **keywords: Any) -> Any:
        __tracebackhide__ = True
        with self._site.lock:
            self._site.catch_up()
            self._result_log.report()
            result = self._site.perform(body, self, arguments, keywords)
            self._result_log.report(result)
            return result

    return cast(_Method, method)


def _listed(nodes: Hashable | list[Any] | set[Any]) -> list[Any]:
    """Return a node, or a list or set of nodes, as a list whose order is the same in every run."""
    if isinstance(nodes, set):
        return sorted(nodes, key=str)
    return nodes if isinstance(nodes, list) else [nodes]


class Network:
    """A network whose nodes run protocols. Making one runs stage 0, which builds from nothing.

        with Network("topozoo/Abilene", ["bfs"]) as network:
            stage = network.apply('fail Denver "Kansas City"')
            print(stage.ok, stage.protocols["bfs"].rounds)

    The arguments have these meanings:

    - `topology` is a networkx graph, a file, a topohub key or a generator. `format`, `weight`,
      `encoding`, `columns`, `header`, `sheet` and `merge_ports` say how to read it, as on the
      command line. If netmend has to guess a file's code page, it gives a `RuntimeWarning`.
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
    - With `strict=True`, a stage that fails raises `CheckFailed`. If a real fault caused that
      stage, the next call or `close` raises it.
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
        merge_ports: bool | None = None,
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
        draws: str | None = Rules.draws,
        measure: bool = Rules.measure,
        link_delay: str | None = TimingRules.link_delay,
        link_loss: str | None = TimingRules.link_loss,
        tick: str | None = TimingRules.tick,
        build: bool = True,
        strict: bool = False,
    ) -> None:
        __tracebackhide__ = True
        keywords = dict(locals())
        listed = [protocols] if isinstance(protocols, str | type | Loaded) else protocols
        sources = list(listed or DEFAULT_PROTOCOLS)
        plan, nodes, trace = load(keywords, sources)
        opening = parse_batch(start, plan.names)
        deployment = Deployment(engine, workers, broker)
        folder = Path(run_dir).absolute() if run_dir else None
        result_log = ResultLog(origin_of(plan, folder, Network.__init__, keywords), strict)
        with ExitStack() as stack:
            directory = RunDirectory(folder) if folder else None
            if directory:
                stack.callback(directory.release)
            earlier = earlier_run(directory, plan)
            if earlier and opening:
                require_same_opening(earlier, opening)
            history = earlier.entries if earlier else tuple
            coordinator = stack.enter_context(launch(plan, deployment, directory))
            coordinator.checking = check
            coordinator.check(opening)
            if earlier:
                result_log.add_earlier(earlier.results(), "the run was resumed")
            coordinator.watchers.stage.append(result_log.add)
            stop = stack.pop_all().close
            live = LiveRun(coordinator, folder, history, stop, nodes.in_order(), sources, trace)
        self._coordinator = coordinator
        self._site: Site = live
        self._result_log = result_log
        with live.closing_on_error():
            coordinator.begin(history(), opening)
        if build:
            self._build()

    @classmethod
    def from_trace(
        cls,
        path: str | PathLike[str],
        protocols: ProtocolSource | Sequence[ProtocolSource] = DEFAULT_PROTOCOLS,
        window: str | float | None = None,
        *,
        topology: str | PathLike[str] | nx.Graph | None = None,
        **keywords: Any,
    ) -> Self:
        """Return the network of a trace's stage 0. `play` runs the trace's other stages.

        `path`, `window` and `topology` mean the same as `--trace`, `--window` and TOPOLOGY on the
        command line. The other keywords are those of `Network`.
        """
        __tracebackhide__ = True
        source: Any = TraceSource(Path(path), window, topology)
        return cls(source, protocols, **keywords)

    @classmethod
    def attach(
        cls,
        run_dir: str | PathLike[str] | None = None,
        *,
        compose: str | PathLike[str] | None = None,
        strict: bool = False,
    ) -> Self:
        """Return a network whose calls go to a cluster that is already running.

        Give either the `run_dir` of `netmend up`, or the `compose` file of a cluster in Docker.
        Nodes are given and returned as their names. `stages` also lists the stages that consoles
        cause. Closing the network leaves the cluster up.
        """
        from netmend.network.attachment import Attachment
        from netmend.run.console_channel import LoopbackChannel

        if run_dir is not None and compose is None:
            folder = Path(run_dir).absolute()
            site = Attachment(LoopbackChannel(folder), strict, folder)
        elif compose is not None and run_dir is None:
            from netmend.network.compose_attachment import ComposeAttachment

            site = ComposeAttachment(Path(compose), strict)
        else:
            raise InputError("attach takes either a run directory or compose=FILE")
        return cls._at(site, site.result_log)

    def __repr__(self) -> str:
        stages, size = self._result_log.stages, f"{self._site.size:,} nodes"
        if not stages:
            return f"<Network of {size}, in stage 0>"
        latest = stages[-1]
        failed = next((one for one in reversed(stages) if not one.ok), latest)
        failures = "".join(f"{text}; " for text in failures_in(failed))
        verdicts = ", ".join(f"{name} {one.verdict}" for name, one in latest.protocols.items())
        return short_repr(f"Network of {size}, {failures}stage {latest.number}: {verdicts}")

    def _repr_html_(self) -> str | None:
        pictures = None
        with suppress(NetmendError), self._site.lock:
            pictures = self._site.perform(BODIES["_pictures"], self, (), {})
        return pictures and f"{pictures}{self.latest._repr_html_()}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object = None, *exception: object) -> None:
        __tracebackhide__ = True
        if kind is not None:
            # Closing the site first keeps a failed stage from hiding the exception of the block.
            self._site.close()
            self._result_log.unreported.clear()
        self.close()

    def close(self) -> None:
        """Stop the node processes and the broker, if there are any. Results stay readable.

        Closing an attached network leaves its cluster up.
        """
        __tracebackhide__ = True
        try:
            with suppress(NetmendError):
                self._catch_up()
        finally:
            self._site.close()
        self._result_log.report()

    @property
    def latest(self) -> StageResult:
        """This is the result of the most recent stage that has ended."""
        if not (stages := self._stages_so_far()):
            raise NetmendError("stage 0 has not ended; go through steps(), or call finish()")
        return stages[-1]

    @overridable
    def stages(self) -> list[StageResult]:
        """These are the results of all stages so far, including those that real faults caused.

        Those from before the run was resumed or attached to come from the journal, and have no
        `added` or `removed` links.
        """
        return self._stages_so_far()[self._result_log.first :]

    @overridable
    def ok(self) -> bool:
        """This is true if no protocol has failed in any of the `stages`."""
        return all(stage.ok for stage in self._stages_so_far()[self._result_log.first :])

    @overridable
    def run_dir(self) -> Path | None:
        """This is the folder with the journal and the logs, or None if this machine has none."""
        return self._site.run_dir

    @at_coordinator
    def apply(self, line: str) -> StageResult:
        """Run one stage from a line of changes, written as in a scenario, and return its result.

        If the line is refused, the network stays as it was.
        """
        if not (batch := parse_batch(line, self._live.nodes.names)):
            raise InputError("the line holds no change")
        return self._live.run(batch)

    def steps(self, line: str = "") -> Iterator[Round]:
        """Return an iterator that runs one round of a stage each time that it is advanced.

        When the iteration ends, `latest` is the stage's result. Without a `line` of changes, the
        iterator continues the stage that is open. A change that you make between two rounds becomes
        part of the open stage.
        """
        self._require_rounds(line)
        return self._rounds(line)

    @at_coordinator
    def finish(self) -> StageResult:
        """Run the rest of a stage that `steps` or `build=False` left open, and return its result.

        If no stage is open, return `latest`.
        """
        coordinator = self._live.coordinator
        return (
            coordinator.latest
            if coordinator.latest and not coordinator.stage
            else self._live.run([])
        )

    @at_coordinator
    def fail(self, a: Hashable, b: Hashable) -> StageResult:
        """Take down the link between `a` and `b`, run the repair, and return the stage's result.

        Here and in the other methods, give a node by its name or as the networkx graph has it.
        """
        return self._live.change(kinds.Fail, (a, b))

    @at_coordinator
    def restore(self, a: Hashable, b: Hashable) -> StageResult:
        """Bring back a failed link with the weight that it had, and return the stage's result."""
        return self._live.change(kinds.Restore, (a, b))

    @at_coordinator
    def add(self, a: Hashable, b: Hashable, weight: float | None = None) -> StageResult:
        """Add a link between `a` and `b`, and return the stage's result.

        The default weight is 1, or the weight of the failed link that the new link replaces.
        """
        return self._live.change(kinds.Add, (a, b), None if weight is None else as_weight(weight))

    @at_coordinator
    def weight(self, a: Hashable, b: Hashable, weight: float) -> StageResult:
        """Give the live link between `a` and `b` a new weight, and return the stage's result."""
        return self._live.change(kinds.Reweigh, (a, b), as_weight(weight))

    @at_coordinator
    def partition(self, *nodes: Hashable | list[Any] | set[Any]) -> StageResult:
        """Fail every live link between these nodes and the rest, and return the stage's result.

        Give the nodes one by one, or as a list or a set.
        """
        groups = (_listed(one) for one in nodes)
        side = (self._live.nodes.id_of(node) for group in groups for node in group)
        return self._live.run([kinds.Partition(tuple(dict.fromkeys(side)))])

    @at_coordinator
    def heal(self) -> StageResult:
        """Bring back the links that partitions took, and return the stage's result."""
        return self._live.change(kinds.Heal, ())

    @at_coordinator
    def crash(self, node: Hashable, reaching: Iterable[Hashable] = ()) -> StageResult:
        """Crash a node, so that it loses its state and links, and return the stage's result.

        If `reaching` lists neighbours, the mail that the node sent in the round before arrives only
        at them, and they hear of the crash one round after the others. `reaching` affects only
        protocols that are `interruptible`.
        """
        return self._live.change(kinds.Crash, (node, *reaching))

    @at_coordinator
    def join(self, node: Hashable) -> StageResult:
        """Start a new node that has no links, and return the stage's result.

        The network must have been made with room for the node, through the argument `spare`.
        """
        live, line = self._live, f"{kinds.Join.verb} {quote(str(node))}"
        batch = live.checked(parse_batch(line, live.nodes.names))
        live.nodes.append(node)
        return live.run(batch)

    @at_coordinator
    def input(self, node: Hashable, value: Any) -> StageResult:
        """Give a node a new input, which JSON must be able to hold. Return the stage's result."""
        return self._live.run([kinds.Input((self._live.nodes.id_of(node),), value=as_json(value))])

    @at_coordinator
    def request(self, node: Hashable, value: Any) -> StageResult:
        """Hand a client's request to a node's actors, and return the stage's result.

        JSON must be able to hold the value. A node that is down does not get the request.
        """
        live = self._live
        return live.run([kinds.Request((live.nodes.id_of(node),), value=as_json(value))])

    @at_coordinator
    def corrupt(self, node: Hashable) -> StageResult:
        """Call `scramble` on a node's protocols, run the repair, and return the stage's result."""
        return self._live.change(kinds.Corrupt, (node,))

    @at_coordinator
    def recover(self, node: Hashable) -> StageResult:
        """Restart a crashed node with fresh state and its old links. Return the stage's result.

        If the node's process or container was killed or frozen, it is brought back first.
        """
        return self._live.change(kinds.Recover, (node,))

    @at_coordinator
    def kill(self, node: Hashable) -> StageResult:
        """Kill a node's process with SIGKILL, and return the stage in which the node crashed.

        All the nodes that share the process crash with it. In a Compose cluster, the node's
        container is killed. The memory engine has no processes, and raises `InputError`.
        """
        return self._live.signal(node, "kill")

    @at_coordinator
    def freeze(self, node: Hashable) -> StageResult:
        """Stop a node's process with SIGSTOP, and return the stage in which the node crashed.

        The node counts as crashed once it has been silent for the run's deadline, which is 10
        seconds by default. In a Compose cluster, the node's container is paused.
        """
        return self._live.signal(node, "freeze")

    @at_coordinator
    def pid(self, node: Hashable) -> int | None:
        """Return the id of a node's process on the host that runs it, or None if it has none now.

        The memory engine raises `InputError`, so that a signal never hits the caller itself.
        """
        live = self._live
        number, engine = live.nodes.id_of(node), live.coordinator.engine
        if not engine.way_in():
            raise InputError('a node in memory has no process of its own; use engine="mqtt"')
        live.require_open()
        return cast("int | None", engine.process_of(number)["pid"])

    @at_coordinator
    def logs(
        self,
        node: Hashable | None = None,
        *,
        stage: int | None = None,
        protocol: ProtocolSource | None = None,
        event: str | None = None,
    ) -> list[dict[str, Any]]:
        """Return the log records of a node, or by default of all nodes, in order.

        `stage`, `protocol` and `event` each keep only the records that match. The network must have
        a run directory.
        """
        live = self._live
        nodes = [] if node is None else [live.names[live.nodes.id_of(node)]]
        name = None if protocol is None else live.known(protocol).name
        if stage is not None:
            live.require_stage(stage)
        if live.run_dir is None:
            raise InputError("this network keeps no logs; give it a run_dir")
        return read_logs(live.run_dir / LOGS, nodes, stage, name, event)

    @at_coordinator
    def why(
        self, node: Hashable, protocol: ProtocolSource | None = None, stage: int | None = None
    ) -> dict[str, Any]:
        """Explain a node's output after a stage, by default the last, as `netmend why --json` does.

        The default protocol is the first that failed in that stage, or else the first of all.
        """
        from netmend.why.question import ask_why

        live = self._live
        name = None if protocol is None else live.known(protocol).name
        entries = JournalReader(live.run_dir).entries if live.run_dir else live.recorder.entries
        node_name = live.names[live.nodes.id_of(node)]
        return ask_why(live.coordinator.plan, entries, node_name, name, stage)

    @at_coordinator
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
        live, results = self._live, []
        plan, graph = live.coordinator.plan, live.coordinator.graph
        seed = plan.seed if seed is None else seed
        for changes in churn_stages(graph, seed, stages, plan.churn_kind(kind), batch):
            results.append(live.run(changes, is_churn=True))
            if live.is_abandoned() or (self._result_log.strict and not results[-1].ok):
                break
        return results

    def play(self) -> Iterator[StageResult]:
        """Return an iterator that runs the trace's next stage each time that it is advanced.

        The network must come from `from_trace`. To run all the stages, write
        `list(network.play())`. A later call goes on from where an earlier iterator stopped.
        """
        self._require_trace()
        return iter(self._play_next, None)

    def table(self, *, stretch: bool = False) -> list[dict[str, Any]]:
        """Return a dict for each stage and protocol so far, ready for `pandas.DataFrame`.

        The keys are the columns of `run --csv`. With `stretch=True`, each row also has the stretch
        of the protocol's structure, which takes a search for each link that it leaves out.
        """
        return [row for row in self._rows(stretch) if row["stage"] >= self._result_log.first]

    @at_coordinator
    def outputs(
        self, protocol: ProtocolSource, *, by: Literal["name", "node"] = "name"
    ) -> dict[Any, Any]:
        """Return a dict that maps each live node to its output in `protocol`.

        Nodes appear as their names, both in the keys and within the outputs. With `by="node"`, they
        appear as the networkx graph has them.
        """
        if by not in ("name", "node"):
            raise InputError(f"outputs are by 'name' or by 'node', not by {by!r}")
        live = self._live
        chosen = live.known(protocol)
        if by == "name":
            return live.outputs(chosen)
        outputs = sorted(live.coordinator.structures[chosen.name].outputs.items())
        nodes, fields = live.nodes.in_order(), chosen.configured.node_fields
        return {nodes[node]: output_on(nodes, deepcopy(one), fields) for node, one in outputs}

    @at_coordinator
    def history(self, protocol: ProtocolSource) -> list[tuple[str, Any]]:
        """Return what a protocol's nodes have passed to `record`, each value with its node's name.

        The order respects causality, and the records of crashed nodes are kept.
        """
        live = self._live
        history = live.coordinator.storages[live.known(protocol).name].history
        return [(live.names[node], deepcopy(value)) for node, value in history]

    @at_coordinator
    def graph(self) -> nx.Graph:
        """Return a copy of the live network as a networkx graph.

        If the topology was a networkx graph, the copy uses the same nodes. Otherwise its nodes are
        the names. A node that has a position carries it in the attribute `pos`.
        """
        return self._live.graph_of(self._live.coordinator.graph.live_links())

    @at_coordinator
    def structure(self, protocol: ProtocolSource) -> nx.Graph:
        """Return a protocol's structure, such as its tree or spanner, as a networkx graph.

        The graph contains every live node, with that node's output in the attribute `output`.
        """
        live = self._live
        chosen, coordinator, nodes = live.known(protocol), live.coordinator, live.nodes.in_order()
        links, wired = sorted(coordinator.structures[chosen.name].links()), coordinator.graph.wired
        graph = live.graph_of((u, v, wired[u].get(v)) for u, v in links)
        outputs = live.outputs(chosen)
        for node in coordinator.graph.alive():
            graph.nodes[nodes[node]]["output"] = outputs.get(live.names[node])
        return graph

    def draw(
        self,
        protocol: ProtocolSource | None = None,
        *,
        colour: str | None = None,
        label: str | None = None,
        towards: Hashable | None = None,
    ) -> Figure:
        """Return a matplotlib figure of one protocol after the last stage, or by default of all.

        `colour` and `label` name the keys of the outputs by which nodes are coloured and labelled.
        `towards` draws the routes of `next_hops` towards that node, with loops marked.
        """
        from netmend.pictures.figures.network import network_figure

        name = None if towards is None else self._name_of(towards)
        return network_figure(self._scene(protocol), Keys(colour, label, name))

    @at_coordinator
    def replay(
        self,
        *,
        colour: str | None = None,
        label: str | None = None,
        towards: Hashable | None = None,
    ) -> Replay:
        """Return a page, for a notebook or a file, that plays the stages so far round by round.

        `colour`, `label` and `towards` mean the same as in `draw`.
        """
        name = None if towards is None else self._name_of(towards)
        return self._live.recorder.replay(Keys(colour, label, name))

    @property
    def _live(self) -> LiveRun:
        assert isinstance(self._site, LiveRun), "this method needs the decorator at_coordinator"
        return self._site

    @classmethod
    def _at(cls, site: Site, result_log: ResultLog) -> Self:
        """Return a network for a run that has already been started."""
        network = cls.__new__(cls)
        network._site, network._result_log = site, result_log
        return network

    def _build(self) -> None:
        __tracebackhide__ = True
        with self._live.closing_on_error():
            self._coordinator.finish()
            self._result_log.report()

    def _catch_up(self) -> None:
        """Bring the result log up to date, unless another thread's call is under way."""
        if self._site.lock.acquire(blocking=False):
            try:
                self._site.catch_up()
            finally:
                self._site.lock.release()

    def _stages_so_far(self) -> list[StageResult]:
        if not self._site.is_polled:
            self._catch_up()
        return self._result_log.stages

    def _rounds(self, line: str) -> Iterator[Round]:
        """Yield the rounds of a stage. Stop if another call ends the stage between two rounds."""
        __tracebackhide__ = True
        number = self._open_stage(line)
        while number is not None and self._site.is_open and (step := self._next_round(number)):
            yield step
            yield from self._site.idle_rounds()

    @at_coordinator
    def _require_rounds(self, line: str) -> None:
        live = self._live
        live.require_open()
        coordinator, batch = live.coordinator, parse_batch(line, live.nodes.names)
        if coordinator.stage:
            live.checked(batch)
        else:
            # `checked` would start a lost process, whose node would rejoin before the first round.
            coordinator.plan.check(batch, coordinator.graph)
        if not batch and not coordinator.stage:
            raise InputError("the network is quiet; give a line of changes, or build=False")

    @at_coordinator
    def _rows(self, with_stretch: bool) -> list[dict[str, Any]]:
        return self._live.table.rows(with_stretch)

    @at_coordinator
    def _require_trace(self) -> None:
        if not self._live.table.has_trace:
            raise InputError("this network has no trace to play; make it with Network.from_trace")

    @at_coordinator
    def _play_next(self) -> StageResult | None:
        if self._live.coordinator.stage:
            self._live.run([])
        batch = self._live.table.next_batch()
        return None if batch is None else self._live.run(batch)

    @at_coordinator
    def _open_stage(self, line: str) -> int | None:
        return self._live.open_stage(parse_batch(line, self._live.nodes.names))

    @at_coordinator
    def _next_round(self, number: int) -> Round | None:
        return self._live.next_round(number)

    @at_coordinator
    def _name_of(self, node: Hashable) -> str:
        return self._live.coordinator.names[self._live.nodes.id_of(node)]

    @at_coordinator
    def _scene(self, protocol: ProtocolSource | None) -> Scene:
        running = self._live.coordinator.plan.protocols
        wanted = running if protocol is None else [self._live.known(protocol)]
        return self._live.recorder.scene(list(map(running.index, wanted)))

    @at_coordinator
    def _setting(self) -> Setting:
        return setting_of(self._live.coordinator)

    @at_coordinator
    def _reset(self, restart: bool) -> None:
        coordinator = self._live.coordinator
        if changes := way_back(coordinator.graph, coordinator.plan.topology, restart):
            if restart:
                coordinator.wipe_storage()
            self._live.run(changes)

    @at_coordinator
    def _pictures(self) -> str | None:
        return self._live.recorder.as_html()
