"""This module kills or freezes a node's process, and runs the stage in which the node crashes."""

from __future__ import annotations

from netmend.errors import InputError
from netmend.results import StageResult
from netmend.run.coordinator import Coordinator
from netmend_node.text import quote

FAULTS = ("kill", "freeze")


def signal_node(coordinator: Coordinator, node_id: int, how: str) -> StageResult:
    """Send SIGKILL ("kill") or SIGSTOP ("freeze") to a node's process, and return the stage in
    which the node crashed.

    The run detects the fault as it would detect any other, so a freeze takes as long as the run's
    deadline. All nodes of the process crash. If a stage is open for stepping, they crash in its
    next round, and that stage runs to its end.
    """
    if how not in FAULTS:
        raise InputError(f"a real fault is kill or freeze, not {how!r}")
    with coordinator.lock:
        coordinator.absorb_faults()
        name = quote(coordinator.names[node_id])
        if node_id in coordinator.graph.crashed:
            raise InputError(f"{name} is already down; first recover {name}")
        coordinator.engine.signal(node_id, name, how)
        coordinator.feed(())
        return coordinator.finish()
