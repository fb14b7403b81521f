"""This package defines `Network`, with which scripts, notebooks and tests run protocols.

`surface.py` defines each method once. `asynchronous.py` turns those methods into coroutines, and
`attachment.py` carries them to a live cluster, where `service.py` runs them.
"""

from netmend.network.surface import Network

__all__ = ["Network"]
