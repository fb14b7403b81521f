"""This module formats results as lines for people. A line is a list of styled spans of plain text,
so a node's name is never read as markup.
"""

from __future__ import annotations

from collections.abc import Sequence

from rich.cells import cell_len

from netmend.model.changes import headline
from netmend.model.durations import duration_of
from netmend.model.plan import Plan, Selected
from netmend.model.timing import cheaper_than, describe_layers
from netmend.model.topology import Topology
from netmend.results import Message, NamedLink, ProtocolResult, StageResult
from netmend.topology import notices
from netmend_node.text import printable, quote

Span = tuple[str, str]
"""A span is a piece of text together with its Rich style."""
Line = Sequence[Span]

_VERDICT_STYLES = {"ok": "green", "ran": "yellow", "FAILED": "bold red"}
_LINKS_SHOWN = 3
_CHANGES_SHOWN = 8


def plain(text: str, style: str = "") -> Line:
    return [(text, style)]


def counted(number: int, noun: str) -> str:
    ending = "" if number == 1 else "es" if noun.endswith(("s", "sh")) else "s"
    return f"{number:,} {noun}{ending}"


def rounded(number: float) -> str:
    """Format a number with about three significant digits, or as a whole number from 100 on."""
    return f"{number:,.0f}" if abs(number) >= 100 else f"{round(number, 2):.3g}"


def table_lines(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Line]:
    """Return the lines of a table whose first column is aligned left, and the others right."""
    table = [list(map(printable, row)) for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]

    def line(row: Sequence[str]) -> str:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        return "  ".join([row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])])

    return [plain(line(row), "" if number else "cyan") for number, row in enumerate(table)]


def plan_line(plan: Plan) -> Line:
    topology = plan.topology
    size = f"{counted(len(topology.names), 'node')}, {counted(len(topology.links), 'link')}"
    protocols = ", ".join(chosen.name for chosen in plan.protocols)
    how = "".join(f"; {fact}" for fact in _how_it_was_read(topology))
    return [
        (topology.source, "bold"),
        (f": {size}; {protocols}; seed {plan.seed}", ""),
        (how, "dim"),
    ]


def layer_notices(plan: Plan, stage: StageResult | None = None) -> list[str]:
    """Return notices that say which layers run beneath which protocols, at first or in a stage."""
    users: dict[tuple[str, ...], list[Selected]] = {}
    for chosen, planned in zip(plan.protocols, plan.layers(), strict=True):
        if layers := stage.protocols[chosen.name].layers if stage else planned:
            users.setdefault(tuple(layers), []).append(chosen)
    return [
        f"beneath {', '.join(one.name for one in chosen)}: {describe_layers(layers)}"
        + cheaper_than(layers, [one.loaded.source for one in chosen])
        for layers, chosen in users.items()
    ]


def stage_title(number: int, changes: Sequence[str]) -> str:
    changes = headline(changes)
    title = "; ".join(changes[:_CHANGES_SHOWN])
    if len(changes) > _CHANGES_SHOWN:
        title += f"; and {len(changes) - _CHANGES_SHOWN:,} more"
    return title or ("no change" if number else "build from nothing")


def stage_lines(stage: StageResult) -> list[Line]:
    title = stage_title(stage.number, stage.changes)
    lines: list[Line] = [[(f"stage {stage.number}  ", "dim"), (title, "bold")]]
    lines += [plain(f"  {fault}", "yellow") for fault in stage.faults]
    width = max(map(len, stage.protocols))
    for name, result in stage.protocols.items():
        lines.append([(f"  {name:<{width}}  ", "cyan"), *_result_spans(result, stage.number)])
        lines += [plain(f"    warning: {name} {text}", "yellow") for text in result.warnings]
        if result.witness:
            lines.append(plain(f"    {result.witness.message}", "red"))
            lines += [plain(f"    {text}") for text in result.witness.traceback.splitlines()]
    return lines


def message_line(message: Message) -> Line:
    route = f"{quote(message.sender)} → {quote(message.receiver)}  "
    return [
        (f"  round {message.round}  ", "dim"),
        (f"{message.protocol}  ", "cyan"),
        (route + message.text, ""),
    ]


def _how_it_was_read(topology: Topology) -> list[str]:
    """Return the choices that were made in reading a topology file, such as its format and weights.

    A topohub key or a generator involves no such choices.
    """
    if not (topology.format or topology.notes):
        return []
    facts = [f"read as {topology.format}"] if topology.format else []
    facts += topology.columns
    if not topology.columns and topology.weights != "unit":
        facts.append(f"weights: {topology.weights}")
    if topology.parallel_merged:
        facts.append(f"{counted(topology.parallel_merged, 'parallel link')} merged")
    if topology.self_loops:
        facts.append(f"{counted(topology.self_loops, 'self-loop')} dropped")
    shown_apart = notices(topology)
    return facts + [note for note in topology.notes if note not in shown_apart]


def _result_spans(result: ProtocolResult, stage: int) -> list[Span]:
    verdict = f"{result.verdict:<6}", _VERDICT_STYLES[result.verdict]
    cost = f" {counted(result.rounds, 'round'):>9}  {counted(result.messages, 'message'):>15}  "
    spans = [verdict, (cost, "")]
    if stage == 0 and result.size:
        spans.append((counted(result.size, "link"), ""))
    elif result.added or result.removed:
        spans += _link_spans("+", result.added, "green") + _link_spans("-", result.removed, "red")
        spans[-1] = (spans[-1][0].rstrip(), spans[-1][1])
    elif result.outputs_changed:
        spans.append((f"{counted(result.outputs_changed, 'output')} changed", ""))
    else:
        spans.append(("unchanged", "dim"))
    notes = [f"{name.replace('_', ' ')} {value:,}" for name, value in result.counters.items()]
    notes += [
        f"{key} {getattr(result, key):,} of {rounded(most)}" for key, most in result.bounds.items()
    ]
    notes += _time_notes(result)
    if result.restarted:
        notes.append("restarted")
    return spans + ([(f"  ({', '.join(notes)})", "dim")] if notes else [])


def _time_notes(result: ProtocolResult) -> list[str]:
    """Return notes on a result's measures, its duration and its layers, in the unit of `--tick`."""
    tick, notes = duration_of(result.tick), []

    def time(ticks: int) -> str:
        return f"{rounded(tick.times(ticks))} {tick.unit}" if tick else counted(ticks, "tick")

    for name, measure in result.measures.items():
        if name == "settled":
            notes.append(f"settled after {time(measure)}")
        elif measure["peak"] or measure["total"]:
            total = rounded(tick.times(measure["total"]) if tick else measure["total"])
            figures = f"{rounded(measure['peak'])} at peak and {total} in total"
            notes.append(f"{name.replace('_', ' ')} {figures}")
    if result.layers:
        extra = counted(result.overhead_messages, "more message")
        notes.append(f"{time(result.ticks)} and {extra} over {' + '.join(result.layers)}")
    elif tick and not result.measures:
        notes.append(time(result.ticks))
    return notes


def _link_spans(sign: str, links: Sequence[NamedLink], style: str) -> list[Span]:
    if len(links) > _LINKS_SHOWN:
        return [(f"{sign}{len(links):,} links  ", style)]
    return [(f"{sign}{quote(u)}–{quote(v)}  ", style) for u, v in links]
