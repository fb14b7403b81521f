"""The checkers in this package judge a stage's outputs against the true network.

Each problem has a module, whose function `check` raises `Violation` if the outputs are wrong.
"""

from __future__ import annotations

import copy
import importlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from netmend.checkers.certificates import CertificateCache
from netmend.checkers.own_code import verdict_of
from netmend.checkers.witness import Violation
from netmend.errors import InputError, suggestion
from netmend.model.graph import LiveGraph
from netmend.model.plan import Selected
from netmend.results import Witness
from netmend_node import Protocol

PROBLEMS = {
    "bfs": "bfs",
    "approximate-bfs": "approximate_bfs",
    "spanner": "spanner",
    "uniform-spanner": "uniform_spanner",
    "mst": "mst",
    "cliques": "cliques",
    "routes": "routes",
    "diameter": "diameter",
    "cycles": "cycles",
    "triangles": "triangles",
    "matrix-product": "matrix_product",
    "leader": "leader",
    "mis": "mis",
    "colouring": "colouring",
    "matching": "matching",
    "consensus": "consensus",
    "agreement": "agreement",
}
"""This maps the name of each problem to the module of this package that checks it."""
_WITH_INPUTS = ("consensus", "agreement")


def require_problem(problem: object, whose: str) -> None:
    if problem is not None and not (isinstance(problem, str) and problem in PROBLEMS):
        hint = suggestion(str(problem), PROBLEMS) or f"; there are {', '.join(PROBLEMS)}"
        raise InputError(f"{whose} names the unknown problem {problem!r}{hint}")


def has_checker(selected: Selected) -> bool:
    protocol = selected.configured
    has_invariant = "invariant" in selected.spec.hooks
    return protocol.problem is not None or _has_own_check(protocol) or has_invariant


class Judge:
    """A judge checks one protocol's outputs with its problem's checker, and then its own `check`.

    If `imposed` gives a problem and its settings, only the checker of that problem runs.
    """

    def __init__(
        self,
        selected: Selected,
        graph: LiveGraph,
        timeout_s: float,
        imposed: Mapping[str, Any] | None = None,
        history: Sequence[tuple[int, Any]] = (),
    ) -> None:
        self._history = history
        self._name, self._graph, self._timeout_s = selected.name, graph, timeout_s
        protocol = selected.configured
        self.has_checks = bool(imposed) or has_checker(selected)
        # A protocol may fix `root` or `stretch` as a plain attribute instead of a parameter.
        own = imposed or {key: getattr(protocol, key, None) for key in dir(protocol)}
        self._settings = {**own, "n": graph.capacity}
        self._own_check = protocol.check if _has_own_check(protocol) and not imposed else None
        self.certificates = CertificateCache(own["problem"], graph, self._settings)
        """The caller must tell this certificate cache of every change to the outputs and the
        links."""

    def about(self, graph: LiveGraph, history: Sequence[tuple[int, Any]]) -> Judge:
        """Return a judge of another network of the same size. Ask it for verdicts in full only."""
        judge = copy.copy(self)
        judge._graph, judge._history = graph, history
        return judge

    def verdict(self, outputs: Mapping[int, Any], in_full: bool) -> Witness | None:
        """Return a witness if the outputs are wrong, or else None.

        With `in_full`, the problem's checker runs even if a certificate could vouch for them.
        """
        graph, problem = self._graph, self._settings["problem"]
        if problem is not None and (in_full or not self.certificates.vouches_for(outputs)):
            checker = importlib.import_module(f"{__name__}.{PROBLEMS[problem]}")
            # The cached view of the graph is quick to check, but its order would decide which of
            # several faults is reported. So a failure is checked again on a fresh graph.
            if problem in _WITH_INPUTS or self._fault_in(checker, graph.view(), outputs):
                view = graph.annotated()
                view.graph["replaced_inputs"] = list(map(json.loads, graph.replaced_inputs))
                view.graph["requests"] = list(map(json.loads, graph.requests))
                if witness := self._fault_in(checker, view, outputs):
                    return witness
        if self._own_check is None:
            return None
        given = graph.annotated(), copy.deepcopy(dict(outputs))
        given[0].graph["history"] = list(self._history)
        return verdict_of(self._name, "checker", self._timeout_s, self._own_check, *given)

    def _fault_in(self, checker: Any, view: Any, outputs: Mapping[int, Any]) -> Witness | None:
        try:
            checker.check(view, outputs, self._settings)
        except Violation as violation:
            return violation.witness(self._graph.names)
        return None


def _has_own_check(protocol: type[Protocol]) -> bool:
    return any("check" in vars(base) for base in protocol.__mro__ if base is not Protocol)
