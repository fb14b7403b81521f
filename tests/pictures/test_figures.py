"""Figures from the command line and from Python, and the example notebook."""

import json
import shlex
import shutil
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import nbformat
import networkx as nx
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from nbclient import NotebookClient
from PIL import Image, ImageSequence

from netmend import InputError, Network
from netmend.pictures.colours import PALETTE
from netmend.pictures.figures import animation
from netmend.pictures.figures.keys import Keys
from netmend.pictures.figures.request import Illustrator, Request
from processes import ABILENE, ROOT, netmend

NAMES = "$a^2$", "<b>&amp;", r"$\broken{$", "東京"
CUT = 'fail Denver "Kansas City"'


def texts_in(path):
    return [one.text for one in ElementTree.parse(path).iterfind(".//{*}text")]


def test_names_stay_text_in_every_figure(saved):
    links = [
        {"source": u, "target": v} for u, v in zip(NAMES, (*NAMES[1:], "\x1b[2J"), strict=True)
    ]
    job = "run", saved(json.dumps({"links": links})), "-p", "bfs", "--run-dir", "run"
    done = netmend(*job, "--figure", "net.svg", "--diagram", "time.svg")
    assert "Warning" not in done.stderr
    for path in ("net.svg", "time.svg"):
        assert {*NAMES, r"\u001b[2J"} <= set(texts_in(path))
        assert ElementTree.parse(path).getroot().get("width") == "244.8pt"
    netmend("replay", "run", "--figure", "again.svg", "--diagram", "time.pdf")
    assert Path("again.svg").read_text() == Path("net.svg").read_text()
    assert b"/FontFile2" in Path("time.pdf").read_bytes()


def test_the_stage_the_keys_and_the_rows_can_be_chosen(saved):
    job = "run", ABILENE, "-p", "bfs", "--scenario", saved(f"{CUT}\ncrash Houston"), "--loss", 0.3
    rows = "--node", "Denver", "--node", "Seattle"
    netmend(
        *job, "--stage", 1, "--figure", "a.svg", "--label", "distance", "--diagram", "b.svg", *rows
    )
    network, diagram = texts_in("a.svg"), texts_in("b.svg")
    assert f"Stage 1: {CUT}" in network and "joined it" in network and "crashed" not in network
    assert sorted(text for text in network if text.isdigit()) == list("011223345666")
    assert {"Denver", "Seattle", "other nodes", "lost", "Withdraw"} <= set(diagram)
    assert "Chicago" not in diagram


def test_the_diagram_has_an_actors_timers_from_earlier_stages_and_its_records(saved):
    Path("beat.py").write_text("""from netmend_node import Actor
class Beat(Actor):
    def on_start(self): self.set_timer("beat", 4)
    def on_request(self, value): self.send(self.id, value)
    def on_timer(self, name):
        for word in ("ping", "pong", "ping"): self.broadcast(word)
        self.record(name)
        self.set_timer(name, 90)""")
    job = "run", "path:3", "-p", "beat.py", "--rounds", 3, "--scenario", saved("request 0 1")
    netmend(*job, "--diagram", "a.svg")
    drawn = {"timer", "timer that did not fire", "mail to itself", "request", "record", "pong"}
    assert drawn <= set(texts_in("a.svg"))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--figure a.jpg", "a .gif, .png, .svg or .pdf file"),
        ("--diagram a.gif", "a .png, .svg or .pdf file"),
        ("--figure a.svg --stage 1", "no stage 1 to draw; the last is 0"),
        ("--figure a.svg --diagram a.svg", "given twice"),
        ("--figure no/a.svg", "there is no folder"),
        ("--stage 0", "give one"),
        ("--diagram a.svg --node Denvr", "did you mean Denver"),
        ("--figure a.svg --colour distanse", "did you mean distance"),
    ],
)
def test_a_bad_request_is_named(options, said):
    assert said in netmend("run", ABILENE, *options.split(), status=2).stderr
    assert not list(Path().glob("a.*"))


def test_python_draws_a_colouring_in_colour():
    network = Network(nx.cycle_graph(NAMES[:3]), str(ROOT / "examples/colouring.py"))
    figure = network.draw()
    assert isinstance(figure, Figure)
    drawn = [[to_hex(fill) for fill in one.get_facecolor()] for one in figure.axes[0].collections]
    colours = [PALETTE[output["colour"]] for output in network.outputs("colouring").values()]
    assert colours in drawn
    figure.savefig("mine.svg")
    assert set(NAMES[:3]) <= set(texts_in("mine.svg"))
    with pytest.raises(InputError, match="no output has a key hue to colour by; there are colour"):
        network.draw(colour="hue")


@pytest.mark.parametrize("line", ["crash 0; crash 1", "join x; add x 0"])
def test_odd_networks_are_drawn(saved, line):
    job = "run", "path:2", "--scenario", saved(line)
    netmend(*job, "--figure", "a.gif", "--diagram", "b.svg")
    assert f"Stage 1: {line}" in texts_in("b.svg")[0] and Image.open("a.gif").n_frames > 1


def test_an_animation_shows_each_protocol_a_change_when_it_lands(monkeypatch):
    drawn = {}

    def note(drawing, looks):
        drawn.setdefault(drawing._panel.name, []).append((drawing._scene, looks))

    monkeypatch.setattr(animation, "_times", lambda ticks: [1.5, 2.5, ticks])
    monkeypatch.setattr(animation.Drawing, "draw", note)
    network = Network("ring:4", ["bfs", "mst"], build=False)
    illustrator = Illustrator(network._coordinator, Request(Path("a.gif"), None, None, Keys(), ()))
    network.finish()
    network.apply("crash 3; step 2; fail 0 1; recover 3")
    illustrator.draw()
    states = {
        name: [(scene.is_up[0, 1], 3 in scene.crashed, 3 in looks) for scene, looks in frames]
        for name, frames in drawn.items()
    }
    before, after = (True, True, False), (False, False, True)
    assert states == {"bfs": [before, after, after], "mst": [before, before, after]}


def test_the_documented_command_makes_the_readmes_animation():
    lines = (ROOT / "docs/how-to/pictures.md").read_text().splitlines()
    (line,) = (one for one in lines if one.startswith("netmend") and "repair.gif" in one)
    shutil.copytree(ROOT / "topologies", "topologies")
    netmend(*shlex.split(line)[1:])
    made, shipped = Image.open("repair.gif"), Image.open(ROOT / "docs/repair.gif")
    assert (
        made.n_frames
        == shipped.n_frames
        == len({f.tobytes() for f in ImageSequence.Iterator(made)})
    )
    assert "(docs/repair.gif)" in (ROOT / "README.md").read_text()


def test_the_example_notebook_runs_and_shows_its_pictures():
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=100).execute()
    shown = [
        one.data for cell in notebook.cells for one in cell.get("outputs", ()) if "data" in one
    ]
    html = [one.get("text/html", "") for one in shown]
    for part in ("<img", "<table", "<iframe"):
        assert any(part in one for one in html)
    assert sum("image/svg+xml" in one for one in shown) >= 2
