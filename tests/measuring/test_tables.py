"""A run's table, and traces from Python."""

import csv
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from netmend import AsyncNetwork, CheckFailed, InputError, Network
from processes import ROOT, netmend, netmend_json

EVENTS = """time_ms,a,b,state
500,a,b,up
500,b,c,up
1000,a,c,up
2000,c,d,up
2000,a,b,down
9500,a,c,down
"""
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def columns(rows, *keys):
    return [tuple(row[key] for key in keys) for row in rows]


def test_the_table_of_a_trace_has_its_times_and_equals_the_csv(saved):
    trace = saved(EVENTS, "events.csv")
    network = Network.from_trace(trace, ["bfs", "mst"], measure=True)
    assert next(network.play()).number == 1 and network.weight("a", "b", 5).ok
    assert [stage.number for stage in network.play()] == [3, 4] and not list(network.play())
    rows = network.table(stretch=True)
    assert columns(rows[1::2], "stage", "time", "nodes", "links", "size", "stretch") == [
        (0, 0.5, 4, 2, 2, 1),
        (1, 1, 4, 3, 2, 2),
        (2, 1, 4, 3, 2, 2),
        (3, 2, 4, 3, 3, 1),
        (4, 9.5, 4, 2, 2, 1),
    ]
    assert len({tuple(row) for row in rows}) == 1 and "stretch" not in network.table()[0]
    assert rows[0]["black_holes_peak"] == 2 and rows[1]["black_holes_peak"] is None

    netmend("run", "--trace", trace, "-p", "bfs", "-p", "mst", "--csv=t.csv", "--stretch")
    same = Network.from_trace(trace, ["bfs", "mst"])
    list(same.play())
    assert list(csv.DictReader(Path("t.csv").read_text().splitlines())) == [
        {key: "" if cell is None else str(cell) for key, cell in row.items()}
        for row in same.table(stretch=True)
    ]


def test_a_resumed_trace_goes_on_and_keeps_its_earlier_rows(saved):
    trace = saved(EVENTS, "events.csv")
    with Network.from_trace(trace, "bfs", "1s", run_dir="run") as network:
        next(network.play())
        before = network.table()
    with Network.from_trace(trace, "bfs", 1, run_dir="run") as network:
        list(network.play())
        rows = network.table(stretch=True)
    assert network.ok and columns(rows, "time", "links") == [
        (0.5, 3),
        (1.5, 4),
        (1.5, 4),
        (2.5, 3),
        (9.5, 2),
    ]
    assert [{**row, "stretch": None} for row in before] == rows[:2] and rows[2]["stretch"] == 1


@pytest.mark.asyncio
async def test_snapshots_are_numbered_and_a_topology_may_be_given(saved):
    Path("shots").mkdir()
    for number, links in enumerate(["0 1\n1 2\n", "0 1\n1 2\n", "0 1\n0 2\n"]):
        saved(links, f"shots/{number}.edges")
    async with AsyncNetwork.from_trace("shots", "bfs", topology="ring:4") as network:
        assert [stage.ok async for stage in network.play()] == [True]
        assert columns(await network.table(), "time", "links") == [(0, 4), (2, 4)]


def test_a_failure_in_a_trace_says_how_to_repeat_it(saved):
    saved("time,a,b,state\n0,0,1,up\n0,1,2,up\n0,0,2,up\n1,1,2,down\n2,0,2,down\n", "t.csv")
    network = Network.from_trace("t.csv", str(ROOT / "examples/stale_bfs.py"), 1, strict=True)
    with pytest.raises(CheckFailed, match=r"Network.from_trace\('t.csv', .*window=1\)"):
        list(network.play())
    assert network.table()[-1]["error"]
    with pytest.raises(InputError, match="no trace to play"):
        Network("ring:3", "bfs").play()


def test_runs_that_are_probably_not_meant_get_a_notice(saved):
    trace = saved("time,a,b\n0,x,y\n20,y,z\n40,y,w\n60,z,w\n", "contacts.csv")
    said = "the root x has no link in 3 of the 4 stages, .*; y would have one in 3"
    with pytest.warns(RuntimeWarning, match=said):
        Network.from_trace(trace, "bfs")
    Network.from_trace(trace, "bfs", parameters={"root": "y"})
    assert "the root x has no link" in netmend("run", "--trace", trace).stderr
    assert "read as one static network" in netmend("run", trace).stderr
    Network(saved("a,b,installed\nx,y,2019-05-01\ny,z,2021-06-12\n", "cables.csv"), "bfs")


def test_compare_varies_a_window():
    words = "--trace", ROOT / "topologies/meeting.csv", "-p", "bfs", "--seeds=1"
    points = netmend_json("compare", *words, "--vary=window=5m,600")["points"]
    alone = netmend_json("compare", *words, "--window=10m")["protocols"]
    short, long = (point["protocols"]["bfs"]["messages"] for point in points)
    assert long == alone["bfs"]["messages"] != short


def test_bad_requests_for_a_table_are_refused_before_the_run(saved):
    assert "needs --csv" in netmend("run", "ring:3", "--stretch", status=2).stderr
    edges = saved("a b\n")
    assert "is an input" in netmend("run", edges, "--csv", edges, status=2).stderr


def test_the_notebook_plots_a_spanner_through_a_trace_in_ten_lines():
    notebook = nbformat.read(ROOT / "examples/trace.ipynb", as_version=4)
    NotebookClient(
        notebook, timeout=200, resources={"metadata": {"path": ROOT / "examples"}}
    ).execute()
    (cell,) = (cell for cell in notebook.cells if cell.cell_type == "code")
    assert len(cell.source.splitlines()) <= 10
    assert any("image/png" in one.get("data", ()) for one in cell.outputs)
