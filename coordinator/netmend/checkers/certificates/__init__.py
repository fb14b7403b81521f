"""Proofs that a protocol's outputs are right, which are mended as the network changes.

A certificate only ever says that all is well. When it cannot, the whole checker of the problem has
the last word and names the witness, and a new certificate starts from nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from netmend.checkers.certificates.base import Certificate, Inconclusive
from netmend.checkers.certificates.bfs import BfsCertificate
from netmend.checkers.certificates.mst import MstCertificate
from netmend.checkers.certificates.spanner import SpannerCertificate
from netmend.checkers.witness import Violation
from netmend.model.graph import Link, LiveGraph

KINDS: dict[str | None, Callable[[LiveGraph, Mapping[str, Any]], Certificate]] = {
    "bfs": BfsCertificate,
    "spanner": SpannerCertificate,
    "mst": MstCertificate,
}


class CertificateCache:
    """Keeps one protocol's certificate, and what has changed since it last held."""

    def __init__(self, problem: str | None, graph: LiveGraph, settings: Mapping[str, Any]) -> None:
        self._kind, self._graph, self._settings = KINDS.get(problem), graph, settings
        self._certificate: Certificate | None = None
        self._nodes: set[int] = set()
        self._links: set[Link] = set()

    def forget(self) -> None:
        self._certificate, self._nodes, self._links = None, set(), set()

    def note(self, nodes: Iterable[int], links: Iterable[Link]) -> None:
        """The nodes whose output or whose links have changed, and those links."""
        if self._certificate:
            self._nodes.update(nodes)
            self._links.update(links)

    def vouches_for(self, outputs: Mapping[int, Any]) -> bool:
        if self._kind is None:
            return False
        certificate, nodes, links = self._certificate, self._nodes, self._links
        self.forget()
        try:
            if certificate:
                certificate.mend(outputs, nodes, links)
            else:
                certificate = self._kind(self._graph, self._settings)
                certificate.mend(outputs, range(len(self._graph.names)), None)
        except (Inconclusive, Violation):
            return False
        self._certificate = certificate
        return True
