"""What the page shows within a stage, in real Chromium."""

import json
import math
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import pytest
from playwright.sync_api import expect

from browser import MARKUP, await_colour, choose, click, open_file, press, show
from netmend import Network
from netmend.pictures.colours import PALETTE, Scale, usual_key
from netmend.pictures.looks import Look
from netmend_node import Actor
from processes import ABILENE, ROOT, netmend, netmend_json

CUT = 'fail Denver "Kansas City"'
COLOURING = ROOT / "examples/colouring.py"


def replay(page, topology, protocol, *lines, **options):
    network = Network(topology, protocol, **options)
    for line in lines:
        network.apply(line)
    network.replay().save("run.html")
    open_file(page, "run.html")
    show(page, len(lines))
    return network


def point_at(page, spot):
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + spot[0], box["y"] + spot[1])


def test_the_tree_breaks_rejoins_and_steps_backwards(page):
    replay(page, ABILENE, "bfs", CUT)
    size = "netmend.view.moment.structure.size"
    sizes = []
    for _ in range(5):
        press(page, "Step")
        sizes.append(page.evaluate(size))
    assert sizes == [9, 8, 9, 10, 10]
    await_colour(page, "added", "Seattle", "Sunnyvale")
    for _ in range(4):
        press(page, "Back")
    assert page.evaluate(size) == 9
    await_colour(page, "structure", "Seattle", "Denver")
    click(page, "Denver")
    expect(page.locator(".now")).to_contain_text("parent none")
    point_at(page, page.evaluate("netmend.views.Network.spotOf(netmend.view.flying[0])"))
    expect(page.locator("#tip")).to_contain_text("Denver → Seattle  Withdraw()")


def test_the_spanning_tree_is_not_drawn_before_it_is_built(page):
    replay(page, "sndlib/germany50", "mst")
    assert page.evaluate("netmend.view.moment.structure.size") == 49
    show(page, 0, 3)
    assert page.evaluate("netmend.view.moment.structure.size") < 40


def test_a_change_in_mid_stage_shows_from_its_round(page):
    replay(page, "ring:8", "bfs", "fail 0 1; step 2; crash 3; join x", spare=1)
    state = "[[...netmend.view.moment.crashed], netmend.view.moment.count]"
    assert page.evaluate(state) == [[3], 9]
    show(page, 1, 1.5)
    assert page.evaluate(state) == [[], 8]
    lost = "netmend.view.flying.filter(one => !one.ticks).map(one => [one.from, one.to])"
    assert page.evaluate(lost) == [[2, 3]]


def test_a_users_colouring_is_in_colour(page):
    outputs = replay(page, "ring:5", str(COLOURING)).outputs("colouring")
    assert {output["colour"] for output in outputs.values()} == {0, 1, 2}
    for name, output in outputs.items():
        await_colour(page, PALETTE[output["colour"]], name)
    expect(page.locator("#legend")).to_contain_text("colour: 012")
    choose(page, "Colour", "nothing")
    await_colour(page, "ink", "0")


def test_the_page_and_the_figures_colour_alike(page):
    columns = {"distance": [0, 3, 7], "state": ["a", "b", None], "x": [0.5, 2, 9], "k": [4, 9, 1]}
    for key, values in columns.items():
        code = f"""from netmend_node import Protocol
class P(Protocol):
    def on_round(self, mail, changes): pass
    def output(self): return {{"list": [], "{key}": {values}[self.id]}}"""
        Path(f"{key}_protocol.py").write_text(code)
        replay(page, "ring:3", f"{key}_protocol.py")
        assert usual_key([Look({"list": "[]", key: one}, None, ()) for one in values]) == key
        for node, value in enumerate(values):
            swatch = Scale(key, values).swatch(value)
            await_colour(page, swatch.colour if swatch else "paper", str(node))


def test_the_diagram_shows_a_lost_message_and_what_led_to_a_change(page):
    replay(page, ABILENE, "bfs", CUT, delay="1..4", loss=0.15)
    press(page, "Diagram")
    expect(page.locator("#legend")).to_contain_text("lost")
    lost = "netmend.view.trace.flights.find(one => one.kind && !one.ticks)"
    page.wait_for_function("() => netmend.views.Diagram.rows")
    spot = page.evaluate(f"netmend.views.Diagram.path({lost})[1]")
    await_colour(page, "failed", at={"x": spot[0], "y": spot[1]})
    point_at(page, spot)
    expect(page.locator("#tip")).to_contain_text("(lost)")

    replay(page, ABILENE, "bfs", CUT)
    press(page, "Diagram")
    page.wait_for_function("() => netmend.views.Diagram.rows")
    x, y = page.evaluate("netmend.views.Diagram.at(3, netmend.view.run.names.indexOf('Seattle'))")
    page.locator("#map").click(position={"x": x, "y": y})
    causes = """[...netmend.view.causes].map(({sent, from, to, kind}) =>
        [sent, ...[from, to].map(node => netmend.view.run.names[node]), kind].join(" "))"""
    assert sorted(page.evaluate(causes)) == [
        "0 Denver Seattle Withdraw",
        "2 Denver Seattle Offer",
    ]
    press(page, "Choose for the diagram")
    page.wait_for_function("() => netmend.views.Diagram.rows.size === 2")


class Busy(Actor):
    def on_request(self, value):
        for word in ("zulu", "alpha", "mike"):
            self.send(1, word)
        self.send(self.id, "note")
        for name, ticks in (("retry", 3), ("lease", 5), ("spare", 9)):
            self.set_timer(name, ticks)

    def on_message(self, sender, message):
        if message == "note":
            self.set_timer("lease", 9)
        self.record(message)

    def on_timer(self, name):
        self.cancel_timer("spare")
        self.record(MARKUP)


def test_an_actors_timers_records_and_several_messages_are_each_shown(page):
    replay(page, "path:3", Busy, "request 0 7; step 5; crash 0")
    show(page, 1, 0.5)
    spots = page.evaluate("netmend.view.flying.map(one => netmend.views.Network.spotOf(one))")
    receiver = page.evaluate("netmend.camera.points[1]")
    assert spots == sorted(spots, key=lambda spot: math.dist(spot, receiver))
    said = ["'zulu'  (1 of 3)", "'alpha'  (2 of 3)", "'mike'  (3 of 3)"]
    for spot, text in zip(spots, said, strict=True):
        point_at(page, spot)
        expect(page.locator("#tip")).to_contain_text(text)
    click(page, "1")
    expect(page.locator(".mail li")).to_contain_text(said)
    show(page, 1)
    expect(page.locator(".last li").first).to_contain_text("'mike'")
    click(page, "0")
    expect(page.locator(".local li")).to_contain_text(
        [
            "request 7 in round 0",
            "mail to itself 'note', sent in round 0, arrived in round 1",
            "timer 'retry', set in round 0, fired in round 3",
            "timer 'lease', set in round 0, replaced in round 1",
            "timer 'spare', set in round 0, cancelled in round 3",
            "timer 'lease', set in round 1, lost in a crash in round 5",
            "record 'note' in round 1",
            f"record '{MARKUP}' in round 3",
        ]
    )

    press(page, "Diagram")
    expect(page.locator("#legend")).to_contain_text("did not firemail to itselfrequestrecord")
    page.wait_for_function("() => netmend.views.Diagram.rows")
    arrows = page.evaluate("netmend.view.trace.flights.map(netmend.views.Diagram.path)")
    assert arrows == sorted(arrows)
    for ((ax, ay), (bx, by)), text in zip(arrows, said, strict=True):
        point_at(page, ((ax + bx) / 2, (ay + by) / 2))
        expect(page.locator("#tip")).to_contain_text(text)
    corners = "netmend.view.trace.localEvents.map(e => netmend.views.Diagram.local.cornersOf(e))"
    (request,), _, timer, *_ = page.evaluate(corners)
    await_colour(page, "added", at={"x": request[0], "y": request[1]})
    assert [timer[0], timer[-1]] == page.evaluate("[0, 3].map(t => netmend.views.Diagram.at(t, 0))")
    point_at(page, timer[2])
    expect(page.locator("#tip")).to_contain_text("timer 'retry', set in round 0, fired in round 3")


def test_the_costs_have_their_bounds_and_lead_to_the_stage(page):
    job = "run", "ring:8", "--churn", 5
    bounded = netmend_json(*job, "--bounds")["stages"]
    recorded = netmend_json(*job, "--html", "run.html")["stages"]
    assert "bounds" not in recorded[3]["protocols"]["bfs"]
    open_file(page, "run.html")
    press(page, "Costs")
    x = page.evaluate("netmend.views.Costs.x(3)")
    page.locator("#map").click(position={"x": x, "y": 300})
    expect(page.locator("#stage-label")).to_have_text("Stage 3 of 5")
    rounds = bounded[3]["protocols"]["mst"]["bounds"]["rounds"]
    expect(page.locator("#tip")).to_contain_text(
        f"mst: rounds {rounds['used']} of {rounds['limit']}"
    )


@pytest.mark.parametrize("view", ["Network", "Diagram"])
def test_a_saved_view_keeps_names_as_text(page, saved, view):
    links = [{"source": "$a$ <b>&", "target": MARKUP}]
    netmend("run", saved(json.dumps({"links": links})), "--html", "run.html")
    open_file(page, "run.html")
    press(page, view)
    for form in ("SVG", "PNG"):
        with page.expect_download() as download:
            press(page, f"Save {form}")
        download.value.save_as(form)
    texts = [one.text for one in ElementTree.parse("SVG").iterfind(".//{*}text")]
    assert {"$a$ <b>&", "build from nothing", "Offer"} <= set(texts)
    assert Path("PNG").read_bytes().startswith(b"\x89PNG")


def test_a_notebooks_pictures_open_offline_and_keep_names_as_text(page, saved):
    network = Network(saved(json.dumps({"links": [{"source": "$a$", "target": MARKUP}]})), "bfs")
    network.fail("$a$", MARKUP)
    html = network._repr_html_() + network.replay()._repr_html_()
    open_file(page, saved(f'<meta charset="utf-8">{html}', "notebook.html"))
    expect(page.locator("caption")).to_have_text(f'Stage 1: fail $a$ "{MARKUP}"')
    assert page.locator("img").evaluate("image => image.naturalWidth") > 0
    inner = page.frame_locator("iframe")
    show(inner, 1)
    expect(inner.locator("#caption h2")).to_have_text(f'fail $a$ "{MARKUP}"')
