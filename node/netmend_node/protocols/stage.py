"""This module defines what a protocol's `bounds` is told about a stage, and what it returns."""

from __future__ import annotations

import typing
from typing import Any

Limits = dict[str, float]
"""A protocol's `bounds` returns its limits, under any of "rounds", "messages" and "size"."""


class Stage(typing.Protocol):
    """A protocol's `bounds` can read these facts of a stage that has ended. No node has them."""

    number: int
    """Stages are numbered from 0."""
    changes: tuple[str, ...]
    """These are the verbs of the stage's changes, in order, such as "fail" or "crash". A
    partition appears as one "fail" for each of its links, and healing as one "restore" for each."""
    last_change: int
    """The last change landed in this round."""
    batches: int
    """Changes landed in this many rounds. It is at least 1, and a blank start counts as one."""
    restarted: bool
    """All nodes started blank again, after an exception, an untimely crash or a resume."""
    from_nothing: bool
    """This is stage 0, or the nodes restarted in it."""
    n: int
    """The run has this many nodes, with those that have crashed or may still join."""
    nodes: int
    """This many nodes are live after the stage."""
    links: int
    """This many links are live after the stage."""
    links_in_stage: int
    """This many links were live at some time in the stage."""
    alpha: int
    """This many links went, came or got a new weight. In a stage from nothing, all links count."""
    max_degree: int
    """No node has more than this many of the links that were live at some time in the stage."""
    diameter: int
    """This is the largest diameter of a component, in hops, before the stage or after a batch."""
    diameter_before: int
    """This is the largest diameter of a component before the stage."""
    diameter_after: int
    """This is the largest diameter of a component after the stage."""
    diameter_in_run: int
    """This is the largest `diameter` of any stage so far."""
    changes_in_run: int
    """Links and nodes have changed this often so far. Each of the first links counts once."""
    graph_before: Any
    """This is the live network before the stage, as a networkx graph."""
    graph: Any
    """This is the live network after the stage, as `check` gets it."""


def only_reweighs(stage: Stage) -> bool:
    return not stage.from_nothing and set(stage.changes) <= {"weight"}


def when_changes_wait(stage: Stage, rounds: int, messages: int) -> Limits:
    """Derive a stage's limits from those of one batch, for a protocol that is not interruptible.

    The last change may come while a batch is being repaired. All the changes that have waited then
    form one more batch.
    """
    return {
        "rounds": stage.last_change + (rounds if stage.batches == 1 else 2 * rounds + 1),
        "messages": stage.batches * messages,
    }


def forest_size(stage: Stage) -> Limits:
    return {"size": max(0, stage.nodes - 1)}
