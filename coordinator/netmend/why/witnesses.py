"""This module explains the nodes of several failed stages in one replay of the run."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from netmend.errors import InputError, NetmendError
from netmend.model.plan import Plan
from netmend.store.journal import Entry
from netmend.why.explainer import Explainer
from netmend.why.question import ReplayDiffers, quiet_replay


class Question(NamedTuple):
    """This asks why a node had its output after a stage. The protocol is given by its number."""

    stage: int
    protocol: int
    node: int


def explain_all(
    plan: Plan,
    entries: Callable[[], Iterable[Entry]],
    questions: Sequence[Question],
    digests: Mapping[int, str],
    edited: Container[str] = (),
) -> dict[Question, dict[str, Any] | str]:
    """Give each question the answer of `why --json`, or a sentence that says why it has none.

    `digests` has the digest that the run had after each stage in question.
    """
    answers: dict[Question, dict[str, Any] | str] = {}
    problem = "the run's journal does not hold this stage"
    try:
        for question, answer in _answers(plan, entries(), questions, digests, edited):
            answers[question] = answer
    except NetmendError as error:
        problem = str(error)
    return {question: answers.get(question, problem) for question in questions}


def _answers(
    plan: Plan,
    entries: Iterable[Entry],
    questions: Sequence[Question],
    digests: Mapping[int, str],
    edited: Container[str],
) -> Iterator[tuple[Question, dict[str, Any] | str]]:
    last = max(one.stage for one in questions)
    with quiet_replay(plan) as coordinator:
        explainers = {
            number: Explainer(
                coordinator, number, {one.node for one in questions if one.protocol == number}
            )
            for number in {one.protocol for one in questions}
        }
        for entry in islice(entries, last + 1):
            result = coordinator.repeat(entry, edited, checks=False)
            if result.digest != digests.get(result.number, result.digest):
                raise ReplayDiffers.by(result.number)
            for question in (one for one in questions if one.stage == result.number):
                try:
                    yield question, explainers[question.protocol].explain(question.node)
                except InputError as error:
                    yield question, str(error)
