"""Tables of inputs, as people, spreadsheets and programs write them."""

import json
from pathlib import Path

import pytest

from netmend import InputError
from netmend.model.names import Names
from netmend.scenario.inputs import read_inputs
from processes import ROOT, netmend

CASES = ROOT / "tests/cases"


def read(path, names="abc"):
    """Return the inputs as JSON, so that 1, 1.0 and true differ, and then the notices."""
    notices = []
    inputs = read_inputs(Path(path), names and Names(list(names)), None, notices.append)
    return json.dumps([json.loads(inputs[node]) for node in sorted(inputs)]), notices


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("decimal-comma", [10.5, 9.5, 70]),
        ("excel-booleans", [True, False, False]),
        ("thousands", [12.5, 1250, -3]),
        ("pandas-index", [5, 3, 3]),
        ("title", [12.5, 1250, -3]),
    ],
)
@pytest.mark.parametrize("names", ["abc", None])
def test_the_reported_tables(name, values, names):
    assert read(CASES / f"inputs-{name}.csv", names) == (json.dumps(values), [])


def test_a_code_page_gets_its_notice_and_a_mistyped_name_is_refused(saved):
    job = "run", saved("a b\nb c\nc a\n"), "-p", f"{CASES}/verdicts.py:ShowsItsInput", "--outputs"
    done = netmend(*job, "--inputs", CASES / "inputs-cp1252.csv")
    assert "Malmö" in done.stdout and "inputs-cp1252.csv: the file is not UTF-8" in done.stderr
    said = netmend(*job, "--inputs", CASES / "inputs-first-name-mistyped.csv", status=2).stderr
    assert "mistyped.csv:1: there is no node A" in said


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a,1.250\nb,2.500\nc,3", [1.25, 2.5, 3]),
        ("a,(3)\nb,4-\nc,\uff11\uff12", [-3, -4, 12]),
        ("a,inf\nb,-2\nc,1", [float("inf"), -2, 1]),
        (",node,,value\n,a,,1\n,b,,2", [1, 2]),
        ("a;1.250.000\nb;-2.500\nc;NA", [1250000, -2500, None]),
        ('a,"1,234.5"\nb,"1,000"\nc,', [1234.5, 1000, None]),
        ("a\t1 250\nb\t+.5\nc\t−3", [1250, 0.5, -3]),
        ("a 10,5\nb 1e3\nc 2", [10.5, 1000.0, 2]),
        ("a,10.100.200.100\nb,192.168.100.200", ["10.100.200.100", "192.168.100.200"]),
        ("a;1,2,3\nb;4", ["1,2,3", 4]),
        ("a,Yes\nb,no\nc,", [True, False, None]),
        ("a;WAHR\nb;FALSCH", [True, False]),
        ("a,True\nb,false", [True, False]),
        ("a,no\nb,maybe\nc,true", ["no", "maybe", True]),
        ('a "yes"\nb "5"\nc {"k": [1, 2]}', ["yes", "5", {"k": [1, 2]}]),
        ('a,{"k": 1}\nb,"[1, 2]"', [{"k": 1}, [1, 2]]),
        ("Value,Note,Node name\n1,x,a\n2,y,b", [1, 2]),
        ("id,name,load\n1,a,7\n2,b,8", [7, 8]),
        ('"node" "value"\n"1" "a" 7\n"2" "b" 8', [7, 8]),
        ("0,a,7\n1,b,8", [7, 8]),
        ("Orders for May\ngeneral,order\na,attack\nb,wait\nc,wait", ["attack", "wait", "wait"]),
        (",0\na,7\nb,8", [7, 8]),
        ("| node | value |\n|---|---|\n| a | 1 |\n| b | 2 |", [1, 2]),
        ("sep=;\nnode;value\n# a;9\na;1", [1]),
    ],
)
def test_other_spellings(saved, text, values):
    assert read(saved(text, "in.csv")) == (json.dumps(values), [])


def test_numbered_nodes_are_not_confused_with_an_index_or_with_values(saved):
    assert read(saved(",node,value\n0,2,0\n1,1,1\n2,0,2"), "012")[0] == "[2, 1, 0]"
    assert read(saved("2,0\n1,1\n0,2"), "012")[0] == "[2, 1, 0]"
    assert read(saved("0 1\n1 2"), "012")[0] == "[1, 2]"
    with pytest.raises(InputError, match=":1: there is no node 7"):
        read(saved("7,0\n1,2"), "012")


@pytest.mark.parametrize(
    ("text", "values", "said"),
    [
        ("general,order\na,attack", ["attack"], "line 1 is read as a title or a header"),
        ("a;1.250\nb;3", [1.25, 3], "1.250 is read as a fraction"),
        ("a,1\nb,#DIV/0!\nc,3", [1, "#DIV/0!", 3], "most inputs are numbers, but"),
    ],
)
def test_a_doubtful_reading_gets_a_notice(saved, text, values, said):
    found, (notice,) = read(saved(text))
    assert found == json.dumps(values) and said in notice


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x,attack\nb,wait", ":1: there is no node x"),
        ("Athens,5\na,1\nb,2\nc,3", ":1: there is no node Athens"),
        ("a,10,5\nb,9,5", ":1: expected a name and a value, not 3 cells"),
        ("node,value\na,10,5\nb,9", ":2: expected a cell for each heading, not 3 cells"),
        ("node,load,limit\na,1,2", "may be in load or limit; head one column `value`"),
        ('a,"1,250"\nb,3', ":1: 1,250 may be 1250 or a fraction"),
        ("node,value\na,1\nTotal,1", ":3: there is no node Total"),
        ("node,value\n", "holds no input"),
        ("# nothing\n", "holds no input"),
    ],
)
def test_a_doubtful_table_is_refused(saved, text, said):
    with pytest.raises(InputError) as refusal:
        read(saved(text, "in.csv"))
    assert said in str(refusal.value)
