"""The `verify` command searches every small network, change and order of delivery, and reports
either a short failing history or exactly what it covered.
"""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from typer import Option

from netmend.checkers import has_checker
from netmend.cli.options import GivenRules, Html, Json, ProtocolOptions, Scheduler
from netmend.cli.report import JSON_FORMAT
from netmend.cli.searching import (
    SCENARIO_FILE,
    Family,
    Out,
    SearchResult,
    Seconds,
    Seed,
    Setting,
    show,
)
from netmend.display.screen import Screen
from netmend.errors import InputError, suggestion
from netmend.lab.coverage import unreached
from netmend.lab.fuzz.hash_seeds import HashSeedCheck, checking_hash_seeds
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.scope import Scope, is_weight
from netmend.lab.verify import report
from netmend.lab.verify.campaign import run_search
from netmend.lab.verify.question import Answer, Question, ScopeReport
from netmend.model.changes import KINDS
from netmend_node import Weight
from netmend_node.text import quote

RULES = ("bandwidth", "rounds", "max_rounds", "node_timeout")
"""`verify` takes only these options of a run, because it chooses the timing itself."""
_STATUSES = {"verified": 0, "failed": 1, "incomplete": 4}


class _Rules(GivenRules):
    __signature__ = inspect.Signature([GivenRules.__signature__.parameters[one] for one in RULES])


@dataclass(frozen=True)
class _OneProtocol(ProtocolOptions):
    protocols: Annotated[
        list[str] | None,
        Option(
            "-p",
            "--protocol",
            metavar="PROTOCOL",
            help="Give the protocol by name, or as mine.py or mine.py:Class.",
        ),
    ] = None
    given: _Rules = field(default_factory=_Rules)


@dataclass(frozen=True)
class ScopeOptions:
    nodes: Annotated[
        int | None,
        Option(metavar="N", help="Search networks of N nodes, instead of ever larger ones."),
    ] = None
    changes: Annotated[
        int | None,
        Option(
            metavar="K",
            help="A history has at most K changes. By default it has any number in lock step, and "
            "two where orders of delivery are searched.",
        ),
    ] = None
    batch: Annotated[
        int | None, Option(metavar="B", help="A stage has at most B changes, or two by default.")
    ] = None
    weights: Annotated[
        str | None,
        Option(metavar="1,2", help="Try these weights, instead of 1 or those that are assumed."),
    ] = None
    lock_step: Annotated[
        bool, Option("--lock-step", help="Leave out the faults that the protocol tolerates.")
    ] = False
    after_build: Annotated[
        bool, Option("--after-build", help="Start from the structure as built in lock step.")
    ] = False
    only: Annotated[
        str | None, Option(metavar="KINDS", help="Try only these kinds of change, as in fail,add.")
    ] = None


def verify(
    options: _OneProtocol,
    scope: ScopeOptions,
    topology: Family = None,
    seconds: Seconds = 60,
    seed: Seed = 0,
    out: Out = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    html: Html = None,
) -> int:
    """The exit status is 0 if the scopes that the report lists are verified, 1 if the protocol
    failed, 2 if it cannot be searched, and 4 if the search is incomplete.
    """
    result = run_verify(Setting(options, seconds, seed, out, topology, scheduler, html), scope)
    show(result, as_json)
    return _STATUSES[result.data["verdict"]]


def run_verify(setting: Setting, scope: ScopeOptions) -> SearchResult:
    if len(setting.loaded or setting.options.protocols or ()) != 1:
        raise InputError("verify searches one protocol; give exactly one -p, as in -p mine.py")
    limits = _checked(scope)
    with setting.prepared() as (template, screen):
        [chosen], inputs = template.protocols, setting.input_values()
        question = Question(
            template, topology=setting.topology, inputs=inputs, seconds=setting.seconds, **limits
        )
        with checking_hash_seeds(Scope.of(template, setting.topology, inputs)) as check:
            answer = _answer(question, setting.scheduler, screen, check)
        if answer.finding:
            setting.write_page(answer.finding.case, template, Runner(template), screen)
    caveats = []
    if not has_checker(chosen):
        caveats.append("The outputs are not judged, as the protocol has no problem and no check.")
    if check.unchecked:
        caveats.append("The messages do not depend on PYTHONHASHSEED. This was not checked.")
    data: dict[str, Any] = {
        "format": JSON_FORMAT,
        "ok": answer.verdict == "verified",
        "seed": setting.seed,
    }
    missed = unreached(chosen.loaded, answer.reached)
    data.update(report.answer_json(answer), unreached=missed)
    if answer.finding is None:
        return SearchResult(data, report.coverage_lines(chosen.name, answer, missed, caveats), None)
    folder = setting.folder("verify-")
    data.update(setting.save(answer.finding, folder))
    scenario = str(folder / SCENARIO_FILE) if folder else None
    lines = report.failure_lines(answer, scenario, data["command"])
    return SearchResult(data, lines, answer.finding.witness)


def _answer(
    question: Question, scheduler: str | None, screen: Screen, check: HashSeedCheck
) -> Answer:
    def refuse_if_unrepeatable() -> None:
        for name, reason in check.warnings():
            raise InputError(f"{name} cannot be searched, because it {reason}")

    def on_progress(scopes: Sequence[ScopeReport]) -> None:
        if screen.progress_is_due():
            screen.progress(report.progress_text(scopes))
        if check.is_over():
            refuse_if_unrepeatable()

    answer = run_search(question, scheduler, screen.notice, on_progress)
    refuse_if_unrepeatable()
    return answer


def _checked(scope: ScopeOptions) -> dict[str, Any]:
    """Return the fields of a `Question` that these options give."""
    for name, least in (("nodes", 1), ("changes", 0), ("batch", 1)):
        value = getattr(scope, name)
        if value is not None and (type(value) is not int or value < least):
            raise InputError(f"--{name} takes a whole number from {least} up, not {value!r}")
    weights = None if scope.weights is None else list(map(_weight, _words(scope.weights)))
    only = None if scope.only is None else list(map(_kind, _words(scope.only)))
    return vars(scope) | {"weights": weights and sorted(set(weights)), "only": only}


def _words(listed: str) -> list[str]:
    return list(dict.fromkeys(word.strip() for word in listed.split(",")))


def _weight(word: str) -> Weight:
    try:
        if is_weight(number := float(word)):
            return int(number) if number.is_integer() and number < 2**53 else number
    except ValueError:
        pass
    raise InputError(f"--weights takes finite numbers from 0 up, as in 1,2, not {quote(word)}")


def _kind(word: str) -> str:
    verbs = sorted(verb for verb, kind in KINDS.items() if kind.alters)
    if word not in verbs:
        hint = suggestion(word, verbs) or f"; there are {', '.join(verbs)}"
        raise InputError(f"--only: {quote(word)} is no kind of change{hint}")
    return word
