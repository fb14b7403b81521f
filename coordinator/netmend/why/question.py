"""This module checks a `why` question, and replays the run as far as the answer needs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from itertools import islice
from pathlib import Path
from typing import Any

from netmend.engines.deployment import Deployment
from netmend.errors import InputError, suggestion
from netmend.model.changes import as_batch, joiners_in
from netmend.model.names import Names
from netmend.model.plan import Plan
from netmend.run.coordinator import Coordinator
from netmend.run.launch import launch
from netmend.store.journal import Entry
from netmend.why.explainer import Explainer
from netmend_node.text import quote


class ReplayDiffers(InputError):
    """The replay sent other messages than the run did, so it cannot explain the run."""

    @classmethod
    def by(cls, stage: int) -> ReplayDiffers:
        return cls(
            f"the replay differs from the run in stage {stage}, so it cannot say "
            "why; a protocol's code has changed, or it depends on a clock or a global"
        )


@contextmanager
def quiet_replay(plan: Plan) -> Iterator[Coordinator]:
    """Yield a coordinator that runs in memory, and hide what the protocols print meanwhile."""
    with (
        launch(plan, Deployment()) as coordinator,
        Path(os.devnull).open("w") as nowhere,
        redirect_stdout(nowhere),
    ):
        yield coordinator


def ask_why(
    plan: Plan,
    entries: Callable[[], Iterable[Entry]],
    node: str,
    protocol: str | None = None,
    stage: int | None = None,
) -> dict[str, Any]:
    """Explain a node's output after a stage, which by default is the last that has ended.

    Without a `protocol`, the answer is about the first that failed in the stage, or else the first.
    """
    protocols = [chosen.name for chosen in plan.protocols]
    if protocol is not None and protocol not in protocols:
        hint = suggestion(protocol, protocols) or f"; it has {', '.join(protocols)}"
        raise InputError(f"the run has no protocol {quote(protocol)}{hint}")
    if stage is not None and (type(stage) is not int or stage < 0):
        raise InputError(f"there is no stage {stage!r}; stages are numbered from 0")
    names, count, last = list(plan.topology.names), 0, None
    for last in islice(entries(), None if stage is None else stage + 1):
        names += joiners_in(as_batch(last.injections))
        count += 1
    if last is None:
        raise InputError("no stage has ended yet; ask again when stage 0 has")
    if stage is not None and stage >= count:
        raise InputError(f"the run has no stage {stage}; the last that has ended is {count - 1}")
    node_id = Names(names).id_of(node)
    failed = [name for name, one in last.result["protocols"].items() if not one["ok"]]
    number = protocols.index(protocol or [*failed, *protocols][0])
    with quiet_replay(plan) as coordinator:
        explainer = Explainer(coordinator, number, [node_id])
        for entry in islice(entries(), count):
            result = coordinator.repeat(entry, checks=False)
            if result.digest != entry.result["digest"]:
                raise ReplayDiffers.by(result.number)
        return explainer.explain(node_id)
