"""This module estimates delays on a slow or lossy network, and chooses layers to hide its
faults.
"""

from __future__ import annotations

import math
from collections.abc import Sequence, Set

from netmend.errors import InputError, suggestion
from netmend.model.rules import TRAITS, TimingRules
from netmend_node.runtime.schedulers.medium import tick_range

LAYER_NAMES = {
    "alpha": "the alpha synchronizer",
    "spanner": "the spanner synchronizer",
    "reliable": "reliable links",
}
_UNRELIABLE = {"reorder", "loss", "duplicate"}
_WITHOUT_A_CLOCK = {"bfs": "bfs-async", "mst": "mst-async"}


def slowness(rules: TimingRules, longest_ticks: int, own_ticks: int, own_loss: float) -> int:
    """Estimate the most ticks that a message needs, if some link takes `longest_ticks`.

    `own_ticks` and `own_loss` are the greatest delay and chance of loss that a link has of its own.
    """
    ranges = own_ticks + tick_range(rules.delay, 0)[1], *tick_range(rules.notice, 0)
    longest = max(*ranges, longest_ticks, 10 if rules.is_free else 1)
    kept = (1 - rules.loss) * (1 - own_loss)
    is_lossy = kept > 0 and (rules.loss or own_loss)
    return math.ceil(longest * (16 / kept**2 if is_lossy else 1))


def layers_for(
    rules: TimingRules, name: str, tolerated: Set[str], traits: Set[str]
) -> tuple[str, ...]:
    """Choose the layers to put beneath a protocol, and return their names from the top down.

    `traits` are the faults that changes have added to those that the rules give the network.
    """
    traits = traits | rules.traits
    for unknown in sorted(tolerated - set(TRAITS)):
        hint = suggestion(unknown, TRAITS) or f"; there are {', '.join(TRAITS)}"
        raise InputError(f"{name} tolerates the unknown trait {unknown!r}{hint}")
    missing = traits - tolerated
    if rules.bare or not (missing or rules.synchronizer):
        return ()
    reliable = ("reliable",) if traits & _UNRELIABLE else ()
    if rules.loss == 1:
        raise InputError(f"no layer gets a message of {name} through --loss 1; add --bare")
    # Resending a lost message takes time, so the reliable layer is enough by itself only for a
    # protocol that tolerates delay.
    if missing <= _UNRELIABLE and "delay" in tolerated and not rules.synchronizer:
        return reliable
    return (rules.synchronizer or "alpha", *reliable)


def describe_layers(layers: Sequence[str]) -> str:
    return " and ".join(LAYER_NAMES[layer] for layer in layers)


def cheaper_than(layers: Sequence[str], sources: Sequence[str]) -> str:
    """Return the end of a notice that names the protocols which would save these a synchronizer."""
    cheaper = [_WITHOUT_A_CLOCK[source] for source in sources if source in _WITHOUT_A_CLOCK]
    if not cheaper or set(layers) <= {"reliable"}:
        return ""
    return f"; {' and '.join(cheaper)} would need no synchronizer, and far fewer messages"
