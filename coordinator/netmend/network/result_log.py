"""This module keeps a network's results, and tells the user of each failure once."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from netmend.results import CheckFailed, Origin, StageResult


class ResultLog:
    def __init__(self, origin: Origin, strict: bool) -> None:
        self.strict = strict
        self.stages: list[StageResult] = []
        """These are the results of all stages of the run, so that a stage's number is its index."""
        self.unreported: list[StageResult] = []
        self.origin = origin
        self.first = 0
        """`Network.stages` begins with this stage, so a test does not see those of other tests."""

    def add(self, stage: StageResult) -> None:
        self._keep(stage)
        self.unreported.append(stage)

    def add_earlier(self, stages: Iterable[StageResult], before: str) -> None:
        """Keep stages that ran before this network was made. Their failures are only warnings."""
        for stage in stages:
            self._keep(stage)
            for name, one in stage.protocols.items():
                if one.witness:
                    text = f"{name} failed stage {stage.number}, before {before}"
                    warnings.warn(f"{text}: {one.witness.message}", RuntimeWarning, stacklevel=3)

    def report(self, returned: object = None) -> None:
        """Issue the warnings of new stages, and raise `CheckFailed` if the network is strict.

        A network that is not strict warns of each failed stage that is not among the `returned`
        results of a call.
        """
        __tracebackhide__ = True
        seen = set(map(id, returned if isinstance(returned, list) else [returned]))
        while self.unreported:
            stage = self.unreported.pop(0)
            results = stage.protocols.items()
            texts = [f"{name} {text}" for name, one in results for text in one.warnings]
            if not self.strict and id(stage) not in seen:
                texts += failures_in(stage)
            for text in texts:
                warnings.warn(text, RuntimeWarning, stacklevel=3)
            if self.strict and not stage.ok:
                raise CheckFailed(stage)

    def _keep(self, stage: StageResult) -> None:
        self.origin.claim(stage)
        self.stages.append(stage)


def failures_in(stage: StageResult) -> list[str]:
    witnesses = ((name, result.witness) for name, result in stage.protocols.items())
    return [f"{name} failed stage {stage.number}: {one.message}" for name, one in witnesses if one]
