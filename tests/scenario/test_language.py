import random

import networkx as nx
import pytest

from netmend import InputError, Network
from netmend.model.changes import Step, batch_text
from netmend.model.changes.kinds import Add, Crash, Fail, Recover, Restore, Reweigh
from netmend.model.names import Names
from netmend.model.words import split_commands
from netmend.scenario.language import parse_batch
from netmend_node.text import quote

NAMES = Names(["Denver", "Kansas City", "Köln", "alone"])
HOSTILE = [
    *["two words", " padded ", "#hash", "a#b", "semi;colon", 'say "hi"', "it's", "'", '"'],
    *["back\\slash", "ends\\", r"\u0041", "“curly”", "‘single’", "tab\t", "new\nline", "\0"],
    *["\x1b[31mred", "[bold]", "../up", "a/+/#", "fail", "-1", "東京", "\u202eflip", "\xa0"],
    *["\u2028", "\U000e0001", "😀", "e\u0301", "é"],
]


@pytest.mark.parametrize("name", HOSTILE, ids=ascii)
def test_a_hostile_name_survives_being_written_and_read(name):
    node = HOSTILE.index(name)
    batch = [Crash((node,)), Step(2), Add((0, node), 0.1)]
    line = batch_text(batch, HOSTILE)
    assert line.isprintable()
    assert parse_batch(line, Names(HOSTILE)) == batch


def test_random_names_survive_too():
    rng, alphabet = random.Random(0), "".join(HOSTILE)
    for _ in range(3000):
        words = ["".join(rng.choices(alphabet, k=rng.randint(0, 5))) for _ in range(3)]
        assert split_commands(" ".join(map(quote, words)) + " # end") == [words]


def test_random_lines_parse_or_are_refused_in_one_printable_line():
    rng, parsed = random.Random(0), 0
    pieces = [*HOSTILE, *["fail", "crash", "step", "add", "Denver", "Köln", ";", "3"] * 8]
    for _ in range(3000):
        try:
            parsed += bool(parse_batch(" ".join(rng.choices(pieces, k=rng.randint(1, 4))), NAMES))
        except InputError as error:
            assert str(error).isprintable()
    assert parsed > 50


@pytest.mark.parametrize(
    "line",
    [
        'fail Denver "Kansas City"',
        "  FAIL\tDenver 'Kansas City' ;; # why; crash Denver",
        "fail Denver “Kansas City”",
        "fail Denver „Kansas City“\r\n",
        r'fail "\u0044enver" ‘Kansas City’',
    ],
)
def test_spellings_of_one_command(line):
    assert parse_batch(line, NAMES) == [Fail((0, 1))]


def test_every_command():
    line = "restore Denver Köln; add Denver alone; weight Denver Köln 1e3; step; recover Ko\u0308ln"
    assert parse_batch(line, NAMES) == [
        Restore((0, 2)),
        Add((0, 3)),
        Reweigh((0, 2), 1000),
        Step(1),
        Recover((2,)),
    ]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("", "holds no change"),
        (" ; # only talk", "holds no change"),
        ("fial Denver Köln", "no command fial; did you mean fail"),
        ("xyzzy", "the changes are fail, restore"),
        ("fail Denver", "expected fail A B"),
        ("fail Denver Kansas City", "put a name with spaces in quotes"),
        ("restore Denver", "expected restore A B"),
        ("add Denver", r"expected add A B \[WEIGHT\]"),
        ("weight Denver Köln", "expected weight A B WEIGHT"),
        ("crash", "expected crash NODE"),
        ("recover Denver Köln", "expected recover NODE"),
        ("crash Denver # and\ncrash Köln", "expected crash NODE"),
        ("crash denvr", "no node denvr; did you mean Denver"),
        ("crash Kansas", 'did you mean "Kansas City"'),
        ('crash "Denver', "quote in column 7 is never closed"),
        ("add Denver alone -1", "not negative"),
        ("add Denver alone NaN", "finite"),
        ("add Denver alone 1e999", "finite"),
        ("add Denver alone 1,500", "not a number"),
        ("add Denver alone 1_000", "not a number"),
        ("step 0", "whole number from 1"),
        ("step 1.5", "whole number from 1"),
        ("step ²", "whole number from 1"),
        pytest.param("step " + "9" * 5000, "whole number from 1", id="long step"),
        ("step 1 2", r"expected step \[ROUNDS\]"),
        ("add Denver Denver", "cannot join Denver to itself"),
        ("add Denver Köln", "already there"),
        ("restore Denver Köln", "already there"),
        ("fail Denver alone", "no link between Denver and alone"),
        ("weight Denver alone 2", "no link between"),
        ("restore Denver alone", "add makes one"),
        ("fail Denver Köln; fail Köln Denver", "is down"),
        ("fail Denver Köln; weight Köln Denver 2", "is down"),
        ("recover Denver", "has not crashed"),
        ("crash Denver; crash Denver", "has already crashed"),
        ("crash Denver; step; fail Denver Köln", "first recover Denver"),
    ],
)
def test_a_bad_command_names_its_cause(line, problem):
    graph = nx.empty_graph(NAMES.names)
    graph.add_edge("Denver", "Köln")
    with pytest.raises(InputError, match=problem):
        Network(graph, "spanner").apply(line)
