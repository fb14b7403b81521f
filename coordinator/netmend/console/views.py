"""The console's `status` and `show` commands describe a run without changing it.

Outputs are gathered and checked when a stage ends. While the user steps through a stage, the
outputs are older than the links and the nodes' state, and both commands say so.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from netmend.display.lines import Line, counted, plain
from netmend.run.coordinator import Coordinator
from netmend_node.runtime.logs import describe_output
from netmend_node.text import quote

ROWS_SHOWN = 60


class Answer(NamedTuple):
    """An answer to a console command has `data` for `--json`, and `lines` for people.

    `lines` holds no stage results, because the server announces each stage when it ends.
    """

    data: dict[str, Any]
    lines: Sequence[Line] = ()


def status(coordinator: Coordinator) -> Answer:
    graph, latest = coordinator.graph, coordinator.latest
    assert latest is not None
    nodes = {
        name: {"alive": node not in graph.crashed, **coordinator.engine.process_of(node)}
        for node, name in enumerate(graph.names)
    }
    data = {
        "ok": latest.ok,
        "stage": latest.number,
        "digest": latest.digest,
        "nodes": nodes,
        "links": sum(1 for _ in graph.live_links()),
        "failed_links": [(graph.names[u], graph.names[v]) for u, v in sorted(graph.failed)],
        "dropped_packets": coordinator.engine.dropped_packets(),
    }
    return _with_stage_note(
        coordinator, Answer(data, _status_lines(data)), "the verdict and the outputs"
    )


def show(coordinator: Coordinator, name: str | None = None) -> Answer:
    """Show the node or the protocol with this name, or without a name all protocols' outputs."""
    if name is not None and (name in coordinator.names or name not in coordinator.structures):
        answer = _node(coordinator, coordinator.graph.directory.id_of(name))
    else:
        answer = _outputs(coordinator, [name] if name else list(coordinator.structures))
    return _with_stage_note(coordinator, answer, "the outputs")


def rows(table: dict[str, str]) -> list[Line]:
    shown = list(table.items())[:ROWS_SHOWN]
    width = max((len(key) for key, _ in shown), default=0)
    lines: list[Line] = [[(f"  {key:<{width}}  ", "bold"), (value, "")] for key, value in shown]
    return lines + rest(len(table) - len(shown))


def rest(count: int) -> list[Line]:
    """Return the line that says how many rows were left out, if any were."""
    return [plain(f"  and {count:,} more; --json shows all", "dim")] if count else []


def _with_stage_note(coordinator: Coordinator, answer: Answer, older: str) -> Answer:
    """If a stage is open, add a note that the parts named by `older` date from before that stage.

    The note comes last, where a long answer does not scroll it away.
    """
    if (stage := coordinator.stage) is None:
        return answer
    note = f"{older} are from before this stage; state and links are current"
    open_stage = {"stage": stage.number, "round": stage.now - 1, "note": note}
    line = plain(f"stage {stage.number} is open after round {stage.now - 1}: {note}", "yellow")
    return Answer({**answer.data, "open_stage": open_stage}, [*answer.lines, line])


def _age(coordinator: Coordinator) -> Line:
    return plain("  (before this stage)", "dim") if coordinator.stage else []


def _outputs(coordinator: Coordinator, protocols: Sequence[str]) -> Answer:
    outputs = {protocol: coordinator.outputs(protocol) for protocol in protocols}
    lines: list[Line] = []
    for protocol, by_node in outputs.items():
        lines.append([(protocol, "cyan"), *_age(coordinator)])
        lines += rows({quote(node): describe_output(out) for node, out in by_node.items()})
    return Answer({"ok": True, "outputs": outputs}, lines)


def _node(coordinator: Coordinator, node: int) -> Answer:
    names, alive = coordinator.names, node not in coordinator.graph.crashed
    neighbours = sorted(coordinator.graph.links_of(node).items())
    data: dict[str, Any] = {"ok": True, "node": names[node], "id": node, "alive": alive}
    data.update(links={names[v]: w for v, w in neighbours}, outputs={}, state={})
    lines: list[Line] = [[(quote(names[node]), "bold"), (f"  id {node}", "dim")]]
    if not alive:
        return Answer(data, [*lines, plain("  crashed", "red")])
    listed = ", ".join(f"{quote(names[v])} (id {v}, weight {w})" for v, w in neighbours)
    lines.append(plain(f"  links: {listed or 'none'}"))
    states = coordinator.engine.state(node)
    for protocol, state in zip(coordinator.structures, states, strict=True):
        output = coordinator.output(protocol, node)
        data["outputs"][protocol], data["state"][protocol] = output, state
        lines.append(
            [(f"  {protocol}: ", "cyan"), (describe_output(output), ""), *_age(coordinator)]
        )
        lines += [plain(f"    {key} = {value}", "dim") for key, value in state.items()]
    return Answer(data, lines)


def _status_lines(data: dict[str, Any]) -> list[Line]:
    nodes = data["nodes"]
    up = sum(node["alive"] for node in nodes.values())
    size = f"{up:,} of {counted(len(nodes), 'node')} up, {counted(data['links'], 'live link')}"
    verdict = ("ok", "green") if data["ok"] else ("FAILED", "bold red")
    lines: list[Line] = [[(f"stage {data['stage']} ", ""), verdict, (f"; {size}", "")]]
    crashed_first = sorted(nodes.items(), key=lambda item: item[1]["alive"])
    lines += rows({quote(name): _process_text(node) for name, node in crashed_first})
    if failed := data["failed_links"]:
        shown = "  ".join(f"{quote(u)}–{quote(v)}" for u, v in failed[:ROWS_SHOWN])
        lines.append(plain(f"{counted(len(failed), 'failed link')}: {shown}"))
    if data["dropped_packets"]:
        lines.append(plain(f"{counted(data['dropped_packets'], 'stray packet')} dropped", "yellow"))
    return lines


def _process_text(node: dict[str, Any]) -> str:
    host = f" on {node['host']}" if "host" in node else ""
    process = f"pid {node['pid']}{host}" if node["pid"] else "no process"
    return f"{'up     ' if node['alive'] else 'crashed'}  {process}"
