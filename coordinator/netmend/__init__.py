"""netmend runs dynamic distributed graph algorithms, breaks their network and checks each repair.

Start with the class `Network`. To write a protocol, see the package `netmend_node`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netmend.cli.searching import SearchResult
    from netmend.errors import ClusterError, InputError, NetmendError
    from netmend.network import Network
    from netmend.network.asynchronous import AsyncNetwork
    from netmend.results import CheckFailed, Message, ProtocolResult, Round, StageResult, Witness
    from netmend.searches import fuzz, verify

__all__ = [
    "AsyncNetwork",
    "CheckFailed",
    "ClusterError",
    "InputError",
    "Message",
    "NetmendError",
    "Network",
    "ProtocolResult",
    "Round",
    "SearchResult",
    "StageResult",
    "Witness",
    "fuzz",
    "verify",
]


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used, so that the command line starts fast."""
    if name in __all__:
        for module in ("errors", "results", "network", "network.asynchronous", "searches"):
            if hasattr(found := importlib.import_module(f"{__name__}.{module}"), name):
                return getattr(found, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
