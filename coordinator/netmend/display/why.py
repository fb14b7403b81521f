"""This module writes the answer of `why` for people: first the story, and then the state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from netmend.display.lines import Line, counted, plain
from netmend_node.runtime.logs import describe_output
from netmend_node.text import name_list, quote

_FIRST_STEPS, _LAST_STEPS = 4, 10
_CHANGES_SHOWN = 6
_PARTS_SHOWN = 40
_SENDERS_QUOTED = 3
_VALUE_CHARS = 200

Answer = Mapping[str, Any]


def why_lines(answer: Answer) -> list[Line]:
    node, stage = quote(answer["node"]), answer["after_stage"]
    title = f"{answer['protocol']} on {node} after stage {stage}: "
    lines: list[Line] = [[(title, "bold"), (describe_output(answer["output"]), "")]]
    lines += _beginning(answer) + _steps(answer) + [_decision(answer)]
    if answer["state"]:
        lines += [plain(f"state of {node}, with the call that last changed each part:", "bold")]
        lines += _state(answer)
    ids = [f"{number} is {quote(name)}" for name, number in answer["ids"].items()]
    if any(name != str(number) for name, number in answer["ids"].items()):
        more = ", …" if len(ids) > _PARTS_SHOWN else ""
        text = f"messages and state give nodes by id: {', '.join(ids[:_PARTS_SHOWN])}{more}"
        lines.append(plain(text, "dim"))
    return lines


def _when(place: Answer) -> str:
    if place["stage"] is None:
        return "at an unknown time"
    return f"stage {place['stage']} round {place['round']}"


def _row(when: str, text: str, style: str = "") -> Line:
    return [(f"  {when:<17}  ", "dim"), (text, style)]


def _left_out(count: int, noun: str) -> list[Line]:
    return (
        [plain(f"  … {counted(count, f'more {noun}')}; --json shows all", "dim")] if count else []
    )


def _beginning(answer: Answer) -> list[Line]:
    """Write the changes and the starts of nodes, at which the chain of causes begins."""
    lines = []
    if not answer["complete"]:
        text = "  some causes are missing, because they are too old or their process died"
        lines.append(plain(text, "dim"))
    started: dict[int, list[str]] = {}
    for start in answer["starts"]:
        started.setdefault(start["stage"], []).append(start["node"])
    rows = [(stage, f"{name_list(nodes)} started blank") for stage, nodes in started.items()]
    rows += zip(answer["change_stages"], answer["changes"], strict=True)
    rows.sort(key=lambda row: row[0])
    lines += [_row(f"stage {stage}", text, "bold") for stage, text in rows[:_CHANGES_SHOWN]]
    return lines + _left_out(len(rows[_CHANGES_SHOWN:]), "change")


def _steps(answer: Answer) -> list[Line]:
    """Write the messages and wake-ups in order, without the middle of a long story."""
    steps = [
        (one, f"{quote(one['sender'])} → {quote(one['receiver'])}  {one['message']}")
        for one in answer["chain"]
    ]
    for one in answer["wake_ups"]:
        node, asked = quote(one["node"]), _when(one["asked"])
        if one["timer"]:
            steps.append(
                (one, f"the timer {one['timer']} fired on {node}, which set it in {asked}")
            )
        else:
            steps.append((one, f"{node} woke up, as it had asked to in {asked}"))

    def order(step: tuple[Answer, str]) -> tuple[int, int, bool]:
        place = step[0] if step[0]["stage"] is not None else step[0]["received"]
        return place["stage"], place["round"], "message" in step[0]

    lines = [_row(_when(place), text) for place, text in sorted(steps, key=order)]
    if (middle := len(lines) - _FIRST_STEPS - _LAST_STEPS) > 1:
        lines[_FIRST_STEPS:-_LAST_STEPS] = _left_out(middle, "step")
    return lines


def _decision(answer: Answer) -> Line:
    deed = "failed in a call" if answer["raised"] else "took this output"
    senders = list(answer["mail"])
    mail = f"with mail from {name_list(senders, len(senders))}" if senders else "with no mail"
    text = f"{quote(answer['node'])} {deed}, {mail}"
    if answer["stage"] < answer["after_stage"]:
        text += ", and has kept it since"
    return _row(_when(answer), text, "bold")


def _state(answer: Answer) -> list[Line]:
    parts = [part for part in answer["state"] if not part["has_entries"]]
    neighbours = set(answer["neighbours"])
    # If not all parts fit, those that came from a node which is no longer a neighbour stay.
    ranked = sorted(range(len(parts)), key=lambda i: neighbours.issuperset(parts[i]["senders"]))
    lines: list[Line] = []
    for part in (parts[place] for place in sorted(ranked[:_PARTS_SHOWN])):
        is_older = part["stage"] < answer["after_stage"]
        value = part["value"][:_VALUE_CHARS] + ("…" if part["value"][_VALUE_CHARS:] else "")
        gone = [sender for sender in part["senders"] if sender not in neighbours]
        lines.append(
            [("  older  " if is_older else " " * 9, "yellow"), (f"{part['name']} = {value}", "")]
        )
        lines.append(
            [
                (f"{' ' * 11}{_when(part)}{_mail(part['mail'])}", "dim"),
                (f"; the link to {name_list(gone)} is down now" if gone else "", "yellow"),
            ]
        )
    return lines + _left_out(len(ranked[_PARTS_SHOWN:]), "part")


def _mail(mail: Mapping[str, str]) -> str:
    senders: Sequence[str] = list(mail)
    if len(senders) > _SENDERS_QUOTED:
        return f", with mail from {name_list(senders, len(senders))}"
    quoted = [f"{message} from {quote(sender)}" for sender, message in mail.items()]
    return f", with {' and '.join(quoted) or 'no mail'}"
