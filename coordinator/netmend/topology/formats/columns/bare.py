"""This module works out the role of each column in a table without a header, from the cells
alone."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from netmend.errors import LineError
from netmend.model.units import split_unit
from netmend.topology.formats.cells.headings import MOST_COLUMNS
from netmend.topology.formats.cells.numbers import is_number
from netmend.topology.formats.cells.question import Answer, Question
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.cells.vocabulary import LINKS, UP
from netmend.topology.formats.columns.bare_trace import trace_columns
from netmend.topology.formats.columns.ends import ends_by_cells, question_on
from netmend.topology.formats.columns.roles import FIXED, Columns, Given
from netmend_node.text import quote

_KEYWORDS = (*LINKS, *UP)
_RELATIONSHIPS = re.compile(r"provider|peer|as-?rel|source: ?topology", re.IGNORECASE)


def bare_columns(table: Table, sample: Sample, given: Given) -> Columns:
    if trace := trace_columns(table, sample, given):
        return trace
    if given.ends:
        return Columns(*given.ends)
    if _has_relationships(table, sample):
        return Columns(format="caida" if table.separator == "|" else "")
    _refuse_keywords(sample)
    fitting = sum(len(row) < 3 or (len(row) == 3 and _is_weight(row[2])) for row in sample.rows)
    is_ragged = sample.narrowest < sample.widest and not table.is_spreadsheet
    if 2 * fitting > len(sample.rows) or not sample.rows or is_ragged:
        return _plain(sample)
    return _wide(table, sample, given.is_weighed)


def _refuse_keywords(sample: Sample) -> None:
    """Raise an error if the rows are statements of several kinds, such as `create 4` and
    `connect 0 1`. Their first words occur in no other column, and the links follow one of them."""
    firsts = {row[0] for row in sample.rows}
    if len(firsts) < 2 or any(
        is_number(row[0]) or firsts.intersection(row[1:]) for row in sample.rows
    ):
        return
    for word, count in Counter(row[0] for row in sample.rows if len(row) > 2).most_common(1):
        links = Sample.of(row for row in sample.rows if row[0] == word)
        is_apart = all(len(row) != links.widest for row in sample.rows if row[0] != word)
        # The ends of links recur, within the first column or across the two.
        recur = links.shared(1, 2) or len(set(links.column(1))) < count
        is_known = word.lower() in _KEYWORDS and links.is_numeric(1) == links.is_numeric(2)
        if count > 1 and (is_known or (is_apart and recur)):
            problem = f"the rows start with keywords, such as {quote(word)}, and not with nodes"
            raise LineError(sample.line, f"{problem}; keep only the links, as A B on each line")


def _is_weight(cell: str) -> bool:
    return is_number(cell) or cell.startswith("{") or cell.lower() in ("nan", "inf")


def _has_unit(cell: str) -> bool:
    number, unit = split_unit(cell)
    return cell == "0" or (bool(unit) and is_number(number))


def _plain(sample: Sample) -> Columns:
    """Return the columns of a plain `A B [WEIGHT]` list. Ask the user instead if the rows look like
    `1 knows 2` or `edge 1 2`, where the word on every row is probably not a node."""
    for word, a, b in ((1, 0, 2), (0, 1, 2)):
        is_word = sample.narrowest == 3 and sample.is_constant(word) and not sample.is_numeric(word)
        is_keyword = is_word and (
            word == 1
            or sample.rows[0][0].lower() in (*_KEYWORDS, "e", "a")
            or sample.shared(1, 2) >= 0.5
        )
        if is_keyword and sample.is_numeric(a) and sample.shared(a, b):
            raise question_on([Columns(a, b), FIXED["edges"]], sample)
    return FIXED["edges"]


def _has_relationships(table: Table, sample: Sample) -> bool:
    """Return whether the third column holds codes for a kind of relationship instead of weights, as
    in CAIDA's AS relationships and in signed networks."""
    codes = set(sample.column(2))
    if sample.narrowest < 3 or not codes <= {"-1", "0", "1", "2"} or not sample.all(0, str.isdigit):
        return False
    is_announced = any(map(_RELATIONSHIPS.search, table.comments())) or codes == {"0"}
    return "-1" in codes or (table.separator == "|" and is_announced)


def _wide(table: Table, sample: Sample, is_weighed: bool) -> Columns:
    """Choose the columns of a table whose rows do not fit `A B [WEIGHT]`, or ask the user. If
    spaces separate the cells, the extra cells may also be parts of names that contain spaces."""
    everything = [
        c
        for c in range(min(sample.narrowest, MOST_COLUMNS))
        if c < 2 or not sample.all(c, _has_unit)
    ]
    sharing = ends_by_cells(everything, sample)
    names = [c for c in everything if not (sample.is_numeric(c) or sample.is_port(c))]
    if is_weighed and (not sharing or (0, 1) in sharing or not set(sharing[0]) <= set(names)):
        return Columns()
    by_chance = [pair for pair in sharing if not set(pair) <= set(names)]
    pairs = [pair for pair in sharing if pair not in by_chance]
    if not pairs and len(names) > 1 and sharing[:1] != [(0, 1)]:
        pairs = [(names[0], names[1])]
    elif not pairs:
        pairs = list(dict.fromkeys([(0, 1), *by_chance[:1]]))
    choices = [choice for pair in pairs for choice in _weighings(Columns(*pair), sample)]
    is_clear = is_weighed or (table.is_spreadsheet and len(choices) == 1)
    if is_clear and len(pairs) == 1 and pairs == sharing:
        return choices[0]
    if not table.is_spreadsheet and sample.widest == 3 and sample.all(2, _has_unit):
        return FIXED["edges"]
    question = question_on(choices, sample)
    if table.is_spreadsheet or len(names) < 3:
        raise question
    halves = Answer("a link between names with spaces", "put those in quotes")
    raise Question(question.line, question.subject, *question.answers[: len(choices)], halves)


def _weighings(columns: Columns, sample: Sample) -> list[Columns]:
    """Return the possible choices of a weight column for the given ends. If the only other numeric
    column comes right after the two ends, it is the only choice."""
    numbers = [c for c in columns.others(min(sample.widest, MOST_COLUMNS)) if sample.is_numeric(c)]
    numbers = [c for c in numbers if not (c == 0 and sample.counts_rows(c))]
    if numbers == [columns.b + 1] and columns.b == columns.a + 1:
        return [replace(columns, weight=numbers[0])]
    # Columns with the same numbers give the same network, and one of only 0 or 1 tells nothing.
    telling = (c for c in reversed(numbers) if set(sample.column(c)) not in ({"0"}, {"1"}))
    first = {tuple(sample.column(column)): column for column in telling}
    return [*(replace(columns, weight=column) for column in sorted(first.values())[:2]), columns]
