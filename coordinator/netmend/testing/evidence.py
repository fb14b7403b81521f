"""This module describes a network for the report of a failed test."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from netmend.errors import NetmendError
from netmend.network import Network
from netmend.results import CheckFailed, StageResult
from netmend_node.runtime.logs import describe
from netmend_node.text import printable, quote

_NODES_SHOWN = 4
_LINES_OF_A_NODE = 6
_LINES_OF_ALL_NODES = 15


@contextmanager
def unreported(network: Network) -> Iterator[None]:
    """Keep failed stages from raising or warning, for calls that the test did not make."""
    result_log = network._result_log
    was_strict, result_log.strict = result_log.strict, False
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        result_log.strict = was_strict


def evidence_of(network: Network, raised: BaseException | None) -> str:
    """Return the witness, the last log lines of the nodes that it names, and how to replay."""
    printed = raised.stage if isinstance(raised, CheckFailed) else None
    failures = [
        stage for stage in network._result_log.stages[network._result_log.first :] if not stage.ok
    ]
    failed = next((stage for stage in failures if stage is printed), next(iter(failures), None))
    try:
        with unreported(network):
            lines = list(_log_lines(network, failed))
    except NetmendError as error:
        lines = [f"no log can be shown: {error}"]
    if failed is None:
        lines += network._result_log.origin.replay_advice()
    elif failed is not printed:
        # If the test raised for this stage, pytest has already printed the same text.
        lines = [*str(CheckFailed(failed)).splitlines(), *lines]
    return "\n".join(map(printable, lines))


def _log_lines(network: Network, failed: StageResult | None) -> Iterator[str]:
    """Yield the end of each named node's log, up to the stage that failed."""
    named = _named_in(failed)[:_NODES_SHOWN] if failed else []
    nodes: Sequence[str | None] = named or [None]
    for node in nodes:
        records = network.logs(node)
        if failed:
            records = [record for record in records if record["stage"] <= failed.number]
        most = _LINES_OF_ALL_NODES if node is None else _LINES_OF_A_NODE
        if records:
            yield f"last log lines of {'all nodes' if node is None else quote(node)}:"
            yield from (f"  {describe(record)}" for record in records[-most:])


def _named_in(stage: StageResult) -> Sequence[str]:
    names: list[str] = []
    for result in stage.protocols.values():
        if witness := result.witness:
            names += [*witness.nodes, *(end for link in witness.links for end in link)]
    return list(dict.fromkeys(names))
