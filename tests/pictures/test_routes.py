"""Figures and the page draw the routes towards one node, and mark those that loop or stop."""

import json
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

from browser import MARKUP, await_colour, choose, click, middle, open_file, press, show, url_of
from netmend import Network
from netmend.pictures import recording
from netmend.pictures.figures.keys import Keys
from netmend.pictures.figures.routes import routes_towards
from processes import ABILENE, netmend

# On the path from 0 to 8, the routes to 0 break in round 2 of stage 1, and are mended in round 4.
DETOUR = """from netmend_node import Actor
BROKEN = {2: 3, 3: 2, 4: 3, 5: "nowhere", 6: 5, 7: 8, 8: None}
class Detour(Actor):
    def on_start(self): self.hop = self.id - 1
    def on_request(self, value): self.set_timer("break", 2)
    def on_timer(self, name):
        self.hop = BROKEN[self.id] if name == "break" else self.id - 1
        if name == "break": self.set_timer("mend", LASTS)
    def output(self): return {"next_hops": {0: self.hop} if self.id else {}}
"""
BREAK = "fail 7 8; " + "; ".join(f"request {node} x" for node in range(2, 9))
ENDINGS = {1: "ARRIVES", 2: "LOOPS", 3: "LOOPS", 4: "ENTERS_LOOP"} | dict.fromkeys(
    (5, 6, 7), "STOPS"
)


def detour(lasts=2):
    Path("detour.py").write_text(f"LASTS = {lasts}\n{DETOUR}")
    Path("break.txt").write_text(BREAK)
    return "run", "path:9", "-p", "detour.py", "--scenario", "break.txt"


def texts_in(path):
    return {one.text for one in ElementTree.parse(path).iterfind(".//{*}text")}


def test_each_route_gets_its_ending_and_a_node_that_is_cut_off_gets_none():
    detour()
    network = Network("path:9", "detour.py", rounds=3)
    network.apply(BREAK)
    scene = network._scene(None)
    routes = routes_towards(0, scene, scene.panels[0].looks)
    assert {node: ending.name for node, ending in routes.endings.items()} == ENDINGS
    assert routes.hops == {1: 0, 2: 3, 3: 2, 4: 3, 6: 5, 7: 8}


def test_a_figure_shows_the_routes_of_the_chosen_round():
    netmend(
        *detour(), "-p", "bfs", "--towards", 0, "--at", 2, "--figure", "a.svg", "--run-dir", "r"
    )
    broken = {"loop", "leads into a loop", "stops short or needs a dead link"}
    assert broken | {"routes to 0:", "detour: round 2 of 4", "structure"} <= texts_in("a.svg")
    netmend("replay", "r", "--towards", 0, "--at", 1, "--figure", "b.svg")
    assert "next hop" in texts_in("b.svg") and "loop" not in texts_in("b.svg")


def test_a_long_animation_has_a_frame_for_each_change_of_the_routes():
    netmend(*detour(lasts=500), "--towards", 0, "--figure", "a.gif")
    with Image.open("a.gif") as animation:
        assert animation.n_frames == len(["before", 0, 2, "the end"])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--towards 1", "--towards chooses the routes of a --figure, --html or --web"),
        ("--towards 7 --figure a.svg", "there is no node 7"),
        ("--towards 1 --figure a.svg", "no output has a dict under the key next_hops"),
        ("--at 1", "--at chooses the round of a --figure"),
        ("--at 1 --figure a.gif", "a .gif shows them all"),
        ("--at 99 --figure a.svg", "there is no round 99 to draw"),
    ],
)
def test_what_cannot_be_drawn_is_refused(options, said):
    assert said in netmend("run", "path:3", "-p", "bfs", *options.split(), status=2).stderr
    assert not list(Path().glob("a.*"))


def test_a_large_network_records_the_routes_towards_one_node(monkeypatch):
    monkeypatch.setattr(recording, "MOST_DESTINATIONS", 3)
    network = Network("path:4", "link-state", build=False)
    recorded = recording.Recording(network._coordinator, *Keys(towards="3"))
    network.finish()
    stage = json.loads(recorded.stage(0))
    tables = [look[3] for _, look in stage["protocols"][0]["outputs"]]
    assert tables == [{"3": 1}, {"3": 2}, {"3": 3}, {}]
    assert {key for *_, look in stage["traces"][0][1] for key in look[3]} == {"3"}


def test_the_page_marks_the_same_routes_and_keeps_them_in_its_address(page):
    netmend(*detour(), "-p", "bfs", "--towards", 0, "--html", "a.html")
    open_file(page, "a.html")
    show(page, 1, 2)
    await_colour(page, "loop", "2", "3")
    await_colour(page, "structure", "0", "1")
    await_colour(page, "removed", "5", "6")
    endings = page.evaluate("[...netmend.view.routes.endings]")
    assert {v: one.lower() for v, one in endings} == {
        v: one.lower().replace("_", "") for v, one in ENDINGS.items()
    }
    page.locator("#map").hover(position=middle(page, "4"))
    expect(page.locator("#tip")).to_contain_text("4 (leads into a loop)")
    show(page, 1)
    await_colour(page, "structure", "2", "3")
    choose(page, "Routes to", "no node")
    page.wait_for_url("**towards=")
    page.reload()
    expect(page.locator("#legend")).to_contain_text("failed")
    expect(page.locator("#legend")).not_to_contain_text("routes to")
    press(page, "bfs")
    expect(page.locator("#towards")).to_be_hidden()


def test_a_destination_is_picked_on_the_dashboard(page, processes):
    options = "-p", "link-state", "--engine", "memory", "--spare", 1, "--web", "--web-port", 0
    cluster = processes.cluster(ABILENE, *options)
    page.goto(url_of(cluster))
    legend = page.locator("#legend")
    expect(page.locator("#stage-label")).to_contain_text("Stage")
    choose(page, "Routes to", "Seattle")
    expect(legend).to_contain_text("routes to Seattle")
    await_colour(page, "structure", "Seattle", "Denver")
    click(page, "Houston")
    press(page, "Show the routes to it")
    expect(legend).to_contain_text("routes to Houston")
    cluster.ask(f'join "{MARKUP}"')
    expect(page.locator("#towards option")).to_have_count(13)
    choose(page, "Routes to", f"{MARKUP[:24]}…")
    expect(legend).to_contain_text(f"routes to {MARKUP[:24]}")
    page.close()


def test_python_draws_the_routes_towards_a_node():
    network = Network("path:3", "link-state")
    network.draw(towards=2).savefig("a.svg")
    assert {"routes to 2:", "next hop"} <= texts_in("a.svg")
    network.replay(towards=2).save("a.html")
    assert '"towards": "2"' in Path("a.html").read_text()
