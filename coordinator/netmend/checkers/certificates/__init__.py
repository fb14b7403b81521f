"""A certificate proves that a protocol's outputs are right, and is updated as the network changes.

A certificate can only confirm outputs, and never rejects them. When it cannot confirm them, the
problem's full checker decides and gives the witness, and a new certificate is built from nothing.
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
    """This cache keeps one protocol's certificate, and what has changed since it last held."""

    def __init__(self, problem: str | None, graph: LiveGraph, settings: Mapping[str, Any]) -> None:
        self._kind, self._graph, self._settings = KINDS.get(problem), graph, settings
        self._certificate: Certificate | None = None
        self._nodes: set[int] = set()
        self._links: set[Link] = set()

    def forget(self) -> None:
        self._certificate, self._nodes, self._links = None, set(), set()

    def note(self, nodes: Iterable[int], links: Iterable[Link]) -> None:
        """Record the nodes whose output or links have changed, and the links that changed."""
        if self._certificate:
            self._nodes.update(nodes)
            self._links.update(links)

    def vouches_for(self, outputs: Mapping[int, Any]) -> bool:
        """Update the certificate, and return whether it proves that the outputs are right."""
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
