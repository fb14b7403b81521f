"""These functions run a search of one small scope in the test's own process."""

import math

from netmend.lab.coverage import Coverage
from netmend.lab.verify.parts import Part, search_part
from netmend.lab.verify.question import Question
from netmend.lab.verify.scopes import allowed_by, extents_of
from netmend.searches import _setting
from processes import PATIENCE_S


def question_of(protocol, nodes=2, options=None, **limits):
    """`options` are the keywords of `netmend.verify` that are no fields of a `Question`."""
    setting = _setting("verify", protocol, options or {}, ("rounds", "max_rounds"))
    with setting.prepared() as (template, _):
        return Question(template, nodes=nodes, **limits)


def extent_of(question):
    [extent] = extents_of(question, allowed_by(question))
    return extent


def coverage_of(question):
    return Coverage(question.template.protocols[0].loaded)


def search(protocol, nodes=2, listener=lambda _: math.inf, **limits):
    question = question_of(protocol, nodes, **limits)
    return search_part(Part(question, extent_of(question), 0, 1, PATIENCE_S), listener)
